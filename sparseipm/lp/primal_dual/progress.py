"""Measuring an iterate: its residuals, the accuracy that its step needs, and the method's progress."""

import math

from sparseipm.kernels.runtime.calls import separate
from sparseipm.kernels.runtime.jit import kernel, subroutine
from sparseipm.linalg.newton.compiled import multiply_hessian
from sparseipm.lp.primal_dual.kernels import find_residuals, residual_norms
from sparseipm.lp.primal_dual.regularization import choose_proximal
from sparseipm.lp.primal_dual.state import Measures, State
from sparseipm.lp.target import estimated_error, objective_size

# The accuracy of solves.

# A solve may leave this share of the primal residual, or the tolerance once that is larger.
ACCURACY = 0.1
# The last steps are those whose relative complementarity is below this.
LAST_STEPS = 1e-4
# Rounding grows with the iterate, so a residual is measured against 1 plus this share of the iterate's size.
ITERATE_SHARE = 1e-4

# Signs of a ray.

# An objective this many times the other's size suggests a ray.
DIVERGENCE = 10.0
# A step of this length should remove a good part of the primal residual.
LONG_STEP = 0.5

# Stalls.

# The method gives up after this many iterations in which none of its errors fell by a tenth.
STALL = 8
# An error below this is only rounding, and its fall is no progress.
NEGLIGIBLE = 1e-15
# Slow progress is reported only once the error is below this, since a finisher needs a good point.
NEAR_OPTIMUM = 1e-3
# While the residuals are no worse than complementarity, the method is sound, and gets this many times the
# patience. Stochastic and energy models take many short steps so, and a finisher would be slower still.
SOUND_PATIENCE = 4
# After this many steps whose refinement fell short, the method gets less patience. The LU of a basis does
# not square the condition as the normal equations do.
INACCURATE_STEPS = 3


@separate
@kernel
def measure(state: State, step: float) -> bool:
    """Find the residuals and all that follows from them. False if the iterate has overflowed."""
    point, gradient, c = state.point, state.gradient, state.c
    quadratic = 0.0
    if state.is_quadratic:
        quadratic = 0.5 * multiply_hessian(state.system, point.x, gradient)
        for j in range(len(c)):
            gradient[j] += c[j]
    objective, bound, products, primal_effect, dual_effect = find_residuals(
        state.system, state.b, gradient, state.bounds, state.lowers, point, state.residuals
    )
    objective, bound, gap = (
        objective - quadratic,
        bound - quadratic,
        products + abs(primal_effect) + abs(dual_effect),
    )
    if not gap + abs(objective) < math.inf:
        return False
    primal, row_error, dual, x_size, y_size, move = residual_norms(
        point, state.direction.x, state.residuals, state.row_weights
    )
    complementarity = state.complementarity = products / objective_size(state.target, objective)
    state.allowed_error = max(ACCURACY * row_error, 1.0)
    floor = state.safeguards.last_accuracy if complementarity < LAST_STEPS else 1.0
    state.wanted_error = max(ACCURACY * row_error, floor)
    choose_proximal(state, move)

    is_stuck = step > LONG_STEP and row_error > max(state.safeguards.stuck * state.row_error, 1.0)
    state.farkas_candidates = 2 if bound > DIVERGENCE * (1.0 + max(objective, 0.0)) else 1 if is_stuck else 0
    state.suggests_ray = objective < -DIVERGENCE * (1.0 + max(-bound, 0.0))
    state.dual_norm, state.row_error = dual, row_error
    primal, dual = primal / (1.0 + ITERATE_SHARE * x_size), dual / (1.0 + ITERATE_SHARE * y_size)
    mu = products / len(point.s) if len(point.s) else 0.0
    state.measures = Measures(objective, bound, primal, dual, gap, mu, math.nan, step)
    state.error = estimated_error(state.target, objective, primal, dual, gap)
    return True


@subroutine
def has_stalled(state: State) -> bool:
    """Count an iteration. Its errors are the two residuals and μ."""
    measures, least = state.measures, state.least_errors
    errors = measures.primal_residual, measures.dual_residual, measures.mu
    state.idle_steps += 1
    for k in range(3):
        if errors[k] < 0.9 * least[k] and least[k] > NEGLIGIBLE:
            least[k], state.idle_steps = errors[k], 0
    return state.idle_steps >= STALL


@subroutine
def is_slow(state: State) -> bool:
    """Count an iteration. True where crossover or the active-set method may finish sooner than more steps."""
    error, patience = max(state.error, state.target.tol), state.safeguards.slow_steps
    state.unhalved_steps += 1
    if error < 0.5 * state.halved_error:
        state.halved_error, state.unhalved_steps = error, 0
    if state.inaccurate_steps >= INACCURATE_STEPS:
        return state.unhalved_steps >= patience - 1
    patience *= SOUND_PATIENCE if error < 2.0 * state.complementarity else 1
    return state.unhalved_steps >= patience and state.halved_error <= NEAR_OPTIMUM
