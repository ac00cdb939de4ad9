"""The way through one solve. Most end in the first run of the barrier method. Where that run stops gaining:

1. The barrier method runs on the penalty problem, min f + ρ·violation. That problem has an interior and
   bounded multipliers, however degenerate the constraints are. ρ grows until the minimum is feasible.
2. Failing that, restoration minimises the violation alone, and may find the problem locally infeasible.
3. The barrier method starts again, scaled for the point that was reached.
"""

import math

from sparseipm.errors import OutOfTime
from sparseipm.kernels.vectors import largest
from sparseipm.nlp.barrier import Method
from sparseipm.nlp.form import Form, scales_at
from sparseipm.nlp.functions.problem import START_PUSH, Values
from sparseipm.nlp.optimality import Assessment
from sparseipm.nlp.record import ERROR_GAIN, Ending, Outcome, Record
from sparseipm.nlp.run import follow
from sparseipm.nlp.steps.restoration import restore
from sparseipm.result import Status

# The values of ρ, for an objective whose gradient is scaled to 10.
PENALTIES = (1e3, 1e5, 1e7)
# A violation that a penalty run has changed by less than this share is unchanged.
UNCHANGED = 1e-6
# A solve gives up after this many rounds in a row that fail to improve its best point.
RESTARTS = 3
# A round improves a feasible point if it lowers the objective by this share.
RESTART_GAIN = 1e-4
# Restoration hands back at this share of the violation that it started from. From much more, the same
# obstacle tends to stop the barrier method again.
RESTORED = 1e-6
# A restart moves the slacks inside their bounds by the constraints' violation, but at least by this.
LEAST_PUSH = 1e-8


def solve(record: Record, method: Method) -> Status:
    """The status of `record.best`."""
    try:
        status = _run_rounds(record, method)
    except OutOfTime:
        status = Status.TIME_LIMIT
        if not record.monitor.history:
            record.report(record.best, math.nan, math.nan)
    return Status.OPTIMAL if record.succeeded and status != Status.INTERRUPTED else status


def _run_rounds(record: Record, method: Method) -> Status:
    if record.problem.box.fixed.all():
        record.report(record.best, math.nan, math.nan)
        return Status.INFEASIBLE  # unless it is optimal
    if method.warm_start and (status := _optimise_warm(record, method)):
        return status
    values, fruitless = record.problem.start, 0
    while fruitless < (1 if record.nearly_succeeded else RESTARTS):
        earlier = record.best
        ending, values = _round(record, method, values)
        if isinstance(ending, Status):
            return ending
        fruitless = 0 if _has_gained(earlier, record.best, record.tol) else fruitless + 1
    return Status.NUMERICAL_ERROR


def _has_gained(earlier: Assessment, best: Assessment, tol: float) -> bool:
    lower = best.values.f < earlier.values.f - RESTART_GAIN * abs(earlier.values.f)
    return best.error < ERROR_GAIN * earlier.error or (lower and earlier.is_feasible(tol))


def _round(record: Record, method: Method, values: Values) -> Outcome:
    """A run of the barrier method, and as much of steps 1 and 2 as that leaves to do."""
    outcome = _optimise(record, method, values)
    if isinstance(outcome.ending, Status) or outcome.ending is Ending.RESTART or not record.problem.m:
        return outcome
    if outcome.ending is not Ending.DIVERGED:
        outcome = _optimise_with_penalty(record, method, outcome.values)
    if outcome.ending is Ending.DIVERGED:
        # Divergence shows that f is unbounded only if a feasible point exists, so look for one.
        return restore(record, method.cold_iterates, record.problem.start, 0.0)
    if isinstance(outcome.ending, Status) or record.latest.is_feasible(record.tol):
        return outcome
    return restore(record, method.cold_iterates, outcome.values, RESTORED)


def _optimise(record: Record, method: Method, values: Values) -> Outcome:
    """Run the barrier method from this point."""
    form = Form(record.problem, scales_at(record.problem, values, record.unit), record.unit)
    push = START_PUSH
    if values is not record.problem.start:
        record.monitor.note("restart")
        push = min(max(largest(form.limits.excess(form.row_scale * values.c)), LEAST_PUSH), START_PUSH)
    return follow(record, form, method.cold_iterates(form, form.start(values, push)))


def _optimise_with_penalty(record: Record, method: Method, values: Values) -> Outcome:
    problem = record.problem
    values = problem.pushed_inside(values)
    for penalty in PENALTIES:
        record.monitor.note(f"the constraints become penalties, of weight {penalty:g}")
        form = Form(problem, scales_at(problem, values, record.unit), record.unit, penalty)
        outcome = follow(record, form, method.cold_iterates(form, form.start(values)))
        if outcome.ending is Ending.DIVERGED:
            continue
        before, after = form.violation(values), form.violation(outcome.values)
        # An unchanged violation is stationary in itself, whatever the penalty.
        if outcome.ending is not Ending.BLOCKED or math.isclose(before, after, rel_tol=UNCHANGED):
            return outcome
        values = problem.pushed_inside(outcome.values)
    return outcome


def _optimise_warm(record: Record, method: Method) -> Status | None:
    """Run from the warm start. That lies near the bounds, so after a stall move the start well inside."""
    ending = follow(record, *method.warm_iterates(record.problem, record.unit)).ending
    if isinstance(ending, Status):
        return ending
    record.monitor.note("the warm start has stalled")
    record.problem.start = record.problem.pushed_inside(record.problem.start)
    return None
