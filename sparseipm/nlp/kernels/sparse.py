"""Sparse loops of the nonlinear solver: products with a Hessian, its regularisation, and colouring."""

from sparseipm.arrays import Csc, Floats, Integers
from sparseipm.kernels.runtime.jit import hot, kernel
from sparseipm.kernels.runtime.simd import short_loop


@hot
@kernel
def symmetric_product(lower: Csc, diagonal: Floats, x: Floats, out: Floats) -> None:
    """out = (H + diag(diagonal))·x, from the lower triangle of H."""
    for j in range(len(x)):
        out[j] = diagonal[j] * x[j]
    for j in range(len(x)):
        total = 0.0
        for p in range(lower.indptr[j], lower.indptr[j + 1]):
            short_loop()
            i = lower.indices[p]
            total += lower.data[p] * x[i]
            out[i] += lower.data[p] * x[j] if i != j else 0.0
        out[j] += total


@hot
@kernel
def add_normal_diagonal(A: Csc, weights: Floats, out: Floats) -> None:
    """Add the diagonal of A·diag(weights)·Aᵀ."""
    for j in range(len(weights)):
        for p in range(A.indptr[j], A.indptr[j + 1]):
            short_loop()
            out[A.indices[p]] += weights[j] * A.data[p] * A.data[p]


@kernel
def colour_columns(A: Csc, by_rows: Csc, taken: Integers, colours: Integers) -> None:
    """Give different colours to columns that share a row, greedily. Both work arrays start at −1."""
    for j in range(len(colours)):
        for p in range(A.indptr[j], A.indptr[j + 1]):
            i = A.indices[p]
            for q in range(by_rows.indptr[i], by_rows.indptr[i + 1]):
                if colours[by_rows.indices[q]] >= 0:
                    taken[colours[by_rows.indices[q]]] = j
        colour = 0
        while taken[colour] == j:
            colour += 1
        colours[j] = colour
