"""The layout of the built-in factor: runs of columns that share their rows, each a dense panel."""

from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Indices, Integers
from sparseipm.kernels.runtime.jit import at, hot, kernel, signed
from sparseipm.kernels.runtime.simd import padded, short_loop
from sparseipm.linalg.cholesky.ldl import Supernodes, Updates
from sparseipm.linalg.ordering.elimination import Elimination
from sparseipm.linalg.ordering.graph import Pattern

# Wider runs are cut, so that nearly all the work on them is dgemm between panels.
MAX_WIDTH = 256
# A child joins its parent if the zeros that this stores are at most a few, plus a share of its own entries.
FREE_ZEROS = 64
ZERO_SHARE = 0.12


class Layout(NamedTuple):
    """What the numeric factorisation needs to know of the pattern."""

    supernodes: Supernodes
    updates: Updates
    slots: Indices
    """Each entry's place in its panel."""
    largest: tuple[int, int]
    """The most rows, with their padding, and the most columns of any panel."""


def find_supernodes(lower: Pattern, elimination: Elimination, saving: int = 0) -> Layout:
    """Group the columns, and work out the rows of each group and which groups update which.

    Where a supernode has a high fixed cost, `saving` is the number of stored zeros that cost as much.
    """
    n = len(elimination.parent)
    starts = np.zeros((3, n + 1), np.int64)
    owner = np.empty(n, np.uint32)
    count = _group(elimination.parent, elimination.counts, starts[0])
    count, largest = _amalgamate(elimination.parent, elimination.counts, count, saving, starts, owner)
    first, row_start, panel_start = starts[:, : count + 1]
    supernodes = Supernodes(first, row_start, panel_start, np.empty(row_start[count], np.uint32))
    slots = np.empty(len(lower.indices), np.uint32)
    _find_rows(lower, owner, supernodes, np.full((4, n), n, np.uint32), slots)
    # Every update has a row of its own. Room that is never written costs no memory.
    updates = Updates(np.zeros(count + 2, np.int64), np.empty((row_start[count] - n, 3), np.uint32))
    _list_updates(owner, supernodes, updates)
    return Layout(supernodes, updates, slots, largest)


@hot
@kernel
def _group(parent: Indices, counts: Integers, first: Integers) -> int:
    """Cut the tree's chains into runs of nearly equal columns. Returns their number."""
    n, count, begin, zeros = len(parent), 0, 0, 0
    for j in range(n):
        width = j + 1 - begin
        if parent[j] == j + 1 and j + 1 < n and width < MAX_WIDTH:
            added = width * (counts[j + 1] + 1 - counts[j])
            if zeros + added <= FREE_ZEROS + ZERO_SHARE * width * (0.5 * width - 1 + counts[j]):
                zeros += added
                continue
        first[count + 1] = begin = j + 1
        count, zeros = count + 1, 0
    return count


@hot
@kernel
def _amalgamate(
    parent: Indices, counts: Integers, runs: int, saving: int, starts: Integers, owner: Indices
) -> tuple[int, tuple[int, int]]:
    """From the roots down, a run joins the next supernode if its parent is there and few zeros are added.

    The rows below a supernode are then still those of its last column. Returns the number of supernodes,
    and the largest panel.
    """
    first, row_start, panel_start = starts[0], starts[1], starts[2]
    end = len(parent)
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
            panel_start[count + 1] = panel_start[count] + padded(height) * width
            count += 1
            tallest, widest = height if height > tallest else tallest, width if width > widest else widest
    return count, (padded(tallest), widest)


@hot
@kernel
def _find_rows(lower: Pattern, owner: Indices, supernodes: Supernodes, work: Indices, slots: Indices) -> None:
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
        gap = 1 + (filled - below) // 8  # Shell's sort, in place
        while gap > 0:
            for q in range(below + gap, filled):
                i, p = rows[at(q)], q
                while p >= below + gap and rows[at(p - gap)] > i:
                    rows[at(p)] = rows[at(p - gap)]
                    p -= gap
                rows[at(p)] = i
            gap = (gap + 1) // 3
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


@hot
@kernel
def _list_updates(owner: Indices, supernodes: Supernodes, updates: Updates) -> None:
    """Count each supernode's updates, then list them, earliest source first."""
    first, row_start, _, rows = supernodes
    start, table = updates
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
                start[at(target + 2 - listing)] += 1
        for s in range(0 if listing else len(first)):
            short_loop()
            start[s + 1] += start[s]
