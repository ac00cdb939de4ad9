"""The texts' worked examples, and their formulas in dense algebra, against `solve`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sparseipm
from tests.lp.primal.support import canonical, column, equations, iterates, mizuno, standard
from tests.verify import assert_optimal

each_seed = pytest.mark.parametrize("seed", range(5))
SIMPLEX = equations([36, 72, -36, 0], [[1, 1, -1, -1], [1, 1, 1, 1]], [0, 4])
SIMPLEX_START = np.array([1.5, 0.5, 1.0, 1.0])


def project(M, v):
    """On the null space of M."""
    return v - M.T @ np.linalg.solve(M @ M.T, M @ v)


def test_mizunos_affine_scaling_example():
    options = {"step": "short", "alpha": 0.5, "start": np.ones(4)}
    first = sparseipm.solve(mizuno(), "affine-scaling", max_iterations=0, **options)
    assert_allclose(first.row_duals, np.array([-13, -9]) / 41, rtol=1e-12)
    assert_allclose(first.reduced_costs, np.array([-6, -1, 13, 9]) / 41, rtol=1e-12)
    x = iterates(mizuno(), "affine-scaling", 1, **options)
    assert_allclose(x, [np.ones(4), 1 - np.array([-6, -1, 13, 9]) / (2 * np.sqrt(287))], rtol=1e-12)
    assert_optimal(mizuno(), sparseipm.solve(mizuno(), "affine-scaling", **options), -2.6)


def test_mizunos_karmarkar_example():
    options = {"step": "short", "alpha": 0.5, "start": SIMPLEX_START, "bound": 0}
    x = iterates(SIMPLEX, "karmarkar", 1, **options)[1]
    assert_allclose(x, np.array([117, 31, 98, 50]) / 74, rtol=1e-12)
    u = 4 * (x / SIMPLEX_START) / (x / SIMPLEX_START).sum()
    assert_allclose(u, np.array([39, 31, 49, 25]) / 36, rtol=1e-12)
    # The step is −α·d/‖d‖, and the scaled costs fall by α·‖d‖ along it.
    norm = (SIMPLEX.c * SIMPLEX_START) @ (1 - u) / 0.5
    assert norm == pytest.approx(27)
    assert_allclose((1 - u) * norm / 0.5, np.array([-9, 15, -39, 33]) / 2)
    result = sparseipm.solve(SIMPLEX, "karmarkar", **options)
    assert_optimal(SIMPLEX, result, 0.0)
    assert_allclose(result.x, [2, 0, 2, 0], atol=1e-8)


def test_tones_karmarkar_example():
    """Tone's α of 1 is the radius of the largest ball in the simplex."""
    lp = equations([1, 1, 0], [[1, 1, 1]], [1])
    x = iterates(lp, "karmarkar", 5, step="short", alpha=np.sqrt(3 / 2), start=[0.5, 0.4, 0.1], bound=0)
    printed = [
        (0.270, 0.420, 0.310),
        (0.246, 0.103, 0.651),
        (0.017, 0.086, 0.897),
        (0.015, 0.001, 0.984),
        (0.000, 0.001, 0.999),
    ]
    assert_allclose(x[1:], printed, atol=6e-4)


@each_seed
@pytest.mark.parametrize("options", [{"step": "short", "alpha": 0.7}, {"fraction": 0.6}], ids=str)
def test_affine_scaling(seed, options):
    lp, x, _ = standard(seed)
    for ours in iterates(lp, "affine-scaling", 6, start=x, **options):
        assert_allclose(ours, x, rtol=1e-8)
        d = project(lp.A.toarray() * x, lp.c * x)
        x = x * (1 - (0.7 * d / np.linalg.norm(d) if "alpha" in options else 0.6 * d / d.max()))


def karmarkar_step(A, c, x, alpha):
    d = project(np.vstack((A * x, np.ones(len(x)))), c * x)
    u = 1 - alpha * d / np.linalg.norm(d)
    return len(x) * x * u / (x @ u)


@each_seed
def test_karmarkar(seed):
    lp, x = canonical(seed)
    for ours in iterates(lp, "karmarkar", 12, step="short", alpha=0.25, start=x, bound=0):
        assert_allclose(ours, x, rtol=1e-8)
        x = karmarkar_step(lp.A.toarray()[:-1], lp.c, x, 0.25)


@each_seed
def test_karmarkar_takes_the_steps_of_the_homogenised_problem(seed):
    lp, x, optimum = standard(seed)
    A, c = np.column_stack((lp.A.toarray(), -lp.row_lower)), np.append(lp.c, -optimum)
    point = np.append(x, 1.0)
    for ours in iterates(lp, "karmarkar", 12, step="short", start=x, bound=optimum):
        assert_allclose(ours, point[:-1] / point[-1], rtol=1e-8)
        point = karmarkar_step(A, c, point, 0.5)


@each_seed
def test_karmarkars_line_search_is_along_his_direction_to_the_least_potential(seed):
    lp, x = canonical(seed)
    result = sparseipm.solve(lp, "karmarkar", start=x, bound=0, max_iterations=1, keep_iterates=True)
    alpha = result.history[1].step
    shorter, same, longer = (
        karmarkar_step(lp.A.toarray()[:-1], lp.c, x, alpha * k) for k in (0.98, 1, 1.002)
    )
    assert_allclose(result.history[1].x, same, rtol=1e-8)
    potentials = [len(x) * np.log(lp.c @ p) - np.log(p).sum() for p in (shorter, same, longer)]
    assert result.history[1].potential == pytest.approx(potentials[1])
    assert potentials[1] == min(potentials)


@each_seed
def test_short_steps_follow_the_path(seed):
    lp, x, _ = standard(seed)
    A, mu = lp.A.toarray(), 3.0
    lp.c = A.sum(axis=0) + mu / x  # which puts x on the central path
    options = {"step": "short", "gamma": 0.2, "mu": mu, "start": x}
    for record in sparseipm.solve(
        lp, "path-following", max_iterations=30, keep_iterates=True, **options
    ).history:
        assert_allclose(record.x, x, rtol=1e-8)
        assert record.mu == pytest.approx(mu)
        mu *= 1 - 0.2 / np.sqrt(len(x))
        x = x * (1 - project(A * x, lp.c * x / mu - 1))


@each_seed
def test_long_steps_recentre_between_falls_of_mu(seed):
    lp, x, optimum = standard(seed)
    result = sparseipm.solve(lp, "path-following", reduction=0.05, mu=2.0, start=x, keep_iterates=True)
    assert_optimal(lp, result, optimum)
    points, mus = column(result, "x"), column(result, "mu")
    assert mus[0] == 2.0
    assert set((mus[1:] / mus[:-1]).round(12)) == {0.05, 1.0}
    for x, after, mu in zip(points[:6], points[1:], mus[1:], strict=False):
        newton, taken = -project(lp.A.toarray() * x, lp.c * x / mu - 1), after / x - 1
        assert_allclose(taken / np.linalg.norm(taken), newton / np.linalg.norm(newton), atol=1e-6)
        assert lp.c @ (after - x) / mu < np.log(after / x).sum()


@each_seed
def test_potential_reduction(seed):
    lp, x, optimum = standard(seed)
    A, omega, q = lp.A.toarray(), optimum - 50.0, len(x) + 3.0
    options = {"step": "short", "alpha": 0.4, "nu": 3.0, "start": x, "bound": omega}
    result = sparseipm.solve(lp, "potential-reduction", max_iterations=25, keep_iterates=True, **options)
    for record in result.history:
        assert_allclose(record.x, x, rtol=1e-6)
        assert record.bound == pytest.approx(omega)
        assert record.potential == pytest.approx(q * np.log(lp.c @ x - omega) - np.log(x).sum())
        t = (lp.c @ x - omega) / q
        g, scaled = lp.c * x / t - 1, A * x
        w = np.linalg.solve(scaled @ scaled.T, scaled @ g)
        d = g - scaled.T @ w
        if (1 + d >= 0).all():
            omega = max(omega, lp.row_lower @ (t * w))
        x = x * (1 - 0.4 * d / np.linalg.norm(d))
    assert omega > optimum - 50.0


@pytest.mark.parametrize("method", ["affine-scaling", "karmarkar", "path-following", "potential-reduction"])
def test_the_steps_are_the_same_in_inequalities_maximised_and_with_a_constant(method):
    lp = sparseipm.LinearProgram([1, 1], [[2, 1], [-1, -3]], [None, -5], [4, None], offset=7, maximize=True)
    low, high = ({"bound": -3}, {"bound": 10}) if method in ("karmarkar", "potential-reduction") else ({}, {})
    in_equations = iterates(mizuno(), method, 4, start=1, **low)
    assert_allclose(iterates(lp, method, 4, start=1, **high), in_equations[:, :2], rtol=1e-9)
