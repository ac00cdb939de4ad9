"""The sweeps over a graph: values, local derivatives, adjoints, and sums of sparse gradients."""

import math
from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Csc, Flags, Floats, Indices, Integers
from sparseipm.expressions import graph as op
from sparseipm.expressions.graph import Graph
from sparseipm.kernels.runtime.jit import at, hot, kernel, subroutine


class Sums(NamedTuple):
    """Linear combinations of gradients. Sum i has the terms first[i] to first[i + 1]."""

    first: Indices
    nodes: Indices
    """The node whose gradient a term takes."""
    factors: Floats


@hot
@kernel
def evaluate(graph: Graph, start: int, values: Floats) -> None:
    """The value of every node from `start` on. Outside a function's domain it is NaN."""
    operations, _, constants, first, operands, coefficients = graph
    for node in range(at(start), at(len(values))):
        operation, begin, end = operations[node], first[node], first[node + at(1)]
        if operation == op.LINEAR:
            total = constants[node]
            for edge in range(begin, end):
                total += coefficients[edge] * values[operands[edge]]
            values[node] = total
            continue
        a, b = values[operands[begin]], values[operands[end - at(1)]]
        if operation == op.SQUARE or operation == op.MULTIPLY:
            values[node] = a * b
        elif operation == op.IF:
            values[node] = a if math.isnan(a) else values[operands[begin + at(1)]] if a else b
        else:
            values[node] = _value(operation, a, constants[node] if operation == op.FIXED_POWER else b)


@subroutine
def _value(operation: int, a: float, b: float) -> float:
    if math.isnan(a) or math.isnan(b):  # a comparison would hide it
        return math.nan
    if operation == op.DIVIDE:
        return a / b
    if operation == op.POWER or operation == op.FIXED_POWER:
        return a * a * a if b == 3.0 else (a * a) * (a * a) if b == 4.0 else math.pow(a, b)
    if operation == op.SQRT:
        return math.sqrt(a)
    if operation == op.EXP:
        return math.exp(a)
    if operation == op.LOG:
        return math.log(a)
    if operation == op.SIN:
        return math.sin(a)
    if operation == op.COS:
        return math.cos(a)
    if operation == op.TAN:
        return math.tan(a)
    if operation == op.ASIN:
        return math.asin(a)
    if operation == op.ACOS:
        return math.acos(a)
    if operation == op.ATAN:
        return math.atan(a)
    if operation == op.ATAN2:
        return math.atan2(a, b)
    if operation == op.SINH:
        return math.sinh(a)
    if operation == op.COSH:
        return math.cosh(a)
    if operation == op.TANH:
        return math.tanh(a)
    if operation == op.ASINH:
        return math.asinh(a)
    if operation == op.ACOSH:
        return math.acosh(a)
    if operation == op.ATANH:
        return math.atanh(a)
    if operation == op.ABS:
        return abs(a)
    if operation == op.FLOOR:
        return np.floor(a)
    if operation == op.TRUNCATE:
        return np.trunc(a)
    return 1.0 if (a < b and operation != op.EQUAL) or (a == b and operation != op.LESS) else 0.0


@hot
@kernel
def differentiate(graph: Graph, nodes: Indices, values: Floats, slopes: Floats, curvatures: Floats) -> None:
    """The derivatives of each of these nonlinear nodes with respect to its own operands a and b.

    `slopes` has an entry for each edge. `curvatures` has three for each node: ∂²/∂a², ∂²/∂a∂b, ∂²/∂b².
    """
    operations, _, constants, first, operands, _ = graph
    for k in range(len(nodes)):
        node = nodes[k]
        operation, begin, last = operations[node], first[node], first[node + at(1)] - at(1)
        a, b, value = values[operands[begin]], values[operands[last]], values[node]
        aa = ab = bb = 0.0
        if operation == op.SQUARE:
            slopes[begin], aa = 2.0 * a, 2.0
        elif operation == op.MULTIPLY:
            slopes[begin], slopes[last], ab = b, a, 1.0
        elif operation == op.DIVIDE:
            slopes[begin], slopes[last] = 1.0 / b, -value / b
            ab, bb = -1.0 / (b * b), 2.0 * value / (b * b)
        elif operation == op.POWER:
            # 0ᵇ does not change with b, although its base has no logarithm.
            log = 0.0 if value == 0.0 else math.log(a)
            lower = math.pow(a, b - 1.0)
            slopes[begin], aa = _power_derivatives(a, b, value)
            slopes[last], ab, bb = value * log, lower * (1.0 + b * log), value * log * log
        elif operation == op.ATAN2:
            r = 1.0 / (a * a + b * b)
            slopes[begin], slopes[last] = b * r, -a * r
            aa, ab, bb = -2.0 * a * b * r * r, (a * a - b * b) * r * r, 2.0 * a * b * r * r
        elif operation == op.IF:
            slopes[begin], slopes[last] = 0.0, 0.0 if a else 1.0
            slopes[begin + at(1)] = 1.0 - slopes[last]
        elif operation <= op.TRUNCATE:
            slopes[begin] = slopes[last] = 0.0
        elif operation == op.FIXED_POWER:
            slopes[begin], aa = _power_derivatives(a, constants[node], value)
        else:
            slopes[begin], aa = _unary_derivatives(operation, a, value)
        curvatures[at(3 * k)], curvatures[at(3 * k + 1)], curvatures[at(3 * k + 2)] = aa, ab, bb


@subroutine
def _power_derivatives(a: float, p: float, value: float) -> tuple[float, float]:
    """The first two of aᵖ in a. Dividing saves two powers, unless aᵖ has underflowed or overflowed."""
    if 1e-300 < abs(value) < math.inf:
        slope = p * (value / a)
        return slope, (p - 1.0) * (slope / a)
    second = p * (p - 1.0)
    return p * math.pow(a, p - 1.0) if p else 0.0, second * math.pow(a, p - 2.0) if second else 0.0


@subroutine
def _unary_derivatives(operation: int, a: float, value: float) -> tuple[float, float]:
    if operation == op.EXP:
        return value, value
    if operation == op.LOG:
        return 1.0 / a, -1.0 / (a * a)
    if operation == op.SQRT:
        return 0.5 / value, -0.25 / (value * a)
    if operation == op.SIN:
        return math.cos(a), -value
    if operation == op.COS:
        return -math.sin(a), -value
    if operation == op.TAN:
        return 1.0 + value * value, 2.0 * value * (1.0 + value * value)
    if operation == op.SINH:
        return math.cosh(a), value
    if operation == op.COSH:
        return math.sinh(a), value
    if operation == op.TANH:
        slope = 1.0 / math.cosh(a)
        return slope * slope, -2.0 * value * slope * slope
    if operation == op.ATAN:
        slope = 1.0 / (1.0 + a * a)
        return slope, -2.0 * a * slope * slope
    if operation == op.ATANH:
        slope = 1.0 / ((1.0 - a) * (1.0 + a))
        return slope, 2.0 * a * slope * slope
    if operation == op.ASIN or operation == op.ACOS:
        slope = (1.0 if operation == op.ASIN else -1.0) / math.sqrt((1.0 - a) * (1.0 + a))
        return slope, a * slope * slope * slope
    if operation == op.ASINH or operation == op.ACOSH:
        slope = 1.0 / math.sqrt(a * a + 1.0 if operation == op.ASINH else (a - 1.0) * (a + 1.0))
        return slope, -a * slope * slope * slope
    return -1.0 if a < 0.0 else 1.0, 0.0  # ABS, with AMPL's slope at the kink


@hot
@kernel
def sweep_back(chain: Sums, start: int, adjoints: Floats) -> None:
    """From the weights of the functions to the derivative of their weighted sum with respect to each node."""
    first, operands, slopes = chain
    for node in range(len(adjoints) - 1, start - 1, -1):
        # The branch of an IF that is not taken has adjoint zero, and may have slopes that are NaN.
        adjoint = adjoints[at(node)]
        if adjoint != 0.0:
            for edge in range(first[at(node)], first[at(node + 1)]):
                if slopes[edge]:
                    adjoints[operands[edge]] += adjoint * slopes[edge]


@hot
@kernel
def add_gradients(sums: Sums, chosen: Indices, gradients: Csc, out: Csc, lower: bool, work: Floats) -> None:
    """Compute the chosen sums, in order, on their patterns in `out`, which may be `gradients` itself.

    With `lower`, sum i stops at variable i. `work` has a zero for each variable, before and after.
    """
    first, nodes, factors = sums
    indptr, indices, data = gradients
    for k in range(len(chosen)):
        i = chosen[k]
        limit = at(i) if lower else at(len(work))
        for term in range(first[i], first[i + at(1)]):
            factor, node = factors[term], nodes[term]
            if factor != 0.0:  # a zero must hide the NaN of a branch that is not taken
                for p in range(indptr[node], indptr[node + at(1)]):
                    if indices[p] > limit:
                        break
                    work[indices[p]] += factor * data[p]
        for q in range(out.indptr[i], out.indptr[i + at(1)]):
            out.data[q] = work[out.indices[q]]
            work[out.indices[q]] = 0.0


class Products(NamedTuple):
    """For each term of a Hessian's `Sums`, where the three numbers are whose product is its factor."""

    adjoints: Indices
    curvatures: Indices
    gradients: Indices


@hot
@kernel
def find_factors(
    places: Products, adjoints: Floats, curvatures: Floats, gradients: Floats, factors: Floats
) -> None:
    for term in range(len(factors)):
        adjoint, curvature = adjoints[places.adjoints[term]], curvatures[places.curvatures[term]]
        factors[term] = adjoint * curvature * gradients[places.gradients[term]] if adjoint else 0.0


@kernel
def unite_patterns(
    sums: Sums, constant: Flags, start: int, gradients: Csc, out: Csc, lower: bool, seen: Integers
) -> int:
    """The unsorted pattern of each sum from `start` on. That of a `constant` sum is empty.

    Returns the sum before which `out` had no more room, or the number of sums.
    """
    first, nodes, _ = sums
    indptr, indices, _ = gradients
    for i in range(start, len(first) - 1):
        size = at(out.indptr[i])
        if len(out.indices) - size < len(seen):
            return i
        if not constant[i]:
            for term in range(first[i], first[i + 1]):
                for p in range(indptr[nodes[term]], indptr[nodes[term] + at(1)]):
                    if lower and indices[p] > i:
                        break
                    if seen[indices[p]] != i:
                        seen[indices[p]], out.indices[size] = i, indices[p]
                        size += at(1)
        out.indptr[i + 1] = size
    return len(first) - 1
