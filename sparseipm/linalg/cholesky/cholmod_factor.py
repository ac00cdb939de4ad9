"""CHOLMOD's factor, made ready in its place for our triangular solves."""

import math

from sparseipm.arrays import Floats
from sparseipm.kernels.runtime.jit import at, hot, kernel
from sparseipm.linalg.cholesky.ldl import Supernodes, Updates, panel_of
from sparseipm.linalg.cholesky.triangular import Panels


@hot
@kernel
def split_diagonal(panels: Panels, signs: Floats, square_roots: bool) -> bool:
    """Move the diagonal to the pivots. It holds D; or, in an LLᵀ, square roots that the columns still carry.

    Returns whether every pivot is finite and has its sign.
    """
    supernodes, (L, pivots) = panels.supernodes, panels.factor
    accepted = True
    for s in range(len(supernodes.first) - 1):
        column, width, _, height, start, _ = panel_of(supernodes, s)
        for j in range(width):
            base = start + j * height
            pivot, L[at(base + j)] = L[at(base + j)], 0.0
            if square_roots:
                inverse = 1.0 / pivot
                for i in range(j + 1, height):
                    L[at(base + i)] *= inverse
                pivot *= pivot
            pivots[at(column + j)] = pivot
            accepted &= (pivot * signs[at(column + j)] >= 0.0) & (0.0 < abs(pivot) < math.inf)
    return accepted


@hot
@kernel
def measure_updates(supernodes: Supernodes, updates: Updates) -> tuple[int, float]:
    """The entries of the largest update between supernodes, and of them all."""
    row_start, table = supernodes.row_start, updates.table
    largest, total = 1, 0.0
    for u in range(updates.start[len(row_start) - 1]):
        source = table[at(u), 0]
        size = (row_start[at(source + 1)] - row_start[source] - table[at(u), 1]) * table[at(u), 2]
        largest, total = size if size > largest else largest, total + size
    return largest, total
