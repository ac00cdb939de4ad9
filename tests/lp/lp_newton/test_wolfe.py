"""`min_norm_point`: examples with known answers, the optimality condition, and bad input."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import sparseipm
from sparseipm.lp.lp_newton import wolfe


def assert_nearest(points, result):
    """The point is in the hull, and no point lies on the origin's side of the hyperplane through it."""
    z, weights = result.point, result.weights
    size = np.linalg.norm(points, axis=1).max()
    assert weights.min() >= 0
    assert weights.sum() == pytest.approx(1, abs=1e-14)
    assert np.count_nonzero(weights) <= points.shape[1] + 1
    assert_allclose(weights @ points, z, atol=1e-14 * size, rtol=0)
    assert (points @ z).min() >= z @ z - 1e-13 * size**2


@pytest.mark.parametrize(
    ("points", "point", "weights"),
    [
        pytest.param(
            [[0, 2], [3, 0], [-2, 1]],
            [3 / 26, 15 / 26],
            [0, 11 / 26, 15 / 26],
            id="a minor cycle drops the first point",
        ),
        pytest.param([[1, 1], [2, 3], [4, 1]], [1, 1], [1, 0, 0], id="a vertex"),
        pytest.param([[1, 0], [-1, 1], [-1, -1]], [0, 0], [1 / 2, 1 / 4, 1 / 4], id="the origin inside"),
        pytest.param(np.eye(4), [1 / 4] * 4, [1 / 4] * 4, id="a facet"),
        pytest.param([[3, -4, 5]], [3, -4, 5], [1], id="one point"),
        pytest.param([[-1], [3]], [0], [3 / 4, 1 / 4], id="a line"),
        pytest.param([[0, 0]], [0, 0], [1], id="only the origin"),
        pytest.param(np.zeros((1, 0)), [], [1], id="no dimensions"),
        pytest.param(sp.eye_array(2), [1 / 2] * 2, [1 / 2] * 2, id="sparse"),
    ],
)
def test_examples(points, point, weights):
    result = sparseipm.min_norm_point(points)
    assert_allclose(result.point, point, atol=1e-15)
    assert_allclose(result.weights, weights, atol=1e-15)


def cloud(kind, rng):
    count, size = rng.integers(1, 120), rng.integers(1, 40)
    points = rng.normal(size=(count, size))
    if kind == "lattice":  # with ties, repeats, and many points on one face
        return rng.integers(-1, 3, (count, size))[rng.integers(count, size=count)].astype(float)
    if kind == "subspace":
        return (points[:, :3] + 1) @ rng.normal(size=(min(size, 3), size))
    if kind == "flat":
        points[:, 0] = 1e-6 * (1 + 1e-3 * rng.random(count))
    if kind == "uneven axes":
        return (points + 0.5) * 10 ** rng.uniform(-6, 6, size)
    if kind == "uneven points":
        return (points + 0.5) * 10 ** rng.uniform(-6, 6, (count, 1))
    return points + {"outside": 1.0, "far": 1e6}.get(kind, 0.0) * rng.normal(size=size)


@pytest.mark.parametrize(
    "kind", ["around", "outside", "far", "lattice", "subspace", "flat", "uneven axes", "uneven points"]
)
def test_the_point_meets_the_optimality_condition(kind):
    for seed in range(60):
        points = cloud(kind, np.random.default_rng(seed))
        assert_nearest(points, sparseipm.min_norm_point(points))


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_squares_neither_overflow_nor_vanish(scale):
    result = sparseipm.min_norm_point(scale * np.array([[0, 2], [3, 0], [-2, 1]]))
    assert_allclose(result.point / scale, [3 / 26, 15 / 26])


def test_returning_to_python_after_every_cycle_changes_nothing(monkeypatch):
    points = np.random.default_rng(0).normal(size=(200, 30)) + 0.3
    expected = sparseipm.min_norm_point(points)
    monkeypatch.setattr(wolfe, "WORK_BETWEEN_RETURNS", 1)
    assert (sparseipm.min_norm_point(points).weights == expected.weights).all()


def test_any_layout_is_taken_and_left_unchanged():
    points = np.asfortranarray(np.random.default_rng(0).normal(size=(20, 8)) + 1)[::2, ::2]
    points.flags.writeable = False
    assert_nearest(points, sparseipm.min_norm_point(points))


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ([], "one point per row"),
        (np.zeros((0, 3)), r"its shape is \(0, 3\)"),
        ([1, 2], "one point per row"),
        (np.zeros((2, 2, 2)), "one point per row"),
        ([[1, 2], [3]], "points must hold real numbers"),
        ([["a", "b"]], "points must hold real numbers"),
        ([[1j]], "points must hold real numbers"),
        ([[1, 2], [3, np.nan]], r"points\[1, 1\] is nan"),
        ([[-np.inf]], r"points\[0, 0\] is -inf"),
        (None, "points must"),
    ],
)
def test_bad_input(points, message):
    with pytest.raises(ValueError, match=message):
        sparseipm.min_norm_point(points)
