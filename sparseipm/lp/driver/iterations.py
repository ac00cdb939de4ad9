"""A method that yields points, as a contender: the primal-dual method, PDHG and the classical methods."""

import math
from bisect import bisect
from collections.abc import Iterator, Sequence

from sparseipm.linalg.newton.planning import Forecast
from sparseipm.lp.context import Context
from sparseipm.lp.contract import Iterate, Method, Point
from sparseipm.lp.driver.contender import Contender, Report, Role, State
from sparseipm.lp.driver.methods import named
from sparseipm.lp.driver.task import Stage, Task
from sparseipm.lp.form.standard import StandardForm
from sparseipm.lp.target import Target, estimated_error, objective_size, target_of
from sparseipm.lp.verdict.candidate import Candidate, Farkas, Optimum, Ray
from sparseipm.lp.verdict.judge import Goal, is_huge
from sparseipm.lp.verdict.outcome import Doubt
from sparseipm.progress import showing_progress
from sparseipm.result import Iteration

# A solve is predicted to take this many interior-point iterations.
STEPS = 15
# However many iterations a solve has taken, it is predicted to need at least this many more.
LEAST_STEPS_LEFT = 3
# PDHG's progress is a weighted mean of the logarithms of its error and its gap, with this weight on the gap.
# The error alone is a poor guide: it can stay level for most of a run, and then fall by six digits at once.
GAP_WEIGHT = 0.3


def _lazily(iterate: Iterate, form: StandardForm, context: Context) -> Iterator[Point | Forecast]:
    """The method's set-up waits for its first turn."""
    yield from iterate(form, context)


class Iterations(Contender):
    """Each turn takes the method to its next point. Only a point that looks optimal is offered."""

    def __init__(self, task: Task, stage: Stage, method: Method, role: Role = Role.LEADS) -> None:
        super().__init__(task, method, role)
        job, form = task.job, stage.form
        assert form is not None and method.iterate is not None
        self.stage, self._form = stage, form
        context = self.context = task.context()
        context.target = target_of(form, task.tol, task.judge.goal, task.model.offset)
        context.has_finisher = method.hands_over and (task.model.is_quadratic or job.crossover is not False)
        self._points = _lazily(method.iterate, form, context)
        self._number = self._first_number = len(job.monitor.history) if self.is_counted else 0
        self._best: Point | None = None
        self.least_error = math.inf
        """Of its best point, by the method's own estimate and on the scale of the tolerance."""
        self._setup = 0.0

    def advance(self, budget: float) -> Report:
        context, job = self.context, self.task.job
        self.work, self._setup, started = self.work + self._setup, 0.0, job.monitor.seconds
        context.budget, context.most_steps = budget, 1 if job.is_watched else job.monitor.records_left
        if job.options.verbose and self._best is None:
            with showing_progress("Ordering"):
                point = next(self._points, None)
        else:
            point = next(self._points, None)
        if point is None:
            return self._stall()
        if isinstance(point, Forecast):
            self._setup, self.forecast = point.step, point.step + STEPS * point.iteration
            return Report()
        self.work += context.step_work
        records, error = self._records(point, started), self._error(point, context.target)
        candidates = self._rays(point) if point.farkas or point.rays else []
        if error <= self.task.tol:
            candidates.insert(0, self._offer(point))
        if error <= self.least_error:
            self._best, self.least_error = Point(point.x.copy(), point.y.copy(), *point[2:7]), error
        self.forecast = self._work_left(point, context.step_work / len(records))
        if point.is_slow:
            self.state = State.SLOW
        return Report(candidates, records)

    def best(self) -> Sequence[Candidate]:
        return () if self._best is None else (self._offer(self._best)._replace(claimed=False),)

    def _work_left(self, point: Point, step_work: float) -> float:
        return max(STEPS - (self._number - self._first_number), LEAST_STEPS_LEFT) * step_work

    def _stall(self) -> Report:
        """Offer the best point, and have the closest rays refined."""
        self.state, self._points = State.STALLED, iter(())
        return Report([*self.salvage(), Farkas(None, thorough=True), Ray(None, thorough=True)])

    def salvage(self) -> list[Candidate]:
        """The best point, held to no more than `optimal` promises.

        During the run the gap is held to `objective_size`, which can ask for more digits than that.
        """
        if (point := self._best) is None:
            return []
        target, tol = self.context.target, self.task.tol
        target = target._replace(offsets=(target.offsets[0],) * 2, least_size=1.0 / self._form.unit)
        return [self._offer(point)._replace(claimed=self._error(point, target) <= tol)]

    @staticmethod
    def _error(point: Point, target: Target) -> float:
        return estimated_error(target, point.objective, point.primal_residual, point.dual_residual, point.gap)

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

    def _records(self, point: Point, started: float) -> list[Iteration]:
        """A kernel reads no clock, so the steps of a batch share its time evenly."""
        form, job, rows = self._form, self.task.job, point.batch or (point[2:10],)
        unit, offset, first = job.sense * form.unit, job.sense * form.offset, self._number
        bound_offset = offset if self.task.judge.goal is Goal.OPTIMUM else math.nan
        x = self.stage.restored(point.x, point.y)[0] if job.options.keep_iterates else None
        seconds, calls = (job.monitor.seconds - started) / len(rows), point.oracle_calls
        self._number += len(rows)
        return [
            Iteration(
                first + k,
                unit * objective + offset,
                unit * bound + bound_offset,
                primal,
                dual,
                form.unit * mu,
                potential,
                step,
                started + (k + 1) * seconds,
                x,
                calls,
            )
            for k, (objective, bound, primal, dual, _, mu, potential, step) in enumerate(rows)
        ]


class FirstOrder(Iterations):
    """PDHG as a competitor. Its forecast extends its rate of progress over the second half of its work."""

    title, step_name = "PDHG", "Points of PDHG"

    def __init__(self, task: Task, stage: Stage) -> None:
        super().__init__(task, stage, named("pdhg"), Role.COMPETES)
        self._least_gap = math.inf
        self._progress: list[tuple[float, float]] = []
        """The work at each point, and the digits that were then left to gain."""

    def _work_left(self, point: Point, step_work: float) -> float:
        self._least_gap = min(
            self._least_gap, point.gap / objective_size(self.context.target, point.objective)
        )
        error, gap = (
            math.log10(max(min(v, 10.0) / self.task.tol, 1.0)) for v in (self.least_error, self._least_gap)
        )
        digits = (1.0 - GAP_WEIGHT) * error + GAP_WEIGHT * gap
        self._progress.append((self.work, digits))
        if not (half := bisect(self._progress, (0.5 * self.work, math.inf))):
            return 0.0
        work, before = self._progress[half - 1]
        return digits * (self.work - work) / (before - digits) if before > digits else math.inf
