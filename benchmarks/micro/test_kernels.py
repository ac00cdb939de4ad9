import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from sparseipm.arrays import Csc
from sparseipm.kernels.sparse import multiply, multiply_transposed, transposed
from sparseipm.kernels.vectors import dot
from sparseipm.lp.form.standard import standard_form
from sparseipm.problem import to_model

LENGTH = 100_000


def test_multiply(warm, plan, rng):
    x, out = rng.random(plan.A.shape[1]), np.empty(plan.A.shape[0])
    warm(multiply, Csc.of(plan.A), x, out)
    assert_allclose(out, plan.A @ x, atol=1e-12)


def test_multiply_transposed(warm, plan, rng):
    y, out = rng.random(plan.A.shape[0]), np.empty(plan.A.shape[1])
    warm(multiply_transposed, Csc.of(plan.A), y, out)
    assert_allclose(out, plan.A.T @ y, atol=1e-12)


def test_transpose(warm, plan):
    by_rows = warm(transposed, Csc.of(plan.A), plan.A.shape[0])
    assert (sp.csr_array(by_rows[::-1], shape=plan.A.shape) != plan.A).nnz == 0


def test_dot(warm, rng):
    a, b = rng.random((2, LENGTH))
    assert warm(dot, a, b) == pytest.approx(a @ b)


def test_scaling(warm, plan):
    assert 0.5 <= np.abs(warm(standard_form, to_model(plan)).A.data).max() <= 2
