"""The weights of the Newton system: the proximal term, and the stand-in barrier of the free columns."""

from sparseipm.kernels.runtime.jit import subroutine
from sparseipm.kernels.vectors import largest
from sparseipm.linalg.newton.compiled import factorize
from sparseipm.lp.primal_dual.kernels import find_weights
from sparseipm.lp.primal_dual.state import State

# The proximal term never exceeds this, however short the last step was.
MAX_PROXIMAL = 1e-8
# After an inaccurate solve the proximal term grows by this factor, for that iteration only.
RESCUE_GROWTH = 100.0
# The free columns' distance grows no further than this.
MAX_FREE_DISTANCE = 1e5
# The iterate is lifted at most this often. Steps that stay short after that suggest an infeasible problem.
MOST_LIFTS = 3


@subroutine
def choose_proximal(state: State, move: float) -> None:
    """A proximal term ρ leaves a dual residual of ρ·‖dx‖, so ρ is the allowed residual over the last ‖dx‖."""
    allowed = state.safeguards.damping * state.target.tol
    state.proximal = max(state.safeguards.proximal, min(allowed / move, MAX_PROXIMAL) if move else 0.0)


@subroutine
def factorize_iterate(state: State) -> bool:
    """Factor the Newton system of the iterate."""
    free = state.measures.mu / (state.free_distance * state.free_distance)
    find_weights(state.point, state.lowers, state.proximal, free, state.inverse, state.weights)
    state.factorizations += 1
    return factorize(state.system, state.weights)


@subroutine
def raise_proximal(state: State) -> bool:
    """Factor again with a larger proximal term; False if the term may grow no more.

    That costs some dual residual, which later steps remove. What an inaccurate step adds to the primal
    residual may never go.
    """
    if not state.safeguards.damping or state.proximal >= state.safeguards.most_rescue:
        return False
    # A term that is far below the least 1/W would change no weight, and waste a factorisation.
    least = 1.0 / max(largest(state.weights), 1.0 / state.safeguards.most_rescue)
    state.proximal = max(RESCUE_GROWTH * state.proximal, least)
    return factorize_iterate(state)


@subroutine
def make_room(state: State) -> None:
    """Weaken the regularisation of free columns, and move the iterate away from its bounds.

    Short steps far from feasibility mean that the solution is much larger than the start, and the method
    would crawl towards it. The direction that was too long to take tells how much larger.
    """
    state.free_distance = max(
        min(state.safeguards.free_growth * state.free_distance, MAX_FREE_DISTANCE), state.free_distance
    )
    state.short_steps += 1
    if state.short_steps <= 2 * MOST_LIFTS and state.short_steps % 2 == 0:
        for values, changes in ((state.point.s, state.direction.s), (state.point.z, state.direction.z)):
            total = 0.0
            for k in range(len(changes)):
                total += abs(changes[k])
            for k in range(len(values)):
                values[k] += state.safeguards.lift * total / len(changes)
