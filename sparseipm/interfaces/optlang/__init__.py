"""An interface for optlang, and so for COBRApy: `cobra_model.solver = sparseipm.interfaces.optlang`.

optlang finds an interface's classes by their module, so they must all be defined here. Constraints and
objectives hold their coefficients, and make a symbolic expression only when asked. The model keeps the
program that they add up to until its matrix changes, and a `Resolver` carries the basis between solves.
"""

import copy
import io
import math
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import optlang
import scipy.sparse as sp
from optlang import interface
from optlang.container import Container

from sparseipm.errors import InputError
from sparseipm.formats import read, write
from sparseipm.interfaces.common import NO_INTEGERS, solve_and_log
from sparseipm.interfaces.optlang.terms import Terms
from sparseipm.interfaces.resolver import Resolver
from sparseipm.lp.verdict.optimality import RESIDUAL_FACTOR
from sparseipm.options import Options, check_between, check_choice
from sparseipm.problem import LinearProgram, QuadraticProgram, checked, col_name, hessian_of, row_name
from sparseipm.result import Result, Status
from sparseipm.versions import require_version

__all__ = ["Configuration", "Constraint", "Model", "Objective", "Variable"]

require_version("optlang", optlang.__version__, "1.8")

_STATUSES = {
    Status.OPTIMAL: interface.OPTIMAL,
    Status.INFEASIBLE: interface.INFEASIBLE,
    Status.UNBOUNDED: interface.UNBOUNDED,
    Status.ITERATION_LIMIT: interface.ITERATION_LIMIT,
    Status.TIME_LIMIT: interface.TIME_LIMIT,
    Status.INTERRUPTED: interface.INTERRUPTED,
    Status.NUMERICAL_ERROR: interface.NUMERIC,
}
# Those of optlang's interfaces. The last has no effect, since no problem with integers is solved.
_TOLERANCES = ("feasibility", "optimality", "integrality")
# optlang's levels below this show only errors, which we raise.
_LOGGING_VERBOSITY = 2


class Variable(interface.Variable):
    """A variable, with the arguments of optlang's. `primal` and `dual` are None until it is solved for.

    Examples
    --------
    >>> from sparseipm.interfaces.optlang import Variable
    >>> print(Variable("x", lb=0, ub=4))
    0 <= x <= 4
    """

    @property
    def type(self) -> str:
        return str(self._type)

    @type.setter
    def type(self, value: str) -> None:
        interface.Variable.type.fset(self, value)
        if self.problem is not None:
            self.problem._discard_program()

    def _get_primal(self) -> float | None:
        return _value(self, "x")

    @property
    def dual(self) -> float | None:
        return _value(self, "reduced_costs")


class _Coefficients:
    """What constraints and objectives share. optlang's operators, such as `+=`, assign to `_expression`."""

    problem: Any
    _terms: Terms
    _symbolic: Any

    @property
    def _expression(self) -> Any:
        if self._symbolic is None:
            self._symbolic = self._terms.expression()
        return self._symbolic

    @_expression.setter
    def _expression(self, expression: Any) -> None:
        terms = Terms.of(expression)
        if terms.quadratic and isinstance(self, Constraint):
            raise InputError(f"a constraint must be linear, and {expression!s:.200} is not")
        self._set_terms(terms, terms.variables())
        self._symbolic = expression

    def _set_terms(self, terms: Terms, variables: Iterable[Variable] = ()) -> None:
        """Replace the terms, and add to the model any of `variables` that it lacks."""
        if self.problem is not None:
            self.problem._include(variables)
            if isinstance(self, Constraint):
                self.problem._discard_program()
        self._terms, self._symbolic = terms, None

    def set_linear_coefficients(self, coefficients: Mapping[Variable, Any]) -> None:
        self._require_model()
        values = {variable: float(value) for variable, value in coefficients.items()}
        if not all(map(math.isfinite, values.values())):
            raise InputError("a coefficient must be a finite number")
        self._set_terms(self._terms, values)
        for variable, value in values.items():
            if value:
                self._terms.linear[variable] = value
            else:
                self._terms.linear.pop(variable, None)

    def get_linear_coefficients(self, variables: Iterable[Variable]) -> dict[Variable, float]:
        self._require_model()
        return {variable: self._terms.linear.get(variable, 0.0) for variable in variables}

    def _require_model(self) -> None:
        if self.problem is None:
            raise InputError(f"add this {type(self).__name__.lower()} to a model first, and update the model")
        self.problem.update()


class Constraint(_Coefficients, interface.Constraint):
    """A linear constraint, with the arguments of optlang's. Any other expression raises `InputError`.

    Examples
    --------
    >>> from sparseipm.interfaces.optlang import Constraint, Variable
    >>> print(Constraint(2 * Variable("x"), ub=8, name="wood"))
    wood: 2*x <= 8
    """

    _INDICATOR_CONSTRAINT_SUPPORT = False

    @property
    def lb(self) -> Any:
        return self._lb

    @lb.setter
    def lb(self, value: Any) -> None:
        interface.Constraint.lb.fset(self, value)
        if self.problem is not None:
            self.problem._copy_row_bounds(self)

    @property
    def ub(self) -> Any:
        return self._ub

    @ub.setter
    def ub(self, value: Any) -> None:
        interface.Constraint.ub.fset(self, value)
        if self.problem is not None:
            self.problem._copy_row_bounds(self)

    @property
    def primal(self) -> float | None:
        activity = _value(self, "row_activities")
        return None if activity is None else activity + self._terms.constant

    @property
    def dual(self) -> float | None:
        return _value(self, "row_duals")


class Objective(_Coefficients, interface.Objective):
    """A linear or convex quadratic objective, with the arguments of optlang's.

    Examples
    --------
    >>> from sparseipm.interfaces.optlang import Objective, Variable
    >>> Objective(3 * Variable("x"), direction="max").direction
    'max'
    """

    @property
    def value(self) -> float | None:
        return None if self.problem is None or self.problem.result is None else self.problem.result.objective


class Configuration(interface.MathematicalProgrammingConfiguration):
    """A model's settings, each of which is also an attribute.

    Parameters
    ----------
    problem : Model, optional
        The model that they belong to.
    verbosity : int
        From 2, the log is printed.
    timeout : float, optional
        The time limit, in seconds.
    presolve : bool or "auto"
        "auto" is on, except when a quadratic program is solved again.
    tolerances : dict, optional
        "feasibility" and "optimality". `tol` is a tenth of the smaller.
    options : dict, optional
        Other arguments of `sparseipm.solve`, such as `relax_integrality`.

    Raises
    ------
    InputError
        If a tolerance is unknown, or is not between 0 and 1.

    Examples
    --------
    >>> from sparseipm.interfaces.optlang import Model
    >>> model = Model()
    >>> model.configuration.options["threads"] = 1
    >>> model.configuration.presolve
    'auto'
    """

    def __init__(
        self,
        problem: "Model | None" = None,
        *,
        verbosity: int = 0,
        timeout: float | None = None,
        presolve: bool | str = "auto",
        tolerances: Mapping[str, float] | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        self._tolerances = dict.fromkeys(("feasibility", "optimality"), RESIDUAL_FACTOR * Options.tol)
        super().__init__(problem)
        self.verbosity, self.timeout, self.presolve = verbosity, timeout, presolve
        self.options = dict(options or {})
        for name, value in (tolerances or {}).items():
            check_choice("a tolerance", name, _TOLERANCES)
            if name in self._tolerances:
                self._set_tolerance(name, value)

    # Plain attributes, in place of the base class's abstract properties.
    verbosity: int = 0
    timeout: float | None = None
    presolve: bool | str = "auto"

    @classmethod
    def clone(cls, config: Any, problem: "Model | None" = None) -> "Configuration":
        settings = {name: getattr(config, name) for name in ("verbosity", "timeout", "presolve")}
        options = config.options if isinstance(config, cls) else None
        tolerances = {
            name: value for name, value in config.tolerances.to_dict().items() if name in _TOLERANCES
        }
        return cls(problem, **settings, tolerances=tolerances, options=options)

    def __getstate__(self) -> dict[str, Any]:
        names = ("verbosity", "timeout", "presolve", "options")
        return {name: getattr(self, name) for name in names} | {"tolerances": dict(self._tolerances)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Configuration.__init__(self, **state)

    def _tolerance_functions(self) -> dict[str, Any]:
        read = self._tolerances.get
        return {name: (partial(read, name), partial(self._set_tolerance, name)) for name in self._tolerances}

    def _set_tolerance(self, name: str, value: float) -> None:
        check_between(name, value, 0.0, 1.0)
        self._tolerances[name] = value

    def _arguments(self) -> dict[str, Any]:
        return {
            "tol": min(self._tolerances.values()) / RESIDUAL_FACTOR,
            "time_limit": self.timeout,
            **({} if self.presolve == "auto" else {"presolve": self.presolve}),
            "verbose": self.verbosity >= _LOGGING_VERBOSITY,
        } | self.options


class _Program(NamedTuple):
    """The model's rows and columns, and the place of each constraint and variable among them."""

    lp: LinearProgram
    rows: dict[Constraint, int]
    columns: dict[Variable, int]


class Model(interface.Model):
    """A model, with the arguments and the methods of optlang's. Each solve starts from the last solution.

    Attributes
    ----------
    problem : LinearProgram or QuadraticProgram
        A copy of the model as a program.
    result : Result or None
        That of the last solve.

    Examples
    --------
    >>> from sparseipm.interfaces.optlang import Constraint, Model, Objective, Variable
    >>> model, x = Model(), Variable("x", lb=0)
    >>> model.add(Constraint(2 * x, ub=8))
    >>> model.objective = Objective(3 * x, direction="max")
    >>> model.optimize(), x.primal
    ('optimal', 4.0)
    """

    configuration: Configuration
    _objective: Objective
    _variables: Any
    _constraints: Any

    def _initialize_problem(self) -> None:
        self._program: _Program | None = None
        self._solved: _Program | None = None
        self._resolver = Resolver()
        self.result: Result | None = None

    def _initialize_model_from_problem(self, problem: LinearProgram) -> None:
        if not isinstance(problem, LinearProgram):
            raise TypeError(f"problem must be a sparseipm.LinearProgram, not {type(problem).__name__}")
        self._initialize_problem()
        lp = checked(problem)
        variables = [
            Variable(col_name(lp, j), *_optional(*bounds), "integer" if lp.integrality[j] else "continuous")
            for j, bounds in enumerate(zip(lp.col_lower.tolist(), lp.col_upper.tolist(), strict=True))
        ]
        self._add_variables(variables)
        A = lp.A.tocsr()
        entries = list(zip(map(variables.__getitem__, A.indices.tolist()), A.data.tolist(), strict=True))
        for i, bounds in enumerate(zip(lp.row_lower.tolist(), lp.row_upper.tolist(), strict=True)):
            constraint = Constraint(0, *_optional(*bounds), name=row_name(lp, i))
            constraint._set_terms(Terms(linear=dict(entries[A.indptr[i] : A.indptr[i + 1]])))
            self._add_constraints([constraint])
        self.objective.direction = "max" if lp.maximize else "min"
        costs = {variable: cost for variable, cost in zip(variables, lp.c.tolist(), strict=True) if cost}
        self.objective._set_terms(Terms(lp.offset, costs, _products(hessian_of(lp), variables)))

    @property
    def objective(self) -> Objective:
        return self._objective

    @objective.setter
    def objective(self, value: Objective) -> None:
        if not isinstance(value, Objective):
            raise TypeError(f"the objective must be an Objective of {__name__}, not {type(value)}")
        self.update()
        self._include(value._terms.variables())
        self._objective.problem = None
        self._objective = value
        value.problem = self

    @property
    def problem(self) -> LinearProgram:
        self._discard_program()  # a renamed variable or constraint has not discarded it
        return checked(self._with_objective())

    @property
    def is_integer(self) -> bool:
        return bool(self._current().lp.integrality.any())

    def optimize(self) -> str:
        """Solve once. optlang's own method solves again after every status but `optimal`."""
        lp, options = self._with_objective(), self.configuration._arguments()
        if not options.get("relax_integrality") and lp.integrality.any():
            remedy = 'configuration.options["relax_integrality"] = True solves the relaxation'
            raise InputError(f"{NO_INTEGERS}. {remedy}")
        solve = partial(self._resolver.solve, rows=lp.row_names, columns=lp.col_names)
        self.result, self._solved = solve_and_log(lp, options, solve=solve), self._program
        self._status = _STATUSES[self.result.status]
        return str(self._status)

    def to_lp(self) -> str:
        with TemporaryDirectory() as folder:
            path = Path(folder, "model.lp")
            write(self.problem, path)
            return path.read_text(encoding="utf-8")

    @classmethod
    def from_lp(cls, text: str) -> "Model":
        return cls(problem=read(io.StringIO(text)))

    def __getstate__(self) -> dict[str, Any]:
        """Arrays, which copy far faster than expressions, and the basis."""
        return {
            "name": self.name,
            "problem": self.problem,
            "binary": [variable.name for variable in self.variables if variable.type == "binary"],
            "objective": self.objective.name,
            "configuration": self.configuration.__getstate__(),
            "resolver": copy.deepcopy(self._resolver),
            "optimal": self.status == interface.OPTIMAL,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        interface.Model.__init__(self, name=state["name"], problem=state["problem"])
        for name in state["binary"]:
            self._variables[name]._type = "binary"
        self.objective.name, self._resolver = state["objective"], state["resolver"]
        self.configuration = Configuration(self, **state["configuration"])
        if state["optimal"] and not self.is_integer:  # as under GLPK, a copy has its values at once
            self.optimize()

    def _get_primal_values(self) -> list[float | None]:
        return self._values(self.variables, "x")

    def _get_reduced_costs(self) -> list[float | None]:
        return self._values(self.variables, "reduced_costs")

    def _get_shadow_prices(self) -> list[float | None]:
        return self._values(self.constraints, "row_duals")

    def _values(self, items: Any, vector: str) -> list[float | None]:
        if self._solved is not None and self._solved is self._program:
            return list(getattr(self.result, vector).tolist())
        return [_value(item, vector) for item in items]

    def _include(self, variables: Iterable[Variable]) -> None:
        """Add those of an expression's variables that the model lacks."""
        if missing := [variable for variable in variables if variable.problem is not self]:
            # Variables that wait for `update` keep their earlier place, and may be among the missing.
            waiting, self._pending_modifications.add_var = self._pending_modifications.add_var, []
            self._add_variables(list(dict.fromkeys([*waiting, *missing])))

    def _add_variables(self, variables: list[Variable]) -> None:
        self._discard_program()
        super()._add_variables(variables)

    def _add_constraints(self, constraints: list[Constraint], sloppy: bool = False) -> None:
        self._discard_program()
        for constraint in constraints:
            self._include(constraint._terms.linear)
        super()._add_constraints(constraints, sloppy=True)

    def _remove_variables(self, variables: list[Variable]) -> None:
        self._variables = self._without(self._variables, variables)
        gone = set(variables)
        for variable in gone:
            del self._variables_to_constraints_mapping[variable.name]
        for owner in (*self._constraints, self._objective):
            if not gone.isdisjoint(owner._terms.linear) or owner._terms.quadratic:
                owner._set_terms(owner._terms.without(gone))

    def _remove_constraints(self, constraints: list[Constraint]) -> None:
        self._constraints = self._without(self._constraints, constraints)

    def _without(self, container: Any, items: list[Any]) -> Any:
        """The container without the items, which then no longer belong to this model."""
        for item in items:
            if item not in container:
                raise LookupError(f"{item.name} is not in the model")
        self._discard_program()
        for item in items:
            item.problem = None
        return Container(item for item in container if item.problem is self)

    def _discard_program(self) -> None:
        self._program = None

    def _set_variable_bounds_on_problem(self, var_lb: list[Any], var_ub: list[Any]) -> None:
        if (program := self._program) is not None:
            for variable, _ in (*var_lb, *var_ub):
                j = program.columns[variable]
                program.lp.col_lower[j], program.lp.col_upper[j] = _bounds(variable)

    def _copy_row_bounds(self, constraint: Constraint) -> None:
        if (program := self._program) is not None and (i := program.rows.get(constraint)) is not None:
            program.lp.row_lower[i], program.lp.row_upper[i] = _bounds(constraint, constraint._terms.constant)

    def _current(self) -> _Program:
        self.update()
        if self._program is None:
            self._program = _assembled(list(self._constraints), list(self._variables))
            self._program.lp.name = self.name or ""
        return self._program

    def _with_objective(self) -> LinearProgram:
        (lp, _, columns), terms = self._current(), self._objective._terms
        if terms.quadratic:
            bounds = lp.row_lower, lp.row_upper, lp.col_lower, lp.col_upper
            names: dict[str, Any] = {"name": lp.name, "row_names": lp.row_names, "col_names": lp.col_names}
            Q = _hessian(terms.quadratic, columns)
            lp = QuadraticProgram(Q, lp.c, lp.A, *bounds, **names, integrality=lp.integrality)
        lp.c = np.zeros(len(columns))
        lp.c[[columns[variable] for variable in terms.linear]] = list(terms.linear.values())
        lp.offset, lp.maximize = terms.constant, self._objective.direction == "max"
        return lp


def _assembled(constraints: list[Constraint], variables: list[Variable]) -> _Program:
    columns = {variable: j for j, variable in enumerate(variables)}
    rows = [constraint._terms.linear for constraint in constraints]
    entries = np.array([value for row in rows for value in row.values()], float)
    indices = np.array([columns[variable] for row in rows for variable in row], int)
    row_bounds = np.reshape([_bounds(each, each._terms.constant) for each in constraints], (-1, 2))
    col_bounds = np.reshape([_bounds(variable) for variable in variables], (-1, 2))
    lp = LinearProgram(
        np.zeros(len(variables)),
        sp.csr_array((entries, indices, np.cumsum([0, *map(len, rows)])), shape=(len(rows), len(variables))),
        row_bounds[:, 0],
        row_bounds[:, 1],
        col_bounds[:, 0],
        col_bounds[:, 1],
        row_names=[constraint.name for constraint in constraints],
        col_names=[variable.name for variable in variables],
        integrality=[variable.type != "continuous" for variable in variables],
    )
    return _Program(lp, {constraint: i for i, constraint in enumerate(constraints)}, columns)


def _hessian(products: dict[tuple[Variable, Variable], float], columns: dict[Variable, int]) -> Any:
    """The Q for which ½xᵀQx is the sum of these products."""
    places = np.array([(columns[x], columns[y]) for x, y in products]).T
    half = sp.coo_array((list(products.values()), tuple(places)), shape=(len(columns),) * 2)
    return half + half.T


def _products(Q: Any, variables: list[Variable]) -> dict[tuple[Variable, Variable], float]:
    """The inverse of `_hessian`. Q may be None."""
    if Q is None:
        return {}
    upper = sp.triu(Q, format="coo")
    entries = zip(upper.row.tolist(), upper.col.tolist(), upper.data.tolist(), strict=True)
    return {(variables[i], variables[j]): value / 2 if i == j else value for i, j, value in entries}


def _bounds(item: Variable | Constraint, constant: float = 0.0) -> tuple[float, float]:
    lower, upper = -math.inf if item.lb is None else item.lb, math.inf if item.ub is None else item.ub
    return float(lower) - constant, float(upper) - constant


def _optional(*bounds: float) -> list[float | None]:
    return [bound if math.isfinite(bound) else None for bound in bounds]


def _value(item: Variable | Constraint, vector: str) -> float | None:
    """Its entry in a vector of the last result; None if it took no part in that solve."""
    if item.problem is None or (solved := item.problem._solved) is None:
        return None
    place = (solved.columns if isinstance(item, Variable) else solved.rows).get(item)
    return None if place is None else float(getattr(item.problem.result, vector)[place])
