"""Inequalities that cannot bind, given the bounds that other rows put on their columns.

The implied bounds serve this test alone. Keeping them would add barrier terms.
"""

import math

from sparseipm.arrays import Floats, Indices
from sparseipm.kernels.runtime.jit import hot, kernel, signed
from sparseipm.presolve.rows import term_range
from sparseipm.presolve.workspace import ALIVE, FIRST_LINE, ROW, Workspace, wake


@hot
@kernel
def free_implied_rows(work: Workspace, bounds: Floats, sources: Indices) -> None:
    """`bounds` takes each column's −lower and upper; `sources`, which is zero, the rows behind them."""
    lines, nodes = work.lines, work.nodes
    for k in range(FIRST_LINE, len(lines)):
        row = lines[k]
        if row.kind != ROW:
            bounds[k, 0], bounds[k, 1] = -row.lower, row.upper
        elif row.fate == ALIVE and row.measured and (row.low_infinite <= 1 or row.high_infinite <= 1):
            p = row.head
            while p:
                j, a, p = nodes[p].crossing, nodes[p].value, nodes[p].next
                lowest, highest = term_range(row, lines[j], a)
                # The bounds hold even where this row is met only to its tolerance.
                for side, reach in ((signed(a < 0.0), highest), (signed(a > 0.0), -lowest)):
                    bound = (reach + row.allowance) / abs(a)
                    if bound < bounds[j, 1 - side]:
                        bounds[j, 1 - side], sources[j, 1 - side] = bound, k
    for k in range(FIRST_LINE, len(lines)):
        row = lines[k]
        if row.kind != ROW or row.fate != ALIVE or (row.lower > -math.inf and row.upper < math.inf):
            continue
        sense, room = (1.0, row.upper) if row.upper < math.inf else (-1.0, -row.lower)
        p = row.head
        while p and room > -math.inf:
            j, a, p = nodes[p].crossing, sense * nodes[p].value, nodes[p].next
            side = signed(a > 0.0)
            bound = bounds[j, side]
            # A bound that this row implied, or a row that is being dropped, would make the proof circular.
            if sources[j, side] == k or lines[sources[j, side]].spent:
                bound = lines[j].upper if side else -lines[j].lower
            room -= abs(a) * bound
        if room >= 0.0:
            row.lower, row.upper, row.spent = -math.inf, math.inf, True
            wake(work, row)
