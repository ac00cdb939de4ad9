"""Other solvers, for comparison only: without crossover unless named for it.

The first-order methods run at the tolerance of the run, and the others at their defaults.

Building a solver's form of the model is not timed. All that it does from there on, analysis included, is.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseipm.bench.outcome import Outcome
from sparseipm.errors import InputError
from sparseipm.linalg.memory import require_memory
from sparseipm.problem import LinearProgram, hessian_of


class Peer(NamedTuple):
    modules: tuple[str, ...]
    prepare: Callable[..., Callable[[], Outcome]]
    """Takes the problem, `threads` and `time_limit`, and returns the call that is timed."""
    takes_tolerance: bool = False
    """Whether it takes the run's `tol` too. A first-order method's time depends mostly on its tolerance."""
    takes_nl: bool = False
    """Whether its problem is the content of a .nl file, and not a linear or quadratic program."""
    by_name_only: bool = False
    """Whether `--peers all` leaves it out, since it takes the whole limit or the memory on many problems."""


_STATUSES = {
    "optimal": ("kOptimal", "PIQP_SOLVED", "Solved", "solved"),
    "infeasible": ("kInfeasible", "PIQP_PRIMAL_INFEASIBLE", "PrimalInfeasible", "primal infeasible"),
    "unbounded": ("kUnbounded", "PIQP_DUAL_INFEASIBLE", "DualInfeasible", "dual infeasible"),
    "iteration_limit": (
        "kIterationLimit",
        "PIQP_MAX_ITER_REACHED",
        "MaxIterations",
        "maximum iterations reached",
    ),
    "time_limit": ("kTimeLimit", "MaxTime", "run time limit reached"),
}
# OSQP's own limit of 4,000 iterations suits its default tolerance of 1e-3. Here the time limit stops it.
_OSQP_ITERATIONS = 2**31 - 1


def _outcome(lp: LinearProgram, word: str, minimum: float, iterations: int) -> Outcome:
    status = next((status for status, words in _STATUSES.items() if word in words), "numerical_error")
    return Outcome(status, (-minimum if lp.maximize else minimum) + lp.offset, iterations, word)


def _cost(lp: LinearProgram) -> Any:
    return -lp.c if lp.maximize else lp.c


def _upper_hessian(lp: LinearProgram) -> Any:
    """The upper triangle of the minimisation's Q."""
    Q = hessian_of(lp)
    return sp.csc_matrix((lp.c.size,) * 2 if Q is None else sp.triu(-Q if lp.maximize else Q))


def loaded_highs(
    algorithm: str, lp: LinearProgram, threads: int, time_limit: float, crossover: str = "off", **more: Any
) -> Any:
    """HiGHS with its options set and the model passed, as a minimisation."""
    import highspy

    # HiGHS keeps the thread count of the process's first solve unless it is told to forget it.
    highspy.Highs.resetGlobalScheduler(True)
    highs = highspy.Highs()
    options: dict[str, Any] = {"output_flag": False, "solver": algorithm, "run_crossover": crossover}
    for name, value in (options | more | {"threads": threads, "time_limit": float(time_limit)}).items():
        # A refused solver would leave simplex to run in its place.
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise RuntimeError(f"HiGHS refuses {name}={value}; HiPO needs highspy-extras of the same version")
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = lp.A.shape
    model.col_cost_, model.col_lower_, model.col_upper_ = _cost(lp), lp.col_lower, lp.col_upper
    model.row_lower_, model.row_upper_ = lp.row_lower, lp.row_upper
    matrix = model.a_matrix_
    matrix.start_, matrix.index_, matrix.value_ = lp.A.indptr, lp.A.indices, lp.A.data
    if highs.passModel(model) == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refuses the model")
    if (lower := _upper_hessian(lp).T.tocsc()).nnz:
        hessian = highspy.HighsHessian()
        hessian.dim_, hessian.format_ = lp.c.size, highspy.HessianFormat.kTriangular
        hessian.start_, hessian.index_, hessian.value_ = lower.indptr, lower.indices, lower.data
        if highs.passHessian(hessian) == highspy.HighsStatus.kError:
            raise RuntimeError("HiGHS refuses the quadratic objective")
    return highs


def _highs(
    algorithm: str, lp: LinearProgram, threads: int, time_limit: float, crossover: str = "off"
) -> Callable[[], Outcome]:
    highs = loaded_highs(algorithm, lp, threads, time_limit, crossover)

    def run() -> Outcome:
        highs.run()
        info = highs.getInfo()
        iterations = info.simplex_iteration_count if algorithm == "simplex" else info.ipm_iteration_count
        outcome = _outcome(lp, highs.getModelStatus().name, info.objective_function_value, max(iterations, 0))
        pivots = max(info.simplex_iteration_count, 0) + max(info.crossover_iteration_count, 0)
        return outcome._replace(
            pivots=pivots, vertex=outcome.status == "optimal" and bool(info.basis_validity)
        )

    return run


def _highs_first_order(
    algorithm: str, lp: LinearProgram, threads: int, time_limit: float, tol: float
) -> Callable[[], Outcome]:
    if _upper_hessian(lp).nnz:  # HiGHS would run its active-set method under this name
        raise InputError("PDLP solves linear programs only")
    highs = loaded_highs(algorithm, lp, threads, time_limit, kkt_tolerance=float(tol))

    def run() -> Outcome:
        highs.run()
        info = highs.getInfo()
        iterations = max(info.pdlp_iteration_count, 0)
        return _outcome(lp, highs.getModelStatus().name, info.objective_function_value, iterations)

    return run


def _osqp(lp: LinearProgram, threads: int, time_limit: float, tol: float) -> Callable[[], Outcome]:
    """OSQP uses one thread, and takes the columns' bounds as rows."""
    import osqp

    bounded = np.isfinite(lp.col_lower) | np.isfinite(lp.col_upper)
    A = sp.vstack([sp.csr_matrix(lp.A), sp.identity(lp.c.size, format="csr")[bounded]], format="csc")
    lower, upper = np.r_[lp.row_lower, lp.col_lower[bounded]], np.r_[lp.row_upper, lp.col_upper[bounded]]
    data = _upper_hessian(lp), _cost(lp), A, lower, upper
    settings = {"eps_abs": tol, "eps_rel": tol, "max_iter": _OSQP_ITERATIONS, "time_limit": time_limit}

    def run() -> Outcome:
        solver = osqp.OSQP()
        solver.setup(*data, verbose=False, **settings)
        info = solver.solve(raise_error=False).info
        return _outcome(lp, info.status, info.obj_val, info.iter)

    return run


def _ipopt(hessian: str, data: bytes, threads: int, time_limit: float) -> Callable[[], Outcome]:
    from sparseipm.bench import ipopt

    return ipopt.prepare(hessian, data, time_limit)


def _piqp(lp: LinearProgram, threads: int, time_limit: float, dense: bool = False) -> Callable[[], Outcome]:
    """PIQP has no time limit of its own, and its factorisations use one thread."""
    import piqp

    A, lower, upper = sp.csr_matrix(lp.A), lp.row_lower, lp.row_upper
    equal = lower == upper
    other = ~equal & (np.isfinite(lower) | np.isfinite(upper))
    equalities, inequalities = (
        (A[equal].tocsc(), upper[equal]),
        (A[other].tocsc(), lower[other], upper[other]),
    )
    data: tuple[Any, ...] = (
        _upper_hessian(lp),
        _cost(lp),
        *equalities,
        *inequalities,
        lp.col_lower,
        lp.col_upper,
    )
    if dense:
        require_memory("PIQP's dense form of the problem", 8.0 * lp.c.size * sum(A.shape))
        data = tuple(part.toarray(order="F") if sp.issparse(part) else part for part in data)

    def run() -> Outcome:
        solver = piqp.DenseSolver() if dense else piqp.SparseSolver()
        solver.setup(*data)
        status = solver.solve()
        return _outcome(lp, status.name, solver.result.info.primal_obj, solver.result.info.iter)

    return run


def _clarabel(lp: LinearProgram, threads: int, time_limit: float) -> Callable[[], Outcome]:
    import clarabel

    A = sp.vstack([sp.csr_matrix(lp.A), sp.identity(lp.c.size)], format="csr")
    lower, upper = np.r_[lp.row_lower, lp.col_lower], np.r_[lp.row_upper, lp.col_upper]
    equal = lower == upper
    below, above = ~equal & np.isfinite(upper), ~equal & np.isfinite(lower)
    data = (
        _upper_hessian(lp),
        _cost(lp),
        sp.vstack([A[equal], A[below], -A[above]], format="csc"),
        np.r_[upper[equal], upper[below], -lower[above]],
        [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int(below.sum() + above.sum()))],
    )
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.time_limit = False, threads, time_limit

    def run() -> Outcome:
        solution = clarabel.DefaultSolver(*data, settings).solve()
        return _outcome(lp, str(solution.status), solution.obj_val, solution.iterations)

    return run


PEERS = {
    "highs-simplex": Peer(("highspy",), partial(_highs, "simplex")),
    "highs-ipx": Peer(("highspy",), partial(_highs, "ipx")),
    "highs-ipx-crossover": Peer(("highspy",), partial(_highs, "ipx", crossover="on")),
    "highs-hipo": Peer(("highspy", "highspy_extras"), partial(_highs, "hipo")),
    "piqp": Peer(("piqp",), _piqp),
    "clarabel": Peer(("clarabel",), _clarabel),
    "highs-pdlp": Peer(
        ("highspy",), partial(_highs_first_order, "pdlp"), takes_tolerance=True, by_name_only=True
    ),
    "highs-hipdlp": Peer(
        ("highspy",), partial(_highs_first_order, "hipdlp"), takes_tolerance=True, by_name_only=True
    ),
    "osqp": Peer(("osqp",), _osqp, takes_tolerance=True, by_name_only=True),
    "piqp-dense": Peer(("piqp",), partial(_piqp, dense=True), by_name_only=True),
    "ipopt": Peer(("casadi",), partial(_ipopt, "exact"), takes_nl=True),
    "ipopt-lbfgs": Peer(("casadi",), partial(_ipopt, "limited-memory"), takes_nl=True),
}
