"""The model as presolve edits it: rows and columns alike are *lines*, each a linked list of entries.

Every reduction removes one line. Removing it unlinks its entries from the lines that cross it, and leaves
its own list, bounds and cost as they were. The removed lines, chained last to first, are therefore the whole
record that postsolve needs.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from sparseipm.arrays import Csc, Floats
from sparseipm.kernels.runtime.jit import hot, kernel, subroutine

# A record of LINE, or of NODE. Kernels pass these by reference.
Line = Any
Node = Any

# A line's kind is also the index of the dummy line that heads its queues. Index 0 ends every list.
COLUMN, ROW, FIRST_LINE = 0, 1, 2
# A line's fate: how it was removed, and so how it is restored.
ALIVE, DROPPED, FORCING, ABSORBED, FIXED, RELEASED, SUBSTITUTED, MERGED = range(8)
# The verdict.
UNDECIDED, INFEASIBLE, IMPROVING_RAY = range(3)

# The error of a short sum, relative to the sizes of its terms.
ROUNDING = 1e-15
# A difference this small relative to its terms is taken as an exact cancellation, plus rounding error.
CANCELLED = 1e-14
# A line with more entries than this is not read again at every change, which would take quadratic time.
SHORT = 32
# Such a line is read at its first few changes, this many, and afterwards at ever longer intervals.
FREE_VISITS = 8

LINE = np.dtype(
    [
        ("lower", "f8"),
        ("upper", "f8"),
        ("cost", "f8"),
        ("shifted", "f8"),  # the sizes of all that was subtracted from a row's bounds or a column's cost
        ("low", "f8"),  # a live row: the finite part of its least activity; a removed line: see its rule
        ("high", "f8"),
        ("ratio", "f8"),  # of a removed line to its partner
        ("mark", "f8"),  # zero between rules; after a verdict, the line's weight in the ray
        ("allowance", "f4"),  # the violation of a row that is within the tolerance
        ("index", "u4"),
        ("head", "u4"),
        ("count", "u4"),
        ("low_infinite", "u4"),  # the number of infinite terms in the least activity
        ("high_infinite", "u4"),
        ("visits", "u4"),
        ("next_waiting", "u4"),
        ("next_candidate", "u4"),
        ("removed_before", "u4"),
        ("partner", "u4"),
        ("key", "u4"),  # a hash of the entries, or zero if they may have changed
        ("kind", "u1"),
        ("fate", "u1"),
        ("waiting", "?"),  # in the queue of its kind
        ("candidate", "?"),  # in the second queue of its kind
        ("measured", "?"),  # a row whose activities hold
        ("spent", "?"),  # a line that a rule has made fixed, free or a singleton, and that is about to go
        ("promising", "?"),  # a column that has been in a doubleton, or had a bound implied by a row
        ("tightened", "?"),  # a column whose rows have not yet seen its new bounds
        ("closes", "?"),  # an absorbed row that fixed its column at the column's opposite bound
        ("curved", "?"),  # a column with an entry in Q, whose cost no rule may read
    ],
    align=True,
)
# Each entry is two nodes, twins: one in its row's list and one in its column's.
NODE = np.dtype([("value", "f8"), ("crossing", "u4"), ("twin", "u4"), ("next", "u4"), ("previous", "u4")])
TALLY = np.dtype(
    [
        ("offset", "f8"),
        ("rows", "i8"),
        ("columns", "i8"),
        ("entries", "i8"),
        ("nodes", "i8"),  # in use
        ("effort", "i8"),  # left for searching lists
        ("verdict", "i8"),
        ("last_removed", "u4"),
    ],
    align=True,
)

# Substitutions may create this many entries for each original one. Room that is not used is never touched.
_FILL_ROOM = 2
# The steps of search allowed for each entry. It binds only where long rows cross long columns.
_EFFORT = 200


class Workspace(NamedTuple):
    """The columns, then the rows, from FIRST_LINE on; their nodes; and one record of counts."""

    lines: Any
    nodes: Any
    tally: Any

    @classmethod
    def sized(cls, rows: int, columns: int, entries: int) -> "Workspace":
        """Room for `load` to fill."""
        nodes = min(1 + 2 * (1 + _FILL_ROOM) * entries, 2**32 - 1)
        return cls(np.zeros(FIRST_LINE + columns + rows, LINE), np.empty(nodes, NODE), np.zeros(1, TALLY))


@subroutine
def wake(work: Workspace, line: Line) -> None:
    """Queue a line that has changed."""
    line.measured = False
    if not line.waiting:
        queue = work.lines[line.kind]
        line.waiting = True
        line.next_waiting = queue.next_waiting
        queue.next_waiting = line.index


@subroutine
def pin(work: Workspace, column: Line, value: float) -> None:
    """Close a column's bounds, and queue it to be removed."""
    column.lower, column.upper, column.spent = value, value, True
    wake(work, column)


@subroutine
def nominate(work: Workspace, line: Line) -> None:
    """Queue a line for the costlier rules: a row for those of its activity, a column for substitution."""
    if not line.candidate:
        queue = work.lines[line.kind]
        line.candidate = True
        line.next_candidate = queue.next_candidate
        queue.next_candidate = line.index


@subroutine
def is_due(line: Line) -> bool:
    """Whether a line that comes off a queue is to be read."""
    line.visits += 1
    visits = line.visits
    cheap = line.count <= SHORT or visits <= FREE_VISITS or visits & (visits - 1) == 0
    return line.fate == ALIVE and (cheap or line.spent)


@hot
@kernel
def revisit(work: Workspace) -> None:
    """Queue the long lines whose latest changes may have gone unread, with their free visits renewed."""
    for k in range(FIRST_LINE, len(work.lines)):
        line = work.lines[k]
        if line.visits > FREE_VISITS and line.count > SHORT and line.fate == ALIVE:
            line.visits = 0
            wake(work, line)


@subroutine
def unlink(work: Workspace, line: Line, node: Node) -> None:
    """Take a node out of its line."""
    if node.previous:
        work.nodes[node.previous].next = node.next
    else:
        line.head = node.next
    work.nodes[node.next].previous = node.previous
    line.count, line.key = line.count - 1, 0


@subroutine
def remove(work: Workspace, line: Line) -> None:
    """Take out a line whose fate is set."""
    lines, nodes, tally = work.lines, work.nodes, work.tally[0]
    p = line.head
    while p:
        node = nodes[p]
        crossing = lines[node.crossing]
        unlink(work, crossing, nodes[node.twin])
        wake(work, crossing)
        p = node.next
    line.removed_before = tally.last_removed
    tally.last_removed = line.index
    tally.entries -= line.count
    if line.kind == ROW:
        tally.rows -= 1
    else:
        tally.columns -= 1


@subroutine
def shift(row: Line, amount: float) -> None:
    """Subtract from both bounds of a row."""
    row.shifted += abs(amount)
    rounding_error = ROUNDING * row.shifted
    lower, upper = row.lower - amount, row.upper - amount
    row.lower = 0.0 if abs(lower) <= rounding_error else lower
    row.upper = 0.0 if abs(upper) <= rounding_error else upper


@subroutine
def clip(value: float, lower: float, upper: float) -> float:
    """The nearest number within the bounds."""
    return lower if value < lower else upper if value > upper else value


@subroutine
def times(factor: float, lower: float, upper: float) -> tuple[float, float]:
    """The interval factor·[lower, upper]."""
    return (factor * lower, factor * upper) if factor > 0.0 else (factor * upper, factor * lower)


@subroutine
def recede(bound: float, scale: float) -> float:
    """A bound as a point sees it (scale 1), or as a ray does (scale 0)."""
    return bound * scale if abs(bound) < math.inf else bound


@hot
@kernel
def load(
    work: Workspace,
    c: Floats,
    A: Csc,
    row_lower: Floats,
    row_upper: Floats,
    col_lower: Floats,
    col_upper: Floats,
    tol: float,
) -> None:
    """Fill a new workspace, with each line's nodes side by side, and every line queued."""
    lines, nodes, tally = work.lines, work.nodes, work.tally[0]
    indptr, indices, data = A
    m, n = len(row_lower), len(c)
    entries = np.int64(indptr[n])
    first_row = FIRST_LINE + n
    tally.rows, tally.columns, tally.entries = m, n, entries
    tally.nodes, tally.effort = 1 + 2 * entries, _EFFORT * entries
    rows = lines[first_row:]
    for p in range(entries):
        rows[indices[p]].head += 1
    start = 1 + entries
    for i in range(m):
        row = rows[i]
        lower, upper = row_lower[i], row_upper[i]
        row.kind, row.index, row.lower, row.upper = ROW, first_row + i, lower, upper
        row.allowance = tol * (1.0 + min(abs(lower), abs(upper)))
        row.waiting, row.next_waiting = True, first_row + i + 1 if i + 1 < m else 0
        length = row.head
        row.head = start if length else 0
        start += length
    for j in range(n):
        column = lines[FIRST_LINE + j]
        column.index, column.lower, column.upper = FIRST_LINE + j, col_lower[j], col_upper[j]
        column.cost = c[j]
        column.waiting, column.next_waiting = True, FIRST_LINE + j + 1 if j + 1 < n else 0
        begin, end = indptr[j], indptr[j + 1]
        column.head, column.count = begin + 1 if end > begin else 0, end - begin
        for k in range(begin, end):
            row = rows[indices[k]]
            here, there = np.uint32(k + 1), np.uint32(row.head + row.count)
            node, twin = nodes[here], nodes[there]
            node.value, node.crossing, node.twin = data[k], row.index, there
            node.previous, node.next = here - 1 if k > begin else 0, here + 1 if here < end else 0
            twin.value, twin.crossing, twin.twin = data[k], column.index, here
            twin.previous, twin.next = there - 1 if row.count else 0, there + 1
            row.count += 1
    for i in range(m):
        if rows[i].count:
            nodes[rows[i].head + rows[i].count - 1].next = 0
    lines[COLUMN].next_waiting = FIRST_LINE if n else 0
    lines[ROW].next_waiting = first_row if m else 0


@hot
@kernel
def extract(
    work: Workspace,
    c: Floats,
    A: Csc,
    row_lower: Floats,
    row_upper: Floats,
    col_lower: Floats,
    col_upper: Floats,
) -> None:
    """Write out the lines that are left, in their original order."""
    lines, nodes = work.lines, work.nodes
    indptr, indices, data = A
    i, j, q = len(row_lower), len(c), len(data)
    for k in range(len(lines) - 1, FIRST_LINE - 1, -1):
        line = lines[k]
        if line.fate != ALIVE:
            continue
        if line.kind == ROW:
            i -= 1
            row_lower[i], row_upper[i], line.partner = line.lower, line.upper, i
            continue
        indptr[j] = q
        j -= 1
        q -= line.count
        c[j], col_lower[j], col_upper[j] = line.cost, line.lower, line.upper
        p, place = line.head, np.uint32(q)
        while p:
            node = nodes[p]
            indices[place], data[place] = lines[node.crossing].partner, node.value
            p, place = node.next, np.uint32(place + 1)
