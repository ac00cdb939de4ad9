"""The active-set method for quadratic programs, as a contender."""

import numpy as np

from sparseipm import costs
from sparseipm.arrays import Floats
from sparseipm.linalg.newton.hessian import Hessian
from sparseipm.lp.driver.contender import Contender, Report, Role, State
from sparseipm.lp.driver.task import Stage, Task
from sparseipm.lp.primal_dual.active_set import ActiveSet, Scaling, improve, prepare
from sparseipm.lp.verdict.candidate import Optimum

# The first round aims at residuals of this share of the tolerance, and later ones at rounding.
FIRST_ACCURACY = 1e-4
# The method stalls after this many rounds that converged, but whose points failed the check.
ROUNDS = 4
# A round is accurate only relative to its change of the point, so a longer one is followed by another round.
LONGEST_ACCURATE_CHANGE = 1e3


class Polishing(Contender):
    """From a point of the task's model, on the Newton system of a stage that was not presolved."""

    def __init__(self, task: Task, stage: Stage, x: Floats, y: Floats, most_factorizations: int) -> None:
        super().__init__(task, task.job.method, Role.FINISHES)
        self._stage, self._x, self._y, self._left = stage, x, y, most_factorizations
        self._rounds, self._is_new = 0, True
        self._set: ActiveSet | None = None

    def advance(self, budget: float) -> Report:
        task, warm = self.task, self.task.job.warm
        if self._is_new:
            self._set = warm.active_set if task.is_original and warm.active_set else self._prepared()
            if task.is_original:
                warm.active_set = self._set
        if (state := self._set) is None:
            self.state = State.STALLED
            return Report()
        state.system.renew(state.system.A, len(self._y), task.job.options, state.system.hessian)
        state.system.used, state.factorizations = task.job.linear_solvers, 0
        x, y, (tail, scaled) = self._x.copy(), self._y.copy(), np.empty((2, len(self._x)))
        work, enough = state.system.iteration_work, 0.0 if self._rounds else FIRST_ACCURACY * task.tol
        most = min(self._left, 1 + int(budget / work))
        converged = improve(state, task.model, x, y, tail, scaled, self._is_new, enough, most)
        self._x, self._y, self._is_new = x, y, False
        self.work += work * state.factorizations + costs.PER_STEP
        self._rounds, self._left = self._rounds + converged, self._left - max(state.factorizations, 1)
        if self._rounds == ROUNDS or self._left <= 0:
            self.state = State.STALLED
        is_accurate = converged and state.length <= LONGEST_ACCURATE_CHANGE
        return Report((Optimum(x, y, scaled_x=scaled, tail=tail),) if is_accurate else ())

    def _prepared(self) -> ActiveSet | None:
        """None if there is nothing to factor."""
        if (form := self._stage.form) is None or not 0.0 < form.unit < np.inf:
            return None
        hessian = Hessian(form.Q, convex=True) if len(form.Q.data) else None
        system, state = self.task.context().analysed(form.A, len(form.b), hessian), ActiveSet()
        state.system, job = system, self.task.job
        if job.warm.system is None or not job.presolve:  # the interior-point method may need the same one
            job.warm.system = system
        state.owner = form  # the kernel stores only the addresses of its arrays
        prepare(state, Scaling(form.sources, form.col_scale, form.row_scale, form.unit), len(self._x))
        return state
