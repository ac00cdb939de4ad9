"""The way through one solve: runs of the barrier method and of restoration, until one gives a status."""

import math
from collections import deque
from collections.abc import Callable

from sparseipm.errors import OutOfTime
from sparseipm.nlp.algebra import largest
from sparseipm.nlp.barrier import Method
from sparseipm.nlp.form import Form
from sparseipm.nlp.functions.problem import Values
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
# An infeasible run has stalled when so many steps together remove less than this share of the violation.
SHORT_STEPS, LEAST_ADVANCE = 10, 0.02
# So many restarts in a row may fail to improve the best point.
RESTARTS = 3
# Restoration hands back at this share of the violation that it started from.
RESTORED = 0.1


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
    outcome, error, fruitless = Outcome(Ending.READY, record.problem.start), record.best.error, 0
    while not isinstance(outcome.ending, Status):
        if fruitless == RESTARTS:
            return Status.NUMERICAL_ERROR
        outcome = ATTEMPTS[outcome.ending](record, method, outcome.values)
        if outcome.ending is Ending.READY:
            fruitless = 0 if record.best.error < ERROR_GAIN * error else fruitless + 1
            error = record.best.error
    return outcome.ending


def _optimise(record: Record, method: Method, values: Values) -> Outcome:
    """Run the barrier method from x, to a status or until progress ends."""
    form, tol, start = Form(record.problem, values), record.tol, record.problem.start
    progress, advances = Progress(), deque([1.0], maxlen=SHORT_STEPS)
    strict_error, polished = math.inf, 0
    for point in method.iterates(form, form.start(values)):
        limit = record.add(form, point)
        now = record.latest
        diverged, feasible = _diverged(start, now.values), now.is_feasible(tol)
        if now.strict_error <= tol or (diverged and feasible and record.ever_feasible):
            record.best = now
            return Outcome(Status.OPTIMAL if now.strict_error <= tol else Status.UNBOUNDED, now.values)
        if limit:
            return Outcome(limit, now.values)
        if record.best.error <= tol:
            polished += 1
            if now.strict_error < 0.5 * strict_error:
                strict_error, polished = now.strict_error, 0
        advances.append(point.advance)
        blocked = sum(advances) < LEAST_ADVANCE and not feasible
        if polished >= POLISHING or blocked or diverged or progress.stalled(now.strict_error, point.f):
            break
    if record.best.error <= tol:
        return Outcome(Status.OPTIMAL, record.best.values)
    ending = Ending.DIVERGENCE if diverged else Ending.READY if feasible else Ending.INFEASIBLE_STALL
    return Outcome(ending, now.values)


def _restore_in_part(record: Record, method: Method, values: Values) -> Outcome:
    return restore(record, method.iterates, values, RESTORED)


def _restore_from_start(record: Record, method: Method, values: Values) -> Outcome:
    """Divergence shows that f is unbounded only if a feasible point exists, so look for one."""
    return restore(record, method.iterates, record.problem.start, 0.0)


# What runs next, after each way that a run can end without a status.
ATTEMPTS: dict[Ending, Callable[[Record, Method, Values], Outcome]] = {
    Ending.READY: _optimise,
    Ending.INFEASIBLE_STALL: _restore_in_part,
    Ending.DIVERGENCE: _restore_from_start,
}


def _diverged(start: Values, values: Values) -> bool:
    if values.f < -FALLEN * max(1.0, start.f_size):
        return True
    return largest(values.x) > max(DIVERGED, 1e3 * largest(start.x)) and values.f < start.f
