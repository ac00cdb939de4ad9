"""The primal-dual method: Mehrotra's predictor and corrector, then Gondzio's centrality correctors.

It starts infeasible. Each iteration factors one Newton system and solves it several times: for the step that
would reach the optimum if the problem were linear; for that step's second-order error and a pull to the
centre; and for corrections that lengthen the step, while they pay.
"""

import math
from collections.abc import Iterator

from sparseipm.arrays import Floats
from sparseipm.kernels.runtime.jit import hot, kernel
from sparseipm.linalg.newton.compiled import System, reduce_border_shift, solve
from sparseipm.linalg.newton.planning import Forecast
from sparseipm.linalg.newton.refinement import refine
from sparseipm.lp.contract import Context, Point
from sparseipm.lp.form.standard import StandardForm
from sparseipm.lp.primal_dual.kernels import (
    Work,
    add_corrector,
    complete_direction,
    corrector_rhs,
    longest_steps,
    predictor_rhs,
    take_step,
)
from sparseipm.lp.primal_dual.state import Progress, Safeguards, State, analysed

# The second solve aims at this share of Mehrotra's target, since the centrality correctors raise it again.
CENTRING = 0.7
# A centrality corrector aims at a step of AIM_FACTOR times the present one, plus AIM_EXTRA.
AIM_FACTOR, AIM_EXTRA = 1.6, 0.35
# None is tried once both steps reach LONG_ENOUGH, nor after one that added under WORTHWHILE to their sum.
LONG_ENOUGH, WORTHWHILE = 0.86, 0.03
# Where refining a direction leaves less than this share of its step, every solve is refined from then on.
KEPT_STEP = 0.8
# An error that refinement leaves at INACCURATE times the allowed one comes from the factor's regularisation.
# From HARMFUL times, the step would make the primal residual grow.
INACCURATE, HARMFUL = 3.0, 12.0
# In a problem with free columns or Q, such a step at such a primal residual is the start of a crawl.
SHORT_STEP, FAR_FROM_FEASIBLE = 0.1, 1e-3


def primal_dual(form: StandardForm, context: Context, safeguards: Safeguards) -> Iterator[Point | Forecast]:
    """The iterates."""
    system = yield from analysed(form, context, safeguards)
    state, progress, step = State(form, context, safeguards, system), Progress(), math.nan
    may_crawl = state.lowers < len(form.c) or len(form.Q.data) > 0
    while math.isfinite((point := state.measure(step)).gap):
        yield point._replace(inaccurate=True) if state.inaccurate else point
        state.inaccurate = False
        stalled = progress.stalled(point.primal_residual, point.dual_residual, point.mu)
        if (stalled and not state.change_system()) or not state.factorize():
            return
        longest = _refined_direction(state)
        step = min(take_step(state.point, state.direction, longest, state.allowed_spread()))
        if step < SHORT_STEP and point.primal_residual > FAR_FROM_FEASIBLE and may_crawl:
            state.make_room()


def _refined_direction(state: State) -> tuple[float, float, float]:
    """Find the direction, refine it, and return the longest steps along it."""
    refinement = state.row_weights, state.allowed_error if state.refining else math.inf
    unrefined = _find_direction(state.system, state.work, state.mu, state.correctors, refinement)
    error = state.refine_direction()
    if state.system.successor and (state.system.exhausted or (error or 0.0) > INACCURATE):
        state.change_system()
        state.factorize()
        return _refined_direction(state)
    if error is None:
        return unrefined
    state.inaccurate |= error > INACCURATE
    if (error > INACCURATE and reduce_border_shift(state.system)) or (
        error > HARMFUL and state.raise_proximal()
    ):
        return _refined_direction(state)
    refined = longest_steps(state.point, state.direction, state.work.inverse)
    if state.refining or min(refined[0] / unrefined[0], refined[1] / unrefined[1]) >= KEPT_STEP:
        return refined
    state.refining = True
    return _refined_direction(state)


@hot
@kernel
def _find_direction(
    system: System, work: Work, mu: float, correctors: int, refinement: tuple[Floats, float]
) -> tuple[float, float, float]:
    """Returns the longest steps along it. `refinement` has the rows' weights, and the error allowed."""
    point, lowers, residuals, none, direction, corrector, change, f, inverse = work
    predictor_rhs(point, lowers, residuals, change, f, inverse)
    row_weights, allowed = refinement
    solve(system, f, residuals.primal, direction.x, direction.y)
    if allowed < math.inf:
        refine(system, row_weights, f, residuals.primal, direction.x, direction.y, allowed)
    complete_direction(point.z, lowers, residuals.bound, change, inverse, direction)
    primal, dual, products = longest_steps(point, direction, inverse)
    if not mu:
        return primal, dual, products
    fall = products / len(point.s) / mu
    target = CENTRING * mu * (fall * fall * fall if fall < 1.0 else 1.0)
    aim = steps = (0.0, 0.0)
    for _ in range(1 + correctors):
        corrector_rhs(point, lowers, direction, aim, target, change, f, inverse)
        solve(system, f, none.primal, corrector.x, corrector.y)
        if allowed < math.inf:
            refine(system, row_weights, f, none.primal, corrector.x, corrector.y, allowed)
        complete_direction(point.z, lowers, none.bound, change, inverse, corrector)
        primal, dual = add_corrector(direction, corrector, inverse, primal * dual, steps)
        if min(primal, dual) > LONG_ENOUGH or primal + dual < steps[0] + steps[1] + WORTHWHILE * (
            steps[0] > 0.0
        ):
            break
        steps = (primal, dual)
        aim = (min(AIM_FACTOR * primal + AIM_EXTRA, 1.0), min(AIM_FACTOR * dual + AIM_EXTRA, 1.0))
    return longest_steps(point, direction, inverse)
