"""What is tried, in order, until something is proven.

`table` is the whole policy. Each entry has a test of the outcome so far, and returns a new outcome. The
subproblems that some entries solve go through the same table, without the entries for the original alone.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from sparseipm.arrays import Model
from sparseipm.errors import OutOfTime
from sparseipm.lp.contract import Iterate, Method
from sparseipm.lp.form.subproblems import recession_cone, widened, without_costs, without_far_bounds
from sparseipm.lp.run import run
from sparseipm.lp.task import Stage, Task
from sparseipm.lp.verdict.judge import Goal
from sparseipm.lp.verdict.outcome import STALLED, Doubt, Outcome
from sparseipm.result import Status


class Attempt(NamedTuple):
    note: str
    """The line for the log, if the attempt has one."""
    applies: Callable[[Task, Outcome], bool]
    run: Callable[[Task, Outcome], Outcome]


def table(method: Method) -> tuple[Attempt, ...]:
    """The attempts, in order."""
    return (
        Attempt("", _stalled, _first_run),
        Attempt("", _far_bounds_may_hinder, _drop_far_bounds),
        *_fallbacks(method, lambda task: task.reduced),
        Attempt(
            "That gave no checked answer. Starting again without presolve.", _presolve_may_hinder, _unreduced
        ),
        *_fallbacks(method, lambda task: task.unreduced),
        Attempt("Looking for a feasible point, without the objective.", _feasibility_is_open, _find_feasible),
        Attempt("Looking for an improving ray alone.", _boundedness_is_open, _find_ray),
        Attempt("Starting again with the rows widened by less than the tolerance.", _lacks_interior, _widen),
        Attempt("", _is_undecided, _conclude),
    )


def settle(task: Task) -> Outcome:
    """Make each attempt that applies."""
    known, monitor = Outcome(), task.job.monitor
    for attempt in table(task.job.method):
        if attempt.applies(task, known):
            if attempt.note:
                monitor.note(attempt.note)
            try:
                known = attempt.run(task, known)
            except OutOfTime:
                return known.ended(Status.TIME_LIMIT)
    return known


# When each attempt applies.


def _stalled(task: Task, known: Outcome) -> bool:
    return known.stalled


def _far_bounds_may_hinder(task: Task, known: Outcome) -> bool:
    return not task.is_relaxation and (known.stalled or known.doubts(Doubt.DISTANT))


def _presolve_may_hinder(task: Task, known: Outcome) -> bool:
    return known.stalled and task.presolved is not None


def _feasibility_is_open(task: Task, known: Outcome) -> bool:
    """After a stall, a ray without a feasible point, or an optimum that diverged."""
    open_ = known.stalled or known.status is Status.UNBOUNDED or known.doubts(Doubt.PRIMAL_DIVERGED)
    return open_ and task.is_original and known.feasible is None


def _boundedness_is_open(task: Task, known: Outcome) -> bool:
    open_ = known.stalled or known.doubts(Doubt.DUAL_DIVERGED)
    return open_ and task.is_original and known.feasible is not None


def _lacks_interior(task: Task, known: Outcome) -> bool:
    """A problem that is feasible and has no ray has an optimum, so a lack of interior is what stalls it."""
    return known.stalled and task.is_original and known.feasible is not None and known.ray is None


def _is_undecided(task: Task, known: Outcome) -> bool:
    return task.is_original and (known.stalled or known.status is Status.UNBOUNDED)


# The attempts.


def _first_run(task: Task, known: Outcome) -> Outcome:
    """Check presolve's certificate if it found one, and otherwise run the method on what it left."""
    presolved = task.presolved
    if presolved is not None and presolved.farkas is not None:
        return task.judge.ray(known, Status.INFEASIBLE, presolved.farkas, thorough=True)
    if presolved is not None and presolved.ray is not None:
        return task.judge.ray(known, Status.UNBOUNDED, presolved.ray, thorough=True)
    return run(task, known, task.job.method.iterate, task.reduced or task.unreduced)


def _unreduced(task: Task, known: Outcome) -> Outcome:
    return run(task, known, task.job.method.iterate, task.unreduced)


def _fallbacks(method: Method, stage_of: Callable[[Task], Stage | None]) -> list[Attempt]:
    """The method's own variants, on that stage."""

    def applies(task: Task, known: Outcome) -> bool:
        return known.stalled and (stage := stage_of(task)) is not None and stage.form is not None

    def restart(iterate: Iterate, task: Task, known: Outcome) -> Outcome:
        stage = stage_of(task)
        assert stage is not None
        return run(task, known, iterate, stage)

    return [
        Attempt(f"Stalled. Starting again with {description}.", applies, partial(restart, iterate))
        for description, iterate in method.fallbacks
    ]


def _drop_far_bounds(task: Task, known: Outcome) -> Outcome:
    monitor = task.job.monitor
    for model in without_far_bounds(task.model):
        if monitor.limit_reached:
            break
        monitor.note("Starting again without the bounds that are too far to matter.")
        found = _solve_relaxation(task, known.ended(STALLED), model)
        if not found.stalled:
            return found
        known = found.ended(known.status)
    return known.ended(monitor.limit_reached)


def _widen(task: Task, known: Outcome) -> Outcome:
    return _solve_relaxation(task, known, widened(task.model, task.judge.tol))


def _find_feasible(task: Task, known: Outcome) -> Outcome:
    inner = _solve_subproblem(Task(task.job, without_costs(task.model), Goal.FEASIBLE_X))
    known, best = known.with_certificates(inner), inner.best
    if not inner.stalled and inner.status is not Status.OPTIMAL:
        return known.ended(inner.status)
    if inner.stalled and known.farkas is not None:
        return known.ended(Status.INFEASIBLE)
    # After a stall, the best point may be one that the run refused for having diverged.
    if best is None or not best.is_feasible(task.judge.tol) or (inner.stalled and best.rounding_hides_rows):
        return known
    return known._replace(feasible=best.x)


def _find_ray(task: Task, known: Outcome) -> Outcome:
    inner = _solve_subproblem(Task(task.job, recession_cone(task.model), Goal.FEASIBLE_Y))
    no_ray = inner.stalled or inner.status is Status.OPTIMAL
    return known.with_certificates(inner).ended(None if no_ray else inner.status)


def _conclude(task: Task, known: Outcome) -> Outcome:
    """A ray needs a feasible point. With all else tried, a certificate within the tolerance counts too."""
    if known.feasible is None:
        return known.ended(STALLED)
    if not known.stalled:
        return known
    return known.ended(Status.INFEASIBLE if known.farkas else Status.UNBOUNDED if known.ray else None)


def _solve_subproblem(task: Task) -> Outcome:
    limit = task.job.monitor.limit_reached
    return Outcome(limit) if limit else settle(task)


def _solve_relaxation(task: Task, known: Outcome, model: Model) -> Outcome:
    """Solve a relaxation of the task's model, and keep what holds for the model itself."""
    judge = task.judge
    inner = _solve_subproblem(Task(task.job, model, judge.goal, task.model))
    if inner.status is Status.INFEASIBLE:
        assert inner.farkas is not None
        known = judge.ray(known, Status.INFEASIBLE, inner.farkas.ray, thorough=True)
        if not known.stalled:
            return known
    elif inner.best is not None:
        solved = inner.status is Status.OPTIMAL
        if solved or not (known.best and known.best.is_optimal(judge.tol)):
            known, optimal = judge.point(known, inner.best.x, inner.best.y)
            if solved and optimal:
                return known.optimal(inner.doubt)
    return known.ended(task.job.monitor.limit_reached)
