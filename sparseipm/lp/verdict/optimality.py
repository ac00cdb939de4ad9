"""The final check of a point, on the problem as the user passed it.

Every sum is computed in twice the precision, so the measures are those of the given floats. Even the best
floats miss an equation by their own rounding, which the check allows for. That allowance grows with x and y,
so it is capped by the size of the problem's data: otherwise a point that had diverged would pass any check.
"""

import math
from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Floats, Model
from sparseipm.kernels.compensated import plus_product, rounded
from sparseipm.kernels.runtime.calls import separate
from sparseipm.kernels.runtime.jit import kernel, subroutine
from sparseipm.kernels.runtime.structs import FloatTable
from sparseipm.lp.verdict.products import (
    ACTIVITY,
    ACTIVITY_LOST,
    ACTIVITY_TERMS,
    COLUMN_LARGEST,
    COLUMN_LINES,
    GRADIENT,
    REDUCED,
    REDUCED_LOST,
    REDUCED_TERMS,
    ROW_LARGEST,
    ROW_LINES,
    X,
    multiply,
)

# Rows and multipliers may miss by this many times tol, relative to their own bound or cost.
RESIDUAL_FACTOR = 10.0
# A row or a reduced cost may also miss by this share of the sizes of its terms.
ROUNDING = 1e-13
# For a row, that allowance is capped at this share of the largest bound, times the row's largest entry.
ROW_CAP = 1e-4
# For a reduced cost, it is capped at this share of the largest cost, times the column's largest entry.
COST_CAP = 1e-10
# The spacing of floats. The gap is allowed this share of the terms of the dual objective.
EPSILON = 2.0**-52
# That allowance is capped at this share of the objective, plus the rounding of cᵀx and of the offset.
GAP_CAP = 1e-6
# Reduced costs within their allowance count as zero. Times their bounds, they may hide this relative gap.
NOISE_CAP = 1e-4
# A bound of this size stands in for "no limit", and is left out of that sum.
FAR_BOUND = 1e7
# A row whose terms are this many times its bound has lost digits that a smaller x would keep.
LARGE_TERMS = 1e8
# A point is flagged if the allowances could hide a miss of this size, relative to the bound or the cost.
HIDDEN = 3e-6

_NONE = np.empty(0)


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
    """Whether the allowance for rounding could hide a real miss of a row's bound."""
    may_hide_ray: bool
    """Whether a reduced cost's wrong sign passed only because Qx or y dwarfs the column's own cost."""
    noise_in_gap: float
    """What the reduced costs that count as zero would add to the relative gap, far bounds apart."""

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
    """How far the check lets each row miss its lower bound, and its upper."""
    sizes = np.abs((model.row_lower, model.row_upper))
    sizes[sizes == np.inf] = 0.0
    return RESIDUAL_FACTOR * tol * (bound_unit(model) + sizes)


def bound_unit(model: Model) -> float:
    """1, or the largest bound where all are smaller, so that small units excuse no miss of a row."""
    return min(_largest_bound(model), 1.0)


def assess(model: Model, x: Floats, y: Floats, tail: Floats = _NONE) -> Solution:
    """Move x within its bounds, and measure it with y.

    `tail` holds further digits of x, for the dual side of a quadratic program. The dual objective is a valid
    bound whichever point it takes the gradient at, and where Q is huge, no vector of floats is near enough.
    """
    columns, rows = np.empty((COLUMN_LINES, len(x))), np.empty((ROW_LINES, len(y)))
    measures = _measure(model, x, tail, y, columns, rows)
    return Solution(columns[X], y, columns[REDUCED], rows[ACTIVITY], *measures)


@separate
@kernel
def _largest_bound(model: Model) -> float:
    """Of the finite ones; 1 if they are all zero."""
    largest = 0.0
    for bounds in (model.row_lower, model.row_upper, model.col_lower, model.col_upper):
        for k in range(len(bounds)):
            largest = abs(bounds[k]) if largest < abs(bounds[k]) < math.inf else largest
    return largest if largest else 1.0


@separate
@kernel
def _measure(
    model: Model, given: Floats, tail: Floats, y: Floats, columns: FloatTable, rows: FloatTable
) -> tuple[float, float, float, float, float, bool, bool, bool, float]:
    """The fields of a `Solution`, from its objective on."""
    objective, bound, bound_terms = multiply(model, given, tail, y, columns, rows)
    value, x = rounded(objective), columns[X]
    largest_cost, own_terms = 1.0, abs(model.offset)
    for j in range(len(x)):
        largest_cost = _worse(largest_cost, max(abs(model.c[j]), columns[GRADIENT, j]))
        own_terms += abs(model.c[j] * x[j])
    # A chain of growth can take x or y far beyond the data, but it then takes the objective there too.
    growth = ROUNDING * abs(value)
    primal = dual = uncertainty = noise = 0.0
    may_hide_ray = False

    for j in range(len(x)):
        exact, terms = (columns[REDUCED, j], columns[REDUCED_LOST, j]), columns[REDUCED_TERMS, j]
        reduced = rounded(exact)
        allowed = min(ROUNDING * terms, (COST_CAP * largest_cost + growth) * columns[COLUMN_LARGEST, j])
        error = ROUNDING * EPSILON * terms  # of the sum itself, even in twice the precision
        side = model.col_lower[j] if reduced > 0.0 else model.col_upper[j]
        may_hide_ray |= abs(side) == math.inf and abs(reduced) > HIDDEN * (1.0 + abs(model.c[j]))
        if (
            abs(reduced) + error <= allowed
        ):  # rounding noise, which times a bound of 1e15 would look like a gap
            reduced, noise = 0.0, noise + (abs(reduced * side) if abs(side) < FAR_BOUND else 0.0)
        elif abs(side) < math.inf and abs(reduced) > error:
            bound = plus_product(plus_product(bound, exact[0], side), exact[1], side)
            bound_terms, uncertainty = bound_terms + abs(reduced * side), uncertainty + error * abs(side)
        else:
            dual = _worse(dual, (abs(reduced) + error - allowed) / (1.0 + columns[GRADIENT, j]))
        columns[REDUCED, j] = reduced

    largest_bound = _largest_bound(model)
    unit, cap = min(largest_bound, 1.0), ROW_CAP * largest_bound + growth
    large_terms = rounding_hides_rows = False
    for i in range(len(y)):
        lower, upper, terms = model.row_lower[i], model.row_upper[i], rows[ACTIVITY_TERMS, i]
        side = lower if y[i] > 0.0 else upper
        if abs(side) < math.inf:
            bound, bound_terms = plus_product(bound, y[i], side), bound_terms + abs(y[i] * side)
        else:
            dual = _worse(dual, abs(y[i]))
        activity, lost = rows[ACTIVITY, i], rows[ACTIVITY_LOST, i]
        below, above = (lower - activity) - lost, (activity - upper) + lost
        miss, size = (below, unit + abs(lower)) if below > above else (above, unit + abs(upper))
        allowed = min(ROUNDING * terms, cap * max(rows[ROW_LARGEST, i], 1.0))
        if not terms < math.inf:
            primal = math.inf
        elif size < math.inf:
            primal = _worse(primal, (miss - allowed) / size)
            large_terms |= terms > LARGE_TERMS * (unit + min(abs(lower), abs(upper)))
            rounding_hides_rows |= min(miss, allowed) + EPSILON * terms > HIDDEN * size
        rows[ACTIVITY, i] = rounded((activity, lost))

    excess, size = (bound[0] - objective[0]) + (bound[1] - objective[1]), max(1.0, abs(value))
    allowed = min(EPSILON * (bound_terms + abs(model.offset)), GAP_CAP * size + 2.0 * EPSILON * own_terms)
    gap = _worse(max(noise / size - NOISE_CAP, 0.0), (abs(excess) + uncertainty - allowed) / size)
    return value, primal, dual, gap, excess, large_terms, rounding_hides_rows, may_hide_ray, noise / size


@subroutine
def _worse(worst: float, measure: float) -> float:
    """The larger of the two. NaN, which an overflow leaves, counts as infinite."""
    return worst if measure <= worst else measure if measure > worst else math.inf
