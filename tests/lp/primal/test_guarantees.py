"""What the theory promises of every step, on seeded problems."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sparseipm
from tests.lp.planted import planted
from tests.lp.primal.support import canonical, column, each_method, each_step, standard
from tests.verify import assert_optimal

TOL = 1e-7


@each_step
@pytest.mark.parametrize("own_start", [False, True])
def test_affine_scalings_objective_falls(step, own_start):
    for seed in range(15):
        lp, x, optimum = standard(seed)
        result = sparseipm.solve(lp, "affine-scaling", tol=TOL, step=step, start=None if own_start else x)
        assert_optimal(lp, result, optimum, TOL)
        moved = column(result, "step")[1:] > 0
        assert (np.diff(column(result, "objective"))[moved] < 0).all()


@each_step
def test_karmarkars_potential_falls_by_a_quarter_in_canonical_form(step):
    for seed in range(15):
        lp, x = canonical(seed)
        result = sparseipm.solve(lp, "karmarkar", tol=TOL, step=step, start=x, bound=0, keep_iterates=True)
        assert_optimal(lp, result, 0.0, TOL)
        points = column(result, "x")
        potentials = len(x) * np.log(points @ lp.c) - np.log(points).sum(axis=1)
        assert_allclose(column(result, "potential"), potentials, atol=1e-4)
        assert np.diff(potentials).max() <= -0.25


@each_step
def test_karmarkars_potential_falls_by_a_quarter_without_start_or_optimum(step):
    for seed in range(15):
        lp, _, optimum = standard(seed)
        result = sparseipm.solve(lp, "karmarkar", tol=TOL, step=step)
        assert_optimal(lp, result, optimum, TOL)
        moved = column(result, "step")[1:] > 0
        assert np.diff(column(result, "potential"))[moved].max() <= -0.25


@pytest.mark.parametrize("given", [False, True])
def test_the_line_search_of_potential_reduction_lowers_the_potential(given):
    for seed in range(15):
        lp, x, optimum = standard(seed)
        options = {"start": x, "bound": optimum - 100} if given else {}
        result = sparseipm.solve(lp, "potential-reduction", tol=TOL, **options)
        assert_optimal(lp, result, optimum, TOL)
        moved = column(result, "step")[1:] > 0
        assert np.diff(column(result, "potential"))[moved].max() < 0


@each_method
@each_step
def test_lower_bounds_rise_and_never_pass_the_optimum(method, step):
    for seed in range(10 if step == "long" else 2):
        lp, x, optimum = standard(seed)
        for start in (x, None):
            result = sparseipm.solve(lp, method, tol=TOL, step=step, start=start)
            assert_optimal(lp, result, optimum, TOL)
            bounds = column(result, "bound")
            bounds = bounds[~np.isnan(bounds)]
            assert len(bounds) > 1
            assert (np.diff(bounds) >= 0).all()
            assert bounds[-1] <= optimum + 1e-10 * (1 + abs(optimum))


@each_method
def test_bounds_hold_on_degenerate_problems_of_either_sense(method):
    seen = 0
    for seed in range(0, 200, 5):
        lp, _, optimum = planted(seed, "scaled")
        bounds = column(sparseipm.solve(lp, method, presolve=False), "bound")
        passed = (optimum - bounds if lp.maximize else bounds - optimum)[~np.isnan(bounds)]
        assert (passed <= 1e-8 * (1 + abs(optimum))).all()
        seen += len(passed)
    assert seen > 100


@each_method
def test_every_iterate_from_a_users_start_is_interior_and_feasible(method):
    for seed in range(10):
        lp, x, _ = standard(seed)
        result = sparseipm.solve(lp, method, start=x, keep_iterates=True)
        points = column(result, "x")
        assert points.min() > 0
        assert np.abs(points @ lp.A.T - lp.row_lower).max() < 1e-8
        assert_allclose(column(result, "objective"), points @ lp.c, atol=1e-10)
