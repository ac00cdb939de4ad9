"""The primal-dual method on the homogeneous self-dual form (Xu, Hung and Ye): slower, but it cannot diverge.

The form multiplies b, c and the bounds by a variable τ, and sets the dual objective less the primal one to
κ, with τ·κ as one more product. Either τ stays positive and the iterate over τ tends to an optimum, or the
iterate tends to a ray. Dividing everything by τ after each step makes it an ordinary primal-dual iterate.
"""

import math
from collections.abc import Iterator

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.kernels.vectors import dot, ratio_test
from sparseipm.linalg.newton.planning import Forecast
from sparseipm.lp.context import Context
from sparseipm.lp.contract import Point
from sparseipm.lp.form.standard import StandardForm
from sparseipm.lp.primal_dual.kernels import Residuals, Variables, complete_direction, predictor_rhs
from sparseipm.lp.primal_dual.mehrotra import solve_accurately
from sparseipm.lp.primal_dual.progress import has_stalled, measure
from sparseipm.lp.primal_dual.regularization import factorize_iterate
from sparseipm.lp.primal_dual.start import started
from sparseipm.lp.primal_dual.state import Safeguards, State

# The share of the way to the boundary that a step goes.
STEP_SHARE = 0.95
# With κ this many times μ, the iterate is worth checking as a ray.
RAY_LIKE = 100.0


def self_dual(form: StandardForm, context: Context, safeguards: Safeguards) -> Iterator[Point | Forecast]:
    """The iterates, over τ."""
    state = yield from started(form, context, safeguards, augmented=False)
    state.refining, variables, step = True, state.point, math.nan
    x, y, s, z = variables
    kappa, shrinkage = dot(s, z) / len(s) if len(s) else 1.0, 1.0
    while measure(state, step):
        point = Point(x, y, *state.measures)
        if kappa > RAY_LIKE * point.mu or state.farkas_candidates or state.suggests_ray:
            point = point._replace(farkas=(y, state.direction.y), rays=(x, state.direction.x))
        yield point
        if has_stalled(state, shrinkage) or not factorize_iterate(state):
            return
        newton = _Newton(state, kappa, point.bound - point.objective)
        direction, d_tau, d_kappa = newton.direction(1.0, -s * z, -kappa)
        centring = (1.0 - newton.longest_step(direction, d_tau, d_kappa)) ** 2
        target = centring * (dot(s, z) + kappa) / (len(s) + 1)
        direction, d_tau, d_kappa = newton.direction(
            1.0 - centring, target - s * z - direction.s * direction.z, target - kappa - d_tau * d_kappa
        )
        step = STEP_SHARE * newton.longest_step(direction, d_tau, d_kappa)
        tau = 1.0 + step * d_tau
        for part, change, moved in zip(variables, direction, state.direction, strict=True):
            moved[:] = step * (change - d_tau * part) / tau
            part += moved
        kappa = (kappa + step * d_kappa) / tau
        shrinkage *= 1.0 - step * (1.0 - centring)


class _Newton:
    """Directions of the self-dual form at one iterate, with τ = 1."""

    def __init__(self, state: State, kappa: float, excess: float) -> None:
        """`excess` is the dual objective less the primal one."""
        self._state, self._kappa, self._miss = state, kappa, kappa - excess
        point = state.point
        # The gradient of cᵀx + xᵀQx, which is what the primal objective less the dual one has of x.
        self._slope = 2.0 * state.gradient - state.c
        # The direction for a unit of τ. Solving for its difference from the iterate avoids cancellation.
        difference = self._solve(1.0, -2.0 * point.s * point.z)
        self._per_tau = Variables(*(a + b for a, b in zip(point, difference, strict=True)))
        self._pivot = np.float64(kappa + excess + self._excess(difference))
        if not self._pivot > 0.0:  # by rounding: it equals this sum of squares
            self._pivot = np.float64(kappa + dot(self._per_tau.s**2, point.z / point.s))

    def direction(self, share: float, change: Floats, tau_change: float) -> tuple[Variables, float, float]:
        """Remove this share of the residuals, and change the products so. Returns it with dτ and dκ."""
        partial = self._solve(share, change)
        d_tau = (share * self._miss + tau_change - self._excess(partial)) / self._pivot
        whole = Variables(*(a + d_tau * b for a, b in zip(partial, self._per_tau, strict=True)))
        return whole, d_tau, tau_change - self._kappa * d_tau

    def longest_step(self, direction: Variables, d_tau: float, d_kappa: float) -> float:
        point = self._state.point
        own = ratio_test(np.array([1.0, self._kappa]), np.array([d_tau, d_kappa]))
        return min(1.0, own, ratio_test(point.s, direction.s), ratio_test(point.z, direction.z))

    def _solve(self, share: float, change: Floats) -> Variables:
        state, (_, _, s, z) = self._state, (point := self._state.point)
        residuals, f = Residuals(*(share * part for part in state.residuals)), state.f
        # The predictor's f is for a change of −s·z, so the rest of this change is added to it.
        predictor_rhs(point, state.lowers, residuals, state.change, f, state.inverse)
        extra = change / s + z
        f[: state.lowers] -= extra[: state.lowers]
        f[: len(s) - state.lowers] += extra[state.lowers :]
        direction = Variables(*(np.zeros(len(part)) for part in point))
        solve_accurately(state, residuals.primal, direction.x, direction.y)
        complete_direction(z, state.lowers, residuals.bound, change, state.inverse, direction)
        return direction

    def _excess(self, direction: Variables) -> float:
        state = self._state
        return dot(state.b, direction.y) + dot(state.bounds, direction.z) - dot(self._slope, direction.x)
