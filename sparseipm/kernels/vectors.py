"""Reductions over vectors. They use no BLAS, whose threads would make the sums vary."""

import math

from sparseipm.arrays import Floats
from sparseipm.kernels.runtime.jit import kernel, vector_kernel


@vector_kernel
def dot(a: Floats, b: Floats) -> float:
    """aᵀb."""
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel
def largest(v: Floats) -> float:
    """‖v‖∞, which is 0 for an empty vector and NaN if an entry is."""
    size, defined = 0.0, True
    for i in range(len(v)):
        size = abs(v[i]) if abs(v[i]) > size else size
        defined &= v[i] == v[i]
    return size if defined else math.nan
