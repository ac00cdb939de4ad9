"""The order in which the rules run. A small model is loaded, reduced and written out in one call."""

from sparseipm.arrays import Floats, Indices, Model
from sparseipm.kernels.runtime.jit import hot, kernel, subroutine
from sparseipm.presolve.columns import fix_dominated, reduce_columns
from sparseipm.presolve.implied import free_implied_rows
from sparseipm.presolve.parallel import merge_parallel
from sparseipm.presolve.rows import reduce_rows
from sparseipm.presolve.substitution import substitute_columns
from sparseipm.presolve.transfer import extract, load
from sparseipm.presolve.workspace import COLUMN, ROW, Workspace

# The stages, in order. Those from _LOCAL to _PARALLEL form a round, and may repeat.
_LOAD, _LOCAL, _IMPLIED, _DOMINATED, _PARALLEL, _EXTRACT, DONE = range(7)
# The rules that read the whole model run again only if the last round removed this share of its lines.
_PROGRESS = 0.03


@hot
@kernel
def advance(
    work: Workspace, model: Model, tol: float, passes: int, numbers: Floats, indices: Indices
) -> tuple[int, int, int, int, int, float]:
    """Make at most this many passes, each of which takes time about linear in the model.

    `numbers` and `indices` have the sizes of `transfer.output_sizes`. They are the rules' work space, and at
    the end they hold the reduced model. Returns the next stage, the verdict, the numbers of rows, columns and
    entries that are left, and the constant that was added to the objective.
    """
    tally = work.tally[0]
    while passes and tally.stage != DONE:
        passes -= 1
        stage = _EXTRACT if tally.verdict else tally.stage
        tally.stage = stage + 1
        if stage == _LOAD:
            load(work, model, tol)
        elif stage == _LOCAL and _follow_changes(work):
            tally.stage = _LOCAL
        elif stage == _LOCAL:
            before, tally.lines_before_round = tally.lines_before_round, tally.rows + tally.columns
            left = tally.lines_before_round
            if not left or (before and before - left <= _PROGRESS * before):
                tally.stage = _EXTRACT
        elif stage == _IMPLIED:
            free_implied_rows(work, numbers, indices)
        elif stage == _DOMINATED:
            fix_dominated(work, numbers)
        elif stage == _PARALLEL:
            merge_parallel(work, indices)
            tally.stage = _LOCAL
        else:
            extract(work, model, numbers, indices)
    return tally.stage, tally.verdict, tally.rows, tally.columns, tally.entries, tally.offset


@subroutine
def _follow_changes(work: Workspace) -> bool:
    """Apply the simplest local rule that has lines queued. Returns whether there was one."""
    rows, columns = work.lines[ROW], work.lines[COLUMN]
    if rows.next_waiting or (rows.next_candidate and not columns.next_waiting):
        reduce_rows(work)
    elif columns.next_waiting:
        reduce_columns(work)
    elif columns.next_candidate:
        substitute_columns(work)
    else:
        return False
    return True
