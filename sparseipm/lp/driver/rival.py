"""`method="auto"`: where the factor makes the primal-dual method dear, the simplex method gets a turn first.

The barrier's work can be predicted from its factor, but the simplex method's cannot: it may be a hundredth of
that, or a hundred times. So each time that the analysis predicts more work, the simplex method goes on until
it has had a fixed share of the prediction. If it has not finished by the last, the barrier runs, and only
that share was lost. All of this is in counted work, so a solve is repeatable.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from sparseipm.errors import TooLargeError
from sparseipm.lp.contract import Iterate
from sparseipm.lp.driver.run import run
from sparseipm.lp.driver.task import Stage, Task
from sparseipm.lp.verdict.outcome import Outcome

if TYPE_CHECKING:
    from sparseipm.lp.driver.pivoting import Turns

# The steps that a solve is predicted to take, and the simplex method's share of their work.
STEPS, SHARE = 15, 0.2
# The simplex method gets no turn where the prediction is below this many nanoseconds, or below the second
# number for each entry, row and column. Where a factor is that light, it seldom wins within its share.
LEAST_WORK, LEAST_WORK_PER_ENTRY = 2e7, 2000.0


class _Overtaken(Exception):
    """Unwinds the barrier's run, once the simplex method has ended the solve."""


def run_with_rival(task: Task, known: Outcome, iterate: Iterate, stage: Stage) -> Outcome:
    """Follow the method, unless the simplex method overtakes it, or its factor does not fit."""
    context = task.job.context
    context.may_iterate = context.options.linear_solver == "auto"
    try:
        return _Rival(task, known, stage).beside(partial(run, task, iterate=iterate, stage=stage), known)
    finally:
        context.may_iterate = False


class _Rival:
    def __init__(self, task: Task, known: Outcome, stage: Stage) -> None:
        self._task, self._reduction, self.found = task, stage.reduction, known
        self._turns: Turns | None = None
        model = stage.reduction.model
        entries = len(model.A.data) + len(model.c) + len(model.row_lower)
        self._least_work = max(LEAST_WORK, LEAST_WORK_PER_ENTRY * entries)

    def beside(self, follow: Callable[[Outcome], Outcome], known: Outcome) -> Outcome:
        """Follow the barrier's run, with turns. That holds too if it is put aside and then resumed."""
        task, listeners = self._task, self._task.job.context.options.listeners
        listeners.append(self.foresee)
        self.found = known
        try:
            return follow(known)
        except _Overtaken:
            return self.found
        except TooLargeError as error:
            task.job.monitor.note(f"Taking the simplex method, as {error}.")
            if not self.advance(math.inf):
                raise
            return self.found
        finally:
            listeners.pop()
            if task.paused is not None:
                task.paused = partial(self.beside, task.paused)

    def foresee(self, setup: float, step: float) -> None:
        work = setup + STEPS * step
        if work >= self._least_work and self.advance(SHARE * work):
            raise _Overtaken

    def advance(self, work: float) -> bool:
        """Go on until this much work has been done in all. Returns whether that ended the solve."""
        if self._turns is None:
            from sparseipm.lp.driver.pivoting import Turns  # most solves never load its kernels

            self._task.job.monitor.note("The factor is dear, so the simplex method gets a turn first.")
            self._turns = Turns(self._task, self._reduction)
        self.found = self._turns.advance(self.found, work)
        return not self.found.stalled
