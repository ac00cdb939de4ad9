"""Programs of kinds that are hard for an interior-point method."""

import numpy as np
import pytest

import sparseipm
from benchmarks.problems import quadratic as shapes
from tests.lp.campaign import outcomes
from tests.verify import assert_optimal

PROGRAMS = {
    "convex fit": lambda: shapes.convex_fit(lambda t: np.cos(4 * np.pi * t), 2000),
    "cycle": lambda: shapes.cycle(2000),
    "boundary control": lambda: shapes.boundary_control(40),
    "calibration": lambda: shapes.calibration(5000),
    "support vectors": lambda: shapes.support_vectors(300),
    "absolute fit": lambda: shapes.absolute_fit(2000),
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_hard_shape(name):
    qp = PROGRAMS[name]()
    assert_optimal(qp, sparseipm.solve(qp))


def test_residuals_within_the_tolerance_are_refined_while_they_hold_the_gap_open():
    qp = shapes.boundary_control(200, price=0.005)
    result = sparseipm.solve(qp, max_iterations=20)
    assert_optimal(qp, result)


@pytest.mark.parametrize("terms", range(4, 10))
def test_a_polynomial_fit_whose_q_has_a_condition_of_up_to_1e12(terms):
    t = np.linspace(0, 1, 200)
    V, data = np.vander(t, terms), np.sin(9 * t)
    qp = sparseipm.QuadraticProgram(V.T @ V, -V.T @ data, col_lower=None)
    result = sparseipm.solve(qp, max_iterations=15)
    assert_optimal(qp, result)
    assert V @ result.x == pytest.approx(V @ np.linalg.lstsq(V, data)[0], abs=1e-4)


@pytest.mark.parametrize("seed", [1069, 1194])
def test_the_search_for_a_feasible_point_may_cross_over(seed):
    assert {outcome for *_, outcome in outcomes("singular Q", [seed], most=60)} == {"right"}
