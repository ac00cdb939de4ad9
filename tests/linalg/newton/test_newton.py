"""The Newton system against dense algebra: the conformance test of both factorisations."""

import numpy as np
import pytest
import scipy.sparse as sp

from sparseipm.arrays import Csc
from sparseipm.linalg.newton.hessian import Hessian
from sparseipm.linalg.newton.system import NewtonSystem
from sparseipm.options import Options
from tests.data import require_cholmod


@pytest.fixture(params=["native", "cholmod", "cholmod through scikit-sparse"])
def options(request, monkeypatch):
    if request.param != "native":
        require_cholmod()
    if "scikit-sparse" in request.param:
        monkeypatch.setattr("sparseipm.linalg.cholesky.cholmod.library", lambda: None)
    return Options(linear_solver=request.param.split()[0])


def random_matrix(rng, rows, columns, density):
    return sp.hstack(
        [sp.random_array((rows, columns), density=density, random_state=rng), sp.eye_array(rows)]
    ).tocsc()


def assert_solves(system, A, weights, shift, rng, hessian=0.0, tol=1e-8):
    rows, columns = A.shape
    f, g, dx, dy = rng.normal(size=columns), rng.normal(size=rows), np.empty(columns), np.empty(rows)
    system.solve(f, g, dx, dy)
    curvature = hessian @ dx if sp.issparse(hessian) else 0.0
    np.testing.assert_allclose(A.T @ dy - dx / weights - curvature, f, atol=tol)
    np.testing.assert_allclose(A @ dx + shift * dy, g, atol=tol)


@pytest.mark.parametrize(
    ("rows", "columns", "density"),
    [(1, 1, 1.0), (5, 9, 0.4), (60, 90, 0.03), (300, 500, 0.01), (700, 900, 0.01), (400, 30, 0.1)],
)
@pytest.mark.parametrize("kept_share", [0.0, 0.2, 1.0])
def test_solves_for_each_new_weight(options, rows, columns, density, kept_share):
    rng = np.random.default_rng(rows)
    A = random_matrix(rng, rows, columns, density)
    keep = rng.random(A.shape[1]) < kept_share
    system = NewtonSystem(Csc.of(A), rows, options, keep=keep)
    for _ in range(2):
        weights = 10 ** rng.uniform(-1, 1, A.shape[1])
        assert system.factorize(weights, 1e-3)
        assert_solves(system, A, weights, 1e-3, rng)
    assert system.used == {options.linear_solver}


def test_dense_columns_stay_out_of_the_normal_equations(options):
    rng = np.random.default_rng(0)
    A = sp.hstack([rng.random((800, 3)), sp.eye_array(800)]).tocsc()
    system = NewtonSystem(Csc.of(A), 800, options)
    assert list(system.kept) == [0, 1, 2]
    assert system.entries < 5 * 800
    assert system.factorize(np.ones(803))
    assert_solves(system, A, np.ones(803), 0.0, rng)


def test_dependent_rows_with_a_consistent_right_side(options):
    rng = np.random.default_rng(1)
    A = random_matrix(rng, 40, 60, 0.1)
    A = sp.vstack([A, A[:5] + A[5:10], A[:3], sp.csc_array((1, 100))]).tocsc()
    system = NewtonSystem(Csc.of(A), 49, options)
    assert system.factorize(np.ones(100))
    g, dx, dy = A @ rng.normal(size=100), np.empty(100), np.empty(49)
    system.solve(np.zeros(100), g, dx, dy)
    np.testing.assert_allclose(A @ dx, g, atol=1e-9)


@pytest.mark.parametrize("seed", range(20))
def test_inertia_with_a_hessian(options, seed):
    rng = np.random.default_rng(seed)
    A = random_matrix(rng, 6, 8, 0.4)
    lower = sp.tril(sp.random_array((14, 14), density=0.1, random_state=rng) + sp.eye_array(14)).tocsc()
    system = NewtonSystem(Csc.of(A), 6, options, Hessian(Csc.of(lower)))
    A.data, lower.data = rng.normal(size=A.nnz), 0.6 * rng.normal(size=lower.nnz)
    system.set_values(A.data, lower.data)
    hessian = lower + sp.tril(lower, -1).T
    condensed = (hessian + A.T @ A / 1e-4).toarray() + np.eye(14)
    convex = np.linalg.eigvalsh(condensed).min() > 0
    assert system.factorize(np.ones(14), 1e-4) == convex
    if convex:
        assert_solves(system, A, np.ones(14), 1e-4, rng, hessian, tol=1e-6)


def test_no_rows(options):
    system = NewtonSystem(Csc.empty(2, 0), 0, options)
    assert system.factorize(np.array([2.0, 4.0]))
    dx = np.empty(2)
    system.solve(np.ones(2), np.empty(0), dx, np.empty(0))
    assert list(dx) == [-2.0, -4.0]


@pytest.mark.parametrize("density", [1.0, 0.6])
@pytest.mark.parametrize("sizes", [[(40, 60)], [(40, 90), (55, 70), (33, 120)], [(130, 700)]])
def test_dense_blocks_are_assembled_as_such(options, sizes, density):
    rng = np.random.default_rng(0)
    blocks = sp.block_diag([rng.normal(size=size) * (rng.random(size) < density) for size in sizes], "csc")
    rows = blocks.shape[0]
    A = sp.hstack([blocks, random_matrix(rng, rows, 50, 0.03)]).tocsr()[rng.permutation(rows)].tocsc()
    A.eliminate_zeros()
    system = NewtonSystem(Csc.of(A), rows, options, keep=np.arange(A.shape[1]) % 50 == 7)
    assert system.assembly.partition.block_count == len(sizes)
    for _ in range(2):
        weights = 10 ** rng.uniform(-1, 1, A.shape[1])
        assert system.factorize(weights, 1e-3)
        assert_solves(system, A, weights, 1e-3, rng)
        A.data = rng.normal(size=A.nnz)
        system.set_values(A.data)


@pytest.mark.parametrize("changed", ["", "A", "H", "AH"])
def test_a_renewed_system_has_the_bits_of_a_new_one(options, changed):
    rng = np.random.default_rng(0)
    A, root = random_matrix(rng, 20, 30, 0.1), sp.random_array((50, 50), density=0.02, random_state=rng)
    H = sp.csc_array(root @ root.T + sp.eye_array(50))
    system = NewtonSystem(Csc.of(A), 20, options, Hessian(Csc.of(H), convex=True))
    assert system.factorize(np.ones(50))
    A, H = (2.0 * A if "A" in changed else A), (3.0 * H if "H" in changed else H)
    arguments = Csc.of(A), 20, options, Hessian(Csc.of(H), convex=True)
    assert system.renew(*arguments)
    weights, f, g, solutions = rng.random(50), rng.normal(size=50), rng.normal(size=20), np.empty((2, 70))
    for each, solution in zip((system, NewtonSystem(*arguments)), solutions, strict=True):
        assert each.factorize(weights)
        each.solve(f, g, solution[:50], solution[50:])
    assert np.array_equal(*solutions)
    assert not system.renew(Csc.of(A[::-1].tocsc()), *arguments[1:])
    assert not system.renew(*arguments[:3], None)
