"""Inequalities that cannot bind, given the bounds that other rows put on their columns.

The implied bounds serve this test alone. Keeping them would add barrier terms.
"""

import math

from sparseipm.arrays import Floats, Indices
from sparseipm.kernels.runtime.jit import at, signed, subroutine
from sparseipm.presolve.rows import term_range
from sparseipm.presolve.workspace import ALIVE, FIRST_LINE, ROW, Line, Workspace, wake


@subroutine
def free_implied_rows(work: Workspace, bounds: Floats, sources: Indices) -> None:
    """Free such rows, and queue them to be removed. `bounds` and `sources` are work space.

    Column j has its −lower at bounds[2j] and its upper at bounds[2j + 1], and `sources` has the rows that
    gave those bounds, or zero.
    """
    lines, nodes = work.lines, work.nodes
    last = len(lines) - 1
    while lines[last].kind == ROW and last >= FIRST_LINE and not _is_inequality(lines[last]):
        last -= 1
    if lines[last].kind != ROW or last < FIRST_LINE:
        return
    for k in range(FIRST_LINE, len(lines)):
        row = lines[k]
        if row.kind != ROW:
            bounds[2 * k], bounds[2 * k + 1], sources[2 * k], sources[2 * k + 1] = -row.lower, row.upper, 0, 0
        elif row.fate == ALIVE and row.measured and (row.low_infinite <= 1 or row.high_infinite <= 1):
            p = row.head
            while p:
                j, a, p = nodes[p].crossing, nodes[p].value, nodes[p].next
                lowest, highest = term_range(row, lines[j], a)
                # The bounds hold even where this row is met only to its tolerance.
                for side, reach in ((signed(a > 0.0), highest), (signed(a < 0.0), -lowest)):
                    bound, slot = (reach + row.allowance) / abs(a), at(2 * j + side)
                    if bound < bounds[slot]:
                        bounds[slot], sources[slot] = bound, k
    for k in range(FIRST_LINE, last + 1):
        row = lines[k]
        if row.kind != ROW or not _is_inequality(row):
            continue
        sense, room = (1.0, row.upper) if row.upper < math.inf else (-1.0, -row.lower)
        p = row.head
        while p and room > -math.inf:
            j, a, p = nodes[p].crossing, sense * nodes[p].value, nodes[p].next
            side = signed(a > 0.0)
            bound, source = bounds[at(2 * j + side)], sources[at(2 * j + side)]
            # A bound that this row implied, or a row that is being dropped, would make the proof circular.
            if source == k or lines[source].leaving:
                bound = lines[j].upper if side else -lines[j].lower
            room -= abs(a) * bound
        if room >= 0.0:
            row.lower, row.upper, row.leaving = -math.inf, math.inf, True
            wake(work, row)


@subroutine
def _is_inequality(row: Line) -> bool:
    """Whether the row is alive, and has at most one bound."""
    return row.fate == ALIVE and (row.lower == -math.inf or row.upper == math.inf)
