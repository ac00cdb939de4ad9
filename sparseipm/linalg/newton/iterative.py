"""The Newton system without a factor, for the first steps where factoring is dear.

Far from the optimum the weights are of like size, and conjugate gradients need few steps. They need more at
each iteration, so they only put the factorisation off; but on a very regular problem they get to the end.
"""

import math
from collections.abc import Callable

import numpy as np

from sparseipm.arrays import Csc, Floats
from sparseipm.kernels.sliced import product
from sparseipm.linalg.newton.conjugate_gradients import Krylov, gradient_step, normal_diagonal
from sparseipm.linalg.newton.system import LinearSystem
from sparseipm.options import Options

NAME = "iterative"
# A solve ends once its residual is this share of the iteration's largest right-hand side, both scaled.
# Iterative refinement removes what that leaves in the final direction.
ACCURACY = 1e-2


class IterativeSystem(LinearSystem):
    """For a problem without a Hessian. It is `exhausted` once the solves for one W pass the budget."""

    def __init__(
        self,
        A: Csc,
        rows: int,
        options: Options,
        steps: int,
        report: Callable[[int], None],
        successor: Callable[[], LinearSystem],
    ) -> None:
        """`steps` is the budget. `report` is told the steps taken for each W, when the next one comes."""
        self.A, self.rows, self.weights = A, rows, np.ones(len(A.indptr) - 1)
        self.kept, self.factor_to_solve, self.successor = np.empty(0, np.uint32), 0.0, successor
        self._options, self._budget, self._report = options, steps, report
        self._krylov = Krylov(*map(np.empty, (rows, rows, rows, rows, len(self.weights))))
        self._steps, self._size = 0, 0.0

    def factorize(self, weights: Floats, shift: float | Floats = 0.0) -> bool:
        self._report(self._steps)
        self.weights, self._steps, self._size = weights, 0, 0.0
        diagonal = self._krylov.diagonal
        diagonal.fill(0.0)
        normal_diagonal(self.A, weights, diagonal)
        diagonal[diagonal == 0.0] = 1.0  # an empty row
        return bool(np.isfinite(diagonal).all())

    def solve(self, f: Floats, g: Floats, dx: Floats, dy: Floats) -> None:
        (diagonal, residual, direction, _, columns), weights = self._krylov, self.weights
        by_rows, by_columns = self.operator.by_rows, self.operator.by_columns
        product(by_rows, np.multiply(weights, f, columns), residual)
        residual += g
        size = float((f * columns).sum() + (g * g / diagonal).sum())
        # Refinement's solves have no f, and are for residuals far below the iteration's.
        if f.any():
            size = self._size = max(size, self._size)
        error = float((residual * np.divide(residual, diagonal, direction)).sum())
        dy.fill(0.0)
        while not error <= ACCURACY**2 * size and not self.exhausted:
            self._options.check_time()
            error = gradient_step(by_rows, by_columns, weights, self._krylov, error, dy)
            self._steps += 1
            self.exhausted = self._steps > self._budget or not math.isfinite(error)
        product(by_columns, dy, dx)
        dx -= f
        dx *= weights


def step_cost(A: Csc, rows: int) -> float:
    """Of one step of conjugate gradients, roughly in nanoseconds."""
    return 1.5 * len(A.data) + 4.0 * rows + 2.0 * len(A.indptr) + 2e3
