"""The sliced matrix, and the step sizes that are computed on it."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from sparseipm.arrays import Csc, Model
from sparseipm.lp.first_order.lanes import LANES, aligned_zeros
from sparseipm.lp.first_order.layout import lay_out
from sparseipm.lp.first_order.pdhg import Pdhg
from sparseipm.lp.first_order.steps import MARGIN, set_step_sizes
from sparseipm.options import Options


def uneven(rows, columns):
    """Random entries, with a full row and column, and an empty row and column where there is room."""
    rng = np.random.default_rng(rows)
    A = rng.normal(size=(rows, columns)) * (rng.random((rows, columns)) < 0.03)
    A[0], A[:, 0] = 2.0, -3.0
    A[2:3], A[:, 2:3] = 0.0, 0.0
    return A


def permuted(slices, values):
    out = aligned_zeros(LANES * len(slices.single))
    out[slices.place] = values
    return out


@pytest.mark.parametrize("share", [1.0, 0.5])
@pytest.mark.parametrize("shape", [(1, 1), (1, 100), (15, 17), (300, 2500), (400, 3)])
def test_products_by_rows_and_by_columns(shape, share):
    A, rng = uneven(*shape), np.random.default_rng(0)
    kept = [(rng.random(size) < share) | (np.arange(size) == 0) for size in shape]
    rows, columns = lay_out(Csc.of(sp.csc_array(A)), *kept)
    A = A[kept[0]][:, kept[1]]
    for lines, others, matrix in ((rows, columns, A), (columns, rows, A.T)):
        v, out = rng.random(matrix.shape[1]), permuted(lines, 0.0)
        set_step_sizes(lines, permuted(lines, 1.0), permuted(others, v), 1.0, out)
        sums = np.abs(matrix) @ v
        assert_allclose(MARGIN / out[lines.place], np.where(sums > 0, sums, 1.0), rtol=1e-5)
        assert lines.chunks[-1] == len(lines.single)


def test_a_full_row_is_not_padded():
    A = sp.csc_array(sp.vstack([np.ones((1, 4000)), sp.eye_array(4000)]))
    assert len(lay_out(Csc.of(A), np.ones(4001, bool), np.ones(4000, bool))[0].data) == 8000


def test_the_adapted_steps_stay_within_the_bound_for_convergence():
    A, ones = uneven(60, 90), np.ones(90)
    model = Model(ones, Csc.of(sp.csc_array(A)), A @ ones, np.full(60, np.inf), 0 * ones, 5 * ones, 0.0)
    pdhg, norms = Pdhg(model, (np.ones(60), ones), Options()), set()
    for _ in range(6):
        pdhg.advance(1.0)
        sides = rows, columns = pdhg._epoch.rows, pdhg._epoch.columns
        left, right = (np.sqrt(side.vectors.step_size[side.slices.place]) for side in sides)
        norms.add(
            np.linalg.norm(left[:, None] * A[rows.slices.members][:, columns.slices.members] * right, 2)
        )
    assert len(norms) > 3
    assert max(norms) < 1.0
