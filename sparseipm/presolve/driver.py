"""The order in which the rules run, and the result that leads back to the original model."""

from collections.abc import Callable

import numpy as np

from sparseipm.arrays import Csc, Floats, Model
from sparseipm.kernels.sparse import column_counts
from sparseipm.presolve.columns import fix_dominated, reduce_columns
from sparseipm.presolve.implied import free_implied_rows
from sparseipm.presolve.parallel import merge_parallel
from sparseipm.presolve.postsolve import postsolve
from sparseipm.presolve.quadratic import QuadraticTerm
from sparseipm.presolve.rows import reduce_rows
from sparseipm.presolve.substitution import substitute_columns
from sparseipm.presolve.workspace import (
    ALIVE,
    COLUMN,
    FIRST_LINE,
    IMPROVING_RAY,
    INFEASIBLE,
    ROW,
    Workspace,
    extract,
    load,
    revisit,
)

# The rules that read the whole model run again only if the last round removed this share of its lines.
_PROGRESS = 0.03


class Presolved:
    """A reduced model, and the way back from it. Restoring changes nothing, so it can be done repeatedly."""

    model: Model
    farkas: Floats | None = None
    """A proof of infeasibility over the original rows, if presolve came across one."""
    ray: Floats | None = None
    """An improving ray over the original columns, likewise. It says nothing about feasibility."""

    def __init__(self, work: Workspace, original: Model) -> None:
        self._work = work
        self._first_row = FIRST_LINE + len(original.c)
        offset, m, n, entries, _, _, verdict, _ = work.tally.item()
        arrays = np.empty(n), Csc.empty(n, entries), np.empty(m), np.empty(m), np.empty(n), np.empty(n)
        extract(work, *arrays)
        self.model = Model(*arrays, original.offset + offset)
        self._quadratic = None
        if original.is_quadratic:
            columns = work.lines[FIRST_LINE : self._first_row]
            self._quadratic = QuadraticTerm(original, columns["fate"] == ALIVE, columns["lower"])
            self.model = self._quadratic.added_to(self.model)
        if verdict:
            lines = work.lines[FIRST_LINE:]
            marks = lines["mark"][lines["fate"] == ALIVE]
            if verdict == INFEASIBLE:
                self.farkas = self.restore_farkas(marks[n:])
            elif verdict == IMPROVING_RAY:
                self.ray = self.restore_ray(marks[:n])

    def restore(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The original model's x and row multipliers, from the reduced model's."""
        return self._undo(x, y, 1.0)

    def restore_farkas(self, y: Floats) -> Floats:
        """The original model's Farkas ray, from the reduced model's."""
        return self._undo(np.zeros(len(self.model.c)), y, 0.0)[1]

    def restore_ray(self, d: Floats) -> Floats:
        """The original model's improving ray, from the reduced model's."""
        return self._undo(d, np.zeros(len(self.model.row_lower)), 0.0)[0]

    def _undo(self, x: Floats, y: Floats, scale: float) -> tuple[Floats, Floats]:
        if len(x) != len(self.model.c) or len(y) != len(self.model.row_lower):
            raise ValueError("the vector does not have the size of the reduced model")
        primal, dual, terms = np.zeros((3, len(self._work.lines)))
        if self._quadratic and scale:
            dual[FIRST_LINE : self._first_row] = self._quadratic.slope(x)
        postsolve(self._work, x, y, scale, primal, dual, terms)
        return primal[FIRST_LINE : self._first_row], dual[self._first_row :]


def presolve(model: Model, tol: float, check_time: Callable[[], None] = lambda: None) -> Presolved:
    """Reduce a model with no crossed bounds. A row counts as violated only beyond tol·(1 + |bound|).

    `check_time` is called before each rule, and may raise. A rule takes time about linear in the model.
    """
    work = Workspace.sized(len(model.row_lower), len(model.c), len(model.A.data))
    load(work, *model[:6], float(tol))
    if model.is_quadratic:
        work.lines["curved"][FIRST_LINE : FIRST_LINE + len(model.c)] = column_counts(model.Q) > 0
    tally, size = work.tally[0], len(work.lines)
    _follow_changes(work, check_time)
    while not tally["verdict"] and (before := int(tally["rows"] + tally["columns"])):
        buckets = np.zeros(2 << before.bit_length(), np.uint32)
        free_implied_rows(work, np.empty((size, 2)), np.zeros((size, 2), np.uint32))
        check_time()
        fix_dominated(work, np.empty(size), np.empty(size))
        check_time()
        merge_parallel(work, buckets, np.empty(size, np.uint32))
        revisit(work)
        _follow_changes(work, check_time)
        if before - tally["rows"] - tally["columns"] <= _PROGRESS * before:
            break
    return Presolved(work, model)


def _follow_changes(work: Workspace, check_time: Callable[[], None]) -> None:
    """Apply the local rules, the simplest first, until no line is queued."""
    waiting, candidates = work.lines["next_waiting"], work.lines["next_candidate"]
    verdict = work.tally["verdict"]
    while not verdict[0]:
        check_time()
        if waiting[ROW]:
            reduce_rows(work)
        elif waiting[COLUMN]:
            reduce_columns(work)
        elif candidates[ROW]:
            reduce_rows(work)
        elif candidates[COLUMN]:
            substitute_columns(work)
        else:
            return
