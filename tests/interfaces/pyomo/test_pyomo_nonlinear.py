"""Nonlinear Pyomo models."""

import sys

import pytest

from tests.nlp import programs

pyo = pytest.importorskip("pyomo.environ")
import sparseipm.interfaces.pyomo  # noqa: E402, F401


def hs71(sign=1):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    m.radius, m.one = pyo.Param(initialize=40, mutable=True), pyo.Var(initialize=1)
    m.one.fix()
    m.first = pyo.Expression(expr=m.x[0] + m.x[1] + m.x[2])
    m.cost = pyo.Objective(expr=sign * (m.x[0] * m.x[3] * m.first + m.one * m.x[2]), sense=sign)
    m.product = pyo.Constraint(expr=pyo.prod(m.x.values()) >= 25)
    m.sphere = pyo.Constraint(expr=sum(x**2 for x in m.x.values()) == m.radius)
    m.dual, m.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    return m


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("options", [{}, {"method": "lbfgs", "warm_start": False}])
def test_values_and_duals_in_the_models_sense(sign, options):
    m = hs71(sign)
    pyo.assert_optimal_termination(pyo.SolverFactory("sparseipm").solve(m, options=options))
    assert [x.value for x in m.x.values()] == pytest.approx(programs.HS71_X, abs=1e-5)
    assert [m.dual[m.product], m.dual[m.sphere]] == pytest.approx(sign * programs.HS71_MULTIPLIERS, abs=1e-5)
    assert m.rc[m.x[0]] == pytest.approx(sign * programs.HS71_BOUND_MULTIPLIERS[0], abs=1e-5)


@pytest.mark.parametrize(
    "function",
    [
        *(
            getattr(pyo, name)
            for name in ("exp", "log", "log10", "sqrt", "sin", "tan", "asin", "acos", "atanh")
        ),
        lambda x: abs(x - 2) / (1 + x),
        lambda x: -(2**x) * x**x,
        lambda x: pyo.Expr_if(x >= 0.1, x**3, x),
        lambda x: pyo.Expr_if(pyo.inequality(0.1, x, 0.9), x**3, x),
    ],
)
def test_functions(function):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0.2, 0.8), initialize=0.6)
    m.row = pyo.Constraint(expr=function(m.x) == pyo.value(function(m.x)))
    m.x.value = 0.7
    pyo.assert_optimal_termination(pyo.SolverFactory("sparseipm").solve(m))
    assert m.x.value == pytest.approx(0.6, abs=1e-6)


def test_a_quadratic_objective_that_is_not_convex_gets_a_local_optimum():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 9), initialize=1), pyo.Var(bounds=(0, 9), initialize=1)
    m.area = pyo.Objective(expr=m.x * m.y, sense=pyo.maximize)
    m.fence = pyo.Constraint(expr=m.x + 2 * m.y <= 8)
    pyo.assert_optimal_termination(pyo.SolverFactory("sparseipm").solve(m))
    assert [m.x.value, m.y.value] == pytest.approx([4, 2], abs=1e-6)


def test_an_infeasible_model():
    m = hs71()
    m.radius = 1
    results = pyo.SolverFactory("sparseipm").solve(m, load_solutions=False)
    assert results.solver.termination_condition == pyo.TerminationCondition.infeasible


def test_the_log(capsys):
    pyo.SolverFactory("sparseipm").solve(hs71(), tee=True)
    assert "newton: 4 variables, 2 constraints" in capsys.readouterr().out


def test_integer_variables_are_refused():
    m = hs71()
    m.x[1].domain = pyo.Integers
    with pytest.raises(Exception, match="integer variables"):
        pyo.SolverFactory("sparseipm").solve(m)


def test_no_further_package_is_needed(monkeypatch):
    monkeypatch.setitem(sys.modules, "casadi", None)
    pyo.assert_optimal_termination(pyo.SolverFactory("sparseipm").solve(hs71()))


@pytest.mark.parametrize(("strict", "expected"), [(True, 7), (False, 3)])
def test_a_strict_range_leaves_out_its_ends(strict, expected):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var(bounds=(1, 1), initialize=1)
    m.cost = pyo.Objective(expr=(m.x - pyo.Expr_if(pyo.inequality(1, m.y, 2, strict=strict), 3, 7)) ** 2)
    pyo.assert_optimal_termination(pyo.SolverFactory("sparseipm").solve(m))
    assert m.x.value == pytest.approx(expected)


def test_an_external_function_is_refused():
    m = hs71()
    m.f = pyo.ExternalFunction(library="none.so", function="f")
    m.row = pyo.Constraint(expr=m.f(m.x[0]) <= 1)
    with pytest.raises(Exception, match="imported functions are not supported"):
        pyo.SolverFactory("sparseipm").solve(m)


def test_what_the_writer_leaves_out():
    m = hs71()
    m.unused = pyo.Var(initialize=3)
    m.constant = pyo.Constraint(expr=m.one**2 <= 2)
    pyo.assert_optimal_termination(pyo.SolverFactory("sparseipm").solve(m))
    assert (m.unused.value, m.dual[m.constant]) == (3, 0)
    m.one.fix(2)
    results = pyo.SolverFactory("sparseipm").solve(m, load_solutions=False)
    assert results.solver.termination_condition == pyo.TerminationCondition.infeasible
