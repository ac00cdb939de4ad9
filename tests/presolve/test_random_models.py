"""Seeded models full of reducible structure: every restored point and ray must hold on the original."""

from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp

import sparseipm
from sparseipm.presolve import presolve
from sparseipm.presolve.workspace import ALIVE, FIRST_LINE, MERGED
from sparseipm.problem import to_model
from tests.verify import assert_infeasible, assert_optimal, assert_unbounded


def bounds_around(rng, values):
    """Bounds of every kind that hold the values, and multipliers that are complementary to them."""
    lower = values - rng.choice([0, 0, 1, 3, np.inf], len(values))
    upper = values + rng.choice([0, 1, 3, np.inf, np.inf], len(values))
    multipliers = rng.integers(0, 3, len(values)) * (lower == values) - rng.integers(0, 3, len(values)) * (
        upper == values
    )
    return lower, upper, multipliers


def random_program(seed):
    """A program with a planted optimum, which is returned; or None if its costs or bounds were disturbed."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, 14, 2)
    A = rng.choice([-3, -2, -1, -1, 1, 1, 2, 3], (m, n)) * (rng.random((m, n)) < rng.uniform(1.5, 4) / n)
    for _ in range(rng.integers(3)):
        A = np.vstack((A, rng.choice([-2, -1, 1, 3]) * A[rng.integers(len(A))]))
        A = np.column_stack((A, rng.choice([-2, -1, 1, 3]) * A[:, rng.integers(A.shape[1])]))
    m, n = A.shape
    x = rng.integers(-2, 4, n).astype(float)
    col_lower, col_upper, z = bounds_around(rng, x)
    row_lower, row_upper, y = bounds_around(rng, A @ x)
    equation = rng.random(m) < 0.3
    row_lower[equation] = row_upper[equation] = (A @ x)[equation]
    c = (A.T @ y + z).astype(float)
    optimum = c @ x + 1.5
    if seed % 3 == 0:
        c, optimum = c + rng.integers(-2, 3, n) * (rng.random(n) < 0.4), None
    if seed % 4 == 0:
        moved = rng.integers(-3, 4, m) * (rng.random(m) < 0.3)
        row_lower, row_upper, optimum = row_lower + moved, row_upper + moved, None
    # Scales that are not powers of two turn every tie into a near tie.
    r, s = (10.0 ** rng.uniform(-1, 1, size) if seed % 5 < 2 else np.ones(size) for size in (m, n))
    lp = sparseipm.LinearProgram(
        c * s,
        r[:, None] * A * s,
        row_lower=r * row_lower,
        row_upper=r * row_upper,
        col_lower=col_lower / s,
        col_upper=col_upper / s,
        offset=1.5,
    )
    return lp, optimum


def program_of(model):
    A = sp.csc_array(model.A[::-1], shape=(len(model.row_lower), len(model.c)))
    bounds = {name: getattr(model, name) for name in ("row_lower", "row_upper", "col_lower", "col_upper")}
    return sparseipm.LinearProgram(model.c, A, offset=model.offset, **bounds)


def unit(ray):
    """Scaled to a largest entry of 1, without the entries that are only rounding."""
    ray = ray / np.abs(ray).max()
    return np.where(np.abs(ray) > 1e-11, ray, 0.0)


def check_through_presolve(lp, optimum):
    """Verify what presolve and a solve of the reduced model say about `lp`, and return the status."""
    presolved = presolve(to_model(lp), 1e-8)
    farkas, ray = presolved.farkas, presolved.ray
    if farkas is None and ray is None:
        result = sparseipm.solve(program_of(presolved.model), presolve=False, tol=1e-10)
        if result.status == "optimal":
            x, y = presolved.restore(result.x, result.row_duals)
            z = lp.c - lp.A.T @ y
            answer = {"x": x, "row_duals": y, "reduced_costs": z, "objective": lp.c @ x + lp.offset}
            assert_optimal(lp, SimpleNamespace(status="optimal", **answer), optimum)
            assert answer["objective"] == pytest.approx(result.objective, abs=1e-7)
            return "optimal"
        if result.status == "infeasible":
            farkas = presolved.restore_farkas(result.ray)
        else:
            assert result.status == "unbounded"
            ray = presolved.restore_ray(result.ray)
    assert optimum is None
    if farkas is not None:
        assert_infeasible(lp, SimpleNamespace(status="infeasible", ray=unit(farkas)))
        return "infeasible"
    # A ray says nothing of feasibility, so it is checked on the cone, where zero is feasible.
    cone = {
        name: np.where(np.isfinite(getattr(lp, name)), 0.0, getattr(lp, name))
        for name in ("row_lower", "row_upper", "col_lower", "col_upper")
    }
    answer = SimpleNamespace(status="unbounded", x=np.zeros(len(ray)), ray=unit(ray))
    assert_unbounded(sparseipm.LinearProgram(lp.c, lp.A, **cone), answer)
    return "unbounded"


@pytest.mark.parametrize("first", range(0, 2000, 500))
def test_restored_points_and_rays_hold_on_the_original(first):
    statuses = Counter(check_through_presolve(*random_program(seed)) for seed in range(first, first + 500))
    assert min(statuses[status] for status in ("optimal", "infeasible", "unbounded")) >= 10


def test_the_random_programs_reach_every_rule():
    fates = set()
    for seed in range(300):
        fates.update(presolve(to_model(random_program(seed)[0]), 1e-8)._work.lines["fate"][FIRST_LINE:])
    assert fates == set(range(ALIVE, MERGED + 1))
