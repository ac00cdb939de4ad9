"""Solving a task from nothing, and what is tried after a stall or from a doubtful answer.

Some steps solve a subproblem, which is a task of its own and goes through the first steps too.
"""

import math

import numpy as np

from sparseipm.lp.driver.contender import Turns
from sparseipm.lp.driver.direct import presolve_certificates
from sparseipm.lp.driver.policy.finishers import cross_over, finish, trial_budget
from sparseipm.lp.driver.policy.race import attempt
from sparseipm.lp.driver.task import Stage, Task
from sparseipm.lp.form.objective_unit import gradient_share, in_objective_unit
from sparseipm.lp.form.subproblems import recession_cone, widened, without_costs, without_far_bounds
from sparseipm.lp.verdict.candidate import Farkas, Optimum
from sparseipm.lp.verdict.judge import Goal
from sparseipm.lp.verdict.outcome import UNSOLVED, Doubt
from sparseipm.result import Status

# The objective is scaled anew if its gradient is below this share of the unit that was guessed for it.
OVERSIZED_OBJECTIVE = 1e-2
# The tolerance for the point that shows a problem with an improving ray to be feasible.
STRICT_TOL = 1e-13
# The search for such a point gets this many times the work before it.
STRICT_SHARE = 10.0


def from_nothing(task: Task) -> Turns:
    """Most solves end after the first attempt. Each later step begins by testing whether it can help."""
    if task.is_open:
        task.consider(presolve_certificates(task.presolved))
    if task.is_open:
        yield from attempt(task, task.reduced or task.unreduced, task.job.method)
    if task.outcome.status is Status.OPTIMAL and task.outcome.doubt is Doubt.NONE:
        return
    yield from _drop_far_bounds(task)
    yield from _rescale_objective(task)
    yield from _restart(task)
    if task.is_original:
        yield from _find_feasible(task)
        yield from _find_ray(task)
        yield from _widen_rows(task)
        yield from _confirm_feasible(task)
    yield from _pivot_to_the_end(task)


def _drop_far_bounds(task: Task) -> Turns:
    """Large numbers often stand in for "no limit", and then cost the solution its digits."""
    if task.is_relaxation or not (task.is_open or task.outcome.doubts(Doubt.DISTANT)):
        return
    for model in without_far_bounds(task.model):
        before = task.outcome.best
        task.job.monitor.note("Starting again without the bounds that are too far to matter.")
        yield from _solve_relaxation(task, Task(task.job, model, task.judge.goal, task.model))
        if not task.is_open and (
            task.outcome.status is not Status.OPTIMAL or task.outcome.best is not before
        ):
            return


def _rescale_objective(task: Task) -> Turns:
    """Q's size may overstate the gradient's, and multipliers that start far too large never come back."""
    if not (task.is_open and task.model.is_quadratic):
        return
    stage, best = task.reduced or task.unreduced, task.outcome.best
    if best and stage.form and task.unreduced.form:
        share = gradient_share(task.model, task.unreduced.form, best.x)
        if 0.0 < share < OVERSIZED_OBJECTIVE:
            task.job.monitor.note("Starting again with the objective in the units of its gradient.")
            yield from attempt(task, stage.with_form(in_objective_unit(stage.form, share)), task.job.method)


def _restart(task: Task) -> Turns:
    """The method's own variants, and the method without presolve, in case postsolve has lost accuracy."""
    method = task.job.method
    if task.is_open and task.reduced:
        if not method.hands_over:
            yield from _variants(task, task.reduced)
        yield from _drop_presolve(task)
    yield from _variants(task, task.unreduced)


def _drop_presolve(task: Task) -> Turns:
    if task.is_open:
        task.job.monitor.note("That gave no checked answer. Starting again without presolve.")
        yield from attempt(task, task.unreduced, task.job.method._replace(is_auto=False))


def _variants(task: Task, stage: Stage) -> Turns:
    method = task.job.method
    for description, iterate in method.fallbacks:
        if task.is_open and stage.form is not None:
            task.job.monitor.note(f"Stalled. Starting again with {description}.")
            yield from attempt(task, stage, method._replace(iterate=iterate, is_auto=False))


def _find_feasible(task: Task) -> Turns:
    """Decide feasibility, after a stall, a ray without a feasible point, or a diverged optimum."""
    status = task.outcome.status
    if task.outcome.feasible is not None or status not in (UNSOLVED, Status.OPTIMAL, Status.UNBOUNDED):
        return
    task.job.monitor.note("Looking for a feasible point, without the objective.")
    inner = Task(task.job, without_costs(task.model), Goal.FEASIBLE_X)
    yield from _solve_subproblem(task, inner)
    found = inner.outcome
    known = task.outcome = task.outcome._replace(farkas=found.farkas or task.outcome.farkas)
    # After a stall, the best point may be one that the judge refused for having diverged.
    stalled_at = found.best if inner.is_open and found.best and not found.best.rounding_hides_rows else None
    if found.feasible is not None or (stalled_at and stalled_at.is_feasible(task.tol)):
        task.outcome = known._replace(feasible=stalled_at.x if stalled_at else found.feasible)
    elif found.status is Status.INFEASIBLE or (inner.is_open and known.farkas):
        # No point that passes the check could be found, so a certificate within the tolerances counts too.
        task.outcome = known._replace(status=Status.INFEASIBLE)


def _find_ray(task: Task) -> Turns:
    """For a feasible problem, after a stall or an optimum whose check could have missed a ray."""
    if not (task.is_open or task.outcome.doubts(Doubt.HIDDEN_RAY)) or task.outcome.feasible is None:
        return
    task.job.monitor.note("Looking for an improving ray alone.")
    inner = Task(task.job, recession_cone(task.model), Goal.FEASIBLE_Y)
    yield from _solve_subproblem(task, inner)
    if inner.outcome.ray:
        status = Status.UNBOUNDED if inner.outcome.status is Status.UNBOUNDED else task.outcome.status
        task.outcome = task.outcome._replace(ray=inner.outcome.ray, status=status)
    elif inner.outcome.status is Status.OPTIMAL:  # there is no ray
        task.outcome = task.outcome._replace(doubt=task.outcome.doubt & ~Doubt.HIDDEN_RAY)


def _widen_rows(task: Task) -> Turns:
    """A feasible problem without a ray has an optimum, so a lack of interior is what stalls the method."""
    if task.is_open and task.outcome.feasible is not None and task.outcome.ray is None:
        task.job.monitor.note("Starting again with the rows widened by less than the tolerance.")
        yield from _solve_relaxation(task, Task(task.job, widened(task.model, task.tol), tighter=task.model))


def _confirm_feasible(task: Task) -> Turns:
    """A problem with a ray is infeasible even if it misses by less than the tolerance, so look closer."""
    known = task.outcome
    if known.ray is None or known.farkas or known.feasible is None:
        return
    if known.status in (UNSOLVED, Status.UNBOUNDED):
        inner = Task(task.job, without_costs(task.model), Goal.FEASIBLE_X, tol=STRICT_TOL)
        if not inner.consider([Optimum(known.feasible, np.zeros(len(task.model.row_lower)))]):
            yield from cross_over(inner, trial_budget(task, STRICT_SHARE))
            task.outcome = known._replace(farkas=inner.conclusion().farkas)


def _pivot_to_the_end(task: Task) -> Turns:
    """Crossover without a budget. A search for a proof returns no vertex, so it may pivot in any case."""
    may_pivot = task.job.crossover is not False or task.judge.goal is not Goal.OPTIMUM
    if task.is_open and may_pivot and not task.model.is_quadratic:
        yield from cross_over(task, math.inf)


def _solve_subproblem(task: Task, inner: Task) -> Turns:
    """Afterwards `inner.outcome` is final. A limit that stops the subproblem stops the task too."""
    yield from from_nothing(inner)
    if not inner.conclusion().status.proven and not inner.is_open:
        task.stop(inner.outcome.status)


def _solve_relaxation(task: Task, inner: Task) -> Turns:
    """Solve a relaxation of the task's model, and keep what holds for the model itself."""
    yield from _solve_subproblem(task, inner)
    status, best, doubt, _, farkas, *_ = inner.outcome
    if status is Status.INFEASIBLE and farkas:
        task.consider([Farkas(farkas.ray, thorough=True)])
    elif best:
        task.consider([Optimum(best.x, best.y, status is Status.OPTIMAL, doubt=doubt)])
        if status is Status.OPTIMAL:  # so the point is near, even if it has failed the check
            yield from finish(task, trial_budget(task))
