"""A symmetric matrix, in the parts that a Newton system takes."""

from functools import cached_property

import numpy as np

from sparseipm.arrays import Csc, Flags, Floats
from sparseipm.kernels.hessian import Curvature, split_lower
from sparseipm.kernels.sliced import Sliced, sliced
from sparseipm.kernels.sparse import column_counts

_NO_INDICES = np.empty(0, np.uint32)
NO_COUPLINGS = Sliced(np.zeros(1, np.int64), 0, _NO_INDICES, np.empty(0), _NO_INDICES, np.empty(0))


class Hessian:
    """Its diagonal joins W⁻¹. The columns that have other entries join the border."""

    def __init__(self, matrix: Csc, *, convex: bool = False) -> None:
        """Only the lower triangle is read. `convex` promises that it is positive semidefinite."""
        self.convex, self._matrix = convex, matrix
        size = len(matrix.indptr) - 1
        self.diagonal, below = np.zeros(size), Csc.empty(size, len(matrix.data))
        count = split_lower(matrix, self.diagonal, below)
        self.below = Csc(below.indptr, below.indices[:count], below.data[:count])
        self.coupled: Flags = column_counts(self.below) > 0
        self.coupled[self.below.indices] = True
        if convex:  # rounding may have left an entry just below zero
            np.maximum(self.diagonal, 0.0, out=self.diagonal)

    def set_values(self, data: Floats) -> None:
        """Take new numbers on the same pattern."""
        split_lower(self._matrix._replace(data=data), self.diagonal, self.below)
        vars(self).pop("curvature", None)

    @cached_property
    def curvature(self) -> Curvature:
        """The whole matrix, laid out for products."""
        _, rows, values = self.below
        if not len(values):
            return Curvature(self.diagonal, NO_COUPLINGS)
        size = len(self.diagonal)
        columns = np.arange(size, dtype=np.uint32).repeat(column_counts(self.below))
        both = (
            np.concatenate((rows, columns)),
            np.concatenate((columns, rows)),
            np.concatenate((values, values)),
        )
        return Curvature(self.diagonal, sliced(size, *both)[0])
