"""Following one run of the barrier loop: judging its iterates, and noticing when it has stopped gaining."""

import math
from collections import deque
from collections.abc import Iterator

from sparseipm.kernels.vectors import largest
from sparseipm.nlp.algebra import EPSILON
from sparseipm.nlp.form import Form, Point
from sparseipm.nlp.functions.problem import Values
from sparseipm.nlp.optimality import Assessment
from sparseipm.nlp.record import Ending, Outcome, Progress, Record
from sparseipm.result import Status

# The iterates diverge once x passes this, which is beyond any finite bound.
DIVERGED = 1e20
# They also diverge once f has fallen by this many times its first size. Soon after, its square overflows.
FALLEN = 1e100
# The number of steps over which a run is watched before it is said to have stopped gaining.
WATCHED_STEPS = 5
# Where x moves by less than this share of its size and the error does not fall, the gradient may be noisy.
NOISY_MOVE = 1e-6
# An infeasible run is blocked when the watched steps together remove less than this share of the violation.
LEAST_ADVANCE = 0.1
# Multipliers diverge once their terms in ∇L are this many times the objective's gradient. Much beyond that,
# rounding alone fails the test of success.
DIVERGENT_MULTIPLIERS = 1e8
# Terms of this many times the gradient are taken for divergence too, if the error has long stopped falling.
SUSPECT_MULTIPLIERS = 1e5
# The scales no longer suit a run whose error has long stopped falling, with a scaled variable of this size.
OUTGROWN = 1e6
# A penalty run has converged to an infeasible point once x moves by less than this share of its size, and
# could remove less than this share of the violation.
SETTLED = 0.1
# A penalty run has escaped once its violation has grown by this factor.
ESCAPED = 1e4


def follow(record: Record, form: Form, iterates: Iterator[Point]) -> Outcome:
    """Judge the iterates of one run, until one gives a status or the run stops gaining."""
    watch = _Watch(record, form)
    for point in iterates:
        limit = record.add(form, point)
        if status := _verdict(record) or limit:
            return Outcome(status, record.latest.values)
        if ending := watch.ending(point):
            break
    else:
        ending = Ending.STALLED
    now = record.latest
    if ending is Ending.STALLED and now.is_feasible(record.tol) and not record.succeeded:
        record.allow_for_noise()
    return Outcome(Status.OPTIMAL if record.succeeded else ending, now.values)


def _verdict(record: Record) -> Status | None:
    """The status that the latest iterate gives, if any. That iterate then becomes the answer."""
    now, tol = record.latest, record.tol
    if now.strict_error <= tol and now.error <= tol:
        status = Status.OPTIMAL
    elif record.ever_feasible and now.is_feasible(tol) and _diverged(record.problem.start, now.values):
        status = Status.UNBOUNDED
    else:
        return None
    record.best = now
    return status


def _diverged(start: Values, values: Values) -> bool:
    if values.f < -FALLEN * max(1.0, start.f_size):
        return True
    return values.f < start.f and (size := largest(values.x)) > DIVERGED and size > 1e3 * largest(start.x)


class _Watch:
    """Decides when a run should end without a status."""

    def __init__(self, record: Record, form: Form) -> None:
        self._record, self._form, self._progress = record, form, Progress(record.tol)
        self._advances = deque([1.0], maxlen=WATCHED_STEPS)
        self._error, self._succeeded = math.inf, record.succeeded
        self._idle = self._motionless = 0
        self._most_violation, self._last_error = 0.0, math.inf

    def ending(self, point: Point) -> Ending | None:
        """Take the iterate that the record has just judged."""
        record, now = self._record, self._record.latest
        if _diverged(record.problem.start, now.values):
            return Ending.DIVERGED
        if self._has_stalled(point, now):
            return Ending.STALLED
        feasible, slow = now.is_feasible(record.tol), self._idle >= 3 * WATCHED_STEPS
        if slow and feasible and largest(point.v[: self._form.n]) > OUTGROWN:
            return Ending.RESTART
        if self._form.elastic:
            return None if feasible else self._penalty_ending(point)
        self._advances.append(point.advance)
        blocked = sum(self._advances) < LEAST_ADVANCE and not feasible
        most = SUSPECT_MULTIPLIERS if slow else DIVERGENT_MULTIPLIERS
        return Ending.BLOCKED if blocked or now.cancellation > most else None

    def _has_stalled(self, point: Point, now: Assessment) -> bool:
        """After its first success a run goes on towards the strict error, while that keeps halving."""
        record, move = self._record, self._record.unit.move
        self._idle += 1
        if now.strict_error < 0.5 * self._error or record.succeeded != self._succeeded:
            self._error, self._succeeded, self._idle = now.strict_error, record.succeeded, 0
        # Close to a bound, a move that is lost in x's size can still halve the error.
        motionless = move <= EPSILON and now.strict_error >= 0.5 * self._last_error
        self._motionless, self._last_error = self._motionless + 1 if motionless else 0, now.strict_error
        due = self._idle % (2 * WATCHED_STEPS) == WATCHED_STEPS
        if due and move <= NOISY_MOVE and now.is_feasible(record.tol) and not record.succeeded:
            record.allow_for_noise()
        if (self._idle if record.succeeded else self._motionless) >= WATCHED_STEPS:
            return True
        return self._progress.stalled(now.strict_error, point.f)

    def _penalty_ending(self, point: Point) -> Ending | None:
        violation = self._form.violation(point.values)
        self._most_violation = self._most_violation or ESCAPED * max(1.0, violation)
        if violation > self._most_violation:
            return Ending.DIVERGED
        if self._record.unit.move > SETTLED:
            return None
        return Ending.BLOCKED if self._form.removable_share(point) <= SETTLED else None
