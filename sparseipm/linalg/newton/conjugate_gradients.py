"""Conjugate gradients on the normal equations A·W·Aᵀ, preconditioned with their diagonal."""

from typing import NamedTuple

from sparseipm.arrays import Csc, Floats
from sparseipm.kernels.runtime.jit import at, hot, vector_kernel
from sparseipm.kernels.runtime.simd import short_loop
from sparseipm.kernels.sliced import Sliced, find_sums

# This share of the diagonal is added to it, so that dependent rows leave the matrix definite.
SHIFT = 1e-14


class Krylov(NamedTuple):
    """A vector on the rows each, but for `columns`."""

    diagonal: Floats
    residual: Floats
    direction: Floats
    image: Floats
    columns: Floats


@hot
@vector_kernel
def normal_diagonal(A: Csc, weights: Floats, diagonal: Floats) -> None:
    """Add the diagonal of A·W·Aᵀ."""
    indptr, indices, data = A
    for j in range(len(weights)):
        for p in range(indptr[j], indptr[at(j + 1)]):
            short_loop()
            diagonal[indices[p]] += weights[j] * data[p] * data[p]


@hot
@vector_kernel
def gradient_step(
    by_rows: Sliced, by_columns: Sliced, weights: Floats, krylov: Krylov, error: float, y: Floats
) -> float:
    """One step. `error` is the residual's squared norm in the preconditioner; returns the next."""
    diagonal, residual, direction, image, columns = krylov
    find_sums(by_columns, direction)
    for j in range(len(columns)):
        short_loop()
        columns[j] = weights[j] * by_columns.sums[by_columns.place[j]]
    find_sums(by_rows, columns)
    curvature = left = 0.0
    for i in range(len(y)):
        short_loop()
        image[i] = by_rows.sums[by_rows.place[i]] + SHIFT * diagonal[i] * direction[i]
        curvature += image[i] * direction[i]
    step = error / curvature
    for i in range(len(y)):
        y[i] += step * direction[i]
        residual[i] -= step * image[i]
        image[i] = residual[i] / diagonal[i]
        left += residual[i] * image[i]
    for i in range(len(y)):
        direction[i] = image[i] + left / error * direction[i]
    return left
