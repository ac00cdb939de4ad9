"""linopy's and PyPSA's models, beside their default solver, HiGHS."""

import pickle

import linopy
import numpy as np
import pandas as pd
import pypsa
import pytest
from numpy.testing import assert_allclose

import sparseipm
from sparseipm import InputError
from sparseipm.formats.solution import read_solution
from sparseipm.interfaces.linopy import SparseIPM, register

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")


@pytest.fixture(autouse=True)
def _registered():
    register()


def mix(sense="max", wood=10, **kind):
    """18 at (2, 6), with a variable and a constraint that are masked out."""
    model, products = linopy.Model(), pd.Index(["tables", "stools", "chairs"], name="product")
    on = pd.Series([True, False, True], products)
    x = model.add_variables(0, coords=[products], name="x", mask=on, **kind)
    model.add_constraints(x <= pd.Series([4, 0, 9], products), name="demand", mask=on)
    model.add_constraints(2 * x.loc["tables"] + x.loc["chairs"] <= wood, name="wood")
    model.add_constraints(-x.sum() >= -8, name="labour")
    profit = 3 * x.loc["tables"] + 2 * x.loc["chairs"]
    model.add_objective(profit if sense == "max" else -profit, sense=sense)
    return model


@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize("io_api", [None, "direct", "mps"])
def test_values_and_duals_agree_with_highs(sense, io_api):
    ours, theirs = mix(sense), mix(sense)
    assert ours.solve("sparseipm", io_api=io_api) == theirs.solve("highs") == ("ok", "optimal")
    assert ours.objective.value == theirs.objective.value
    np.testing.assert_array_equal(ours.solution.x, [2, np.nan, 6])
    for name in ours.constraints:
        assert_allclose(ours.constraints[name].dual, theirs.constraints[name].dual)


def test_the_class_works_by_itself():
    model = mix()
    SparseIPM.from_model(model).solve(assign=True)
    assert model.objective.value == 18


def test_registering_again_changes_nothing_and_keeps_the_default():
    register()
    assert list(linopy.available_solvers).count("sparseipm") == 1
    assert linopy.available_solvers[0] != "sparseipm" and "sparseipm" in linopy.solvers.licensed_solvers


def test_an_unknown_linopy_is_refused(monkeypatch):
    monkeypatch.delattr(linopy.solvers, "_SOLVER_PROBE_ORDER")
    with pytest.raises(ImportError, match="cannot register with linopy"):
        register()


def test_statuses_without_an_optimum():
    assert mix(wood=-1).solve("sparseipm") == ("warning", "infeasible")
    model = linopy.Model()
    model.add_objective(1 * model.add_variables(upper=1))
    assert model.solve("sparseipm") == ("warning", "unbounded")


def test_integers_are_refused_unless_relaxed():
    with pytest.raises(InputError, match="relax_integrality"):
        mix(integer=True).solve("sparseipm")
    model = mix(wood=10.5, integer=True)
    model.solve("sparseipm", relax_integrality=True)
    assert model.objective.value == 18.5


def test_options_and_the_log(tmp_path, capsys):
    with pytest.raises(InputError, match="no option 'presolv'"):
        mix().solve("sparseipm", presolv=False)
    model = mix()
    model.solve("sparseipm", method="simplex", log_fn=tmp_path / "log")
    assert model.solver.result.method == "simplex" and "optimal" in (tmp_path / "log").read_text()
    assert capsys.readouterr().out == ""
    model.solve("sparseipm", log_to_console=True)
    assert "optimal" in capsys.readouterr().out
    assert pickle.loads(pickle.dumps(model.solver)).result.objective == 18


def test_files_are_written_only_if_they_are_to_be_kept(tmp_path):
    model = mix()
    model.solver_dir = tmp_path
    model.solve("sparseipm")
    assert not list(tmp_path.iterdir())
    model.solve("sparseipm", keep_files=True)
    assert sparseipm.solve(sparseipm.read(*tmp_path.glob("*.lp"))).objective == pytest.approx(18)
    assert read_solution(*tmp_path.glob("*.sol")).x == {"x0": 2, "x2": 6}


@pytest.mark.parametrize("first", ["sparseipm", "highs"])
def test_a_basis_file_starts_the_next_solve(first, tmp_path):
    mix().solve(first, basis_fn=tmp_path / "mix.bas")
    model = mix(wood=11)
    model.solve("sparseipm", warmstart_fn=tmp_path / "mix.bas")
    assert (model.objective.value, model.solver.result.method, model.solver.result.pivots) == (
        19,
        "simplex",
        0,
    )


@pytest.mark.parametrize("sense", ["min", "max"])
def test_a_quadratic_objective_agrees_with_highs(sense):
    ours, theirs = mix(), mix()
    for model, name in ((ours, "sparseipm"), (theirs, "highs")):
        x, y = (model.variables["x"].loc[product] for product in ("tables", "chairs"))
        cost = x * x + x * y + 2 * y * y - 20 * x - 30 * y
        model.add_objective(cost if sense == "min" else -1 * cost, sense=sense, overwrite=True)
        assert model.solve(name) == ("ok", "optimal")
    assert ours.objective.value == pytest.approx(theirs.objective.value, rel=1e-7)
    assert_allclose(ours.solution.x, theirs.solution.x, atol=1e-5)
    for name in ours.constraints:
        assert_allclose(ours.constraints[name].dual, theirs.constraints[name].dual, atol=1e-5)
    assert "sparseipm" in linopy.solvers.quadratic_solvers


def test_a_nonconvex_objective_is_refused():
    model = mix()
    model.add_objective((model.variables["x"] ** 2).sum(), sense="max", overwrite=True)
    with pytest.raises(InputError, match=r"conca|convex"):
        model.solve("sparseipm")


def grid(hours=24):
    """Three buses in a ring, with wind to be built, a battery, and a line that binds."""
    random, network = np.random.default_rng(0), pypsa.Network()
    network.set_snapshots(range(hours))
    network.add("Carrier", "AC")
    buses = ["north", "east", "south"]
    network.add("Bus", buses)
    network.add("Line", ["ne", "es", "sn"], bus0=buses, bus1=buses[1:] + buses[:1], x=0.1, r=0.01, s_nom=60)
    wind = random.uniform(0, 1, hours)
    network.add("Generator", "wind", bus="north", p_nom_extendable=True, capital_cost=150, p_max_pu=wind)
    network.add("Generator", ["gas", "oil"], bus=buses[1:], p_nom=[90, 200], marginal_cost=[40, 95])
    network.add("StorageUnit", "battery", bus="north", p_nom=30, max_hours=4, efficiency_store=0.9)
    for bus in buses[1:]:
        network.add("Load", bus, bus=bus, p_set=random.uniform(40, 120, hours))
    return network


def test_pypsa_has_highs_objective_and_prices():
    ours, theirs = grid(), grid()
    assert ours.optimize(solver_name="sparseipm") == theirs.optimize() == ("ok", "optimal")
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-9)
    assert_allclose(ours.generators.p_nom_opt, theirs.generators.p_nom_opt, rtol=1e-9)
    assert_allclose(ours.buses_t.marginal_price, theirs.buses_t.marginal_price, atol=1e-7)
    assert ours.buses_t.marginal_price.std(axis=1).max() > 1


def test_pypsa_with_quadratic_costs():
    ours, theirs = grid(), grid()
    for network, name in ((ours, "sparseipm"), (theirs, "highs")):
        network.generators["marginal_cost_quadratic"] = [0, 0.2, 0.1]
        assert network.optimize(solver_name=name) == ("ok", "optimal")
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-7)
    assert_allclose(ours.buses_t.marginal_price, theirs.buses_t.marginal_price, atol=1e-3)


def test_pypsa_loads_no_plan_that_misses_the_rows():
    network = grid()
    outcome = network.optimize(solver_name="sparseipm", solver_options={"max_iterations": 1})
    assert outcome == ("warning", "iteration_limit") and network.generators_t.p.empty


def test_what_a_relaxation_does_not_cover_is_refused():
    model = linopy.Model()
    model.add_objective(1 * model.add_variables(1, 5, name="x", semi_continuous=True))
    with pytest.raises(ValueError, match="semi-continuous"):
        model.solve("sparseipm", relax_integrality=True)
    model = linopy.Model()
    x = model.add_variables(0, 1, coords=[pd.Index([0, 1], name="k")], name="x")
    model.add_sos_constraints(x, sos_type=1, sos_dim="k")
    model.add_objective(-x.sum())
    with pytest.raises(ValueError, match="SOS"):
        model.solve("sparseipm", relax_integrality=True)


@pytest.mark.filterwarnings("error::sparseipm.InputWarning")
def test_a_relaxation_that_was_asked_for_gives_no_warning():
    assert mix(integer=True).solve("sparseipm", relax_integrality=True) == ("ok", "optimal")
