"""Programs on which small residuals do not make a right answer, by the hundred."""

import numpy as np
import pytest
from scipy.optimize import linprog

import sparseipm
from tests.lp import delicate
from tests.lp.campaign import judged
from tests.verify import assert_infeasible, assert_optimal, assert_vertex

SEEDS = range(200)
WAYS = pytest.mark.parametrize(
    "options", [{}, {"method": "primal-dual", "crossover": True}, {"method": "simplex"}], ids=str
)


def checked(lp, options):
    result = sparseipm.solve(lp, **options)
    assert_optimal(lp, result)
    return result


@WAYS
@pytest.mark.parametrize("family", [delicate.thin_wedge, delicate.decision_process])
def test_the_optimum_has_the_right_objective(family, options):
    assert {seed: verdict for seed in SEEDS if (verdict := judged(family(seed), **options)) != "right"} == {}


@WAYS
def test_the_reported_wedge(options):
    A = [[7, 4], [-7, -3.99999], [1, -1], [-1, 1]]
    lp = sparseipm.LinearProgram([8, -8], A, row_upper=[542, -541.9998, 51, -41], col_lower=None)
    assert checked(lp, options).x == pytest.approx([66, 20])


@WAYS
def test_an_optimum_can_be_held_while_the_next_objective_is_optimised(options):
    for seed in SEEDS:
        data = delicate.objectives_in_turn(seed)
        theirs = delicate.lexicographic(
            *data, lambda lp: linprog(lp.c, lp.A, lp.row_upper, bounds=(0, 100)).fun
        )
        ours = delicate.lexicographic(*data, lambda lp: checked(lp, options).objective)
        assert ours == pytest.approx(theirs, abs=1e-5 * np.abs(theirs).max())


@WAYS
def test_totals_that_differ_by_the_rounding_of_single_precision(options):
    for seed in SEEDS:
        lp, optimum = delicate.float32_transport(seed)
        assert checked(lp, options).objective == pytest.approx(optimum, rel=1e-5)


@WAYS
@pytest.mark.parametrize(("share", "status"), [(0.9, "optimal"), (1.1, "infeasible")])
def test_infeasible_begins_where_the_tolerances_of_the_rows_end(options, share, status):
    """Six rows may each miss their bound of 1 by 2e-7."""
    lp = delicate.transport([1, 1, 1 + share * 6 * 2e-7], np.ones(3), [[1, 2, 3], [2, 1, 2], [3, 2, 1]])
    (assert_optimal if status == "optimal" else assert_infeasible)(lp, sparseipm.solve(lp, **options))


@pytest.mark.parametrize("options", [{"crossover": True}, {"method": "simplex"}], ids=str)
def test_an_integral_vertex_is_exact(options):
    for seed in SEEDS:
        case = delicate.tied_assignment(seed)
        result = sparseipm.solve(case.lp, **options)
        assert_vertex(case.lp, result)
        assert set(result.x) <= {0.0, 1.0}
        assert result.objective == case.objective


@WAYS
def test_the_gap_allows_for_rounding(options):
    for seed in SEEDS:
        lp, fund = delicate.no_trade(seed)
        assert abs(checked(lp, options).objective) <= 1e-8 + 1e-14 * fund


@WAYS
def test_nearly_dependent_free_columns(options):
    assert checked(delicate.minimax_fit(12), options).objective == pytest.approx(4.016127e-5, rel=1e-6)


def test_the_barrier_alone_reaches_distant_free_columns():
    case = delicate.decision_process(1, discount=0.999999, states=200)
    result = checked(case.lp, {"method": "primal-dual", "crossover": False})
    assert result.objective == pytest.approx(case.objective, rel=1e-8)
    assert result.iterations < 50
