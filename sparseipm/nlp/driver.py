"""Runs a method to its end: the records, the limits, the search for feasibility, and the verdict."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from sparseipm.monitor import Monitor
from sparseipm.nlp.algebra import largest
from sparseipm.nlp.barrier import Method
from sparseipm.nlp.form import Form, Point
from sparseipm.nlp.optimality import Assessment, assess, is_clearly_feasible
from sparseipm.nlp.problem import START_PUSH, Problem, Values
from sparseipm.result import Iteration, Status

MAX_ITERATIONS = 3000
# The iterates diverge once x passes this, which is beyond any finite bound; or once f has fallen by the
# second number times its first size, not far from where its squares overflow.
DIVERGED, FALLEN = 1e20, 1e100
# After the first success, so many iterations without halving `Assessment.aim` end the attempt to reach it.
POLISHING = 5
# An infeasible run is jammed when so many steps together advance by less than this.
JAM_STEPS, JAM_LENGTH = 10, 0.02
# A run has stalled after so many iterations that improve neither the error nor the objective.
PATIENCE = 100
# A gain smaller than these shares, of the error and of the objective, is none.
ERROR_GAIN, OBJECTIVE_GAIN = 0.9, 1e-12
# So many runs in a row may end without gain.
RESTARTS = 3
# The search for feasibility hands back at this share of the violation that it started from.
RESTORED = 0.1
# The violation is stationary where its slope, over the size of x, and the duality gap are this share of it.
STATIONARY = 1e-6
# That may be a saddle. So the search starts again from points moved by these shares of x's size,
# along one random direction.
SHAKES = (1e-2, 0.3, -1.0, 1.0)


class Driver:
    """`best` is the answer, or the point nearest to one."""

    def __init__(
        self, problem: Problem, method: Method, observer: Callable[[Iteration, Values], bool]
    ) -> None:
        self.monitor = Monitor(method.options, MAX_ITERATIONS)
        self._problem, self._method, self._observer, self._tol = problem, method, observer, method.options.tol
        self.best = self._latest = assess(problem, problem.start, np.zeros(problem.m), np.zeros(problem.n))
        self._ever_feasible = False
        """Not counting points that have run off so far that rounding hides their violation."""

    def run(self) -> Status:
        status = self._iterate()
        return Status.OPTIMAL if self.best.error <= self._tol and status != Status.INTERRUPTED else status

    def _iterate(self) -> Status:
        values, fruitless = self._problem.start, 0
        if self._problem.box.fixed.all():
            self._report(self.best, math.nan, math.nan)
            return Status.INFEASIBLE  # unless it is optimal
        while fruitless < RESTARTS:
            before = self.best
            if status := self._optimise(values):
                return status
            values = self._latest.values
            if diverged := self._diverged(values):
                values = self._problem.start
            if diverged or not self._latest.is_feasible(self._tol):
                restored = self._restore(values, 0.0 if diverged else RESTORED)
                if isinstance(restored, Status):
                    return restored
                values = restored
            fruitless = 0 if self.best.error < ERROR_GAIN * before.error else fruitless + 1
        return Status.NUMERICAL_ERROR

    def _optimise(self, values: Values) -> Status | None:
        """Iterate from x, to a verdict or until progress ends."""
        form, tol = Form(self._problem, values), self._tol
        progress, steps = _Progress(), deque([1.0], maxlen=JAM_STEPS)
        aim, polished = math.inf, 0
        for point in self._method.iterates(form, form.start(values)):
            stop = self._record(form, point)
            now = self._latest
            if now.aim <= tol:
                self.best = now
                return Status.OPTIMAL
            if self._diverged(now.values) and now.is_feasible(tol) and self._ever_feasible:
                self.best = now
                return Status.UNBOUNDED
            if stop:
                return stop
            if self.best.error <= tol:
                aim, polished = (now.aim, 0) if now.aim < 0.5 * aim else (aim, polished + 1)
                if polished >= POLISHING:
                    break
            steps.append(point.advance)
            jammed = sum(steps) < JAM_LENGTH and not now.is_feasible(tol)
            if jammed or self._diverged(now.values) or progress.stalled(now.aim, point.f):
                break
        return Status.OPTIMAL if self.best.error <= tol else None

    def _restore(self, values: Values, share: float) -> Values | Status:
        """A point with that share of the violation, or the reason that there is none."""
        self.monitor.note("looking for a feasible point")
        form = Form(self._problem, values, elastic=True)
        violation = form.violation(values)
        goal, push = share * violation, min(START_PUSH, violation)
        stationary: Assessment | None = None
        for shake in (0.0, *SHAKES):
            moved = self._shaken(values, shake, push)
            if moved is None or self._is_restored(form, moved, goal):
                if moved:
                    self._ever_feasible |= not form.violation(moved)
                    return moved
                continue
            progress = _Progress()
            for point in self._method.iterates(form, form.start(moved, push)):
                if stop := self._record(form, point):
                    return stop
                values = point.values
                if self._is_restored(form, values, goal):
                    return values
                error = _stationarity(form, point)
                if error <= STATIONARY or progress.stalled(error, point.f):
                    break
            if error <= math.sqrt(STATIONARY) and (
                stationary is None or form.violation(values) < form.violation(stationary.values)
            ):
                stationary = self._latest
        if stationary is None or self._ever_feasible:
            return values if form.violation(values) < violation else self.best.values
        self.best = stationary
        return Status.INFEASIBLE

    def _is_restored(self, form: Form, values: Values, goal: float) -> bool:
        feasible = values is self._latest.values and self._latest.is_feasible(self._tol)
        return feasible or form.violation(values) <= goal

    def _shaken(self, values: Values, share: float, push: float) -> Values | None:
        box = self._problem.box
        size = np.minimum(np.maximum(1.0, np.abs(values.x)), box.upper - box.lower)
        direction = np.random.default_rng(0).uniform(-0.5, 0.5, len(size))
        x = box.pushed(values.x + share * size * (direction + np.copysign(0.5, direction)), push)
        if np.array_equal(x, values.x):
            return values
        moved = self._problem.evaluate(x)
        if moved is None or self._problem.differentiate(moved):
            return None if share else values
        return moved

    def _diverged(self, values: Values) -> bool:
        start = self._problem.start
        if values.f < -FALLEN * max(1.0, start.f_size):
            return True
        return largest(values.x) > max(DIVERGED, 1e3 * largest(start.x)) and values.f < start.f

    def _record(self, form: Form, point: Point) -> Status | None:
        now = self._latest = assess(self._problem, point.values, *form.multipliers(point))
        if not self._ever_feasible and now.is_feasible(self._tol):
            self._ever_feasible = form.elastic or is_clearly_feasible(self._problem, now.values, self._tol)
        if self._rank(now) <= self._rank(self.best):
            self.best = now
        if self.monitor.history and math.isnan(point.step):
            return None  # a new run's start is no step
        return self._report(now, point.mu / (form.objective_scale or 1.0), point.step)

    def _rank(self, point: Assessment) -> tuple[int, float]:
        """Successes come first, then feasible points by objective, then the others by violation."""
        if point.error <= self._tol:
            return 0, point.aim
        return (1, point.values.f) if point.is_feasible(self._tol) else (2, point.primal)

    def _report(self, now: Assessment, mu: float, step: float) -> Status | None:
        record = Iteration(
            number=len(self.monitor.history),
            objective=now.values.f,
            bound=math.nan,
            primal_residual=now.primal,
            dual_residual=now.dual,
            mu=mu or math.nan,
            step=step,
            seconds=self.monitor.seconds,
            x=now.values.x.copy() if self._method.options.keep_iterates else None,
        )
        stop = self.monitor.record(record)
        return Status.INTERRUPTED if self._observer(record, now.values) else stop


class _Progress:
    """Notices when neither an error nor the objective has improved for long."""

    def __init__(self) -> None:
        self._error = self._objective = math.inf
        self._idle = 0

    def stalled(self, error: float, objective: float) -> bool:
        self._idle += 1
        if error < ERROR_GAIN * self._error:
            self._error, self._objective, self._idle = error, objective, 0
        elif objective < self._objective - OBJECTIVE_GAIN * abs(objective):
            self._objective, self._idle = objective, 0
        return self._idle >= PATIENCE


def _stationarity(form: Form, point: Point) -> float:
    """How much of the violation a move of x's own size could still remove, to first order."""
    slope = largest(form.dual_residual(point) * np.maximum(1.0, np.abs(point.v)))
    left = slope + float(point.gap @ point.z + np.abs(point.h).sum())
    return left / form.violation(point.values)
