"""Rules that settle a column by its bounds, its cost and the signs of its entries."""

import math

from sparseipm.arrays import Floats
from sparseipm.kernels.runtime.jit import subroutine
from sparseipm.presolve.workspace import (
    ALIVE,
    CANCELLED,
    COLUMN,
    FIRST_LINE,
    FIXED,
    IMPROVING_RAY,
    RELEASED,
    ROW,
    Line,
    Workspace,
    clip,
    is_due,
    nominate,
    pin,
    recede,
    remove,
    shift,
    times,
    wake,
)

# A weakly dominated column is not fixed at a bound this large: the rounding error in its rows' activities
# would exceed the tolerance.
_FAR = 1e7


@subroutine
def reduce_columns(work: Workspace) -> None:
    """Examine every queued column. A row *locks* a column in the directions in which it could be violated."""
    lines, nodes, tally = work.lines, work.nodes, work.tally[0]
    queue = lines[COLUMN]
    while queue.next_waiting and not tally.verdict:
        column = lines[queue.next_waiting]
        queue.next_waiting, column.waiting = column.next_waiting, False
        if not is_due(column):
            continue
        value = column.lower
        if column.lower < column.upper:
            falls = rises = not column.curved
            p = column.head
            while p and (falls or rises or column.tightened):
                row = lines[nodes[p].crossing]
                below, above = times(nodes[p].value, row.lower, row.upper)
                falls, rises = falls and below == -math.inf, rises and above == math.inf
                if column.tightened:
                    wake(work, row)
                p = nodes[p].next
            column.tightened = False
            falls, rises = falls and column.cost >= 0.0, rises and column.cost <= 0.0
            value = column.lower if falls else column.upper
            if falls and rises:
                value = _resting_place(column.lower, column.upper)
            elif not (falls or rises) or (column.cost == 0.0 and _FAR < abs(value) < math.inf):
                is_free = column.lower == -math.inf and column.upper == math.inf
                if column.promising or column.count == 1 or is_free:
                    nominate(work, column)
                continue
        if abs(value) < math.inf:
            column.lower = column.upper = value
            _fix(work, column)
        elif column.cost == 0.0:
            _release(work, column, math.copysign(1.0, value))
        else:
            column.mark, tally.verdict = math.copysign(1.0, value), IMPROVING_RAY


@subroutine
def _resting_place(lower: float, upper: float) -> float:
    """Where a column goes if any value will do: its bound nearest zero, or zero itself if that is far."""
    bound = lower if abs(lower) <= abs(upper) else upper
    return bound if abs(bound) <= _FAR else clip(0.0, lower, upper)


@subroutine
def _fix(work: Workspace, column: Line) -> None:
    """Remove a column whose bounds are equal."""
    p = column.head
    while p:
        node = work.nodes[p]
        shift(work.lines[node.crossing], node.value * column.lower)
        p = node.next
    work.tally[0].offset += column.cost * column.lower
    column.fate = FIXED
    remove(work, column)


@subroutine
def undo_fix(
    work: Workspace, column: Line, value: float, cost: float, primal: Floats, dual: Floats, terms: Floats
) -> None:
    """Bring a column in at a value: add it to its rows' activities, and find its reduced cost.

    On entry, the column's entry of `dual` holds its entry of Qx.
    """
    cost += dual[column.index]
    p = column.head
    while p:
        node = work.nodes[p]
        primal[node.crossing] += node.value * value
        cost -= node.value * dual[node.crossing]
        terms[column.index] += abs(node.value * dual[node.crossing])
        p = node.next
    primal[column.index], dual[column.index] = value, cost


@subroutine
def _release(work: Workspace, column: Line, direction: float) -> None:
    """At no cost, the column can go far enough in this direction to satisfy all its rows: free them."""
    column.fate, column.ratio = RELEASED, direction
    remove(work, column)
    p = column.head
    while p:
        node = work.nodes[p]
        row = work.lines[node.crossing]
        # The node's twin has left the row, so it can keep the bound that the row had.
        work.nodes[node.twin].value = row.lower if direction * node.value > 0.0 else row.upper
        row.lower, row.upper, row.leaving = -math.inf, math.inf, True
        p = node.next


@subroutine
def released_value(work: Workspace, column: Line, scale: float, primal: Floats) -> float:
    """Move a released column just as far as its rows need."""
    direction = column.ratio
    distance = direction * scale * _resting_place(column.lower, column.upper)
    p = column.head
    while p:
        node = work.nodes[p]
        bound = recede(work.nodes[node.twin].value, scale)
        distance = max(distance, direction * (bound - primal[node.crossing]) / node.value)
        p = node.next
    return direction * distance


@subroutine
def fix_dominated(work: Workspace, room: Floats) -> None:
    """Bound y by row senses and singleton columns, and fix each column whose reduced cost keeps one sign."""
    lines, nodes = work.lines, work.nodes
    least, most = room, room[len(lines) :]
    for k in range(len(lines) - 1, FIRST_LINE - 1, -1):
        line = lines[k]
        if line.kind == ROW:
            least[k] = 0.0 if line.upper == math.inf else -math.inf
            most[k] = 0.0 if line.lower == -math.inf else math.inf
        elif line.fate == ALIVE and line.count == 1 and not line.curved:
            node = nodes[line.head]
            below, above = times(
                1.0 / node.value,
                line.cost if line.lower == -math.inf else -math.inf,
                line.cost if line.upper == math.inf else math.inf,
            )
            least[node.crossing] = max(least[node.crossing], below)
            most[node.crossing] = min(most[node.crossing], above)
    for k in range(FIRST_LINE, len(lines)):
        column = lines[k]
        if column.kind == ROW:
            break
        if column.fate != ALIVE or column.curved:
            continue
        # A singleton column must be strictly dominated, since it may itself be the source of the bound on y.
        margin = CANCELLED * abs(column.cost) if column.count == 1 else 0.0
        low, high = column.cost - margin, column.cost + margin
        p = column.head
        while p and (low > -math.inf or high < math.inf):
            i = nodes[p].crossing
            below, above = times(nodes[p].value, least[i], most[i])
            low, high = (low - above, high - below) if below <= above else (-math.inf, math.inf)
            p = nodes[p].next
        # A weakly dominated column may be fixed but need not be, so a large bound is avoided.
        far = math.inf if low > 0.0 or high < 0.0 else _FAR if column.count > 1 else 0.0
        if low >= 0.0 and abs(column.lower) < far:
            pin(work, column, column.lower)
        elif high <= 0.0 and abs(column.upper) < far:
            pin(work, column, column.upper)
