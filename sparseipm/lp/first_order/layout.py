"""The matrix in sliced ELLPACK form, with rows and columns renumbered to match.

A line is a row or a column. Lines are sorted by length and stored side by side, `LANES` to a slice. Unlike in
`kernels.sliced`, the vectors are permuted in the same way, so a slice's sums are one SIMD vector of adjacent
entries, and a step can use them straight from the register.
"""

from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Csc, Flags, Floats, Indices, Integers
from sparseipm.kernels.runtime.jit import at, hot, kernel, signed
from sparseipm.kernels.runtime.simd import LANES, aligned, short_loop

# A line of at least this many entries gets a slice to itself if it would leave a shared slice half empty.
# Below it, the padding costs less than the sum across the lanes.
LONG_LINE = 64
# Threads take slices in chunks of about this many entries: some 10 µs of work, against 0.1 µs to claim one.
CHUNK_ENTRIES = 16384
# The vector work of one slice costs about as much as this many entries of the matrix.
SLICE_ENTRIES = 3 * LANES


class Slices(NamedTuple):
    """The rows of a matrix, or its columns. Slice s has the entries start[s]:start[s + 1]."""

    start: Integers
    single: Flags
    """Whether a slice holds one long line, spread over the lanes. Its sum then goes to the last lane."""
    indices: Indices
    data: Floats
    chunks: Integers
    """Chunk k has the slices chunks[k]:chunks[k + 1]. Chunks do not depend on the number of threads."""


class Side(NamedTuple):
    """The slices of the rows or of the columns, and the position of each line in the permuted vectors."""

    slices: Slices
    place: Indices

    def zeros(self) -> Floats:
        """A vector with an entry for each lane of each slice."""
        out = aligned(LANES * len(self.slices.single))
        out.fill(0.0)
        return out

    def permuted(self, values: Floats) -> Floats:
        """The values in the order of the slices, with zeros in the lanes that hold no line."""
        out = self.zeros()
        out[self.place] = values
        return out


def lay_out(A: Csc, height: int) -> tuple[Side, Side]:
    """The matrix by rows, and by columns."""
    row_lengths = np.zeros(height, np.uint32)
    _count(A.indices, row_lengths)
    rows, columns = _empty_side(row_lengths), _empty_side(A.indptr[1:] - A.indptr[:-1])
    _fill(A, rows, columns, np.empty((height, 2), np.int64))
    return rows, columns


def _empty_side(lengths: Indices) -> Side:
    # NumPy sorts 16-bit keys by radix. The sort is stable, which keeps the locality of the model's own order.
    order = np.argsort(~np.minimum(lengths, 0xFFFF).astype(np.uint16), kind="stable")
    start, single = np.zeros(len(order) + 1, np.int64), np.zeros(len(order), np.bool_)
    place, chunks = np.empty(len(order), np.uint32), np.zeros(len(order) + 1, np.int64)
    count, chunk_count = _cut(lengths, order, start, single, place, chunks)
    data = aligned(start[count])
    data.fill(0.0)
    indices = np.zeros(len(data), np.uint32)
    return Side(Slices(start[: count + 1], single[:count], indices, data, chunks[: chunk_count + 1]), place)


@hot
@kernel
def _count(indices: Indices, counts: Indices) -> None:
    for i in indices:
        short_loop()
        counts[i] += 1


@hot
@kernel
def _cut(
    lengths: Indices, order: Integers, start: Integers, single: Flags, place: Indices, chunks: Integers
) -> tuple[int, int]:
    """Group the sorted lines into slices, and the slices into chunks. Returns the number of each."""
    first = count = chunk_count = chunk_entries = 0
    while first < len(order):
        end = first + LANES if first + LANES < len(order) else len(order)
        longest = total = 0
        for k in range(first, end):
            short_loop()
            length = signed(lengths[at(order[at(k)])])
            longest, total = length if length > longest else longest, total + length
        entries = longest * LANES
        if longest >= LONG_LINE and entries > 2 * total:
            single[count], end = True, first + 1
            entries = (signed(lengths[order[first]]) + LANES - 1) & -LANES
        for k in range(first, end):
            short_loop()
            place[at(order[at(k)])] = LANES * (count + 1) - (end - k)
        start[count + 1] = start[count] + entries
        first, count, chunk_entries = end, count + 1, chunk_entries + entries + SLICE_ENTRIES
        if chunk_entries >= CHUNK_ENTRIES or first == len(order):
            chunk_count, chunk_entries = chunk_count + 1, 0
            chunks[chunk_count] = count
    return count, chunk_count


@hot
@kernel
def _fill(A: Csc, rows: Side, columns: Side, cursors: Integers) -> None:
    """`cursors` is work space for each row's next slot, and the distance between its slots."""
    by_rows, by_columns = rows.slices, columns.slices
    for i in range(len(rows.place)):
        short_loop()
        s, lane = rows.place[i] // LANES, rows.place[i] % LANES
        cursors[i, 0] = by_rows.start[s] + (0 if by_rows.single[s] else lane)
        cursors[i, 1] = 1 if by_rows.single[s] else LANES
    for j in range(len(columns.place)):
        s, lane = columns.place[j] // LANES, columns.place[j] % LANES
        slot = by_columns.start[s] + (0 if by_columns.single[s] else lane)
        stride = 1 if by_columns.single[s] else LANES
        for p in range(A.indptr[j], A.indptr[j + 1]):
            short_loop()
            row = A.indices[p]
            value, row_slot = A.data[p], at(cursors[row, 0])
            by_columns.indices[at(slot)], by_columns.data[at(slot)] = rows.place[row], value
            by_rows.indices[row_slot], by_rows.data[row_slot] = columns.place[j], value
            slot += stride
            cursors[row, 0] += cursors[row, 1]
