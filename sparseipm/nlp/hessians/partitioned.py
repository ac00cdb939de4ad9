"""The curvature of the constraints that have few nonlinear variables, learnt row by row.

A step changes each row of the Jacobian by that constraint's Hessian times the step. So every constraint has
a secant equation of its own, and one with k nonlinear variables has its Hessian after about k steps, however
large the problem is. This is Griewank and Toint's partitioned updating. It needs no more evaluations.
"""

from collections import deque
from typing import Any

import numpy as np

from sparseipm.arrays import Csc, Flags, Floats, Indices
from sparseipm.kernels.sparse import column_counts
from sparseipm.kernels.vectors import dot
from sparseipm.nlp.kernels.elements import Elements, sum_elements, update_elements

# A row with more nonlinear variables than this would take too long to learn, and fill the factor.
LARGEST_ELEMENT = 24
# The rank-one update grows with the inverse of a cosine, so it is used only above this one.
RANK_ONE_COSINE = 1e-6
# A run is slow if this many steps have not brought its residual down to `SLOW_SHARE`. Only then are the
# rows' Hessians learnt, so an easy problem is solved without that cost.
WATCHED_STEPS = 5
# Superlinear convergence gains more than this in the watched steps.
SLOW_SHARE = 0.03
# The Hessians are used once they have seen this many steps, enough for most rows, if the run is still slow.
LEARNING_STEPS = 6
# Their negative curvature is suspect if the shift that makes them convex is this many times the curvature
# that the step has met.
EXCESSIVE_SHIFT = 3.0


class RowHessians:
    """For the short rows among the entries of A that are flagged as `varying`."""

    def __init__(self, A: Csc, rows: int, varying: Flags) -> None:
        self._size = len(A.indptr) - 1
        counts = np.bincount(A.indices[varying], minlength=rows)
        counts[counts > LARGEST_ELEMENT] = 0
        entry = np.flatnonzero(varying & (counts > 0)[A.indices])
        entry = entry[A.indices[entry].argsort(kind="stable")]
        column = np.arange(self._size).repeat(column_counts(A))[entry]
        row = np.flatnonzero(counts)
        start = np.append(0, counts[row].cumsum())
        # Each entry is paired with those of its row up to itself.
        first = start[:-1].repeat(counts[row])
        partners = np.arange(len(entry)) - first + 1
        other = np.arange(partners.sum()) + (first - partners.cumsum() + partners).repeat(partners)
        keys, slot = np.unique(column[other] * self._size + column.repeat(partners), return_inverse=True)
        indptr = keys.searchsorted(np.arange(self._size + 1) * self._size)
        self._lower = indptr.astype(np.uint32), (keys % self._size).astype(np.uint32)
        indices = [v.astype(np.uint32) for v in (row, start, entry, column, slot)]
        self._elements = Elements._make((*indices, np.zeros(len(slot))))

    def __len__(self) -> int:
        return len(self._elements.row)

    def learn(self, s: Floats, change: Floats) -> None:
        """Take a step, and the change that it made in the entries of A."""
        update_elements(self._elements, change, s, RANK_ONE_COSINE, np.empty(LARGEST_ELEMENT))

    def without_own(self, change: Floats) -> Floats:
        """The change of A's entries, with zeros for those that these rows account for."""
        rest = change.copy()
        rest[self._elements.entry] = 0.0
        return rest

    def hessian(self, y: Floats) -> Csc:
        """The lower triangle of their part in the Lagrangian's Hessian."""
        lower = Csc(*self._lower, np.zeros(len(self._lower[1])))
        sum_elements(self._elements, y, lower.data)
        return lower


class Partition:
    """Decides when the rows' Hessians are learnt, used and learnt anew."""

    def __init__(self, A: Csc, rows: int) -> None:
        self._pattern, self._rows = A._replace(data=np.empty(0)), rows
        self._varying = np.zeros(len(A.data), np.bool_)
        self._hessians: RowHessians | None = None
        self._errors: deque[float] = deque(maxlen=WATCHED_STEPS + 1)
        self._learnt = self._used = self._suspect = 0

    @property
    def in_use(self) -> RowHessians | None:
        return self._hessians if self._used else None

    def arrays(self) -> tuple[Any, ...] | None:
        """The arguments of `from_arrays`, or None unless the Hessians are in use."""
        rows = self.in_use
        return (*self._pattern[:2], self._rows, self._varying, rows._elements.blocks) if rows else None

    @classmethod
    def from_arrays(
        cls, indptr: Indices, indices: Indices, rows: int, varying: Flags, blocks: Floats
    ) -> "Partition":
        """A partition that uses these Hessians from its first step."""
        partition = cls(Csc(indptr, indices, np.empty(len(indices))), rows)
        partition._varying, partition._used = varying.copy(), 1
        partition._hessians = RowHessians(partition._pattern, rows, varying)
        partition._hessians._elements.blocks[:] = blocks
        return partition

    def fits(self, A: Csc) -> bool:
        """Whether A has the pattern that this was made for."""
        if A.indices is not self._pattern.indices and all(map(np.array_equal, A[:2], self._pattern[:2])):
            self._pattern = A._replace(data=np.empty(0))
        return A.indices is self._pattern.indices

    def learn(self, s: Floats, change: Floats, error: float) -> None:
        """Take a step, the change that it made in the entries of A, and the residual that it left."""
        self._errors.append(error)
        slow = len(self._errors) > WATCHED_STEPS and error > SLOW_SHARE * self._errors[0]
        if self._hessians is None:
            self._varying |= change != 0.0
            if slow and self._varying.any():
                self._hessians = RowHessians(self._pattern, self._rows, self._varying)
        if self._hessians:
            self._hessians.learn(s, change)
            self._learnt += 1
            self._used += bool(self._used or (slow and self._learnt >= LEARNING_STEPS))

    def judge_shift(self, shift: float, s: Floats, whole: Floats) -> None:
        """Take the multiple of I that made the Hessians convex for this step, and the change of ∇L.

        A large shift gives short steps, which cannot correct false curvature. So learning starts again.
        """
        excessive = shift * dot(s, s) > EXCESSIVE_SHIFT * abs(dot(s, whole))
        self._suspect = self._suspect + 1 if excessive else 0
        if self._suspect >= WATCHED_STEPS:
            self._hessians = None
            self._learnt = self._used = self._suspect = 0
            self._errors.clear()
