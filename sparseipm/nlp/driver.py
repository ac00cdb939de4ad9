"""The way through one solve: runs of the barrier method and of restoration, until one gives a status."""

import math
from collections import deque
from collections.abc import Callable, Iterator

from sparseipm.errors import OutOfTime
from sparseipm.kernels.vectors import largest
from sparseipm.nlp.algebra import EPSILON
from sparseipm.nlp.barrier import Method
from sparseipm.nlp.form import Form, Point
from sparseipm.nlp.functions.problem import START_PUSH, Values
from sparseipm.nlp.optimality import Assessment
from sparseipm.nlp.record import ERROR_GAIN, Ending, Outcome, Progress, Record
from sparseipm.nlp.steps.restoration import restore
from sparseipm.result import Status

# The iterates diverge once x passes this, which is beyond any finite bound,
DIVERGED = 1e20
# or once f has fallen by this many times its first size, which is not far from where its square overflows.
FALLEN = 1e100
# After its first success a run goes on towards `Assessment.strict_error`, until so many iterations fail to
# halve that.
POLISHING = 5
# Where so many iterations have not halved it, and x moves by less than this share of its size, the gradient's
# noise may be the cause.
NOISY_MOVE = 1e-6
# A run has stalled after so many steps in a row that neither move x nor halve the error.
MOTIONLESS_STEPS = 5
# An infeasible run has stalled when so many steps together remove less than a share of the violation. The
# first run has the larger share: one restoration costs little, and far from feasible it is the faster way.
SHORT_STEPS, FIRST_ADVANCE, LATER_ADVANCE = 5, 0.1, 0.01
# So many restarts in a row may fail to improve the best point: its error, or its objective by this share.
RESTARTS, RESTART_GAIN = 3, 1e-4
# Restoration hands back at this share of the violation that it started from. From much more, the same
# obstacle tends to stop the barrier method again.
RESTORED = 1e-6
# A restart moves the slacks inside their bounds by the constraints' violation, but at least by this.
LEAST_PUSH = 1e-8


def solve(record: Record, method: Method) -> Status:
    """The status of `record.best`."""
    try:
        status = _run_attempts(record, method)
    except OutOfTime:
        status = Status.TIME_LIMIT
        if not record.monitor.history:
            record.report(record.best, math.nan, math.nan)
    return Status.OPTIMAL if record.best.error <= record.tol and status != Status.INTERRUPTED else status


def _run_attempts(record: Record, method: Method) -> Status:
    if record.problem.box.fixed.all():
        record.report(record.best, math.nan, math.nan)
        return Status.INFEASIBLE  # unless it is optimal
    first = Ending.WARM if method.warm_start else Ending.READY
    outcome, earlier, fruitless = Outcome(first, record.problem.start), record.best, 0
    while not isinstance(outcome.ending, Status):
        if fruitless == RESTARTS:
            return Status.NUMERICAL_ERROR
        outcome = ATTEMPTS[outcome.ending](record, method, outcome.values)
        if outcome.ending is Ending.READY:
            fruitless = 0 if _has_gained(earlier, record.best, record.tol) else fruitless + 1
            earlier = record.best
    return outcome.ending


def _has_gained(earlier: Assessment, best: Assessment, tol: float) -> bool:
    lower = best.values.f < earlier.values.f - RESTART_GAIN * abs(earlier.values.f)
    return best.error < ERROR_GAIN * earlier.error or (lower and earlier.is_feasible(tol))


def _optimise(record: Record, method: Method, values: Values) -> Outcome:
    """Run the barrier method from x."""
    form = Form(record.problem, values, record.unit)
    push, least_advance = START_PUSH, FIRST_ADVANCE
    if values is not record.problem.start:
        violation = largest(form.limits.excess(form.row_scale * values.c))
        push, least_advance = min(max(violation, LEAST_PUSH), START_PUSH), LATER_ADVANCE
    return _follow(record, form, method.cold_iterates(form, form.start(values, push)), least_advance)


def _optimise_warm(record: Record, method: Method, values: Values) -> Outcome:
    """Run it from the warm start. That lies near the bounds, so after a stall restart well inside them."""
    outcome = _follow(record, *method.warm_iterates(record.problem, record.unit), FIRST_ADVANCE)
    if isinstance(outcome.ending, Status):
        return outcome
    record.monitor.note("the warm start has stalled")
    inside = record.problem.evaluate_with_derivatives(record.problem.box.pushed(values.x, START_PUSH))
    record.problem.start = inside or values
    return Outcome(Ending.READY, record.problem.start)


def _follow(record: Record, form: Form, iterates: Iterator[Point], least_advance: float) -> Outcome:
    """Judge the iterates of one run, to a status or until progress ends."""
    tol, start = record.tol, record.problem.start
    progress, advances = Progress(), deque([1.0], maxlen=SHORT_STEPS)
    strict_error, idle, motionless = math.inf, 0, 0
    for point in iterates:
        succeeded = record.best.error <= tol
        limit = record.add(form, point)
        now = record.latest
        diverged, feasible = _diverged(start, now.values), now.is_feasible(tol)
        if now.strict_error <= tol and now.error <= tol:
            record.best = now
            return Outcome(Status.OPTIMAL, now.values)
        if diverged and feasible and record.ever_feasible:
            record.best = now
            return Outcome(Status.UNBOUNDED, now.values)
        if limit:
            return Outcome(limit, now.values)
        idle += 1
        if now.strict_error < 0.5 * strict_error or (record.best.error <= tol and not succeeded):
            strict_error, idle = now.strict_error, 0
        motionless = motionless + 1 if idle and record.unit.move <= EPSILON else 0
        if (
            idle % (2 * POLISHING) == POLISHING
            and feasible
            and record.unit.move <= NOISY_MOVE
            and not succeeded
        ):
            record.allow_for_noise()
        advances.append(point.advance)
        blocked = sum(advances) < least_advance and not feasible
        polished = idle >= POLISHING and record.best.error <= tol
        stalled = motionless >= MOTIONLESS_STEPS or progress.stalled(now.strict_error, point.f)
        if polished or blocked or diverged or stalled:
            break
    if feasible and not diverged and record.best.error > tol:
        record.allow_for_noise()
    if record.best.error <= tol:
        return Outcome(Status.OPTIMAL, record.best.values)
    ending = Ending.DIVERGENCE if diverged else Ending.READY if feasible else Ending.INFEASIBLE_STALL
    return Outcome(ending, now.values)


def _restore_in_part(record: Record, method: Method, values: Values) -> Outcome:
    return restore(record, method.cold_iterates, values, RESTORED)


def _restore_from_start(record: Record, method: Method, values: Values) -> Outcome:
    """Divergence shows that f is unbounded only if a feasible point exists, so look for one."""
    return restore(record, method.cold_iterates, record.problem.start, 0.0)


# What runs next, after each way that a run can end without a status.
ATTEMPTS: dict[Ending, Callable[[Record, Method, Values], Outcome]] = {
    Ending.WARM: _optimise_warm,
    Ending.READY: _optimise,
    Ending.INFEASIBLE_STALL: _restore_in_part,
    Ending.DIVERGENCE: _restore_from_start,
}


def _diverged(start: Values, values: Values) -> bool:
    if values.f < -FALLEN * max(1.0, start.f_size):
        return True
    return largest(values.x) > max(DIVERGED, 1e3 * largest(start.x)) and values.f < start.f
