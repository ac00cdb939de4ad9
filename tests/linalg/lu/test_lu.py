"""The LU of a basis: solves, repair, and Forrest–Tomlin updates."""

import numpy as np
import pytest
import scipy.sparse as sp

from sparseipm import LinearProgram
from sparseipm.arrays import Csc
from sparseipm.linalg.lu.factors import BasisFactor
from sparseipm.lp.vertex.form import VertexForm
from sparseipm.lp.vertex.kernels.dual_simplex import dual_pivots
from sparseipm.lp.vertex.kernels.tableau import PAUSED, Pricing
from sparseipm.lp.vertex.tableau import Tableau
from sparseipm.problem import to_model


def with_logicals(A):
    return sp.hstack([sp.csc_array(A), -sp.eye_array(A.shape[0])], format="csc")


def assert_solves(factor, M, rng):
    """Both ways, for a vector with one entry and for a dense one."""
    (rows, variables), basis = M.shape, factor.basis
    assert len(set(basis)) == rows
    for count in (1, rows):
        chosen, values = rng.choice(rows, count, replace=False).astype(np.uint32), rng.normal(size=count)
        rhs, x, y = np.zeros(rows), np.zeros(variables), np.zeros(rows)
        rhs[chosen] = values
        indices, solution = factor.solve(chosen, values)
        x[indices] = solution
        assert set(indices) <= set(basis)
        assert np.abs(M @ x - rhs).max() <= 1e-10 * np.abs(x).max()
        indices, solution = factor.solve_transposed(basis[chosen], values)
        y[indices] = solution
        assert np.abs(M[:, basis].T @ y - rhs).max() <= 1e-10 * np.abs(y).max()
    assert not factor.sweep.x.any()
    assert not factor.sweep.marks.any()


@pytest.mark.parametrize("seed", range(60))
def test_any_columns_give_a_regular_basis_of_their_rank(seed):
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(1, 60, 2)
    A = rng.integers(-2, 3, (rows, columns)) * (rng.random((rows, columns)) < rng.uniform(0.02, 0.5))
    A[:, -1] = A[:, 0] - A[:, columns // 2]
    M = with_logicals(A.astype(float))
    factor = BasisFactor(Csc.of(M), rows)
    assert factor.factorize(np.arange(columns, dtype=np.uint32)) == np.linalg.matrix_rank(A)
    assert_solves(factor, M, rng)


def test_storage_grows_with_the_fill():
    rng = np.random.default_rng(0)
    M = with_logicals(sp.random_array((700, 700), density=0.008, rng=rng) + sp.eye_array(700))
    factor = BasisFactor(Csc.of(M), 700)
    assert factor.factorize(np.arange(700, dtype=np.uint32)) == 700
    assert factor.factors.U.start[700] > 5 * M.nnz
    assert_solves(factor, M, rng)


@pytest.mark.parametrize(("rows", "entries"), [(40, 8), (6000, 2)], ids=["dense", "hypersparse"])
def test_updates(rows, entries):
    rng = np.random.default_rng(1)
    A = sp.random_array((rows, 2 * rows), density=entries / rows, rng=rng) + sp.eye_array(rows, 2 * rows)
    tableau = Tableau(VertexForm(to_model(LinearProgram(1 + rng.random(2 * rows), A, row_lower=1)), 1e-8))
    form, tableau.pause = tableau.form, (20 if rows < 100 else 500, 2**60)
    tableau.start(None)
    tableau.seat()
    tableau.find_primal()
    pricing = Pricing(form.primal_tolerance, tableau.weights, tableau.scores)
    state = tableau.factor.factors, tableau.variables, pricing, tableau.vectors
    event, _, pivots, _ = dual_pivots(form.M, form.by_rows, *state, tableau.rules(1e-9, 1e-9), True)
    assert (event, tableau.factor.updates) == (PAUSED, pivots)
    M = sp.csc_array((form.M.data, form.M.indices, form.M.indptr), (rows, 3 * rows))
    assert_solves(tableau.factor, M, rng)
    for r in tableau.factor.basis[-10:]:
        assert tableau.weights[r] == pytest.approx(max((tableau.row(r)[0] ** 2).sum(), 1e-4))
