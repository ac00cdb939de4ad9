"""The sliced matrix, and the step sizes that are computed on it."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from sparseipm.arrays import Csc, Model
from sparseipm.lp.first_order.kernels import sum_sizes
from sparseipm.lp.first_order.layout import lay_out
from sparseipm.lp.first_order.pdhg import Pdhg
from sparseipm.options import Options


def uneven(rows, columns):
    """Random entries, with a full row and column, and an empty row and column where there is room."""
    rng = np.random.default_rng(rows)
    A = rng.normal(size=(rows, columns)) * (rng.random((rows, columns)) < 0.03)
    A[0], A[:, 0] = 2.0, -3.0
    A[2:3], A[:, 2:3] = 0.0, 0.0
    return A


@pytest.mark.parametrize("shape", [(1, 1), (1, 100), (7, 9), (300, 2500), (400, 3)])
def test_products_by_rows_and_by_columns(shape):
    A = uneven(*shape)
    rows, columns = lay_out(Csc.of(sp.csc_array(A)), shape[0])
    for lines, others, matrix in ((rows, columns, A), (columns, rows, A.T)):
        v, out = np.random.default_rng(0).random(matrix.shape[1]), lines.zeros()
        sum_sizes(lines.slices, others.permuted(v), out)
        assert_allclose(out, lines.permuted(np.abs(matrix) @ v))
        assert lines.slices.chunks[-1] == len(lines.slices.single)


def test_a_full_row_is_not_padded():
    A = sp.csc_array(sp.vstack([np.ones((1, 4000)), sp.eye_array(4000)]))
    assert len(lay_out(Csc.of(A), 4001)[0].slices.data) == 8000


def test_the_adapted_steps_stay_within_the_bound_for_convergence():
    A, ones = uneven(60, 90), np.ones(90)
    model = Model(ones, Csc.of(sp.csc_array(A)), A @ ones, np.full(60, np.inf), 0 * ones, 5 * ones, 0.0)
    pdhg, seen = Pdhg(model, np.ones(60), ones, Options()), set()
    for _ in range(10):
        pdhg.advance(20, 1.0)
        tau = pdhg._columns.step_size[pdhg._by_columns.place]
        sigma = pdhg._rows.step_size[pdhg._by_rows.place]
        assert np.linalg.norm(np.sqrt(sigma)[:, None] * A * np.sqrt(tau), 2) < 1.0
        seen.add(tau[0] / tau[1])
    assert len(seen) > 3
