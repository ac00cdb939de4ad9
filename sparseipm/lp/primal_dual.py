"""The primal-dual method: Mehrotra's predictor and corrector, then Gondzio's centrality correctors.

It starts infeasible. Each iteration factors one Newton system and solves it several times: for the step that
would reach the optimum if the problem were linear; for that step's second-order error and a pull to the
centre; and for corrections that lengthen the step, while they pay.
"""

import math
from collections.abc import Iterator

from sparseipm.kernels.primal_dual import (
    add_corrector,
    corrector_rhs,
    longest_steps,
    predictor_rhs,
    take_step,
)
from sparseipm.lp.form import StandardForm
from sparseipm.lp.point import Context, Point
from sparseipm.lp.state import Progress, Safeguards, State

# A centrality corrector aims at this many times the step, plus that much.
AIM_FACTOR, AIM_EXTRA = 1.5, 0.3
# None is tried once both steps are this long, nor after one that added less than that to their sum.
LONG_ENOUGH, WORTHWHILE = 0.9, 0.03
MAX_CORRECTORS = 6
# Where mending a direction leaves less than this share of its step, every solve is refined from then on.
KEPT_STEP = 0.8
# An error that stays this many times the allowed one is the factorisation's fault. From that many, it would
# make the primal residual grow.
INACCURATE, HARMFUL = 3.0, 12.0


def primal_dual(form: StandardForm, context: Context, safeguards: Safeguards) -> Iterator[Point]:
    """The iterates."""
    state, progress, step = State(form, context, safeguards), Progress(), math.nan
    # The dearer a factorisation is beside a solve, the more solves it is worth to save one.
    correctors = min(MAX_CORRECTORS, int(1 + math.log2(1.0 + 0.5 * state.system.factor_to_solve)))
    while math.isfinite((point := state.measure(step)).gap):
        yield point
        if progress.stalled(point.primal_residual, point.dual_residual, point.mu) or not state.factorize():
            return
        longest = _mended_direction(state, correctors)
        step = min(take_step(state.point, state.direction, longest))


def _mended_direction(state: State, correctors: int) -> tuple[float, float, float]:
    """Find the direction, mend its rounding error, and return the longest steps along it."""
    _find_direction(state, correctors)
    rough = longest_steps(state.point, state.direction, state.inverse)
    if (error := state.mend()) is None:
        return rough
    if (error > INACCURATE and state.system.sharpen()) or (error > HARMFUL and state.steady()):
        return _mended_direction(state, correctors)
    mended = longest_steps(state.point, state.direction, state.inverse)
    if state.careful or min(mended[0] / rough[0], mended[1] / rough[1]) >= KEPT_STEP:
        return mended
    state.careful = True
    return _mended_direction(state, correctors)


def _find_direction(state: State, correctors: int) -> None:
    point, direction, inverse = state.point, state.direction, state.inverse
    predictor_rhs(point, state.lowers, state.residuals, state.change, state.f, inverse)
    state.solve(state.residuals, direction)
    if not state.mu:
        return
    primal, dual, products = longest_steps(point, direction, inverse)
    target = state.mu * min(products / len(point.s) / state.mu, 1.0) ** 3
    aim = steps = (0.0, 0.0)
    for _ in range(1 + correctors):
        corrector_rhs(point, state.lowers, direction, aim, target, state.change, state.f, inverse)
        state.solve(state.no_residuals, state.corrector)
        primal, dual = add_corrector(direction, state.corrector, inverse, primal * dual, steps)
        if min(primal, dual) > LONG_ENOUGH or primal + dual < sum(steps) + WORTHWHILE * (steps[0] > 0.0):
            return
        steps = (primal, dual)
        aim = (min(AIM_FACTOR * primal + AIM_EXTRA, 1.0), min(AIM_FACTOR * dual + AIM_EXTRA, 1.0))
