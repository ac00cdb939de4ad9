"""What the runs of one solve share: the history, the limits, the best point, and the outcome of a run."""

import math
from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.monitor import Monitor
from sparseipm.nlp.form import Form, Point
from sparseipm.nlp.functions.problem import Problem, Values
from sparseipm.nlp.optimality import Assessment, Conditions, is_clearly_feasible
from sparseipm.nlp.unit import Unit
from sparseipm.options import Options
from sparseipm.result import Iteration, Status

# The default limit, as in Ipopt.
MAX_ITERATIONS = 3000
# A run has stalled after this many iterations that improve neither its error nor its objective.
PATIENCE = 100
# An error within this multiple of tol is nearly a success. Rounding is then the likely obstacle.
NEARLY = 100.0
# A run that has come so near has stalled after this many such iterations.
NEAR_PATIENCE = 25
# The error must fall to this share to count as an improvement.
ERROR_GAIN = 0.9
# The objective must fall by this share to count as an improvement. Less may be rounding.
OBJECTIVE_GAIN = 1e-12

Observer = Callable[[Iteration, Values], bool]


class Ending(Enum):
    """Why a run ended without a status."""

    STALLED = auto()
    """No step was found, or the steps no longer gained."""
    BLOCKED = auto()
    """The constraints were in the way: their violation did not fall, or their multipliers diverged."""
    DIVERGED = auto()
    """The iterates ran off without showing that the problem is unbounded."""
    RESTART = auto()
    """The barrier method should start again from here, with new scales."""


class Outcome(NamedTuple):
    """How a run ended, and where. A `Status` ends the solve, and `Record.best` is then its point."""

    ending: Status | Ending
    values: Values


class Record:
    """Judges and logs each iterate. `best` is the answer, or the point nearest to one."""

    def __init__(self, problem: Problem, options: Options, observer: Observer) -> None:
        self.monitor = Monitor(options, MAX_ITERATIONS)
        self.problem, self.tol = problem, options.tol
        self._observer, self._keep_iterates = observer, options.keep_iterates
        self.unit = Unit(problem)
        self._conditions = Conditions(problem, self.unit)
        self.best = self._conditions.assess(problem.start, np.zeros(problem.m), np.zeros(problem.n))
        self.latest = self.best
        self.ever_feasible = False
        """Not counting points so large that rounding hides their violation."""

    @property
    def succeeded(self) -> bool:
        return self.best.error <= self.tol

    @property
    def nearly_succeeded(self) -> bool:
        return self.best.error <= NEARLY * self.tol

    def add(self, form: Form, point: Point) -> Status | None:
        """Take an iterate. Returns the limit that it reached, if any."""
        self.unit.observe(point.values)
        now = self._assess(point.values, *form.multipliers(point))
        if not self.ever_feasible and now.is_feasible(self.tol):
            self.ever_feasible = form.restoring or is_clearly_feasible(self.problem, now.values, self.tol)
        if self.monitor.history and math.isnan(point.step):
            return None  # a new run's start is no step
        return self.report(now, point.mu / (form.objective_scale or 1.0), point.step)

    def report(self, now: Assessment, mu: float, step: float) -> Status | None:
        """Add a row to the history, and show it to the user."""
        record = Iteration(
            number=len(self.monitor.history),
            objective=now.values.f,
            bound=math.nan,
            primal_residual=now.primal,
            dual_residual=now.dual,
            mu=mu or math.nan,
            step=step,
            seconds=self.monitor.seconds,
            x=now.values.x.copy() if self._keep_iterates else None,
        )
        stop = self.monitor.record(record)
        return Status.INTERRUPTED if self._observer(record, now.values) else stop

    def allow_for_noise(self) -> None:
        """Measure the gradient's noise at the latest point, and judge that point again."""
        self._conditions.measure_noise(self.latest)
        self._assess(*self.latest[:3])

    def _assess(self, values: Values, y: Floats, z: Floats) -> Assessment:
        self.latest = self._conditions.assess(values, y, z)
        if self._rank(self.latest) <= self._rank(self.best):
            self.best = self.latest
        return self.latest

    def _rank(self, point: Assessment) -> tuple[int, float]:
        """Successes come first, then near ones, then feasible points by objective, then the rest."""
        if point.error <= self.tol:
            return 0, point.strict_error
        if not point.is_feasible(self.tol):
            return 3, point.primal
        return (1, point.error) if point.error <= NEARLY * self.tol else (2, point.values.f)


class Progress:
    """Notices when neither an error nor the objective has improved for long."""

    def __init__(self, tol: float) -> None:
        self._near = NEARLY * tol
        self._error = self._objective = math.inf
        self._idle = 0

    def stalled(self, error: float, objective: float) -> bool:
        self._idle += 1
        if error < ERROR_GAIN * self._error:
            self._error, self._objective, self._idle = error, objective, 0
        elif objective < self._objective - OBJECTIVE_GAIN * abs(objective):
            self._objective, self._idle = objective, 0
        return self._idle >= (NEAR_PATIENCE if self._error <= self._near else PATIENCE)
