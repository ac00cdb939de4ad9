"""The built-in factorisation on matrices large enough for wide panels, BLAS and threads."""

import numpy as np
import pytest
import scipy.sparse as sp

from sparseipm.linalg.cholesky.native import NativeFactorization
from sparseipm.linalg.cholesky.structure import INDEFINITE, Structure
from sparseipm.linalg.ordering.elimination import eliminate
from sparseipm.linalg.ordering.minimum_degree import minimum_degree
from tests.linalg.ordering.test_analysis import graph_of, grid


def analysed(pattern, negative_share, *, signed=True):
    """A diagonally dominant matrix on this pattern: its structure, its lower values, and the whole of it."""
    rng = np.random.default_rng(0)
    graph, _ = graph_of(pattern)
    elimination = eliminate(graph, minimum_degree(graph))
    positive = round((1 - negative_share) * graph.nodes)
    structure = Structure(graph, elimination, positive if signed else INDEFINITE)
    lower = structure.lower
    matrix = sp.csc_array((rng.normal(size=len(lower.indices)), lower.indices, lower.indptr))
    signs = np.where(elimination.order < positive, 1.0, -1.0)
    matrix.data[lower.indptr[:-1]] = signs * (1 + abs(matrix + matrix.T).sum(axis=0))
    return structure, matrix.data, matrix + sp.tril(matrix, -1).T


def factorize(factorization, values):
    factorization.structure.lower.data[:] = values
    return factorization.factorize()


def solve(factorization, right):
    factorization.x[:] = right
    factorization.solve()
    return factorization.x.copy()


PATTERNS = {
    "grid": lambda: grid(150),
    "random": lambda: sp.random_array((2000, 2000), density=0.002, rng=1),
    "dense": lambda: sp.csc_array(np.ones((700, 700))),
}


@pytest.mark.parametrize("negative_share", [0.0, 0.4])
@pytest.mark.parametrize("name", PATTERNS)
def test_any_number_of_threads_gives_the_same_right_bits(name, negative_share):
    structure, values, matrix = analysed(PATTERNS[name](), negative_share)
    expected = np.random.default_rng(1).normal(size=matrix.shape[0])
    solutions = []
    for threads in (1, 2, 4):
        factorization = NativeFactorization(structure, threads)
        for _ in range(2):
            assert factorize(factorization, values)
            solutions.append(solve(factorization, matrix @ expected))
    np.testing.assert_allclose(solutions[0], expected, atol=1e-12)
    assert all(np.array_equal(x, solutions[0]) for x in solutions)


@pytest.mark.parametrize("threads", [1, 4])
def test_a_refused_pivot_ends_every_thread(threads):
    structure, values, _ = analysed(grid(150), 0.0, signed=False)
    factorization = NativeFactorization(structure, threads)
    assert not factorize(factorization, np.append(0.0, values[1:]))
    assert factorize(factorization, values)


@pytest.mark.parametrize("error", [1e-12, 1e-9, 1e-6, 1e-3])
def test_an_error_in_dependent_rows_does_not_grow_from_pivot_to_pivot(error):
    """A tiny pivot that is mostly rounding leaves such an error in the rows below it."""
    size, rank = 300, 20
    structure, _, _ = analysed(sp.csc_array(np.ones((size, size))), 0.0)
    rng = np.random.default_rng(2)
    rows, noise = rng.normal(size=(size, rank)), rng.normal(size=size)
    matrix = rows @ rows.T - error * np.outer(noise, noise)
    factorization = NativeFactorization(structure, 1)
    assert factorize(factorization, matrix[np.triu_indices(size)])
    image = matrix @ rng.normal(size=size)
    x = solve(factorization, image)
    assert np.linalg.norm(matrix @ x - image) <= 1e3 * error * np.linalg.norm(image)
