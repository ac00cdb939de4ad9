"""The layout of the built-in factor: runs of columns that share their rows, each a dense panel."""

import numpy as np

from sparseipm.arrays import Indices, Integers
from sparseipm.kernels.jit import at, kernel
from sparseipm.kernels.ldl import Supernodes, Updates
from sparseipm.linalg.elimination import Elimination
from sparseipm.linalg.graph import Pattern

# Wider runs are cut, so that nearly all the work on them is dgemm between panels.
MAX_WIDTH = 256
# A child joins its parent if the zeros that this stores are at most a few, plus a share of its own entries.
FREE_ZEROS = 4
ZERO_SHARE = 0.1


def find_supernodes(lower: Pattern, elimination: Elimination) -> tuple[Supernodes, Updates]:
    """Group the columns, and work out the rows of each group and which groups update which."""
    n = len(elimination.parent)
    starts = np.zeros((3, n + 1), np.int64)
    owner = np.empty(n, np.uint32)
    count = _group(elimination.parent, elimination.counts, starts, owner)
    first, row_start, panel_start = starts[:, : count + 1]
    supernodes = Supernodes(first, row_start, panel_start, np.empty(row_start[count], np.uint32))
    # Every update has a row of its own. Room that is never written costs no memory.
    updates = Updates(np.zeros(count + 1, np.int64), np.empty((row_start[count] - n, 3), np.uint32))
    _find_rows(lower, owner, supernodes, updates, np.full((4, n), n, np.uint32))
    return supernodes, updates


@kernel
def _group(parent: Indices, counts: Integers, starts: Integers, owner: Indices) -> int:
    first, row_start, panel_start = starts[0], starts[1], starts[2]
    n, count, begin, zeros = len(parent), 0, 0, 0
    for j in range(n):
        owner[j] = count
        width = j + 1 - begin
        height = width - 1 + counts[j]
        if parent[j] == j + 1 and j + 1 < n and width < MAX_WIDTH:
            added = width * (counts[j + 1] + 1 - counts[j])
            if zeros + added <= FREE_ZEROS + ZERO_SHARE * width * (height - 0.5 * width):
                zeros += added
                continue
        first[count + 1] = begin = j + 1
        row_start[count + 1] = row_start[count] + height
        panel_start[count + 1] = panel_start[count] + height * width
        count, zeros = count + 1, 0
    return count


@kernel
def _find_rows(
    lower: Pattern, owner: Indices, supernodes: Supernodes, updates: Updates, work: Indices
) -> None:
    """A supernode's rows are those of its columns in the matrix, and what is left of its children's."""
    first, row_start, _, rows = supernodes
    n, count = len(owner), 0
    seen, waiting, link, used = work[0], work[1], work[2], work[3]
    for s in range(len(first) - 1):
        end, base = first[s + 1], row_start[s]
        below = base + end - first[s]
        filled = below
        source = waiting[s]
        while source != n:
            begin = row_start[source] + used[source]
            p, stop = begin, row_start[at(source + 1)]
            while p < stop and rows[at(p)] < end:
                p += 1
            updates.table[count, 0], updates.table[count, 1] = source, used[source]
            updates.table[count, 2] = p - begin
            count += 1
            if used[source] == first[at(source + 1)] - first[source]:
                for q in range(p, stop):
                    if seen[rows[at(q)]] != s:
                        seen[rows[at(q)]] = s
                        rows[at(filled)] = rows[at(q)]
                        filled += 1
            following = link[source]
            if p < stop:
                used[source] += p - begin
                link[source] = waiting[owner[rows[at(p)]]]
                waiting[owner[rows[at(p)]]] = source
            source = following
        updates.start[s + 1] = count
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
        if filled > below:
            used[s] = below - base
            link[s] = waiting[owner[rows[at(below)]]]
            waiting[owner[rows[at(below)]]] = s
