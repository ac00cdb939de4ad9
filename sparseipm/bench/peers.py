"""Other solvers, for comparison only: at their default tolerances, and without crossover unless named for it.

Building a solver's form of the model is not timed. All that it does from there on, analysis included, is.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseipm.problem import LinearProgram, hessian_of


class Outcome(NamedTuple):
    """What any solver reports, with the status in our words."""

    status: str
    objective: float
    iterations: int
    message: str
    pivots: int = 0
    vertex: bool = False
    """Whether it ended with a basis."""
    crossover_seconds: float | None = None


class Peer(NamedTuple):
    modules: tuple[str, ...]
    prepare: Callable[..., Callable[[], Outcome]]


_STATUSES = {
    "optimal": ("kOptimal", "PIQP_SOLVED", "Solved"),
    "infeasible": ("kInfeasible", "PIQP_PRIMAL_INFEASIBLE", "PrimalInfeasible"),
    "unbounded": ("kUnbounded", "PIQP_DUAL_INFEASIBLE", "DualInfeasible"),
    "iteration_limit": ("kIterationLimit", "PIQP_MAX_ITER_REACHED", "MaxIterations"),
    "time_limit": ("kTimeLimit", "MaxTime"),
}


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
    algorithm: str, lp: LinearProgram, threads: int, time_limit: float, crossover: str = "off"
) -> Any:
    """HiGHS with its options set and the model passed, as a minimisation."""
    import highspy

    # HiGHS keeps the thread count of the process's first solve unless it is told to forget it.
    highspy.Highs.resetGlobalScheduler(True)
    highs = highspy.Highs()
    options: dict[str, Any] = {"output_flag": False, "solver": algorithm, "run_crossover": crossover}
    for name, value in (options | {"threads": threads, "time_limit": float(time_limit)}).items():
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


def _piqp(lp: LinearProgram, threads: int, time_limit: float) -> Callable[[], Outcome]:
    """PIQP has no time limit of its own, and its sparse factorisation uses one thread."""
    import piqp

    A, lower, upper = sp.csr_matrix(lp.A), lp.row_lower, lp.row_upper
    equal = lower == upper
    other = ~equal & (np.isfinite(lower) | np.isfinite(upper))
    equalities, inequalities = (
        (A[equal].tocsc(), upper[equal]),
        (A[other].tocsc(), lower[other], upper[other]),
    )
    data = (
        _upper_hessian(lp),
        _cost(lp),
        *equalities,
        *inequalities,
        lp.col_lower,
        lp.col_upper,
    )

    def run() -> Outcome:
        solver = piqp.SparseSolver()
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
}
