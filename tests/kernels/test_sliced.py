"""Products in the sliced layout against SciPy's."""

import numpy as np
import pytest
import scipy.sparse as sp

from sparseipm.arrays import Csc
from sparseipm.kernels.sliced import Operator, product


@pytest.mark.parametrize(
    ("rows", "columns", "density"),
    [(0, 3, 0), (3, 0, 0), (1, 1, 1), (9, 17, 0.2), (70, 300, 0.22), (5, 90, 1)],
)
def test_products_with_a_matrix_and_its_transpose(rows, columns, density):
    rng = np.random.default_rng(rows)
    A = sp.csc_array(rng.normal(size=(rows, columns)) * (rng.random((rows, columns)) < density))
    operator = Operator(Csc.of(A), rows)
    for _ in range(2):
        for sliced, matrix in (operator.by_rows, A), (operator.by_columns, A.T):
            x, out = rng.normal(size=matrix.shape[1]), np.full(matrix.shape[0], np.nan)
            product(sliced, x, out)
            np.testing.assert_allclose(out, matrix @ x, atol=1e-12)
        A.data = rng.normal(size=A.nnz)
        operator.set_values(A.data)
