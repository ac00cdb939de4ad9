"""A method that yields points, as a contender: the primal-dual method, PDHG and the classical methods."""

import math
from collections.abc import Sequence

from sparseipm.kernels.vectors import largest
from sparseipm.linalg.newton.planning import Forecast
from sparseipm.lp.context import Context
from sparseipm.lp.contract import Method, Point
from sparseipm.lp.driver.contender import Contender, Report, Role, State
from sparseipm.lp.driver.task import Stage, Task
from sparseipm.lp.verdict.candidate import Candidate, Farkas, Optimum, Ray
from sparseipm.lp.verdict.judge import Goal, is_huge
from sparseipm.lp.verdict.optimality import RESIDUAL_FACTOR
from sparseipm.lp.verdict.outcome import Doubt
from sparseipm.progress import showing_progress
from sparseipm.result import Iteration

# The method's own estimate of the objective's error must be within this share of the tolerance.
GAP_SHARE = 0.8
# Rounding keeps a method's residuals above this share of the largest right-hand side, or cost.
RESIDUAL_FLOOR = 1e-14
# A solve is predicted to take this many interior-point iterations.
STEPS = 15
# However many it has taken, it is predicted to need this many more.
LEAST_STEPS_LEFT = 3
NEAR_OPTIMUM, SLOW_STEPS, RUN_AHEAD, INACCURATE_STEPS = 1e-3, 3, 1e4, 3


class Iterations(Contender):
    """Each turn takes the method to its next point. Only a point that looks optimal is offered."""

    def __init__(self, task: Task, stage: Stage, method: Method, role: Role = Role.LEADS) -> None:
        super().__init__(task, method, role)
        job, form = task.job, stage.form
        assert form is not None and method.iterate is not None
        self.stage, self._form = stage, form
        self.context = Context(job.options, job.monitor.note, job.linear_solvers)
        self._points = method.iterate(form, self.context)
        self._floors = RESIDUAL_FLOOR * largest(form.b), RESIDUAL_FLOOR * largest(form.c)
        self._number = self._first_number = len(job.monitor.history) if self.is_counted else 0
        self._best: Point | None = None
        self.least_error = math.inf
        """Of its best point, by the method's own estimate and on the scale of the tolerance."""
        self._setup = 0.0
        self._hands_over = method.hands_over and job.crossover is not False and not task.model.is_quadratic
        self._inaccurate, self._last_error, self._halved = 0, math.inf, (math.inf, math.inf, 0)

    def advance(self, budget: float) -> Report:
        self.work, self._setup = self.work + self._setup, 0.0
        with showing_progress("Ordering", self.context.options.verbose and self._best is None):
            point = next(self._points, None)
        if point is None:
            return self._stall()
        if isinstance(point, Forecast):
            self._setup, self.forecast = point.step, point.step + STEPS * point.iteration
            return Report()
        self.work += self.context.step_work
        records = [self._record(point)]
        # What presolve and fixed columns moved into the offset is part of the user's cᵀx.
        size = self._form.objective_size(point.objective, self._form.offset - self.task.model.offset)
        error = self._error(point, size)
        candidates = self._rays(point) if point.farkas or point.rays else []
        if error <= self.task.tol:
            candidates.insert(0, self._offer(point))
        if error <= self.least_error:
            self._best, self.least_error = Point(point.x.copy(), point.y.copy(), *point[2:]), error
        self.forecast = self._work_left()
        if self._hands_over and self._gives_way(max(error, self.task.tol), point, size):
            candidates += self._stall().candidates
        elif self.state is State.SLOW:
            candidates += self._salvage()
        return Report(candidates, records)

    def best(self) -> Sequence[Candidate]:
        return () if self._best is None else (self._offer(self._best)._replace(claimed=False),)

    def _work_left(self) -> float:
        return max(STEPS - (self._number - self._first_number), LEAST_STEPS_LEFT) * self.context.step_work

    def _gives_way(self, error: float, point: Point, size: float) -> bool:
        mu, self._inaccurate = point.mu, self._inaccurate + point.inaccurate
        pairs = len(self._form.lower) + len(self._form.upper)
        ahead = error > 0.1 * self._last_error and (
            mu * pairs / size <= min(self.task.tol, error / RUN_AHEAD)
        )
        record, mu_then, steps = self._halved
        self._last_error = error
        self._halved = (error, mu, 0) if error < 0.5 * record else (record, mu_then, steps + 1)
        slow = self._halved[2] >= SLOW_STEPS and record <= NEAR_OPTIMUM
        if slow or ahead or self._inaccurate >= INACCURATE_STEPS:
            self.state = State.SLOW
        return slow and mu * RUN_AHEAD < mu_then

    def _stall(self) -> Report:
        """Offer the best point, and have the closest rays refined."""
        self.state, self._points = State.STALLED, iter(())
        return Report([*self._salvage(), Farkas(None, thorough=True), Ray(None, thorough=True)])

    def _salvage(self) -> list[Candidate]:
        """The best point, held to no more than `optimal` promises.

        During the run the gap is held to `objective_size`, which can ask for more digits than that.
        """
        if (point := self._best) is None:
            return []
        form, tol = self._form, self.task.tol
        size = max(abs(point.objective + form.offset / form.unit), 1.0 / form.unit)
        candidates: list[Candidate] = [self._offer(point)._replace(claimed=self._error(point, size) <= tol)]
        # Where the columns' bounds alone prove the optimum, large multipliers add nothing but their rounding.
        if point.primal_residual - self._floors[0] <= tol and form.bounded_by_columns():
            candidates.append(self._offer(point._replace(y=0.0 * point.y)))
        return candidates

    def _error(self, point: Point, size: float) -> float:
        """The method's own estimate of what is left to do, on the scale of the tolerance."""
        primal, dual = point.primal_residual - self._floors[0], point.dual_residual - self._floors[1]
        if (goal := self.task.judge.goal) is not Goal.OPTIMUM:
            return max(primal if goal is Goal.FEASIBLE_X else dual, 0.0)
        return max(primal / RESIDUAL_FACTOR, dual / RESIDUAL_FACTOR, point.gap / (GAP_SHARE * size))

    def _offer(self, point: Point) -> Optimum:
        doubt = Doubt.UNSETTLED if self._first_number else Doubt.NONE
        return Optimum(*self.stage.restored(point.x, point.y), True, point.x, doubt)

    def _rays(self, point: Point) -> list[Candidate]:
        form, reduction = self._form, self.stage.reduction
        is_near = point.rays and point.primal_residual <= self.task.tol and not is_huge(point.x)
        start = self.stage.restored(point.x, point.y)[0] if is_near else None
        return [
            *(Farkas(reduction.restore_farkas(form.dual_of_model(y))) for y in point.farkas),
            *(
                Ray(reduction.restore_ray(form.primal_of_model(d, ray=True)), False, start)
                for d in point.rays
            ),
        ]

    def _record(self, point: Point) -> Iteration:
        form, job = self._form, self.task.job
        bound = point.bound if self.task.judge.goal is Goal.OPTIMUM else math.nan
        self._number += 1
        return Iteration(
            self._number - 1,
            job.sense * (form.unit * point.objective + form.offset),
            job.sense * (form.unit * bound + form.offset),
            point.primal_residual,
            point.dual_residual,
            form.unit * point.mu,
            point.potential,
            point.step,
            job.monitor.seconds,
            self.stage.restored(point.x, point.y)[0] if job.options.keep_iterates else None,
            point.oracle_calls,
        )
