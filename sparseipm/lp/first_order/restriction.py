"""A model on some of its rows and columns."""

import numpy as np

from sparseipm.arrays import Csc, Indices, Integers
from sparseipm.kernels.runtime.jit import at, hot, kernel
from sparseipm.kernels.runtime.simd import short_loop


def submatrix(A: Csc, height: int, rows: Integers, columns: Integers) -> Csc:
    """A[rows, columns], where A has `height` rows and `rows` is increasing."""
    place = np.full(height, len(rows), np.uint32)
    place[rows] = np.arange(len(rows), dtype=np.uint32)
    out = Csc.empty(len(columns), len(A.data))
    entries = _gather(A, place, len(rows), columns, out)
    return Csc(out.indptr, out.indices[:entries], out.data[:entries])


@hot
@kernel
def _gather(A: Csc, place: Indices, kept_rows: int, columns: Integers, out: Csc) -> int:
    count = 0
    for k in range(len(columns)):
        for p in range(A.indptr[at(columns[k])], A.indptr[at(columns[k] + 1)]):
            short_loop()
            row = place[A.indices[p]]
            out.indices[at(count)], out.data[at(count)] = row, A.data[p]
            count += row < kept_rows
        out.indptr[k + 1] = count
    return count
