"""Seeded models full of reducible structure: every restored point and ray must hold on the original."""

from collections import Counter

import numpy as np
import pytest

import sparseipm
from sparseipm.presolve.workspace import ALIVE, MERGED
from tests.presolve.support import check_through_presolve, fates


def bounds_around(rng, values):
    """Bounds of every kind that hold the values, and multipliers that are complementary to them."""
    lower = values - rng.choice([0, 0, 1, 3, np.inf], len(values))
    upper = values + rng.choice([0, 1, 3, np.inf, np.inf], len(values))
    multipliers = rng.integers(0, 3, len(values)) * (lower == values) - rng.integers(0, 3, len(values)) * (
        upper == values
    )
    return lower, upper, multipliers


def random_program(seed, size=14, spread=1.0):
    """A program with a planted optimum, which is returned; or None if its costs or bounds were disturbed."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, size, 2)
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
    r, s = (10.0 ** rng.uniform(-spread, spread, k) if seed % 5 < 2 else np.ones(k) for k in (m, n))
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


@pytest.mark.parametrize("first", range(0, 2000, 500))
def test_restored_points_and_rays_hold_on_the_original(first):
    answers = (check_through_presolve(*random_program(seed)) for seed in range(first, first + 500))
    statuses = Counter(answer.status for answer in answers)
    assert min(statuses[status] for status in ("optimal", "infeasible", "unbounded")) >= 10


def test_the_random_programs_reach_every_rule():
    reached = {fate for seed in range(300) for fate in fates(random_program(seed)[0])}
    assert reached == set(range(ALIVE, MERGED + 1))
