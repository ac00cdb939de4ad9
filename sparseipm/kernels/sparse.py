"""Products with, and rearrangements of, sparse matrices."""

import numpy as np

from sparseipm.arrays import Csc, Floats, Indices
from sparseipm.kernels.runtime.jit import at, hot, kernel


@kernel
def multiply(A: Csc, x: Floats, out: Floats) -> None:
    """out = A x."""
    indptr, indices, data = A
    for i in range(len(out)):
        out[i] = 0.0
    for j in range(len(x)):
        value = x[j]
        for p in range(indptr[j], indptr[j + 1]):
            out[indices[p]] += data[p] * value


@kernel
def multiply_transposed(A: Csc, y: Floats, out: Floats) -> None:
    """out = Aᵀ y."""
    indptr, indices, data = A
    for j in range(len(out)):
        total = 0.0
        for p in range(indptr[j], indptr[j + 1]):
            total += data[p] * y[indices[p]]
        out[j] = total


def column_counts(A: Csc) -> Indices:
    """The number of entries in each column."""
    return A.indptr[1:] - A.indptr[:-1]


@hot
@kernel
def compare(A: Csc, B: Csc) -> tuple[bool, bool]:
    """Whether the two are stored with the same pattern, and whether with the same values too."""
    if len(A.indptr) != len(B.indptr) or len(A.data) != len(B.data):
        return False, False
    moved = changed = 0
    for j in range(len(A.indptr)):
        moved += A.indptr[j] != B.indptr[j]
    for p in range(len(A.data)):
        moved += A.indices[p] != B.indices[p]
        changed += A.data[p] != B.data[p]
    return moved == 0, moved + changed == 0


def stacked(top: Csc, bottom: Csc) -> Csc:
    """The entries of both, column by column. Those of `bottom` must lie in later rows."""
    entries = len(top.data) + len(bottom.data)
    out = Csc(top.indptr + bottom.indptr, np.empty(entries, np.uint32), np.empty(entries))
    _stack(top, bottom, out)
    return out


@hot
@kernel
def _stack(top: Csc, bottom: Csc, out: Csc) -> None:
    for j in range(len(out.indptr) - 1):
        for part, before in ((top, bottom.indptr[j]), (bottom, top.indptr[j + 1])):
            for p in range(part.indptr[j], part.indptr[j + 1]):
                out.indices[at(before + p)], out.data[at(before + p)] = part.indices[p], part.data[p]


def transposed(A: Csc, rows: int, columns: Indices | None = None) -> Csc:
    """The transpose of A, or of A[:, columns], with sorted indices. No column may be listed twice."""
    if columns is None:
        columns = np.arange(len(A.indptr) - 1, dtype=np.uint32)
    pointers = np.zeros(rows + 2, np.uint32)
    out = Csc(pointers, np.empty(len(A.data), np.uint32), np.empty(len(A.data)))
    _transpose(A, columns, out)
    return Csc(pointers[:-1], out.indices[: pointers[rows]], out.data[: pointers[rows]])


@hot
@kernel
def _transpose(A: Csc, columns: Indices, out: Csc) -> None:
    # The counts go two places on, so that filling leaves each pointer where it belongs.
    indptr, indices, data = A
    pointers, out_indices, out_data = out
    for k in range(len(columns)):
        j = columns[k]
        for p in range(indptr[j], indptr[at(j + 1)]):
            pointers[at(indices[p] + 2)] += 1
    for i in range(2, len(pointers)):
        pointers[i] += pointers[i - 1]
    for k in range(len(columns)):
        j = columns[k]
        for p in range(indptr[j], indptr[at(j + 1)]):
            i = at(indices[p] + 1)
            q = pointers[i]
            pointers[i] = q + 1
            out_indices[q] = k
            out_data[q] = data[p]
