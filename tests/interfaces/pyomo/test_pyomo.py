import io

import pyomo.environ as pyo
import pytest
from pyomo.version import version_info as pyomo_version

import sparseipm.interfaces.pyomo  # noqa: F401
from sparseipm.interfaces.pyomo.versions import (
    IncompatibleModelError,
    NoOptimalSolutionError,
    SolutionStatus,
    SolverFactory,
    TerminationCondition,
)

FACTORIES = pytest.mark.parametrize("factory", [SolverFactory, pyo.SolverFactory], ids=["new", "classic"])
LENIENT = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}


def mix(sense=1, domain=pyo.NonNegativeReals):
    model = pyo.ConcreteModel()
    model.v = pyo.Var(range(3), domain=domain)
    x, y, z = model.v.values()
    model.cost = pyo.Objective(expr=sense * (-3 * x - 2 * y + z) + 5, sense=sense)
    model.wood = pyo.Constraint(expr=(1, 2 * x + y + z, 10.5))
    model.labour = pyo.Constraint(expr=(-8, -x - y - z, 1e17))
    model.demand = pyo.Constraint(expr=x - z <= 4)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


@FACTORIES
@pytest.mark.parametrize("sense", [1, -1])
def test_values_and_duals_in_the_models_own_sense(factory, sense):
    model, solver = mix(sense), factory("sparseipm")
    assert solver.available()
    results = solver.solve(model)
    if factory is pyo.SolverFactory:
        pyo.assert_optimal_termination(results)
    else:
        assert results.solution_status == SolutionStatus.optimal
    assert [v.value for v in model.v.values()] == pytest.approx([2.5, 5.5, 0])
    assert [model.rc[v] for v in model.v.values()] == pytest.approx([0, 0, 3 * sense])
    assert [model.dual[row] for row in (model.wood, model.labour, model.demand)] == pytest.approx(
        [-sense, sense, 0]
    )


def test_results_of_the_new_interface():
    model = mix(-1)
    results = SolverFactory("sparseipm").solve(model, load_solutions=False)
    assert model.v[0].value is None
    assert results.solution_status == SolutionStatus.optimal
    assert results.incumbent_objective == results.objective_bound == pytest.approx(23.5)
    assert results.solution_loader.get_duals([model.wood]) == {model.wood: pytest.approx(1)}
    results.solution_loader.load_vars()
    assert model.v[0].value == pytest.approx(2.5)


def test_classic_results_load_later():
    model = mix()
    model.solutions.load_from(pyo.SolverFactory("sparseipm").solve(model, load_solutions=False))
    assert (model.v[1].value, model.dual[model.wood]) == pytest.approx((5.5, -1))


def test_equations_fixed_variables_and_parameters():
    model, solver = mix(), SolverFactory("sparseipm")
    model.total = pyo.Param(initialize=5, mutable=True)
    model.balance = pyo.Constraint(expr=model.v[0] + model.v[1] == model.total)
    model.idle = pyo.Constraint(expr=model.v[2] <= 2)
    model.v[2].fix(1)
    for total, objective in ((5, -8.5), (3, -3)):
        model.total = total
        assert solver.solve(model).incumbent_objective == pytest.approx(objective)
    assert (model.dual[model.balance], model.dual[model.idle]) == pytest.approx((-3, 0))


def test_no_objective_and_no_constraint():
    model = mix()
    model.cost.deactivate()
    assert SolverFactory("sparseipm").solve(model).incumbent_objective is None
    assert pyo.value(model.wood.body) >= 1 - 1e-7
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(2, 3))
    model.cost = pyo.Objective(expr=model.x)
    assert SolverFactory("sparseipm").solve(model).incumbent_objective == pytest.approx(2)


@pytest.mark.skipif(pyomo_version < (6, 9, 3), reason="Pyomo's own compiler fails on a constant objective")
def test_a_constant_objective():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(2, 3))
    model.cost = pyo.Objective(expr=model.x)
    model.x.fix(2.5)
    assert SolverFactory("sparseipm").solve(model).incumbent_objective == 2.5


def infeasible():
    model = mix()
    model.more = pyo.Constraint(expr=model.v[0] + model.v[1] >= 9)
    return model


def unbounded():
    model = mix()
    model.wood.deactivate()
    model.labour.deactivate()
    return model


def infeasible_without_a_variable():
    model = infeasible()
    model.v.fix(0)
    return model


@pytest.mark.parametrize(
    ("build", "new", "classic"),
    [
        (infeasible, "provenInfeasible", "infeasible"),
        (infeasible_without_a_variable, "provenInfeasible", "infeasible"),
        (unbounded, "unbounded", "unbounded"),
    ],
)
def test_proofs(build, new, classic):
    results = SolverFactory("sparseipm").solve(build(), **LENIENT)
    assert results.termination_condition == TerminationCondition[new]
    assert results.solution_status == SolutionStatus.noSolution
    results = pyo.SolverFactory("sparseipm").solve(build(), load_solutions=False)
    assert results.solver.termination_condition == classic
    with pytest.raises(NoOptimalSolutionError):
        SolverFactory("sparseipm").solve(build())


def test_limits():
    results = SolverFactory("sparseipm").solve(
        mix(), time_limit=0, solver_options={"presolve": False}, **LENIENT
    )
    assert results.termination_condition == TerminationCondition.maxTimeLimit
    solver = pyo.SolverFactory("sparseipm")
    solver.options["max_iterations"], solver.options["presolve"] = 1, False
    assert solver.solve(mix()).solver.termination_condition == pyo.TerminationCondition.maxIterations


@FACTORIES
def test_log_only_with_tee(factory, capsys):
    factory("sparseipm").solve(mix())
    assert capsys.readouterr().out == ""
    factory("sparseipm").solve(mix(), tee=True)
    assert "optimal" in capsys.readouterr().out


def test_log_to_a_stream(capsys):
    stream = io.StringIO()
    results = SolverFactory("sparseipm").solve(mix(), tee=stream, solver_options={"presolve": False})
    assert "iter" in results.solver_log
    assert (stream.getvalue(), capsys.readouterr().out) == (results.solver_log, "")


@FACTORIES
def test_integers_are_refused_unless_relaxed(factory):
    model = mix(domain=pyo.NonNegativeIntegers)
    with pytest.raises(IncompatibleModelError, match="relax_integrality"):
        factory("sparseipm").solve(model)
    factory("sparseipm").solve(model, solver_options={"relax_integrality": True})
    assert model.v[0].value == pytest.approx(2.5)


def test_other_models_are_refused():
    model = mix()
    model.second = pyo.Objective(expr=model.v[0])
    with pytest.raises(IncompatibleModelError, match="one active objective"):
        SolverFactory("sparseipm").solve(model)
    model.second.expr = model.v[0] ** 4
    with pytest.raises(IncompatibleModelError, match="one active objective"):
        SolverFactory("sparseipm").solve(model)


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_quadratic_objective(sense):
    model = pyo.ConcreteModel()
    model.x, model.y, model.alone, model.held = pyo.Var(), pyo.Var(), pyo.Var(bounds=(None, 2)), pyo.Var()
    model.held.fix(3)
    model.weight = pyo.Param(initialize=1, mutable=True)
    loss = (model.x - model.held) ** 2 + model.weight * (model.x - model.y) ** 2 + (model.alone - 5) ** 2
    model.loss = pyo.Objective(expr=int(sense) * loss, sense=sense)
    model.cap = pyo.Constraint(expr=model.y + 0.0 * model.held <= 1)
    for model.weight.value, x in ((1, 2.0), (3, 1.5)):
        results = SolverFactory("sparseipm").solve(model)
        assert [model.x.value, model.y.value, model.alone.value] == pytest.approx([x, 1, 2], abs=1e-6)
        assert results.incumbent_objective == pytest.approx(pyo.value(model.loss))
        slope = -2 * model.weight.value * (x - 1)
        assert results.solution_loader.get_duals()[model.cap] == pytest.approx(int(sense) * slope, abs=1e-6)
    model.cap.deactivate()
    assert SolverFactory("sparseipm").solve(model).incumbent_objective == pytest.approx(int(sense) * 9)
    model.ball = pyo.Constraint(expr=model.x**2 <= 1)
    assert SolverFactory("sparseipm").solve(model).incumbent_objective == pytest.approx(int(sense) * 13)
    assert model.loss.active
