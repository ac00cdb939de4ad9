"""Products with A, Aᵀ and H against SciPy's."""

import numpy as np
import pytest
import scipy.sparse as sp

from sparseipm.arrays import Csc
from sparseipm.linalg.newton.compiled import multiply, multiply_hessian, multiply_transposed
from sparseipm.linalg.newton.hessian import Hessian
from sparseipm.linalg.newton.system import NewtonSystem
from sparseipm.options import Options


@pytest.mark.parametrize(
    ("rows", "columns", "density"),
    [(0, 3, 0), (3, 0, 0), (1, 1, 1), (9, 17, 0.2), (70, 300, 0.22), (5, 90, 1), (90, 130, 0.95)],
)
@pytest.mark.parametrize("coupled_share", [0.0, 0.3, 1.0])
def test_products_before_and_after_new_values(rows, columns, density, coupled_share):
    rng = np.random.default_rng(rows)
    A = sp.csc_array(rng.normal(size=(rows, columns)) * (rng.random((rows, columns)) < density))
    coupled = rng.random(columns) < coupled_share
    lower = sp.csc_array(np.tril(np.outer(coupled, coupled)) + np.eye(columns))
    system = NewtonSystem(Csc.of(A), rows, Options(), Hessian(Csc.of(lower)))
    for _ in range(2):
        H = lower + sp.tril(lower, -1).T
        for product, matrix in (multiply, A), (multiply_transposed, A.T), (multiply_hessian, H):
            x, out = rng.normal(size=matrix.shape[1]), np.full(matrix.shape[0], np.nan)
            product(system, x, out)
            np.testing.assert_allclose(out, matrix @ x, atol=1e-12)
        assert multiply_hessian(system, x, out) == pytest.approx(x @ H @ x)
        A.data, lower.data = rng.normal(size=A.nnz), rng.normal(size=lower.nnz)
        system.set_values(A.data, lower.data)


def test_a_long_column_with_unsorted_rows_is_not_taken_for_dense():
    rows = np.arange(80, dtype=np.uint32)
    rows[[2, 5]] = 5, 2
    A = Csc(np.array([0, 80], np.uint32), rows, np.arange(80.0))
    y, out = np.random.default_rng(0).normal(size=80), np.empty(1)
    multiply_transposed(NewtonSystem(A, 80, Options()), y, out)
    assert out[0] == pytest.approx(A.data @ y[rows])
