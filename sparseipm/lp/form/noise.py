"""Telling which numbers of a model should have no say in its scaling. They stay in the model all the same.

Computed data hold such things as cos(π/2) = 6e-17 where zero was meant. A geometric mean with one of those
would put all the real numbers far from 1.
"""

import numpy as np

from sparseipm.arrays import Csc, Flags, Floats
from sparseipm.kernels.runtime.jit import hot, kernel

# An entry is noise below this share of the largest in its row, and also of the largest in its column.
ENTRY_SHARE = 1e-8
# A cost or a bound is noise below this share of the largest. Real ones lie further apart than entries do.
VECTOR_SHARE = 1e-12


def without_noise(A: Csc, rows: int) -> Csc:
    """A without the entries that are negligible both in their row and in their column."""
    noise = np.zeros(len(A.data), np.bool_)
    if not _flag_noise(A, ENTRY_SHARE, np.zeros(rows), noise):
        return A
    before = np.concatenate(([0], noise.cumsum()))[A.indptr].astype(np.uint32)
    return Csc(A.indptr - before, A.indices[~noise], A.data[~noise])


@hot
@kernel
def _flag_noise(A: Csc, share: float, row_largest: Floats, noise: Flags) -> bool:
    indptr, indices, data = A
    least, most, found = np.inf, 0.0, False
    for p in range(len(data)):
        least, most = min(least, abs(data[p])), max(most, abs(data[p]))
    if least >= share * most:
        return False
    for p in range(len(data)):
        row_largest[indices[p]] = max(row_largest[indices[p]], abs(data[p]))
    for j in range(len(indptr) - 1):
        largest = 0.0
        for p in range(indptr[j], indptr[j + 1]):
            largest = max(largest, abs(data[p]))
        for p in range(indptr[j], indptr[j + 1]):
            noise[p] = abs(data[p]) < share * min(largest, row_largest[indices[p]])
            found |= noise[p]
    return found
