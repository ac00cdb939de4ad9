"""A solver for CVXPY: `problem.solve(solver="SPARSEIPM")` after this import, or `solver=SparseIPM()`."""

from typing import Any

import cvxpy
import numpy as np
from cvxpy import settings
from cvxpy.constraints import SOC
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import defines
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values

from sparseipm import __version__
from sparseipm.interfaces.common import NO_INTEGERS, solve_and_log
from sparseipm.interfaces.resolver import Resolver
from sparseipm.problem import program
from sparseipm.result import Result, Status
from sparseipm.versions import require_version

__all__ = ["SparseIPM"]

require_version("cvxpy", cvxpy.__version__, "1.7")

_HAS_NLP = hasattr(defines, "SOLVER_MAP_NLP")  # from CVXPY 1.9 on
# Before 1.9, CVXPY offers a quadratic objective only to a solver that claims the second-order cone.
_SUPPORTED: Any = [*ConicSolver.SUPPORTED_CONSTRAINTS, *([] if _HAS_NLP else [SOC])]
_STATUSES = {
    Status.OPTIMAL: settings.OPTIMAL,
    Status.INFEASIBLE: settings.INFEASIBLE,
    Status.UNBOUNDED: settings.UNBOUNDED,
    Status.ITERATION_LIMIT: settings.USER_LIMIT,
    Status.TIME_LIMIT: settings.USER_LIMIT,
    Status.INTERRUPTED: settings.USER_LIMIT,
    Status.NUMERICAL_ERROR: settings.SOLVER_ERROR,
}

_CONES = {
    "SOC": "a second-order cone (for a norm or a quadratic constraint)",
    "ExpCone": "an exponential cone (for exp, log or an entropy)",
    "PowCone3D": "a power cone",
    "PowConeND": "a power cone",
    "PSD": "a semidefinite cone",
}


class SparseIPM(ConicSolver):
    """Solves whatever CVXPY can reduce to a linear or a quadratic program.

    Under `warm_start`, which is CVXPY's default, a problem's next solve starts from its last solution.

    Parameters
    ----------
    relax_integrality : bool
        Whether to solve the relaxation of a problem with integer variables, which is otherwise refused.
    **options
        Those of `sparseipm.solve`. They may go to `Problem.solve` too, where `method` is called `algorithm`,
        since CVXPY has an argument of that name.

    Examples
    --------
    >>> import cvxpy as cp
    >>> from sparseipm.interfaces.cvxpy import SparseIPM
    >>> x = cp.Variable(2, nonneg=True)
    >>> float(cp.Problem(cp.Maximize(x[0] + 2 * x[1]), [cp.sum(x) <= 4]).solve(solver=SparseIPM(tol=1e-9)))
    8.0
    """

    BOUNDED_VARIABLES = True
    SUPPORTED_CONSTRAINTS = _SUPPORTED
    MI_SUPPORTED_CONSTRAINTS = SUPPORTED_CONSTRAINTS

    def __init__(self, *, relax_integrality: bool = False, **options: Any) -> None:
        super().__init__()
        self.MIP_CAPABLE = relax_integrality
        self._options = options

    # CVXPY drops a problem's caches when it meets an unequal solver, and loops often make a new one.
    def __eq__(self, other: object) -> bool:
        return (
            type(other) is type(self)
            and self.MIP_CAPABLE == other.MIP_CAPABLE
            and self._options.keys() == other._options.keys()
            and all(np.array_equal(value, other._options[name]) for name, value in self._options.items())
        )

    def __hash__(self) -> int:
        return hash(self.name())

    def name(self) -> str:
        return "SPARSEIPM"

    def supports_quad_obj(self) -> bool:
        return True

    def can_solve(self, problem_form: Any) -> bool:
        """CVXPY asks from version 1.9 on. It would report a refusal without its cause, so we raise one."""
        if super().can_solve(problem_form):  # type: ignore[misc]
            return True
        if problem_form.is_mixed_integer() and not self.MIP_CAPABLE:
            raise SolverError(f"{NO_INTEGERS}. SparseIPM(relax_integrality=True) solves the relaxation")
        cones = problem_form.cones(quad_obj=problem_form.has_quadratic_objective())
        names = sorted(cone.__name__ for cone in cones - set(self.SUPPORTED_CONSTRAINTS))
        route = 'problem.solve(solver="SPARSEIPM", nlp=True) solves it as a smooth nonlinear program'
        route = "Use a conic solver, such as Clarabel" if "PSD" in names else route
        needed = " and ".join(_CONES.get(name, name) for name in names)
        raise SolverError(f"sparseipm has no cones, and this problem needs {needed}. {route}")

    def import_solver(self) -> None:
        """Importing this module has done it."""

    def cite(self, data: Any) -> str:
        return f"@software{{sparseipm,\n  title = {{sparseipm}},\n  version = {{{__version__}}}\n}}"

    def apply(self, problem: Any) -> Any:
        """CVXPY's conic data, with the counts of rows that the data of its QP solvers have."""
        if any(isinstance(constraint, SOC) for constraint in problem.constraints):
            raise SolverError(f"sparseipm has no cones, and this problem needs {_CONES['SOC']}")
        data, inverse_data = super().apply(problem)
        data["n_eq"], data["n_ineq"] = data[self.DIMS].zero, data[self.DIMS].nonneg
        return data, inverse_data

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> Result:
        # The rows are Ax = b, and then Ax ≤ b.
        b = data[settings.B]
        row_lower = np.where(np.arange(b.size) < data[self.DIMS].zero, b, -np.inf)
        bounds = data[settings.LOWER_BOUNDS], data[settings.UPPER_BOUNDS]
        # Only the symmetric part of a quadratic form counts, and CVXPY may hand over another.
        P = data.get(settings.P)
        Q = None if P is None else (P + P.T) / 2
        lp = program(Q, data[settings.C], data[settings.A], row_lower, b, *bounds)
        binary = [index[0] for index in data[settings.PARAM_PROB].x.boolean_idx]
        lp.col_lower[binary] = np.maximum(lp.col_lower[binary], 0.0)
        lp.col_upper[binary] = np.minimum(lp.col_upper[binary], 1.0)
        options = {"verbose": verbose} | self._options | (solver_opts or {})
        if "algorithm" in options:
            options["method"] = options.pop("algorithm")
        options.pop("use_quad_obj", None)  # CVXPY's own, which it passes on
        cache = {} if solver_cache is None else solver_cache
        if not warm_start or self.name() not in cache:
            cache[self.name()] = Resolver()
        return solve_and_log(lp, options, solve=cache[self.name()].solve)

    def invert(self, solution: Result, inverse_data: Any) -> Solution:
        status = _STATUSES[solution.status]
        statistics = {
            settings.SOLVE_TIME: solution.seconds["total"],
            settings.NUM_ITERS: solution.iterations,
            settings.EXTRA_STATS: solution,
        }
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        if status in settings.SOLUTION_PRESENT:
            duals = get_dual_values(-solution.row_duals, extract_dual_value, constraints)
            objective = solution.objective + inverse_data[settings.OFFSET]
            return Solution(status, objective, {inverse_data[self.VAR_ID]: solution.x}, duals, statistics)
        failure = failure_solution(status, statistics)
        if solution.status == Status.INFEASIBLE and solution.ray is not None:
            failure.dual_vars = get_dual_values(-solution.ray, extract_dual_value, constraints)
        return failure


defines.SOLVER_MAP_CONIC[SparseIPM().name()] = SparseIPM()
if _HAS_NLP:
    from sparseipm.interfaces.cvxpy.nonlinear import register

    register(SparseIPM(), _STATUSES)
else:  # earlier versions look for the name in lists, where the last place leaves their defaults as they are
    for _names in (defines.CONIC_SOLVERS, defines.INSTALLED_SOLVERS, defines.INSTALLED_CONIC_SOLVERS):
        _names.append(SparseIPM().name())
