"""The LU of a basis: solves, repair, and Forrest–Tomlin updates."""

import numpy as np
import pytest
import scipy.sparse as sp

from sparseipm import Basis, LinearProgram, TooLargeError, solve
from sparseipm.arrays import Csc
from sparseipm.linalg.lu import factors
from sparseipm.linalg.lu.factors import BasisFactor
from sparseipm.lp.vertex.form import VertexForm
from sparseipm.lp.vertex.offers import PAUSE
from sparseipm.lp.vertex.simplex import optimize
from sparseipm.lp.vertex.tableau import Tableau
from sparseipm.problem import to_model


def with_logicals(A):
    return sp.hstack([sp.csc_array(A), -sp.eye_array(A.shape[0])], format="csc")


def factored(M, candidates):
    factor = BasisFactor(Csc.of(M), M.shape[0])
    list(factor.factorize(np.arange(candidates, dtype=np.uint32)))
    return factor


def filled_basis(m):
    """A is square, x is all ones, and the LU fills in."""
    rng = np.random.default_rng(0)
    places = rng.integers(m, size=6 * m), np.repeat(np.arange(m), 6)
    A = sp.csc_array((rng.uniform(0.1, 1, 6 * m), places), shape=(m, m)) + sp.eye_array(m)
    return LinearProgram(np.ones(m), A, A @ np.ones(m), A @ np.ones(m)), Basis(np.ones(m), np.zeros(m))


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
    factor = factored(M, columns)
    assert factor.rank == np.linalg.matrix_rank(A)
    assert_solves(factor, M, rng)


@pytest.mark.parametrize("seed", range(12))
def test_the_dense_kernel_drops_dependent_columns(seed, monkeypatch):
    rng, calls, gathered = np.random.default_rng(seed), [], factors.gathered
    monkeypatch.setattr(factors, "gathered", lambda *given: calls.append(1) or gathered(*given))
    rows, columns = rng.integers(80, 200, 2)
    A = rng.integers(-2, 3, (rows, columns)) * (rng.random((rows, columns)) < rng.uniform(0.2, 1))
    for j in rng.choice(columns, columns // 3):
        A[:, j] = A[:, rng.integers(columns)]
    factor = factored(M := with_logicals(A.astype(float)), columns)
    assert (factor.rank, bool(calls)) == (np.linalg.matrix_rank(A), True)
    assert_solves(factor, M, rng)


def test_a_long_factorisation_can_be_stopped_and_begun_again():
    lp, basis = filled_basis(3000)
    calls = []
    stopped = solve(lp, "simplex", basis=basis, callback=lambda record: calls.append(1) or len(calls) > 2)
    assert (stopped.status, stopped.pivots) == ("interrupted", 0)
    assert solve(lp, "simplex", basis=basis).x == pytest.approx(np.ones(3000))


def test_factors_that_do_not_fit_in_memory(monkeypatch):
    def refuse(*_):
        raise MemoryError

    monkeypatch.setattr(factors, "gathered", refuse)
    lp, basis = filled_basis(500)
    with pytest.raises(TooLargeError, match="basis of 500 rows do not fit"):
        solve(lp, "simplex", basis=basis)


def test_storage_grows_with_the_fill():
    rng = np.random.default_rng(0)
    M = with_logicals(sp.random_array((700, 700), density=0.008, rng=rng) + sp.eye_array(700))
    factor = factored(M, 700)
    assert factor.rank == 700
    assert factor.factors.U.start[700] > 5 * M.nnz
    assert_solves(factor, M, rng)


@pytest.mark.parametrize(("rows", "entries"), [(40, 8), (6000, 2)], ids=["dense", "hypersparse"])
def test_updates(rows, entries):
    rng = np.random.default_rng(1)
    A = sp.random_array((rows, 2 * rows), density=entries / rows, rng=rng) + sp.eye_array(rows, 2 * rows)
    tableau = Tableau(VertexForm(to_model(LinearProgram(1 + rng.random(2 * rows), A, row_lower=1)), 1e-8))
    tableau.start(None)
    form, tableau.pause = tableau.form, (20 if rows < 100 else 500, 2**60)
    assert next(optimize(tableau, lambda: np.zeros((2, rows)))) is PAUSE
    assert tableau.factor.updates == tableau.pivots == tableau.pause[0]
    M = sp.csc_array((form.M.data, form.M.indices, form.M.indptr), (rows, 3 * rows))
    assert_solves(tableau.factor, M, rng)
    for r in tableau.factor.basis[-10:]:
        assert tableau.pricing.weight[r] == pytest.approx(max((tableau.row(r)[0] ** 2).sum(), 1e-4))
