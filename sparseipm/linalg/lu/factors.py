"""The LU factors of a basis of M = [A, −I], and their storage."""

from collections.abc import Generator

import numpy as np

from sparseipm.arrays import MAX_INDEX, Csc, Floats, Indices
from sparseipm.errors import TooLargeError
from sparseipm.linalg.lu.dense import eliminate_panel, gathered
from sparseipm.linalg.lu.markowitz import (
    FILLED,
    LINE,
    NO_ROOM,
    RANK,
    SUSPENDED,
    Active,
    Pivoting,
    arrange,
    eliminate_sparse,
    peel,
)
from sparseipm.linalg.lu.solves import (
    SLOTS,
    UPDATE_BUDGET,
    UPDATE_WORK,
    WORK,
    Factors,
    Packed,
    Sweep,
    Triangle,
    solve_packed,
)
from sparseipm.linalg.threads import blas_threads

# The customary threshold of simplex codes. A relative pivot below 1e-13 is rounding: the basis is singular.
SPARSE = Pivoting(threshold=0.1, least=1e-13)
# Storage is reserved for this many updates, plus one for every tenth row. Counted work usually calls for a
# factorisation sooner.
UPDATES = 200
# A factorisation returns to its caller after this much work, which takes about a hundredth of a second.
WORK_PER_STEP = 5_000_000
# The rook search for the largest entry of B⁻¹ makes at most this many moves. Two usually suffice.
ROOK_MOVES = 4
# After a factorisation the variables are computed afresh, at this much work for each entry and column of M.
REFRESH_WORK = 3
# The fixed cost of a factorisation's calls from Python, in units of work.
PYTHON_WORK = 15_000


class BasisFactor:
    """Factors any set of columns, of which it keeps an independent part, completed by logical columns."""

    def __init__(self, M: Csc, rows: int) -> None:
        self.M, self._rows = M, rows
        """It may be replaced by a matrix of the same shape, in which the basic columns are the same."""
        self._slots = slots = rows + UPDATES + rows // 10
        words = (slots >> 6) + 1
        self.sweep = Sweep(
            np.zeros(slots), np.zeros(words + (words >> 6) + 1, np.int64), np.zeros(4, np.int64)
        )
        self.factors = Factors(
            self._triangle(rows, rows), self._triangle(len(M.indptr) - 1, slots), self.sweep
        )
        self._pool = 0
        """The room that the active submatrix needed, if an earlier factorisation ran out of it."""
        self.rank = 0
        """How many of the last factorisation's candidates are in the basis."""
        self.is_ready = False
        """Whether the last factorisation ran to its end, so that the factors can be used."""

    @property
    def basis(self) -> Indices:
        """The basic variables."""
        U, slots = self.factors.U, self.sweep.counts[SLOTS]
        return U.label[:slots] if slots == self._rows else U.label[:slots][U.inverse[:slots] != 0.0]

    @property
    def updates(self) -> int:
        """The number of updates since the last factorisation."""
        return int(self.sweep.counts[SLOTS]) - self._rows

    @property
    def work(self) -> int:
        """The counted work of all factorisations, solves and pivots so far, in entries touched."""
        return int(self.sweep.counts[WORK])

    def factorize(self, candidates: Indices, pivoting: Pivoting = SPARSE) -> Generator[None, None, None]:
        """Factor in steps of bounded work, and yield between the steps. Earlier singletons are preferred."""
        M, rows, counts = self.M, self._rows, self.sweep.counts
        self.is_ready, before = False, self.work
        try:
            # Gathering the candidates and peeling singletons need this much room, and do not test for it.
            room = 3 * int((M.indptr[1:][candidates] - M.indptr[candidates]).sum()) + 1
            room = max(2 * room + 16 * self._slots, self._pool)
            while (active := (yield from self._eliminate(candidates, pivoting, room))) is None:
                self._pool = room = 3 * room
            L, U, _ = self.factors
            entries = int(L.cross[active.counts[RANK]]), int(U.cross[active.counts[RANK]])
            # The transpose doubles the entries. Updates get as many again, and a few dense lines.
            self._reserve(3 * max(entries) + 4 * self._slots)
        except MemoryError:
            raise TooLargeError(f"the LU factors of a basis of {rows:,} rows do not fit in memory") from None
        arrange(len(M.indptr) - 1 - rows, candidates, active, *self.factors[:2])
        counts[WORK] += 4 * sum(entries)
        counts[SLOTS], counts[UPDATE_WORK] = rows, 0
        counts[UPDATE_BUDGET] = (
            self.work - before + REFRESH_WORK * (len(M.data) + len(M.indptr)) + PYTHON_WORK
        )
        self.is_ready, self.rank = True, int(active.counts[RANK])

    def _eliminate(
        self, candidates: Indices, pivoting: Pivoting, room: int
    ) -> Generator[None, None, Active | None]:
        """Find all pivots, in a pool with this much room. Returns None if that is too little."""
        rows, counts, width = self._rows, self.sweep.counts, max(len(candidates), self._rows)
        self._reserve(room)
        active = Active(
            np.empty(rows + 3 * width + 2, LINE),
            packed(room),
            np.zeros(rows),
            np.empty(width + 1, np.uint32),
            np.empty(4, np.int64),
        )
        counts[WORK] += peel(self.M, candidates, pivoting, active, *self.factors[:2])
        while True:
            event, work = eliminate_sparse(candidates, pivoting, active, *self.factors[:2], WORK_PER_STEP)
            counts[WORK] += work
            if event != SUSPENDED:
                break
            yield
        if event == FILLED:
            yield from self._eliminate_dense(active, len(candidates))
        return None if event == NO_ROOM else active

    def _eliminate_dense(self, active: Active, candidates: int) -> Generator[None, None, None]:
        dense, top, left = gathered(active, candidates), 0, 0
        rows, columns = len(dense.rows), len(dense.columns)
        pivots, used = min(rows, columns), max(int(T.cross[active.counts[RANK]]) for T in self.factors[:2])
        self._reserve(used + pivots * (max(rows, columns) - pivots // 2) + 1)
        while top < rows and left < columns:
            step_end = self.work + WORK_PER_STEP
            with blas_threads(1):  # so that the rounding does not depend on the number of threads
                while top < rows and left < columns and self.work < step_end:
                    top, left, work = eliminate_panel(dense, active, *self.factors[:2], top, left)
                    self.sweep.counts[WORK] += work
            yield

    def solve(self, rows: Indices, values: Floats) -> Packed:
        """B⁻¹a by basic variables, for the vector with these values in these rows."""
        return self._solve(self.factors.L, self.factors.U, rows, values)

    def solve_transposed(self, variables: Indices, values: Floats) -> Packed:
        """B⁻ᵀc by rows, for the vector with these values at these basic variables."""
        return self._solve(self.factors.U, self.factors.L, variables, values)

    def large_inverse_entry(self, limit: float) -> tuple[int, int] | None:
        """The basic variable and the row of an entry of B⁻¹ above the limit, if a rook search finds one."""
        rows, one = np.arange(self._rows, dtype=np.uint32), np.ones(1)
        # An irregular right side, which is unlikely to be orthogonal to the nearly singular direction.
        variables, values = self.solve(rows, np.cos(rows))
        if not len(values) or np.abs(values).max() < 0.1 * limit:
            return None
        for _ in range(ROOK_MOVES):
            variable = variables[[np.abs(values).argmax()]]
            rows, values = self.solve_transposed(variable, one)
            if not len(values):  # the solve has overflowed or underflowed
                return None
            row, size = rows[[np.abs(values).argmax()]], np.abs(values).max()
            variables, values = self.solve(row, one)
            if not np.abs(values).max(initial=0.0) > 2.0 * size:
                break
        return (int(variable[0]), int(row[0])) if size > limit else None

    def _solve(self, first: Triangle, second: Triangle, index: Indices, value: Floats) -> Packed:
        vector = packed(self._slots)
        vector.indices[: len(index)], vector.values[: len(index)] = index, value
        count = solve_packed(first, second, self.sweep, vector, len(index))
        return Packed(vector.indices[:count], vector.values[:count])

    def packed(self) -> Packed:
        """Room for the result of a solve."""
        return packed(self._slots)

    def _reserve(self, entries: int) -> None:
        """Make room for this many entries in each triangle. The present entries are kept."""
        if entries > MAX_INDEX:
            raise TooLargeError(f"the LU factors of the basis need over {MAX_INDEX:,} entries")
        L, U, sweep = self.factors
        if entries >= len(L.entries.indices):
            room = min(entries + entries // 4, MAX_INDEX)
            self.factors = Factors(_enlarged(L, room), _enlarged(U, room), sweep)

    def _triangle(self, labels: int, labelled_slots: int) -> Triangle:
        slots = self._slots
        return Triangle(
            np.empty(slots + 2, np.uint32),
            np.empty(self._rows + 1, np.uint32),
            _NO_ENTRIES,
            np.ones(slots),
            np.empty(slots, np.uint32),
            _NO_ENTRIES.indices,
            np.empty(labels, np.uint32),
            np.empty(labelled_slots, np.uint32),
        )


_NO_ENTRIES = Packed(np.empty(0, np.uint32), np.empty(0))


def _enlarged(T: Triangle, room: int) -> Triangle:
    entries, count = packed(room), len(T.entries.indices)
    entries.indices[:count], entries.values[:count] = T.entries
    return Triangle(T.start, T.cross, entries, T.inverse, T.newest, np.empty(2 * room, np.uint32), *T[6:])


def packed(room: int) -> Packed:
    """Room for a sparse vector. Kernels may write one entry past its count."""
    return Packed(np.empty(room + 1, np.uint32), np.empty(room + 1))
