"""Rows that are multiples of each other, and columns likewise, found by hashing."""

import math

import numpy as np

from sparseipm.arrays import Floats, Indices
from sparseipm.kernels.runtime.instructions import highest_bit
from sparseipm.kernels.runtime.jit import at, subroutine
from sparseipm.presolve.rows import absorb
from sparseipm.presolve.workspace import (
    ALIVE,
    CANCELLED,
    FIRST_LINE,
    IMPROVING_RAY,
    MERGED,
    ROUNDING,
    ROW,
    Line,
    Workspace,
    clip,
    pin,
    recede,
    remove,
    times,
    wake,
)

# A line is compared with this many earlier ones of its bucket at most, which keeps the pass linear.
_COMPARISONS = 8
# 2⁶⁴ over the golden ratio: multiplying by it spreads consecutive integers evenly.
_SPREAD = np.uint64(0x9E3779B97F4A7C15)


@subroutine
def merge_parallel(work: Workspace, room: Indices) -> None:
    """One pass over all lines. `room` is work space, with six entries for each line."""
    lines, tally = work.lines, work.tally[0]
    # For line k, chain[2k] is the line before it in its bucket, and chain[2k + 1] is its key.
    chain = room
    buckets = room[2 * len(lines) :][: 2 << highest_bit(2 * (tally.rows + tally.columns))]
    for k in range(len(buckets)):
        buckets[k] = 0
    for k in range(FIRST_LINE, len(lines)):
        line = lines[k]
        if line.fate != ALIVE or line.count == 0 or line.curved:
            continue
        if not line.key:
            line.key = _key(work, line)
        key = line.key
        bucket = np.uint32(key & (len(buckets) - 1))
        q = buckets[bucket]
        for _ in range(_COMPARISONS):
            if not q or line.fate != ALIVE:
                break
            other = lines[q]
            if (
                chain[at(2 * q + 1)] == key
                and other.key == key
                and other.fate == ALIVE
                and other.count == line.count
            ):
                ratio = _ratio(work, line, other)
                # The larger line stays, so the removed line's residual is at most that of the kept one.
                gone, kept, ratio = (line, other, ratio) if abs(ratio) <= 1.0 else (other, line, 1.0 / ratio)
                if ratio and line.kind == ROW:
                    absorb(work, gone, kept, ratio)
                elif ratio:
                    _compare_columns(work, gone, kept, ratio)
                if tally.verdict:
                    return
            q = chain[at(2 * q)]
        if line.fate == ALIVE:
            chain[2 * k], chain[2 * k + 1], buckets[bucket] = buckets[bucket], key, k


@subroutine
def _key(work: Workspace, line: Line) -> np.uint32:
    """A hash that depends neither on the line's scale nor on the order of its entries."""
    total, largest, first, sign = 0.0, 0.0, np.uint32(0), 0.0
    p = line.head
    while p:
        node = work.nodes[p]
        bits = np.uint64(node.crossing) * _SPREAD
        bits = (bits ^ (bits >> np.uint64(32))) * _SPREAD
        total += np.int64(bits >> np.uint64(34)) * node.value
        largest = max(largest, abs(node.value))
        if node.crossing > first:
            first, sign = node.crossing, node.value
        p = node.next
    # The offset keeps whole numbers, which are common, away from the edge between two keys.
    return np.uint32(np.int64(total / math.copysign(largest, sign) + 0.318))


@subroutine
def _ratio(work: Workspace, line: Line, other: Line) -> float:
    """The r for which line = r·other up to rounding, or zero. The two have equally many entries."""
    lines, nodes = work.lines, work.nodes
    p = other.head
    while p:
        lines[nodes[p].crossing].mark = nodes[p].value
        p = nodes[p].next
    p = line.head
    ratio = nodes[p].value / lines[nodes[p].crossing].mark
    while p and abs(nodes[p].value - ratio * lines[nodes[p].crossing].mark) <= ROUNDING * abs(nodes[p].value):
        p = nodes[p].next
    ratio = 0.0 if p else ratio
    p = other.head
    while p:
        lines[nodes[p].crossing].mark = 0.0
        p = nodes[p].next
    return ratio


@subroutine
def _compare_columns(work: Workspace, column: Line, kept: Line, ratio: float) -> None:
    """Merge column = ratio·kept into kept if their costs agree. If not, one may displace the other."""
    if column.lower == column.upper or kept.lower == kept.upper:
        return
    excess = column.cost - ratio * kept.cost
    if abs(excess) <= CANCELLED * abs(column.cost):
        least, most = times(ratio, column.lower, column.upper)
        column.fate, column.partner, column.ratio = MERGED, kept.index, ratio
        column.low, column.high = kept.lower, kept.upper
        kept.lower, kept.upper = kept.lower + least, kept.upper + most
        remove(work, column)
        wake(work, kept)
        return
    # Moving both columns by these steps leaves every row as it is, and lowers the objective.
    step = -math.copysign(1.0, excess)
    kept_step = -ratio * step
    stop = column.upper if step > 0.0 else column.lower
    kept_stop = kept.upper if kept_step > 0.0 else kept.lower
    if abs(stop) < math.inf and abs(kept_stop) == math.inf:
        pin(work, column, stop)
    elif abs(stop) == math.inf and abs(kept_stop) < math.inf:
        pin(work, kept, kept_stop)
    elif abs(stop) == math.inf and abs(excess) > CANCELLED * (column.shifted + abs(ratio) * kept.shifted):
        column.mark, kept.mark, work.tally[0].verdict = step, kept_step, IMPROVING_RAY


@subroutine
def undo_merge(column: Line, scale: float, primal: Floats, dual: Floats) -> None:
    """Split the sum, leaving the removed column as near zero as the bounds of both allow."""
    k, ratio = column.partner, column.ratio
    lower, upper = recede(column.lower, scale), recede(column.upper, scale)
    value = clip(0.0, lower, upper)
    wanted = primal[k] - ratio * value
    kept_value = clip(wanted, recede(column.low, scale), recede(column.high, scale))
    if kept_value != wanted:
        value = clip((primal[k] - kept_value) / ratio, lower, upper)
    primal[column.index], primal[k] = value, kept_value
    dual[column.index] = ratio * dual[k]
