"""Records expressions from the leaves up, in constant time for each operation and without recursion."""

from collections.abc import Sequence

import numpy as np

from sparseipm.arrays import Floats, Integers
from sparseipm.expressions import graph as op
from sparseipm.expressions.graph import GENERAL, Graph
from sparseipm.kernels.runtime.jit import kernel

# An int is the number of a node, and a float is a constant. Variable j is node j.
Expression = int | float


class Builder:
    """Each method returns an `Expression`, which may be an operand of any number of later ones."""

    def __init__(self, variables: int) -> None:
        self._variables = variables
        self._operations, self._degrees = [op.VARIABLE] * variables, [1] * variables
        self._constants, self._first = [0.0] * variables, [0] * (variables + 1)
        self._operands: list[int] = []
        self._coefficients: list[float] = []

    def linear(self, terms: Sequence[Expression], coefficients: Sequence[float]) -> Expression:
        """The sum of each term times its coefficient."""
        constant, degree, degrees, operands = 0.0, -1, self._degrees, self._operands
        for term, coefficient in zip(terms, coefficients, strict=False):
            if isinstance(term, float):
                constant += coefficient * term
            elif coefficient:
                operands.append(term)
                self._coefficients.append(coefficient)
                if degrees[term] > degree:
                    degree = degrees[term]
        return constant if degree < 0 else self._close(op.LINEAR, degree, constant)

    def multiply(self, left: Expression, right: Expression) -> Expression:
        if isinstance(left, float):
            return self.linear((right,), (left,))
        if isinstance(right, float):
            return self.linear((left,), (right,))
        return self._node(op.MULTIPLY, (left, right), self._degrees[left] + self._degrees[right])

    def divide(self, left: Expression, right: Expression) -> Expression:
        if isinstance(right, float) and right:
            return left / right if isinstance(left, float) else self.linear((left,), (1.0 / right,))
        return self.apply(op.DIVIDE, left, right)

    def power(self, base: Expression, exponent: Expression) -> Expression:
        if isinstance(base, float) or not isinstance(exponent, float):
            return self.apply(op.POWER, base, exponent)
        if exponent in (0.0, 1.0):
            return base if exponent else 1.0
        if exponent == 2.0:
            return self._node(op.SQUARE, (base,), 2 * self._degrees[base])
        return self._node(op.FIXED_POWER, (base,), GENERAL * self._degrees[base], exponent)

    def apply(self, operation: int, *operands: Expression) -> Expression:
        """Any operation but LINEAR and FIXED_POWER."""
        nodes = [self._as_node(operand) for operand in operands]
        return self._node(operation, nodes, GENERAL * max([self._degrees[node] for node in nodes]))

    def graph(self, functions: Sequence[Expression]) -> Graph:
        """The graph of these functions: the constraints, and then the objective."""
        # Every function gets a node of its own at the end, even if it is a constant or a bare variable.
        for node in [self._as_node(function) for function in functions]:
            self.linear((node,), (1.0,))
        whole = Graph(
            np.array(self._operations, np.uint8),
            np.array(self._degrees, np.uint8),
            np.array(self._constants),
            np.array(self._first, np.uint32),
            np.array(self._operands, np.uint32),
            np.array(self._coefficients, np.float64),
        )
        return _flattened(whole, self._variables, len(functions))

    def _as_node(self, expression: Expression) -> int:
        return self._close(op.LINEAR, 0, expression) if isinstance(expression, float) else expression

    def _node(self, operation: int, operands: Sequence[int], degree: int, constant: float = 0.0) -> int:
        self._operands += operands
        self._coefficients += (1.0,) * len(operands)
        return self._close(operation, degree if degree < GENERAL else GENERAL, constant)

    def _close(self, operation: int, degree: int, constant: float) -> int:
        """Add a node, whose edges are those that were added since the last node."""
        self._operations.append(operation)
        self._degrees.append(degree)
        self._constants.append(constant)
        self._first.append(len(self._operands))
        return len(self._degrees) - 1


def _flattened(graph: Graph, variables: int, functions: int) -> Graph:
    """The graph with nested sums merged, and without the nodes that no function uses.

    Every node stores its gradient, so n terms that are added one at a time would otherwise cost n²/2.
    """
    count = len(graph.operations)
    uses, owners, weights = np.zeros(count, np.int64), np.arange(count), np.ones(count)
    uses[:variables] = uses[count - functions :] = 2
    _find_owners(graph, uses, owners, weights)
    merged = (uses == 1) & (graph.operations == op.LINEAR)
    kept = (uses > 0) & ~merged
    numbers = np.cumsum(kept) - 1
    parents = np.arange(count).repeat(np.diff(graph.first))
    edges = np.flatnonzero((uses[parents] > 0) & ~merged[graph.operands])
    edges = edges[np.argsort(owners[parents[edges]], kind="stable")]
    with np.errstate(all="ignore"):  # a value that is not finite is reported when it is evaluated
        constants = np.bincount(owners, weights * graph.constants, count)
        coefficients = weights[parents[edges]] * graph.coefficients[edges]
    return Graph(
        graph.operations[kept],
        graph.degrees[kept],
        constants[kept],
        numbers[owners[parents[edges]]].searchsorted(np.arange(numbers[-1] + 2)).astype(np.uint32),
        numbers[graph.operands[edges]].astype(np.uint32),
        coefficients,
    )


@kernel
def _find_owners(graph: Graph, uses: Integers, owners: Integers, weights: Floats) -> None:
    """A linear node whose only use is in another is merged into that one's owner, times its weight.

    A use by a nonlinear node counts twice, so a linear node is merged exactly if its count is 1.
    """
    for node in range(len(uses) - 1, -1, -1):
        linear = graph.operations[node] == op.LINEAR
        if uses[node] != 1 or not linear:
            owners[node], weights[node] = node, 1.0
        if uses[node]:
            for edge in range(graph.first[node], graph.first[node + 1]):
                operand = graph.operands[edge]
                uses[operand] += 1 if linear else 2
                owners[operand], weights[operand] = owners[node], weights[node] * graph.coefficients[edge]
