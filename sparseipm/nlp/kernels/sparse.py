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
def find_curvatures(
    lower: Csc, x: Floats, regularisation: float, ratios: Floats, floor: Floats, curvature: Floats
) -> None:
    """Write each variable's regularisation, and its row sum in |H| plus that regularisation times its ratio.

    The variables of x get `regularisation` over the square of their size, and the others get none.
    """
    for j in range(len(floor)):
        floor[j] = regularisation / max(1.0, x[j] * x[j]) if j < len(x) else 0.0
        curvature[j] = ratios[j] * floor[j]
    for j in range(len(floor)):
        for p in range(lower.indptr[j], lower.indptr[j + 1]):
            short_loop()
            curvature[j] += abs(lower.data[p])
            curvature[lower.indices[p]] += abs(lower.data[p]) if lower.indices[p] != j else 0.0


@hot
@kernel
def add_normal_diagonal(A: Csc, shares: Floats, diagonal: Floats, curvature: Floats, out: Floats) -> None:
    """Add the diagonal of A·diag(shares/(diagonal + curvature))·Aᵀ."""
    for j in range(len(shares)):
        weight = shares[j] / (diagonal[j] + curvature[j])
        for p in range(A.indptr[j], A.indptr[j + 1]):
            short_loop()
            out[A.indices[p]] += weight * A.data[p] * A.data[p]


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
