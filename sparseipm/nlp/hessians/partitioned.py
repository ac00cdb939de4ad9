"""The curvature of the constraints that have few nonlinear variables, learnt row by row.

A step changes each row of the Jacobian by that constraint's Hessian times the step. So every constraint has
a secant equation of its own, and one with k nonlinear variables has its Hessian after about k steps, however
large the problem is. This is Griewank and Toint's partitioned updating. It needs no more evaluations.
"""

from collections import deque

import numpy as np

from sparseipm.arrays import Csc, Flags, Floats
from sparseipm.kernels.sparse import column_counts
from sparseipm.kernels.vectors import dot
from sparseipm.nlp.kernels.elements import Elements, sum_elements, update_elements

# A row with more nonlinear variables than this would take too long to learn, and fill the factor.
LARGEST_ELEMENT = 24
# The rank-one update grows with the inverse of a cosine, so it is used only above this one.
RANK_ONE_COSINE = 1e-6
# A run is slow if so many steps have left more than this share of its residual. Then the rows' Hessians are
# learnt, for the entries of the Jacobian that have varied. An easy problem is solved without that cost.
WATCHED_STEPS, SLOW_SHARE = 5, 0.03
# They are used once they have seen so many steps, if the run is still slow.
LEARNING_STEPS = 6
# They are given up after so many steps for which the model of the remaining curvature missed by this share
# of the whole. That remainder is then indefinite, or cancels the rows' part, and one model does better.
MISSES, MISSED_SHARE = 4, 0.3
# A step does not count if the remainder is below this share of the whole, nor do so many after the switch.
NEGLIGIBLE_SHARE, SETTLING_STEPS = 0.1, 3
# They are learnt anew if, for so many steps in a row, the shift that makes them convex is this many times the
# curvature along the step. Their negative curvature is then false, and the short steps cannot correct it.
SWAMPED_STEPS, SWAMPING = 5, 3.0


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
    """Decides when the rows' Hessians are learnt, used and given up."""

    def __init__(self, A: Csc, rows: int) -> None:
        self._pattern, self._rows = A._replace(data=np.empty(0)), rows
        self._varying = np.zeros(len(A.data), np.bool_)
        self._hessians: RowHessians | None = None
        self._errors: deque[float] = deque(maxlen=WATCHED_STEPS + 1)
        self._learnt = self._used = self._misses = self._swamped = 0

    @property
    def in_use(self) -> RowHessians | None:
        return self._hessians if self._used else None

    def fits(self, A: Csc) -> bool:
        """Whether A has the pattern that this was made for."""
        if A.indices is not self._pattern.indices and all(map(np.array_equal, A[:2], self._pattern[:2])):
            self._pattern = A._replace(data=np.empty(0))
        return A.indices is self._pattern.indices

    def learn(self, s: Floats, change: Floats, error: float) -> None:
        """Take a step, the change that it made in the entries of A, and the residual that it left."""
        self._errors.append(error)
        slow = len(self._errors) > WATCHED_STEPS and error > SLOW_SHARE * self._errors[0]
        if self._hessians is None and not self._misses:
            self._varying |= change != 0.0
            if slow and self._varying.any():
                self._hessians = RowHessians(self._pattern, self._rows, self._varying)
        if self._hessians:
            self._hessians.learn(s, change)
            self._learnt += 1
            self._used += bool(self._used or (slow and self._learnt >= LEARNING_STEPS))

    def judge(self, whole: Floats, remainder: Floats, predicted: Floats) -> None:
        """Take the change of the Lagrangian's gradient, the part that the rows leave, and its prediction."""
        size, miss = dot(whole, whole), remainder - predicted
        if self._used > SETTLING_STEPS and dot(remainder, remainder) > NEGLIGIBLE_SHARE**2 * size:
            self._misses += dot(miss, miss) > MISSED_SHARE**2 * size
        if self._misses >= MISSES:
            self._hessians = None

    def judge_shift(self, shift: float, s: Floats, whole: Floats) -> None:
        """Take the multiple of I that made the Hessians convex for this step."""
        swamps = shift * dot(s, s) > SWAMPING * abs(dot(s, whole))
        self._swamped = self._swamped + 1 if swamps else 0
        if self._swamped >= SWAMPED_STEPS:
            self._hessians = None
            self._learnt = self._used = self._misses = self._swamped = 0
            self._errors.clear()
