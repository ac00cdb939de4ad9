"""What the examples of re-solving find. test_docs.py only runs every example."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest

import sparseipm
from sparseipm.generate import production_plan

EXAMPLES = Path(__file__).parents[1] / "examples"


def run(name):
    return runpy.run_path(str(EXAMPLES / name), run_name="__main__")


def test_cutting_stock_reaches_the_optimum_over_all_patterns():
    found = run("cutting_stock.py")
    widths, roll = found["WIDTHS"], found["ROLL"]
    patterns = np.array([counts for counts in np.ndindex(*(roll // widths + 1)) if widths @ counts <= roll])
    whole = sparseipm.solve(
        sparseipm.LinearProgram(np.ones(len(patterns)), patterns.T, row_lower=found["ORDERS"])
    )
    assert found["result"].objective == pytest.approx(whole.objective)
    assert found["result"].method == "simplex" and len(found["result"].x) < len(patterns) / 4


def test_the_infeasible_plans_conflict_points_at_april():
    found = run("infeasible_plan.py")
    rows = [found["plan"].row_names[i] for i in found["found"].rows]
    assert found["found"].irreducible and "demand_apr" in rows and len(rows) <= 4
    assert found["result"].status == "optimal"


def test_scenarios_on_a_cluster_of_processes_start_warm_and_agree_with_cold_solves(capsys):
    count = run("scenario_sweep.py")["SCENARIOS"]
    lines = re.findall(r"scenario (\d+): ([\d,]+) \(optimal, pivots: (\d+)\)", capsys.readouterr().out)
    assert len(lines) == count
    for seed, objective, pivots in lines:
        lp = production_plan(periods=4)
        lp.c *= np.random.default_rng(int(seed)).lognormal(0, 0.02, len(lp.c))
        cold = sparseipm.solve(lp, method="simplex", presolve=False)
        assert float(objective.replace(",", "")) == pytest.approx(cold.objective, abs=0.51)
        assert 0 < int(pivots) < cold.pivots / 2


def test_the_frontier_agrees_with_the_dense_covariance_and_ends_where_no_portfolio_earns_enough():
    found = run("portfolio.py")
    *reached, (_, beyond) = found["frontier"].items()
    covariance = found["loadings"] @ found["loadings"].T + np.diag(found["own_variance"])
    rows, costs = [found["returns"], np.ones(len(covariance))], np.zeros(len(covariance))
    for target, result in reached:
        dense = sparseipm.QuadraticProgram(
            2 * covariance, costs, rows, [target, 1], [None, 1], col_upper=found["MOST_IN_ONE"]
        )
        assert result.objective == pytest.approx(sparseipm.solve(dense).objective, rel=1e-6)
    assert beyond.status == "infeasible"


def test_the_controller_stops_the_cart_and_its_warm_answer_is_the_cold_one():
    found = run("predictive_control.py")
    warm, cold = found["result"], sparseipm.solve(found["solver"].problem)
    assert np.abs(found["state"]).max() < 0.1
    assert warm.x == pytest.approx(cold.x, abs=1e-5) and warm.iterations < cold.iterations


def test_benders_reaches_the_optimum_of_the_whole_program():
    found = run("benders.py")
    count, plants, demands = found["SCENARIOS"], found["PLANTS"], found["demands"]
    built = np.tile(np.eye(plants), (count, 1))
    sends, gets = (np.kron(np.eye(count), found[name].toarray()) for name in ("sends", "gets"))
    whole = sparseipm.LinearProgram(
        np.r_[found["building"], np.tile(found["shipping"], count) / count],
        np.block([[built, -sends], [np.zeros((demands.size, plants)), gets]]),
        row_lower=np.r_[np.zeros(len(built)), demands.ravel()],
    )
    assert found["plan"].objective == pytest.approx(sparseipm.solve(whole).objective, rel=1e-6)
