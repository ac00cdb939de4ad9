"""A step size for each row and column, which follows how far that variable moves.

PDHG converges if ‖√σ·A·√τ‖ < 1. For any positive weights d of the columns and e of the rows, Schur's test
gives that norm a bound of 1 with

    τⱼ = dⱼ / Σᵢ |aᵢⱼ|·eᵢ    and    σᵢ = eᵢ / Σⱼ |aᵢⱼ|·dⱼ.

Equal weights give Pock and Chambolle's preconditioner. The number of steps grows with the distance to the
optimum, Σ Δx²/τ + Σ Δy²/σ, which is least where d = |Δx| and e = |Δy|. So the weights are running means of
how far each variable moved between restarts. Columns that rest at a bound, and slack rows, then leave their
share of the step to the others. This needs no estimate of ‖A‖, and on Netlib and on relaxations of integer
programs it takes under half the work of fixed weights with such an estimate.
"""

import math

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.kernels.runtime.jit import finite_kernel, hot
from sparseipm.lp.first_order.kernels import Columns, Rows, sum_sizes
from sparseipm.lp.first_order.layout import Side

# The share of a weight that a restart keeps. Anything from a quarter to two thirds does about as well.
MEMORY = 0.4
# The least weight, as a share of the mean. It lets a variable that has been at rest start to move again.
LEAST_WEIGHT = 0.03
# Keeps the norm strictly below 1.
MARGIN = 0.998
# A restart moves the ratio of σ to τ this far, in logarithms, towards the one at which x and y have moved
# equally far. Stopping short damps the noise in that estimate.
BALANCE_GAIN = 0.8
# The target is tilted by this power of the ratio of primal error to dual error, since the final check needs
# both to be small: longer dual steps enforce the rows sooner.
TILT = 0.2
# Where only x or only y has moved, the steps of that one grow by this factor.
ONE_SIDED_GROWTH = 4.0
# The sizes stop adapting while the balance is this far from the first guess and would go further. That is the
# sign of a model without an optimum, and the movement tends to an exact ray only under fixed sizes.
BALANCE_RANGE = 1e6


class StepSizes:
    """Keeps τ and σ in the `step_size` arrays of the columns and rows."""

    def __init__(self, by_rows: Side, by_columns: Side, rows: Rows, columns: Columns) -> None:
        self._by_rows, self._by_columns = by_rows, by_columns
        self._tau, self._sigma = tau, sigma = columns.step_size, rows.step_size
        self._col_weights, self._row_weights = np.ones(len(tau)), np.ones(len(sigma))
        self._balance = 1.0
        """PDLP's primal weight: σ is multiplied by it, and τ is divided by it."""
        self._compute()
        # The first guess is that y must move as far as the costs are large, and x as far as the rows' bounds.
        primal = _length(np.clip(0.0, rows.lower, rows.upper) * sigma, sigma)
        dual = _length(columns.cost * tau, tau)
        self._first_balance = dual / primal if primal and dual else 1.0
        self._shift(self._first_balance)

    def adapt(self, dx: Floats, dy: Floats, error_ratio: float) -> None:
        """Follow this movement of x and y. `error_ratio` is the primal error over the dual error."""
        primal, dual = _length(dx, self._tau), _length(dy, self._sigma)
        drift = self._balance / self._first_balance
        if drift > BALANCE_RANGE if dual > primal else drift < 1.0 / BALANCE_RANGE:
            return
        if primal and dual:
            _blend(dx, self._col_weights)
            _blend(dy, self._row_weights)
            self._compute()
            balanced = _length(dy, self._sigma) / _length(dx, self._tau)
            self._shift(balanced * error_ratio**TILT * (primal / dual) ** (1.0 - BALANCE_GAIN))
        elif primal or dual:
            self._shift(ONE_SIDED_GROWTH if dual else 1.0 / ONE_SIDED_GROWTH)

    def _shift(self, factor: float) -> None:
        self._balance *= factor
        self._tau /= factor
        self._sigma *= factor

    def _compute(self) -> None:
        sum_sizes(self._by_columns.slices, self._row_weights, self._tau)
        sum_sizes(self._by_rows.slices, self._col_weights, self._sigma)
        _divide(self._col_weights, self._tau, MARGIN / self._balance)
        _divide(self._row_weights, self._sigma, MARGIN * self._balance)


def _length(v: Floats, step_size: Floats) -> float:
    """√Σ v²/step_size. It avoids BLAS, whose sums depend on the number of threads."""
    return math.sqrt(np.einsum("i,i", v, v / step_size))


@hot
@finite_kernel
def _blend(movement: Floats, weights: Floats) -> None:
    total = 0.0
    for k in range(len(movement)):
        total += abs(movement[k])
    if total > 1e-300:  # its inverse must not overflow
        unit = len(movement) / total
        for k in range(len(movement)):
            weights[k] = MEMORY * weights[k] + (1.0 - MEMORY) * (abs(movement[k]) * unit + LEAST_WEIGHT)


@hot
@finite_kernel
def _divide(weights: Floats, sums: Floats, factor: float) -> None:
    """sums = factor·weights/sums. An empty line may take any step, and counts as one with a sum of 1."""
    for k in range(len(sums)):
        sums[k] = factor * weights[k] / (sums[k] if sums[k] > 0.0 else 1.0)
