"""Ranging: how far one cost, or one bound, can move before the basis is no longer optimal."""

import math

from sparseipm.arrays import Csc, Floats, Indices
from sparseipm.kernels.runtime.jit import at, hot, kernel, signed
from sparseipm.linalg.lu.solves import SOLVE, Factors
from sparseipm.lp.vertex.kernels.tableau import (
    FALLS,
    RISES,
    Variables,
    Vectors,
    combine,
    inverse_row,
    tableau_column,
)

# A smaller entry of the tableau is taken for rounding, and limits nothing.
NEGLIGIBLE = 1e-11


@hot
@kernel
def cost_ranges(
    by_rows: Csc, lu: Factors, v: Variables, vectors: Vectors, basic: Indices, down: Floats, up: Floats
) -> None:
    """For each basic variable, a dual ratio test each way: a rise of Δ takes Δ·α_j from each d_j."""
    rho, row, _, _, dense = vectors
    for k in range(len(basic)):
        count = inverse_row(lu, signed(basic[k]), rho, SOLVE)
        count, _ = combine(by_rows, rho, count, dense, v.freedom, signed(0), row)
        falls = rises = math.inf
        for e in range(at(count)):
            j, alpha = row.indices[e], row.values[e]
            if abs(alpha) > NEGLIGIBLE:
                # How far d_j may fall, and rise. A sign that is wrong within the tolerance counts as zero.
                lower = max(v.d[j], 0.0) / abs(alpha) if v.freedom[j] & RISES else math.inf
                higher = max(-v.d[j], 0.0) / abs(alpha) if v.freedom[j] & FALLS else math.inf
                rises, falls = (
                    min(rises, lower if alpha > 0.0 else higher),
                    min(falls, higher if alpha > 0.0 else lower),
                )
        down[basic[k]], up[basic[k]] = falls, rises


@hot
@kernel
def value_ranges(
    M: Csc, lu: Factors, v: Variables, vectors: Vectors, nonbasic: Indices, down: Floats, up: Floats
) -> None:
    """For each nonbasic variable, a primal ratio test each way: a rise of Δ takes Δ·α_j from x_j."""
    column = vectors.column
    for k in range(len(nonbasic)):
        falls = rises = math.inf
        for e in range(at(tableau_column(M, lu, signed(nonbasic[k]), column))):
            j, alpha = column.indices[e], column.values[e]
            if abs(alpha) > NEGLIGIBLE:
                lower = max(v.x[j] - v.lower[j], 0.0) / abs(alpha)
                higher = max(v.upper[j] - v.x[j], 0.0) / abs(alpha)
                rises, falls = (
                    min(rises, lower if alpha > 0.0 else higher),
                    min(falls, higher if alpha > 0.0 else lower),
                )
        down[nonbasic[k]], up[nonbasic[k]] = falls, rises
