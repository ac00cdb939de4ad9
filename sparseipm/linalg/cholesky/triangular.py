"""Forward and backward substitution with a supernodal LDLᵀ factor."""

from sparseipm.arrays import Floats, Indices
from sparseipm.kernels.runtime.calls import separate
from sparseipm.kernels.runtime.jit import at, inlined, kernel, signed
from sparseipm.kernels.runtime.runs import LONG_RUN, are_consecutive
from sparseipm.kernels.runtime.simd import (
    LANES,
    add_product,
    gather,
    lane_sum,
    load,
    short_loop,
    store,
    zeros,
)
from sparseipm.linalg.cholesky.factorization import Factorization
from sparseipm.linalg.cholesky.supernodes import Panel, panel_of


@separate
@kernel
def solve_panels(factorization: Factorization) -> None:
    """x = (L·D·Lᵀ)⁻¹ x. A panel of one column is solved entry by entry, and a wider one by vectors.

    A vector that is read past the end of a packed column holds finite numbers from the next column, which are
    ignored or multiplied by zero.
    """
    supernodes, packed = factorization.layout.supernodes, factorization.layout.packed
    (L, pivots), dense, x = factorization.factor, factorization.dense, factorization.x
    rows, count = supernodes.rows, len(supernodes.first) - 1
    for s in range(count):
        panel = panel_of(supernodes, s)
        if panel.width > 1:
            _substitute_forward(panel, panel.height if packed else panel.stride, rows, L, dense, x)
        elif panel.height >= LONG_RUN:
            _subtract_long_column(panel, rows, L, x)
        else:
            value = x[at(panel.column)]
            for i in range(1, panel.height):
                short_loop()
                x[rows[at(panel.top + i)]] -= value * L[at(panel.start + i)]
    for j in range(len(x)):
        x[j] /= pivots[j]
    for s in range(count - 1, -1, -1):
        panel = panel_of(supernodes, s)
        if panel.width > 1:
            _substitute_backward(panel, panel.height if packed else panel.stride, rows, L, dense, x)
        else:
            value, first = x[at(panel.column)], signed(1)
            if panel.height >= LONG_RUN:
                total = zeros()
                while first + LANES <= panel.height:
                    p = panel.top + first
                    part = load(x, rows[at(p)], LANES) if are_consecutive(rows, p) else gather(x, rows, p)
                    total, first = (
                        add_product(total, part, load(L, panel.start + first, LANES)),
                        first + LANES,
                    )
                value -= lane_sum(total)
            for i in range(first, panel.height):
                short_loop()
                value -= x[rows[at(panel.top + i)]] * L[at(panel.start + i)]
            x[at(panel.column)] = value


@inlined
def _subtract_long_column(panel: Panel, rows: Indices, L: Floats, x: Floats) -> None:
    """Forward substitution with a panel of one column, by vectors where its rows are consecutive."""
    value = -x[at(panel.column)]
    for first in range(1, panel.height, LANES):
        if first + LANES <= panel.height and are_consecutive(rows, panel.top + first):
            row = signed(rows[at(panel.top + first)])
            store(x, row, LANES, add_product(load(x, row, LANES), load(L, panel.start + first, LANES), value))
        else:
            for i in range(first, min(first + LANES, panel.height)):
                short_loop()
                x[rows[at(panel.top + i)]] += value * L[at(panel.start + i)]


@inlined
def _substitute_forward(
    panel: Panel, stride: int, rows: Indices, L: Floats, dense: Floats, x: Floats
) -> None:
    """Solve with the panel's triangle, and subtract its columns from the rows below."""
    column, width, top, height, start, padded_height = panel
    for i in range(0, padded_height, LANES):
        short_loop()
        store(dense, i, LANES, load(x, column + i, width - i))
    for j in range(0, width, 4):  # four columns at a time; those past the last repeat it, times zero
        a = start + j * stride
        b = a + stride * (j + 1 < width)
        c = b + stride * (j + 2 < width)
        d = c + stride * (j + 3 < width)
        by_a, by_b, by_c, by_d = -dense[at(j)], 0.0, 0.0, 0.0
        if b > a:
            by_b = -dense[at(j + 1)] - by_a * L[at(a + j + 1)]
        if c > b:
            by_c = -dense[at(j + 2)] - by_a * L[at(a + j + 2)] - by_b * L[at(b + j + 2)]
        if d > c:
            by_d = -dense[at(j + 3)] - by_a * L[at(a + j + 3)] - by_b * L[at(b + j + 3)]
            by_d -= by_c * L[at(c + j + 3)]
        for i in range(j & -LANES, padded_height, LANES):
            short_loop()
            part = add_product(load(dense, i, LANES), load(L, a + i, LANES), by_a)
            part = add_product(part, load(L, b + i, LANES), by_b)
            part = add_product(part, load(L, c + i, LANES), by_c)
            store(dense, i, LANES, add_product(part, load(L, d + i, LANES), by_d))
    for i in range(height):
        short_loop()
        row = rows[at(top + i)]
        x[row] = dense[i] + (x[row] if i >= width else 0.0)


@inlined
def _substitute_backward(
    panel: Panel, stride: int, rows: Indices, L: Floats, dense: Floats, x: Floats
) -> None:
    """Solve with the panel's transpose, four columns at a time, given x in the rows below."""
    column, width, top, height, start, padded_height = panel
    for i in range(0, padded_height, LANES):
        short_loop()
        store(dense, i, LANES, zeros())
    for i in range(width, height):
        short_loop()
        dense[at(i)] = x[rows[at(top + i)]]
    for j in range((width - 1) & -4, -1, -4):
        a = start + j * stride
        b = a + stride * (j + 1 < width)
        c = b + stride * (j + 2 < width)
        d = c + stride * (j + 3 < width)
        sum_a = sum_b = sum_c = sum_d = zeros()
        for i in range(padded_height - LANES, (j & -LANES) - 1, -LANES):
            short_loop()
            part = load(dense, i, LANES)
            sum_a = add_product(sum_a, load(L, a + i, LANES), part)
            sum_b = add_product(sum_b, load(L, b + i, LANES), part)
            sum_c = add_product(sum_c, load(L, c + i, LANES), part)
            sum_d = add_product(sum_d, load(L, d + i, LANES), part)
        by_b = by_c = by_d = 0.0
        if d > c:
            by_d = dense[at(j + 3)] = x[at(column + j + 3)] = x[at(column + j + 3)] - lane_sum(sum_d)
        if c > b:
            by_c = x[at(column + j + 2)] - lane_sum(sum_c) - by_d * L[at(c + j + 3)]
            dense[at(j + 2)] = x[at(column + j + 2)] = by_c
        if b > a:
            by_b = x[at(column + j + 1)] - lane_sum(sum_b) - by_d * L[at(b + j + 3)] - by_c * L[at(b + j + 2)]
            dense[at(j + 1)] = x[at(column + j + 1)] = by_b
        by_a = x[at(column + j)] - lane_sum(sum_a) - by_d * L[at(a + j + 3)] - by_c * L[at(a + j + 2)]
        dense[at(j)] = x[at(column + j)] = by_a - by_b * L[at(a + j + 1)]
