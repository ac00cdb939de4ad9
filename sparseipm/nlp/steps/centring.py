"""Choosing mu, and with it the Newton step.

The step is linear in mu. While the residual keeps falling, mu is the one whose step promises the smallest
residual: Nocedal, Wächter and Waltz's free mode, with their quality function. Otherwise, in the monotone
mode, it is held until its barrier problem is nearly solved. In the free mode, Mehrotra's corrector makes up
for the second-order term of the complementarity products.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.kernels.vectors import dot
from sparseipm.nlp.form import DAMPING, Form, Point
from sparseipm.nlp.hessians.model import HessianModel, Solution
from sparseipm.nlp.kernels.barrier import (
    Path,
    aim_corrector,
    best_mu,
    predict,
    product_of_lengths,
    trace_path,
)

# The candidates for mu, as shares of the mean complementarity product.
SHARES = np.array([1.0, 0.5, 0.2, 0.1, 0.03, 1e-2, 1e-3, 1e-4])
# The quality function judges steps without their corrector, and so asks for too large a mu. Where the Hessian
# is exact and the last step was nearly full, mu is this share of the function's choice.
TRUSTED_SHARE = 0.2
# A step of this length is nearly full.
NEARLY_FULL = 0.9
# Where the bounds have cut a step to this length, the iterates lie too close to them.
SHORT_STEP = 0.2
# mu is then at least this multiple of the mean product, which moves them away.
RECENTRING = 3.0
# mu stays free while the residual is below the largest of this many earlier ones, as in Ipopt.
REFERENCES = 4
# The monotone mode sets mu to this share of the mean product, as in Ipopt.
MONOTONE_SHARE = 0.8
# The monotone mode ends when its barrier problem has a residual of this many times mu, as in Ipopt.
NEARLY_SOLVED = 10.0
# mu need not make the duality gap smaller than this share of the tolerance.
FINAL_SHARE = 0.05
# A step may always go this share of the way to a bound, as in Ipopt.
LEAST_FRACTION = 0.99
# It never goes more than this share, so that rounding does not close the gap.
LARGEST_FRACTION = 1.0 - 1e-8
# A mu far below the primal and dual residuals pins the iterates to bounds that may be the wrong ones. So mu
# stays above this share of those residuals to the power 1.5, which still allows superlinear convergence.
LEAD_SHARE = 1e-2
# The corrector is for a step of this multiple of the lengths that the uncorrected step allows.
CORRECTED_LENGTH = 2.0
# The corrected step must keep this share of the uncorrected step's descent.
KEPT_DESCENT = 0.5


class Step(NamedTuple):
    """A Newton step for the barrier problem of this mu, whose objective has this gradient."""

    mu: float
    gradient: Floats
    dv: Floats
    dy: Floats
    targets: Floats
    """What the step aims to make each product gap·z."""

    def towards(self, solution: Solution) -> "Step":
        """Another step for the same problem."""
        return self._replace(dv=solution[0], dy=solution[1])


def boundary_fraction(mu: float) -> float:
    """How much of the way to a bound a step may go."""
    return min(max(LEAST_FRACTION, 1.0 - mu), LARGEST_FRACTION)


class Centring:
    """Remembers how the residual has fallen."""

    def __init__(self, form: Form, tol: float) -> None:
        self._form, self._tol = form, tol
        self._references: deque[float] = deque(maxlen=REFERENCES)
        self._monotone_mu: float | None = None
        self._point: Point | None = None
        self._zero = np.zeros(form.m)
        self._path = Path(*np.empty((5, len(form.bounds.sign))))

    def step(self, point: Point, model: HessianModel) -> Step:
        form, count = self._form, len(point.gap)
        gradient, pull = point.residuals.lagrangian_gradient, point.residuals.barrier_gradient
        if not count:
            return Step(0.0, point.gradient, *model.solve(gradient, -point.h), point.gap)
        mean = point.mean_product
        # Damping leaves up to DAMPING·mu in the dual residual, however large f is.
        of_dual, of_gap = form.tolerated(point)
        least = FINAL_SHARE * self._tol * min(of_gap / count, of_dual / DAMPING)
        if point is not self._point:
            self._point = point
            self._choose_mode(point, max(MONOTONE_SHARE * mean, least))
        if mu := self._monotone_mu:
            solution = model.solve(gradient + mu * pull, -point.h)
            return Step(mu, point.gradient + mu * pull, *solution, np.full(count, mu))
        g = -point.h
        affine, centring = model.solve_once(gradient, g), model.solve_once(pull, self._zero)
        trace_path(form.bounds, point.gap, point.z, affine[0], centring[0], self._path)
        mu = self._best_mu(point, mean, least, model.is_exact and point.step >= NEARLY_FULL)
        guess = affine[0] + mu * centring[0], affine[1] + mu * centring[1]
        pull = mu * pull
        f, targets, guess = self._corrected(point, model, mu, gradient + pull, guess)
        return Step(mu, point.gradient + pull, *model.solve(f, g, guess), targets)

    def _choose_mode(self, point: Point, monotone_mu: float) -> None:
        mu, error = self._monotone_mu, point.error
        if (
            len(self._references) < REFERENCES
            or error < max(self._references)
            or (mu and error * error - 2.0 * mu * point.mean_product + mu * mu <= (NEARLY_SOLVED * mu) ** 2)
        ):
            self._monotone_mu = None
            self._references.append(error)
        elif mu is None:
            self._monotone_mu = monotone_mu

    def _best_mu(self, point: Point, mean: float, least: float, trusted: bool) -> float:
        dual, primal, _ = point.squares
        if point.longest < SHORT_STEP:
            least = max(least, RECENTRING * mean)
        least = max(least, min(mean, LEAD_SHARE * min(1.0, math.sqrt(dual + primal)) ** 1.5))
        mu = best_mu(self._path, SHARES, least, mean, (dual, primal), LEAST_FRACTION)
        return max(TRUSTED_SHARE * mu, float(SHARES[-1]) * mean, least) if trusted else mu

    def _corrected(
        self, point: Point, model: HessianModel, mu: float, f: Floats, solution: Solution
    ) -> tuple[Floats, Floats, Solution]:
        """The right-hand side, the targets and the solution: corrected, if that allows longer steps."""
        form, path = self._form, self._path
        primal, dual, _ = predict(path, mu, 1.0)
        weight = min(1.0, CORRECTED_LENGTH * primal) * min(1.0, CORRECTED_LENGTH * dual)
        targets, push = np.empty(len(point.gap)), np.zeros(form.size)
        aim_corrector(form.bounds, point.gap, path, mu, weight, targets, push)
        more_v, more_y = model.solve_once(push, self._zero)
        dv, dy = solution[0] + more_v, solution[1] + more_y
        lengths = product_of_lengths(form.bounds, point.gap, point.z, dv, targets)
        descent, left = dot(f, solution[0]) + dot(point.h, solution[1]), dot(f, dv) + dot(point.h, dy)
        if lengths >= primal * dual and left < KEPT_DESCENT * descent:
            return f + push, targets, (dv, dy)
        return f, np.full(len(targets), mu), solution
