"""The array types that kernels take: always contiguous and writable, so that each compiles once."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
# Unsigned, because Numba tests every signed index for wrapping around.
Indices = NDArray[np.uint32]

# BLAS, CHOLMOD's short interface and METIS count in signed 32 bits.
MAX_INDEX = 2**31 - 1


class Csc(NamedTuple):
    """A sparse matrix by columns, with no repeated entries. The number of rows travels beside it."""

    indptr: Indices
    indices: Indices
    data: Floats

    @classmethod
    def of(cls, matrix: Any) -> "Csc":
        """The arrays of a valid SciPy CSC matrix; a CSR matrix gives its transpose."""
        return cls(
            matrix.indptr.astype(np.uint32),
            matrix.indices.astype(np.uint32),
            matrix.data.astype(np.float64),
        )

    @classmethod
    def empty(cls, columns: int, entries: int) -> "Csc":
        """Room for a kernel to fill."""
        return cls(np.zeros(columns + 1, np.uint32), np.empty(entries, np.uint32), np.empty(entries))


# The Q of a linear program, whatever its size.
NO_HESSIAN = Csc.empty(0, 0)


class Model(NamedTuple):
    """min ½xᵀQx + cᵀx + offset subject to row_lower ≤ Ax ≤ row_upper and col_lower ≤ x ≤ col_upper.

    The checked form of a program: no NaN, and no stored zero in A or Q. Nothing writes to it.
    """

    c: Floats
    A: Csc
    row_lower: Floats
    row_upper: Floats
    col_lower: Floats
    col_upper: Floats
    offset: float
    Q: Csc = NO_HESSIAN
    """Both triangles. Unless it has entries, its shape means nothing."""

    @property
    def is_quadratic(self) -> bool:
        return len(self.Q.data) > 0
