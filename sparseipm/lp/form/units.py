"""The units in which methods work: powers of two, so that scaling is exact."""

import math

import numpy as np

from sparseipm.arrays import Csc, Floats
from sparseipm.kernels.runtime.calls import separate
from sparseipm.kernels.runtime.heap import carve
from sparseipm.kernels.runtime.jit import kernel
from sparseipm.kernels.runtime.simd import short_loop
from sparseipm.lp.form.scaling import Scratch, find_scales

# A cost or a bound is noise below this share of the largest. Real ones lie further apart than entries do.
VECTOR_SHARE = 1e-12
# Sizes beyond this, after scaling, stand in for "no limit", and say nothing of the solution's size.
HUGE = 1e9
# With Q, the multipliers follow the largest x, and so exceed a typical gradient. A start that is too small
# costs more iterations than one that is too large.
GRADIENT_EXCESS = 16.0


def matrix_scales(A: Csc, rows: int) -> Floats:
    """Factors for the columns and then the rows, which bring A's entries near 1."""
    scales = np.empty(len(A.indptr) - 1 + rows)
    find_scales(Scratch(), A, scales[:0], scales)
    return scales


@separate
@kernel
def quadratic_units(scratch: Scratch, sizes: Floats, c: Floats, diagonal: Floats) -> tuple[float, float]:
    """The units of x and of the gradient c + Qx. Without bounds, x is about as large as c over Q."""
    n, terms, bounded = len(c), carve(scratch, 2 * len(c), np.float64), False
    for k in range(len(sizes)):
        bounded |= sizes[k] != 0.0
    for j in range(n):
        terms[j] = c[j] / diagonal[j] if diagonal[j] > 0.0 else 0.0
    x_unit = typical(sizes if bounded else terms[:n])
    for j in range(n):
        terms[j], terms[n + j] = c[j], diagonal[j] * x_unit
    return x_unit, GRADIENT_EXCESS * typical(terms)


@separate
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
