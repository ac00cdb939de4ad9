"""Refinement makes up for a factorisation that was protected too much."""

import numpy as np
import pytest

from sparseipm.arrays import Csc
from sparseipm.linalg.newton.refinement import refine, row_error
from sparseipm.linalg.newton.system import NewtonSystem
from sparseipm.options import Options
from tests.linalg.newton.test_newton import random_matrix


@pytest.mark.parametrize("kept_share", [0.0, 0.3])
def test_the_error_of_a_large_shift_is_removed(kept_share):
    rng = np.random.default_rng(0)
    A = random_matrix(rng, 50, 80, 0.1)
    system = NewtonSystem(Csc.of(A), 50, Options(), keep=rng.random(130) < kept_share)
    weights = 10 ** rng.uniform(-1, 1, 130)
    system.factorize(weights, 1e-3)
    f, g, dx, dy = rng.normal(size=130), rng.normal(size=50), np.empty(130), np.empty(50)
    system.solve(f, g, dx, dy)
    assert row_error(system, np.ones(50), g, dx) == pytest.approx(np.linalg.norm(A @ dx - g))
    assert row_error(system, np.ones(50), g, dx) > 1e-4
    assert refine(system, np.ones(50), f, g, dx, dy, 1e-11) <= 1e-11
    np.testing.assert_allclose(A @ dx, g, atol=1e-10)
    np.testing.assert_allclose(A.T @ dy - dx / weights, f, atol=1e-10)
