"""The box that stands in for infinite bounds."""

import numpy as np
import pytest
import scipy.sparse as sp

from sparseipm.lp.lp_newton.box import GROWTH, Box, implied_bounds


def test_bounds_pass_from_row_to_row():
    A, limits = sp.csc_array([[1.0, 2, 0], [0, 1, -1]]), np.array([[0, 0, -np.inf], [np.inf] * 3])
    assert implied_bounds(A, np.array([4.0, 1]), limits).tolist() == [[0, 0, -1], [4, 2, 1]]


@pytest.mark.parametrize("seed", range(20))
def test_no_feasible_point_is_cut_off_except_by_a_guessed_side(seed):
    rng = np.random.default_rng(seed)
    A = sp.csc_array(rng.integers(-3, 4, (6, 10)) * (rng.random((6, 10)) < 0.3), dtype=float)
    x = rng.normal(size=10) * 10.0 ** rng.integers(0, 4, 10)
    limits = x + np.array([[-1], [1]]) * rng.choice([0, 1, 1e15, np.inf], (2, 10))
    box = Box(A, A @ x, limits)
    assert np.isfinite(box.sides).all()
    assert (box.guessed | np.array([box.sides[0] <= x, x <= box.sides[1]])).all()
    assert (box.artificial == (box.sides != limits)).all()


def test_a_side_grows_alone_and_stops_at_its_own_bound():
    box = Box(sp.csc_array([[1.0, -1]]), np.zeros(1), np.array([[0, 0], [1e9, np.inf]]))
    first, side = box.sides.copy(), np.array([[False, False], [True, False]])
    box.grow(side)
    assert (box.sides == np.where(side, GROWTH * first, first)).all()
    for _ in range(20):
        box.grow(side)
    assert box.sides[1, 0] == 1e9
    assert not box.artificial[1, 0]
