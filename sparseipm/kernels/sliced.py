"""A sparse matrix laid out for many products: sliced ELLPACK.

Rows of similar length lie side by side, `LANES` to a slice, padded with zeros. A product is then one plain
loop of vector operations, with no stores to scatter and few loop ends to mispredict: about twice as fast as
by compressed columns. A long row has a slice to itself, and its dense parts are read as dense vectors.
"""

from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Floats, Indices, Integers
from sparseipm.kernels.runtime.calls import separate
from sparseipm.kernels.runtime.heap import carve, carve_zeros
from sparseipm.kernels.runtime.jit import at, inlined, kernel, signed, subroutine
from sparseipm.kernels.runtime.runs import are_consecutive
from sparseipm.kernels.runtime.simd import (
    LANES,
    add_product,
    gather,
    lane_sum,
    load,
    padded,
    short_loop,
    store,
    zeros,
)
from sparseipm.kernels.runtime.structs import Struct

# A row of at least this many entries gets a slice to itself, where padding to whole vectors wastes little.
LONG = 64


class Sliced(NamedTuple):
    """Slice s is start[s]:start[s + 1]. The slices of the short rows come first."""

    start: Integers
    short_slices: int
    indices: Indices
    data: Floats
    place: Indices
    """Where each row's sum lies in `sums`."""
    sums: Floats


@subroutine
def lay_out(owner: Struct, lengths: Indices) -> Sliced:
    """A matrix of zeros with room for rows of these lengths, carved from `owner`."""
    count = len(lengths)
    start, place = carve_zeros(owner, count + 1, np.int64), carve(owner, count, np.uint32)
    short_slices, slices = _sort_rows(lengths, carve_zeros(owner, LONG + 1, np.uint32), start, place)
    size = start[at(slices)]
    indices, data = carve_zeros(owner, size, np.uint32), carve_zeros(owner, size, np.float64)
    sums = carve(owner, count + LANES, np.float64)
    return Sliced(start[: slices + 1], short_slices, indices, data, place, sums)


@separate
@kernel
def _sort_rows(lengths: Indices, first: Indices, start: Integers, place: Indices) -> tuple[int, int]:
    """A counting sort of the rows by length. Returns the number of short slices, and of all slices."""
    for i in range(len(place)):
        short_loop()
        if lengths[i] < LONG:
            first[at(lengths[i] + 1)] += 1
    for length in range(LONG):
        short_loop()
        first[length + 1] += first[length]
    slices = short_slices = padded(signed(first[LONG])) // LANES
    for i in range(len(place)):
        size = signed(lengths[i])
        if size < LONG:
            place[i] = first[at(size)]
            first[at(size)] += 1
            end = at(place[i] // LANES + 1)
            start[end] = size * LANES if size * LANES > start[end] else start[end]
        else:
            place[i] = slices + short_slices * (LANES - 1)
            slices += 1
            start[at(slices)] = padded(size)
    for s in range(slices):
        short_loop()
        start[s + 1] += start[s]
    return short_slices, slices


@inlined
def row_slots(matrix: Sliced, row: int) -> tuple[int, int]:
    """Where the row's first entry lies in `indices` and `data`, and the distance between its entries."""
    place = signed(matrix.place[at(row)])
    if place < matrix.short_slices * LANES:
        return matrix.start[at(place) // at(LANES)] + (place & (LANES - 1)), signed(LANES)
    return matrix.start[at(place - matrix.short_slices * (LANES - 1))], signed(1)


@separate
@kernel
def start_cursors(matrix: Sliced, cursors: Integers) -> None:
    """Prepare to write the entries with `append`, in any order of rows."""
    for row in range(len(matrix.place)):
        short_loop()
        slot, step = row_slots(matrix, row)
        cursors[row] = 2 * slot + (step == 1)


@inlined
def append(matrix: Sliced, cursors: Integers, row: int, column: int, value: float) -> None:
    """Write a row's next entry. A cursor is twice the slot, plus one for a long row."""
    cursor = cursors[at(row)]
    matrix.indices[at(cursor >> 1)], matrix.data[at(cursor >> 1)] = column, value
    cursors[at(row)] = cursor + (2 if cursor & 1 else 2 * LANES)


@separate
@kernel
def find_sums(matrix: Sliced, x: Floats) -> None:
    """Leave entry i of matrix·x in sums[place[i]]. x must be finite, since the padding multiplies x[0]."""
    _sum_rows(matrix, x, False)


@separate
@kernel
def find_sums_of_squares(matrix: Sliced, x: Floats) -> None:
    """As `find_sums`, with each entry of the matrix squared."""
    _sum_rows(matrix, x, True)


@inlined
def _sum_rows(matrix: Sliced, x: Floats, squared: bool) -> None:
    start, short_slices, indices, data, _, sums = matrix
    for s in range(short_slices):
        total = zeros()
        for p in range(start[s], start[s + 1], LANES):
            short_loop()
            entries = load(data, p, LANES)
            entries = add_product(zeros(), entries, entries) if squared else entries
            total = add_product(total, entries, gather(x, indices, p))
        store(sums, s * LANES, LANES, total)
    for s in range(short_slices, len(start) - 1):
        total = zeros()
        for p in range(start[at(s)], start[at(s + 1)], LANES):
            short_loop()
            entries = load(data, p, LANES)
            entries = add_product(zeros(), entries, entries) if squared else entries
            part = load(x, indices[at(p)], LANES) if are_consecutive(indices, p) else gather(x, indices, p)
            total = add_product(total, entries, part)
        sums[at(s + short_slices * (LANES - 1))] = lane_sum(total)


@inlined
def row_sum(matrix: Sliced, row: int) -> float:
    """The row's entry of the last product."""
    return matrix.sums[matrix.place[at(row)]]
