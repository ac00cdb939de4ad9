"""Undoing the reductions, last to first."""

from sparseipm.arrays import Floats
from sparseipm.kernels.runtime.jit import hot, kernel
from sparseipm.presolve.columns import released_value, undo_fix
from sparseipm.presolve.parallel import undo_merge
from sparseipm.presolve.rows import undo_absorb, undo_force, undo_row
from sparseipm.presolve.substitution import undo_substitution
from sparseipm.presolve.workspace import (
    ABSORBED,
    ALIVE,
    FIRST_LINE,
    FIXED,
    FORCING,
    MERGED,
    ROW,
    SUBSTITUTED,
    Workspace,
)


@hot
@kernel
def postsolve(
    work: Workspace, x: Floats, y: Floats, scale: float, primal: Floats, dual: Floats, terms: Floats
) -> None:
    """Fill `primal` and `dual`, which have one entry per line, from the reduced x and y.

    They start at zero, but for Qx in the columns of `dual`, and never depend on each other. With scale 0 the
    costs and finite bounds vanish, and the same steps restore an improving ray x and a Farkas ray y. `terms`
    starts at zero too, and sums the sizes of the terms of each reduced cost.
    """
    lines = work.lines
    i, j = len(y), len(x)
    for k in range(len(lines) - 1, FIRST_LINE - 1, -1):
        line = lines[k]
        if line.fate == ALIVE and line.kind == ROW:
            i -= 1
            dual[k] = y[i]
        elif line.fate == ALIVE:
            j -= 1
            undo_fix(work, line, x[j], scale * line.cost, primal, dual, terms)
    removed = work.tally[0].last_removed
    while removed:
        line = lines[removed]
        if line.kind == ROW:
            undo_row(work, line, primal)
            if line.fate == FORCING:
                undo_force(work, line, dual, terms)
            elif line.fate == ABSORBED:
                undo_absorb(line, dual, terms)
        elif line.fate == SUBSTITUTED:
            undo_substitution(work, line, scale, primal, dual)
        elif line.fate == MERGED:
            undo_merge(line, scale, primal, dual)
        else:
            value = scale * line.lower if line.fate == FIXED else released_value(work, line, scale, primal)
            undo_fix(work, line, value, scale * line.cost, primal, dual, terms)
        removed = line.removed_before
