"""The primal-dual method: Mehrotra's predictor and corrector, then Gondzio's centrality correctors.

It starts infeasible. Each iteration factors one Newton system and solves it several times: for the step that
would reach the optimum if the problem were linear; for that step's second-order error and a pull to the
centre; and for corrections that lengthen the step, while they pay.

One kernel, `_advance`, iterates until the driver has something to decide.
"""

import math
from collections.abc import Iterator

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.kernels.runtime.calls import separate
from sparseipm.kernels.runtime.jit import kernel, subroutine
from sparseipm.kernels.runtime.structs import FloatTable
from sparseipm.kernels.vectors import largest
from sparseipm.linalg.newton.compiled import multiply_hessian, reduce_border_shift, solve
from sparseipm.linalg.newton.planning import Forecast
from sparseipm.linalg.newton.refinement import refine_rows, row_error
from sparseipm.lp.context import Context
from sparseipm.lp.contract import Point
from sparseipm.lp.form.standard import StandardForm
from sparseipm.lp.primal_dual.kernels import (
    add_corrector,
    add_to,
    complete_direction,
    corrector_rhs,
    longest_steps,
    predictor_rhs,
    take_step,
)
from sparseipm.lp.primal_dual.progress import has_stalled, is_slow, measure
from sparseipm.lp.primal_dual.regularization import factorize_iterate, make_room, raise_proximal
from sparseipm.lp.primal_dual.start import started
from sparseipm.lp.primal_dual.state import MAX_CORRECTORS, Measures, Safeguards, State

# The direction.

# The second solve aims at this share of Mehrotra's target, since the centrality correctors raise it again.
CENTRING = 0.7
# A centrality corrector aims at this many times the present step,
AIM_FACTOR = 1.6
# plus this much.
AIM_EXTRA = 0.35
# No corrector is tried once both steps are this long.
LONG_ENOUGH = 0.86
# Nor is one tried after a corrector that added less than this to the sum of the steps.
WORTHWHILE = 0.03
# A step shorter than this shows that the iterate has lost its centrality. The next iteration then gets all
# correctors, however cheap the factor is. Two-stage stochastic programs otherwise crawl for dozens of steps.
OFF_CENTRE_STEP = 0.3

# Its accuracy.

# An error that refinement leaves at this many times the allowed one comes from the regularisation.
INACCURATE = 3.0
# From this many times the allowed error, the step would make the primal residual grow.
HARMFUL = 12.0

# In a problem with free columns or Q, a step this short may be the start of a crawl,
SHORT_STEP = 0.1
# if the primal residual is above this.
FAR_FROM_FEASIBLE = 1e-3

# The most iterations in one call, for which the history has room.
MOST_STEPS = 40
_MEASURES = len(Measures._fields)


def primal_dual(
    form: StandardForm, context: Context, safeguards: Safeguards, augmented: bool = False
) -> Iterator[Point | Forecast]:
    """The best iterate of each batch of iterations."""
    state = yield from started(form, context, safeguards, augmented)
    x, y, history = np.empty(len(form.c)), np.empty(len(form.b)), np.empty((MOST_STEPS, _MEASURES))
    work, is_first = context.step_work, True
    while not state.has_stalled:
        steps = min(context.most_steps, MOST_STEPS, 1 + int(context.budget / work))
        count, best = _advance(state, steps, is_first, context.has_finisher, x, y, history)
        if not count:
            return
        rows, is_first = history[:count].tolist(), False
        context.step_work, state.factorizations = work * max(state.factorizations, 1), 0
        farkas = (
            (state.direction.y, state.point.y)[: state.farkas_candidates] if state.farkas_candidates else ()
        )
        rays = (state.direction.x, state.point.x) if state.suggests_ray else ()
        yield Point._make((x, y, *rows[best], farkas, rays, 0, state.is_slow, rows))


@separate
@kernel
def _advance(
    state: State, steps: int, is_first: bool, has_finisher: bool, x: Floats, y: Floats, history: FloatTable
) -> tuple[int, int]:
    """Iterate until a point looks optimal, a ray is suspected, progress slows, or the steps are used up.

    Each iterate gets a row of the history, and the best one is copied to x and y. Returns the number of rows,
    and the best row.
    """
    best, least = 0, math.inf
    for count in range(steps):
        if is_first and count == 0:
            step = math.nan
        elif factorize_iterate(state):
            step = _take_step(state)
        else:
            state.has_stalled = True
            return count, best
        if not measure(state, step):
            state.has_stalled = True
            return count, best
        for k in range(_MEASURES):
            history[count, k] = state.measures[k]
        if state.error <= least:
            best, least = count, state.error
            for copy, values in ((x, state.point.x), (y, state.point.y)):
                for k in range(len(copy)):
                    copy[k] = values[k]
        state.has_stalled = has_stalled(state)
        state.is_slow = has_finisher and is_slow(state)
        is_candidate = state.error <= state.target.tol or state.farkas_candidates or state.suggests_ray
        if is_candidate or state.is_slow or state.has_stalled:
            return count + 1, best
    return steps, best


@subroutine
def _take_step(state: State) -> float:
    """Move along the refined direction. Returns the shorter of the primal and the dual step."""
    longest, spread = _refined_direction(state), 1.0
    if state.is_quadratic:  # the difference of the steps, times Q·dx, joins the dual residual
        multiply_hessian(state.system, state.direction.x, state.f)
        allowed, slope = state.safeguards.spread_growth * state.dual_norm, largest(state.f)
        spread = allowed / slope if allowed < slope else 1.0
    step = min(take_step(state.point, state.direction, longest, spread))
    may_crawl = state.is_quadratic or state.lowers < len(state.c)
    if may_crawl and step < SHORT_STEP and state.measures.primal_residual > FAR_FROM_FEASIBLE:
        make_room(state)
    return step


@subroutine
def _refined_direction(state: State) -> tuple[float, float, float]:
    """Find a direction along which a full step removes the primal residual. Returns the longest steps."""
    system, direction, correction, zeros = (
        state.system,
        state.direction,
        state.corrector,
        state.no_residuals.bound,
    )
    inaccurate_steps = state.inaccurate_steps + 1
    while True:
        unrefined = _find_direction(state)
        if row_error(system, state.row_weights, state.residuals.primal, direction.x) <= state.wanted_error:
            return unrefined
        error = refine_rows(system, state.row_weights, correction.x, correction.y, state.wanted_error)
        complete_direction(state.point.z, state.lowers, zeros, zeros, state.inverse, correction)
        add_to(direction, correction, 1.0, 1.0)
        if error > INACCURATE * state.allowed_error:
            state.inaccurate_steps = inaccurate_steps
            if reduce_border_shift(system):
                state.factorizations += 1
                continue
            if error > HARMFUL * state.allowed_error and raise_proximal(state):
                continue
        return longest_steps(state.point, direction, state.inverse)


@separate
@kernel
def _find_direction(state: State) -> tuple[float, float, float]:
    """Returns the longest steps along it, and sᵀz after them."""
    point, direction, corrector, inverse = state.point, state.direction, state.corrector, state.inverse
    lowers, change, f, none, mu = state.lowers, state.change, state.f, state.no_residuals, state.measures.mu
    predictor_rhs(point, lowers, state.residuals, change, f, inverse)
    solve(state.system, f, state.residuals.primal, direction.x, direction.y)
    complete_direction(point.z, lowers, state.residuals.bound, change, inverse, direction)
    primal, dual, products = longest_steps(point, direction, inverse)
    if not mu:
        return primal, dual, products
    fall = products / len(point.s) / mu
    target = CENTRING * mu * (fall * fall * fall if fall < 1.0 else 1.0)
    aim = steps = (0.0, 0.0)
    for _ in range(1 + (MAX_CORRECTORS if state.measures.step < OFF_CENTRE_STEP else state.correctors)):
        corrector_rhs(point, lowers, direction, aim, target, change, f, inverse)
        solve(state.system, f, none.primal, corrector.x, corrector.y)
        complete_direction(point.z, lowers, none.bound, change, inverse, corrector)
        primal, dual = add_corrector(direction, corrector, inverse, primal * dual, steps)
        least_sum = steps[0] + steps[1] + WORTHWHILE * (steps[0] > 0.0)
        if min(primal, dual) > LONG_ENOUGH or primal + dual < least_sum:
            break
        steps = (primal, dual)
        aim = (min(AIM_FACTOR * primal + AIM_EXTRA, 1.0), min(AIM_FACTOR * dual + AIM_EXTRA, 1.0))
    return longest_steps(point, direction, inverse)
