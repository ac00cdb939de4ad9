"""A solver for Pyomo. Importing this module registers "sparseipm" with both of Pyomo's solver factories."""

import datetime
import io
import math
from collections.abc import Sequence
from functools import partial
from time import perf_counter
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.common.timing import HierarchicalTimer
from pyomo.core import Constraint, Objective, Suffix, maximize
from pyomo.core.staleflag import StaleFlagManager
from pyomo.opt import SolverFactory as ClassicFactory

from sparseipm import __version__
from sparseipm.errors import NotConvexError
from sparseipm.expressions.methods import NONLINEAR_METHODS
from sparseipm.expressions.results import solve_nonlinear
from sparseipm.interfaces.common import NO_INTEGERS, has_point, is_feasible, printing_to, solve_and_log
from sparseipm.interfaces.ipopt_options import for_minimize, for_solve, parsed
from sparseipm.interfaces.pyomo.components import require_known_components
from sparseipm.interfaces.pyomo.nonlinear import is_nonlinear, nonlinear_form
from sparseipm.interfaces.pyomo.quadratic import matrix_form
from sparseipm.interfaces.pyomo.versions import (
    CONFIGURATION,
    LOWER,
    UPPER,
    Availability,
    IncompatibleModelError,
    LegacySolverWrapper,
    NoFeasibleSolutionError,
    NoOptimalSolutionError,
    NoSolutionError,
    Results,
    SolutionLoader,
    SolutionStatus,
    SolverBase,
    SolverFactory,
    TerminationCondition,
)
from sparseipm.interfaces.resolver import Resolver
from sparseipm.problem import LinearProgram, program
from sparseipm.result import Result, Status

__all__ = ["SparseIPM"]

_CONDITIONS = {
    Status.OPTIMAL: TerminationCondition.convergenceCriteriaSatisfied,
    Status.INFEASIBLE: TerminationCondition.provenInfeasible,
    Status.UNBOUNDED: TerminationCondition.unbounded,
    Status.ITERATION_LIMIT: TerminationCondition.iterationLimit,
    Status.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Status.INTERRUPTED: TerminationCondition.interrupted,
    Status.NUMERICAL_ERROR: TerminationCondition.error,
}
# A result, with the variable of each of its columns and the constraint of each of its rows.
_Solved = tuple[Result, list[Any], list[Any]]
# By model and not by solver, since loops often ask the factory for a new solver each time.
_RESOLVERS: WeakKeyDictionary[Any, Resolver] = WeakKeyDictionary()


class SparseIPM(SolverBase):
    """The solver that both of Pyomo's factories give for the name "sparseipm".

    Its `solver_options`, or `options`, are those of `sparseipm.solve` and `sparseipm.minimize`, Ipopt's
    commonest, and `relax_integrality`. A linear or quadratic model's next solve starts from its last
    solution, unless the option `warm_start` is false. A model with a component that sparseipm does not know,
    such as an SOS constraint or a disjunction, raises `IncompatibleModelError`.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> import sparseipm.interfaces.pyomo
    >>> model = pyo.ConcreteModel()
    >>> model.x = pyo.Var(bounds=(0, 4))
    >>> model.cost = pyo.Objective(expr=pyo.exp(model.x) - 2 * model.x)
    >>> _ = pyo.SolverFactory("sparseipm").solve(model, options={"max_iter": 50})
    >>> round(model.x.value, 4)
    0.6931
    """

    def available(self) -> Availability:
        return Availability.FullLicense

    def is_persistent(self) -> bool:
        return False

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in __version__.split(".")[:3])

    def solve(self, model: Any, **arguments: Any) -> Results:
        started = perf_counter()
        config = self.config(value=arguments, preserve_implicit=True)
        results = Results()
        results.solver_name, results.solver_version = self.name, self.version()
        results[CONFIGURATION] = config
        results.timing_info.start_timestamp = datetime.datetime.now(datetime.UTC)
        results.timing_info.timer = timer = config.timer or HierarchicalTimer()
        results.solution_loader = _NoSolution(model)
        StaleFlagManager.mark_all_as_stale()
        timer.start("sparseipm")
        try:
            _solve(model, config, results)
        except InfeasibleConstraintException as error:  # a constraint without variables is violated
            results.termination_condition, results.solver_log = _CONDITIONS[Status.INFEASIBLE], str(error)
        finally:
            timer.stop("sparseipm")
        if config.raise_exception_on_nonoptimal_result and results.solution_status != SolutionStatus.optimal:
            raise NoOptimalSolutionError()
        if config.load_solutions:
            if results.solution_status == SolutionStatus.noSolution:
                raise NoFeasibleSolutionError()
            results.solution_loader.load_solution()
        results.timing_info.wall_time = perf_counter() - started
        return results


class _ClassicSparseIPM(LegacySolverWrapper, SparseIPM):
    """Pyomo's wrapper for the classic factory lacks the options as one string, which classic solvers take."""

    def solve(self, model: Any, *arguments: Any, options_string: str = "", **keywords: Any) -> Any:
        if options_string or isinstance(keywords.get("options"), str):
            given = keywords.get("options") or {}
            keywords["options"] = {
                **(parsed(given) if isinstance(given, str) else given),
                **parsed(options_string),
            }
        return super().solve(model, *arguments, **keywords)


_SUMMARY = "The sparseipm interior-point solver"
SolverFactory.register("sparseipm", doc=_SUMMARY)(SparseIPM)
ClassicFactory.unregister("sparseipm")
ClassicFactory.register("sparseipm", doc=_SUMMARY)(_ClassicSparseIPM)


def _solve(model: Any, config: Any, results: Results) -> None:
    """Take the linear route where the model and the method allow it, and else the nonlinear one."""
    require_known_components(model)
    objectives = list(model.component_data_objects(Objective, active=True))
    if len(objectives) > 1:
        raise IncompatibleModelError(f"sparseipm takes one active objective, not {len(objectives)}")
    options = {"time_limit": config.time_limit, "threads": config.threads} | config.solver_options.value()
    relax, log = options.pop("relax_integrality", False), io.StringIO()
    logs = [*config.tee, log] if config.tee else []
    solved = None
    if str(options.get("method")).lower() not in NONLINEAR_METHODS:
        solved = _solve_linear(model, options, relax, logs)
    result, variables, constraints = solved or _solve_nonlinear(model, options, relax, logs)
    results.solver_log = log.getvalue() or result.message
    results.termination_condition = _CONDITIONS[result.status]
    if not solved and result.status == Status.INFEASIBLE:
        results.termination_condition = TerminationCondition.locallyInfeasible
    results.extra_info.iteration_count = result.iterations
    results.extra_info.method, results.extra_info.pivots = result.method, result.pivots
    optimal, feasible = result.status == Status.OPTIMAL, is_feasible(result, options)
    if has_point(result):
        results.solution_loader = _Loader(model, variables, constraints, result)
        unproven = SolutionStatus.feasible if feasible else SolutionStatus.infeasible
        results.solution_status = SolutionStatus.optimal if optimal else unproven
    if objectives:
        results.incumbent_objective = result.objective if feasible else None
    if objectives and solved:  # a local optimum bounds nothing
        unknown = math.inf if objectives[0].sense == maximize else -math.inf
        results.objective_bound = result.objective if optimal else unknown


def _solve_linear(model: Any, options: dict[str, Any], relax: bool, logs: list[Any]) -> _Solved | None:
    """None if the model is neither linear nor convex quadratic."""
    try:
        form, Q = matrix_form(model)
    except ValueError:
        if is_nonlinear(model):
            return None
        raise
    _require_continuous(form.columns, relax)
    lp, constraints = _program(form, Q)
    if not options.get("warm_start", True) or model not in _RESOLVERS:
        _RESOLVERS[model] = Resolver()
    # The components themselves, as keys, would keep their model alive.
    solve = partial(_RESOLVERS[model].solve, rows=[*map(id, constraints)], columns=[*map(id, form.columns)])
    try:
        return solve_and_log(lp, for_solve(options), logs, solve), form.columns, constraints
    except NotConvexError:
        return None


def _solve_nonlinear(model: Any, options: dict[str, Any], relax: bool, logs: list[Any]) -> _Solved:
    """It starts from the variables' values, or from 0 where they have none."""
    nlp, written = nonlinear_form(model)
    _require_continuous(written.variables, relax)
    given = {"verbose": bool(logs) or None} | options
    if isinstance(given.get("warm_start"), bool):  # it is about the linear route
        del given["warm_start"]
    with printing_to(logs):
        return solve_nonlinear(nlp, **for_minimize(given)), written.variables, written.constraints


def _require_continuous(variables: list[Any], relax: bool) -> None:
    if not relax and not all(variable.fixed or variable.is_continuous() for variable in variables):
        remedy = "The option relax_integrality=True solves the relaxation"
        raise IncompatibleModelError(f"{NO_INTEGERS}. {remedy}")


def _program(form: Any, Q: Any) -> tuple[LinearProgram, list[Any]]:
    """The program, and the constraint of each of its rows. Pyomo's two rows for a range become one."""
    constraints = list(dict.fromkeys(row.constraint for row in form.rows))
    index = {constraint: i for i, constraint in enumerate(constraints)}
    lower, upper = np.full(len(index), -np.inf), np.full(len(index), np.inf)
    source = np.zeros(len(index), np.int64)
    for row, ((constraint, kind), bound) in enumerate(zip(form.rows, form.rhs, strict=True)):
        i = index[constraint]
        source[i] = row
        if kind != UPPER:
            lower[i] = bound
        if kind != LOWER:
            upper[i] = bound
    # Before 6.9.4, Pyomo can leave a fixed variable among the columns.
    bounds = [(v.value, v.value) if v.fixed else v.bounds for v in form.columns]
    lp = program(
        Q,
        form.c.sum(axis=0),  # of one objective, or none
        form.A[source],
        lower,
        upper,
        [low for low, _ in bounds],
        [high for _, high in bounds],
        offset=form.c_offset.sum(),
        maximize=any(objective.sense == maximize for objective in form.objectives),
    )
    return lp, constraints


class _NoSolution(SolutionLoader):
    def __init__(self, model: Any) -> None:
        self._pyomo_model = model

    def get_number_of_solutions(self) -> int:
        return 0

    def get_vars(self, *_chosen: Any, **_named: Any) -> Any:
        raise NoSolutionError("sparseipm found no solution")

    get_primals = get_duals = get_reduced_costs = get_vars


class _Loader(SolutionLoader):
    def __init__(self, model: Any, variables: list[Any], constraints: list[Any], result: Result) -> None:
        self._pyomo_model = model
        self._values = ComponentMap(zip(variables, result.x.tolist(), strict=True))
        self._reduced_costs = ComponentMap(zip(variables, result.reduced_costs.tolist(), strict=True))
        self._duals = dict(zip(constraints, result.row_duals.tolist(), strict=True))

    def get_number_of_solutions(self) -> int:
        return 1

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> ComponentMap:
        # A variable that is fixed, or in no row, is not in the program and keeps its value.
        chosen = self._values if vars_to_load is None else vars_to_load
        return ComponentMap((variable, self._values.get(variable, variable.value)) for variable in chosen)

    get_primals = get_vars  # its name before Pyomo 6.11

    def load_solution(self) -> None:
        if hasattr(SolutionLoader, "load_solution"):  # from Pyomo 6.11 on
            return super().load_solution()
        self.load_vars()
        for name, values in (("dual", self.get_duals), ("rc", self.get_reduced_costs)):
            suffix = self._pyomo_model.component(name)
            if isinstance(suffix, Suffix) and suffix.import_enabled():
                suffix.update(values())

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> ComponentMap:
        chosen = self._values if vars_to_load is None else vars_to_load
        return ComponentMap((variable, self._reduced_costs.get(variable, 0.0)) for variable in chosen)

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> dict[Any, float]:
        # A constraint without variables or bounds is not in the program either.
        every = self._pyomo_model.component_data_objects(Constraint, active=True)
        chosen = every if cons_to_load is None else cons_to_load
        return {constraint: self._duals.get(constraint, 0.0) for constraint in chosen}
