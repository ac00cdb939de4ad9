"""The units in which methods work: powers of two, so that scaling is exact."""

import math

import numpy as np

from sparseipm.arrays import Csc, Floats, Model
from sparseipm.kernels.hessian import diagonal_of
from sparseipm.kernels.runtime.jit import hot, kernel
from sparseipm.kernels.runtime.simd import short_loop
from sparseipm.kernels.sparse import stacked
from sparseipm.lp.form.noise import VECTOR_SHARE, without_noise
from sparseipm.lp.form.scaling import find_scales

# Sizes beyond this, after scaling, stand in for "no limit", and say nothing of the solution's size.
HUGE = 1e9
# With Q, the multipliers follow the largest x, and so exceed a typical gradient. A start that is too small
# costs more iterations than one that is too large.
GRADIENT_EXCESS = 16.0


def matrix_scales(A: Csc, rows: int) -> Floats:
    """Factors for the columns and then the rows, which bring A's entries near 1."""
    columns = len(A.indptr) - 1
    scales = np.ones(columns + rows)
    find_scales(without_noise(A, rows), scales[columns:], scales[:columns], np.empty(rows), np.empty(rows))
    return _power_of_two(scales)


def quadratic_scales(model: Model) -> Floats:
    """As `matrix_scales`, with the square roots of Q's diagonal as one more row.

    No entry of a semidefinite matrix exceeds the product of its two roots, so that row stands for all of Q.
    """
    rows, roots = len(model.row_lower), np.sqrt(np.abs(diagonal_of(model.Q)))
    curved, indptr = roots > 0.0, np.zeros(len(roots) + 1, np.uint32)
    curved.cumsum(dtype=np.uint32, out=indptr[1:])
    row = Csc(indptr, np.full(indptr[-1], rows, np.uint32), roots[curved])
    return matrix_scales(stacked(model.A, row), rows + 1)[:-1]


def quadratic_units(sizes: Floats, c: Floats, Q: Csc) -> tuple[float, float]:
    """The units of x and of the gradient c + Qx. Without bounds, x is about as large as c over Q."""
    diagonal = diagonal_of(Q)
    x_unit = typical(sizes if sizes.any() else c / np.where(diagonal > 0.0, diagonal, np.inf))
    return x_unit, GRADIENT_EXCESS * typical(np.concatenate((c, diagonal * x_unit)))


def _power_of_two(sizes: Floats) -> Floats:
    """The nearest powers of two, found by rounding away the bits of the mantissa."""
    return ((sizes.view(np.int64) + (1 << 51)) & -(1 << 52)).view(np.float64)


@hot
@kernel
def typical(values: Floats) -> float:
    """A power of two near the geometric mean of the nonzero sizes, without the huge ones and the noise."""
    most = most_ordinary = 0.0
    for i in range(len(values)):
        short_loop()
        size = abs(values[i])
        most = size if size > most else most
        most_ordinary = size if most_ordinary < size <= HUGE else most_ordinary
    most = most_ordinary if most_ordinary > 0.0 else most
    exponents = count = 0
    for i in range(len(values)):
        if values[i] != 0.0 and VECTOR_SHARE * most <= abs(values[i]) <= most:
            _, exponent = math.frexp(values[i])
            exponents, count = exponents + exponent, count + 1
    return math.ldexp(1.0, exponents // count) if count else 1.0
