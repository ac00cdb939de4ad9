"""The steps between two restarts: Halpern's iteration with reflection, on a working set of rows and columns.

One step of PDHG maps z = (x, y) to z⁺. Halpern's iteration reflects z through z⁺, and pulls the result
towards the anchor z₀ by a share that fades with the number k of steps in the epoch:

    x⁺ = clip(x − τ(c − Aᵀy), bounds)
    y⁺ = the point nearest to zero in y + σ([row_lower, row_upper] − A(2x⁺ − x))
    z ← (2z⁺ − z)·(k + 1)/(k + 2) + z₀/(k + 2)

The epoch computes z − z₀, from the residuals at z₀. It need gain only a digit, so single precision is enough,
as in iterative refinement. That halves the traffic to memory, which is what limits a large problem.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from sparseipm import costs
from sparseipm.arrays import Csc, Flags, Floats
from sparseipm.lp.first_order.lanes import LANES, aligned_zeros
from sparseipm.lp.first_order.layout import Slices, lay_out
from sparseipm.lp.first_order.lines import Lines, add_result, set_anchor, update_mobility
from sparseipm.lp.first_order.steps import COUNTERS, Vectors, set_step_sizes, take_steps

# Each thread needs this much work per step, in nanoseconds, to repay the two waits for the other threads.
WORK_PER_THREAD = 2.5e4


class Side:
    """The rows of the working set, or its columns."""

    def __init__(self, lines: Lines, slices: Slices, *, are_rows: bool) -> None:
        self._lines, self.slices, self._are_rows = lines, slices, are_rows
        size = LANES * len(slices.single)
        block = aligned_zeros(6 * size + LANES * (len(slices.chunks) - 1))
        self.vectors = Vectors(*block[: 6 * size].reshape(6, size), block[6 * size :])  # type: ignore[call-arg]
        self._anchor = np.empty(len(slices.members))
        self.mean_movement = 0.0
        """Of the values since the anchor, over all of the model's lines."""

    def set_anchor(self) -> None:
        set_anchor(self._lines, self.slices, self._are_rows, self._anchor, self.vectors)

    def publish(self) -> None:
        """Write the epoch's point into the model's lines."""
        total = add_result(self.vectors, self.slices, self._are_rows, self._anchor, self._lines)
        self.mean_movement = total / len(self._lines.value)

    def movement(self) -> Floats:
        """The change of the values since the anchor."""
        change = np.zeros(len(self._lines.value))
        change[self.slices.members] = self.vectors.result[self.slices.place]
        return change

    def update_mobility(self, memory: float, floor: float) -> None:
        update_mobility(
            self.vectors.result, self.slices, memory, 1.0 / self.mean_movement, floor, self._lines
        )


class Epoch:
    """A working set, laid out for steps. It serves for one epoch after each call of `begin`."""

    def __init__(self, A: Csc, rows: Lines, columns: Lines, kept: tuple[Flags, Flags], threads: int) -> None:
        by_rows, by_columns = lay_out(A, *kept)
        self.rows, self.columns = (
            Side(rows, by_rows, are_rows=True),
            Side(columns, by_columns, are_rows=False),
        )
        entries, lines = len(by_rows.data) + len(by_columns.data), len(by_rows.place) + len(by_columns.place)
        self.step_work = costs.pdhg_step_work(entries, lines)
        self._threads = max(1, min(threads, int(self.step_work / WORK_PER_THREAD)))
        self.steps = 0

    def begin(self, balance: float) -> None:
        """Anchor at the lines' values. `balance` multiplies σ and divides τ, like PDLP's primal weight."""
        self.rows.set_anchor()
        self.columns.set_anchor()
        rows, columns = self.rows.vectors, self.columns.vectors
        set_step_sizes(self.rows.slices, rows.iterate, columns.iterate, balance, rows.step_size)
        set_step_sizes(self.columns.slices, columns.iterate, rows.iterate, 1.0 / balance, columns.step_size)
        rows.iterate.fill(0.0)
        self.steps = 0

    def guess_balance(self) -> float:
        """After `begin(1.0)`. It takes y to move by the reduced costs, and x by the rows' violations."""
        rows, columns = self.rows.vectors, self.columns.vectors
        primal = (np.square(np.clip(0.0, rows.lower, rows.upper), dtype=np.float64) * rows.step_size).sum()
        dual = (np.square(columns.target, dtype=np.float64) * columns.step_size).sum()
        return math.sqrt(dual / primal) if 0.0 < primal < math.inf and 0.0 < dual < math.inf else 1.0

    def advance(self, steps: int) -> float:
        """Take the steps, and return the fixed-point error ‖z⁺ − z‖ of the last, weighted by 1/τ and 1/σ."""
        rows, columns, counters = self.rows.vectors, self.columns.vectors, np.zeros(COUNTERS, np.int64)
        first, self.steps = self.steps, self.steps + steps
        work = partial(
            take_steps, self.rows.slices, self.columns.slices, rows, columns, first, self.steps, counters
        )
        if self._threads == 1:
            work()
        else:
            with ThreadPoolExecutor(self._threads - 1) as pool:
                for _ in range(self._threads - 1):
                    pool.submit(work)
                work()
        return math.sqrt(rows.errors.sum() + columns.errors.sum())
