"""A solver for qpsolvers: after `register()`, `solver="sparseipm"` works in all of its functions."""

from time import perf_counter
from typing import Any

import numpy as np
import qpsolvers
import scipy.sparse as sp

from sparseipm.interfaces.common import solve_and_log
from sparseipm.problem import QuadraticProgram
from sparseipm.result import Status
from sparseipm.validation import as_matrix, as_vector
from sparseipm.versions import require_version

__all__ = ["register"]

require_version("qpsolvers", qpsolvers.__version__, "4.13")

_NAME = "sparseipm"


def register() -> None:
    """Make qpsolvers know the solver "sparseipm", whose options are those of `sparseipm.solve`.

    Examples
    --------
    >>> import numpy as np, qpsolvers
    >>> from sparseipm.interfaces.qpsolvers import register
    >>> register()
    >>> qpsolvers.solve_qp(np.eye(2), np.array([-1.0, -3.0]), ub=np.full(2, 2.0), solver="sparseipm").round(6)
    array([1., 2.])
    """
    tables = qpsolvers.solvers
    tables.solve_function[_NAME] = _solve_problem
    for names in (tables.available_solvers, tables.dense_solvers, tables.sparse_solvers):
        if _NAME not in names:
            names.append(_NAME)


def _solve_problem(problem: Any, initvals: Any = None, verbose: bool = False, **options: Any) -> Any:
    """min ½xᵀPx + qᵀx over Gx ≤ h, Ax = b and lb ≤ x ≤ ub. `initvals` is a guess of x."""
    started = perf_counter()
    P, q, G, h, A, b, lb, ub = problem.unpack()
    q = as_vector("q", q, finite=True)
    G, A = (as_matrix(name, [] if M is None else M, q.size) for name, M in (("G", G), ("A", A)))
    h, b = (
        as_vector("h", [] if h is None else h, G.shape[0]),
        as_vector("b", [] if b is None else b, A.shape[0]),
    )
    lower, upper = np.append(np.full(h.size, -np.inf), b), np.append(h, b)
    qp = QuadraticProgram(P, q, sp.vstack([G, A]), lower, upper, lb, ub)
    solution = qpsolvers.Solution(problem)
    solution.build_time = perf_counter() - started
    start = (
        {}
        if initvals is None
        else {"warm_start": {"x": as_vector("initvals", initvals, q.size, finite=True)}}
    )
    result = solve_and_log(qp, {"verbose": verbose} | start | options)
    solution.found, solution.solve_time = result.status is Status.OPTIMAL, result.seconds["total"]
    solution.extras = {"result": result}
    if solution.found:
        # Its multipliers meet Px + q + Gᵀz + Aᵀy + z_box = 0.
        solution.x, solution.obj = result.x, result.objective
        solution.z, solution.y = np.split(0.0 - result.row_duals, [h.size])
        solution.z_box = np.empty(0) if lb is None and ub is None else 0.0 - result.reduced_costs
    return solution
