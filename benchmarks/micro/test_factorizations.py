import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from sparseipm.arrays import Csc
from sparseipm.linalg.newton.system import NewtonSystem
from sparseipm.options import Options
from tests.data import require_cholmod

SHIFT = 1e-4


@pytest.fixture(params=["staircase", "filled"])
def A(request, plan, rng):
    """One matrix whose factor has small supernodes, and one whose factor is mostly a dense block."""
    if request.param == "staircase":
        return plan.A
    return sp.coo_array(
        (rng.normal(size=9000), (rng.integers(1500, size=9000), np.arange(9000) // 3))
    ).tocsc()


@pytest.fixture(params=["native", "cholmod"])
def options(request):
    if request.param == "cholmod":
        require_cholmod()
    return Options(linear_solver=request.param, threads=1)


def assert_solves(system, A, solve=lambda function, *arguments: function(*arguments)):
    rows, columns = A.shape
    dx, dy = np.empty(columns), np.empty(rows)
    solve(system.solve, np.zeros(columns), np.ones(rows), dx, dy)
    assert_allclose(A @ dx + SHIFT * dy, 1.0, atol=1e-6)


def test_analysis(warm, A, options):
    system = warm(NewtonSystem, Csc.of(A), A.shape[0], options)
    assert system.factorize(np.ones(A.shape[1]), SHIFT)
    assert_solves(system, A)


def test_assembly_and_factorization(warm, A, options, rng):
    system = NewtonSystem(Csc.of(A), A.shape[0], options)
    assert warm(system.factorize, rng.uniform(0.1, 10, A.shape[1]), SHIFT)
    assert_solves(system, A)


def test_triangular_solves(warm, A, options):
    system = NewtonSystem(Csc.of(A), A.shape[0], options)
    assert system.factorize(np.ones(A.shape[1]), SHIFT)
    assert_solves(system, A, warm)
