"""`linprog`, with the arguments and the result of `scipy.optimize.linprog`."""

import copy
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, OptimizeResult, OptimizeWarning

from sparseipm.arrays import MAX_INDEX, Floats
from sparseipm.errors import InputError
from sparseipm.interfaces.common import NO_INTEGERS, crossover_pivots, has_point, solve_and_log
from sparseipm.lp.driver.methods import own_options
from sparseipm.options import LP_METHODS, check_between, check_choice
from sparseipm.problem import INFINITE_BOUND, LinearProgram
from sparseipm.result import Iteration, Result, Status
from sparseipm.validation import as_floats, as_matrix, as_vector

__all__ = ["linprog"]

# With any of its methods but "highs", SciPy relaxes integer variables.
_RELAXING_METHODS = ("highs-ds", "highs-ipm", "interior-point", "revised simplex", "simplex")
# All of SciPy's names run the default method. That includes "simplex", which is a name of ours too: callers
# have sized `maxiter` for the default method's steps, and their callbacks expect to see every step.
_SCIPYS_METHODS = ("highs", *_RELAXING_METHODS)
_METHODS = tuple(dict.fromkeys((*_SCIPYS_METHODS, *LP_METHODS)))
_OPTIONS = {
    "crossover": "crossover",
    "maxiter": "max_iterations",
    "disp": "verbose",
    "presolve": "presolve",
    "time_limit": "time_limit",
    "tol": "tol",
    "linear_solver": "linear_solver",
    "threads": "threads",
}
# HiGHS's tolerances, each with its default and its size in units of our `tol`.
_TOLERANCES = {
    "ipm_optimality_tolerance": (1e-8, 1),
    "primal_feasibility_tolerance": (1e-7, 10),
    "dual_feasibility_tolerance": (1e-7, 10),
}
# These tune SciPy's own solvers, and have no effect here.
_IDLE_OPTIONS = frozenset(
    "_sparse_presolve alpha0 autoscale beta bland cholesky ip lstsq mast maxupdate mip_max_nodes mip_rel_gap "  # noqa: SIM905
    "pc permc_spec pivot rr rr_method simplex_dual_edge_weight_strategy sparse sym_pos".split()
)
_BLANK = LinearProgram([])
_SIDES = ("ineqlin", "eqlin", "lower", "upper")
_OUTCOMES = {
    Status.OPTIMAL: (0, "Optimization terminated successfully."),
    Status.ITERATION_LIMIT: (1, "Iteration limit reached."),
    Status.TIME_LIMIT: (1, "Time limit reached."),
    Status.INFEASIBLE: (2, "The problem is infeasible."),
    Status.UNBOUNDED: (3, "The problem is unbounded."),
    Status.NUMERICAL_ERROR: (4, "Numerical difficulties encountered."),
}


class _NotNumbersError(InputError, TypeError):
    """SciPy raises TypeError for an argument that holds no numbers."""


def linprog(
    c: ArrayLike,
    A_ub: Any = None,
    b_ub: ArrayLike | None = None,
    A_eq: Any = None,
    b_eq: ArrayLike | None = None,
    bounds: Any = (0, None),
    method: str = "highs",
    callback: Callable[[OptimizeResult], object] | None = None,
    options: Mapping[str, Any] | None = None,
    x0: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
) -> OptimizeResult:
    """Minimise c @ x subject to A_ub @ x <= b_ub, A_eq @ x == b_eq and the bounds.

    A drop-in for `scipy.optimize.linprog`.

    Parameters
    ----------
    c : array_like
        The cost of each variable.
    A_ub, b_ub, A_eq, b_eq : array_like, optional
        The inequalities and the equations. The matrices may be sparse.
    bounds : sequence or scipy.optimize.Bounds
        One (lower, upper) pair for all variables, or one for each. None is no bound.
    method : str
        Each of SciPy's names runs the default method, and the other names that `sparseipm.solve` takes run
        those methods. The optimum is a vertex, except under "interior-point".
    callback : callable, optional
        Called with an `OptimizeResult` after each iteration, and once more at the end.
    options : dict, optional
        Any of `crossover`, `maxiter`, `disp`, `presolve`, `time_limit`, `tol`, HiGHS's three tolerances,
        `linear_solver`, `threads`, and the method's own. An unknown one gives a warning, as in SciPy.
    x0 : array_like, optional
        Ignored, with a warning.
    integrality : array_like, optional
        Integer variables are refused under "highs" and our own names, and else relaxed with a warning.

    Returns
    -------
    OptimizeResult
        SciPy's fields: `x`, `fun`, `slack`, `con`, `success`, `status`, `message`, `nit`, `crossover_nit`,
        and `ineqlin`, `eqlin`, `lower` and `upper`, each with `residual` and `marginals`. `status` is 0 if
        optimal, 1 at a limit, 2 if infeasible, 3 if unbounded, and 4 after numerical difficulties.

    Raises
    ------
    InputError
        If an argument is malformed. It is a `ValueError`.

    Examples
    --------
    >>> from sparseipm import linprog
    >>> result = linprog([-3, -2], A_ub=[[2, 1], [1, 1]], b_ub=[10, 8])
    >>> result.x.round(9), result.ineqlin.marginals.round(9)
    (array([2., 6.]), array([-1., -1.]))
    """
    method = method.lower() if isinstance(method, str) else method
    check_choice("method", method, _METHODS)
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be callable, not {callback!r}")
    if integrality is not None and _numbers("integrality", integrality).any():
        if method not in _RELAXING_METHODS:
            raise InputError(f"integrality: {NO_INTEGERS}. Leave it out to solve the relaxation")
        warnings.warn("Ignoring `integrality`: this solves the relaxation.", OptimizeWarning, stacklevel=2)
    if x0 is not None:
        warnings.warn("Ignoring `x0`: the method finds its own start.", OptimizeWarning, stacklevel=2)
    problem = _Problem(c, A_ub, b_ub, A_eq, b_eq, bounds)
    settings = _settings(options, LP_METHODS[0] if method in _SCIPYS_METHODS else method)
    if method == "interior-point":
        settings = {"crossover": None} | settings | {"method": "primal-dual"}
    if callback is not None:
        settings |= {"callback": _each_step(problem, callback), "keep_iterates": True}
    result = solve_and_log(problem.lp, settings)
    answer = problem.answer(result, like_highs=method.startswith("highs"))
    if callback is not None:
        callback(OptimizeResult(answer | problem.point(result.x.copy()), phase=1, complete=True))
    return answer


def _each_step(
    problem: "_Problem", callback: Callable[[OptimizeResult], object]
) -> Callable[[Iteration], None]:
    """SciPy's callback as ours. Crossover's records repeat the last step's number, and are left out."""
    last = -1

    def report(iteration: Iteration) -> None:
        nonlocal last
        if iteration.number > last:
            assert iteration.x is not None
            last = iteration.number
            state = {"status": 0, "success": False, "message": "", "nit": last}
            callback(OptimizeResult(problem.point(iteration.x) | state, phase=1, complete=False))

    return report


class _Problem:
    """SciPy's arguments as a program whose rows are the inequalities and then the equations."""

    def __init__(self, c: Any, A_ub: Any, b_ub: Any, A_eq: Any, b_eq: Any, bounds: Any) -> None:
        c = as_vector("c", _numbers("c", c).squeeze(), finite=True)
        if not c.size:
            raise InputError("c must have at least one entry")
        A_ub, b_ub = _rows("ub", A_ub, b_ub, c.size)
        A_eq, b_eq = _rows("eq", A_eq, b_eq, c.size)
        self._inequalities, self._b = b_ub.size, np.concatenate([b_ub, b_eq])
        # These arrays are checked and our own. The constructor would check and copy them again, which on a
        # small problem costs a good part of the solve.
        self.lp = lp = copy.copy(_BLANK)
        lp.c, lp.A, lp.integrality = c, _stacked(A_ub, A_eq), np.zeros(c.size, np.bool_)
        lp.row_lower, lp.row_upper = self._b.copy(), self._b
        lp.row_lower[: b_ub.size] = -np.inf
        lp.col_lower, lp.col_upper = _bounds(bounds, c.size)

    def point(self, x: Floats, activities: Floats | None = None) -> dict[str, Any]:
        residual = self._b - (self.lp.A @ x if activities is None else activities)
        slack, con = residual[: self._inequalities], residual[self._inequalities :]
        return {"x": x, "fun": float(self.lp.c @ x), "slack": slack, "con": con}

    def answer(self, result: Result, like_highs: bool) -> OptimizeResult:
        status, message = _OUTCOMES[result.status]
        point = self.point(result.x, result.row_activities)
        sides: Any = [(None, None)] * len(_SIDES)
        if has_point(result):
            sides = self._sides(result, point)
        elif like_highs:
            point = dict.fromkeys(point)
        elif result.status == Status.UNBOUNDED and result.iterations == 0 and result.ray is not None:
            # SciPy's older methods show which variables their presolve found to be unbounded.
            message = "The problem is (trivially) unbounded."
            point |= {"x": np.where(result.ray, np.copysign(np.inf, result.ray), result.x), "fun": -np.inf}
        for name, (residual, marginals) in zip(_SIDES, sides, strict=True):
            point[name] = OptimizeResult(residual=residual, marginals=marginals)
        return OptimizeResult(
            point,
            status=status,
            success=status == 0,
            message=f"{message} ({result.message})" if status else message,
            nit=result.iterations,
            crossover_nit=crossover_pivots(result),
            mip_node_count=0,
            mip_dual_bound=0.0,
            mip_gap=0.0,
        )

    def _sides(self, result: Result, point: dict[str, Any]) -> list[tuple[Floats, Floats]]:
        lower, upper, z = self.lp.col_lower, self.lp.col_upper, result.reduced_costs
        y_ub, y_eq = result.row_duals[: self._inequalities], result.row_duals[self._inequalities :]
        return [
            (point["slack"], y_ub),
            (point["con"], y_eq),
            (result.x - lower, np.where(np.isfinite(lower), np.maximum(z, 0.0), 0.0)),
            (upper - result.x, np.where(np.isfinite(upper), np.minimum(z, 0.0), 0.0)),
        ]


def _numbers(name: str, value: Any) -> Floats:
    try:
        return as_floats(name, value)
    except InputError as error:
        raise _NotNumbersError(str(error)) from None


def _rows(kind: str, A: Any, b: Any, columns: int) -> tuple[Any, Floats]:
    """The matrix, which stays dense if it is, and the right-hand side."""
    if A is None and b is None:
        return np.empty((0, columns)), np.empty(0)
    matrix = A if sp.issparse(A) else _numbers(f"A_{kind}", [] if A is None else A)
    if sp.issparse(A) or matrix.shape[1:] != (columns,) or not np.isfinite(matrix).all():
        matrix = as_matrix(f"A_{kind}", matrix, columns)  # converts a sparse matrix, or names the fault
    # SciPy does not repeat a single number for every row, so it is made a vector of one entry.
    vector = np.atleast_1d(_numbers(f"b_{kind}", [] if b is None else b).squeeze())
    return matrix, as_vector(f"b_{kind}", vector, matrix.shape[0], finite=kind == "eq")


def _stacked(above: Any, below: Any) -> Any:
    """One `csc_array`. SciPy's own conversion of a dense matrix goes through COO, and is slow when small."""
    blocks = [block for block in (above, below) if block.shape[0]] or [above]
    if any(map(sp.issparse, blocks)) or above.size + below.size > MAX_INDEX:
        return sp.vstack([sp.csc_array(block) for block in blocks], format="csc")
    by_column = (np.concatenate(blocks) if len(blocks) > 1 else blocks[0]).T
    columns, rows = by_column.nonzero()
    starts = columns.searchsorted(np.arange(len(by_column) + 1))
    parts = by_column[columns, rows], rows.astype(np.int32), starts.astype(np.int32)
    return sp.csc_array(parts, shape=by_column.shape[::-1])


def _bounds(bounds: Any, columns: int) -> tuple[Floats, Floats]:
    if isinstance(bounds, Bounds):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    pairs = _numbers("bounds", [] if bounds is None else bounds)
    if not pairs.size:
        pairs = np.array([0.0, np.inf])
    if pairs.shape not in ((columns, 2), (2,), (1, 2), (2, 1)):
        raise InputError(f"bounds must be one (lower, upper) pair or {columns} of them, not {pairs.shape}")
    lower, upper = pairs.reshape(-1, 2).T
    # None has become NaN, which fails both comparisons.
    return (
        np.full(columns, np.where(lower > -INFINITE_BOUND, lower, -np.inf)),
        np.full(columns, np.where(upper < INFINITE_BOUND, upper, np.inf)),
    )


def _settings(options: Mapping[str, Any] | None, method: str) -> dict[str, Any]:
    """SciPy's options as keyword arguments for `solve`."""
    if not isinstance(options, Mapping | None):
        raise InputError(f"options must be a dict, not {type(options).__name__}")
    given = {name: value for name, value in (options or {}).items() if value is not None}
    names = _OPTIONS | {name: name for name in own_options(method)}
    settings = {ours: given.pop(theirs) for theirs, ours in names.items() if theirs in given}
    if isinstance(limit := settings.get("max_iterations"), float) and limit.is_integer():
        settings["max_iterations"] = int(limit)
    if "presolve" in settings:
        settings["presolve"] = bool(settings["presolve"])
    if given.keys() & _TOLERANCES:
        tolerances = []
        for name, (default, size) in _TOLERANCES.items():
            check_between(name, given.setdefault(name, default), 0.0, 1.0)
            tolerances.append(given.pop(name) / size)
        settings.setdefault("tol", min(tolerances))
    if unknown := {name: value for name, value in given.items() if name not in _IDLE_OPTIONS}:
        warnings.warn(f"Unrecognized options detected: {unknown}", OptimizeWarning, stacklevel=3)
    return settings | {"method": method}
