"""Which contender works next, and for how long. Every choice of the driver is made in this module.

Each function is a generator of turns. When a `yield` returns, the loop has advanced that contender and judged
its candidates, so `task.outcome` is up to date. Choices depend on counted work alone, never on the clock.

To add a contender, subclass `Contender`, and yield turns for it here: from `turns` if it has a place in the
sequence, or from `_race` if it competes with the primal-dual method.
"""

import math
from collections.abc import Iterator

from sparseipm.arrays import Model
from sparseipm.lp.contract import Method
from sparseipm.lp.driver.contender import Contender, Role, State, Turn
from sparseipm.lp.driver.direct import answer_without_entries, presolve_certificates
from sparseipm.lp.driver.iterations import Iterations
from sparseipm.lp.driver.polishing import Polishing
from sparseipm.lp.driver.task import Stage, Task
from sparseipm.lp.form.objective_unit import gradient_share, in_objective_unit
from sparseipm.lp.form.subproblems import recession_cone, widened, without_costs, without_far_bounds
from sparseipm.lp.verdict.candidate import Candidate, Farkas, Optimum
from sparseipm.lp.verdict.judge import Goal
from sparseipm.lp.verdict.outcome import UNSOLVED, Doubt, Outcome
from sparseipm.result import Status

Turns = Iterator[Turn]

# Budgets, in the unit of `costs`.

# The longest turn, about 20 ms, after which the loop looks at the clock and Python at Ctrl-C.
TURN = 2e7
# A warm start gets this many times the work of the last solve from nothing, which also had a set-up.
WARM_SHARE = 1.5
# It gets at least about a millisecond.
LEAST_WARM_BUDGET = 1e6
# A finisher that may prove needless or hopeless gets the work of the steps before it, and at least this.
LEAST_FINISH_BUDGET = 5e7
# A finisher rarely succeeds from a point whose error is above this.
NEAR_OPTIMUM = 1e-3
# From such a point, while the method can still go on, a finisher gets only this share of its budget.
FAR_SHARE = 0.25
# After a finisher has failed, the work must grow by this factor before the next one is tried.
FINISH_SPACING = 3.0

# The active-set method gets this many factorisations from an old answer. A cold solve takes about ten.
WARM_FACTORIZATIONS = 7
# It gets this many from the point where the interior-point method stalled.
FINISH_FACTORIZATIONS = 40

# The race of `method="auto"`.

# The simplex method starts a problem whose pivots would touch no more entries than this.
TINY_WORK = 30_000
# There is no race unless the primal-dual method is predicted to take this much work.
LEAST_RACE_WORK = 2e7
# Nor unless that is this much for each entry, row and column. Against a lighter factor, others seldom win.
LEAST_RACE_WORK_PER_ENTRY = 2000.0
# The simplex method gets up to this share of the work that is predicted for the primal-dual method.
SIMPLEX_SHARE = 0.2

# Second looks.

# An optimum whose residuals are above this share of the tolerance is doubtful. Most runs end well below it.
SETTLED = 0.01
# The objective is scaled anew if its gradient is below this share of the unit that was guessed for it.
OVERSIZED_OBJECTIVE = 1e-2
# The tolerance for the point that shows a problem with an improving ray to be feasible.
STRICT_TOL = 1e-13


def turns(task: Task) -> Turns:
    """All that is tried on a task, in order."""
    job = task.job
    if task.is_original and job.warm.statuses is not None:
        yield from _from_last_basis(task)
    elif task.is_original and job.warm.point is not None and task.model.is_quadratic:
        yield from _from_last_point(task)
    spent = job.work
    if task.is_open:
        task.consider(presolve_certificates(task.presolved))
    if task.is_open:
        yield from _attempt(task, task.reduced or task.unreduced, job.method)
    if task.outcome.status is not Status.OPTIMAL or task.outcome.doubt is not Doubt.NONE:
        yield from _recover(task)
    if task.outcome.status is Status.OPTIMAL and task.is_original and _wants_vertex(task):
        yield from _finish(task, math.inf if job.crossover or job.leader.iterate is None else _budget(task))
    if task.outcome.status is Status.OPTIMAL and task.unshifted is not None:
        yield from _remove_shift(task, task.unshifted)
    if task.is_original and job.work > spent:
        job.warm.fresh_work = job.work - spent


def _run(contender: Contender, budget: float = math.inf) -> Turns:
    """Turns for one contender, until it ends or has done this much work."""
    while contender.state is State.WORKING and contender.work < budget:
        yield contender, min(budget - contender.work, TURN)


def _from_last_basis(task: Task) -> Turns:
    """The simplex method, until it has cost as much as a solve from nothing did."""
    from sparseipm.lp.driver.pivoting import WarmSimplex  # most solves never load its kernels

    job = task.job
    budget = max(WARM_SHARE * job.warm.fresh_work, LEAST_WARM_BUDGET)
    yield from _run(WarmSimplex(task), math.inf if job.method.iterate is None else budget)
    if task.is_open and job.method.iterate is not None:
        job.monitor.note("The last basis is too far from the optimum. Solving from nothing.")


def _from_last_point(task: Task) -> Turns:
    """The active-set method, for fewer factorisations than a solve from nothing takes."""
    point, columns = task.job.warm.point, len(task.model.c)
    assert point is not None
    yield from _run(Polishing(task, task.unreduced, point[:columns], point[columns:], WARM_FACTORIZATIONS))
    if task.outcome.doubt is not Doubt.NONE or task.is_open:  # a poor start must not affect the verdict
        task.outcome = Outcome()
        task.job.monitor.note("The warm start is too far from the optimum. Solving from nothing.")


def _remove_shift(task: Task, unshifted: Model) -> Turns:
    """Refine the optimum for a shifted Q until it passes the check with the user's own Q, if it can."""
    inner, best = Task(task.job, unshifted, tighter=unshifted), task.outcome.best
    assert best is not None
    yield from _run(Polishing(inner, task.unreduced, best.x, best.y, WARM_FACTORIZATIONS))
    if inner.conclusion().status is Status.OPTIMAL:
        task.outcome = inner.outcome


def _attempt(task: Task, stage: Stage, method: Method) -> Turns:
    """One run of a method on one form of the model, with the finishers that it needs."""
    if method.iterate is None or _is_tiny(task, stage, method):
        from sparseipm.lp.driver.pivoting import Simplex

        reduction = stage.reduction if method.iterate is None else task.unreduced.reduction
        yield from _run(Simplex(task, reduction, Role.LEADS))
    if task.is_open and method.iterate is not None:
        if stage.form is None:
            task.job.follow(method)
            task.consider(answer_without_entries(stage.reduction))
        elif 0.0 < stage.form.unit < math.inf:  # otherwise the objective is beyond the range of a float
            yield from _race(task, stage, method)
    if task.is_open and (best := task.outcome.best):
        yield from _finish(task, math.inf if best.error <= NEAR_OPTIMUM else _budget(task))


def _is_tiny(task: Task, stage: Stage, method: Method) -> bool:
    """Whether a vertex is wanted, and pivoting to it costs less than the set-up of another method."""
    rows, columns, job = len(task.model.row_lower), len(task.model.c), task.job
    is_small = min(rows, columns) * (len(task.model.A.data) + rows + columns) <= TINY_WORK
    return is_small and bool(job.crossover and len(stage.reduction.model.A.data)) and _may_race(task, method)


def _may_race(task: Task, method: Method) -> bool:
    """Not if the caller wants no vertex, or counts or collects interior-point steps."""
    job, options = task.job, task.job.options
    wants_steps = options.max_iterations is not None or options.keep_iterates or job.crossover is False
    return method.is_auto and not wants_steps and not task.model.is_quadratic


def _race(task: Task, stage: Stage, method: Method) -> Turns:
    """The method's steps. Under "auto", other methods get shares of its predicted work if that is large."""
    job, model = task.job, stage.reduction.model
    lead, others = Iterations(task, stage, method), list[Contender]()
    size = len(model.A.data) + len(model.c) + len(model.row_lower)
    threshold = max(LEAST_RACE_WORK, LEAST_RACE_WORK_PER_ENTRY * size)
    may_race, next_finish = _may_race(task, method), 0.0
    while task.is_open and (lead.state is State.WORKING or lead.error):
        predicted = math.inf if lead.error else lead.work + lead.forecast
        if may_race and not others and predicted >= threshold:
            others = _competitors(task, stage, lead)
        behind = [c for c in others if c.state is State.WORKING and c.work < SIMPLEX_SHARE * predicted]
        if lead.error and not behind:
            raise lead.error
        yield (behind[0], min(TURN, SIMPLEX_SHARE * predicted - behind[0].work)) if behind else (lead, TURN)
        if task.model.is_quadratic:  # the system serves the finisher, and the next solve
            job.warm.system, job.warm.active_set = lead.context.system, None
        if lead.state is State.SLOW:
            lead.state = State.WORKING
            if task.is_open and job.work >= next_finish:
                next_finish = FINISH_SPACING * job.work
                task.consider(lead.salvage())
                yield from _finish(task, _budget(task, FAR_SHARE if lead.least_error > NEAR_OPTIMUM else 1.0))


def _competitors(task: Task, stage: Stage, lead: Contender) -> list[Contender]:
    from sparseipm.lp.driver.pivoting import Simplex

    cause = lead.error or f"factorisation is expensive (about {1e-9 * lead.forecast:.2g} s in all)"
    task.job.monitor.note(f"The simplex method gets turns, since {cause}.")
    return [Simplex(task, stage.reduction, Role.COMPETES)]


def _budget(task: Task, share: float = 1.0) -> float:
    return max(share * task.job.work, LEAST_FINISH_BUDGET)


def _wants_vertex(task: Task) -> bool:
    """If that was asked for, if the simplex method gave the optimum, or if the optimum is doubtful."""
    job, known = task.job, task.outcome
    if known.basis is not None or known.best is None or task.model.is_quadratic:
        return False
    residual = max(known.best.primal_residual, known.best.dual_residual)
    is_doubtful = known.doubt is not Doubt.NONE or residual > SETTLED * task.tol
    return bool(job.crossover) or job.leader.iterate is None or is_doubtful


def _finish(task: Task, budget: float) -> Turns:
    """From the best point: the active-set method for a quadratic program, and crossover for a linear one."""
    job, best = task.job, task.outcome.best
    if best is None or not (task.is_open or task.outcome.status is Status.OPTIMAL):
        return
    if task.model.is_quadratic:
        if task.is_open:
            yield from _run(Polishing(task, task.unreduced, best.x, best.y, FINISH_FACTORIZATIONS), budget)
            job.monitor.note(f"Active-set method: {'no optimum' if task.is_open else task.outcome.status}.")
        return
    if job.crossover is not False:
        yield from _cross_over(task, budget)


def _cross_over(task: Task, budget: float) -> Turns:
    from sparseipm.lp.driver.pivoting import Crossover

    if best := task.outcome.best:
        crossover = Crossover(task, best)
        yield from _run(crossover, budget)
        task.job.monitor.note(crossover.summary)


# Recovery, after a stall or from a doubtful answer.


def _recover(task: Task) -> Turns:
    """Each step first tests whether it can help."""
    yield from _drop_far_bounds(task)
    yield from _rescale_objective(task)
    if task.is_open and not task.job.method.hands_over and task.reduced:
        yield from _fallbacks(task, task.reduced)
    yield from _drop_presolve(task)
    yield from _fallbacks(task, task.unreduced)
    if task.is_original:
        yield from _find_feasible(task)
        yield from _find_ray(task)
        yield from _widen_rows(task)
        yield from _finish_at_any_cost(task)
        yield from _confirm_feasible(task)
    elif task.is_open and task.judge.goal is not Goal.OPTIMUM and task.job.crossover is False:
        # Only a proof is sought, so the user who wants no vertex will not get one.
        yield from _cross_over(task, math.inf)


def _drop_presolve(task: Task) -> Turns:
    if task.is_open and task.reduced:
        task.job.monitor.note("That gave no checked answer. Starting again without presolve.")
        yield from _attempt(task, task.unreduced, task.job.method)


def _widen_rows(task: Task) -> Turns:
    """A feasible problem without a ray has an optimum, so a lack of interior is what stalls the method."""
    if task.is_open and task.outcome.feasible is not None and task.outcome.ray is None:
        task.job.monitor.note("Starting again with the rows widened by less than the tolerance.")
        yield from _solve_relaxation(task, Task(task.job, widened(task.model, task.tol), tighter=task.model))


def _finish_at_any_cost(task: Task) -> Turns:
    if task.is_open:
        yield from _finish(task, math.inf)


def _rescale_objective(task: Task) -> Turns:
    """Q's size may overstate the gradient's, and multipliers that start far too large never come back."""
    if not (task.is_open and task.model.is_quadratic):
        return
    stage, best = task.reduced or task.unreduced, task.outcome.best
    if best and stage.form and task.unreduced.form:
        share = gradient_share(task.model, task.unreduced.form, best.x)
        if 0.0 < share < OVERSIZED_OBJECTIVE:
            task.job.monitor.note("Starting again with the objective in the units of its gradient.")
            yield from _attempt(task, stage.with_form(in_objective_unit(stage.form, share)), task.job.method)


def _fallbacks(task: Task, stage: Stage) -> Turns:
    """The method's own variants."""
    method = task.job.method
    for description, iterate in method.fallbacks:
        if task.is_open and stage.form is not None:
            task.job.monitor.note(f"Stalled. Starting again with {description}.")
            yield from _attempt(task, stage, method._replace(iterate=iterate, is_auto=False))


def _drop_far_bounds(task: Task) -> Turns:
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


def _solve_subproblem(task: Task, inner: Task) -> Turns:
    """Afterwards `inner.outcome` is final. A limit that stops the subproblem stops the task too."""
    yield from turns(inner)
    if not inner.conclusion().status.proven and not inner.is_open:
        task.stop(inner.outcome.status)


def _solve_relaxation(task: Task, inner: Task) -> Turns:
    """Solve a relaxation of the task's model, and keep what holds for the model itself."""
    yield from _solve_subproblem(task, inner)
    found, candidates = inner.outcome, list[Candidate]()
    if found.status is Status.INFEASIBLE and found.farkas:
        candidates.append(Farkas(found.farkas.ray, thorough=True))
    elif found.best:
        candidates.append(
            Optimum(found.best.x, found.best.y, found.status is Status.OPTIMAL, doubt=found.doubt)
        )
    task.consider(candidates)


def _find_feasible(task: Task) -> Turns:
    """After a stall, a ray without a feasible point, or an optimum that has diverged."""
    if task.outcome.feasible is not None or task.outcome.status not in (
        UNSOLVED,
        Status.OPTIMAL,
        Status.UNBOUNDED,
    ):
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
    elif found.status is Status.INFEASIBLE:
        task.outcome = known._replace(status=Status.INFEASIBLE)


def _find_ray(task: Task) -> Turns:
    if not (task.is_open or task.outcome.doubts(Doubt.HIDDEN_RAY)) or task.outcome.feasible is None:
        return
    task.job.monitor.note("Looking for an improving ray alone.")
    inner = Task(task.job, recession_cone(task.model), Goal.FEASIBLE_Y)
    yield from _solve_subproblem(task, inner)
    if inner.outcome.ray:
        status = Status.UNBOUNDED if inner.outcome.status is Status.UNBOUNDED else task.outcome.status
        task.outcome = task.outcome._replace(ray=inner.outcome.ray, status=status)


def _confirm_feasible(task: Task) -> Turns:
    """A problem with a ray is infeasible even if it misses by less than the tolerance, so look closer."""
    known = task.outcome
    if known.ray is None or known.farkas or known.status not in (UNSOLVED, Status.UNBOUNDED):
        return
    inner = Task(task.job, without_costs(task.model), Goal.FEASIBLE_X, tol=STRICT_TOL)
    if known.feasible is None or inner.consider([Optimum(known.feasible, 0.0 * task.model.row_lower)]):
        return
    yield from _cross_over(inner, _budget(task, 10.0))
    task.outcome = known._replace(farkas=inner.conclusion().farkas)
