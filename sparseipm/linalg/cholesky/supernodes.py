"""The layout of a factor: runs of columns that share their rows, each stored as a dense panel."""

from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Csc, Indices, Integers
from sparseipm.kernels.runtime.calls import separate
from sparseipm.kernels.runtime.heap import carve, carve_zeros, release
from sparseipm.kernels.runtime.jit import at, inlined, kernel, signed
from sparseipm.kernels.runtime.simd import padded, short_loop
from sparseipm.kernels.runtime.structs import IndexTable, IntegerTable, Struct, struct
from sparseipm.linalg.cholesky.structure import Structure

# A supernode with more columns is split into panels, so that nearly all its work is dgemm between panels.
MAX_WIDTH = 256
# A child joins its parent if that stores at most this many zeros, which cost less than another supernode.
FREE_ZEROS = 64
# The zeros may also come to this share of the supernode's entries.
ZERO_SHARE = 0.12


class Supernodes(NamedTuple):
    """Supernode s has columns first[s]:first[s + 1], and rows[row_start[s]:row_start[s + 1]], those first."""

    first: Integers
    row_start: Integers
    panel_start: Integers
    """Where its panel lies in the factor's values, by columns."""
    rows: Indices


class Updates(NamedTuple):
    """For supernode s, table[start[s]:start[s + 1]] lists the earlier ones with rows among its columns."""

    start: Integers
    table: IndexTable
    """Per update: the source, the first such row among the source's rows, and how many there are."""


class Panel(NamedTuple):
    """One supernode: its columns of the matrix, its place in `rows`, and its place in the factor's values."""

    column: int
    width: int
    top: int
    height: int
    start: int
    stride: int


@struct
class Layout(Struct):
    """What the numeric factorisation needs to know of the pattern."""

    nodes: int
    count: int
    """Of the supernodes."""
    supernodes: Supernodes
    owner: Indices
    """Each column's supernode."""
    packed: bool
    """Whether a panel's columns lie end to end, as CHOLMOD's do. Else zeros pad each to whole vectors."""
    slots: Indices
    """Unless the panels are packed, each entry of the matrix has this place in its panel."""
    stored: int
    """The entries of all panels."""
    tallest: int
    """The most rows of any panel, rounded up to whole vectors."""
    widest: int
    updates: Updates
    update_count: int
    largest_update: int
    updated: float
    """The entries of all updates."""

    def __init__(self, structure: Structure, *, packed: bool = False, zeros: int | None = 0) -> None:
        """Group the columns, and work out the rows of each group and which groups update which.

        Where a supernode has a high fixed cost, `zeros` is the number of stored zeros that cost as much. With
        None, no zero is stored at all, and the updates are not listed.
        """
        super().__init__()
        self.packed = packed
        _find_supernodes(self, structure, zeros is None, zeros or 0)
        if zeros is not None:
            _list_updates(self)


@inlined
def panel_of(supernodes: Supernodes, s: int) -> Panel:
    """Where supernode s lies."""
    first, row_start, panel_start, _ = supernodes
    column, top = first[at(s)], row_start[at(s)]
    height = row_start[at(s + 1)] - top
    return Panel(column, first[at(s + 1)] - column, top, height, panel_start[at(s)], padded(height))


@separate
@kernel
def _find_supernodes(layout: Layout, structure: Structure, exact: bool, zeros: int) -> None:
    n, parent, counts = structure.nodes, structure.elimination.parent, structure.elimination.counts
    starts, work = carve_zeros(layout, (3, n + 1), np.int64), carve(layout, (4, n), np.uint32)
    layout.nodes, layout.owner = n, carve(layout, n, np.uint32)
    runs = _group(parent, counts, exact, starts[0])
    _amalgamate(layout, parent, counts, runs, zeros, starts)
    end = layout.count + 1
    rows = carve(layout, starts[1, layout.count], np.uint32)
    layout.supernodes = Supernodes(starts[0][:end], starts[1][:end], starts[2][:end], rows)
    layout.slots = carve(layout, 0 if layout.packed else len(structure.lower.indices), np.uint32)
    for j in range(n):
        work[0, j] = work[1, j] = n
    _find_rows(structure.lower, layout.owner, layout.supernodes, work, layout.slots)
    release(layout, work)


@inlined
def _group(parent: Indices, counts: Integers, exact: bool, first: Integers) -> int:
    """Cut the tree's chains into runs of nearly equal columns. Returns their number."""
    n, count, begin, zeros = len(parent), 0, 0, 0
    for j in range(n):
        width = j + 1 - begin
        if parent[j] == j + 1 and j + 1 < n and width < MAX_WIDTH:
            added = width * (counts[j + 1] + 1 - counts[j])
            allowed = FREE_ZEROS + ZERO_SHARE * width * (0.5 * width - 1 + counts[j])
            if zeros + added <= (0.0 if exact else allowed):
                zeros += added
                continue
        first[count + 1] = begin = j + 1
        count, zeros = count + 1, 0
    return count


@inlined
def _amalgamate(
    layout: Layout, parent: Indices, counts: Integers, runs: int, saving: int, starts: IntegerTable
) -> None:
    """From the roots down, a run joins the next supernode if its parent is there and few zeros are added.

    The rows below a supernode are then still those of its last column.
    """
    first, row_start, panel_start = starts[0], starts[1], starts[2]
    owner, end = layout.owner, len(parent)
    for run in range(runs - 1 if saving else 0, 0, -1):
        middle = first[run]
        width = middle - first[run - 1]
        added = width * (end - middle + counts[at(end - 1)] - counts[at(middle - 1)])
        if parent[at(middle - 1)] < end and added <= saving and end - middle + width <= MAX_WIDTH:
            first[run] = 0
        else:
            end = middle
    count = tallest = widest = signed(0)
    for run in range(runs):
        end = first[run + 1]
        if end:
            width = end - first[count]
            height = width - 1 + counts[at(end - 1)]
            for j in range(first[count], end):
                short_loop()
                owner[at(j)] = count
            first[count + 1] = end
            row_start[count + 1] = row_start[count] + height
            panel_start[count + 1] = (
                panel_start[count] + (height if layout.packed else padded(height)) * width
            )
            count += 1
            tallest, widest = height if height > tallest else tallest, width if width > widest else widest
    layout.count, layout.stored, layout.tallest, layout.widest = (
        count,
        panel_start[count],
        padded(tallest),
        widest,
    )


@inlined
def _find_rows(lower: Csc, owner: Indices, supernodes: Supernodes, work: IndexTable, slots: Indices) -> None:
    """A supernode's rows are those of its columns in the matrix, and what is left of its children's."""
    first, row_start, _, rows = supernodes
    n = len(owner)
    seen, last_child, sibling, place = work[0], work[1], work[2], work[3]
    for s in range(len(first) - 1):
        end, base = first[s + 1], row_start[s]
        filled = below = base + end - first[s]
        child = last_child[s]
        while child != n:
            for q in range(row_start[child] + first[at(child + 1)] - first[child], row_start[at(child + 1)]):
                i = rows[at(q)]
                if i >= end and seen[i] != s:
                    seen[i] = s
                    rows[at(filled)] = i
                    filled += 1
            child = sibling[child]
        for j in range(first[s], end):
            rows[at(base + j - first[s])] = j
            for entry in range(lower.indptr[j], lower.indptr[j + 1]):
                i = lower.indices[entry]
                if i >= end and seen[i] != s:
                    seen[i] = s
                    rows[at(filled)] = i
                    filled += 1
        gap = 0  # Shell's sort, in place, unless the rows are in order already
        for q in range(below + 1, filled):
            if rows[at(q - 1)] > rows[at(q)]:
                gap = 1 + (filled - below) // 8
                break
        while gap > 0:
            for q in range(below + gap, filled):
                i, p = rows[at(q)], q
                while p >= below + gap and rows[at(p - gap)] > i:
                    rows[at(p)] = rows[at(p - gap)]
                    p -= gap
                rows[at(p)] = i
            gap = (gap + 1) // 3
        if len(slots):
            for q in range(base, filled):
                short_loop()
                place[rows[at(q)]] = q - base
            for j in range(first[s], end):
                offset = (j - first[s]) * padded(filled - base)
                for entry in range(lower.indptr[j], lower.indptr[j + 1]):
                    short_loop()
                    slots[entry] = offset + place[lower.indices[entry]]
        if filled > below:
            sibling[s] = last_child[owner[rows[at(below)]]]
            last_child[owner[rows[at(below)]]] = s


@separate
@kernel
def _list_updates(layout: Layout) -> None:
    """Count each supernode's updates, then list them, earliest source first."""
    (first, row_start, _, rows), owner = layout.supernodes, layout.owner
    start, table = carve_zeros(layout, layout.count + 2, np.int64), carve(layout, (0, 3), np.uint32)
    largest, updated = signed(1), 0.0
    for listing in range(2):
        for s in range(len(first) - 1):
            p, stop = row_start[s] + first[s + 1] - first[s], row_start[s + 1]
            while p < stop:
                begin, target = p, signed(owner[rows[at(p)]])
                while p < stop and rows[at(p)] < first[at(target + 1)]:
                    p += 1
                if listing:
                    u = at(start[at(target + 1)])
                    table[u, 0], table[u, 1], table[u, 2] = s, begin - row_start[s], p - begin
                    size = (stop - begin) * (p - begin)
                    largest, updated = max(largest, size), updated + size
                start[at(target + 2 - listing)] += 1
        if not listing:
            for s in range(len(first)):
                short_loop()
                start[s + 1] += start[s]
            table = carve(layout, (start[len(first)], 3), np.uint32)
    layout.updates, layout.update_count = Updates(start, table), len(table)
    layout.largest_update, layout.updated = largest, updated
