"""The functions of a graph, with exact sparse derivatives.

A forward sweep gives every node its sparse gradient: the sum of its operands' gradients, each times the
node's slope in that operand. The gradients of the last nodes are the Jacobian and the objective's gradient.

A backward sweep gives every node its adjoint: the derivative of the Lagrangian with respect to the node. The
Hessian is then the sum, over the curved nodes φ and their operands u and v, of adjoint · ∂²φ/∂u∂v · ∇u ∇vᵀ.
Row i of that is again a sum of gradients, so one kernel computes both. Set-up costs about as much as one
evaluation, and needs no colouring.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseipm.arrays import MAX_INDEX, Csc, Flags, Floats, Indices, Integers
from sparseipm.errors import TooLargeError
from sparseipm.expressions import graph as op
from sparseipm.expressions import kernels
from sparseipm.expressions.graph import Graph
from sparseipm.expressions.kernels import Products, Sums
from sparseipm.linalg.memory import require_memory

# An entry of a derivative has two 64-bit indices, one of 32 bits, its value, and the solver's copy of that.
_BYTES_PER_ENTRY = 36


class _Hessian(NamedTuple):
    rows: Indices
    sums: Sums
    products: Products
    matrix: Csc


class Functions:
    """The objective and the constraints. It keeps the last point's work, so it serves one thread.

    A matrix is returned as its entries, in the order of its structure.
    """

    def __init__(self, graph: Graph, variables: int, rows: int) -> None:
        self._graph, self._variables = graph, variables
        count, operations = len(graph.operations), graph.operations
        self._first_row = count - 1 - rows
        self._values, self._work = np.empty(count), np.zeros(variables)
        self._nonlinear = np.flatnonzero(operations > op.LINEAR).astype(np.uint32)
        self._curvatures = np.empty(3 * len(self._nonlinear))
        self._chain = Sums(graph.first, graph.operands, graph.coefficients.copy())
        steps = (operations > op.LINEAR) & (operations <= op.TRUNCATE)
        self._gradients = _pattern("the Jacobian", self._chain, steps, variables, None)
        self._point: bytes | None = None
        self._differentiated = False
        # An affine node's gradient never changes, so only the first sweep computes it.
        self._pending = np.arange(variables, count, dtype=np.uint32)
        self._varying = np.flatnonzero(graph.degrees > 1).astype(np.uint32)
        begin, end = self._gradients.indptr[[self._first_row, -2]].tolist()
        self._jacobian_entries, self._gradient_entries = slice(begin, end), slice(end, None)
        self._gradient_variables = self._gradients.indices[end:].astype(np.intp)

    def objective(self, x: Floats) -> float:
        self._evaluate(x)
        return float(self._values[-1])

    def constraints(self, x: Floats) -> Floats:
        self._evaluate(x)
        return self._values[self._first_row : -1].copy()

    def gradient(self, x: Floats) -> Floats:
        self._differentiate(x)
        gradient = np.zeros(self._variables)
        gradient[self._gradient_variables] = self._gradients.data[self._gradient_entries]
        return gradient

    @cached_property
    def jacobian_structure(self) -> tuple[Integers, Integers]:
        """Rows and columns."""
        return _coordinates(self._gradients, slice(self._first_row, -1))

    def jacobian(self, x: Floats) -> Floats:
        self._differentiate(x)
        return self._gradients.data[self._jacobian_entries].copy()

    @cached_property
    def hessian_structure(self) -> tuple[Integers, Integers]:
        """Rows and columns, on and below the diagonal."""
        return _coordinates(self._hessian.matrix, slice(None))

    def hessian(self, x: Floats, weights: Floats, factor: float) -> Floats:
        """Of factor · objective + weightsᵀ constraints."""
        rows, sums, products, matrix = self._hessian
        self._differentiate(x)
        adjoints = np.zeros(len(self._values))
        adjoints[self._first_row : -1], adjoints[-1] = weights, factor
        kernels.sweep_back(self._chain, self._variables, adjoints)
        kernels.find_factors(products, adjoints, self._curvatures, self._gradients.data, sums.factors)
        kernels.add_gradients(sums, rows, self._gradients, matrix, True, self._work)
        return matrix.data.copy()

    def _evaluate(self, x: Floats) -> None:
        if (point := x.tobytes()) != self._point:
            self._point, self._differentiated = None, False  # in case of Ctrl-C
            self._values[: self._variables] = x
            kernels.evaluate(self._graph, self._variables, self._values)
            self._point = point

    def _differentiate(self, x: Floats) -> None:
        self._evaluate(x)
        if not self._differentiated:
            chain, gradients = self._chain, self._gradients
            kernels.differentiate(self._graph, self._nonlinear, self._values, chain.factors, self._curvatures)
            kernels.add_gradients(chain, self._pending, gradients, gradients, False, self._work)
            self._pending, self._differentiated = self._varying, True

    @cached_property
    def _hessian(self) -> _Hessian:
        """For each outer product ∇u ∇vᵀ, every entry i of ∇u gives row i a term in ∇v."""
        curvatures, u, v = self._outer_products()
        indptr = self._gradients.indptr.astype(np.int64)
        lengths = np.diff(indptr)
        lengths, others = lengths[u] * (lengths[v] > 0), lengths[v]
        # One long outer product shows that the matrix is too large before any search for its pattern.
        _require_room("the Hessian", max(int(lengths.sum()), int((lengths * others).max(initial=0)) // 2))
        product = np.arange(len(u)).repeat(lengths)
        entries = np.arange(len(product)) + (indptr[u] - (np.cumsum(lengths) - lengths))[product]
        order = np.argsort(self._gradients.indices[entries], kind="stable")
        product, entries, n = product[order], entries[order].astype(np.uint32), self._variables
        first = self._gradients.indices[entries].searchsorted(np.arange(n + 1)).astype(np.uint32)
        sums = Sums(first, v[product], np.empty(len(product)))
        places = curvatures[product].astype(np.uint32)
        products = Products(self._nonlinear[places // 3], places, entries)
        matrix = _pattern("the Hessian", sums, np.zeros(n, np.bool_), n, self._gradients)
        return _Hessian(np.arange(n, dtype=np.uint32), sums, products, matrix)

    def _outer_products(self) -> tuple[Integers, Indices, Indices]:
        """The place in `_curvatures` of each ∂²φ/∂u∂v that is not always zero, with the nodes u and v."""
        graph, nodes = self._graph, self._nonlinear
        operations = graph.operations[nodes]
        a, b = graph.operands[graph.first[nodes]], graph.operands[graph.first[nodes + 1] - 1]
        binary = (operations >= op.MULTIPLY) & (operations <= op.ATAN2)
        aa, ab, bb = map(
            np.flatnonzero, (operations > op.DIVIDE, binary, binary & (operations != op.MULTIPLY))
        )
        return (
            np.concatenate([3 * aa, 3 * ab + 1, 3 * ab + 1, 3 * bb + 2]),
            np.concatenate([a[aa], a[ab], b[ab], b[bb]]),
            np.concatenate([a[aa], b[ab], a[ab], b[bb]]),
        )


def _pattern(what: str, sums: Sums, constant: Flags, variables: int, gradients: Csc | None) -> Csc:
    """The sorted pattern of each sum: of a Hessian's rows or, without `gradients`, of the gradients."""
    count, is_hessian = len(constant), gradients is not None
    indptr, indices = np.zeros(count + 1, np.uint32), np.empty(2 * (len(sums.nodes) + variables), np.uint32)
    done, seen = 0 if is_hessian else variables, np.full(variables, -1)
    indptr[: done + 1], indices[:done] = np.arange(done + 1), np.arange(done)  # variable j's gradient is eⱼ
    while True:
        out = Csc(indptr, indices, np.empty(0))
        done = kernels.unite_patterns(sums, constant, done, gradients or out, out, is_hessian, seen)
        if done == count:
            break
        _require_room(what, len(indices))
        indices = np.concatenate([indices, indices])
    _require_room(what, size := int(indptr[-1]))
    parts = np.ones(size), indices[:size].astype(np.int32), indptr.astype(np.int32)
    matrix = sp.csc_array(parts, shape=(variables, count))
    matrix.sort_indices()
    return Csc.of(matrix)


def _require_room(what: str, entries: int) -> None:
    if entries > MAX_INDEX:
        raise TooLargeError(f"{what} has at least {entries:,} entries; the limit is {MAX_INDEX:,}")
    require_memory(what, _BYTES_PER_ENTRY * entries)


def _coordinates(matrix: Csc, part: slice) -> tuple[Integers, Integers]:
    indptr = matrix.indptr[part].astype(np.int64)
    rows = np.arange(len(indptr) - 1).repeat(np.diff(indptr))
    return rows, matrix.indices[indptr[0] : indptr[-1]].astype(np.int64)
