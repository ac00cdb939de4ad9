"""Rules that remove a row: empty, redundant, forcing, and singleton.

Each `undo` works on two vectors with one entry per line: `primal` holds x and the rows' activities, and
`dual` the reduced costs and y, all for the model as it stood just after the reduction.
"""

import math

from sparseipm.arrays import Floats
from sparseipm.kernels.runtime.jit import subroutine
from sparseipm.presolve.workspace import (
    ABSORBED,
    ALIVE,
    CANCELLED,
    COLUMN,
    DROPPED,
    FORCING,
    INFEASIBLE,
    ROUNDING,
    ROW,
    Line,
    Workspace,
    clip,
    is_due,
    nominate,
    pin,
    remove,
    times,
    wake,
)

# A violation below this share of the terms' sizes may be rounding error, as in the final check.
_UNPROVEN = 1e-13
# A cascade of rows that fix columns can need multipliers that grow exponentially along it, to 1e38 in a
# published unit commitment model. Rounding would then give the reduced costs arbitrary signs. So each
# multiplier overshoots by this share of the terms of the reduced costs that it corrects.
_MARGIN = 3e-14
# Smaller terms get no margin, so that ordinary multipliers keep their last digits.
_LEAST_TERMS_FOR_MARGIN = 1e7


@subroutine
def reduce_rows(work: Workspace) -> None:
    """Turn the queued singleton rows into bounds. If no column is then queued, test the other rows."""
    lines, nodes, tally = work.lines, work.nodes, work.tally[0]
    queue = lines[ROW]
    while queue.next_waiting and not tally.verdict:
        row = lines[queue.next_waiting]
        queue.next_waiting, row.waiting = row.next_waiting, False
        if row.fate == ALIVE and row.count == 1:
            absorb(work, row, lines[nodes[row.head].crossing], nodes[row.head].value)
        else:
            nominate(work, row)
    if lines[COLUMN].next_waiting:
        return
    while queue.next_candidate and not tally.verdict:
        row = lines[queue.next_candidate]
        queue.next_candidate, row.candidate = row.next_candidate, False
        if not is_due(row):
            continue
        low_size, high_size, widest = measure(work, row)
        low = -math.inf if row.low_infinite else row.low
        high = math.inf if row.high_infinite else row.high
        too_high = low - row.upper > row.allowance + _UNPROVEN * low_size
        if too_high or row.lower - high > row.allowance + _UNPROVEN * high_size:
            row.mark, tally.verdict = -1.0 if too_high else 1.0, INFEASIBLE
        elif row.count == 0 or (low >= row.lower and high <= row.upper):
            row.fate = DROPPED
            remove(work, row)
        elif low >= row.upper:
            _force(work, row, -1.0, low_size)
        elif high <= row.lower:
            _force(work, row, 1.0, high_size)
        else:
            # A redundant bound of the row is dropped: it would add a barrier term, and lock its columns.
            opened = low >= row.lower > -math.inf or high <= row.upper < math.inf
            if low >= row.lower:
                row.lower = -math.inf
            if high <= row.upper:
                row.upper = math.inf
            # The row can imply a column's bound only if one term spans all the room that the row leaves.
            widest += CANCELLED * (low_size + high_size)
            caps = row.upper < math.inf and (row.low_infinite == 1 or row.upper - low <= widest)
            floors = row.lower > -math.inf and (row.high_infinite == 1 or high - row.lower <= widest)
            p = row.head
            while p and (opened or caps or floors or row.count == 2):
                column, a, p = lines[nodes[p].crossing], nodes[p].value, nodes[p].next
                if opened:
                    wake(work, column)
                lower, upper = implied_bounds(row, column, a)
                if lower or upper or row.count == 2:
                    column.promising = True
                    nominate(work, column)


@subroutine
def measure(work: Workspace, row: Line) -> tuple[float, float, float]:
    """Sum the least and greatest activity afresh, so that no error builds up.

    Both are moved inwards by their rounding error, so that a tie is seen as one. Returns the sizes of the
    terms of each, and the widest finite range of one term.
    """
    low = high = widest = 0.0
    low_size = high_size = row.shifted
    low_infinite = high_infinite = 0
    p = row.head
    while p:
        node = work.nodes[p]
        column = work.lines[node.crossing]
        least, most = times(node.value, column.lower, column.upper)
        widest = most - least if widest < most - least < math.inf else widest
        low_infinite += least == -math.inf
        high_infinite += most == math.inf
        least = 0.0 if least == -math.inf else least
        most = 0.0 if most == math.inf else most
        low, low_size = low + least, low_size + abs(least)
        high, high_size = high + most, high_size + abs(most)
        p = node.next
    row.low = low + min(ROUNDING * low_size, 0.5 * row.allowance)
    row.high = high - min(ROUNDING * high_size, 0.5 * row.allowance)
    row.low_infinite, row.high_infinite, row.measured = low_infinite, high_infinite, True
    return low_size, high_size, widest


@subroutine
def implied_bounds(row: Line, column: Line, a: float) -> tuple[bool, bool]:
    """Whether a measured row and its other columns imply this column's finite lower and upper bound."""
    least, most = times(a, column.lower, column.upper)
    lowest, highest = term_range(row, column, a)
    capped, floored = highest <= most < math.inf, lowest >= least > -math.inf
    return (floored, capped) if a > 0.0 else (capped, floored)


@subroutine
def term_range(row: Line, column: Line, a: float) -> tuple[float, float]:
    """The values of a·x that a measured row allows, given its other columns' bounds."""
    least, most = times(a, column.lower, column.upper)
    lowest = -_reach(row.high - row.lower, row.high_infinite, -most, row.allowance)
    return lowest, _reach(row.upper - row.low, row.low_infinite, least, row.allowance)


@subroutine
def _reach(room: float, infinite: int, own: float, allowance: float) -> float:
    """The largest value of one term. `room` is the row's bound less its least activity, of which `own` is
    this term's part. `infinite` counts the infinite terms in that activity.
    """
    if own == -math.inf:
        return room if infinite == 1 else math.inf
    # Subtracting a huge term from the activity leaves the rounding error that adding it caused.
    error = 4.0 * ROUNDING * abs(own)
    return math.inf if infinite else room + own + (error if error > allowance else 0.0)


@subroutine
def undo_row(work: Workspace, row: Line, primal: Floats) -> None:
    """Bring back any removed row's activity. Its multiplier is zero unless its rule says otherwise."""
    activity = 0.0
    p = row.head
    while p:
        node = work.nodes[p]
        activity += node.value * primal[node.crossing]
        p = node.next
    primal[row.index] = activity


@subroutine
def _force(work: Workspace, row: Line, side: float, size: float) -> None:
    """The row holds only at its greatest (side 1) or least (side −1) activity, which fixes its columns."""
    lines, nodes = work.lines, work.nodes
    p = row.head
    while p:
        column = lines[nodes[p].crossing]
        # If a term's whole range is within the activity's rounding error, the row may not force its column.
        if 0.0 < abs(nodes[p].value) * (column.upper - column.lower) <= _UNPROVEN * size:
            return
        p = nodes[p].next
    p = row.head
    while p:
        column = lines[nodes[p].crossing]
        pin(work, column, column.upper if side * nodes[p].value > 0.0 else column.lower)
        p = nodes[p].next
    row.fate, row.ratio = FORCING, side
    remove(work, row)


@subroutine
def undo_force(work: Workspace, row: Line, dual: Floats, terms: Floats) -> None:
    """Give the row the least multiplier that leaves each reduced cost with the sign of its column's bound."""
    nodes, side = work.nodes, row.ratio
    least = 0.0
    p = row.head
    while p:
        j, a = nodes[p].crossing, nodes[p].value
        least = max(least, side * dual[j] / a + _margin(terms[j]) / abs(a))
        p = nodes[p].next
    dual[row.index] = side * least
    p = row.head
    while p:
        dual[nodes[p].crossing] -= nodes[p].value * side * least
        terms[nodes[p].crossing] += abs(nodes[p].value) * least
        p = nodes[p].next


@subroutine
def _margin(terms: float) -> float:
    return _MARGIN * terms if terms > _LEAST_TERMS_FOR_MARGIN else 0.0


@subroutine
def absorb(work: Workspace, row: Line, kept: Line, ratio: float) -> None:
    """The row is `ratio` times a column's value or another row's activity: move its bounds there."""
    lower, upper = row.lower / ratio, row.upper / ratio
    if ratio < 0.0:
        lower, upper = upper, lower
    if lower == math.inf or upper == -math.inf:  # the division overflowed
        return
    size = row.shifted + (abs(ratio) * kept.shifted if kept.kind == ROW else 0.0)
    if abs(ratio) * max(lower - kept.upper, kept.lower - upper) > row.allowance + _UNPROVEN * size:
        row.mark = 1.0 if (lower > kept.upper) == (ratio > 0.0) else -1.0
        kept.mark = -ratio * row.mark
        work.tally[0].verdict = INFEASIBLE
        return
    # For postsolve: a multiplier in [low, high] belongs to a bound that this row supplied, and so to the row.
    row.high = math.inf if lower > kept.lower else 0.0
    row.low = -math.inf if upper < kept.upper else 0.0
    row.fate, row.partner, row.ratio = ABSORBED, kept.index, ratio
    lower, upper = clip(lower, kept.lower, kept.upper), clip(upper, kept.lower, kept.upper)
    # Bounds that differ by rounding alone would leave the interior-point method no interior.
    if upper - lower < min(CANCELLED * (abs(lower) + size / abs(ratio)), row.allowance / abs(ratio)):
        lower = upper = lower if row.low else upper
    kept.lower, kept.upper = lower, upper
    row.closes = kept.kind == COLUMN and lower == upper and (row.low == 0.0) != (row.high == 0.0)
    if row.low or row.high:
        kept.tightened = True
        if kept.kind != COLUMN:
            kept.shifted = size / abs(ratio)
            wake(work, kept)
    remove(work, row)


@subroutine
def undo_absorb(row: Line, dual: Floats, terms: Floats) -> None:
    """Give the row the part of its partner's multiplier that belongs to a bound which the row supplied.

    The multiplier's sign tells which bound that is. The position of an interior point would not.
    """
    margin = _margin(terms[row.partner]) if row.closes else 0.0
    taken = clip(dual[row.partner] + (margin if row.high else -margin), row.low, row.high)
    dual[row.partner] -= taken
    terms[row.partner] += abs(taken)
    dual[row.index] = taken / row.ratio
