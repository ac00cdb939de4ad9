"""Nonlinear Pyomo models. Their expressions are rebuilt in CasADi, which gives exact sparse derivatives."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple, TextIO

import numpy as np
from pyomo.core import Constraint, Objective, maximize, value
from pyomo.core import expr as nodes
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from scipy.optimize import OptimizeResult

from sparseipm.arrays import Floats
from sparseipm.interfaces.common import NO_INTEGERS, printing_to
from sparseipm.interfaces.pyomo.versions import IncompatibleModelError

NO_CASADI = "a nonlinear model needs CasADi for its derivatives: pip install 'sparseipm[casadi]'"


class Solved(NamedTuple):
    """A result, in the model's own sense."""

    variables: list[Any]
    constraints: list[Any]
    result: OptimizeResult
    objective: float | None
    x: Floats
    row_duals: Floats
    reduced_costs: Floats


def is_nonlinear(model: Any) -> bool:
    """Whether an active objective or constraint is."""
    parts = (
        *(each.expr for each in _active(model, Objective)),
        *(each.body for each in _active(model, Constraint)),
    )
    return any(
        hasattr(part, "polynomial_degree") and part.polynomial_degree() not in (0, 1) for part in parts
    )


def solve_nonlinear(model: Any, options: dict[str, Any], logs: Sequence[TextIO]) -> Solved:
    """Solve from the variables' values, or from 0 where they have none."""
    try:
        from sparseipm.interfaces.casadi import ca, nlpsol
    except ImportError as error:
        raise ImportError(NO_CASADI) from error
    objectives, constraints = _active(model, Objective), _active(model, Constraint)
    if len(objectives) > 1:
        raise IncompatibleModelError(f"sparseipm takes one active objective, not {len(objectives)}")
    translator = _Translator(ca)
    sense = -1.0 if objectives and objectives[0].sense == maximize else 1.0
    f = sense * translator.walk_expression(objectives[0].expr) if objectives else 0.0
    g = ca.vertcat(ca.SX(0, 1), *(translator.walk_expression(each.body) for each in constraints))
    variables = translator.variables
    if not options.pop("relax_integrality", False) and not all(v.is_continuous() for v in variables):
        raise IncompatibleModelError(
            f"{NO_INTEGERS}. The option relax_integrality=True solves the relaxation"
        )
    if isinstance(options.get("warm_start"), bool):  # it is about the basis of a linear model
        del options["warm_start"]
    solver = nlpsol(
        {"x": ca.vertcat(*translator.symbols), "f": f, "g": g}, **{"verbose": bool(logs)} | options
    )
    (lbx, ubx), (lbg, ubg) = _bounds(variables), _bounds(constraints)
    with printing_to(logs):
        solver(x0=[v.value or 0.0 for v in variables], lbx=lbx, ubx=ubx, lbg=lbg, ubg=ubg)
    result = solver.stats()["result"]
    objective = sense * result.fun if objectives else None
    duals, reduced_costs = sense * result.multipliers, sense * result.bound_multipliers
    return Solved(variables, constraints, result, objective, result.x, duals, reduced_costs)


def _active(model: Any, kind: Any) -> list[Any]:
    return list(model.component_data_objects(kind, active=True))


def _bounds(components: list[Any]) -> tuple[list[float], list[float]]:
    lower = [-np.inf if each.lb is None else each.lb for each in components]
    return lower, [np.inf if each.ub is None else each.ub for each in components]


class _Translator(nodes.StreamBasedExpressionVisitor):
    """Gives each variable that is not fixed a symbol, and builds a named expression once."""

    def __init__(self, casadi: Any) -> None:
        super().__init__()
        self._casadi = casadi
        self.variables: list[Any] = []
        self.symbols: list[Any] = []
        self._built: dict[int, Any] = {}

    def initializeWalker(self, root: Any) -> tuple[bool, Any]:
        return self.beforeChild(None, root, 0)

    def beforeChild(self, node: Any, child: Any, index: int) -> tuple[bool, Any]:
        if id(child) in self._built:
            return False, self._built[id(child)]
        if type(child) in nodes.native_types or not child.is_potentially_variable():
            return False, self._casadi.SX(float(value(child)))
        if child.is_expression_type():
            return True, None
        if child.fixed:
            return False, self._casadi.SX(float(value(child)))
        symbol = self._built[id(child)] = self._casadi.SX.sym("x")
        self.variables.append(child)
        self.symbols.append(symbol)
        return False, symbol

    def exitNode(self, node: Any, arguments: list[Any]) -> Any:
        ca = self._casadi
        if node.is_named_expression_type():
            return self._built.setdefault(id(node), arguments[0])
        if isinstance(node, nodes.UnaryFunctionExpression):
            return getattr(ca, {"abs": "fabs"}.get(node.getname(), node.getname()))(*arguments)
        if isinstance(node, nodes.Expr_ifExpression):
            return ca.if_else(*arguments)
        if isinstance(node, MaxExpression | MinExpression):
            return functools.reduce(ca.fmax if isinstance(node, MaxExpression) else ca.fmin, arguments)
        if isinstance(node, nodes.RangedExpression):
            return ca.logic_and(arguments[0] <= arguments[1], arguments[1] <= arguments[2])
        if isinstance(node, nodes.ExternalFunctionExpression):
            raise IncompatibleModelError(f"sparseipm cannot differentiate the external function in {node}")
        return node._apply_operation(arguments)  # arithmetic or a comparison, by CasADi's operators
