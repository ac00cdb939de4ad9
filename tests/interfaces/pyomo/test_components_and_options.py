"""Whichever route a model takes, unknown components and options are refused, and known ones work."""

import pyomo.environ as pyo
import pytest
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity, complements
from pyomo.network import Arc, Port
from scipy.optimize import OptimizeWarning

import sparseipm.interfaces.pyomo  # noqa: F401
from sparseipm import InputError
from sparseipm.interfaces.pyomo.versions import IncompatibleModelError

each_route = pytest.mark.parametrize("power", [1, 2, 4], ids=["linear", "quadratic", "nonlinear"])


def nearest(power):
    """The optimum is (1, 2)."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=(0, 5), initialize=3)
    m.floor = pyo.Constraint(expr=m.x[0] + m.x[1] >= 3)
    m.least = pyo.Constraint(expr=2 * m.x[0] + m.x[1] >= 4)
    shape = 3 * m.x[0] + 2 * m.x[1] if power == 1 else (m.x[0] + 0.1) ** power + (m.x[1] - 1) ** power
    m.distance = pyo.Objective(expr=shape)
    return m


def solve(model, **arguments):
    return pyo.SolverFactory("sparseipm").solve(model, **arguments)


def special_ordered_set(m):
    m.one = pyo.SOSConstraint(var=m.x, sos=1)


def suffix_of_a_special_ordered_set(m):
    m.sosno = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.sosno[m.x[0]] = m.sosno[m.x[1]] = 1


def disjunction(m):
    m.either = Disjunction(expr=[[m.x[0] >= 4], [m.x[1] >= 4]])


def complementarity(m):
    m.pair = Complementarity(expr=complements(m.x[0] >= 0, m.x[1] >= 0))


def piecewise(m):
    m.z = pyo.Var()
    m.curve = pyo.Piecewise(m.z, m.x[0], pw_pts=[0, 1, 2, 5], f_rule=[0, 3, 0, 4], pw_constr_type="EQ")
    m.distance.expr += m.z


def logical_constraint(m):
    m.inner = pyo.Block()
    m.inner.flag = pyo.BooleanVar()
    m.inner.rule = pyo.LogicalConstraint(expr=m.inner.flag.implies(~m.inner.flag))


def derivative(m):
    m.t = ContinuousSet(bounds=(0, 1))
    m.level = pyo.Var(m.t)
    m.rate = DerivativeVar(m.level)
    m.flow = pyo.Constraint(m.t, rule=lambda m, t: m.rate[t] == m.x[0])


def arc(m):
    m.ports = Port([0, 1], rule=lambda m, k: {"flow": m.x[k]})
    m.pipe = Arc(source=m.ports[0], destination=m.ports[1])


@each_route
@pytest.mark.parametrize(
    ("add", "name"),
    [
        (special_ordered_set, "SOSConstraint 'one'"),
        (suffix_of_a_special_ordered_set, "special ordered sets"),
        (disjunction, "Disjunct"),
        (complementarity, "Complementarity 'pair'.*mpec"),
        (piecewise, "SOSConstraint 'curve"),
        (logical_constraint, "LogicalConstraint 'inner.rule'"),
        (derivative, "DerivativeVar 'rate.*dae"),
        (arc, "Arc 'pipe'.*expand_arcs"),
    ],
)
def test_an_unknown_component_is_refused_by_name(add, name, power):
    add(model := nearest(power))
    with pytest.raises(IncompatibleModelError, match=name):
        solve(model)


@each_route
def test_transformed_and_inactive_components_are_accepted(power):
    model = nearest(power)
    for add in (derivative, arc, special_ordered_set, logical_constraint):
        add(model)
    model.one.deactivate()
    model.inner.deactivate()
    pyo.TransformationFactory("dae.finite_difference").apply_to(model, nfe=2)
    pyo.TransformationFactory("network.expand_arcs").apply_to(model)
    pyo.assert_optimal_termination(solve(model))
    assert [model.x[0].value, model.level[1].value - model.level[0].value] == pytest.approx(
        [1.5, 1.5], abs=1e-5
    )


@each_route
@pytest.mark.filterwarnings("error::scipy.optimize.OptimizeWarning")
@pytest.mark.parametrize(
    "arguments",
    [
        {"options": {"max_iter": 100, "print_level": 0, "linear_solver": "ma57", "max_cpu_time": 60}},
        {"options": {"hessian_approximation": "limited-memory", "constr_viol_tol": 1e-9}},
        {"options": {"method": "lbfgs", "memory": 5}},
        {"options": "max_iter=100 tol=1e-9"},
        {"options_string": "max_iter=100"},
    ],
)
def test_ipopts_options_work_on_every_route(arguments, power):
    pyo.assert_optimal_termination(solve(model := nearest(power), **arguments))
    assert [model.x[0].value, model.x[1].value] == pytest.approx([1, 2], abs=1e-4)


@each_route
def test_options_take_effect_or_are_named(power, capsys):
    results = solve(
        nearest(power),
        options="max_iter=0 print_level=5 presolve=no" if power < 4 else "max_iter=0 print_level=5",
    )
    assert results.solver.termination_condition == pyo.TerminationCondition.maxIterations
    assert "iter" in capsys.readouterr().out
    with pytest.warns(OptimizeWarning, match="no effect outside Ipopt: mu_strategy"):
        solve(nearest(power), options={"mu_strategy": "adaptive"})
    for options, message in (("max_itr=5", "no option 'max_itr'"), ("max_iter", "name=value")):
        with pytest.raises(InputError, match=message):
            solve(nearest(power), options=options)
