"""An interior point, with the two projections from which every primal method builds its step.

Each finite bound has a slack, and lengths are measured in the space where every slack is 1. With x ≥ 0 alone
the slacks are x, and the weights W of A·W·Aᵀ are X².
"""

import math
from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.kernels.sparse import multiply_transposed
from sparseipm.kernels.vectors import dot
from sparseipm.linalg.newton.refinement import refine
from sparseipm.linalg.newton.system import NewtonSystem
from sparseipm.lp.primal.kernels import advance, duality_gap, least_gap, line_search, slack_rates, weigh
from sparseipm.lp.primal.region import Region

# A step may add this share of the residual that the tolerance allows, so that hundreds of steps stay within
# it.
ACCURACY = 1e-3
# A line search goes at most this share of the way to the boundary, which keeps the iterate interior.
BOUNDARY = 0.99
# Where nothing blocks a step, it stops once a slack has grown by this factor, so that it is finite.
LONGEST = 1e6
# Projecting x back on the rows changes no slack by more than this share, which keeps the iterate centred.
RESTORING_SHARE = 0.1
# Until a lower bound is known, the search for one tries μ up to this many times the norm of the projected
# costs. Beyond that, the costs hardly affect the multipliers.
LARGEST_MU = 1e3


class Dual(NamedTuple):
    """Multipliers, and their reduced costs."""

    y: Floats
    z: Floats

    def plus(self, t: float, other: "Dual") -> "Dual":
        return Dual(self.y + t * other.y, self.z + t * other.z)


class Interior:
    """A point x strictly within the region's bounds, that meets its rows."""

    def __init__(self, region: Region, system: NewtonSystem, x: Floats, row_weights: Floats) -> None:
        self.region, self._system, self.x = region, system, x
        self._row_weights = row_weights
        self.slacks = region.bounds + np.stack((x, -x))
        """The distances from the lower bounds, then from the upper ones. They keep digits that x loses."""
        self._bounded = np.isfinite(self.slacks)
        self.size = int(self._bounded.sum())
        """How many slacks there are: the textbook's n."""
        self._zeros, self._rates = np.zeros(len(region.b)), np.empty(self.slacks.size)
        self._weights, self._gradient = np.empty((2, len(x)))
        self.descent = np.zeros(len(x))
        """−X²z: the projection of −c."""
        self.estimate = Dual(self._zeros, region.c.copy())
        """y = (AX²Aᵀ)⁻¹AX²c, and z = c − Aᵀy."""
        self.centring = np.zeros(len(x))
        """The projection of the barrier's descent, X⁻¹e: Newton's step to the analytic centre."""
        self._pull = Dual(self._zeros, np.zeros(len(x)))

    @property
    def objective(self) -> float:
        """The objective, with the cost of the artificial variables."""
        return dot(self.region.c, self.x)

    def project(self, *, centring: bool) -> bool:
        """Factor at x, and find the descent and, if asked, the centring. False if that breaks down."""
        weigh(self.slacks.ravel(), self._weights, self._gradient)
        if not self._system.factorize(self._weights):
            return False
        # Projecting the last reduced costs instead of c avoids a cancellation: near the optimum, Xz is tiny
        # beside Xc. They are computed afresh from y, or they would keep the rounding error of the first, huge
        # multipliers.
        last = Dual(self.estimate.y, np.empty(len(self.x)))
        multiply_transposed(self.region.A, last.y, last.z)
        np.subtract(self.region.c, last.z, out=last.z)
        self.estimate = last.plus(1.0, self.projection(last.z, self.descent))
        if centring:
            self._pull = self.projection(self._gradient, self.centring)
        return math.isfinite(self.norm(self.descent) + self.norm(self.centring))

    def projection(self, costs: Floats, dx: Floats) -> Dual:
        """Write the steepest descent of these costs into dx. Returns their multipliers y, and −Aᵀy."""
        y, change = np.empty(len(self._zeros)), np.empty(len(dx))
        self._system.solve(costs, self._zeros, dx, y)
        # A step along dx changes the slacks by about their own size, however long dx is.
        refine(
            self._system, self._row_weights, costs, self._zeros, dx, y, ACCURACY * max(self.extreme_rates(dx))
        )
        multiply_transposed(self.region.A, -y, change)
        return Dual(y, change)

    def inner(self, a: Floats, b: Floats) -> float:
        """The inner product of two directions, where every slack is 1."""
        return dot(a / self._weights, b)

    def norm(self, dx: Floats) -> float:
        return math.sqrt(self.inner(dx, dx))

    def slope(self, dx: Floats) -> float:
        """cᵀdx, for a direction that keeps the rows."""
        return dot(self.estimate.z, dx)

    def extreme_rates(self, dx: Floats) -> tuple[float, float]:
        """The fastest fall and the fastest rise of any slack along dx, relative to that slack."""
        return slack_rates(self.slacks.ravel(), dx, self._rates)

    def longest_step(self, dx: Floats) -> float:
        """The step along dx that reaches the boundary."""
        fall, rise = self.extreme_rates(dx)
        return 1.0 / np.float64(max(fall, rise / LONGEST))

    def barrier_step(self, dx: Floats, mu: float) -> float:
        """The step that minimises cᵀx/μ − Σ log slack."""
        return line_search(self._rates, self.slope(dx) / mu, 0.0, BOUNDARY * self.longest_step(dx))

    def potential_step(self, dx: Floats, q: float, gap: float) -> float:
        """The step that minimises the potential."""
        rate, longest = self.slope(dx) / gap, self.longest_step(dx)
        if rate < 0.0:
            longest = min(longest, -1.0 / rate)
        return line_search(self._rates, q * rate, rate, BOUNDARY * longest)

    def potential(self, q: float, gap: float) -> float:
        """q·log(gap) − Σ log slack, where gap is the objective's distance from a lower bound."""
        return float(q * np.log(gap) - np.log(self.slacks[self._bounded]).sum())

    def dual(self, mu: float) -> Dual:
        """The multipliers of Newton's step for this μ."""
        return self.estimate.plus(mu, self._pull)

    def gap(self, dual: Dual) -> float:
        """The objective's distance from the bound that these multipliers prove; infinite if there is none."""
        return duality_gap(dual.z, self.slacks.ravel())

    def tightened(self, best: Dual) -> Dual:
        """The multipliers of least gap: first among `dual(μ)`, and then between those and `best`."""
        slacks, gap = self.slacks.ravel(), self.gap(best)
        largest = gap if gap < math.inf else LARGEST_MU * self.norm(self.descent)
        mu = least_gap(self.estimate.z, self._pull.z, slacks, largest)
        if math.isnan(mu):
            return best
        dual = self.dual(mu)
        if gap < math.inf:
            towards = dual.plus(-1.0, best)
            if (t := least_gap(best.z, towards.z, slacks, 1.0)) > 0.0:
                dual = best.plus(t, towards)
        return dual if self.gap(dual) <= gap else best

    def shift(self, dx: Floats, step: float) -> None:
        advance(self.x, self.slacks.ravel(), self.region.bounds.ravel(), dx, step)

    def restore_rows(self, residual: Floats) -> None:
        """Remove the residual that rounding has left in the rows, with the last factor."""
        dx, costs, dy = np.empty(len(self.x)), np.zeros(len(self.x)), np.empty(len(residual))
        self._system.solve(costs, residual, dx, dy)
        refine(self._system, self._row_weights, costs, residual, dx, dy, ACCURACY)
        limit = RESTORING_SHARE * self.slacks.min(axis=0)
        self.shift(np.clip(dx, -limit, limit), 1.0)
