"""CVXPY's nonlinear interface: `problem.solve(nlp=True, solver="SPARSEIPM")`. It came with CVXPY 1.9."""

from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np
from cvxpy import settings
from cvxpy.constraints import Zero
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers.defines import SOLVER_MAP_NLP
from cvxpy.reductions.solvers.nlp_solvers.nlp_solver import NLPsolver, Oracles

from sparseipm.arrays import Floats
from sparseipm.interfaces.common import NO_INTEGERS
from sparseipm.interfaces.cyipopt import solve
from sparseipm.interfaces.ipopt_options import for_minimize
from sparseipm.result import Status


def register(linear: Any, statuses: dict[Status, str]) -> None:
    """CVXPY finds a nonlinear solver by its name alone. It is that of the linear solver."""
    SOLVER_MAP_NLP[linear.name()] = NonlinearSolver(linear, statuses)


class NonlinearSolver(NLPsolver):
    """Takes the options of `sparseipm.minimize`, with `algorithm` for `method`, which CVXPY takes."""

    def __init__(self, linear: Any, statuses: dict[Status, str]) -> None:
        self._linear, self._statuses = linear, statuses

    def name(self) -> str:
        return str(self._linear.name())

    def cite(self, data: Any) -> str:
        return str(self._linear.cite(data))

    def import_solver(self) -> None:
        """Importing this module has done it."""

    def apply(self, problem: Any) -> Any:
        if problem.is_mixed_integer():  # which CVXPY's nonlinear chain does not check
            raise SolverError(NO_INTEGERS)
        return super().apply(problem)

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> dict[str, Any]:
        started, given = perf_counter(), {"verbose": verbose} | solver_opts
        options = for_minimize({"method": given.pop("algorithm", None)} | given)
        oracles = _Oracles(data["problem"], use_hessian=str(options["method"]).lower() == "newton")
        result = solve(oracles, *(data[key] for key in ("x0", "lb", "ub", "cl", "cu")), **options)
        return {
            "result": result,
            "constraints": data["problem"].constraints,
            "seconds": perf_counter() - started,
        }

    def invert(self, solution: dict[str, Any], inverse_data: Any) -> Solution:
        result = solution["result"]
        status, extra = self._statuses[result.outcome], {"result": result}
        if "all_objs_from_best_of" in solution:
            extra["all_objs_from_best_of"] = solution["all_objs_from_best_of"]
        statistics = {
            settings.SOLVE_TIME: solution["seconds"],
            settings.NUM_ITERS: result.nit,
            settings.EXTRA_STATS: extra,
        }
        if status not in settings.SOLUTION_PRESENT:
            return failure_solution(status, statistics)
        shapes = inverse_data.var_shapes
        primal = {key: _part(result.x, first, shapes[key]) for key, first in inverse_data.var_offsets.items()}
        duals, first = {}, 0
        for constraint in solution["constraints"]:
            # The rows are lhs − rhs = 0 and rhs − lhs ≥ 0, and CVXPY's multiplier is that of lhs − rhs.
            sign = -1.0 if isinstance(constraint, Zero) else 1.0
            duals[constraint.id] = sign * _part(result.multipliers, first, constraint.shape)
            first += constraint.size
        return Solution(status, result.fun + inverse_data.offset, primal, duals, statistics)


class _Oracles(Oracles):
    """CVXPY's oracles differentiate at the last point that they evaluated, whatever x they are given."""

    def __init__(self, problem: Any, use_hessian: bool) -> None:
        super().__init__(problem, verbose=False, use_hessian=use_hessian)
        self._x = np.empty(0)

    def objective(self, x: Floats) -> float:
        self._move(x)
        return self._f

    def constraints(self, x: Floats) -> Floats:
        self._move(x)
        return self._c

    def gradient(self, x: Floats) -> Floats:
        return self._at(x, super().gradient)

    def jacobian(self, x: Floats) -> Floats:
        return self._at(x, super().jacobian)

    def hessian(self, x: Floats, duals: Floats, obj_factor: float) -> Floats:
        if not np.array_equal(x, self._x):  # the Hessian builds on the first derivatives
            self.gradient(x)
            self.jacobian(x)
        return self._at(x, super().hessian, duals, obj_factor)

    def _at(self, x: Floats, derivative: Callable[..., Floats], *more: Any) -> Floats:
        self._move(x)
        return derivative(x, *more)

    def _move(self, x: Floats) -> None:
        if not np.array_equal(x, self._x):
            self._x, self._f, self._c = x, float(super().objective(x)), np.array(super().constraints(x))


def _part(vector: Floats, first: int, shape: tuple[int, ...]) -> Floats:
    return vector[first : first + int(np.prod(shape))].reshape(shape, order="F")
