"""Parts of the symmetric matrix of a quadratic objective."""

import numpy as np

from sparseipm.arrays import Csc, Floats, Indices, Integers
from sparseipm.kernels.runtime.calls import separate
from sparseipm.kernels.runtime.jit import at, kernel


def submatrix(Q: Csc, sources: Indices, scale: Floats) -> Csc:
    """Q's rows and columns `sources`, each times its `scale`. A source past Q's columns is empty."""
    out = Csc.empty(len(sources), len(Q.data))
    count = gather_symmetric(Q, sources, scale, 1.0, np.zeros(len(Q.indptr) - 1, np.int64), out)
    return Csc(out.indptr, out.indices[:count], out.data[:count])


@separate
@kernel
def gather_symmetric(
    Q: Csc, sources: Indices, scale: Floats, factor: float, place: Integers, out: Csc
) -> int:
    """out = `factor` times the `submatrix`. `place` has a zero for each column of Q. Returns the entries."""
    indptr, indices, data = Q
    for k in range(len(sources)):
        if sources[k] < len(place):
            place[sources[k]] = k + 1
    out.indptr[0] = count = 0
    for k in range(len(sources)):
        j = sources[k]
        if j < len(place):
            for p in range(indptr[j], indptr[at(j + 1)]):
                i = place[indices[p]] - 1
                if i >= 0:
                    out.indices[at(count)], out.data[at(count)] = (
                        i,
                        data[p] * (scale[at(i)] * scale[k]) * factor,
                    )
                    count += 1
        out.indptr[k + 1] = count
    return count


@separate
@kernel
def find_diagonal(Q: Csc, diagonal: Floats) -> None:
    """Write the diagonal of a square matrix into zeros."""
    indptr, indices, data = Q
    for j in range(len(diagonal)):
        for p in range(indptr[j], indptr[j + 1]):
            if indices[p] == j:
                diagonal[j] = data[p]
                break
