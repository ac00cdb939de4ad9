"""Solving a linear program: validate, presolve, scale, iterate, restore, check."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sparseipm.errors import TooLargeError
from sparseipm.linalg.cholmod import require_cholmod
from sparseipm.lp.check import assess
from sparseipm.lp.driver import Restoration, Search, Unreduced
from sparseipm.lp.explain import crossed_bounds
from sparseipm.lp.form import standard_form
from sparseipm.lp.methods import Method, configured
from sparseipm.lp.point import Context
from sparseipm.monitor import Monitor
from sparseipm.options import Options
from sparseipm.presolve import presolve
from sparseipm.problem import LinearProgram, checked, to_model
from sparseipm.result import Iteration, Result, Status

MESSAGES = {
    Status.OPTIMAL: "the solution passed the check on the original problem",
    Status.INFEASIBLE: "no point meets every row and bound: the ray proves it",
    Status.UNBOUNDED: "x is feasible, and the objective improves for ever along the ray",
    Status.ITERATION_LIMIT: "the iteration limit was reached; this is the best point so far",
    Status.TIME_LIMIT: "the time limit was reached; this is the best point so far",
    Status.INTERRUPTED: "the solve was stopped; this is the best point so far",
    Status.NUMERICAL_ERROR: "no more progress could be made; this is the best point found",
}


def solve(
    lp: LinearProgram,
    method: str = "primal-dual",
    linear_solver: str = "auto",
    tol: float = 1e-8,
    presolve: bool = True,
    threads: int | None = None,
    time_limit: float | None = None,
    max_iterations: int | None = None,
    callback: Callable[[Iteration], object] | None = None,
    verbose: bool = False,
    *,
    keep_iterates: bool = False,
    **method_options: Any,
) -> Result:
    """Solve a linear program, or its relaxation if it has integer columns.

    Args:
        lp: The problem, which is not modified.
        method: "primal-dual", "affine-scaling", "karmarkar", "path-following", "potential-reduction",
            "lp-newton" or "lp-newton-improved".
        linear_solver: "cholmod", the built-in "native", or "auto".
        tol: The relative gap to reach. Rows and multipliers are held to ten times this.
        presolve: Whether to simplify the problem first.
        threads: The most threads to use; by default, every core.
        time_limit: In seconds, checked after each iteration.
        max_iterations: By default, the method's own limit.
        callback: Called with each `Iteration`. A true return value stops the solve.
        verbose: Whether to print the iteration log.
        keep_iterates: Whether each `Iteration` carries its x.
        method_options: Options of the classical methods, such as `step="short"`.
    """
    options = Options(
        linear_solver=linear_solver,
        tol=tol,
        threads=threads,
        time_limit=time_limit,
        max_iterations=max_iterations,
        callback=callback,
        verbose=verbose,
        keep_iterates=keep_iterates,
    )
    if linear_solver == "cholmod":
        require_cholmod()
    job = _Job(checked(lp), configured(method, method_options), options, bool(presolve))
    return job.result(method)


class _Job:
    """One call of `solve`."""

    def __init__(self, lp: LinearProgram, method: Method, options: Options, presolve: bool) -> None:
        if method.max_rows is not None and lp.A.shape[0] > method.max_rows:
            raise TooLargeError(
                f"this method is dense in the rows and takes at most {method.max_rows:,}, but the problem "
                f"has {lp.A.shape[0]:,}; the interior-point methods have no such limit"
            )
        self.lp, self.method, self.options = lp, method, options
        self.presolve = presolve and not method.as_given
        self.sense = -1.0 if lp.maximize else 1.0
        self.monitor = Monitor(options, method.max_iterations)
        self.context = Context(options, self.monitor.note)
        self.presolve_seconds = 0.0

    def result(self, method_name: str) -> Result:
        model = to_model(self.lp)
        search = Search(model, self.sense, self.context, self.monitor)
        # Overflow in an iterate is an ordinary event: the method ends, and the next attempt begins.
        with np.errstate(all="ignore"):
            crossed = crossed_bounds(self.lp)
            status = Status.INFEASIBLE if crossed else self._decide(search)
            if status == Status.UNBOUNDED or (
                status == Status.NUMERICAL_ERROR and not self._feasible(search)
            ):
                status = self._settle_feasibility(search, status)
            best = search.best or assess(model, np.zeros(len(model.c)), np.zeros(len(model.row_lower)))
        proof = {Status.INFEASIBLE: search.farkas, Status.UNBOUNDED: search.ray}.get(status)
        objective = {Status.INFEASIBLE: math.nan, Status.UNBOUNDED: -math.inf}.get(status, best.objective)
        message = crossed or MESSAGES[status]
        if self.lp.integrality.any():
            message += " (integer columns were relaxed)"
        return Result(
            status=status,
            message=message,
            objective=self.sense * objective + 0.0,
            x=best.x,
            row_duals=self.sense * best.y + 0.0,
            reduced_costs=self.sense * best.z + 0.0,
            ray=None if proof is None else proof.ray + 0.0,
            iterations=self.monitor.iterations,
            history=self.monitor.history,
            primal_residual=best.primal_residual,
            dual_residual=best.dual_residual,
            gap=best.gap,
            method=method_name,
            linear_solver="+".join(sorted(self.context.used)) or None,
            seconds=self._seconds(),
        )

    def _decide(self, search: Search) -> Status:
        """Try the method, then its recovery ladder; with presolve, and then without."""
        status = self._decide_presolved(search) if self.presolve else None
        status = status or self._climb(search, Unreduced(search.model))
        return status or (Status.INFEASIBLE if search.farkas else Status.NUMERICAL_ERROR)

    def _decide_presolved(self, search: Search) -> Status | None:
        started = self.monitor.seconds
        reduced = presolve(search.model, self.options.tol)
        self.presolve_seconds += self.monitor.seconds - started
        rows, columns = len(reduced.model.row_lower), len(reduced.model.c)
        status = None
        if reduced.farkas is not None:
            self.monitor.note("Presolve: the bounds conflict.")
            status = Status.INFEASIBLE if search.consider_farkas(reduced.farkas) else None
        elif reduced.ray is not None:
            self.monitor.note("Presolve: the objective improves along a ray.")
            status = Status.UNBOUNDED if search.consider_ray(reduced.ray) else None
        elif (rows, columns) == (len(search.model.row_lower), len(search.model.c)):
            self.monitor.note("Presolve: nothing to remove.")
            return None
        else:
            if self.options.verbose:
                entries = len(reduced.model.A.data)
                self.monitor.note(f"Presolve: {rows:,} rows, {columns:,} columns, {entries:,} nonzeros left.")
            if rows or columns:
                status = self._climb(search, reduced)
            elif search.consider(*reduced.restore(np.empty(0), np.empty(0))):
                status = Status.OPTIMAL
        if status is None:
            self.monitor.note("That gave no checked answer. Starting again without presolve.")
        return status

    def _climb(self, search: Search, reduced: Restoration) -> Status | None:
        form = standard_form(reduced.model, scale=not self.method.as_given)
        status = search.run(self.method.iterate, form, reduced)
        for description, iterate in self.method.recovery:
            if status:
                break
            self.monitor.note(f"Stalled. Starting again with {description}.")
            status = search.run(iterate, form, reduced)
        return status

    def _feasible(self, search: Search) -> bool:
        return search.best is not None and search.best.is_feasible(self.options.tol)

    def _settle_feasibility(self, search: Search, status: Status) -> Status:
        """An improving ray proves nothing without a feasible point, and a stall may hide infeasibility."""
        if self._feasible(search):
            return status
        if limit := self.monitor.limit_reached:
            return limit
        self.monitor.note("Looking for a feasible point, without the objective.")
        model = search.model
        feasibility = Search(
            model._replace(c=np.zeros(len(model.c)), offset=0.0), 1.0, self.context, self.monitor
        )
        outcome = self._decide(feasibility)
        search.farkas = feasibility.farkas
        if outcome != Status.INFEASIBLE and self._feasible(feasibility) and status == Status.UNBOUNDED:
            assert feasibility.best is not None
            search.best = assess(model, feasibility.best.x, np.zeros(len(model.row_lower)))
            return status
        return Status.NUMERICAL_ERROR if outcome == Status.OPTIMAL else outcome

    def _seconds(self) -> dict[str, float]:
        total, history = self.monitor.seconds, self.monitor.history
        iterations = total - history[0].seconds if history else 0.0
        setup = max(total - iterations - self.presolve_seconds, 0.0)
        return {"presolve": self.presolve_seconds, "setup": setup, "iterations": iterations, "total": total}
