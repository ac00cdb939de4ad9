"""What is tried, in order, until something is proven.

`table` is the whole policy. Each entry has a test of the outcome so far, and returns a new outcome. The
subproblems that some entries solve go through the same table, without the entries for the original alone.
"""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

from sparseipm.arrays import Model
from sparseipm.errors import OutOfTime
from sparseipm.lp.contract import Iterate, Method
from sparseipm.lp.driver.rival import run_with_rival
from sparseipm.lp.driver.run import NEAR_OPTIMUM, run
from sparseipm.lp.driver.task import Stage, Task
from sparseipm.lp.form.subproblems import recession_cone, widened, without_costs, without_far_bounds
from sparseipm.lp.verdict.judge import Goal
from sparseipm.lp.verdict.outcome import STALLED, Doubt, Outcome
from sparseipm.result import Status

# Crossover that may prove needless or hopeless gets this many times the work of the steps before it, and at
# least a few hundredths of a second's.
BUDGET, LEAST_BUDGET = 1.0, 5e7
# It seldom ends soon from far off, so a run that was put aside there, and can go on, gives it only this much.
FAR_BUDGET = 0.25
# A fresh solve costs this many times the work of its steps and pivots, for presolve and set-up, and at least
# about a millisecond.
WARM_BUDGET, LEAST_WARM_BUDGET = 1.5, 1e6


class Attempt(NamedTuple):
    note: str
    """The line for the log, if the attempt has one."""
    applies: Callable[[Task, Outcome], bool]
    run: Callable[[Task, Outcome], Outcome]


@lru_cache(maxsize=8)
def table(method: Method) -> tuple[Attempt, ...]:
    """The attempts, in order."""
    return (
        Attempt("", _has_basis, _warm_start),
        Attempt("", _stalled, _first_run),
        Attempt("", _is_paused, _cross_over),
        Attempt("Going on with the interior-point steps.", _is_paused, _resume),
        Attempt("", _vertex_is_due, _cross_over),
        Attempt("", _far_bounds_may_hinder, _drop_far_bounds),
        # The primal-dual method's variants add nothing here to crossover and to their turn without presolve.
        *(() if method.hands_over else _variants(method, lambda task: task.reduced)),
        Attempt(
            "That gave no checked answer. Starting again without presolve.", _presolve_may_hinder, _unreduced
        ),
        *_variants(method, lambda task: task.unreduced),
        Attempt("Looking for a feasible point, without the objective.", _feasibility_is_open, _find_feasible),
        Attempt("Looking for an improving ray alone.", _boundedness_is_open, _find_ray),
        Attempt("Starting again with the rows widened by less than the tolerance.", _lacks_interior, _widen),
        Attempt("", _vertex_is_due, partial(_cross_over, last_resort=True)),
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
    if task.is_original and task.job.warm is not None and task.job.work:
        task.job.warm.fresh_work = task.job.work
    return known


# When each attempt applies.


def _stalled(task: Task, known: Outcome) -> bool:
    return known.stalled


def _has_basis(task: Task, known: Outcome) -> bool:
    return task.is_original and task.job.warm is not None and task.job.warm.statuses is not None


def _is_paused(task: Task, known: Outcome) -> bool:
    return known.stalled and task.paused is not None and known.best is not None


def _vertex_is_due(task: Task, known: Outcome) -> bool:
    """From an optimum if that was asked for or it is in doubt, and from the best point after a stall."""
    job, best = task.job, known.best
    if not task.may_cross_over or best is None or known.basis or best is task.crossed_from:
        return False
    if known.status is not Status.OPTIMAL:
        return known.stalled
    wanted = known.doubt is not Doubt.NONE or bool(job.crossover) or job.pivoted
    return wanted and task.is_original and job.monitor.limit_reached in (None, Status.ITERATION_LIMIT)


def _far_bounds_may_hinder(task: Task, known: Outcome) -> bool:
    return not task.is_relaxation and (known.stalled or known.doubts(Doubt.DISTANT))


def _presolve_may_hinder(task: Task, known: Outcome) -> bool:
    return known.stalled and task.reduced is not None


def _feasibility_is_open(task: Task, known: Outcome) -> bool:
    """After a stall, a ray without a feasible point, or an optimum that diverged."""
    open_ = known.stalled or known.status is Status.UNBOUNDED or known.doubts(Doubt.PRIMAL_DIVERGED)
    return open_ and task.is_original and known.feasible is None


def _boundedness_is_open(task: Task, known: Outcome) -> bool:
    return known.stalled and task.is_original and known.feasible is not None


def _lacks_interior(task: Task, known: Outcome) -> bool:
    """A problem that is feasible and has no ray has an optimum, so a lack of interior is what stalls it."""
    return known.stalled and task.is_original and known.feasible is not None and known.ray is None


def _is_undecided(task: Task, known: Outcome) -> bool:
    return task.is_original and (known.stalled or known.status is Status.UNBOUNDED)


# The attempts.


def _warm_start(task: Task, known: Outcome) -> Outcome:
    """The simplex method from the last basis. It gives way once it has cost as much as a fresh solve did."""
    from sparseipm.lp.driver.pivoting import resume_simplex

    job = task.job
    assert job.warm is not None
    budget = (
        math.inf if job.method.iterate is None else max(WARM_BUDGET * job.warm.fresh_work, LEAST_WARM_BUDGET)
    )
    return resume_simplex(task, known, job.warm, budget)


def _first_run(task: Task, known: Outcome) -> Outcome:
    """Check presolve's certificate if it found one, and unless that settles it, run the method."""
    presolved = task.presolved
    if presolved is not None and presolved.farkas is not None:
        known = task.judge.ray(known, Status.INFEASIBLE, presolved.farkas, thorough=True)
    elif presolved is not None and presolved.ray is not None:
        known = task.judge.ray(known, Status.UNBOUNDED, presolved.ray, thorough=True)
    if not known.stalled:
        return known
    stage, iterate = task.reduced or task.unreduced, task.job.method.iterate
    if iterate is not None and _may_switch(task):
        return run_with_rival(task, known, iterate, stage)
    return _run_method(task, known, stage)


def _may_switch(task: Task) -> bool:
    """Not if the caller wants no vertex, or counts or collects interior-point steps."""
    job, options = task.job, task.job.context.options
    wants_steps = options.max_iterations is not None or options.keep_iterates or not task.may_cross_over
    return job.method.switches and task.is_original and not wants_steps and not job.pivoted


def _run_method(task: Task, known: Outcome, stage: Stage) -> Outcome:
    if (iterate := task.job.method.iterate) is not None and not task.job.pivoted:
        return run(task, known, iterate, stage)
    from sparseipm.lp.driver.pivoting import run_simplex  # most solves never load its kernels

    return run_simplex(task, known, stage.reduction)


def _cross_over(task: Task, known: Outcome, *, last_resort: bool = False) -> Outcome:
    """Within a budget of work, where it may not be needed or may have far to go."""
    from sparseipm.lp.driver.pivoting import run_crossover

    job, best = task.job, known.best
    assert best is not None
    far = task.paused is not None and best.error > NEAR_OPTIMUM
    budget = max((FAR_BUDGET if far else BUDGET) * job.work, LEAST_BUDGET)
    if known.status is Status.OPTIMAL:
        budget = math.inf if job.crossover or job.pivoted else budget
    elif last_resort or job.by_simplex or (best.error <= NEAR_OPTIMUM and not task.paused):
        budget = math.inf
    found = run_crossover(task, known, budget)
    if budget == math.inf or known.status is Status.OPTIMAL:
        task.crossed_from = found.best
    return found


def _resume(task: Task, known: Outcome) -> Outcome:
    assert task.paused is not None
    return task.paused(known)


def _unreduced(task: Task, known: Outcome) -> Outcome:
    return _run_method(task, known, task.unreduced)


def _variants(method: Method, stage_of: Callable[[Task], Stage | None]) -> list[Attempt]:
    """An attempt for each of the method's own variants, on that stage."""

    def applies(task: Task, known: Outcome) -> bool:
        if not known.stalled or task.job.pivoted:
            return False
        return (stage := stage_of(task)) is not None and stage.form is not None

    def restart(iterate: Iterate, task: Task, known: Outcome) -> Outcome:
        stage = stage_of(task)
        assert stage is not None
        return run(task, known, iterate, stage)

    return [
        Attempt(f"Stalled. Starting again with {name}.", applies, partial(restart, iterate))
        for name, iterate in method.fallbacks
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
    if best is None or not best.is_feasible(task.judge.tol):
        # No point that passes the check could be found, so a certificate within the tolerances counts too.
        return known.ended(Status.INFEASIBLE if inner.stalled and known.farkas else None)
    # After a stall, the best point may be one that the run refused for having diverged.
    if inner.stalled and best.rounding_hides_rows:
        return known.ended(Status.INFEASIBLE if known.farkas else None)
    return known._replace(feasible=best.x)


def _find_ray(task: Task, known: Outcome) -> Outcome:
    inner = _solve_subproblem(Task(task.job, recession_cone(task.model), Goal.FEASIBLE_Y))
    no_ray = inner.stalled or inner.status is Status.OPTIMAL
    return known.with_certificates(inner).ended(None if no_ray else inner.status)


def _conclude(task: Task, known: Outcome) -> Outcome:
    """A ray needs a feasible point. With all else tried, one that gains less than the tolerance counts too.

    A conflict that the rows' tolerances could absorb yields to an optimum, but a ray shows that there is
    none.
    """
    if known.ray is not None and known.farkas is not None and known.farkas.gain > task.judge.tol:
        return known.ended(Status.INFEASIBLE)
    return known.ended(Status.UNBOUNDED if known.ray is not None and known.feasible is not None else STALLED)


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
