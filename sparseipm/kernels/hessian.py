"""Parts of the symmetric matrix of a quadratic objective."""

import numpy as np

from sparseipm.arrays import Csc, Floats, Indices, Integers
from sparseipm.kernels.runtime.jit import at, hot, kernel


def submatrix(Q: Csc, sources: Indices, scale: Floats) -> Csc:
    """Q's rows and columns `sources`, each times its `scale`. A source past Q's columns is empty."""
    out = Csc.empty(len(sources), len(Q.data))
    count = _gather_symmetric(Q, sources, scale, np.full(len(Q.indptr) - 1, -1), out)
    return Csc(out.indptr, out.indices[:count], out.data[:count])


@hot
@kernel
def _gather_symmetric(Q: Csc, sources: Indices, scale: Floats, place: Integers, out: Csc) -> int:
    indptr, indices, data = Q
    for k in range(len(sources)):
        if sources[k] < len(place):
            place[sources[k]] = k
    count = 0
    for k in range(len(sources)):
        j = sources[k]
        if j < len(place):
            for p in range(indptr[j], indptr[at(j + 1)]):
                i = place[indices[p]]
                if i >= 0:
                    out.indices[at(count)], out.data[at(count)] = i, data[p] * (scale[at(i)] * scale[k])
                    count += 1
        out.indptr[k + 1] = count
    return count


def diagonal_of(Q: Csc) -> Floats:
    """The diagonal of a square matrix."""
    diagonal = np.zeros(len(Q.indptr) - 1)
    _find_diagonal(Q, diagonal)
    return diagonal


@hot
@kernel
def _find_diagonal(Q: Csc, diagonal: Floats) -> None:
    indptr, indices, data = Q
    for j in range(len(diagonal)):
        for p in range(indptr[j], indptr[j + 1]):
            if indices[p] == j:
                diagonal[j] = data[p]
