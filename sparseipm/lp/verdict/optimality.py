"""The final check of a point, on the problem as the user passed it."""

import math
from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Csc, Floats, Model
from sparseipm.kernels.runtime.jit import inlined, kernel, subroutine

# Rows and multipliers may miss by this many times tol, relative to their own bound or cost.
RESIDUAL_FACTOR = 10.0
# A sum is uncertain by this share of the sum of its terms' sizes.
ROUNDING = 1e-13
# A row whose terms are this many times its bound has lost digits that a smaller x would keep.
LARGE_TERMS = 1e8
# The likely rounding error of a sum, as a share of its terms; ROUNDING is a safe bound on it.
EPSILON = 2.0**-52
# A point is in doubt if its likely rounding error, plus the part of the allowance for rounding that it uses,
# could hide a violation of this relative size.
HIDDEN = 3e-6


class Solution(NamedTuple):
    """A point of the model with its measures, as `Result` defines them. Rounding is already allowed for."""

    x: Floats
    y: Floats
    z: Floats
    activities: Floats
    objective: float
    primal_residual: float
    dual_residual: float
    gap: float
    excess: float
    """The dual objective less the primal. It is positive only if x gains from missing rows."""
    large_terms: bool
    """Whether a row's terms are far larger than its bound."""
    rounding_hides_rows: bool
    """Whether rounding could hide a real miss of a row's bound."""
    rounding_hides_signs: bool
    """Likewise for the sign of a reduced cost."""

    @property
    def error(self) -> float:
        """The worst of the three measures, on the scale of the tolerance."""
        return max(max(self.primal_residual, self.dual_residual) / RESIDUAL_FACTOR, self.gap)

    def is_feasible(self, tol: float) -> bool:
        return self.primal_residual <= RESIDUAL_FACTOR * tol

    def is_optimal(self, tol: float) -> bool:
        return self.is_feasible(tol) and self.dual_residual <= RESIDUAL_FACTOR * tol and self.gap <= tol


def within_bounds(model: Model, x: Floats) -> Floats:
    """The nearest point that keeps to the columns' bounds."""
    return np.minimum(np.maximum(x, model.col_lower), model.col_upper)


def row_allowances(model: Model, tol: float) -> Floats:
    """How far each row may miss its lower bound, and its upper, before a conflict counts as infeasibility.

    It is what the check allows, except in a model whose bounds are all far below 1: there the largest takes
    the place of 1, so that no conflict is excused only because the units are small.
    """
    sizes = np.abs(np.concatenate(model[2:6]))
    sizes[sizes == np.inf] = 0.0
    unit = min(sizes.max(initial=0.0), 1.0) or 1.0
    return RESIDUAL_FACTOR * tol * (unit + sizes[: 2 * len(model.row_lower)].reshape(2, -1))


def assess(model: Model, x: Floats, y: Floats) -> Solution:
    """Move x within its bounds, and measure it with y."""
    x = within_bounds(model, x)
    z, rows = np.empty(len(x)), np.zeros((2, len(y)))
    objective, excess, rounding, primal, dual, flags = _measure(model, x, y, z, rows)
    gap = max(abs(excess) - rounding, 0.0) / max(1.0, abs(objective))
    gap = gap if math.isfinite(excess) and math.isfinite(gap) else math.inf
    return Solution(x, y, z, rows[0], objective, primal, dual, gap, excess, *flags)


@kernel
def _measure(
    model: Model, x: Floats, y: Floats, z: Floats, rows: Floats
) -> tuple[float, float, float, float, float, tuple[bool, bool, bool]]:
    indptr, indices, data = model.A
    activity, activity_terms = rows[0], rows[1]
    objective = bound = (model.offset, 0.0)
    primal = dual = bound_terms = 0.0
    large_terms = rounding_hides_rows = rounding_hides_signs = False
    for j in range(len(x)):
        # The check of a quadratic program is that of a linear one whose costs are its gradient.
        slope, slope_terms = _slope(model.Q, x, j)
        cost = model.c[j] + slope
        # The cost is added last, since in a long column it would swallow many tiny terms.
        reduced, terms = 0.0, abs(model.c[j]) + slope_terms
        for p in range(indptr[j], indptr[j + 1]):
            i = indices[p]
            reduced -= data[p] * y[i]
            terms += abs(data[p] * y[i])
            activity[i] += data[p] * x[j]
            activity_terms[i] += abs(data[p] * x[j])
        reduced += cost
        objective = _added(objective, (model.c[j] + 0.5 * slope) * x[j])
        bound = _added(bound, -0.5 * slope * x[j])
        side = model.col_lower[j] if reduced > 0.0 else model.col_upper[j]
        excess = abs(reduced) - ROUNDING * terms
        too_high = -math.inf if model.col_lower[j] > -math.inf else reduced
        too_low = -math.inf if model.col_upper[j] < math.inf else -reduced
        rounding_hides_signs |= _could_hide(too_high, terms, cost) | _could_hide(too_low, terms, cost)
        if excess < 0.0:  # rounding noise, which times a bound of 1e15 would look like a gap
            reduced = 0.0
        elif abs(side) < math.inf:
            bound, bound_terms = _added(bound, reduced * side), bound_terms + abs(reduced * side)
        elif not excess <= dual * (1.0 + abs(cost)):
            dual = excess / (1.0 + abs(cost)) if excess < math.inf else math.inf
        z[j] = reduced
    for i in range(len(y)):
        side = model.row_lower[i] if y[i] > 0.0 else model.row_upper[i]
        if abs(side) < math.inf:
            bound, bound_terms = _added(bound, y[i] * side), bound_terms + abs(y[i] * side)
        elif not abs(y[i]) <= dual:
            dual = abs(y[i]) if abs(y[i]) < math.inf else math.inf
        lower, upper, terms = model.row_lower[i], model.row_upper[i], activity_terms[i]
        large_terms |= terms > LARGE_TERMS * (1.0 + min(abs(lower), abs(upper)))
        rounding_hides_rows |= _could_hide(lower - activity[i], terms, lower) | _could_hide(
            activity[i] - upper, terms, upper
        )
        if not terms < math.inf:
            primal = math.inf
        elif not lower <= activity[i] <= upper:
            side = lower if activity[i] < lower else upper
            miss = (abs(activity[i] - side) - ROUNDING * terms) / (1.0 + abs(side))
            primal = primal if miss <= primal else miss
    flags = large_terms, rounding_hides_rows, rounding_hides_signs
    value = _rounded(objective)
    return value, _rounded(bound) - value, EPSILON * bound_terms, primal, dual, flags


@inlined
def _added(total: tuple[float, float], term: float) -> tuple[float, float]:
    """Compensated summation: a sum, and what rounding took from it. A plain sum of 10⁵ terms loses digits."""
    old, lost = total
    new = old + term
    taken = new - old
    return new, lost + ((old - (new - taken)) + (term - taken))


@inlined
def _rounded(total: tuple[float, float]) -> float:
    return total[0] + total[1] if abs(total[0]) < math.inf else total[0]


@inlined
def _slope(Q: Csc, x: Floats, j: int) -> tuple[float, float]:
    """Entry j of Qx, and the sum of its terms' sizes."""
    indptr, indices, data = Q
    slope = terms = 0.0
    if len(data):
        for p in range(indptr[j], indptr[j + 1]):
            slope, terms = slope + data[p] * x[indices[p]], terms + abs(data[p] * x[indices[p]])
    return slope, terms


@subroutine
def _could_hide(miss: float, terms: float, limit: float) -> bool:
    """`miss` is negative where the sum has room to spare."""
    return min(miss, ROUNDING * terms) + EPSILON * terms > HIDDEN * (1.0 + abs(limit))
