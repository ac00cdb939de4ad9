"""PDHG as a method of the driver: one point for each block of steps."""

import math
from collections.abc import Iterator

import numpy as np

from sparseipm import costs
from sparseipm.arrays import Floats, Model
from sparseipm.lp.contract import Context, Method, Point
from sparseipm.lp.first_order.pdhg import Measures, Pdhg
from sparseipm.lp.first_order.restriction import submatrix
from sparseipm.lp.form.standard import StandardForm

# The default limit on blocks, which is some ten million steps.
MAX_ITERATIONS = 100_000
# A block has this share of the steps so far, so the method runs only that far past its goal.
BLOCK_SHARE = 1 / 12
# The fewest steps in a block. A test and a point cost about four.
SHORTEST_BLOCK = 24
# The most steps in a block. Longer ones save little, and delay the restarts.
LONGEST_BLOCK = 128
# Rays are first offered after this many steps. Before that, a residual that stays level says little.
FIRST_RAY = 200
# Rays are offered each time the steps have grown by this factor, since a check costs dozens of steps.
RAY_SPACING = 1.5
# The method has stalled if the error has not halved in this many steps, nor in nine tenths of all steps.
STALL_STEPS = 200_000


def configure() -> Method:
    """Restarted Halpern PDHG. It has no options of its own."""
    return Method(iterate, MAX_ITERATIONS)


def iterate(form: StandardForm, context: Context) -> Iterator[Point]:
    """The point after one step, and then after each block of steps."""
    view = InequalityForm(form)
    pdhg = Pdhg(view.model, view.row_weight, view.col_weight, context.options)
    watch, steps, counted, size = _Watch(), 1, 0.0, 1.0
    while True:
        measures = pdhg.advance(steps, size)
        size = form.objective_size(measures.objective)
        if watch.has_stalled(measures, size, pdhg.steps):
            return
        point = Point(view.primal(pdhg.x, pdhg.activity), pdhg.y, *measures)
        primal_is_level, dual_is_level = watch.level_residuals(measures, pdhg)
        if primal_is_level or dual_is_level:
            dx, dy = pdhg.movement()
            rays = (view.primal(dx, np.zeros(len(dy))),) if dual_is_level else ()
            point = point._replace(farkas=(dy, point.y) if primal_is_level else (), rays=rays)
        context.step_work = pdhg.work - counted + costs.PER_STEP + pdhg.step_work  # with making the point
        counted = pdhg.work
        yield point
        steps = min(max(int(BLOCK_SHARE * pdhg.steps), SHORTEST_BLOCK), LONGEST_BLOCK)


class _Watch:
    """Follows the residuals, to tell when a ray is worth offering and when to give up."""

    def __init__(self) -> None:
        self._record, self._record_steps = math.inf, 0
        self._residuals, self._next_ray = (0.0, 0.0), float(FIRST_RAY)

    def has_stalled(self, measures: Measures, objective_size: float, steps: int) -> bool:
        error = max(measures.primal_residual, measures.dual_residual, measures.gap / objective_size)
        if error < 0.5 * self._record:
            self._record, self._record_steps = error, steps
        patience = max(STALL_STEPS, 9 * self._record_steps)
        return not math.isfinite(sum(measures)) or steps - self._record_steps > patience

    def level_residuals(self, measures: Measures, pdhg: Pdhg) -> tuple[bool, bool]:
        """Whether the primal residual, and the dual one, failed to halve since the last look at them."""
        if pdhg.steps < self._next_ray or not pdhg.restart_is_due:
            return False, False
        primal, dual = self._residuals
        self._residuals = measures.primal_residual, measures.dual_residual
        self._next_ray = RAY_SPACING * pdhg.steps
        return measures.primal_residual > 0.5 * primal, measures.dual_residual > 0.5 * dual


class InequalityForm:
    """The standard form with its slack columns turned back into bounds on the rows, in the same scale."""

    def __init__(self, form: StandardForm) -> None:
        size, rows = len(form.c), len(form.b)
        lower, upper = np.full(size, -np.inf), np.full(size, np.inf)
        lower[: len(form.lower)], upper[: len(form.upper)] = form.lower, form.upper
        is_slack = form.sources >= len(form.fixed)
        self._slacks, self._columns = slacks, columns = np.flatnonzero(is_slack), np.flatnonzero(~is_slack)
        entry = form.A.indptr[slacks]
        self._slack_rows, self._slack_unit = form.A.indices[entry], -form.A.data[entry]
        ends = lower[slacks] * self._slack_unit, upper[slacks] * self._slack_unit
        row_lower, row_upper = form.b.copy(), form.b.copy()
        row_lower[self._slack_rows], row_upper[self._slack_rows] = np.minimum(*ends), np.maximum(*ends)
        A = submatrix(form.A, rows, np.arange(rows), columns) if len(slacks) else form.A
        self.model = Model(form.c[columns], A, row_lower, row_upper, lower[columns], upper[columns], 0.0)
        # The final check divides by 1 + |bound| and by 1 + |cost|, in the units of the unscaled model.
        row_one, col_scale = form.row_scale / form.unit, np.abs(form.col_scale[columns])
        self.row_weight = 1.0 / (row_one + np.minimum(np.abs(row_lower), np.abs(row_upper)))
        self.col_weight = 1.0 / (col_scale / form.unit + np.abs(self.model.c))

    def primal(self, x: Floats, activity: Floats) -> Floats:
        """The standard form's x, from this model's x and Ax."""
        if not len(self._slacks):
            return x
        out = np.empty(len(self._columns) + len(self._slacks))
        out[self._columns], out[self._slacks] = x, activity[self._slack_rows] / self._slack_unit
        return out
