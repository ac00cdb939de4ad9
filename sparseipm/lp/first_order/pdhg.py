"""Restarted Halpern PDHG (Lu and Yang, 2024), with adaptive step sizes and a working set.

The method runs in epochs. Each begins at an anchor, and ends with a restart once its fixed-point error has
fallen far enough. A restart measures the point on the whole model, makes it the next anchor, and adapts two
things to what the last epoch saw.

**Step sizes.** PDHG converges if ‖√σ·A·√τ‖ < 1. For any positive weights d of the columns and e of the rows,
Schur's test bounds that norm by 1 with

    τⱼ = dⱼ / Σᵢ |aᵢⱼ|·eᵢ    and    σᵢ = eᵢ / Σⱼ |aᵢⱼ|·dⱼ.

Equal weights give Pock and Chambolle's preconditioner. The number of steps grows with the distance to the
optimum, Σ Δx²/τ + Σ Δy²/σ, which is least where d = |Δx| and e = |Δy|. So the weights follow each variable's
movement: its *mobility* is its share of that movement, and the *balance* is the ratio of y's mean movement to
x's. This needs no estimate of ‖A‖, and takes under half the work of fixed weights with such an estimate.

**The working set.** The next epoch leaves out the rows and columns that are at rest: see `sifting`.

Every choice depends on counted work alone.
"""

import math
from typing import NamedTuple

import numpy as np

from sparseipm import costs
from sparseipm.arrays import Floats, Model
from sparseipm.lp.first_order.lines import Lines, measure
from sparseipm.lp.first_order.sifting import REACH, SWING_MEMORY, WorkingSets
from sparseipm.lp.verdict.optimality import RESIDUAL_FACTOR
from sparseipm.options import Options

# Restarts. Halving or doubling any one constant of this module changes the mean work by about a tenth or
# less, on Netlib and on relaxations of integer programs.

# Restart once the fixed-point error is this share of its value at the anchor, as in PDLP.
SUFFICIENT_DECAY = 0.2
# Restart in any case once the epoch has this share of all steps. PDLP has 0.36, but here each restart also
# improves the step sizes and the working set.
LONGEST_EPOCH = 0.15
# An epoch's steps must cost at least this share of the restart before it.
LEAST_EPOCH_WORK = 0.7

# Blocks, after each of which the fixed-point error is tested.

# A block has this share of the steps so far, so that an epoch has a few tests.
BLOCK_SHARE = 1 / 24
# The fewest steps in a block. The first restart needs that many to tell which lines move.
SHORTEST_BLOCK = 16
# The most steps in a block. Longer ones save little, and delay the restarts.
LONGEST_BLOCK = 128
# The most work in a block, in nanoseconds, since the time limit and Ctrl-C act only between blocks.
MOST_BLOCK_WORK = 5e7
# A long epoch reports a point after this much work, in nanoseconds, for the log and the callback.
POINT_WORK = 2e7
# It waits longer if need be, until the steps have cost this many times as much as measuring the point.
POINT_SPACING = 10

# Step sizes.

# The share of a line's mobility that a restart keeps.
MOBILITY_MEMORY = 0.5
# The least mobility, as a share of the mean. It lets a variable that has been at rest start to move again.
LEAST_MOBILITY = 0.03
# A restart moves the balance this far, in logarithms, towards its estimate. Stopping short damps the noise.
BALANCE_GAIN = 0.7
# The balance is also multiplied by this power of the ratio of primal error to dual error. The final check
# needs both to be small, and longer dual steps enforce the rows sooner.
TILT = 0.15
# That ratio counts only up to this, as either error may be exactly zero.
LARGEST_ERROR_RATIO = 100.0
# Where only x or only y has moved, the steps of that one grow by this factor.
ONE_SIDED_GROWTH = 4.0
# A balance that is this far from the first guess, and would go further, is the sign of a model without an
# optimum. The step sizes then stop adapting, since the movement tends to a ray only under fixed ones.
BALANCE_RANGE = 1e6


class Measures(NamedTuple):
    """How good a point is, as in `contract.Point`."""

    objective: float
    bound: float
    primal_residual: float
    dual_residual: float
    gap: float


class Pdhg:
    """The state of the method on a linear model with entries, whose offset is ignored.

    `units` has what the final check divides each row's residual by, and each column's. `start` is x and y,
    which are zero by default; y must have the signs that the rows' bounds allow.
    """

    def __init__(
        self,
        model: Model,
        units: tuple[Floats, Floats],
        options: Options,
        start: tuple[Floats, Floats] | None = None,
    ) -> None:
        self._model, self._options = model, options
        x, y = start or (np.zeros(len(model.c)), np.zeros(len(model.row_lower)))
        self.rows = Lines.start(model.row_lower, model.row_upper, units[0], y.copy())
        self.columns = Lines.start(
            model.col_lower, model.col_upper, units[1], np.clip(x, model.col_lower, model.col_upper)
        )
        self.work = 0.0
        """All the counted work so far, roughly in nanoseconds."""
        self.steps = 0
        self.restart_is_due = False
        self.is_diverging = False
        """Whether the balance has left its range."""
        self._measure_work = costs.pdhg_measure_work(len(model.A.data), len(x) + len(y))
        self.measures = self._measure(0.0)
        self._sets = WorkingSets(model.A, self.rows, self.columns, options.thread_count)
        self._epoch, layout_work = self._sets.whole()
        self._epoch.begin(1.0)
        self.balance = self.first_balance = self._epoch.guess_balance()
        self.work += layout_work  # which, unlike a later layout, the first epoch need not repay
        self._begin_epoch(0.0)

    def advance(self, objective_size: float) -> Measures:
        """Take steps until a restart or a report is due, and measure the point.

        `objective_size` is what the tolerance on the gap is relative to.
        """
        if self.restart_is_due:
            self._adapt_step_sizes(objective_size)
            self._epoch, layout_work = self._sets.live(self._live_entries)
            self._begin_epoch(layout_work)
        epoch = self._epoch
        memory = SWING_MEMORY if epoch.steps == 1 else 1.0
        report_at = self.work + max(POINT_WORK, POINT_SPACING * self._measure_work)
        while not self.restart_is_due and self.work < report_at:
            self._options.check_time()
            steps = min(max(int(BLOCK_SHARE * self.steps), SHORTEST_BLOCK), LONGEST_BLOCK)
            error = self._take(min(steps, math.ceil(MOST_BLOCK_WORK / epoch.step_work)))
            is_done = (
                error <= SUFFICIENT_DECAY * self._anchor_error or epoch.steps >= LONGEST_EPOCH * self.steps
            )
            self.restart_is_due = (
                is_done and self.work >= self._earliest_restart and epoch.steps >= SHORTEST_BLOCK
            )
        epoch.rows.publish()
        epoch.columns.publish()
        self.measures = self._measure(memory)
        return self.measures

    def movement(self) -> tuple[Floats, Floats]:
        """The change of x and y since the anchor. It tends to a ray where the model has no optimum."""
        return self._epoch.columns.movement(), self._epoch.rows.movement()

    def _begin_epoch(self, layout_work: float) -> None:
        self._epoch.begin(self.balance)
        restart_work = layout_work + costs.PDHG_RESTART_STEPS * self._epoch.step_work + costs.PER_STEP
        self.work += restart_work
        self._earliest_restart = self.work + LEAST_EPOCH_WORK * (restart_work + self._measure_work)
        self._anchor_error, self.restart_is_due = self._take(1), False

    def _take(self, steps: int) -> float:
        self.work += steps * self._epoch.step_work + costs.PER_PDHG_CALL
        self.steps += steps
        return self._epoch.advance(steps)

    def _measure(self, swing_memory: float) -> Measures:
        model, activity = self._model, np.zeros(len(self.rows.value))
        objective, self._live_entries, rows, columns = measure(
            model.A, model.c, self.rows, self.columns, swing_memory, REACH, activity
        )
        self._row_sums, self._column_sums, bound = rows, columns, rows.bound + columns.bound
        self.work += self._measure_work
        # The residuals can move both objectives the same way, which the gap between them would not show.
        gap = max(abs(objective - bound), abs(rows.objective_shift), abs(columns.objective_shift))
        return Measures(objective, bound, rows.residual, columns.residual, gap)

    def _adapt_step_sizes(self, objective_size: float) -> None:
        rows, columns = self._epoch.rows, self._epoch.columns
        primal, dual = columns.mean_movement * self.balance, rows.mean_movement
        drift = self.balance / self.first_balance
        self.is_diverging = drift > BALANCE_RANGE if dual > primal else drift < 1.0 / BALANCE_RANGE
        if self.is_diverging:
            return
        if primal and dual:
            rows.update_mobility(MOBILITY_MEMORY, LEAST_MOBILITY)
            columns.update_mobility(MOBILITY_MEMORY, LEAST_MOBILITY)
            self.balance *= (dual / primal) ** BALANCE_GAIN * self._error_ratio(objective_size) ** TILT
        elif primal or dual:
            self.balance *= ONE_SIDED_GROWTH if dual else 1.0 / ONE_SIDED_GROWTH

    def _error_ratio(self, objective_size: float) -> float:
        """The error that x's infeasibility causes, over the rest of the error."""
        rows, columns = self._row_sums, self._column_sums
        slackness = self.measures.objective - self.measures.bound - rows.objective_shift
        primal = max(rows.residual / RESIDUAL_FACTOR, abs(rows.objective_shift) / objective_size)
        dual = max(abs(columns.objective_shift), abs(slackness)) / objective_size
        dual = max(columns.residual / RESIDUAL_FACTOR, dual, primal / LARGEST_ERROR_RATIO)
        return max(primal / dual, 1.0 / LARGEST_ERROR_RATIO) if dual else 1.0
