"""Substituting a column out of the model by one of its rows.

The pivot row, a·x + rest = b, gives x = (b − rest)/a in the other rows and in the objective. What is left
of the pivot row carries x's bounds, as bounds on `rest`. That one step is several classical rules:

- a slack: the column has no other row;
- a doubleton equation: `rest` is one column, which takes the bounds;
- a free column, or one whose rows imply its bounds: `rest` is free, and the row goes too.

An inequality can be the pivot row if it is the only row that stops the column from moving in the direction
that its cost favours. It then holds with equality at an optimum.
"""

import math

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.kernels.runtime.jit import subroutine
from sparseipm.presolve.rows import absorb, implied_bounds, measure
from sparseipm.presolve.workspace import (
    ALIVE,
    CANCELLED,
    COLUMN,
    DROPPED,
    ROUNDING,
    SHORT,
    SUBSTITUTED,
    Line,
    Workspace,
    clip,
    recede,
    remove,
    shift,
    times,
    unlink,
    wake,
)

# A pivot, or an entry that implies a bound, is at least this share of the largest in its column. It limits
# how much postsolve can magnify a residual.
_PIVOT = 1e-3
# A row or column with more entries is not scanned to test one substitution: a few dense lines would use up
# the limit on searching.
_READABLE = 256
# An entry that cancels to less than this share of itself, yet not to zero, has too few digits to be trusted.
_BLURRED = 1e-4
# No column may grow beyond this length, since a column adds the square of its length to A·D·Aᵀ.
_LONGEST = 24
# A substitution that changes more than this many times the entries that it removes is rejected at once.
# Counting its fill would take long, and the fill is almost always too high.
_OVERLAP = 3


@subroutine
def substitute_columns(work: Workspace) -> None:
    """Examine every nominated column."""
    lines, nodes = work.lines, work.nodes
    queue = lines[COLUMN]
    while queue.next_candidate and not work.tally[0].verdict:
        column = lines[queue.next_candidate]
        queue.next_candidate, column.candidate = column.next_candidate, False
        if column.fate != ALIVE or column.lower == column.upper or column.count == 0 or column.curved:
            continue
        if column.count > SHORT:
            work.tally[0].effort -= column.count
            if work.tally[0].effort < 0:
                continue
        pivot, largest, direction = _choose_pivot(work, column)
        if not pivot:
            continue
        row, a = lines[nodes[pivot].crossing], nodes[pivot].value
        lower, upper = _needed_bounds(work, column, largest)
        free = lower == -math.inf and upper == math.inf
        low, high = row.lower, row.upper
        if column.count > 1 or column.cost != 0.0:
            if direction:
                if abs(lower if direction < 0.0 else upper) < math.inf:
                    continue
                low = high = high if direction * a > 0.0 else low
            if not (free or row.count == 2 or (direction and column.count == 1)):
                continue
            if not (free and column.count == 1) and not _is_worthwhile(work, column, row, a):
                continue
            _eliminate(work, column, row, a, low)
        least, most = times(a, lower, upper)
        row.lower, row.upper = low - most, high - least
        row.shifted += min(abs(least), abs(most)) if not free else 0.0
        column.fate, column.partner, column.ratio = SUBSTITUTED, row.index, a
        column.low, column.high = low, high
        remove(work, column)
        # A row that is now free goes at once. Queued, such rows would pile up in the remaining column, and
        # slow every search in it.
        if free:
            row.fate = DROPPED
            remove(work, row)
        elif row.count == 1:
            absorb(work, row, lines[nodes[row.head].crossing], nodes[row.head].value)


@subroutine
def _choose_pivot(work: Workspace, column: Line) -> tuple[np.uint32, float, float]:
    """The node of the shortest equation, or of the only lock; the largest entry; and the lock's direction."""
    lines, nodes = work.lines, work.nodes
    none = np.uint32(0)
    largest, falling_locks, rising_locks, falling, rising = 0.0, 0, 0, none, none
    p = column.head
    while p:
        row = lines[nodes[p].crossing]
        below, above = times(nodes[p].value, row.lower, row.upper)
        if below > -math.inf:
            falling_locks, falling = falling_locks + 1, p
        if above < math.inf:
            rising_locks, rising = rising_locks + 1, p
        largest = max(largest, abs(nodes[p].value))
        p = nodes[p].next
    pivot, shortest = none, math.inf
    p = column.head
    while p:
        row = lines[nodes[p].crossing]
        if row.lower == row.upper and row.count < shortest and abs(nodes[p].value) >= _PIVOT * largest:
            pivot, shortest = p, row.count
        p = nodes[p].next
    if pivot:
        return pivot, largest, 0.0
    if falling_locks == 1 and column.cost >= 0.0 and abs(nodes[falling].value) >= _PIVOT * largest:
        return falling, largest, -1.0
    if rising_locks == 1 and column.cost <= 0.0 and abs(nodes[rising].value) >= _PIVOT * largest:
        return rising, largest, 1.0
    return none, 0.0, 0.0


@subroutine
def _needed_bounds(work: Workspace, column: Line, largest: float) -> tuple[float, float]:
    """The column's bounds, less those that a row and the other columns' bounds imply."""
    lower, upper = column.lower, column.upper
    p = column.head
    while p and (lower > -math.inf or upper < math.inf):
        node = work.nodes[p]
        row, a, p = work.lines[node.crossing], node.value, node.next
        if not row.measured and row.count <= _READABLE:
            measure(work, row)
        if row.measured and abs(a) >= _PIVOT * largest:
            floored, capped = implied_bounds(row, column, a)
            lower, upper = -math.inf if floored else lower, math.inf if capped else upper
    return lower, upper


@subroutine
def _find(work: Workspace, row: Line, column: Line) -> np.uint32:
    """One of the two nodes where the lines cross, or zero."""
    line, wanted = (row, column.index) if row.count < column.count else (column, row.index)
    work.tally[0].effort -= line.count
    p = line.head
    while p and work.nodes[p].crossing != wanted:
        p = work.nodes[p].next
    return p


@subroutine
def _is_worthwhile(work: Workspace, column: Line, row: Line, a: float) -> bool:
    """Whether the substitution is stable, adds no more entries than it removes, and makes no column long."""
    lines, nodes, tally = work.lines, work.nodes, work.tally[0]
    if tally.effort < 0 or tally.nodes + 2 * np.int64(row.count) * np.int64(column.count) > len(nodes):
        return False
    room = np.int64(row.count) + np.int64(column.count) - 1
    if (np.int64(row.count) - 1) * (np.int64(column.count) - 1) > _OVERLAP * room:
        return False
    q = row.head
    while q:
        other, value, q = lines[nodes[q].crossing], nodes[q].value, nodes[q].next
        if other.index == column.index:
            continue
        tally.effort -= 1
        # A doubleton divides the column's bounds by the other entry, so that entry must not be tiny either.
        if row.count == 2 and _PIVOT * abs(a) > abs(value):
            return False
        growth = -1
        p = column.head
        while p:
            target, change, p = lines[nodes[p].crossing], nodes[p].value / a * value, nodes[p].next
            if target.index != row.index:
                if target.count > _READABLE and other.count > _READABLE:
                    return False
                found = _find(work, target, other)
                if not found:
                    growth += 1
                elif abs(nodes[found].value - change) <= CANCELLED * abs(change):
                    growth -= 1
                elif abs(nodes[found].value - change) < _BLURRED * abs(change):
                    return False
        room -= growth + 1
        if room < 0 or (growth > 0 and row.count > 2 and other.count + growth > _LONGEST):
            return False
    return True


@subroutine
def _eliminate(work: Workspace, column: Line, row: Line, a: float, b: float) -> None:
    """Subtract multiples of the pivot row from the objective and from the column's other rows."""
    lines, nodes, tally = work.lines, work.nodes, work.tally[0]
    tally.offset += column.cost / a * b
    p = column.head
    while p:
        if nodes[p].crossing != row.index:
            target = lines[nodes[p].crossing]
            target.shifted += abs(nodes[p].value / a) * row.shifted
            shift(target, nodes[p].value / a * b)
        p = nodes[p].next
    q = row.head
    while q:
        other, value, q = lines[nodes[q].crossing], nodes[q].value, nodes[q].next
        if other.index == column.index:
            continue
        wake(work, other)
        moved = column.cost / a * value
        other.cost -= moved
        other.shifted += abs(value / a) * max(abs(column.cost), column.shifted)
        # A cost that is only rounding error becomes zero. Along a chain of substitutions `shifted` grows
        # exponentially, so the cost must also be small beside this one change.
        if abs(other.cost) <= min(ROUNDING * other.shifted, _BLURRED * abs(moved)):
            other.cost = 0.0
        p = column.head
        while p:
            target, change, p = lines[nodes[p].crossing], nodes[p].value / a * value, nodes[p].next
            if target.index != row.index:
                _subtract(work, target, other, change)


@subroutine
def _subtract(work: Workspace, row: Line, column: Line, change: float) -> None:
    """Change one entry, which may create it or cancel it."""
    nodes, tally = work.nodes, work.tally[0]
    row.key = column.key = 0
    found = _find(work, row, column)
    if not found:
        found, twin = np.uint32(tally.nodes), np.uint32(tally.nodes + 1)
        tally.nodes, tally.entries = tally.nodes + 2, tally.entries + 1
        for line, crossing, p, q in ((row, column, found, twin), (column, row, twin, found)):
            node = nodes[p]
            node.value, node.crossing, node.twin, node.next, node.previous = (
                0.0,
                crossing.index,
                q,
                line.head,
                0,
            )
            nodes[line.head].previous = p
            line.head, line.count = p, line.count + 1
    node = nodes[found]
    other = nodes[node.twin]
    node.value = other.value = node.value - change
    if abs(node.value) <= CANCELLED * abs(change):
        unlink(work, work.lines[other.crossing], node)
        unlink(work, work.lines[node.crossing], other)
        tally.entries -= 1


@subroutine
def undo_substitution(work: Workspace, column: Line, scale: float, primal: Floats, dual: Floats) -> None:
    """Solve the pivot row for the column, and the column for the pivot row's multiplier."""
    i, a = column.partner, column.ratio
    rest = primal[i]
    first, second = (recede(column.low, scale) - rest) / a, (recede(column.high, scale) - rest) / a
    value = clip(0.0, min(first, second), max(first, second))
    value = clip(value, recede(column.lower, scale), recede(column.upper, scale))
    activity, cost = rest + a * value, scale * column.cost
    p = column.head
    while p:
        node = work.nodes[p]
        if node.crossing != i:
            primal[node.crossing] += node.value / a * activity
            cost -= node.value * dual[node.crossing]
        p = node.next
    primal[column.index], primal[i] = value, activity
    dual[column.index] = -a * dual[i]
    dual[i] += cost / a
