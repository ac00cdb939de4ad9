"""A sparse matrix laid out for many products: sliced ELLPACK.

Rows of like length lie side by side, `LANES` to a slice, padded with zeros. A product is then one plain loop
of vector operations, with no stores to scatter and few loop ends to mispredict: about twice as fast as by
compressed columns. A long row has a slice to itself.
"""

from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Csc, Floats, Indices, Integers
from sparseipm.kernels.runtime.jit import at, hot, kernel, subroutine
from sparseipm.kernels.runtime.simd import (
    LANES,
    add_product,
    gather,
    lane_sum,
    load,
    short_loop,
    store,
    zeros,
)
from sparseipm.kernels.sparse import column_counts

# A row of at least this many entries gets a slice to itself, where padding to whole vectors wastes little.
LONG = 64


class Sliced(NamedTuple):
    """Slice s is start[s]:start[s + 1]. Those of the short rows come first."""

    start: Integers
    short_slices: int
    indices: Indices
    data: Floats
    place: Indices
    """Where each row's sum lies in `sums`."""
    sums: Floats


def sliced(count: int, rows: Indices, columns: Indices, values: Floats) -> tuple[Sliced, Indices]:
    """The matrix of `count` rows with these entries, and where in its data each of them lies."""
    start = np.zeros(count + 1, np.int64)
    place, slots = np.empty(count, np.uint32), np.empty(len(rows), np.uint32)
    work = np.zeros((2, max(count, LONG) + 1), np.uint32)
    short_slices, slices = _lay_out(rows, work, start, place, slots)
    size = start[slices]
    sums = np.empty(count + LANES)
    matrix = Sliced(start[: slices + 1], short_slices, np.zeros(size, np.uint32), np.zeros(size), place, sums)
    _fill(slots, columns, values, matrix.indices, matrix.data)
    return matrix, slots


class Operator:
    """A matrix and its transpose. The vectors that they multiply must be finite."""

    def __init__(self, A: Csc, rows: int) -> None:
        count = len(A.indptr) - 1
        columns = np.arange(count, dtype=np.uint32).repeat(column_counts(A))
        self.by_rows, self._row_slots = sliced(rows, A.indices, columns, A.data)
        self.by_columns, self._column_slots = sliced(count, columns, A.indices, A.data)

    def set_values(self, data: Floats) -> None:
        """Take new numbers on the same pattern."""
        self.by_rows.data[self._row_slots] = self.by_columns.data[self._column_slots] = data


@subroutine
def find_sums(matrix: Sliced, x: Floats) -> None:
    """Leave entry i of matrix·x in sums[place[i]]."""
    start, short_slices, indices, data, _, sums = matrix
    for s in range(len(start) - 1):
        total = zeros()
        for p in range(start[s], start[s + 1], LANES):
            short_loop()
            total = add_product(total, load(data, p, LANES), gather(x, indices, p))
        if s < short_slices:
            store(sums, s * LANES, LANES, total)
        else:
            sums[at(s + short_slices * (LANES - 1))] = lane_sum(total)


@hot
@kernel
def product(matrix: Sliced, x: Floats, out: Floats) -> None:
    """out = matrix·x."""
    find_sums(matrix, x)
    for i in range(len(out)):
        short_loop()
        out[i] = matrix.sums[matrix.place[i]]


@hot
@kernel
def _lay_out(
    rows: Indices, work: Indices, start: Integers, place: Indices, slots: Indices
) -> tuple[int, int]:
    """A counting sort of the rows by length. Returns the number of short slices, and of all."""
    lengths, first = work[0], work[1]
    for p in range(len(rows)):
        short_loop()
        slots[p] = lengths[rows[p]]
        lengths[rows[p]] += 1
    for i in range(len(place)):
        if lengths[i] < LONG:
            first[at(lengths[i] + 1)] += 1
    for length in range(LONG):
        short_loop()
        first[length + 1] += first[length]
    slices = short_slices = (first[LONG] + LANES - 1) // LANES
    for i in range(len(place)):
        length = lengths[i]
        if length < LONG:
            place[i] = first[length]
            first[length] += 1
            end = at(place[i] // LANES + 1)
            start[end] = length * LANES if length * LANES > start[end] else start[end]
        else:
            place[i] = slices + short_slices * (LANES - 1)
            slices += 1
            start[at(slices)] = (length + LANES - 1) // LANES * LANES
    for s in range(slices):
        short_loop()
        start[s + 1] += start[s]
    for p in range(len(rows)):
        k = np.int64(place[rows[p]])
        if k < short_slices * LANES:
            slots[p] = start[at(k) // at(LANES)] + (k & (LANES - 1)) + LANES * slots[p]
        else:
            slots[p] += start[at(k - short_slices * (LANES - 1))]
    return short_slices, slices


@hot
@kernel
def _fill(slots: Indices, columns: Indices, values: Floats, indices: Indices, data: Floats) -> None:
    for p in range(len(slots)):
        short_loop()
        indices[slots[p]], data[slots[p]] = columns[p], values[p]
