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
LONG_STEP = 0.5

# Stalls.

# The method gives up after this many iterations in which none of its errors fell by a tenth.
STALL = 8
# An error below this is only rounding, and its fall is no progress.
NEGLIGIBLE = 1e-15
# Slow progress is reported only once the error is below this, since a finisher needs a good point.
NEAR_OPTIMUM = 1e-3


@separate
@kernel
def measure(state: State, step: float) -> bool:
    """Find the residuals and all that follows from them. False if the iterate has overflowed."""
    point, gradient, c, tol = state.point, state.gradient, state.c, state.target.tol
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
    size = state.objective_size = objective_size(state.target, objective)
    # Many rows that each meet the tolerance can together still hold the gap open.
    enough = 0.0 if abs(primal_effect) > max(products, state.safeguards.residual_gap * tol * size) else 1.0
    state.allowed_error = max(ACCURACY * row_error, enough) if row_error or enough else 1.0
    is_last = products < LAST_STEPS * size
    state.wanted_error = (
        max(ACCURACY * row_error, state.safeguards.last_accuracy * enough) if is_last else state.allowed_error
    )
    choose_proximal(state, move, dual, abs(dual_effect))

    is_stuck = step > LONG_STEP and row_error > max(state.safeguards.stuck * state.row_error, 1.0)
    state.farkas_candidates = 2 if bound > DIVERGENCE * (1.0 + max(objective, 0.0)) else 1 if is_stuck else 0
    state.suggests_ray = objective < -DIVERGENCE * (1.0 + max(-bound, 0.0))
    state.dual_norm, state.row_error = dual, row_error
    primal, dual = primal / (1.0 + ITERATE_SHARE * x_size), dual / (1.0 + ITERATE_SHARE * y_size)
    mu = products / len(point.s) if len(point.s) else 0.0
    state.measures = Measures(objective, bound, primal, dual, gap, mu, math.nan, step)
    state.error = estimated_error(state.target, objective, primal, dual, gap)
    return True


@separate
@kernel
def has_stalled(state: State, complementarity: float) -> bool:
    """Count an iteration. Its errors are the two residuals, and this measure of complementarity."""
    errors, least = (
        (state.measures.primal_residual, state.measures.dual_residual, complementarity),
        state.least_errors,
    )
    state.idle_steps += 1
    for k in range(3):
        if errors[k] < 0.9 * least[k] and least[k] > NEGLIGIBLE:
            least[k], state.idle_steps = errors[k], 0
    return state.idle_steps >= STALL


@subroutine
def watch_pace(state: State) -> None:
    """Set `is_slow` where crossover or the active-set method may finish sooner than further steps would."""
    tol, mu, safeguards = state.target.tol, state.measures.mu, state.safeguards
    error, (least, mu_then, steps) = max(state.error, tol), state.halved
    complementarity = mu * len(state.bounds) / state.objective_size
    # The residuals lag far behind complementarity, and are hardly falling.
    lags = error > 0.1 * state.last_error and complementarity <= min(tol, error / safeguards.run_ahead)
    state.last_error, state.halved = (
        error,
        (error, mu, 0) if error < 0.5 * least else (least, mu_then, steps + 1),
    )
    crawls = state.halved[2] >= safeguards.slow_steps and least <= NEAR_OPTIMUM
    state.is_slow = crawls or lags or state.inaccurate_steps >= safeguards.inaccurate_steps
    state.has_stalled |= crawls and mu * safeguards.gives_up < mu_then
