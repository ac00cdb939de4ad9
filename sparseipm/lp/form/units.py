"""The units in which methods work: powers of two, so that scaling is exact."""

import math

import numpy as np

from sparseipm.arrays import Csc, Floats
from sparseipm.kernels.jit import hot, kernel
from sparseipm.kernels.scaling import find_scales
from sparseipm.kernels.simd import short_loop
from sparseipm.lp.form.noise import VECTOR_SHARE, without_noise

# Sizes beyond this, after scaling, stand in for "no limit", and say nothing of the solution's size.
HUGE = 1e9


def matrix_scales(A: Csc, rows: int) -> Floats:
    """Factors for the columns and then the rows, which bring A's entries near 1."""
    columns = len(A.indptr) - 1
    scales = np.ones(columns + rows)
    find_scales(without_noise(A, rows), scales[columns:], scales[:columns], np.empty(rows), np.empty(rows))
    return _power_of_two(scales)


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
