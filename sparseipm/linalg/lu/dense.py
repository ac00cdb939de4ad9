"""The end of a basis's LU, once the active submatrix has filled in: blocked elimination on a dense copy.

Columns are taken in the candidates' order, with partial pivoting. A column without an acceptable pivot is
dropped, as in the sparse elimination. Each call factors one panel and appends it to the sparse L and U.
"""

from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Floats, Indices
from sparseipm.kernels.runtime.blas import add_matrix_product
from sparseipm.kernels.runtime.jit import at, hot, inlined, kernel, signed
from sparseipm.kernels.runtime.simd import short_loop
from sparseipm.linalg.lu.markowitz import ACTIVE, DROPPED, RANK, Active
from sparseipm.linalg.lu.solves import Triangle

# The pivots of one panel. A wider panel speeds up the matrix product, and slows down its own elimination.
PANEL = 32
# A matrix product does about this many multiplications in the time of one unit of counted work.
PRODUCTS_PER_WORK = 16


class Dense(NamedTuple):
    values: Floats
    """The active submatrix, by columns."""
    rows: Indices
    """The line of each row. Row interchanges permute it."""
    columns: Indices
    """The line of each column."""
    swaps: Indices
    """The row that each pivot of the current panel came from."""
    upper: Floats
    """The current panel's rows of U, negated."""


def gathered(active: Active, candidates: int) -> Dense:
    """A dense copy of the active submatrix."""
    m, lines = len(active.multiplier), active.lines
    is_active = (lines["slot"][: m + candidates] == ACTIVE) & (lines["length"][: m + candidates] > 0)
    rows, columns = np.flatnonzero(is_active[:m]), m + np.flatnonzero(is_active[m:])
    dense = Dense(
        np.zeros(len(rows) * len(columns)),
        rows.astype(np.uint32),
        columns.astype(np.uint32),
        np.empty(PANEL, np.uint32),
        np.empty(PANEL * len(columns)),
    )
    _gather(active, dense)
    return dense


@hot
@kernel
def _gather(active: Active, dense: Dense) -> None:
    lines, (index, value), _, position, _ = active
    for i in range(len(dense.rows)):
        short_loop()
        position[dense.rows[i]] = i
    for j in range(len(dense.columns)):
        column = lines[dense.columns[j]]
        for p in range(at(column.begin), at(column.begin + column.length)):
            short_loop()
            dense.values[at(j * len(dense.rows) + position[index[p]])] = value[p]


@hot
@kernel
def eliminate_panel(
    dense: Dense, active: Active, L: Triangle, U: Triangle, top: int, left: int
) -> tuple[int, int, int]:
    """Factor one panel of the submatrix from row `top` and column `left` on.

    Returns the top and the left of the submatrix that remains, and the work.
    """
    values, rows, columns, swaps, upper = dense
    height, pivots, j, rank = len(rows), signed(0), left, active.counts[RANK]
    # Accepted columns move up to fill the places of dropped ones, so the panel starts at `left`.
    while pivots < PANEL and top + pivots < height and j < len(columns):
        column, row = values[j * height : (j + 1) * height], top + pivots
        _apply_panel(dense, column, top, left, pivots, height)
        largest = row
        for i in range(row, height):
            short_loop()
            largest = i if abs(column[at(i)]) > abs(column[at(largest)]) else largest
        line, pivot = active.lines[columns[at(j)]], column[at(largest)]
        line.slot = DROPPED
        if abs(pivot) > line.least:
            start, end = (left + pivots) * height, signed(L.cross[at(rank + pivots)])
            for i in range(at(top), at(height)):
                short_loop()
                values[at(start) + i] = column[i] / pivot if i >= row else column[i]
            for k in range(left * height, start + 1, height):
                short_loop()
                _swap(values, k + row, k + largest)
            _swap(rows, row, largest)
            swaps[at(pivots)], columns[at(left + pivots)] = largest, columns[at(j)]
            for i in range(at(row + 1), at(height)):
                short_loop()
                L.entries.indices[at(end)], L.entries.values[at(end)] = rows[i], values[at(start) + i]
                end += values[at(start) + i] != 0.0
            line.slot = active.lines[rows[at(row)]].slot = rank + pivots
            U.inverse[at(rank + pivots)], L.cross[at(rank + pivots + 1)] = 1.0 / pivot, end
            pivots += 1
        j += 1

    below, width = height - top - pivots, len(columns) - j
    for k in range(width):
        column = values[(j + k) * height : (j + k + 1) * height]
        _apply_panel(dense, column, top, left, pivots, top + pivots)
        for t in range(pivots):
            short_loop()
            upper[at(t * width + k)] = -column[at(top + t)]
    for t in range(pivots):
        end = signed(U.cross[at(rank + t)])
        for k in range(left + t + 1, left + pivots):
            end = _append(U, end, columns[at(k)], values[at(k * height + top + t)])
        for k in range(width):
            end = _append(U, end, columns[at(j + k)], -upper[at(t * width + k)])
        U.cross[at(rank + t + 1)] = end
    if below and width and pivots:
        multipliers = (values, left * height + top + pivots, height)
        rest = (values, j * height + top + pivots, height)
        add_matrix_product((below, width, pivots), multipliers, (upper, 0, width), 1.0, rest)
    active.counts[RANK] += pivots
    products = pivots * (below * width + 4 * (below * (j - left) + pivots * width))
    return top + pivots, j, products // PRODUCTS_PER_WORK + 4 * pivots * (below + width)


@inlined
def _apply_panel(dense: Dense, column: Floats, top: int, left: int, pivots: int, bottom: int) -> None:
    """Apply the panel's interchanges to a later column, and its eliminations to the rows before `bottom`."""
    for t in range(pivots):
        short_loop()
        _swap(column, top + t, signed(dense.swaps[t]))
    for t in range(pivots):
        start, entry = at((left + t) * len(column)), column[at(top + t)]
        if entry:
            for i in range(at(top + t + 1), at(bottom)):
                column[i] -= entry * dense.values[start + i]


@inlined
def _append(T: Triangle, end: int, line: int, value: float) -> int:
    short_loop()
    T.entries.indices[at(end)], T.entries.values[at(end)] = line, value
    return end + (value != 0.0)


@inlined
def _swap(vector: Floats | Indices, a: int, b: int) -> None:
    vector[at(a)], vector[at(b)] = vector[at(b)], vector[at(a)]
