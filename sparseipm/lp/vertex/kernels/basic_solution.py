"""The solution of a basis, computed afresh and refined; and its infeasibilities.

Residuals are summed with their rounding errors, as if in twice the precision. Refinement then converges to
the exact solution, correctly rounded: integer data with an integral vertex give integers.
"""

import math

from sparseipm.arrays import Csc, Floats
from sparseipm.kernels.compensated import plus_product
from sparseipm.kernels.runtime.jit import at, hot, inlined, kernel, signed
from sparseipm.kernels.runtime.simd import short_loop
from sparseipm.linalg.lu.solves import (
    KEEP,
    SOLVE,
    SOLVE_AND_KEEP,
    WORK,
    Factors,
    Packed,
    is_worn,
    solve,
    update,
)
from sparseipm.lp.vertex.kernels.tableau import (
    BASIC,
    FALLS,
    FAR,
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
# The most steps of refinement. Each gains as many digits as a solve has, so this allows for only three.
REFINEMENTS = 5
# Refinement ends once no entry changed by more than this share of its size, or of 1. The error of so small a
# correction is below rounding.
CONVERGED = 1e-12
# A refined value below this, in a problem scaled to be near 1, is a zero that the data's rounding disturbed.
ZERO = 1e-15
# A reduced cost within this share of its terms is rounding, which no pivot can remove. The final check allows
# far more.
DUAL_ROUNDING = 4e-15


@hot
@kernel
def primal_values(M: Csc, lu: Factors, v: Variables, vectors: Vectors, steps: int) -> bool:
    """Solve Mx = 0 for the basic variables, by refining their values. Returns whether that converged."""
    indptr, indices, data = M
    residual, errors = vectors.rho, vectors.dense
    m, converged = len(lu.L.label), False
    for j in range(len(v.x)):
        short_loop()
        # Zero is a better start than an old value that is huge or NaN.
        v.x[j] = 0.0 if v.freedom[j] == BASIC and not abs(v.x[j]) < FAR else v.x[j]
    for _ in range(steps):
        for i in range(m):
            residual.values[i] = 0.0
        for j in range(len(v.x)):
            x = v.x[j]
            if x:
                for p in range(indptr[j], indptr[j + 1]):
                    short_loop()
                    i = indices[p]
                    residual.values[i], errors[i] = plus_product((residual.values[i], errors[i]), data[p], -x)
        count = signed(0)
        for i in range(m):
            short_loop()
            total, errors[i] = LIFT * (residual.values[i] + errors[i]), 0.0
            residual.indices[at(count)], residual.values[at(count)] = i, total
            count += total != 0.0
        lu.sweep.counts[WORK] += 2 * len(data)
        count = solve(lu.L, lu.U, lu.sweep, residual, signed(0), count, residual, signed(SOLVE))
        converged = _correct(v.x, residual, count)
        if converged:
            break
    for j in range(len(v.x)):
        short_loop()
        v.x[j] = 0.0 if abs(v.x[j]) < ZERO and v.freedom[j] == BASIC else v.x[j]
    return converged


@hot
@kernel
def dual_values(M: Csc, lu: Factors, v: Variables, y: Floats, vectors: Vectors, steps: int) -> bool:
    """Solve Bᵀy = c_B by refining y, and set d = c − Mᵀy. Returns whether the refinement converged."""
    indptr, indices, data = M
    residual, columns, converged = vectors.rho, len(v.x) - len(y), False
    for i in range(len(y)):
        short_loop()
        y[i] = y[i] if abs(y[i]) < FAR else 0.0
    for _ in range(steps):
        count = signed(0)
        for j in range(len(v.x)):
            if v.freedom[j] == BASIC:
                total, error = v.cost[j], 0.0
                for p in range(indptr[j], indptr[j + 1]):
                    short_loop()
                    total, error = plus_product((total, error), -data[p], y[indices[p]])
                residual.indices[at(count)], residual.values[at(count)] = j, LIFT * (total + error)
                count += total + error != 0.0
        lu.sweep.counts[WORK] += 2 * len(data)
        count = solve(lu.U, lu.L, lu.sweep, residual, signed(0), count, residual, signed(SOLVE))
        converged = _correct(y, residual, count)
        if converged:
            break
    for i in range(len(y)):
        short_loop()
        y[i] = -v.cost[at(columns + i)] if v.freedom[at(columns + i)] == BASIC else y[i]
        y[i] = 0.0 if abs(y[i]) < ZERO else y[i]
    for j in range(len(v.x)):
        reduced, terms = v.cost[j], abs(v.cost[j])
        for p in range(indptr[j], indptr[j] if v.freedom[j] == BASIC else indptr[j + 1]):
            short_loop()
            reduced -= data[p] * y[indices[p]]
            terms += abs(data[p] * y[indices[p]])
        v.d[j] = 0.0 if v.freedom[j] == BASIC or abs(reduced) < DUAL_ROUNDING * terms else reduced
    return converged


@hot
@kernel
def exchange(M: Csc, lu: Factors, vectors: Vectors, r: int, q: int) -> bool:
    """Update the factors for q to take r's place. Returns whether they are still fit for use."""
    pivot = entry(vectors.column, tableau_column(M, lu, q, vectors.column, SOLVE_AND_KEEP), r)
    inverse_row(lu, r, vectors.rho, KEEP)
    return update(lu, r, q, pivot) and not is_worn(lu)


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
def seat(v: Variables, allows_loose: bool) -> None:
    """Put each nonbasic variable on the bound that its freedom says it is at, as the bounds now are.

    A variable may have no such bound: it was fixed, or between its bounds, or its bound has been removed.
    With `allows_loose` it then keeps its value if that is feasible, so that the basic variables stay feasible
    too. Otherwise it takes the bound that its reduced cost calls for if both bounds are near, or else the
    bound nearer to zero. If that bound is far too, the variable is set to zero.
    """
    for j in range(len(v.x)):
        freedom, lower, upper, x = v.freedom[j], v.lower[j], v.upper[j], v.x[j]
        if freedom == BASIC:
            continue
        # The variable follows its bound to a far place only if it was far out already.
        reach = FAR if abs(x) < 0.5 * FAR else math.inf
        if (freedom == RISES and lower > -reach) or (freedom == FALLS and upper < reach):
            place(v, j, freedom == FALLS)
        elif allows_loose and lower <= x <= upper:
            v.freedom[j] = RISES * (x < upper) + FALLS * (x > lower)
        elif upper - lower < FAR and v.d[j] != 0.0:
            place(v, j, v.d[j] < 0.0)
        elif lower > -FAR or upper < FAR:
            place(v, j, abs(upper) < abs(lower))
        else:
            v.x[j], v.freedom[j] = 0.0, MOVES


@inlined
def _correct(values: Floats, correction: Packed, count: int) -> bool:
    """Add the lifted correction. Returns whether refinement has converged."""
    converged = True
    for e in range(at(count)):
        short_loop()
        k, change = correction.indices[e], correction.values[e] / LIFT
        values[k] += change
        converged &= abs(change) <= CONVERGED * (1.0 + abs(values[k]))
    return converged
