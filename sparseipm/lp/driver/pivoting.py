"""One run of the simplex method or of crossover: watching the limits, and having its offers checked."""

import math
from itertools import chain

import numpy as np

from sparseipm import costs
from sparseipm.arrays import Floats, Model
from sparseipm.lp.driver.task import Task
from sparseipm.lp.driver.warm import WarmStart
from sparseipm.lp.form.reduction import Reduction, Unreduced
from sparseipm.lp.verdict.judge import Goal
from sparseipm.lp.verdict.optimality import row_allowances, within_bounds
from sparseipm.lp.verdict.outcome import STALLED, Outcome
from sparseipm.lp.vertex.crossover import cross_over
from sparseipm.lp.vertex.form import VertexForm
from sparseipm.lp.vertex.kernels.basic_solution import measure
from sparseipm.lp.vertex.method import MAX_PIVOTS
from sparseipm.lp.vertex.offers import PAUSE, Offer, Offers
from sparseipm.lp.vertex.simplex import optimize
from sparseipm.lp.vertex.tableau import Tableau
from sparseipm.lp.vertex.widening import Allowance
from sparseipm.result import Iteration, Status
from sparseipm.wording import counted

# The work between two looks at the clock and the callback: a few hundredths of a second.
WORK_BETWEEN_LOOKS = 20_000_000
# For a callback or the log there is also a look whenever the pivots have grown by this share.
GROWTH_BETWEEN_LOOKS = 0.25


def run_simplex(task: Task, known: Outcome, reduction: Reduction, budget: float = math.inf) -> Outcome:
    """The simplex method on the reduced model, from nothing, within a budget of work."""
    tableau = Tableau(VertexForm(reduction.model, task.judge.tol))
    tableau.start(None)
    found = _simplex(task, known, reduction, tableau, budget, cold=True)
    task.job.work += costs.PER_SIMPLEX_WORK * tableau.factor.work
    return found


def resume_simplex(task: Task, known: Outcome, warm: WarmStart, budget: float) -> Outcome:
    """The simplex method on the task's own model, from the basis of an earlier solve."""
    # If the solve is interrupted, a tableau that was half way through a step is not used again.
    tableau, warm.tableau = warm.tableau, None
    if tableau is None or not tableau.form.takes(task.model, task.judge.tol):
        tableau = Tableau(VertexForm(task.model, task.judge.tol))
        tableau.start(warm.statuses)
        tableau.seat()
        tableau.find_primal()  # for the first record
    return _simplex(task, known, Unreduced(task.model), tableau, budget, cold=False)


def run_crossover(task: Task, known: Outcome, budget: float = math.inf) -> Outcome:
    """From the best point to an optimal basis of the task's own model. A checked optimum is never lost."""
    best, job, monitor = known.best, task.job, task.job.monitor
    assert best is not None
    started, before = monitor.seconds, monitor.pivots
    tableau = Tableau(VertexForm(task.model, task.judge.tol))
    offers = chain(
        cross_over(tableau, best.x, best.y, best.z), optimize(tableau, _allowance(task, task.model))
    )
    found = _Pivoting(task, Unreduced(task.model), tableau, budget).follow(known.ended(STALLED), offers)
    job.crossover_seconds += monitor.seconds - started
    job.work += costs.PER_SIMPLEX_WORK * tableau.factor.work
    ending = (
        "an optimal basis"
        if found.basis
        else "a certificate"
        if found.certificate(found.status)
        else "no basis"
    )
    monitor.note(f"Crossover: {ending} after {counted(monitor.pivots - before, 'pivot')}.")
    return known if known.status is Status.OPTIMAL and not found.status.proven else found


class Turns:
    """The simplex method from nothing, in turns, while another method is being set up."""

    def __init__(self, task: Task, reduction: Reduction) -> None:
        self._task, self._reduction = task, reduction
        self._tableau = tableau = Tableau(VertexForm(reduction.model, task.judge.tol))
        tableau.start(None)
        self._offers = optimize(tableau, _allowance(task, reduction.model), cold=True)

    def advance(self, known: Outcome, work: float) -> Outcome:
        """Go on until this much work has been done in all. If that ends the solve, it is the simplex's."""
        job, tableau = self._task.job, self._tableau
        if (budget := work - costs.PER_SIMPLEX_WORK * tableau.factor.work) <= 0.0:
            return known
        pivoting = _Pivoting(self._task, self._reduction, tableau, budget)
        found = pivoting.follow(known, self._offers)
        if found.stalled:
            return known
        job.pivoted, job.work = True, job.work + costs.PER_SIMPLEX_WORK * tableau.factor.work
        job.monitor.count_anew(MAX_PIVOTS)
        return _Pivoting(self._task, self._reduction, tableau, 0.0).conclude(found)


def _simplex(
    task: Task, known: Outcome, reduction: Reduction, tableau: Tableau, budget: float, *, cold: bool
) -> Outcome:
    """Where this stands in for another method and gets nowhere, it leaves no trace in the history."""
    job = task.job
    stands_in = job.method.iterate is not None and not job.pivoted
    if stands_in:
        job.pivoted = True
        job.monitor.count_anew(MAX_PIVOTS)
    offers = optimize(tableau, _allowance(task, reduction.model), cold=cold)
    found = _Pivoting(task, reduction, tableau, budget).follow(known, offers)
    if stands_in and found.stalled:
        job.monitor.note("The simplex method gives way to the interior-point method.")
        job.pivoted = False
        job.monitor.count_anew(job.method.max_iterations)
        return found._replace(best=known.best)
    return found


def _allowance(task: Task, model: Model) -> Allowance:
    return lambda: row_allowances(model, task.judge.tol)


class _Pivoting:
    def __init__(self, task: Task, reduction: Reduction, tableau: Tableau, budget: float) -> None:
        self._job, self._judge, self._reduction, self._tableau = task.job, task.judge, reduction, tableau
        self._most_work = tableau.factor.work + budget / costs.PER_SIMPLEX_WORK
        self._counted = tableau.pivots
        self._as_steps = task.job.by_simplex
        """Whether pivots are the method's own steps, which the history and `max_iterations` count."""
        self._warm = task.job.warm if task.is_original and reduction.model is task.model else None

    def follow(self, known: Outcome, offers: Offers) -> Outcome:
        """Until a verdict, a limit, the end of the budget or the last offer."""
        found = self._follow(known, offers)
        if self._warm is not None and not found.stalled and self._tableau.factor.work:
            self._warm.statuses, self._warm.tableau = self._tableau.statuses(), self._tableau
        return found

    def conclude(self, known: Outcome) -> Outcome:
        """Record where the pivots have come to, and keep that point if nothing was proven."""
        self._look(last=True)
        if known.status.proven or not self._as_steps:
            return known
        return self._judge.point(known, *self._restored(self._tableau.variables.x, self._tableau.y))[0]

    def _follow(self, known: Outcome, offers: Offers) -> Outcome:
        optimum = limit = None
        for offer in chain((PAUSE,), offers):
            if offer is PAUSE:
                if (limit := self._look()) or self._tableau.factor.work > self._most_work:
                    break
                continue
            known = self._check(known, offer)
            if known.status is Status.OPTIMAL and not offer.vertex:
                optimum, known = known, known.ended(STALLED)
            elif not known.stalled:
                return self.conclude(known)
        return self.conclude(optimum or known.ended(limit))

    def _check(self, known: Outcome, offer: Offer) -> Outcome:
        judge, reduction = self._judge, self._reduction
        if offer.farkas is not None:
            if judge.goal is Goal.FEASIBLE_Y:
                return known
            return judge.ray(known, Status.INFEASIBLE, reduction.restore_farkas(offer.farkas), thorough=True)
        assert offer.x is not None
        y = np.zeros(self._tableau.form.rows) if offer.y is None else offer.y
        x, y = reduction.restore(within_bounds(reduction.model, offer.x), y)
        if offer.ray is not None:
            known = judge.ray(known, Status.UNBOUNDED, reduction.restore_ray(offer.ray), thorough=True)
            return known if known.feasible is not None else known._replace(feasible=judge.feasible(x, y))
        own = reduction.model is judge.model
        known, optimal = judge.point(known, x, y, offer.changes if own else ())
        if not optimal:
            return known
        known = judge.accept(known, self._tableau.variables.x, self._tableau.y)
        return known._replace(
            basis=self._tableau.basis() if own and offer.vertex and not known.stalled else None
        )

    def _look(self, *, last: bool = False) -> Status | None:
        """Report the pivots so far, and say when to pause next. Returns any reason to stop."""
        monitor, tableau, options = self._job.monitor, self._tableau, self._job.context.options
        fresh, self._counted = tableau.pivots - self._counted, tableau.pivots
        monitor.pivots += fresh
        watched = options.verbose or options.callback is not None
        if self._as_steps and (fresh or not monitor.history):
            monitor.record(self._record(monitor.pivots), last=last)
        elif not last:
            monitor.glance(self._record(monitor.iterations) if watched else None)
        pivots = max(int(GROWTH_BETWEEN_LOOKS * monitor.pivots), 1) if watched and self._as_steps else 2**60
        if self._as_steps:
            pivots = min(pivots, monitor.steps_left)
        tableau.pause = (
            tableau.pivots + pivots,
            int(min(tableau.factor.work + WORK_BETWEEN_LOOKS, self._most_work)),
        )
        limit = monitor.limit_reached
        return None if limit is Status.ITERATION_LIMIT and not self._as_steps else limit

    def _record(self, number: int) -> Iteration:
        job, form, v = self._job, self._tableau.form, self._tableau.variables
        objective, primal, dual = measure(v, form.cost, form.lower, form.upper)
        return Iteration(
            number,
            job.sense * (form.unit * objective + form.model.offset),
            math.nan,
            primal,
            dual,
            seconds=job.monitor.seconds,
            x=self._restored(v.x, self._tableau.y)[0] if job.context.options.keep_iterates else None,
        )

    def _restored(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        form = self._tableau.form
        return self._reduction.restore(
            within_bounds(form.model, form.primal_of_model(x)), form.dual_of_model(y)
        )
