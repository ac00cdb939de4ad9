"""The symmetric matrix H of a Newton system."""

import numpy as np

from sparseipm.arrays import Csc, Floats, Indices
from sparseipm.kernels.runtime.calls import separate
from sparseipm.kernels.runtime.jit import at, inlined, kernel


class Hessian:
    """Its diagonal joins W⁻¹. The columns that have other entries join the border."""

    def __init__(self, matrix: Csc, *, convex: bool = False) -> None:
        """A `convex` matrix is positive semidefinite, and has both triangles. Else only the lower is read."""
        self.convex, self.matrix = convex, matrix
        """Both triangles."""
        if not convex:
            indptr = np.zeros(len(matrix.indptr) + 1, np.uint32)
            indices, sources = np.empty((2, 2 * len(matrix.data)), np.uint32)
            count = _mirror(matrix, indptr, indices, sources)
            self._sources = sources[:count].astype(np.intp)
            self.matrix = Csc(indptr[:-1], indices[:count], matrix.data[self._sources])

    def set_values(self, data: Floats) -> None:
        """Take new numbers on the pattern that was given."""
        self.matrix = self.matrix._replace(data=data if self.convex else data[self._sources])


@inlined
def is_coupled(H: Csc, j: int) -> bool:
    """Whether column j has an entry off the diagonal. H may be `NO_HESSIAN`."""
    if j + 1 >= len(H.indptr):
        return False
    start, end = H.indptr[at(j)], H.indptr[at(j + 1)]
    return end > start + 1 or (end > start and H.indices[start] != j)


@separate
@kernel
def _mirror(matrix: Csc, indptr: Indices, indices: Indices, sources: Indices) -> int:
    """The symmetric pattern of this lower triangle, and where each entry comes from. Returns their number."""
    starts, rows, _ = matrix
    # The counts go two places on, so that filling leaves each pointer where it belongs.
    for j in range(len(starts) - 1):
        for p in range(starts[j], starts[j + 1]):
            indptr[j + 2] += rows[p] >= j
            indptr[at(rows[p] + 2)] += rows[p] > j
    for j in range(2, len(indptr)):
        indptr[j] += indptr[j - 1]
    for j in range(len(starts) - 1):
        for p in range(starts[j], starts[j + 1]):
            if rows[p] >= j:
                q = indptr[j + 1]
                indptr[j + 1], indices[q], sources[q] = q + 1, rows[p], p
            if rows[p] > j:
                q = indptr[at(rows[p] + 1)]
                indptr[at(rows[p] + 1)], indices[q], sources[q] = q + 1, j, p
    return indptr[len(indptr) - 1]
