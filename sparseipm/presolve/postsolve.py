"""Undoing the reductions, last to first."""

from sparseipm.arrays import Csc, Floats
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
def postsolve(work: Workspace, Q: Csc, x: Floats, y: Floats, scale: float, vectors: Floats) -> None:
    """Fill three vectors, which have one entry per line and start at zero, from the reduced x and y.

    `primal` gets x and the rows' activities, and `dual` the reduced costs and y. `terms` sums the sizes of
    the terms of each reduced cost. With scale 0 the costs and finite bounds vanish, and the same steps
    restore an improving ray x and a Farkas ray y.
    """
    lines, primal, dual, terms = work.lines, vectors[0], vectors[1], vectors[2]
    for j in range(len(Q.indptr) - 1 if len(Q.data) and scale else 0):
        column = lines[FIRST_LINE + j]
        value = x[column.partner] if column.fate == ALIVE else column.lower
        for p in range(Q.indptr[j], Q.indptr[j + 1]):
            dual[FIRST_LINE + Q.indices[p]] += Q.data[p] * value
    for k in range(len(lines) - 1, FIRST_LINE - 1, -1):
        line = lines[k]
        if line.fate == ALIVE and line.kind == ROW:
            dual[k] = y[line.partner]
        elif line.fate == ALIVE:
            undo_fix(work, line, x[line.partner], scale * line.cost, primal, dual, terms)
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
