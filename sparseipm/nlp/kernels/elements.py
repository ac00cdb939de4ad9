"""Secant estimates of the Hessians of single constraints, each a small dense block."""

from typing import NamedTuple

from sparseipm.arrays import Floats, Indices
from sparseipm.kernels.runtime.jit import at, hot, kernel
from sparseipm.kernels.runtime.simd import short_loop


class Elements(NamedTuple):
    """Element e is the Jacobian's entries entry[start[e]:start[e + 1]], of row[e], in rising columns."""

    row: Indices
    start: Indices
    entry: Indices
    column: Indices
    slot: Indices
    """Where each entry of `blocks` lies in the sum of the Hessians."""
    blocks: Floats
    """The lower triangle of each Hessian in turn, by rows."""


@hot
@kernel
def update_elements(elements: Elements, change: Floats, s: Floats, least_cosine: float, miss: Floats) -> None:
    """Make each block H meet its secant equation, H·s = the change of its entries.

    With r the miss of that equation, the update is the symmetric rank-one formula, r·rᵀ/rᵀs. Where the
    cosine of r and s is below `least_cosine`, it is Powell's symmetric Broyden formula, which stays bounded.
    """
    _, start, entry, column, _, blocks = elements
    first = 0
    for e in range(len(start) - 1):
        columns, p = column[start[e] : start[e + 1]], first
        for a in range(len(columns)):
            miss[a] = change[entry[at(start[e] + a)]]
            for b in range(a + 1):
                short_loop()
                miss[a] -= blocks[at(p)] * s[columns[b]]
                miss[b] -= blocks[at(p)] * s[columns[a]] if b < a else 0.0
                p += 1
        ss = rs = rr = 0.0
        for a in range(len(columns)):
            short_loop()
            ss, rs, rr = ss + s[columns[a]] ** 2, rs + miss[a] * s[columns[a]], rr + miss[a] ** 2
        if ss * rr > 0.0:
            rank_one = rs * rs > least_cosine**2 * ss * rr
            of_rr, of_rs, of_ss = (1.0 / rs, 0.0, 0.0) if rank_one else (0.0, 1.0 / ss, -rs / ss / ss)
            for a in range(len(columns)):
                by_r = of_rr * miss[a] + of_rs * s[columns[a]]
                by_s = of_rs * miss[a] + of_ss * s[columns[a]]
                for b in range(a + 1):
                    short_loop()
                    blocks[at(first)] += by_r * miss[b] + by_s * s[columns[b]]
                    first += 1
        first = p


@hot
@kernel
def sum_elements(elements: Elements, y: Floats, out: Floats) -> None:
    """Subtract each block, times its row's multiplier."""
    p = 0
    for e in range(len(elements.row)):
        size, weight = elements.start[e + 1] - elements.start[e], y[elements.row[e]]
        for _ in range(size * (size + 1) // 2):
            short_loop()
            out[elements.slot[at(p)]] -= weight * elements.blocks[at(p)]
            p += 1
