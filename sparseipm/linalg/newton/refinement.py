"""Iterative refinement: solving a Newton system more accurately than its factor does.

The factor is of a slightly different matrix: shifted, rounded, and with its vanished pivots replaced. Each
difference spoils few directions, so a Krylov method with the factor as its preconditioner corrects them in
few steps. This is the generalised conjugate residual method, whose residual never grows.
"""

import math

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.linalg.newton.hessian import NO_COUPLINGS
from sparseipm.linalg.newton.refinement_kernels import Defect, Equations, conjugate_step, find_defect
from sparseipm.linalg.newton.system import LinearSystem

MAX_STEPS = 8
# After this many steps in a row that each leave more than that share of the error, it is not worth going on.
PATIENCE, SLOW = 2, 0.7


class Refinement:
    """Corrects solutions of a system without a shift, on arrays that it keeps."""

    def __init__(self, system: LinearSystem, row_weights: Floats) -> None:
        """A row's error is measured times its weight."""
        self._system = system
        columns, rows, kept = len(system.weights), system.rows, len(system.kept)
        self._least_weight = row_weights.min() if rows else 1.0
        scale = np.concatenate((row_weights, np.zeros(kept)))
        couplings = system.hessian.curvature.couplings if system.hessian and kept else NO_COUPLINGS
        self._equations = Equations(system.operator.by_rows, system.A, couplings, system.kept, scale)
        self._defect = Defect(np.empty(rows + kept), np.zeros(columns), np.empty(rows))
        # Rows that are never used cost no memory.
        self._basis = np.empty((MAX_STEPS, columns + 2 * rows + kept))
        self._error = 0.0

    def row_error(self, g: Floats, dx: Floats) -> float:
        """The weighted norm of g − A·dx."""
        self._error = find_defect(self._equations, self._system.weights, g[:0], g, dx, g, self._defect)
        return self._error

    def refine(self, f: Floats, g: Floats, dx: Floats, dy: Floats, allowed: float) -> float:
        """Improve dx and dy until the error is within `allowed`, or stops falling. Returns the error."""
        self._weigh_columns()
        self._error = find_defect(self._equations, self._system.weights, f, g, dx, dy, self._defect)
        return self._correct(dx, dy, allowed)

    def refine_rows(self, dx: Floats, dy: Floats, allowed: float) -> float:
        """Write the correction for what `row_error` has just found. Returns the error that it leaves."""
        self._weigh_columns()
        dx.fill(0.0)
        dy.fill(0.0)
        return self._correct(dx, dy, allowed)

    def _weigh_columns(self) -> None:
        """A kept column's error counts as the change of dx that would remove it, up to a weight of 1."""
        system = self._system
        if len(system.kept):
            scale = np.minimum(system.weights[system.kept], 1.0) * self._least_weight
            self._equations.scale[system.rows :] = scale

    def _correct(self, dx: Floats, dy: Floats, allowed: float) -> float:
        system, defect, columns = self._system, self._defect, len(dx)
        error, slow, count = self._error, 0, 0
        while error > allowed and slow < PATIENCE and count < MAX_STEPS:
            step = self._basis[count]
            system.solve(defect.f, defect.g, step[:columns], step[columns : columns + len(dy)])
            left = conjugate_step(self._equations, system.weights, self._basis, count, dx, dy, defect)
            if math.isnan(left):
                break
            error, slow, count = left, slow + 1 if left > SLOW * error else 0, count + 1
        return error
