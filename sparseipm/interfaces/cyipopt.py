"""Solves the problem objects that are written for cyipopt. Neither cyipopt nor Ipopt is needed."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from sparseipm.arrays import Floats, Integers
from sparseipm.errors import InputError
from sparseipm.interfaces.ipopt_options import for_minimize
from sparseipm.nlp.functions.arguments import read_limits, read_start, with_x_scale
from sparseipm.nlp.functions.box import Box
from sparseipm.nlp.functions.calls import Constraint, ConvertedCall, Objective, UserCall, returned_vector
from sparseipm.nlp.functions.entries import Entries, check_structure
from sparseipm.nlp.functions.problem import LagrangianHessian, Problem, Values
from sparseipm.nlp.minimize import read_method, solve_problem
from sparseipm.result import Iteration

__all__ = ["solve"]


def solve(
    problem: Any,
    x0: Any,
    lb: Any = None,
    ub: Any = None,
    cl: Any = None,
    cu: Any = None,
    *,
    method: str = "lbfgs",
    **options: Any,
) -> OptimizeResult:
    """Minimise `problem.objective(x)` subject to lb ≤ x ≤ ub and cl ≤ `problem.constraints(x)` ≤ cu.

    Parameters
    ----------
    problem : object
        With cyipopt's methods: `objective`, and any of `gradient`, `constraints`, `jacobian`,
        `jacobianstructure`, `hessian`, `hessianstructure` and `intermediate`.
    x0 : array_like
        The starting point.
    lb, ub, cl, cu : array_like, optional
        The bounds of the variables and of the constraints.
    method : {"lbfgs", "extended-secant", "newton"}
        As for `sparseipm.minimize`.
    **options
        Those of `sparseipm.minimize`, and Ipopt's commonest.

    Returns
    -------
    OptimizeResult
        As from `sparseipm.minimize`. So `multipliers` is minus Ipopt's `mult_g`, and `bound_multipliers`
        is its `mult_x_L` − `mult_x_U`.

    Raises
    ------
    InputError
        If an option is unknown, or an argument or a function's result has the wrong shape.

    Examples
    --------
    >>> from types import SimpleNamespace
    >>> from sparseipm.interfaces.cyipopt import solve
    >>> problem = SimpleNamespace(objective=lambda x: (x[0] - 3) ** 2, gradient=lambda x: 2 * (x - 3))
    >>> solve(problem, [0.0], ub=2, max_iter=50).x.round(4)
    array([2.])
    """
    options = for_minimize(options, method)
    chosen, check = read_method(options.pop("method"), options)
    x = read_start(x0)
    box = with_x_scale(read_limits("the variables' bounds", lb, ub, len(x)), chosen.x_scale)
    fun = UserCall("problem.objective", getattr(problem, "objective", None))
    objective = Objective(fun, _method(problem, "gradient") or False, None, box)
    constraints = _constraints(problem, cl, cu, box)
    hessian = _hessian(problem, len(x)) if chosen.name == "newton" else None
    intermediate = getattr(problem, "intermediate", None)

    def observe(record: Iteration, values: Values) -> bool:
        if intermediate is None:
            return False
        state = record.number, record.objective, record.primal_residual, record.dual_residual, record.mu
        answer = intermediate(0, *state, math.nan, math.nan, math.nan, record.step, 0)
        return answer is not None and not answer

    return solve_problem(
        partial(Problem, objective, constraints, box, hessian=hessian), x, chosen, check, observe
    )


def _method(problem: Any, name: str) -> UserCall | None:
    function = getattr(problem, name, None)
    return None if function is None else UserCall(f"problem.{name}", function)


def _structure(
    problem: Any, name: str, shape: tuple[int, int], dense: Callable[[], Any]
) -> tuple[Integers, Integers]:
    given = getattr(problem, name, dense)()
    try:
        rows, columns = (np.asarray(index).astype(np.int64).ravel() for index in given)
    except (TypeError, ValueError):
        raise InputError(f"problem.{name} must return an array of rows and one of columns") from None
    check_structure(f"problem.{name}", rows, columns, shape)
    return rows, columns


def _constraints(problem: Any, cl: Any, cu: Any, box: Box) -> list[Constraint]:
    if cl is None and cu is None:
        if _method(problem, "constraints"):
            raise InputError("problem has constraints, so give their bounds, cl and cu; or [] for none")
        return []
    m, n = max(np.size(side) for side in (cl, cu) if side is not None), len(box.lower)
    if not m:
        return []
    fun = UserCall("problem.constraints", getattr(problem, "constraints", None))
    rows, columns = _structure(problem, "jacobianstructure", (m, n), lambda: np.divmod(np.arange(m * n), n))
    if (triplets := _method(problem, "jacobian")) is None:
        return [Constraint(fun, None, None, (cl, cu), box, Entries(rows, columns, np.ones(len(rows))), m)]

    def entries(values: Any) -> Entries:
        return Entries(rows, columns, returned_vector(triplets.name, np.ravel(values), len(rows)))

    return [Constraint(fun, ConvertedCall(triplets, entries), None, (cl, cu), box, size=m)]


def _hessian(problem: Any, n: int) -> LagrangianHessian | None:
    if (triplets := _method(problem, "hessian")) is None:
        return None
    first, second = _structure(problem, "hessianstructure", (n, n), lambda: np.tril_indices(n))
    rows, columns = np.maximum(first, second), np.minimum(first, second)

    def hessian(x: Floats, weights: Floats, factor: float) -> Entries:
        return Entries(rows, columns, returned_vector(triplets.name, triplets(x, weights, factor), len(rows)))

    return hessian
