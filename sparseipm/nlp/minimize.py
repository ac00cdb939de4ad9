"""`minimize`, with the arguments and the result of SciPy's."""

import inspect
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult, OptimizeWarning

from sparseipm.arrays import Floats
from sparseipm.errors import InputError
from sparseipm.kernels.vectors import largest
from sparseipm.linalg.cholesky.cholmod import require_cholmod
from sparseipm.nlp.barrier import METHODS, Method
from sparseipm.nlp.driver import solve
from sparseipm.nlp.functions.arguments import (
    read_bounds,
    read_constraints,
    read_objective,
    read_start,
    with_x_scale,
)
from sparseipm.nlp.functions.calls import CarriedStop
from sparseipm.nlp.functions.derivative_check import check_derivatives
from sparseipm.nlp.functions.problem import Problem, Values
from sparseipm.nlp.record import NEARLY, Observer, Record
from sparseipm.nlp.warm_start import WARM_PUSH, WarmStart
from sparseipm.options import Options, check_choice, check_count
from sparseipm.result import Iteration, Status
from sparseipm.wording import counted

# The pairs that L-BFGS-B keeps by default too.
DEFAULT_MEMORY = 10
SHARED_OPTIONS = (
    "tol",
    "linear_solver",
    "threads",
    "time_limit",
    "max_iterations",
    "verbose",
    "keep_iterates",
)
OWN_OPTIONS = ("memory", "sizing", "check_derivatives", "warm_start", "partitioned", "x_scale")
SCIPY_NAMES = {"maxiter": "max_iterations", "disp": "verbose", "maxcor": "memory"}
# The codes are those of `linprog`, and SciPy's 99 for a stop by the callback.
ENDINGS = {
    Status.OPTIMAL: (0, "The optimality conditions hold within the tolerance."),
    Status.ITERATION_LIMIT: (1, "The iteration limit was reached."),
    Status.TIME_LIMIT: (1, "The time limit was reached."),
    Status.INFEASIBLE: (2, "Locally infeasible: no small move from x reduces the constraints' violation."),
    Status.UNBOUNDED: (3, "The iterates are diverging: the problem seems to be unbounded."),
    Status.NUMERICAL_ERROR: (
        4,
        "No progress: check the derivatives (check_derivatives=True) and the scaling.",
    ),
    Status.INTERRUPTED: (99, "The callback stopped the solve."),
}


def minimize(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    method: str | None = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    **more_options: Any,
) -> OptimizeResult:
    """Find a local minimum of a smooth function, subject to bounds and constraints.

    The method is a primal-dual interior-point method. The arguments are those of `scipy.optimize.minimize`,
    which can also take this function as its `method`. Functions are called only strictly inside the bounds.

    Parameters
    ----------
    fun : callable
        The objective, ``fun(x, *args) -> float``.
    x0 : array_like, shape (n,)
        The start. It need not be feasible.
    args : tuple, optional
        Further arguments of `fun`, `jac`, `hess` and `hessp`.
    method : {"lbfgs", "extended-secant", "newton"}, optional
        Limited-memory BFGS with a line search, which is the default; the extended secant formula with a trust
        region; or Newton's method, which alone uses Hessians.
    jac : callable or bool, optional
        The gradient, or True if `fun` returns the value and the gradient. By default, finite differences.
    hess : callable, optional
        The objective's Hessian: dense, sparse or a `LinearOperator`. By default, differences of the gradient.
    hessp : callable, optional
        ``hessp(x, p, *args)``, the Hessian times p, in place of `hess`.
    bounds : Bounds or sequence of (min, max), optional
        None, or a size of 1e19 or more, is no bound.
    constraints : LinearConstraint, NonlinearConstraint, dict or a list of them, optional
        As in SciPy. Jacobians may be dense or sparse, and rows may be dependent.
    tol : float, optional
        The relative tolerance of the optimality conditions, 1e-8 by default.
    callback : callable, optional
        ``callback(x)``, ``callback(x, state)`` or ``callback(intermediate_result)``, called after each step.
        It stops the solve by returning True or raising `StopIteration`.
    options : dict, optional
        Any of the options below.
    **more_options
        max_iterations, or maxiter : int
            The most steps, 3000 by default.
        time_limit : float
            Seconds, tested after each step.
        x_scale : array_like
            The typical size of each variable, or one for all. By default, sizes are taken from the start,
            the bounds and the iterates.
        warm_start : OptimizeResult or dict
            An earlier result, or a dict with any of `x`, `multipliers` and `bound_multipliers`. Its x takes
            the place of `x0`.
        memory, or maxcor : int
            The pairs that a limited-memory method keeps, 10 by default.
        partitioned : bool
            Whether a slow limited-memory run may learn a Hessian for each short constraint. True by default.
        sizing : float
            ψ in the first matrix of "extended-secant", from 0 (the default) to 1.
        check_derivatives : bool
            Compare the derivatives with finite differences at the start.
        verbose, or disp; linear_solver; threads; keep_iterates
            As in `sparseipm.solve`.

    Returns
    -------
    OptimizeResult
        With SciPy's `x`, `fun`, `jac`, `success`, `status`, `message`, `nit`, `nfev`, `njev`, `nhev`, `maxcv`
        and `optimality`, and these:

        outcome : Status
            Why the solve ended. Only `Status.OPTIMAL` is a success.
        multipliers, bound_multipliers : ndarray
            The objective's rates of change with the bounds of each constraint and of each variable, so that
            ``jac == J.T @ multipliers + bound_multipliers``.
        method, hessian_model, linear_solver : str
            What ran. The Hessian model is "exact", "limited-memory" or "partitioned".
        two_loop_steps, partitioned_steps : int
            The steps that came from the two-loop recursion, and those that used partitioned updating.
        history : list of Iteration
            The start and each step.
        curvature
            What a limited-memory method has learnt, for a warm start.

    Raises
    ------
    InputError
        If an argument is malformed, if a function returns the wrong shape or is not finite at the start, or
        if `check_derivatives` finds a wrong entry.

    Warns
    -----
    OptimizeWarning
        If an option is unknown.

    Examples
    --------
    The point of the unit disc that is nearest to (3, 4):

    >>> import numpy as np
    >>> from scipy.optimize import NonlinearConstraint
    >>> import sparseipm
    >>> disc = NonlinearConstraint(lambda x: x @ x, -np.inf, 1)
    >>> result = sparseipm.minimize(lambda x: np.sum((x - [3, 4]) ** 2), [0, 0], constraints=disc)
    >>> result.success, result.x.round(4).tolist(), result.multipliers.round(4).tolist()
    (True, [0.6, 0.8], [-4.0])
    """
    if options is not None and not isinstance(options, Mapping):
        raise InputError(f"options must be a dict, not {options!r}")
    settings = {**({} if tol is None else {"tol": tol}), **(options or {}), **more_options}
    chosen, check = read_method(settings.pop("method", method), settings)
    observer = _observer(callback)
    x = read_start(x0)
    box = with_x_scale(read_bounds(bounds, len(x)), chosen.x_scale)
    objective, rows = read_objective(fun, args, jac, hess, hessp, box), read_constraints(constraints, box)
    return solve_problem(partial(Problem, objective, rows, box), x, chosen, check, observer)


def read_method(name: Any, given: Mapping[str, Any]) -> tuple[Method, bool]:
    """The method with its checked settings, and whether to check the derivatives."""
    name = METHODS[0] if name is None else name.lower() if isinstance(name, str) else name
    check_choice("method", name, METHODS)
    settings = {SCIPY_NAMES.get(key, key): value for key, value in given.items() if value is not None}
    if unknown := [str(key) for key in settings if key not in SHARED_OPTIONS + OWN_OPTIONS]:
        warnings.warn(f"Unknown solver options: {', '.join(unknown)}", OptimizeWarning, stacklevel=3)
    if isinstance(limit := settings.get("max_iterations"), float) and limit.is_integer():
        settings["max_iterations"] = int(limit)  # SciPy's users write 1e4
    options = Options(**{key: settings[key] for key in SHARED_OPTIONS if key in settings})
    if options.linear_solver == "cholmod":
        require_cholmod()
    memory, sizing = settings.get("memory", DEFAULT_MEMORY), settings.get("sizing", 0.0)
    check_count("memory", memory, 1)
    if not (isinstance(sizing, int | float | np.floating) and 0 <= sizing <= 1):
        raise InputError(f"sizing must be a number from 0 to 1, not {sizing!r}")
    warm_start = WarmStart(settings["warm_start"]) if "warm_start" in settings else None
    if not isinstance(partitioned := settings.get("partitioned", True), bool | np.bool_):
        raise InputError(f"partitioned must be True or False, not {partitioned!r}")
    x_scale = settings.get("x_scale")
    method = Method(name, options, int(memory), float(sizing), warm_start, bool(partitioned), x_scale)
    return method, bool(settings.get("check_derivatives"))


def solve_problem(
    build: Callable[..., Problem], x0: Floats, method: Method, check: bool, observer: Observer
) -> OptimizeResult:
    """Build the problem at its start, solve it, and report."""
    observe = np.errstate(**np.geterr())(observer)
    # The solver tests for what is not finite. The user's own code keeps the caller's settings.
    try:
        with np.errstate(all="ignore"):
            warm = method.warm_start
            problem = build(warm.x(x0), push=WARM_PUSH) if warm else build(x0)
            if check:
                check_derivatives(problem, second=method.name == "newton")
            record = Record(problem, method.options, observe)
            sizes = f"{counted(problem.n, 'variable')}, {counted(problem.m, 'constraint')}"
            record.monitor.note(f"{method.name}: {sizes}")
            return _result(problem, method, record, solve(record, method))
    except CarriedStop as carrier:
        raise carrier.args[0] from None


def _result(problem: Problem, method: Method, record: Record, status: Status) -> OptimizeResult:
    best, (code, message) = record.best, ENDINGS[status]
    if code in (1, 4) and best.error <= NEARLY * record.tol:
        reason = message if code == 1 else "No further progress."
        message = f"{reason} The optimality conditions hold to {best.error:.1e}, but not to tol."
    if steps := method.usage.partitioned_steps:
        record.monitor.note(f"partitioned updating gave the Hessian in {counted(steps, 'step')}")
    record.monitor.note(message)
    unknown = problem.box.fixed & problem.differenced  # no difference can be taken there
    return OptimizeResult(
        x=best.values.x,
        fun=best.values.f,
        jac=np.where(unknown & problem.objective.differenced, np.nan, best.values.gradient),
        success=status == Status.OPTIMAL,
        status=code,
        outcome=status,
        message=message,
        multipliers=best.y,
        bound_multipliers=np.where(unknown, np.nan, best.z),
        maxcv=largest(problem.limits.excess(best.values.c)),
        optimality=best.dual,
        nit=record.monitor.iterations,
        nfev=problem.objective.fun.calls,
        njev=problem.objective.gradients,
        nhev=problem.hessians,
        history=_History(record.monitor.history),
        curvature=method.curvature,
        method=method.name,
        hessian_model=method.hessian_model,
        two_loop_steps=method.usage.two_loop_steps,
        partitioned_steps=method.usage.partitioned_steps,
        linear_solver="+".join(sorted(method.usage.factorisations)) or None,
    )


class _History(list):
    """A list of records that does not swamp the printed result."""

    def __repr__(self) -> str:
        return f"[{counted(len(self), 'record')}]"

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)


def _observer(callback: Any) -> Observer:
    """SciPy's conventions: the parameter's name selects the argument, and StopIteration stops."""
    if callback is None:
        return lambda record, values: False
    if not callable(callback):
        raise InputError(f"callback must be callable, not {callback!r}")
    try:
        parameters = inspect.signature(callback).parameters
    except (TypeError, ValueError):  # some built-in functions have none
        parameters = {}  # type: ignore[assignment]
    required = sum(p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD for p in parameters.values())

    def observe(record: Iteration, values: Values) -> bool:
        if record.number == 0:
            return False
        state = OptimizeResult(x=values.x.copy(), fun=values.f, nit=record.number, iteration=record)
        try:
            if set(parameters) == {"intermediate_result"}:
                answer = callback(intermediate_result=state)
            else:
                answer = callback(state.x, state) if required == 2 else callback(state.x)
        except StopIteration:
            return True
        return answer is True or answer is np.True_

    return observe
