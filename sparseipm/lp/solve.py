"""Solving a linear program: validate, presolve, scale, iterate, restore, check."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sparseipm.basis import Basis, checked_statuses
from sparseipm.errors import InputError, OutOfTime, TooLargeError
from sparseipm.labels import warn
from sparseipm.linalg.cholesky.cholmod import require_cholmod
from sparseipm.lp.contract import Context, Method
from sparseipm.lp.driver.attempts import settle
from sparseipm.lp.driver.methods import configured
from sparseipm.lp.driver.task import Job, Task
from sparseipm.lp.driver.warm import WarmStart
from sparseipm.lp.form.convexity import require_convex
from sparseipm.lp.form.intake import model_if_sound
from sparseipm.lp.verdict.explain import crossed_bounds
from sparseipm.lp.verdict.optimality import assess
from sparseipm.lp.verdict.outcome import Outcome
from sparseipm.monitor import Monitor
from sparseipm.options import Options, check_flag
from sparseipm.problem import LinearProgram, QuadraticProgram, checked, to_model
from sparseipm.result import Iteration, Result, Status
from sparseipm.wording import counted

MESSAGES = {
    Status.OPTIMAL: "the solution passed the check on the original problem",
    Status.INFEASIBLE: "no point meets every row and bound: the ray proves it",
    Status.UNBOUNDED: "x is feasible, and the objective improves for ever along the ray",
    Status.ITERATION_LIMIT: "the iteration limit was reached; this is the best point so far",
    Status.TIME_LIMIT: "the time limit was reached; this is the best point so far",
    Status.INTERRUPTED: "the solve was stopped; this is the best point so far",
    Status.NUMERICAL_ERROR: "no more progress could be made; this is the best point found",
}
_NO_BASIS: dict[Status | None, str] = {
    Status.TIME_LIMIT: "the time limit was reached first",
    Status.ITERATION_LIMIT: "the iteration limit was reached first",
    Status.INTERRUPTED: "the solve was stopped first",
}
_NO_OPTIMUM = {Status.INFEASIBLE: math.nan, Status.UNBOUNDED: -math.inf}


def solve(
    lp: LinearProgram,
    method: str = "auto",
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
    crossover: bool | None = None,
    basis: Basis | None = None,
    relax_integrality: bool = False,
    **method_options: Any,
) -> Result:
    """Solve a linear or convex quadratic program, or its relaxation if it has integer columns.

    Args:
        lp: The problem, which is not modified.
        method: "auto" is the primal-dual method, or the simplex method where the factor is dear. Or one of
            "primal-dual", "affine-scaling", "karmarkar", "path-following", "potential-reduction",
            "lp-newton", "lp-newton-improved", "simplex" or "pdhg". Only the first two solve quadratic ones.
        linear_solver: "cholmod", the built-in "native", or "auto".
        tol: The relative gap to reach. Rows and multipliers are held to ten times this.
        presolve: Whether to simplify the problem first.
        threads: The most threads to use; by default, every core.
        time_limit: In seconds, checked after each iteration.
        max_iterations: By default, the method's own limit.
        callback: Called with each `Iteration`. A true return value stops the solve.
        verbose: Whether to print the iteration log.
        keep_iterates: Whether each `Iteration` carries its x.
        crossover: True to end at a vertex, with a basis; False never to. By default, the primal-dual method
            crosses over only where it stalls or its answer is in doubt. For linear programs only.
        basis: Where the simplex method starts, such as an earlier result's `basis`.
        relax_integrality: True to solve the relaxation of integer columns without an `InputWarning`.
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
    check_flag("presolve", presolve)
    if linear_solver == "cholmod":
        require_cholmod()
    if crossover is not None:
        check_flag("crossover", crossover)
    if not isinstance(basis, WarmStart | None):
        if isinstance(lp, QuadraticProgram):
            raise InputError("a basis is for linear programs only")
        method = "simplex" if method == "auto" else method
    chosen = configured(method, method_options)
    if chosen.iterate is None:
        crossover = True
    elif basis is not None and not isinstance(basis, WarmStart):
        raise InputError(f"only methods 'simplex' and 'auto' start from a basis, not {method!r}")
    elif crossover is not None or not chosen.hands_over:
        crossover = bool(crossover)
    check_flag("relax_integrality", relax_integrality)
    result = _solve(lp, method, chosen, options, bool(presolve), crossover, basis)
    if not relax_integrality and (integers := np.count_nonzero(lp.integrality)):
        warn(
            f"the problem has {counted(integers, 'integer column')}, and sparseipm solves only the "
            "continuous relaxation. Pass relax_integrality=True if that is what you want"
        )
    return result


def _solve(
    lp: LinearProgram,
    name: str,
    method: Method,
    options: Options,
    presolve: bool,
    crossover: bool | None,
    basis: Basis | WarmStart | None,
) -> Result:
    crossed = None
    if (model := model_if_sound(lp)) is None:
        lp = checked(lp)
        model, crossed = to_model(lp), crossed_bounds(lp)
    kept = WarmStart()
    if model.is_quadratic:
        _refuse_linear_only(name, method, crossover)
        kept, basis = basis if isinstance(basis, WarmStart) else kept, None
    if method.for_problem is not None:
        method = method.for_problem(checked(lp))
    if method.max_rows is not None and lp.A.shape[0] > method.max_rows:
        raise TooLargeError(
            f"this method is dense in the rows and takes at most {method.max_rows:,}, but the problem "
            f"has {lp.A.shape[0]:,}; the interior-point methods have no such limit"
        )
    sense = -1.0 if lp.maximize else 1.0
    monitor = Monitor(options, method.max_iterations)
    context = Context(options, monitor.note, kept.system)
    if basis is not None and not isinstance(basis, WarmStart):
        basis = WarmStart(checked_statuses(basis, len(model.row_lower), len(model.c)))
    job = Job(method, context, monitor, presolve and not method.as_given, sense, crossover, basis)
    # Overflow in an iterate is an ordinary event: the method ends, and the next attempt begins.
    with np.errstate(all="ignore"):
        outcome = _outcome(lp, Task(job, model), crossed, kept)
        kept.system = context.analysed
        status, best = outcome.status, outcome.best
        if status == Status.UNBOUNDED or best is None:
            x = np.zeros(len(model.c)) if outcome.feasible is None else outcome.feasible
            best = assess(model, x, np.zeros(len(model.row_lower)))
    certificate = outcome.certificate(status)
    objective = _NO_OPTIMUM.get(status, best.objective)
    message = crossed or MESSAGES[status]
    if status is Status.OPTIMAL and crossover and outcome.basis is None:
        message += f", but there is no basis: {_NO_BASIS.get(monitor.limit_reached, 'crossover found none')}"
    if np.count_nonzero(lp.integrality):
        message += " (integer columns were relaxed)"
    return Result(
        status=status,
        message=message,
        objective=sense * objective + 0.0,
        x=best.x,
        row_duals=best.y + 0.0 if sense > 0.0 else 0.0 - best.y,
        reduced_costs=best.z + 0.0 if sense > 0.0 else 0.0 - best.z,
        ray=None if certificate is None else certificate.ray + 0.0,
        iterations=monitor.iterations,
        history=monitor.history,
        primal_residual=best.primal_residual,
        dual_residual=best.dual_residual,
        gap=best.gap,
        method="simplex" if job.pivoted else "primal-dual" if method.switches else name,
        linear_solver="+".join(sorted(context.used)) or None,
        seconds=_seconds(job),
        basis=outcome.basis if status is Status.OPTIMAL else None,
        pivots=monitor.pivots,
        row_activities=best.activities,
        row_names=lp.row_names,
        col_names=lp.col_names,
    )


def _refuse_linear_only(name: str, method: Method, crossover: bool | None) -> None:
    if not method.takes_quadratic:
        raise InputError(f"method {name!r} is for linear programs only; 'primal-dual' solves quadratic ones")
    if crossover:
        raise InputError("crossover is for linear programs only: a quadratic optimum need not be at a vertex")


def _outcome(lp: LinearProgram, task: Task, crossed: str | None, kept: WarmStart) -> Outcome:
    if task.model.is_quadratic and not kept.convex:
        try:
            require_convex(lp, task.model.Q, task.job.context.options)
        except OutOfTime:
            return Outcome(Status.TIME_LIMIT)
        kept.convex = True
    return Outcome(Status.INFEASIBLE) if crossed else settle(task)


def _seconds(job: Job) -> dict[str, float]:
    total, history, presolve = job.monitor.seconds, job.monitor.history, job.presolve_seconds
    crossover = {"crossover": job.crossover_seconds} if job.crossover_seconds else {}
    rest = total - job.crossover_seconds
    iterations = max(rest - max(history[0].seconds, presolve), 0.0) if history else 0.0
    setup = max(rest - iterations - presolve, 0.0)
    return {"presolve": presolve, "setup": setup, "iterations": iterations, **crossover, "total": total}
