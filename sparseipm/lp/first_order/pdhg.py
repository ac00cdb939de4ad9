"""Restarted Halpern PDHG with reflection (Lu and Yang, 2024), on a model with bounds on its rows.

One step of PDHG maps z = (x, y) to z⁺. Halpern's iteration reflects z through z⁺ and pulls the result
towards an anchor z₀, by a share that fades with the number k of steps since the anchor was set:

    x⁺ = clip(x − τ(c − Aᵀy), bounds)
    y⁺ = the point nearest to zero in y + σ([row_lower, row_upper] − A(2x⁺ − x))
    z ← (2z⁺ − z)·(k + 1)/(k + 2) + z₀/(k + 2)

A restart makes z⁺ the anchor, and adapts the step sizes. It is due when the fixed-point error ‖z⁺ − z‖, in
the norm in which PDHG is nonexpansive, has fallen far enough. Every choice depends on counted steps alone.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from sparseipm import costs
from sparseipm.arrays import Floats, Model
from sparseipm.lp.first_order.kernels import COUNTERS, Block, Columns, ColumnSums, Rows, RowSums, take_steps
from sparseipm.lp.first_order.layout import lay_out
from sparseipm.lp.first_order.step_sizes import StepSizes
from sparseipm.lp.verdict.optimality import RESIDUAL_FACTOR
from sparseipm.options import Options

# Restart once the fixed-point error is this share of its value at the anchor, as in PDLP.
SUFFICIENT_DECAY = 0.2
# Restart at this share already if the error has begun to rise.
NECESSARY_DECAY = 0.5
# Restart in any case once the anchor is older than this share of all steps. PDLP has 0.36, but here each
# restart also improves the step sizes.
LONGEST_EPOCH = 0.15

# The ratio of primal to dual error steers the step sizes only up to this, as either may be exactly zero.
LARGEST_ERROR_RATIO = 100.0

# Each thread needs this much work per step, in nanoseconds, to repay the two waits for the other threads.
WORK_PER_THREAD = 5e4
# Control returns to Python after this much work, in nanoseconds, for the time limit and Ctrl-C.
LONGEST_CALL = 5e7


class Measures(NamedTuple):
    """How good a point is, as in `contract.Point`."""

    objective: float
    bound: float
    primal_residual: float
    dual_residual: float
    gap: float


class Pdhg:
    """The state of the iteration. The model's offset is ignored.

    The weights turn the violation of each row, and of each reduced cost's sign, into a relative error.
    """

    def __init__(self, model: Model, row_weight: Floats, col_weight: Floats, options: Options) -> None:
        self._options = options
        self._by_rows, self._by_columns = by_rows, by_columns = lay_out(model.A, len(row_weight))
        self._rows = rows = Rows._make(
            [by_rows.permuted(data) for data in (model.row_lower, model.row_upper, row_weight)]
            + [by_rows.zeros() for _ in Rows._fields[3:-1]]
            + [np.zeros((len(by_rows.slices.chunks) - 1, len(RowSums._fields)))]
        )
        self._columns = columns = Columns._make(
            [by_columns.permuted(data) for data in (model.c, model.col_lower, model.col_upper, col_weight)]
            + [by_columns.zeros() for _ in Columns._fields[4:-1]]
            + [np.zeros((len(by_columns.slices.chunks) - 1, len(ColumnSums._fields)))]
        )
        entries = len(by_rows.slices.data) + len(by_columns.slices.data)
        self.step_work = costs.PER_PDHG_ENTRY * entries + costs.PER_PDHG_LINE * (
            len(row_weight) + len(col_weight)
        )
        """The work of one step, roughly in nanoseconds."""
        self.work = costs.PDHG_SETUP_STEPS * self.step_work + 5 * costs.PER_STEP
        """All the work so far."""
        self.steps = 0
        self.restart_is_due = False
        self._threads = max(1, min(options.thread_count, int(self.step_work / WORK_PER_THREAD)))

        self._sizes = StepSizes(by_rows, by_columns, rows, columns)
        np.clip(0.0, columns.lower, columns.upper, out=columns.x)
        self._set_anchor()

    @property
    def x(self) -> Floats:
        return self._columns.x.take(self._by_columns.place)

    @property
    def y(self) -> Floats:
        return self._rows.y.take(self._by_rows.place)

    @property
    def activity(self) -> Floats:
        """Ax."""
        return self._rows.activity.take(self._by_rows.place)

    def movement(self) -> tuple[Floats, Floats]:
        """The change of x and y since the anchor. It tends to a ray where the model has no optimum."""
        dx, dy = self._columns.x - self._columns.anchor, self._rows.y - self._rows.anchor
        return dx.take(self._by_columns.place), dy.take(self._by_rows.place)

    def advance(self, steps: int, objective_size: float) -> Measures:
        """Restart if that is due, take this many steps, and measure the point.

        `objective_size` is what the tolerance on the gap is relative to.
        """
        if self.restart_is_due:
            self._restart(objective_size)
        if not self._epoch_steps:
            self._anchor_error = self._last_error = self._take(1)
            steps -= 1
        if steps:
            error = self._take(steps)
            decay = NECESSARY_DECAY if error > self._last_error else SUFFICIENT_DECAY
            self.restart_is_due = (
                error <= decay * self._anchor_error or self._epoch_steps >= LONGEST_EPOCH * self.steps
            )
            self._last_error = error
        rows, columns = self._row_sums, self._column_sums
        bound = rows.bound + columns.bound
        # The residuals can move both objectives the same way, which the gap between them would not show.
        gap = max(abs(columns.objective - bound), abs(rows.objective_shift), abs(columns.objective_shift))
        return Measures(columns.objective, bound, rows.residual, columns.residual, gap)

    def _restart(self, objective_size: float) -> None:
        rows, columns = self._rows, self._columns
        self._sizes.adapt(columns.x - columns.anchor, rows.y - rows.anchor, self._error_ratio(objective_size))
        self.work += costs.PDHG_RESTART_STEPS * self.step_work + costs.PER_STEP
        self._set_anchor()

    def _error_ratio(self, objective_size: float) -> float:
        """The error that x's infeasibility causes, over the rest of the error."""
        rows, columns = self._row_sums, self._column_sums
        slackness = columns.objective - rows.bound - columns.bound - rows.objective_shift
        primal = max(rows.residual / RESIDUAL_FACTOR, abs(rows.objective_shift) / objective_size)
        dual = max(abs(columns.objective_shift), abs(slackness)) / objective_size
        dual = max(columns.residual / RESIDUAL_FACTOR, dual, primal / LARGEST_ERROR_RATIO)
        return max(primal / dual, 1.0 / LARGEST_ERROR_RATIO) if dual else 1.0

    def _set_anchor(self) -> None:
        rows, columns = self._rows, self._columns
        columns.anchor[:] = columns.reflected[:] = columns.x
        rows.anchor[:] = rows.halpern[:] = rows.y
        self._epoch_steps, self.restart_is_due = 0, False

    def _take(self, steps: int) -> float:
        """Take the steps, and return the fixed-point error of the last."""
        self.work += (steps + costs.PDHG_TEST_STEPS) * self.step_work + costs.PER_STEP
        self.steps += steps
        while steps:
            count = min(steps, math.ceil(LONGEST_CALL / self.step_work))
            self._run(Block(self._epoch_steps, count, measure=count == steps))
            self._epoch_steps, steps = self._epoch_steps + count, steps - count
            if steps:
                self._options.check_time()
        rows = self._row_sums = RowSums(*_totals(self._rows.sums))
        columns = self._column_sums = ColumnSums(*_totals(self._columns.sums))
        return math.sqrt(abs(columns.step_squared + rows.step_squared + 2.0 * rows.interaction))

    def _run(self, block: Block) -> None:
        matrices, counters = (self._by_rows.slices, self._by_columns.slices), np.zeros(COUNTERS, np.int64)
        work = partial(take_steps, *matrices, self._rows, self._columns, block, counters)
        if self._threads == 1:
            work()
            return
        with ThreadPoolExecutor(self._threads - 1) as pool:
            for _ in range(self._threads - 1):
                pool.submit(work)
            work()


def _totals(sums: Floats) -> list[float]:
    """Over the chunks: the maximum of the first field, and the sums of the others."""
    if len(sums) == 1:
        return list(sums[0].tolist())
    return [float(sums[:, 0].max()), *sums[:, 1:].sum(axis=0).tolist()]
