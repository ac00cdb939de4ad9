"""The active-set method for quadratic programs. It finishes a stalled run, or starts from an old answer.

It guesses which columns are at their bounds, and solves the equations of optimality for the others. Columns
that then pass a bound are fixed there, and those whose reduced costs have the wrong sign are released. At
first all such columns change together, which often needs one or two factorisations. If that does not reduce
their number, each step stops at the first bound that blocks it, which cannot cycle.

The Newton system is regularised in x and in y, so dependent rows and flat directions do no harm. Repeating
the solve removes the regularisation's error, as in the proximal method of multipliers.

It works on the *change* of a given point, from residuals that are computed in twice the precision on the
user's own model. Each call therefore gains further digits.
"""

import math
from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Floats, Indices, Integers, Model
from sparseipm.kernels.runtime.calls import separate
from sparseipm.kernels.runtime.heap import carve, carve_zeros
from sparseipm.kernels.runtime.jit import at, kernel, subroutine
from sparseipm.kernels.runtime.structs import FloatTable, Struct, struct
from sparseipm.kernels.vectors import largest
from sparseipm.linalg.newton.compiled import (
    System,
    factorize,
    multiply,
    multiply_hessian,
    multiply_transposed,
    solve,
)
from sparseipm.lp.verdict.products import (
    ACTIVITY,
    ACTIVITY_LOST,
    COLUMN_LINES,
    REDUCED,
    REDUCED_LOST,
    ROW_LINES,
    X,
)
from sparseipm.lp.verdict.products import multiply as multiply_exactly

# A column is taken to be at a bound if its reduced cost points there and exceeds its distance, up to this.
NEAR_BOUND = 1e-4
# The first regularisation of x and of y, in the scaled problem.
REGULARIZATION = 1e-9
# A solve that leaves more than this share of a residual is slow, because of that regularisation,
SLOW = 0.2
# which then falls by this factor,
REGULARIZATION_FALL = 1e-3
# unless it is already below the rounding of the scaled data.
LEAST_REGULARIZATION = 1e-17
# If this share of the reduced costs is still left then, the direction is flat, and gets a line search.
FLAT = 0.01
# A call makes at most this many such searches.
SEARCHES = 4
# A search lengthens the step by at most this factor, since the curvature may be zero.
MOST_LENGTHENING = 1e8
# The weight that keeps a column at its bound.
FIXED_WEIGHT = 1e-30
# A residual below this share of the change is rounding.
NOISE = 1e-14
# Columns change together until their number has failed to fall this many times.
BLOCK_FAILURES = 3
# Nor do they change together after a step this long, which comes from a flat direction.
LONGEST_BLOCK_STEP = 10.0


class Scaling(NamedTuple):
    """As in the standard form whose Newton system is used."""

    sources: Indices
    col_scale: Floats
    row_scale: Floats
    unit: float


@struct
class ActiveSet(Struct):
    """The vectors are in the standard form's units, and relative to the given point."""

    system: System
    scaling: Scaling
    side: Integers
    """−1 for a column at its lower bound, 1 at its upper, and 0 between."""
    lower: Floats
    upper: Floats
    values: Floats
    """The given point itself, in the model's units."""
    first_z: Floats
    first_r: Floats
    x: Floats
    y: Floats
    z: Floats
    """The reduced costs."""
    r: Floats
    """b − Ax."""
    trial_x: Floats
    trial_y: Floats
    work: Floats
    by_column: FloatTable
    by_row: FloatTable
    factorizations: int
    """Since the count was last reset."""
    shifts: tuple[float, float]
    """The regularisation of x and of y."""
    length: float
    """The largest entry of the last change."""
    fewest_changes: int
    block_failures: int


@separate
@kernel
def prepare(state: ActiveSet, scaling: Scaling, model_columns: int) -> None:
    """Allocate the arrays. The caller has set the system, and keeps the scaling alive."""
    system, state.scaling = state.system, scaling
    columns, rows = carve(state, (8, system.columns), np.float64), carve(state, (4, system.rows), np.float64)
    state.lower, state.upper, state.values, state.first_z = columns[0], columns[1], columns[2], columns[3]
    state.x, state.z, state.trial_x, state.work = columns[4], columns[5], columns[6], columns[7]
    state.first_r, state.y, state.r, state.trial_y = rows[0], rows[1], rows[2], rows[3]
    state.side = carve_zeros(state, system.columns, np.int64)
    state.by_column = carve(state, (COLUMN_LINES, model_columns), np.float64)
    state.by_row = carve(state, (ROW_LINES, system.rows), np.float64)


@separate
@kernel
def improve(
    state: ActiveSet,
    model: Model,
    x: Floats,
    y: Floats,
    tail: Floats,
    scaled: Floats,
    guess: bool,
    enough: float,
    most: int,
) -> bool:
    """Overwrite the model's x and y with a better point, whose further digits go to `tail`.

    `scaled` takes x in the units of the standard form.

    With `guess`, the active set is taken from the point; otherwise the last one stands. Returns True once the
    scaled residuals are below `enough` or stop falling, and False after `most` factorisations.
    """
    _shift_to(state, model, x, y)
    if guess:
        side, lower, upper, z = state.side, state.lower, state.upper, state.first_z
        for j in range(len(side)):
            at_lower, at_upper = (
                -lower[j] <= min(max(z[j], 0.0), NEAR_BOUND),
                upper[j] <= min(max(-z[j], 0.0), NEAR_BOUND),
            )
            side[j] = -1 if at_lower else 1 if at_upper else 0
        state.fewest_changes, state.block_failures = len(side) + 1, 0
        state.shifts = REGULARIZATION, REGULARIZATION
    converged = _minimize(state, enough, state.factorizations + most)
    for i in range(len(y)):
        state.system.shift[i] = 0.0
    _apply(state, model, x, y, tail, scaled)
    state.length = max(largest(state.x), largest(state.y))
    if converged:
        state.shifts = REGULARIZATION, REGULARIZATION
    return converged


@subroutine
def _shift_to(state: ActiveSet, model: Model, x: Floats, y: Floats) -> None:
    """Make the given point the origin. A row's slack starts at the row's activity, within its bounds."""
    sources, col_scale, row_scale, unit = state.scaling
    by_column, by_row, columns = state.by_column, state.by_row, len(x)
    multiply_exactly(model, x, x[:0], y, by_column, by_row)
    for j in range(columns):
        x[j] = by_column[X, j]
    for i in range(len(y)):
        activity = by_row[ACTIVITY, i]
        held = min(max(activity, model.row_lower[i]), model.row_upper[i])
        state.first_r[i] = ((held - activity) - by_row[ACTIVITY_LOST, i]) * row_scale[i] / unit
        by_row[ACTIVITY, i], state.y[i] = held, 0.0
    for k in range(len(sources)):
        j = sources[k]
        if j < columns:
            value, low, high = x[j], model.col_lower[j], model.col_upper[j]
            reduced = by_column[REDUCED, j] + by_column[REDUCED_LOST, j]
        else:
            i = at(j - columns)
            value, low, high, reduced = by_row[ACTIVITY, i], model.row_lower[i], model.row_upper[i], y[i]
        low, high = (low - value) / col_scale[k], (high - value) / col_scale[k]
        state.lower[k], state.upper[k] = min(low, high), max(low, high)
        state.values[k], state.first_z[k] = value, reduced * col_scale[k] / unit


@subroutine
def _apply(state: ActiveSet, model: Model, x: Floats, y: Floats, tail: Floats, scaled: Floats) -> None:
    """Add the change. A column at a bound gets it exactly, and an inactive row gets a zero multiplier."""
    sources, col_scale, row_scale, _ = state.scaling
    for j in range(len(tail)):
        tail[j] = scaled[j] = 0.0
    for i in range(len(y)):
        y[i] += state.y[i] * row_scale[i]
    for k in range(len(sources)):
        j, side = sources[k], state.side[k]
        if j >= len(x):
            y[at(j - len(x))] *= side != 0
        elif side:
            x[j] = model.col_lower[j] if side * col_scale[k] < 0.0 else model.col_upper[j]
        else:
            change = state.x[k] * col_scale[k]
            x[j] = state.values[k] + change
            tail[j] = change - (x[j] - state.values[k])
        if j < len(x):
            scaled[j] = x[j] / col_scale[k]


@subroutine
def _minimize(state: ActiveSet, enough: float, most: int) -> bool:
    system, x, y, z, r, side = state.system, state.x, state.y, state.z, state.r, state.side
    for j in range(len(x)):
        x[j] = state.lower[j] if side[j] < 0 else state.upper[j] if side[j] > 0 else 0.0
    primal_shift, dual_shift = state.shifts
    last, is_factored, first_error, searches = (math.inf, math.inf), False, math.inf, 0
    while True:
        is_flat = False
        _reduced_costs(state, x, y)
        multiply(system, x, r)
        for j in range(len(z)):
            z[j] = 0.0 if side[j] else z[j]
        for i in range(len(r)):
            r[i] = state.first_r[i] - r[i]
        errors, noise = (largest(z), largest(r)), max(enough, NOISE * (largest(x) + largest(y)))
        if not errors[0] + errors[1] < math.inf:
            return False
        if is_factored:
            first_error = errors[0] if first_error == math.inf else first_error
            slow_z, slow_r = errors[0] > max(noise, SLOW * last[0]), errors[1] > max(noise, SLOW * last[1])
            lower_primal, lower_dual = (
                slow_z and primal_shift > LEAST_REGULARIZATION,
                slow_r and dual_shift > LEAST_REGULARIZATION,
            )
            if lower_primal or lower_dual:
                primal_shift *= REGULARIZATION_FALL if lower_primal else 1.0
                dual_shift *= REGULARIZATION_FALL if lower_dual else 1.0
                state.shifts, is_factored = (primal_shift, dual_shift), False
            elif slow_z and errors[0] > FLAT * first_error and searches < SEARCHES:
                searches, is_flat = searches + 1, True
            elif slow_z or slow_r or max(errors) <= noise:
                return True
            last = errors
        if not is_factored:
            if state.factorizations == most or not _factorize(state, primal_shift, dual_shift):
                return False
            last = (math.inf, math.inf)
        solve(system, z, r, state.trial_x, state.trial_y)
        if is_flat:
            _lengthen(state)
        is_factored = not _step(state, enough)


@subroutine
def _lengthen(state: ActiveSet) -> None:
    """Minimise along the solve's direction, where the factor's rounding has overstated the curvature."""
    direction, side, z, slope = state.trial_x, state.side, state.z, 0.0
    for j in range(len(direction)):
        direction[j] = 0.0 if side[j] else direction[j]
        slope -= z[j] * direction[j]
    curvature = multiply_hessian(state.system, direction, state.work)
    factor = max(slope / curvature, 1.0) if slope < MOST_LENGTHENING * curvature else MOST_LENGTHENING
    for j in range(len(direction)):
        direction[j] *= factor if slope > 0.0 else 1.0


@subroutine
def _reduced_costs(state: ActiveSet, x: Floats, y: Floats) -> None:
    z, work, first_z = state.z, state.work, state.first_z
    multiply_hessian(state.system, x, z)
    multiply_transposed(state.system, y, work)
    for j in range(len(z)):
        z[j] += first_z[j] - work[j]


@subroutine
def _factorize(state: ActiveSet, primal_shift: float, dual_shift: float) -> bool:
    weights, side, shift = state.work, state.side, state.system.shift
    for j in range(len(side)):
        weights[j] = FIXED_WEIGHT if side[j] else 1.0 / primal_shift
    for i in range(len(shift)):
        shift[i] = dual_shift
    state.factorizations += 1
    return factorize(state.system, weights)


@subroutine
def _step(state: ActiveSet, enough: float) -> bool:
    """Move along the solve's direction. Returns whether the active set changed.

    y moves only where the set stays the same, since the y of a wrong set can be huge.
    """
    x, y, z, side, lower, upper = state.x, state.y, state.z, state.side, state.lower, state.upper
    trial_x, trial_y, length = state.trial_x, state.trial_y, 0.0
    for j in range(len(x)):
        move = 0.0 if side[j] else trial_x[j]
        trial_x[j], length = x[j] + move, max(length, abs(move))
    for i in range(len(y)):
        trial_y[i] += y[i]
    _reduced_costs(state, trial_x, trial_y)
    slack, noise = NOISE * length, max(enough, NOISE * (largest(trial_x) + largest(trial_y)))
    changes, share, blocking = 0, 1.0, -1
    for j in range(len(x)):
        if not lower[j] - slack <= trial_x[j] <= upper[j] + slack:
            ratio = ((lower[j] if trial_x[j] < lower[j] else upper[j]) - x[j]) / (trial_x[j] - x[j])
            changes, share, blocking = changes + 1, min(share, ratio), j if ratio <= share else blocking
        changes += side[j] * z[j] > noise and lower[j] < upper[j]
    if not changes:
        for i in range(len(y)):
            y[i] = trial_y[i]
    elif changes < state.fewest_changes:
        state.fewest_changes = changes
    else:
        state.block_failures += 1
    if blocking >= 0 and (state.block_failures >= BLOCK_FAILURES or length > LONGEST_BLOCK_STEP):
        side[blocking] = -1 if trial_x[blocking] < x[blocking] else 1
        for j in range(len(x)):
            x[j] = min(max(x[j] + share * (trial_x[j] - x[j]), lower[j]), upper[j])
        x[blocking] = lower[blocking] if side[blocking] < 0 else upper[blocking]
        return True
    for j in range(len(x)):
        x[j] = min(max(trial_x[j], lower[j]), upper[j])
        if side[j] * z[j] > noise and lower[j] < upper[j]:
            side[j] = 0
        elif abs(trial_x[j] - x[j]) > slack:
            side[j] = -1 if trial_x[j] < x[j] else 1
    return changes > 0
