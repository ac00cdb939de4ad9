"""PuLP's own solver tests, of version 3 or 4, and what they leave open."""

import pulp
import pytest

import sparseipm
from sparseipm.interfaces.pulp import SparseIPM

PULP_4 = hasattr(pulp, "LpSolveStats")
if PULP_4:
    from pulp.tests import solver_common as suite
else:
    from pulp.tests import test_pulp as suite

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

NEED_INTEGERS = (
    "test_api_steps",
    "test_decimal_815",
    "test_export_dict_MIP",
    "test_feasibility_only",
    "test_fixed_value",
    "test_initial_value",
    "test_integer_infeasible",
    "test_integer_infeasible_2",
    "test_mip",
    "test_mip_floats_objective",
    "test_stats_objective_sense_max",
    "test_stats_objective_sense_min",
)


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class TestPuLPSuite(suite.BaseSolverTest.PuLPTest):
    solveInst = SparseIPM
    if PULP_4:
        # These are off unless a solver opts in.
        pulp_test_overrides = {
            "test_dual_variables_reduced_costs": suite.PulpTestConfig(skip=False),
            "test_sequential_solve": suite.PulpTestConfig(skip=False),
            "test_logPath": suite.PulpTestConfig(skip=False, check_log_path=True),
            "test_repeated_name": suite.ALLOW_REPEATED_VAR_NAMES,
        }


for _name in NEED_INTEGERS:
    setattr(TestPuLPSuite, _name, None)


def status_of(outcome):
    return outcome.status if PULP_4 else outcome


def mix(sense=1, category="Continuous"):
    problem = pulp.LpProblem("mix", pulp.LpMinimize if sense > 0 else pulp.LpMaximize)
    add_variable = getattr(problem, "add_variable", pulp.LpVariable)  # the second, before PuLP 3.3
    x, y, z = (add_variable(name, 0, None, category) for name in "xyz")
    problem += sense * (-3 * x - 2 * y + z) + 5
    problem += 2 * x + y + z <= 10.5, "wood"
    problem += -x - y - z >= -8, "labour"
    problem += x - z <= 4, "demand"
    return problem, (x, y, z)


@pytest.mark.parametrize("sense", [1, -1])
def test_duals_are_in_the_models_own_sense(sense):
    problem, variables = mix(sense)
    assert status_of(problem.solve(SparseIPM(msg=False))) == 1
    row = getattr(problem, "get_constraint_by_name", None) or problem.constraints.get
    rows = [row(name) for name in ("wood", "labour", "demand")]
    assert [v.varValue for v in variables] == pytest.approx([2.5, 5.5, 0])
    assert [v.dj for v in variables] == pytest.approx([0, 0, 3 * sense])
    assert [row.pi for row in rows] == pytest.approx([-sense, sense, 0])
    assert [row.slack for row in rows] == pytest.approx([0, 0, 1.5])
    assert pulp.value(problem.objective) == pytest.approx(5 - 18.5 * sense)


def test_integers_are_refused_unless_relaxed():
    problem, (x, _, _) = mix(category="Integer")
    with pytest.raises(pulp.PulpSolverError, match="mip=False"):
        problem.solve(SparseIPM(msg=False))
    problem.solve(SparseIPM(msg=False, mip=False))
    assert x.varValue == pytest.approx(2.5)


@pytest.mark.parametrize("kind", ["sos1", "sos2"])
def test_special_ordered_sets_are_refused_unless_relaxed(kind):
    problem, (x, y, z) = mix()
    if PULP_4:
        problem.add_sos_group(getattr(pulp._rustcore.SosKind, kind.title()), "one", {x: 1, z: 2, y: 3})
    else:
        getattr(problem, kind)["one"] = {x: 1, z: 2, y: 3}
    with pytest.raises(pulp.PulpSolverError, match="SOS"):
        problem.solve(SparseIPM(msg=False))
    problem.solve(SparseIPM(msg=False, mip=False))
    assert [x.varValue, y.varValue] == pytest.approx([2.5, 5.5])


@pytest.mark.parametrize(
    ("options", "name"), [({"timeLimit": 0}, "TimeLimit"), ({"max_iterations": 1}, "IterationLimit")]
)
def test_a_limit_is_not_optimal(options, name):
    status = status_of(mix()[0].solve(SparseIPM(msg=False, presolve=False, **options).copy()))
    assert status == (pulp.LpSolveStatus[name] if PULP_4 else pulp.LpStatusNotSolved)


def test_a_proof_clears_the_values_of_an_earlier_solve():
    problem, (x, y, _) = mix()
    problem.solve(SparseIPM(msg=False))
    problem += x + y >= 9
    assert status_of(problem.solve(SparseIPM(msg=False))) == -1
    assert x.varValue is None


@pytest.mark.parametrize("msg", [False, True])
def test_log_file(tmp_path, capsys, msg):
    mix()[0].solve(SparseIPM(msg=msg, logPath=tmp_path / "solve.log", presolve=False))
    log = (tmp_path / "solve.log").read_text()
    assert "iter" in log and "optimal" in log
    assert capsys.readouterr().out == (log if msg else "")


def test_found_by_name_with_the_options_of_other_solvers():
    solver = pulp.getSolver("SPARSEIPM", msg=False, gapRel=0.1, warmStart=True, threads=1)
    assert status_of(mix()[0].solve(solver)) == 1


def stock(**kind):
    problem = pulp.LpProblem("stock", pulp.LpMaximize)
    new = getattr(problem, "add_variable", pulp.LpVariable)
    tables, chairs = new("tables", 0, **kind), new("chairs", 0)
    problem += 3 * tables + 2 * chairs
    problem += 2 * tables + chairs <= 10, "wood"
    problem += tables + chairs <= 8
    return problem


def test_ranges_need_no_file():
    problem, solver = stock(), SparseIPM(msg=False)
    problem.solve(solver)
    assert problem.solverModel.row_names[0] == "wood"
    ranges = sparseipm.sensitivity(problem.solverModel, solver.result)
    tables = problem.solverModel.col_names.index("tables")
    assert (ranges.cost_lower[tables], ranges.cost_upper[tables]) == pytest.approx((2, 4))


@pytest.mark.skipif(PULP_4, reason="PuLP 4 checks the category itself")
def test_an_unknown_category_is_not_taken_as_continuous():
    with pytest.raises(pulp.PulpSolverError, match="mip=False"):
        stock(cat="integer").solve(SparseIPM(msg=False))
