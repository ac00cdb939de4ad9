"""The solution of a basis, computed afresh and refined; and what is infeasible in it.

Residuals are summed with their rounding errors, as if in twice the precision. Refinement then converges to
the exact solution, correctly rounded: integer data with an integral vertex give integers.
"""

import math

from sparseipm.arrays import Csc, Floats
from sparseipm.kernels.runtime.instructions import fused_multiply_add
from sparseipm.kernels.runtime.jit import at, hot, inlined, kernel, signed
from sparseipm.kernels.runtime.simd import short_loop
from sparseipm.linalg.lu.solves import KEEP, SOLVE, WORK, Factors, Packed, is_worn, solve, update
from sparseipm.lp.vertex.kernels.tableau import (
    BASIC,
    FALLS,
    MOVES,
    RISES,
    Variables,
    Vectors,
    entry,
    inverse_row,
    place,
    tableau_column,
    wrong_sign,
)

# Residuals are multiplied by this, exactly, so that the solves drop none of their entries as too small.
LIFT = 2.0**100
# Refinement ends once no entry changed by more than this share of the solution's size, or of 1.
CONVERGED = 1e-17
# A refined value below this, in a problem scaled to be near 1, is a zero that the data's rounding disturbed.
ZERO = 1e-15


@hot
@kernel
def primal_values(M: Csc, lu: Factors, v: Variables, vectors: Vectors, refinements: int) -> None:
    """Solve Mx = 0 for the basic variables."""
    indptr, indices, data = M
    residual, errors = vectors.rho, vectors.dense
    m = len(lu.L.label)
    for j in range(len(v.x)):
        short_loop()
        v.x[j] = 0.0 if v.freedom[j] == BASIC else v.x[j]
    for _ in range(1 + refinements):
        for i in range(m):
            residual.values[i] = 0.0
        for j in range(len(v.x)):
            x = v.x[j]
            if x:
                for p in range(indptr[j], indptr[j + 1]):
                    short_loop()
                    i = indices[p]
                    residual.values[i], errors[i] = _less_product(residual.values[i], errors[i], data[p], x)
        count = signed(0)
        for i in range(m):
            short_loop()
            total, errors[i] = LIFT * (residual.values[i] + errors[i]), 0.0
            residual.indices[at(count)], residual.values[at(count)] = i, total
            count += total != 0.0
        lu.sweep.counts[WORK] += 2 * len(data)
        count = solve(lu.L, lu.U, lu.sweep, residual, signed(0), count, residual, signed(SOLVE))
        if _correct(v.x, residual, count):
            break
    for j in range(len(v.x) if refinements else 0):
        short_loop()
        v.x[j] = 0.0 if abs(v.x[j]) < ZERO and v.freedom[j] == BASIC else v.x[j]


@hot
@kernel
def dual_values(M: Csc, lu: Factors, v: Variables, y: Floats, vectors: Vectors, refinements: int) -> None:
    """Solve Bᵀy = c_B, and set d = c − Mᵀy."""
    indptr, indices, data = M
    residual, columns = vectors.rho, len(v.x) - len(y)
    for i in range(len(y)):
        y[i] = 0.0
    for done in range(1 + refinements):
        count = signed(0)
        for j in range(len(v.x)):
            if v.freedom[j] == BASIC:
                total, error = v.cost[j], 0.0
                for p in range(indptr[j], indptr[j + 1] if done else indptr[j]):
                    short_loop()
                    total, error = _less_product(total, error, data[p], y[indices[p]])
                residual.indices[at(count)], residual.values[at(count)] = j, LIFT * (total + error)
                count += total + error != 0.0
        lu.sweep.counts[WORK] += 2 * len(data)
        count = solve(lu.U, lu.L, lu.sweep, residual, signed(0), count, residual, signed(SOLVE))
        if _correct(y, residual, count):
            break
    for i in range(len(y)):
        short_loop()
        y[i] = -v.cost[at(columns + i)] if v.freedom[at(columns + i)] == BASIC else y[i]
        y[i] = 0.0 if abs(y[i]) < ZERO else y[i]
    for j in range(len(v.x)):
        total = v.cost[j]
        for p in range(indptr[j], indptr[j + 1]):
            short_loop()
            total -= data[p] * y[indices[p]]
        v.d[j] = 0.0 if v.freedom[j] == BASIC else total


@hot
@kernel
def exchange(M: Csc, lu: Factors, vectors: Vectors, r: int, q: int) -> bool:
    """Update the factors for q to take r's place. Returns whether they are still fit for use."""
    pivot = entry(vectors.column, tableau_column(M, lu, q, vectors.column), r)
    inverse_row(lu, r, vectors.rho, KEEP)
    return update(lu, r, q, pivot) and not is_worn(lu)


@hot
@kernel
def infeasibilities(v: Variables, primal_tolerance: Floats, dual_tolerance: Floats) -> tuple[int, int]:
    """How many variables are beyond their bounds, and how many reduced costs have a wrong sign."""
    primal = dual = signed(0)
    for j in range(len(v.x)):
        short_loop()
        x, tolerance = v.x[j], primal_tolerance[j]
        primal += not ((v.lower[j] - x <= tolerance) & (x - v.upper[j] <= tolerance))
        dual += wrong_sign(v.d[j], v.freedom[j]) > dual_tolerance[j]
    return primal, dual


@hot
@kernel
def measure(v: Variables, cost: Floats, lower: Floats, upper: Floats) -> tuple[float, float, float]:
    """The objective, and the largest primal and dual infeasibilities, on these costs and bounds."""
    objective = primal = dual = 0.0
    for j in range(len(v.x)):
        short_loop()
        objective += cost[j] * v.x[j]
        primal, dual = (
            max(primal, lower[j] - v.x[j], v.x[j] - upper[j]),
            max(dual, wrong_sign(v.d[j], v.freedom[j])),
        )
    return objective, primal, dual


@hot
@kernel
def seat(v: Variables, far: float) -> None:
    """Put each nonbasic variable on the bound that its freedom says it is at, as the bounds now are.

    One that has no such bound, or was fixed, or is between its bounds, takes the bound that its reduced cost
    calls for if both are near, and otherwise the nearer to zero. If that is far too, it rests at zero.
    """
    for j in range(len(v.x)):
        freedom, lower, upper = v.freedom[j], v.lower[j], v.upper[j]
        if freedom == BASIC:
            continue
        # It follows its bound to a far place only if it was far out already.
        reach = far if abs(v.x[j]) < 0.5 * far else math.inf
        if (freedom == RISES and lower > -reach) or (freedom == FALLS and upper < reach):
            place(v, j, freedom == FALLS)
        elif upper - lower < far and v.d[j] != 0.0:
            place(v, j, v.d[j] < 0.0)
        elif lower > -far or upper < far:
            place(v, j, abs(upper) < abs(lower))
        else:
            v.x[j], v.freedom[j] = 0.0, MOVES


@inlined
def _less_product(total: float, error: float, a: float, b: float) -> tuple[float, float]:
    """total − a·b, with the rounding errors of the product and of the difference added to `error`."""
    product = a * b
    result = total - product
    taken = total - result
    return result, error + ((total - (result + taken)) + (taken - product)) - fused_multiply_add(
        a, b, -product
    )


@inlined
def _correct(values: Floats, correction: Packed, count: int) -> bool:
    """Add the lifted correction. Returns whether refinement has converged."""
    converged = True
    for e in range(at(count)):
        short_loop()
        k, change = correction.indices[e], correction.values[e] / LIFT
        values[k] += change
        converged &= abs(change) <= CONVERGED * (1.0 + 16.0 * abs(values[k]))
    return converged
