"""PDHG as a method of the driver: one point for each epoch."""

import math
from collections.abc import Iterator

import numpy as np

from sparseipm.arrays import Csc, Floats, Indices, Integers, Model
from sparseipm.lp.contract import Context, Method, Point
from sparseipm.lp.first_order.pdhg import Pdhg
from sparseipm.lp.first_order.rays import RayFinder
from sparseipm.lp.form.standard import StandardForm

# The default limit on points. At 20 ms or more for each in a long run, that is over half an hour.
MAX_ITERATIONS = 100_000
# The method has stalled if the error has not halved in this many steps, nor in nine tenths of all steps.
STALL_STEPS = 200_000


def configure() -> Method:
    """Restarted Halpern PDHG. It has no options of its own."""
    return Method(iterate, MAX_ITERATIONS)


def iterate(form: StandardForm, context: Context) -> Iterator[Point]:
    """A point at each restart, and in between where an epoch is long."""
    view = InequalityForm(form)
    pdhg = Pdhg(view.model, view.units, context.options)
    finder = RayFinder(view.model, pdhg, context.options)
    size, counted, record, record_steps = 1.0, 0.0, math.inf, 0
    while math.isfinite(sum(measures := pdhg.advance(size))):
        size = form.objective_size(measures.objective)
        farkas, rays = finder.candidates()
        rays = tuple(view.primal(ray, form.b) for ray in rays)
        context.step_work, counted = pdhg.work - counted, pdhg.work
        x, y = view.primal(pdhg.columns.value, pdhg.rows.slope), pdhg.rows.value
        yield Point(x, y, *measures)._replace(farkas=farkas, rays=rays)
        error = max(measures.primal_residual, measures.dual_residual, measures.gap / size)
        if error < 0.5 * record:
            record, record_steps = error, pdhg.steps
        elif pdhg.steps - record_steps > max(STALL_STEPS, 9 * record_steps):
            return


class InequalityForm:
    """The standard form with its slack columns turned back into bounds on the rows, in the same scale."""

    def __init__(self, form: StandardForm) -> None:
        size = len(form.c)
        lower, upper = np.full(size, -np.inf), np.full(size, np.inf)
        lower[: len(form.lower)], upper[: len(form.upper)] = form.lower, form.upper
        is_slack = form.sources >= len(form.fixed)
        self._slacks, self._columns = slacks, columns = np.flatnonzero(is_slack), np.flatnonzero(~is_slack)
        entry = form.A.indptr[slacks]
        self._slack_rows, self._slack_unit = form.A.indices[entry], -form.A.data[entry]
        ends = lower[slacks] * self._slack_unit, upper[slacks] * self._slack_unit
        # An inequality has b ≠ 0 where fixed columns were moved to the right side.
        self._b, row_lower, row_upper = form.b, form.b.copy(), form.b.copy()
        row_lower[self._slack_rows] += np.minimum(*ends)
        row_upper[self._slack_rows] += np.maximum(*ends)
        A = _without_singletons(form.A, columns, entry)
        self.model = Model(form.c[columns], A, row_lower, row_upper, lower[columns], upper[columns], 0.0)
        # The final check divides by 1 + |bound| and by 1 + |cost|, in the units of the unscaled model.
        row_one, col_scale = form.row_scale / form.unit, np.abs(form.col_scale[columns])
        row_unit = row_one + np.minimum(np.abs(row_lower), np.abs(row_upper))
        self.units = row_unit, col_scale / form.unit + np.abs(self.model.c)

    def primal(self, x: Floats, activity: Floats) -> Floats:
        """The standard form's x, from this model's x and Ax."""
        if not len(self._slacks):
            return x
        out = np.empty(len(self._columns) + len(self._slacks))
        out[self._columns], out[self._slacks] = x, (activity - self._b)[self._slack_rows] / self._slack_unit
        return out


def _without_singletons(A: Csc, kept: Integers, dropped_entries: Indices) -> Csc:
    """The columns `kept` of A. Each of the others has one entry, at these increasing positions."""
    if not len(dropped_entries):
        return A
    indptr = np.empty(len(kept) + 1, np.uint32)
    indptr[:-1], indptr[-1] = (
        A.indptr[kept] - (kept - np.arange(len(kept))),
        len(A.data) - len(dropped_entries),
    )
    return Csc(indptr, np.delete(A.indices, dropped_entries), np.delete(A.data, dropped_entries))
