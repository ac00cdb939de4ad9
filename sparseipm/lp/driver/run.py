"""One run of a method: recording its points, having the promising ones checked, and stopping."""

import math

import numpy as np

from sparseipm.errors import OutOfTime
from sparseipm.kernels.sparse import multiply
from sparseipm.kernels.vectors import largest
from sparseipm.lp.contract import Iterate, Point
from sparseipm.lp.driver.task import Stage, Task
from sparseipm.lp.form.reduction import Reduction
from sparseipm.lp.form.standard import StandardForm
from sparseipm.lp.verdict.judge import Goal, Judge, is_huge
from sparseipm.lp.verdict.optimality import RESIDUAL_FACTOR, assess, within_bounds
from sparseipm.lp.verdict.outcome import Doubt, Outcome
from sparseipm.result import Iteration, Status

# The method's own estimate of the objective's error must be within this share of the tolerance.
GAP_SHARE = 0.8
# Rounding keeps a method's residuals above this share of the largest right-hand side, or cost.
RESIDUAL_FLOOR = 1e-14
# An optimum whose residuals are above this share of the tolerance may have missed a thin feasible set by that
# much, far from its optimum. Most runs end well below it.
SETTLED = 0.01
# Where crossover can take over, a run is put aside once its error is below NEAR_OPTIMUM and has not halved in
# SLOW_STEPS steps. It is given up if by then μ has fallen RUN_AHEAD times, as more steps would be waste.
# It is put aside at once if complementarity is within the tolerance, and RUN_AHEAD times below an error that
# did not fall tenfold.
NEAR_OPTIMUM, SLOW_STEPS, RUN_AHEAD = 1e-3, 3, 1e4
# It is also put aside after this many steps whose solves were inaccurate, since the LU of a basis does not
# square the condition as the normal equations do. Between two pauses, the work grows by the second number.
INACCURATE_STEPS, PAUSE_GROWTH = 3, 3.0


def run(task: Task, known: Outcome, iterate: Iterate, stage: Stage) -> Outcome:
    """Follow a method to a verdict, a limit or a stall."""
    if stage.form is None:
        return _solve_without_entries(task.judge, known, stage.reduction)
    if not 0.0 < stage.form.unit < math.inf:  # the objective is beyond the range of a float
        return known
    return _Run(task, stage, stage.form, iterate).follow(known)


class _Run:
    def __init__(self, task: Task, stage: Stage, form: StandardForm, iterate: Iterate) -> None:
        self._task, self._job, self._judge, self._stage, self._form = task, task.job, task.judge, stage, form
        self._floors = RESIDUAL_FLOOR * largest(form.b), RESIDUAL_FLOOR * largest(form.c)
        self._pairs = len(form.lower) + len(form.upper)
        self._points = iterate(form, task.job.context)
        self._restart = bool(task.job.monitor.history)
        self._hands_over = task.job.method.hands_over and task.may_cross_over
        self._next_pause, self._inaccurate = math.inf if self._restart else 0.0, 0
        self._last_error, self._halved = math.inf, (math.inf, math.inf, 0)
        """The latter is the error and μ when the error last halved, and the steps since."""

    def follow(self, known: Outcome) -> Outcome:
        form, judge, job = self._form, self._judge, self._job
        best: Point | None = None
        least_error, self._task.paused = math.inf, None
        # What presolve and fixed columns moved into the offset is part of the user's cᵀx.
        constant = form.offset - judge.model.offset
        try:
            for point in self._points:
                limit = job.monitor.record(self._record(point))
                job.work += job.context.step_work
                size = form.objective_size(point.objective, constant)
                error = self._error(point, size)
                if error <= judge.tol and not (known := self._check_point(known, point)).stalled:
                    return known
                if error <= least_error:
                    best, least_error = Point(point.x.copy(), point.y.copy(), *point[2:]), error
                if point.farkas or point.rays:
                    known = self._check_rays(known, point)
                if limit or not known.stalled:
                    known = known.ended(limit) if known.stalled else known
                    break
                if self._hands_over and self._gives_way(max(error, judge.tol), point, size):
                    break
        except OutOfTime:
            known = known.ended(Status.TIME_LIMIT)
        if not known.stalled:
            return known if best is None else self._keep(known, best)
        if best is not None:
            known = self._salvage(known, best)
        return judge.after_stall(known) if known.stalled and not self._task.paused else known

    def _gives_way(self, error: float, point: Point, size: float) -> bool:
        """Whether to stop for crossover. A run that is only slow can be resumed through the task."""
        mu, self._inaccurate = point.mu, self._inaccurate + point.inaccurate
        ahead = error > 0.1 * self._last_error and (
            mu * self._pairs / size <= min(self._judge.tol, error / RUN_AHEAD)
        )
        record, mu_then, steps = self._halved
        self._last_error = error
        self._halved = (error, mu, 0) if error < 0.5 * record else (record, mu_then, steps + 1)
        slow = self._halved[2] >= SLOW_STEPS and record <= NEAR_OPTIMUM
        if slow and mu * RUN_AHEAD < mu_then:
            return True
        if not (slow or ahead or self._inaccurate >= INACCURATE_STEPS):
            return False
        if self._job.work >= self._next_pause:
            self._next_pause, self._task.paused = PAUSE_GROWTH * self._job.work, self.follow
        return self._task.paused is not None

    def _salvage(self, known: Outcome, point: Point) -> Outcome:
        """After a stall, check the best point against no more than `optimal` promises.

        During the run the gap is held to `objective_size`, which can ask for more digits than that.
        """
        form, tol = self._form, self._judge.tol
        size = max(abs(point.objective + form.offset / form.unit), 1.0 / form.unit)
        known = (
            self._keep(known, point) if self._error(point, size) > tol else self._check_point(known, point)
        )
        # Where the columns' bounds alone prove the optimum, large multipliers add nothing but their rounding.
        if known.stalled and point.primal_residual - self._floors[0] <= tol and form.bounded_by_columns():
            return self._check_point(known, point._replace(y=0.0 * point.y))
        return known

    def _error(self, point: Point, size: float) -> float:
        """The method's own estimate of what is left to do, on the scale of the tolerance."""
        primal, dual = point.primal_residual - self._floors[0], point.dual_residual - self._floors[1]
        if (goal := self._judge.goal) is not Goal.OPTIMUM:
            return max(primal if goal is Goal.FEASIBLE_X else dual, 0.0)
        return max(primal / RESIDUAL_FACTOR, dual / RESIDUAL_FACTOR, point.gap / (GAP_SHARE * size))

    def _keep(self, known: Outcome, point: Point) -> Outcome:
        return self._judge.point(known, *self._stage.restored(point.x, point.y))[0]

    def _check_point(self, known: Outcome, point: Point) -> Outcome:
        known, optimal = self._judge.point(known, *self._stage.restored(point.x, point.y))
        if not optimal:
            return known
        assert known.best is not None
        residual = max(known.best.primal_residual, known.best.dual_residual)
        unsettled = self._restart or residual > SETTLED * self._judge.tol
        return self._judge.accept(known, point.x, point.y, Doubt.UNSETTLED if unsettled else Doubt.NONE)

    def _check_rays(self, known: Outcome, point: Point) -> Outcome:
        form, judge, reduction = self._form, self._judge, self._stage.reduction
        for y in point.farkas if judge.goal is not Goal.FEASIBLE_Y else ():
            known = judge.ray(known, Status.INFEASIBLE, reduction.restore_farkas(form.dual_of_model(y)))
            if not known.stalled:
                return known
        for direction in point.rays if judge.goal is not Goal.FEASIBLE_X else ():
            ray = reduction.restore_ray(form.primal_of_model(direction, ray=True))
            known = judge.ray(known, Status.UNBOUNDED, ray)
            if not known.stalled:
                if point.primal_residual <= judge.tol and not is_huge(point.x):
                    return known._replace(feasible=judge.feasible(*self._stage.restored(point.x, point.y)))
                return known
        return known

    def _record(self, point: Point) -> Iteration:
        form, job = self._form, self._job
        bound = point.bound if self._judge.goal is Goal.OPTIMUM else math.nan
        return Iteration(
            len(job.monitor.history),
            job.sense * (form.unit * point.objective + form.offset),
            job.sense * (form.unit * bound + form.offset),
            point.primal_residual,
            point.dual_residual,
            form.unit * point.mu,
            point.potential,
            point.step,
            job.monitor.seconds,
            self._stage.restored(point.x, point.y)[0] if job.context.options.keep_iterates else None,
            point.oracle_calls,
        )


def _solve_without_entries(judge: Judge, known: Outcome, reduction: Reduction) -> Outcome:
    """For a model in which no column that can move has an entry: each goes where its cost pushes it."""
    c, A, row_lower, row_upper, col_lower, col_upper = reduction.model[:6]
    rest = within_bounds(reduction.model, np.zeros(len(c)))
    x = np.where(c > 0.0, col_lower, np.where(c < 0.0, col_upper, rest))
    endless = np.isinf(x)
    x, y = np.where(endless, rest, x), np.zeros(len(row_lower))
    restored = reduction.restore(x, y)
    known, optimal = judge.point(known, *restored)
    if optimal and not endless.any():
        return known.optimal()
    if assess(judge.model, *restored).is_feasible(judge.tol):
        known = known._replace(feasible=judge.feasible(*restored))
        return judge.ray(known, Status.UNBOUNDED, reduction.restore_ray(-np.sign(c) * endless), thorough=True)
    activity = np.empty(len(y))
    multiply(A, x, activity)
    miss = np.minimum(np.maximum(activity, row_lower), row_upper) - activity
    return judge.ray(known, Status.INFEASIBLE, reduction.restore_farkas(miss), thorough=True)
