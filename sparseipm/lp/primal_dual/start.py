"""Setting a run up, at Mehrotra's starting point for columns with any bounds."""

from collections.abc import Generator

from sparseipm.arrays import Floats
from sparseipm.kernels.runtime.calls import separate
from sparseipm.kernels.runtime.jit import at, kernel, subroutine
from sparseipm.kernels.runtime.simd import short_loop
from sparseipm.linalg.newton.compiled import (
    System,
    factorize,
    multiply,
    multiply_hessian,
    multiply_transposed,
    solve,
)
from sparseipm.linalg.newton.hessian import Hessian
from sparseipm.linalg.newton.planning import Forecast
from sparseipm.lp.context import Context
from sparseipm.lp.form.standard import StandardForm
from sparseipm.lp.primal_dual.kernels import Variables
from sparseipm.lp.primal_dual.state import Safeguards, State, allocate
from sparseipm.lp.target import Target

# A bound this many times beyond the size of x is unlikely to matter, and must not set the scale of the rest.
FAR = 1e5
# Slacks and multipliers start at least this far from zero, in the units of the scaled problem.
MARGIN = 0.06
# They are all raised by this many times the most negative one. Mehrotra's 1.5 is more than scaled data need.
OVERSHOOT = 1.1
# They are then raised by this share of a weighted mean, where Mehrotra has 0.5.
BALANCE = 0.18


def started(
    form: StandardForm, context: Context, safeguards: Safeguards, augmented: bool
) -> Generator[Forecast, None, State]:
    """Analyse the Newton system, with a forecast before each expensive step, and find the first iterate."""
    hessian = Hessian(form.Q, convex=True) if len(form.Q.data) else None
    if augmented:
        system = context.augmented_system(form.A, len(form.b), hessian)
    else:
        system = yield from context.analysis(form.A, len(form.b), hessian)
    state, row_weights = State(), form.row_weights(context.target.tol)
    state.owners = system, form, row_weights  # the kernel stores only their addresses
    state.is_quadratic = hessian is not None
    _start(state, system, (form.b, form.c, form.lower, form.upper, row_weights), context.target, safeguards)
    return state


@separate
@kernel
def _start(
    state: State,
    system: System,
    vectors: tuple[Floats, Floats, Floats, Floats, Floats],
    target: Target,
    safeguards: Safeguards,
) -> None:
    """Least-squares x and y, with slacks and multipliers shifted to be positive and of balanced size.

    With Q, the gradient at that x stands for c, and both projections are in the norm of Q + I.
    """
    b, c, lower, upper, row_weights = vectors
    state.system, state.b, state.c, state.row_weights = system, b, c, row_weights
    state.target, state.safeguards = target, safeguards
    allocate(state, lower, upper)
    x, y, change, miss, gradient = (
        state.point.x,
        state.point.y,
        state.corrector.x,
        state.corrector.y,
        state.gradient,
    )
    weights = state.weights
    for j in range(len(weights)):
        weights[j] = 1.0
    factorize(system, weights)
    _rest_at_bounds(lower, upper, x)
    multiply(system, x, miss)
    for i in range(len(b)):
        miss[i] = b[i] - miss[i]
    solve(system, state.f, miss, change, y)  # f is still zero
    for j in range(len(x)):
        x[j] += change[j]
    if state.is_quadratic:
        multiply_hessian(system, x, gradient)
        for j in range(len(x)):
            gradient[j] += c[j]
    solve(system, gradient, state.no_residuals.primal, change, y)  # without Q, `change` becomes Aᵀy − c
    if state.is_quadratic:
        multiply_transposed(system, y, change)
        for j in range(len(x)):
            change[j] -= gradient[j]
    _fill_pairs(state.bounds, len(lower), change, state.point)


@subroutine
def _rest_at_bounds(lower: Floats, upper: Floats, x: Floats) -> None:
    """Put each column at its bound, or at the value nearest zero if it has two or a far one."""
    for j in range(len(lower)):
        short_loop()
        if j < len(upper):
            x[j] = lower[j] if lower[j] > 0.0 else upper[j] if upper[j] < 0.0 else 0.0
        else:
            x[j] = lower[j] if lower[j] > -FAR else 0.0


@subroutine
def _fill_pairs(bounds: Floats, lowers: int, excess: Floats, point: Variables) -> None:
    """Set s and z from x and from the excess of Aᵀy over c."""
    x, _, s, z = point
    size = least_s = least_z = 0.0
    for j in range(len(x)):
        short_loop()
        size = abs(x[j]) if abs(x[j]) > size else size
    for k in range(len(s)):
        short_loop()
        j, sign = (at(k), 1.0) if k < lowers else (at(k - lowers), -1.0)
        s[k] = sign * x[j] - bounds[k]
        z[k] = -sign * excess[j] * (0.5 if j < len(s) - lowers else 1.0)
        least_s, least_z = s[k] if s[k] < least_s else least_s, z[k] if z[k] < least_z else least_z
    s_shift, z_shift, far = MARGIN - OVERSHOOT * least_s, MARGIN - OVERSHOOT * least_z, FAR * (1.0 + size)
    near = products = s_sum = z_sum = 0.0
    for k in range(len(s)):
        short_loop()
        if s[k] <= far:
            near, s_sum, z_sum = near + 1.0, s_sum + s[k] + s_shift, z_sum + z[k] + z_shift
            products += (s[k] + s_shift) * (z[k] + z_shift)
    if near:
        s_shift, z_shift = s_shift + BALANCE * products / z_sum, z_shift + BALANCE * products / s_sum
    for k in range(len(s)):
        short_loop()
        z[k] = z[k] + z_shift if s[k] <= far else (products / near if near else 1.0) / (s[k] + s_shift)
        s[k] += s_shift
