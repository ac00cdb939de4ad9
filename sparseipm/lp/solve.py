"""`solve`: check the arguments, let the driver work, and turn its outcome into a result."""

import math
from collections.abc import Callable, Mapping
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from sparseipm.arrays import Model
from sparseipm.basis import Basis, checked_statuses
from sparseipm.errors import InputError, OutOfTime, TooLargeError
from sparseipm.labels import warn
from sparseipm.linalg.cholesky.cholmod import require_cholmod
from sparseipm.lp.contract import Method
from sparseipm.lp.driver.loop import as_too_large, settle
from sparseipm.lp.driver.methods import configured
from sparseipm.lp.driver.task import Job, Task
from sparseipm.lp.driver.warm import WarmStart, checked_start
from sparseipm.lp.form.convexity import require_convex, with_shift
from sparseipm.lp.form.intake import model_if_sound
from sparseipm.lp.verdict.explain import crossed_bounds, with_summary
from sparseipm.lp.verdict.optimality import assess
from sparseipm.lp.verdict.outcome import Outcome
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
    warm_start: Result | Mapping[str, Any] | None = None,
    relax_integrality: bool = False,
    **method_options: Any,
) -> Result:
    """Solve a linear or convex quadratic program.

    Parameters
    ----------
    lp : LinearProgram or QuadraticProgram
        The problem. It is not changed.
    method : str
        "auto" runs the primal-dual interior-point method, and on a linear program with an expensive
        factorisation also tries the simplex method and PDHG. "primal-dual" runs the first alone. Only these
        two take quadratic programs. The others are "simplex", "pdhg", "affine-scaling", "karmarkar",
        "path-following", "potential-reduction", "lp-newton" and "lp-newton-improved".
    linear_solver : {"auto", "cholmod", "native"}
        What factors the Newton systems: CHOLMOD, or the built-in LDLᵀ. "auto" prefers CHOLMOD if installed.
    tol : float
        The relative tolerance of the gap. The residuals may be ten times as large: see `Result`.
    presolve : bool
        Whether to simplify the problem first.
    threads : int, optional
        The most threads to use. By default, every core.
    time_limit : float, optional
        In seconds, counted from this call.
    max_iterations : int, optional
        The most iterations, or pivots under "simplex". Setting it keeps "auto" to interior-point steps.
    callback : callable, optional
        Called with each `Iteration`. A true return value stops the solve, and an exception passes through.
        It is also called during pivots and long factorisations, so a ``number`` may repeat.
    verbose : bool
        Whether to print the log.
    keep_iterates : bool
        Whether each `Iteration` carries its ``x``.
    crossover : bool, optional
        True ends a linear program at a vertex, with a basis. False never crosses over. By default,
        crossover runs where the method needs it to reach the tolerance.
    basis : Basis, optional
        Where the simplex method starts on a linear program. With "auto", it selects that method.
    warm_start : Result or dict, optional
        For a quadratic program: the result of a similar problem, or a dict with any of "x", "row_duals" and
        "reduced_costs". An active-set method starts there. If that does not finish within a few
        factorisations, the problem is solved from scratch.
    relax_integrality : bool
        Integer columns are always treated as continuous. True says that this is intended, and so turns off
        the `InputWarning`.
    **method_options
        The options of the four classical methods: ``step``, ``alpha``, ``fraction``, ``nu``, ``gamma``,
        ``reduction``, ``mu``, ``start`` and ``bound``. The manual's page on methods says which takes which.

    Returns
    -------
    Result
        Look at its ``status`` first. An infeasible problem or a limit is a status, and not an exception.

    Raises
    ------
    InputError
        If an argument is wrong, or an option does not apply to the method or the kind of problem.
    NotConvexError
        If Q is not positive semidefinite, or not negative semidefinite in a maximisation.
    TooLargeError
        If the solve needs more memory than the machine has, or passes a limit on size.

    Examples
    --------
    >>> import sparseipm
    >>> lp = sparseipm.LinearProgram([3, 2], [[2, 1], [1, 1]], row_upper=[10, 8], maximize=True)
    >>> result = sparseipm.solve(lp)
    >>> print(result.status, round(result.objective, 6), result.x.round(6))
    optimal 18.0 [2. 6.]

    A quadratic program, and then a similar one from its answer:

    >>> qp = sparseipm.QuadraticProgram([[2, 1], [1, 2]], [-4, -5], [[1, 1]], row_upper=2)
    >>> first = sparseipm.solve(qp)
    >>> qp.row_upper[0] = 2.5
    >>> sparseipm.solve(qp, warm_start=first).x.round(6)
    array([0.75, 1.75])
    """
    if basis is not None:
        if isinstance(lp, QuadraticProgram):
            raise InputError("a basis is for linear programs only")
        method = "simplex" if method == "auto" else method
    settings = checked_settings(
        method,
        presolve,
        crossover,
        relax_integrality,
        linear_solver=linear_solver,
        tol=tol,
        threads=threads,
        time_limit=time_limit,
        max_iterations=max_iterations,
        callback=callback,
        verbose=verbose,
        keep_iterates=keep_iterates,
        **method_options,
    )
    warm = WarmStart()
    if basis is not None:
        if method != "simplex":
            raise InputError(f"only methods 'simplex' and 'auto' start from a basis, not {method!r}")
        warm.statuses = checked_statuses(basis, *checked(lp).A.shape)
    if warm_start is not None:
        warm.point = checked_start(warm_start, lp)
    return solve_from(lp, settings, warm)


class Settings(NamedTuple):
    """The arguments of `solve` that say how to solve, checked."""

    method: Method
    options: Options
    presolve: bool
    crossover: bool | None
    relax_integrality: bool

    def again(self) -> "Settings":
        """For another solve, whose time limit counts from this call."""
        options = object.__new__(Options)
        vars(options).update(vars(self.options), started=perf_counter())
        return Settings(self.method, options, *self[2:])


def checked_settings(
    method: str = "auto",
    presolve: bool = True,
    crossover: bool | None = None,
    relax_integrality: bool = False,
    *,
    linear_solver: str = "auto",
    tol: float = 1e-8,
    threads: int | None = None,
    time_limit: float | None = None,
    max_iterations: int | None = None,
    callback: Callable[[Iteration], object] | None = None,
    verbose: bool = False,
    keep_iterates: bool = False,
    **method_options: Any,
) -> Settings:
    """The time limit counts from this call."""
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
    check_flag("relax_integrality", relax_integrality)
    if linear_solver == "cholmod":
        require_cholmod()
    if crossover is not None:
        check_flag("crossover", crossover)
    chosen = configured(method, method_options)
    if chosen.iterate is None:
        crossover = True
    elif crossover is not None or not chosen.hands_over:
        crossover = bool(crossover)
    return Settings(chosen, options, bool(presolve), crossover, bool(relax_integrality))


def solve_from(lp: LinearProgram, settings: Settings, warm: WarmStart, model: Model | None = None) -> Result:
    """Solve with what earlier solves left in `warm`, and leave there what this one finds.

    A caller that has the program's model passes it.
    """
    try:
        crossed = None
        if model is None and (model := model_if_sound(lp)) is None:
            lp = checked(lp)
            model, crossed = to_model(lp), crossed_bounds(lp)
        method = _method_for(lp, model, settings)
        if not settings.relax_integrality and (integers := int(np.count_nonzero(lp.integrality))):
            warn(
                f"the problem has {counted(integers, 'integer column')}, and sparseipm solves only the "
                "continuous relaxation. Pass relax_integrality=True if that is what you want"
            )
        presolve, sense = settings.presolve and not method.as_given, -1.0 if lp.maximize else 1.0
        job = Job(method, settings.options, presolve, settings.crossover, sense, warm)
        # Overflow in an iterate is an ordinary event: the method stalls, and the recovery begins.
        with np.errstate(all="ignore"):
            outcome = _outcome(lp, model, job, bool(crossed))
            if model.is_quadratic and outcome.status is Status.OPTIMAL and outcome.best:
                warm.point = np.concatenate((outcome.best.x, outcome.best.y))
            return _result(lp, model, job, outcome, crossed)
    except MemoryError as error:
        raise as_too_large(error) from error


def _method_for(lp: LinearProgram, model: Model, settings: Settings) -> Method:
    """The chosen method, if it takes this problem."""
    method = settings.method
    if model.is_quadratic and not method.takes_quadratic:
        raise InputError(
            f"method {method.name!r} is for linear programs only; 'primal-dual' solves quadratic ones"
        )
    if model.is_quadratic and settings.crossover:
        raise InputError("crossover is for linear programs only: a quadratic optimum need not be at a vertex")
    if method.for_problem is not None:
        method = method.for_problem(checked(lp))._replace(name=method.name)
    if method.max_rows is not None and lp.A.shape[0] > method.max_rows:
        raise TooLargeError(
            f"this method is dense in the rows and takes at most {method.max_rows:,}, but the problem "
            f"has {lp.A.shape[0]:,}; the interior-point methods have no such limit"
        )
    return method


def _outcome(lp: LinearProgram, model: Model, job: Job, has_crossed_bounds: bool) -> Outcome:
    warm = job.warm
    if model.is_quadratic and not warm.convex:
        try:
            warm.shift, warm.convex = require_convex(lp, model.Q, job.options), True
        except OutOfTime:
            return Outcome(Status.TIME_LIMIT)
        if warm.shift is not None:
            warn(
                f"Q is indefinite, but by no more than the rounding of its entries explains. Its diagonal "
                f"was shifted by up to {job.sense * warm.shift.max():.2g} to make it semidefinite"
            )
    if has_crossed_bounds:
        return Outcome(Status.INFEASIBLE)
    if not model.is_quadratic or warm.shift is None:
        return settle(Task(job, model))
    task = Task(job, model._replace(Q=with_shift(model.Q, warm.shift)))
    task.unshifted = model
    outcome = settle(task)
    if best := outcome.best:  # the residuals stay those of the shifted problem, on which the status rests
        own = assess(model, best.x, best.y)
        outcome = outcome._replace(best=best._replace(objective=own.objective, z=own.z))
    return outcome


def _result(lp: LinearProgram, model: Model, job: Job, outcome: Outcome, crossed: str | None) -> Result:
    status, best, certificate, monitor = outcome.status, outcome.best, outcome.certificate, job.monitor
    if status is Status.UNBOUNDED or best is None:
        x = np.zeros(len(model.c)) if outcome.feasible is None else outcome.feasible
        best = assess(model, x, np.zeros(len(model.row_lower)))
    message = crossed or MESSAGES[status]
    if status is Status.OPTIMAL and job.crossover and outcome.basis is None:
        message += f", but there is no basis: {_NO_BASIS.get(monitor.limit_reached, 'crossover found none')}"
    if np.count_nonzero(lp.integrality):
        message += " (integer columns were relaxed)"
    if certificate is not None and (lp.row_names or lp.col_names):
        message = with_summary(message, lp, status, certificate.ray)
    return Result(
        status=status,
        message=message,
        objective=job.sense * _NO_OPTIMUM.get(status, best.objective) + 0.0,
        x=best.x,
        row_duals=best.y + 0.0 if job.sense > 0.0 else 0.0 - best.y,
        reduced_costs=best.z + 0.0 if job.sense > 0.0 else 0.0 - best.z,
        ray=None if certificate is None else certificate.ray + 0.0,
        iterations=monitor.iterations,
        history=monitor.history,
        primal_residual=best.primal_residual,
        dual_residual=best.dual_residual,
        gap=best.gap,
        method=job.leader.name,
        linear_solver="+".join(sorted(job.linear_solvers)) or None,
        seconds=_seconds(job),
        basis=outcome.basis if status is Status.OPTIMAL else None,
        pivots=monitor.pivots,
        row_activities=best.activities,
        row_names=lp.row_names,
        col_names=lp.col_names,
    )


def _seconds(job: Job) -> dict[str, float]:
    total, history, presolve = job.monitor.seconds, job.monitor.history, job.presolve_seconds
    crossover = {"crossover": job.crossover_seconds} if job.crossover_seconds else {}
    rest = total - job.crossover_seconds
    iterations = max(rest - max(history[0].seconds, presolve), 0.0) if history else 0.0
    setup = max(rest - iterations - presolve, 0.0)
    return {"presolve": presolve, "setup": setup, "iterations": iterations, **crossover, "total": total}
