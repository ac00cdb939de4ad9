"""The model as presolve edits it: rows and columns alike are *lines*, each a linked list of entries.

Every reduction removes one line. Removing it unlinks its entries from the lines that cross it, and leaves
its own list, bounds and cost as they were. The removed lines, chained last to first, are therefore the whole
record that postsolve needs.
"""

import math
from ctypes import addressof, c_char
from typing import Any, NamedTuple

import numpy as np

from sparseipm.kernels.runtime.jit import subroutine

# A record of LINE, or of NODE. Kernels pass these by reference.
Line = Any
Node = Any

# A line's kind is also the index of the dummy line that heads its queues. In a list, index 0 is the end.
COLUMN, ROW, FIRST_LINE = 0, 1, 2
# A line's fate: how it was removed, and so how it is restored.
ALIVE, DROPPED, FORCING, ABSORBED, FIXED, RELEASED, SUBSTITUTED, MERGED = range(8)
# What presolve has found out about the model as a whole.
UNDECIDED, INFEASIBLE, IMPROVING_RAY = range(3)

# The rounding error of a short sum, relative to the sizes of its terms.
ROUNDING = 1e-15
# A difference this small relative to its terms is taken as an exact cancellation, plus rounding error.
CANCELLED = 1e-14
# A line with more entries than this is not read again at every change, which would take quadratic time.
SHORT = 32
# A longer line is read at this many first changes, and afterwards only when their count is a power of two.
FREE_VISITS = 8

# The first 64 bytes have what a walk along a crossing line reads, so that it touches one cache line of each.
LINE = np.dtype(
    [
        ("lower", "f8"),
        ("upper", "f8"),
        ("low", "f8"),  # a live row: the finite part of its least activity; a removed line: see its rule
        ("high", "f8"),  # the same for the greatest activity
        ("index", "u4"),
        ("head", "u4"),  # the first node
        ("count", "u4"),  # of entries
        ("next_waiting", "u4"),
        ("next_candidate", "u4"),
        ("key", "u4"),  # a hash of the entries, or zero if they may have changed
        ("kind", "u1"),
        ("fate", "u1"),
        ("waiting", "?"),  # in the first queue of its kind
        ("candidate", "?"),  # in the second queue of its kind
        ("measured", "?"),  # a row whose activities are up to date
        ("leaving", "?"),  # a line that a rule has made fixed or free, and that is about to be removed
        ("promising", "?"),  # a column that has been in a doubleton, or had a bound implied by a row
        ("curved", "?"),  # a column with an entry in Q, whose cost no rule may read
        ("cost", "f8"),
        ("shifted", "f8"),  # the sizes of all that was subtracted from a row's bounds or a column's cost
        ("ratio", "f8"),  # of a removed line to its partner
        ("mark", "f8"),  # zero between rules; after a verdict, the line's weight in the ray
        ("allowance", "f4"),  # the violation of a row that is within the tolerance
        ("low_infinite", "u4"),  # the number of infinite terms in the least activity
        ("high_infinite", "u4"),  # and in the greatest
        ("visits", "u4"),  # how often the line has come off a queue
        ("removed_before", "u4"),  # the line that was removed just before this one
        ("partner", "u4"),  # the line that took a removed line's place
        ("tightened", "?"),  # a column whose rows have not yet seen its new bounds
        ("closes", "?"),  # an absorbed row that fixed its column at the column's opposite bound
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
        ("stage", "i8"),  # of the schedule
        ("lines_before_round", "i8"),  # zero until the first round of the rules that read the whole model
        ("last_removed", "u4"),
    ],
    align=True,
)

# Substitutions may create this many entries for each original one. Room that is not used is never touched.
_FILL_ROOM = 2
# The steps of list search that are allowed for each entry of A. This keeps the time linear whatever the shape
# of the model. Only long rows that cross long columns come near it.
EFFORT = 200
# In bytes. Each line starts on a cache line.
_CACHE_LINE = 64


class Workspace(NamedTuple):
    """The columns, then the rows, from FIRST_LINE on; their nodes; and one record of counts."""

    lines: Any
    nodes: Any
    tally: Any

    @classmethod
    def sized(cls, rows: int, columns: int, entries: int) -> "Workspace":
        """Room for `load` to fill."""
        nodes = min(1 + 2 * (1 + _FILL_ROOM) * entries, 2**32 - 1)
        lines = FIRST_LINE + columns + rows
        block = np.zeros((lines + 2) * LINE.itemsize, np.uint8)
        start = -addressof(c_char.from_buffer(block.data)) % _CACHE_LINE
        tally = np.ndarray(1, TALLY, block, start + lines * LINE.itemsize)
        return cls(np.ndarray(lines, LINE, block, start), np.empty(nodes, NODE), tally)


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
    column.lower, column.upper, column.leaving = value, value, True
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
    return line.fate == ALIVE and (cheap or line.leaving)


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
    """Take out a line whose fate is set, and queue the lines that cross it."""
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
    """The bound on a point (scale 1), or on a ray (scale 0), for which a finite bound becomes zero."""
    return bound * scale if abs(bound) < math.inf else bound
