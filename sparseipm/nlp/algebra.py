"""The shared kernels as expressions, and small dense systems."""

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from sparseipm.arrays import Csc, Floats
from sparseipm.kernels.sparse import multiply, multiply_transposed

EPSILON, SINGLE_EPSILON = float(np.finfo(np.float64).eps), float(np.finfo(np.float32).eps)
# The error of a computed value, in units of its precision times the size of its terms.
ROUNDING_UNITS = 8.0


def times(A: Csc, x: Floats, rows: int) -> Floats:
    """A x."""
    out = np.empty(rows)
    multiply(A, x, out)
    return out


def transpose_times(A: Csc, y: Floats) -> Floats:
    """Aᵀ y."""
    out = np.empty(len(A.indptr) - 1)
    multiply_transposed(A, y, out)
    return out


class SmallSystem:
    """A dense matrix, factored after it is scaled on both sides by the roots of `diagonal`."""

    def __init__(self, matrix: Floats, diagonal: Floats) -> None:
        self._scale = 1.0 / np.sqrt(np.where(diagonal != 0.0, np.abs(diagonal), 1.0))
        self.regular = True
        if len(matrix):
            self._factors, self._pivots, info = dgetrf(matrix * self._scale * self._scale[:, None])
            self.regular = info == 0 and bool(np.isfinite(self._factors).all())

    def solve(self, b: Floats) -> Floats:
        return self._scale * dgetrs(self._factors, self._pivots, self._scale * b)[0] if len(b) else b
