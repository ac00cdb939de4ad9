"""Numbers that should have been zero cost neither the answer nor many iterations."""

import copy

import numpy as np
import pytest
import scipy.sparse as sp

import sparseipm
from sparseipm.generate import production_plan
from tests.verify import assert_optimal

PLAN = production_plan(periods=2)


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("size", [1e-14, 1e-17, 1e-40, 1e-300])
@pytest.mark.parametrize("place", ["A", "c", "rows", "columns"])
def test_noise(place, size, presolve):
    rng, lp = np.random.default_rng(0), copy.copy(PLAN)
    if place == "A":
        lp.A = lp.A + size * sp.random_array(
            lp.A.shape, density=0.1 * lp.A.nnz / np.prod(lp.A.shape), random_state=rng
        )
    elif place == "c":
        lp.c = lp.c + size * rng.random(len(lp.c))
    elif place == "rows":
        lp.row_lower, lp.row_upper = lp.row_lower + size, lp.row_upper + size
    else:
        lp.col_lower = lp.col_lower - size
    clean, result = sparseipm.solve(PLAN, presolve=presolve), sparseipm.solve(lp, presolve=presolve)
    assert_optimal(lp, result, clean.objective)
    assert result.iterations <= clean.iterations + 5


@pytest.mark.parametrize("size", [1e-300, 1e-200, 1e200, 1e300])
def test_numbers_at_the_ends_of_the_range(size):
    """Where the method's own products overflow there may be no answer, but never a wrong one."""
    A, b = np.array([[2, 1], [1, 3]]), np.array([4, 5])
    for lp, objective, is_in_range in (
        (sparseipm.LinearProgram([1, 1], A * size, b), 2.6 / size, size > 1),
        (sparseipm.LinearProgram([size, size], A, b * size), 2.6 * size * size, size < 1),
        (
            sparseipm.LinearProgram([-1, -1], [[2, size], [1, 3]], row_upper=b),
            -3 if size < 1 else -2,
            size < 1,
        ),
    ):
        for method in ("auto", "simplex"):
            result = sparseipm.solve(lp, method, presolve=False)
            if is_in_range or result.status != "numerical_error":
                assert_optimal(lp, result, objective)
