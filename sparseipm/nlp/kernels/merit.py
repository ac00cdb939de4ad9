"""The vector work of the barrier-penalty function. It measures h from `origin`: see `steps.merit`."""

import math

from sparseipm.arrays import Csc, Floats
from sparseipm.kernels.runtime.jit import hot, kernel, vector_kernel
from sparseipm.kernels.runtime.simd import short_loop

# A penalty is this multiple of its multiplier. Any multiple above 1 makes the penalty function exact.
PENALTY_MARGIN = 1.5
# Each penalty also gets this share of a typical one, so that a row with no multiplier still counts.
PENALTY_FLOOR = 1e-2
# Iterative refinement meets the rows to about this, which is far below any tolerance of theirs.
SOLVE_ERROR = 1e-11


@hot
@kernel
def update_penalties(y: Floats, dy: Floats, other_dy: Floats, least: float, penalty: Floats) -> None:
    """Raise each penalty above the multipliers of both steps. One that is too high falls halfway to that."""
    roots = 0.0
    for i in range(len(y)):
        roots += math.sqrt(max(PENALTY_MARGIN * abs(y[i] + dy[i]), abs(y[i] + other_dy[i])))
    # The typical penalty is the square of the mean root, since a few multipliers may be huge.
    floor = PENALTY_FLOOR * (roots / max(len(y), 1)) ** 2 + least
    for i in range(len(y)):
        needed = max(PENALTY_MARGIN * abs(y[i] + dy[i]), abs(y[i] + other_dy[i])) + floor
        penalty[i] = max(needed, math.sqrt(needed * penalty[i]))


@hot
@kernel
def linearise(
    A: Csc, h: Floats, origin: Floats, dv: Floats, y: Floats, penalty: Floats, change: Floats
) -> tuple[float, float, float, float, float]:
    """Write A·dv into `change`.

    Returns the falls of Σ penalty·|h − origin| and of ‖h − origin‖₁ that it gives, yᵀA·dv, ‖h + A·dv‖₁,
    and the penalty on what the step misses of `origin` by the error of the linear algebra.
    """
    for i in range(len(h)):
        change[i] = 0.0
    for j in range(len(dv)):
        for p in range(A.indptr[j], A.indptr[j + 1]):
            short_loop()
            change[A.indices[p]] += A.data[p] * dv[j]
    weighted = plain = work = left = missed = 0.0
    for i in range(len(h)):
        fall = abs(h[i] - origin[i]) - abs(h[i] - origin[i] + change[i])
        weighted, plain = weighted + penalty[i] * fall, plain + fall
        work, left = work + y[i] * change[i], left + abs(h[i] + change[i])
        missed += penalty[i] * min(abs(h[i] - origin[i] + change[i]), SOLVE_ERROR)
    return weighted, plain, work, left, missed


@hot
@vector_kernel
def penalty_change(penalty: Floats, before: Floats, after: Floats, origin: Floats) -> float:
    """Σ penalty·(|after − origin| − |before − origin|)."""
    total = 0.0
    for i in range(len(penalty)):
        total += penalty[i] * (abs(after[i] - origin[i]) - abs(before[i] - origin[i]))
    return total
