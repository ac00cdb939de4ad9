"""Solving a Newton system more accurately than its factor does.

The factor is of a slightly different matrix: shifted, rounded, and with its vanished pivots replaced. Each
difference spoils few directions, so a Krylov method with the factor as its preconditioner mends them in few
steps. This is the generalised conjugate residual method, whose residual never grows.
"""

import math

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.kernels.sparse import multiply, multiply_transposed
from sparseipm.kernels.vectors import dot
from sparseipm.linalg.newton import NewtonSystem

MAX_STEPS = 8
# After this many steps in a row that each leave more than that share of the error, it is not worth going on.
PATIENCE, SLOW = 2, 0.7


class Refinement:
    """Corrects solutions of a system without a Hessian or a shift, on arrays that it keeps."""

    def __init__(self, system: NewtonSystem, row_weights: Floats) -> None:
        """A row's error is measured times its weight."""
        self._system, self._row_weights = system, row_weights
        columns, rows = len(system.weights), system.rows
        self._kept = system.kept.astype(np.intp)
        self._residual = np.empty(rows + len(self._kept))
        self._f, self._column_work = np.zeros(columns), np.empty(columns)

    def row_error(self, g: Floats, dx: Floats) -> float:
        """The weighted norm of g − A·dx."""
        residual = self._residual[: len(g)]
        multiply(self._system.A, dx, residual)
        residual -= g
        residual *= self._row_weights
        return math.sqrt(dot(residual, residual))

    def refine(self, f: Floats, g: Floats, dx: Floats, dy: Floats, allowed: float) -> float:
        """Improve dx and dy until the error is within `allowed`, or stops falling. Returns the error."""
        rows, kept, residual = len(g), self._kept, self._residual
        # The eliminated columns meet their equations by construction. A kept column's error counts as the
        # change of dx that would mend it, up to what a weight of 1 would give.
        weights = self._row_weights
        if len(kept):
            scale = np.minimum(self._system.weights[kept], 1.0) * (weights.min() if rows else 1.0)
            weights = np.concatenate((weights, scale))
        self._apply(dx, dy, residual)
        np.subtract(np.concatenate((g, f[kept])), residual, out=residual)
        residual *= weights
        error, slow = math.sqrt(dot(residual, residual)), 0
        basis: list[tuple[Floats, Floats]] = []
        while error > allowed and slow < PATIENCE and len(basis) < MAX_STEPS:
            unweighted = residual / weights
            self._f[kept] = unweighted[rows:]
            step, image = np.empty(len(dx) + rows), np.empty(len(residual))
            self._system.solve(self._f, unweighted[:rows], step[: len(dx)], step[len(dx) :])
            self._apply(step[: len(dx)], step[len(dx) :], image)
            image *= weights
            before = math.sqrt(dot(image, image))
            for earlier_step, earlier_image in basis:
                overlap = dot(image, earlier_image)
                image -= overlap * earlier_image
                step -= overlap * earlier_step
            norm = math.sqrt(dot(image, image))
            if not 1e-8 * before < norm < math.inf:
                break
            image /= norm
            step /= norm
            length = dot(image, residual)
            previous, error = error, math.sqrt(max(error * error - length * length, 0.0))
            slow = slow + 1 if error > SLOW * previous else 0
            basis.append((step, image))
            if error > 0.99 * previous:  # what is left is rounding, and the step that chases it can be huge
                break
            residual -= length * image
            dx += length * step[: len(dx)]
            dy += length * step[len(dx) :]
            error = math.sqrt(dot(residual, residual))
        return error

    def _apply(self, dx: Floats, dy: Floats, out: Floats) -> None:
        """The system's left side, in the rows and then the kept columns."""
        system, kept = self._system, self._kept
        multiply(system.A, dx, out[: len(dy)])
        if len(kept):
            multiply_transposed(system.A, dy, self._column_work)
            out[len(dy) :] = self._column_work[kept] - dx[kept] / system.weights[kept]
