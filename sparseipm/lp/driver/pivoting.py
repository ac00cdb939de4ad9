"""The simplex method and crossover, as contenders."""

import math
from collections.abc import Sequence
from itertools import chain

import numpy as np

from sparseipm import costs
from sparseipm.arrays import Floats
from sparseipm.lp.driver.contender import Contender, Report, Role, State
from sparseipm.lp.driver.methods import named
from sparseipm.lp.driver.task import Task
from sparseipm.lp.form.reduction import Reduction, Unreduced
from sparseipm.lp.verdict.candidate import Candidate, Farkas, Optimum, Ray
from sparseipm.lp.verdict.optimality import Solution, row_allowances, within_bounds
from sparseipm.lp.vertex.crossover import cross_over
from sparseipm.lp.vertex.form import VertexForm
from sparseipm.lp.vertex.kernels.basic_solution import measure
from sparseipm.lp.vertex.offers import PAUSE, Offer, Offers
from sparseipm.lp.vertex.simplex import optimize
from sparseipm.lp.vertex.tableau import Tableau
from sparseipm.result import Iteration
from sparseipm.wording import counted

# With a callback or the log, the simplex method reports whenever its pivots have grown by this share.
GROWTH_BETWEEN_REPORTS = 0.25
# The forecast counts a scaled variable as infeasible if it misses a bound by this much.
INFEASIBLE = 1e-6
# Once a problem has gained columns, its tableau keeps room for a quarter more, and for this many.
SPARE_COLUMNS = 64


class Pivoting(Contender):
    """Each turn runs to the next offer or pause of the vertex code. The set-up waits for the first turn."""

    title, step_name = "The simplex method", "Pivots"
    _tableau: Tableau
    _offers: Offers | None = None

    def __init__(self, task: Task, reduction: Reduction, role: Role) -> None:
        super().__init__(task, named("simplex"), role)
        self._reduction, self._is_whole = reduction, reduction.model is task.model
        self._first_number = task.job.monitor.pivots if self.is_counted else 0

    def _start(self) -> Offers:
        """Make the tableau, and return the offers from it."""
        raise NotImplementedError

    def advance(self, budget: float) -> Report:
        job, is_counted, first = self.task.job, self.is_counted, tuple[Iteration, ...]()
        if self._offers is None:
            self._offers = self._start()
            self._counted = self._tableau.pivots, self._tableau.factor.work
            self._first_pivots = self._counted[0]
            if not job.monitor.history if is_counted else job.is_watched:
                first = (self._record(),)
                if job.is_watched or job.options.time_limit is not None:  # the loop may stop it at its start
                    return Report((), first)
        tableau, most_pivots = self._tableau, job.monitor.steps_left if is_counted else 2**60
        if is_counted and job.is_watched:
            most_pivots = min(most_pivots, max(int(GROWTH_BETWEEN_REPORTS * job.monitor.pivots), 1))
        pivots, work = self._counted
        tableau.pause = pivots + most_pivots, int(work + budget / costs.PER_SIMPLEX_WORK)
        offer = next(self._offers, None)
        self._counted = tableau.pivots, tableau.factor.work
        pivots, work = self._counted[0] - pivots, self._counted[1] - work
        self.work += costs.PER_SIMPLEX_WORK * work + costs.PER_STEP
        if self.role is Role.COMPETES and pivots:
            self.forecast = self._infeasibilities() * costs.PER_SIMPLEX_WORK * work / pivots
        is_wanted = pivots if is_counted else job.is_watched or self.role is Role.COMPETES
        records = (*first, self._record()) if is_wanted else first
        if offer is None:
            self.state = State.STALLED
            return Report(self.best() if self.method is job.method else (), records, pivots)
        if offer is PAUSE:
            return Report((), records, pivots, self._record() if job.is_watched and not records else None)
        return Report((self._candidate(offer),), records, pivots)

    def best(self) -> Sequence[Candidate]:
        if self._offers is None or self.state is State.SOLVED or not self.is_counted:
            return ()
        return (Optimum(*self._restored(), claimed=False),)

    def close(self) -> None:
        """Leave the basis for the next solve."""
        if (
            self._offers is not None
            and self.task.is_original
            and self._is_whole
            and self._tableau.factor.work
        ):
            warm = self.task.job.warm
            warm.statuses, warm.tableau = self._tableau.statuses(), self._tableau

    def _new_tableau(self, spare: int = 0) -> Tableau:
        self._tableau = Tableau(VertexForm(self._reduction.model, self.task.tol, spare))
        return self._tableau

    def _optimize(self, *, cold: bool = False) -> Offers:
        model, tol = self._reduction.model, self.task.tol
        return optimize(self._tableau, lambda: row_allowances(model, tol), cold=cold)

    def _candidate(self, offer: Offer) -> Candidate:
        reduction, tableau = self._reduction, self._tableau
        if offer.farkas is not None:
            return Farkas(reduction.restore_farkas(offer.farkas), thorough=True)
        assert offer.x is not None
        x, y = offer.x, np.zeros(tableau.form.rows) if offer.y is None else offer.y
        if not self._is_whole:
            x, y = reduction.restore(within_bounds(reduction.model, x), y)
        if offer.ray is not None:
            return Ray(reduction.restore_ray(offer.ray), True, x)
        basis = tableau.basis() if self._is_whole and offer.vertex else None
        changes = offer.changes if self._is_whole else ()
        return Optimum(x, y, scaled_x=tableau.variables.x, basis=basis, final=offer.vertex, changes=changes)

    def _infeasibilities(self) -> int:
        """Each takes at least one more pivot of the dual simplex method."""
        v = self._tableau.variables
        return int(np.count_nonzero(np.maximum(v.lower - v.x, v.x - v.upper) > INFEASIBLE))

    def _record(self) -> Iteration:
        job, form, v = self.task.job, self._tableau.form, self._tableau.variables
        objective, primal, dual = measure(v, form.cost, form.lower, form.upper)
        return Iteration(
            self._first_number + self._counted[0] - self._first_pivots,
            job.sense * (form.unit * objective + form.model.offset),
            math.nan,
            primal,
            dual,
            seconds=job.monitor.seconds,
            x=self._restored()[0] if job.options.keep_iterates else None,
        )

    def _restored(self) -> tuple[Floats, Floats]:
        tableau, form = self._tableau, self._tableau.form
        x = within_bounds(form.model, form.primal_of_model(tableau.variables.x))
        return self._reduction.restore(x, form.dual_of_model(tableau.y))


class Simplex(Pivoting):
    """From the basis of all logical variables."""

    def _start(self) -> Offers:
        self._new_tableau().start(None)
        return self._optimize(cold=True)


class WarmSimplex(Pivoting):
    """On the task's own model, from the basis of an earlier solve."""

    def __init__(self, task: Task) -> None:
        super().__init__(task, Unreduced(task.model), Role.LEADS)

    def _start(self) -> Offers:
        # If the solve is interrupted, a tableau that was half way through a step is not used again.
        warm = self.task.job.warm
        tableau, warm.tableau = warm.tableau, None
        columns = len(self.task.model.c)
        grows = tableau is not None and len(tableau.form.model.c) < columns
        if tableau is not None and tableau.takes(self.task.model, self.task.tol):
            self._tableau = tableau
        else:
            tableau = self._new_tableau(SPARE_COLUMNS + columns // 4 if grows else 0)
            tableau.start(warm.statuses)
            tableau.seat()
            tableau.find_primal()  # for the first record
        return self._optimize()


class Crossover(Pivoting):
    """From a point to an optimal basis of the task's own model."""

    def __init__(self, task: Task, point: Solution) -> None:
        super().__init__(task, Unreduced(task.model), Role.FINISHES)
        self._point = point

    def _start(self) -> Offers:
        point = self._point
        return chain(cross_over(self._new_tableau(), point.x, point.y, point.z), self._optimize())

    def advance(self, budget: float) -> Report:
        job = self.task.job
        started = job.monitor.seconds
        try:
            return super().advance(budget)
        finally:
            job.crossover_seconds += job.monitor.seconds - started

    @property
    def summary(self) -> str:
        """A line for the log."""
        known, pivots = self.task.outcome, 0 if self._offers is None else self._tableau.pivots
        ending = "an optimal basis" if known.basis else "a certificate" if known.certificate else "no basis"
        return f"Crossover: {ending} after {counted(pivots, 'pivot')}."
