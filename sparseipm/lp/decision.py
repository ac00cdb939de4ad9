"""From runs of a method to a verdict: what is tried, in order, until something is proven.

1. The method on the presolved model.
2. If that stalls, or leans on rounding: all of this on the model without its far bounds.
3. The rungs of the method's own ladder (recovery.py).
4. The method and its rungs without presolve.
5. A search for a feasible point alone, then for an improving ray alone.
6. If there is a feasible point and no ray: the model with its rows widened by a share of the tolerance.
7. A ray that wins by less than the tolerance, if one was found on the way.

Step 5 also examines a verdict that may be wrong: a ray without a feasible point, or an optimum so large that
rounding could hide a violated row or a multiplier of the wrong sign.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from sparseipm.arrays import Model
from sparseipm.kernels.sparse import multiply
from sparseipm.lp.check import assess, within_bounds
from sparseipm.lp.driver import Goal, Restoration, Search, Unreduced
from sparseipm.lp.form import StandardForm, standard_form
from sparseipm.lp.methods import Method
from sparseipm.lp.point import Context
from sparseipm.lp.subproblems import recession_cone, widened, without_costs, without_far_bounds
from sparseipm.monitor import Monitor
from sparseipm.presolve import presolve
from sparseipm.result import Status

# The generators below hand out runs and make none: Python would replace a StopIteration from the callback.
Run = Callable[[], Status | None]


class Decision:
    """The attempts of one solve, which share its limits and its history."""

    def __init__(self, method: Method, context: Context, monitor: Monitor, use_presolve: bool) -> None:
        self._method, self._context, self._monitor, self._presolve = method, context, monitor, use_presolve
        self.presolve_seconds = 0.0

    def settle(self, search: Search) -> Status:
        """The verdict, whose evidence is left in `search`."""
        status = self._attempt(search)
        optimal = status == Status.OPTIMAL
        if optimal and not (search.diverged_x or search.diverged_y):
            return Status.OPTIMAL
        if status not in (None, Status.OPTIMAL, Status.UNBOUNDED):
            return status
        if optimal and not search.diverged_x:
            assert search.best is not None
            search.feasible = search.best.x
        if search.feasible is None and (outcome := self._seek_feasible_point(search)):
            return outcome
        if search.feasible is None:
            return Status.OPTIMAL if optimal else Status.NUMERICAL_ERROR
        if status is None or (optimal and search.diverged_y):
            status = self._seek_improving_ray(search) or status
        if status is None and Status.UNBOUNDED not in search.proofs:
            self._monitor.note("Starting again with the rows widened by less than the tolerance.")
            status = self._attempt_looser(search, widened(search.model, search.tol))
        weak = (status for status in (Status.INFEASIBLE, Status.UNBOUNDED) if status in search.proofs)
        return status or next(weak, Status.NUMERICAL_ERROR)

    def _seek_feasible_point(self, search: Search) -> Status | None:
        """Set `search.feasible` if there is such a point. Returns `infeasible` or a limit, if either came."""
        self._monitor.note("Looking for a feasible point, without the objective.")
        inner = self._inner(search, without_costs(search.model), Goal.FEASIBLE_X)
        status = self._monitor.limit_reached or self._attempt(inner)
        search.proofs.update(inner.proofs)
        if status in (None, Status.OPTIMAL):
            if status is None and Status.INFEASIBLE in search.proofs:
                return Status.INFEASIBLE
            best = inner.best
            # After a stall, the best point may be one that the search refused for having diverged.
            if best is not None and best.is_feasible(search.tol) and (status or not best.doubtful_x):
                search.feasible = best.x
            return None
        return status

    def _seek_improving_ray(self, search: Search) -> Status | None:
        """Returns `unbounded` or a limit, if either came."""
        self._monitor.note("Looking for an improving ray alone.")
        inner = self._inner(search, recession_cone(search.model), Goal.FEASIBLE_Y)
        status = self._monitor.limit_reached or self._attempt(inner)
        search.proofs.update(inner.proofs)
        return None if status == Status.OPTIMAL else status

    def _inner(self, search: Search, model: Model, goal: Goal) -> Search:
        return Search(model, search.sense, self._context, self._monitor, goal)

    def _attempt(self, search: Search, *, relax: bool = True) -> Status | None:
        """Steps 1 to 4. `unbounded` here means only a ray."""
        for run in self._runs(search):
            status = run()
            if relax and (status is None or (status == Status.OPTIMAL and search.strayed)):
                status, relax = self._attempt_relaxed(search) or status, False
            if status:
                return status
        return None

    def _attempt_relaxed(self, search: Search) -> Status | None:
        for model in without_far_bounds(search.model):
            if self._monitor.limit_reached:
                break
            self._monitor.note("Starting again without the bounds that are too far to matter.")
            if status := self._attempt_looser(search, model):
                return status
        return self._monitor.limit_reached

    def _attempt_looser(self, search: Search, model: Model) -> Status | None:
        """Solve a relaxation, and keep what holds for the model itself."""
        inner = Search(model, search.sense, self._context, self._monitor, search.goal, search.model)
        status = self._monitor.limit_reached or self._attempt(inner, relax=False)
        if status == Status.INFEASIBLE:
            if search.consider_ray(status, inner.proofs[status].ray, insist=True):
                return status
        elif status == Status.OPTIMAL:
            assert inner.best is not None
            if search.consider(inner.best.x, inner.best.y):
                search.diverged_x, search.diverged_y = inner.diverged_x, inner.diverged_y
                return status
        elif inner.best is not None and not (search.best and search.best.is_optimal(search.tol)):
            search.consider(inner.best.x, inner.best.y)
        return self._monitor.limit_reached

    def _runs(self, search: Search) -> Iterator[Run]:
        if self._presolve:
            started = self._monitor.seconds
            reduced = presolve(search.model, self._context.options.tol)
            self.presolve_seconds += self._monitor.seconds - started
            rows, columns = len(reduced.model.row_lower), len(reduced.model.c)
            removed = rows < len(search.model.row_lower) or columns < len(search.model.c)
            if reduced.farkas is not None:
                self._monitor.note("Presolve: the bounds conflict.")
                yield partial(search.consider_ray, Status.INFEASIBLE, reduced.farkas, insist=True)
            elif reduced.ray is not None:
                self._monitor.note("Presolve: the objective improves along a ray.")
                yield partial(search.consider_ray, Status.UNBOUNDED, reduced.ray, insist=True)
            elif removed:
                if self._context.options.verbose:
                    sizes = f"{rows:,} rows, {columns:,} columns, {len(reduced.model.A.data):,} nonzeros"
                    self._monitor.note(f"Presolve: {sizes} are left.")
                yield from self._climb(search, reduced)
            if removed or reduced.farkas is not None or reduced.ray is not None:
                self._monitor.note("That gave no checked answer. Starting again without presolve.")
            else:
                self._monitor.note("Presolve: nothing to remove.")
        yield from self._climb(search, Unreduced(search.model))

    def _climb(self, search: Search, reduced: Restoration) -> Iterator[Run]:
        model = reduced.model
        form = standard_form(model, scale=not self._method.as_given) if len(model.A.data) else None
        if form is None or _has_only_slacks(form):
            yield partial(_decide_without_entries, search, reduced)
            return
        yield partial(search.run, self._method.iterate, form, reduced)
        for description, iterate in self._method.recovery:
            self._monitor.note(f"Stalled. Starting again with {description}.")
            yield partial(search.run, iterate, form, reduced)


def _has_only_slacks(form: StandardForm) -> bool:
    entries = len(form.A.data)
    return entries <= len(form.b) and entries == np.count_nonzero(form.sources >= len(form.fixed))


def _decide_without_entries(search: Search, reduced: Restoration) -> Status | None:
    """For a model in which no column that can move has an entry: each goes where its cost pushes it."""
    c, A, row_lower, row_upper, col_lower, col_upper, _ = reduced.model
    rest = within_bounds(reduced.model, np.zeros(len(c)))
    x = np.where(c > 0.0, col_lower, np.where(c < 0.0, col_upper, rest))
    endless = np.isinf(x)
    x, y = np.where(endless, rest, x), np.zeros(len(row_lower))
    restored = reduced.restore(x, y)
    if search.consider(*restored) and not endless.any():
        return Status.OPTIMAL
    if (solution := assess(search.model, *restored)).is_feasible(search.tol):
        search.feasible = None if solution.swollen_x else solution.x
        return search.consider_ray(Status.UNBOUNDED, reduced.restore_ray(-np.sign(c) * endless), insist=True)
    activity = np.empty(len(y))
    multiply(A, x, activity)
    miss = np.minimum(np.maximum(activity, row_lower), row_upper) - activity
    return search.consider_ray(Status.INFEASIBLE, reduced.restore_farkas(miss), insist=True)
