"""Dense products by each route, whichever this processor would take, and the test of definiteness."""

import numpy as np
import pytest

from sparseipm.kernels import dense


def stored(matrix):
    """By columns that are padded to whole vectors, with one vector to spare."""
    stride = -len(matrix) // 8 * -8
    flat = np.zeros(stride * matrix.shape[1] + 8)
    view = flat[:-8].reshape(-1, stride).T[: len(matrix)]
    view[:] = matrix
    return (flat, 0, stride), view


def in_pieces(*arguments):
    dense.subtract_gram(*arguments, False)


@pytest.mark.parametrize("keep", [False, True])
@pytest.mark.parametrize(
    ("route", "shape"),
    [
        (route, shape)
        for route in (dense.by_tiles, dense.by_blas, in_pieces)
        for shape in [(1, 1, 1), (25, 9, 7), (70, 70, 3), (301, 130, 40)]
    ]
    + [(in_pieces, (530, 300, 270))],
)
def test_the_lower_triangle_of_a_product(route, shape, keep):
    rng, (m, n, k) = np.random.default_rng(0), shape
    B, C, pivots = rng.normal(size=(m, k)), rng.normal(size=(m, n)), rng.normal(size=k)
    out, result = stored(C)
    route(shape, stored(B)[0], pivots, np.zeros(dense.gram_room(n, k)), keep, out)
    np.testing.assert_allclose(np.tril(result), np.tril(keep * C - B * pivots @ B[:n].T), atol=1e-12)


@pytest.mark.parametrize("n", [1, 7, 8, 9, 100, 600])
@pytest.mark.parametrize("least", [-1e-9, 1e-9])
def test_definiteness_goes_by_the_least_eigenvalue(n, least):
    basis = np.linalg.qr(np.random.default_rng(n).normal(size=(n, n)))[0]
    (flat, _, _), _ = stored(np.tril(basis * np.linspace(least, 1.0, n) @ basis.T))
    scratch = np.empty(n), np.zeros(dense.gram_room(n, n))
    assert dense.is_positive_definite(flat, n, *scratch, True) == (least > 0.0)
