"""`presolve`, and the result that leads back to the original model."""

from collections.abc import Callable

import numpy as np

from sparseipm.arrays import Floats, Model
from sparseipm.presolve.postsolve import postsolve
from sparseipm.presolve.schedule import DONE, advance
from sparseipm.presolve.transfer import output_sizes, reduced_model
from sparseipm.presolve.workspace import ALIVE, FIRST_LINE, IMPROVING_RAY, INFEASIBLE, Workspace

# One call reads at most about this many entries and lines, which takes some 20 ms, or else makes one pass.
READS_PER_CALL = 1_000_000


class Presolved:
    """A reduced model, and the way back from it. Restoring changes nothing, so it can be done repeatedly."""

    farkas: Floats | None = None
    """A proof of infeasibility over the original rows, if presolve came across one."""
    ray: Floats | None = None
    """An improving ray over the original columns, likewise. It says nothing about feasibility."""

    def __init__(self, work: Workspace, original: Model, reduced: Model, verdict: int) -> None:
        self.model, self._work, self._Q = reduced, work, original.Q
        self._first_row = FIRST_LINE + len(original.c)
        if verdict:
            lines = work.lines[FIRST_LINE:]
            marks = lines["mark"][lines["fate"] == ALIVE]
            if verdict == INFEASIBLE:
                self.farkas = self.restore_farkas(marks[len(reduced.c) :])
            elif verdict == IMPROVING_RAY:
                self.ray = self.restore_ray(marks[: len(reduced.c)])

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
        vectors = np.zeros((3, len(self._work.lines)))
        postsolve(self._work, self._Q, x, y, scale, vectors)
        return vectors[0, FIRST_LINE : self._first_row], vectors[1, self._first_row :]


def presolve(model: Model, tol: float, check_time: Callable[[], None] = lambda: None) -> Presolved:
    """Reduce a model with no crossed bounds. A row counts as violated only beyond tol·(1 + |bound|).

    `check_time` is called before each stretch of work, and may raise.
    """
    work = Workspace.sized(len(model.row_lower), len(model.c), len(model.A.data))
    number_count, index_count = output_sizes(model)
    numbers, indices = np.empty(number_count), np.empty(index_count, np.uint32)
    passes, stage = READS_PER_CALL // (len(work.lines) + len(model.A.data)) or 1, None
    while stage != DONE:
        check_time()
        stage, verdict, rows, columns, entries, offset = advance(
            work, model, float(tol), passes, numbers, indices
        )
    return Presolved(
        work, model, reduced_model(model, numbers, indices, rows, columns, entries, offset), verdict
    )
