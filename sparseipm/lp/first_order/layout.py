"""A submatrix in sliced ELLPACK form and single precision, by rows and by columns.

A line is a row or a column. Lines are sorted by length and stored side by side, `LANES` to a slice. Unlike in
`kernels.sliced`, the vectors are permuted in the same way, so a slice's sums are one SIMD vector of adjacent
entries, and a step can use them straight from the register.
"""

from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Csc, Flags, Indices, Integers
from sparseipm.kernels.runtime.jit import at, hot, kernel, signed
from sparseipm.kernels.runtime.simd import short_loop
from sparseipm.lp.first_order.lanes import LANES, Singles, aligned_zeros

# A line of at least this many entries gets a slice to itself if it would leave a shared slice half empty.
# Below it, the padding costs less than the sum across the lanes.
LONG_LINE = 64
# Threads take slices in chunks of about this many entries: some 5 µs of work, against 0.1 µs to claim one.
CHUNK_ENTRIES = 16384
# The vector work of one slice costs about as much as this many entries of the matrix.
SLICE_ENTRIES = 2 * LANES


class Slices(NamedTuple):
    """The rows of a submatrix, or its columns. Slice s has the entries start[s]:start[s + 1]."""

    members: Integers
    """The model's numbers of the lines, in increasing order."""
    place: Indices
    """The position of each member in the permuted vectors. Other positions are padding, and hold zeros."""
    start: Integers
    single: Flags
    """Whether a slice holds one long line, spread over the lanes. Its sum then goes to the last lane."""
    indices: Indices
    data: Singles
    chunks: Integers
    """Chunk k has the slices chunks[k]:chunks[k + 1]. Chunks do not depend on the number of threads."""


def lay_out(A: Csc, row_is_kept: Flags, column_is_kept: Flags) -> tuple[Slices, Slices]:
    """The submatrix by rows, and by columns."""
    rows, columns = np.flatnonzero(row_is_kept), np.flatnonzero(column_is_kept)
    row_lengths, col_lengths = np.zeros(len(row_is_kept), np.uint32), np.empty(len(columns), np.uint32)
    _count(A, row_is_kept, columns, row_lengths, col_lengths)
    by_rows, by_columns = _empty_slices(rows, row_lengths[rows]), _empty_slices(columns, col_lengths)
    _fill(A, row_is_kept, by_rows, by_columns, np.empty((len(row_is_kept), 2), np.int64))
    return by_rows, by_columns


def _empty_slices(members: Integers, lengths: Indices) -> Slices:
    # NumPy sorts 16-bit keys by radix. The sort is stable, which keeps the locality of the model's own order.
    order = np.argsort(~np.minimum(lengths, 0xFFFF).astype(np.uint16), kind="stable")
    start, single = np.zeros(len(order) + 1, np.int64), np.zeros(len(order), np.bool_)
    place, chunks = np.empty(len(order), np.uint32), np.zeros(len(order) + 1, np.int64)
    count, chunk_count = _cut(lengths, order, start, single, place, chunks)
    indices, data = np.zeros(start[count], np.uint32), aligned_zeros(start[count])
    return Slices(
        members, place, start[: count + 1], single[:count], indices, data, chunks[: chunk_count + 1]
    )


@hot
@kernel
def _count(A: Csc, row_is_kept: Flags, columns: Integers, row_lengths: Indices, col_lengths: Indices) -> None:
    for k in range(len(columns)):
        length = 0
        for p in range(A.indptr[at(columns[k])], A.indptr[at(columns[k] + 1)]):
            short_loop()
            row_lengths[A.indices[p]] += 1
            length += row_is_kept[A.indices[p]]
        col_lengths[k] = length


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
def _fill(A: Csc, row_is_kept: Flags, by_rows: Slices, by_columns: Slices, cursors: Integers) -> None:
    """`cursors` is work space for each row: its next slot, and twice its place, plus 1 if it is single."""
    for k in range(len(by_rows.members)):
        short_loop()
        i, place = at(by_rows.members[k]), signed(by_rows.place[k])
        single = by_rows.single[at(place // LANES)]
        cursors[i, 0] = by_rows.start[at(place // LANES)] + (0 if single else place % LANES)
        cursors[i, 1] = 2 * place + single
    for k in range(len(by_columns.members)):
        j, place = by_columns.members[k], signed(by_columns.place[k])
        single = by_columns.single[at(place // LANES)]
        slot = by_columns.start[at(place // LANES)] + (0 if single else place % LANES)
        for p in range(A.indptr[at(j)], A.indptr[at(j + 1)]):
            short_loop()
            row = A.indices[p]
            if row_is_kept[row]:
                row_slot, code = cursors[row, 0], cursors[row, 1]
                by_columns.indices[at(slot)], by_columns.data[at(slot)] = code >> 1, A.data[p]
                by_rows.indices[at(row_slot)], by_rows.data[at(row_slot)] = place, A.data[p]
                slot += 1 if single else LANES
                cursors[row, 0] = row_slot + (1 if code & 1 else LANES)
