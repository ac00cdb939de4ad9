"""The LU factors of a basis of M = [A, −I], and their storage."""

import numpy as np

from sparseipm.arrays import MAX_INDEX, Csc, Floats, Indices
from sparseipm.errors import TooLargeError
from sparseipm.linalg.lu.markowitz import LINE, NO_ROOM, Active, Pivoting, factorize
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

# The usual rule. A pivot below the second number means that the basis is singular to working precision.
SPARSE = Pivoting(threshold=0.1, least=1e-13)
# The most updates between factorisations: this many, and one for every tenth row.
UPDATES = 200
# The most moves, along a row and then a column, of the search for the largest entry of B⁻¹.
ROOK_MOVES = 4
# Beside its own work, a factorisation costs fresh values for the variables: this much for each entry and
# column of M, and a fixed part in Python.
REFRESH_WORK, PYTHON_WORK = 3, 30_000


class BasisFactor:
    """Factors any set of columns, of which it keeps an independent part, completed by logical columns."""

    def __init__(self, M: Csc, rows: int) -> None:
        self._M, self._rows, self._variables = M, rows, len(M.indptr) - 1
        self._slots = slots = rows + UPDATES + rows // 10
        words = (slots >> 6) + 1
        self.sweep = Sweep(
            np.zeros(slots), np.zeros(words + (words >> 6) + 1, np.int64), np.zeros(4, np.int64)
        )
        self._entries = self._candidates = 0

    @property
    def basis(self) -> Indices:
        """The basic variables."""
        U, slots = self.factors.U, self.sweep.counts[SLOTS]
        return U.label[:slots] if slots == self._rows else U.label[:slots][U.inverse[:slots] != 0.0]

    @property
    def updates(self) -> int:
        """Since the factorisation."""
        return int(self.sweep.counts[SLOTS]) - self._rows

    @property
    def work(self) -> int:
        """Of all factorisations, solves and pivots so far, in entries touched."""
        return int(self.sweep.counts[WORK])

    def factorize(self, candidates: Indices, pivoting: Pivoting = SPARSE) -> int:
        """Returns how many of the candidates are in the basis. Earlier singletons are preferred."""
        M, rows, counts = self._M, self._rows, self.sweep.counts
        # The kernel gathers the candidates and peels singletons without testing for room.
        needed = 3 * int((M.indptr[1:][candidates] - M.indptr[candidates]).sum()) + 1
        if needed > self._entries or len(candidates) > self._candidates:
            self._allocate(max(self._entries, 2 * needed + 16 * self._slots), max(len(candidates), rows))
        while True:
            L, U, _ = self.factors
            rank, work = factorize(M, candidates, pivoting, self._active, L, U)
            counts[WORK] += work
            # Updates need room too: about as much as the factors, and a few dense lines.
            if rank != NO_ROOM and 1.5 * max(L.start[rows], U.start[rows]) + 4 * self._slots < self._entries:
                break
            self._allocate(3 * self._entries, self._candidates)
        counts[SLOTS], counts[UPDATE_WORK] = rows, 0
        counts[UPDATE_BUDGET] = work + REFRESH_WORK * (len(M.data) + self._variables) + PYTHON_WORK
        return rank

    def solve(self, rows: Indices, values: Floats) -> Packed:
        """B⁻¹a by basic variables, for the vector with these values in these rows."""
        return self._solve(self.factors.L, self.factors.U, rows, values)

    def solve_transposed(self, variables: Indices, values: Floats) -> Packed:
        """B⁻ᵀc by rows, for the vector with these values at these basic variables."""
        return self._solve(self.factors.U, self.factors.L, variables, values)

    def large_inverse_entry(self, limit: float) -> tuple[int, int] | None:
        """The basic variable and the row of an entry of B⁻¹ above the limit, if a rook search finds one."""
        rows, one = np.arange(self._rows, dtype=np.uint32), np.ones(1)
        # No vector of the left null space of a structured matrix is orthogonal to these.
        variables, values = self.solve(rows, np.cos(rows))
        if not len(values) or np.abs(values).max() < 0.1 * limit:
            return None
        for _ in range(ROOK_MOVES):
            variable = variables[[np.abs(values).argmax()]]
            rows, values = self.solve_transposed(variable, one)
            row, size = rows[[np.abs(values).argmax()]], np.abs(values).max()
            variables, values = self.solve(row, one)
            if not np.abs(values).max() > 2.0 * size:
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

    def _allocate(self, entries: int, candidates: int) -> None:
        if entries > MAX_INDEX:
            raise TooLargeError("the LU factors of the basis have too many entries")
        rows, slots = self._rows, self._slots
        self._entries, self._candidates = entries, candidates
        self._active = Active(
            np.empty(rows + 3 * candidates + 2, LINE),
            packed(entries),
            np.zeros(rows),
            np.empty(candidates + 1, np.uint32),
        )
        self.factors = Factors(self._triangle(rows, rows), self._triangle(self._variables, slots), self.sweep)

    def _triangle(self, labels: int, labelled_slots: int) -> Triangle:
        slots = self._slots
        return Triangle(
            np.empty(slots + 2, np.uint32),
            np.empty(self._rows + 1, np.uint32),
            packed(self._entries),
            np.ones(slots),
            np.empty(slots, np.uint32),
            np.empty(2 * self._entries, np.uint32),
            np.empty(labels, np.uint32),
            np.empty(labelled_slots, np.uint32),
        )


def packed(room: int) -> Packed:
    """Room for a sparse vector. Kernels may write one entry past its count."""
    return Packed(np.empty(room + 1, np.uint32), np.empty(room + 1))
