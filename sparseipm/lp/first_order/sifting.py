"""Sifting: each epoch runs on the rows and columns that the last one has not ruled out.

It leaves out the columns that their reduced costs hold firmly at a bound, and the rows that are firmly slack.
"Firmly" is measured against how far that reduced cost or slack has swung in recent epochs, so the rule needs
no scale. Each restart prices the whole model (`lines.measure`), so any line can return.

This is also how a run finishes, and why PDHG hands over to no other method. Three finishers were compared
from errors of 1e-2 to 1e-5 down to 1e-8, on transport, flow, covering, decision, denoising, stochastic and
classification problems, and on relaxations of integer programs with a costly factor:

- More PDHG on the working set was the best, or within a factor of two of it, on all of them. Once the set has
  settled the convergence is linear, and the last four digits mostly cost less than the first four.
- The barrier method on the working set, with pricing, needs two to six rounds unless the point is already
  nearly optimal, and its factor fills in much as the whole model's does. Where it beats more PDHG, the
  barrier method on the whole model is about as good.
- Crossover from 1e-4 wins only where the optimum is a nondegenerate vertex with a sparse LU. On degenerate
  problems it takes tens to hundreds of times as long as more PDHG.

A forecast of PDHG should not read too much into the largest residual. That can stay level for most of a run,
while a few lines are still moving, and then fall by six digits in a few epochs. The gap falls more evenly.
"""

import numpy as np

from sparseipm import costs
from sparseipm.arrays import Csc, Flags
from sparseipm.lp.first_order.epoch import Epoch
from sparseipm.lp.first_order.lines import Lines

# The share of a line's swing that a restart keeps.
SWING_MEMORY = 0.5
# A line is left out if its reduced cost, or its slack, exceeds this many times its swing.
REACH = 2.0
# The whole matrix is used unless the working set has at most this share of its entries. A smaller saving
# does not repay a new layout at each restart.
LARGEST_WORKING_SHARE = 0.6


class WorkingSets:
    """Lays out the working set of each epoch. The layout of the whole matrix is made once, and kept."""

    def __init__(self, A: Csc, rows: Lines, columns: Lines, threads: int) -> None:
        self._A, self._rows, self._columns, self._threads = A, rows, columns, threads
        self._whole: tuple[Epoch, float] | None = None

    def whole(self) -> tuple[Epoch, float]:
        """All rows and columns, and the work that it took to lay them out now."""
        if self._whole is not None:
            return self._whole[0], 0.0
        rows, columns = (np.ones_like(lines.is_live) for lines in (self._rows, self._columns))
        self._whole = self._lay_out(rows, columns, len(self._A.data))
        return self._whole

    def live(self, column_entries: int) -> tuple[Epoch, float]:
        """The same for the live lines, if that pays. The live columns have this many entries."""
        rows, columns = self._rows.is_live, self._columns.is_live
        share = column_entries / len(self._A.data) * np.count_nonzero(rows) / len(rows)
        return (
            self._lay_out(rows, columns, column_entries)
            if 0.0 < share <= LARGEST_WORKING_SHARE
            else self.whole()
        )

    def _lay_out(self, rows: Flags, columns: Flags, column_entries: int) -> tuple[Epoch, float]:
        epoch = Epoch(self._A, self._rows, self._columns, (rows, columns), self._threads)
        return epoch, costs.pdhg_layout_work(epoch.step_work, column_entries)
