"""Choosing mu, and with it the Newton step.

The step is linear in mu. While the residual keeps falling, mu is the one whose step promises the smallest
residual: Nocedal, Wächter and Waltz's free mode, with their quality function. Otherwise, in the monotone
mode, it is held until its barrier problem is nearly solved.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.kernels.nonlinear import Path, predict
from sparseipm.kernels.vectors import dot
from sparseipm.nlp.form import DAMPING, Form, Point
from sparseipm.nlp.hessians.model import HessianModel

# The candidates for mu, as shares of the mean complementarity product.
SHARES = (1.0, 0.5, 0.2, 0.1, 0.03, 1e-2, 1e-3, 1e-4)
# mu stays free while the residual is below the largest of so many earlier ones.
REFERENCES = 4
# The monotone mode sets mu to this share of the mean product, and ends at a residual of this many times mu.
MONOTONE_SHARE = 0.8
NEARLY_SOLVED = 10.0
# mu need not make the duality gap smaller than this share of the tolerance.
FINAL_SHARE = 0.05
# A step goes this share of the way to a bound at least, and at most.
LEAST_FRACTION, LARGEST_FRACTION = 0.99, 1.0 - 1e-8
# A mu far below the primal and dual residuals pins the iterates to bounds that may be the wrong ones. So it
# stays above this share of this power of those residuals.
LEAD_SHARE, LEAD_POWER = 1e-2, 1.5


class Step(NamedTuple):
    """A Newton step for the barrier problem of this mu, whose objective has this gradient."""

    mu: float
    gradient: Floats
    dv: Floats
    dy: Floats


def boundary_fraction(mu: float) -> float:
    """How much of the way to a bound a step may go."""
    return min(max(LEAST_FRACTION, 1.0 - mu), LARGEST_FRACTION)


def residual(form: Form, point: Point) -> float:
    """The size of the optimality conditions' residual, each of its three parts by its mean square."""
    parts = form.dual_residual(point), point.h, point.gap * point.z
    return math.sqrt(sum(map(_mean_square, parts)))


class Centring:
    """Remembers how the residual has fallen."""

    def __init__(self, form: Form, tol: float) -> None:
        self._form, self._tol = form, tol
        self._references: deque[float] = deque(maxlen=REFERENCES)
        self._monotone_mu: float | None = None

    def step(self, point: Point, model: HessianModel) -> Step:
        form = self._form
        if not len(point.gap):
            return Step(0.0, point.gradient, *model.solve(point.lagrangian_gradient, -point.h))
        pull = form.barrier_gradient(point)
        products = point.gap * point.z
        mean = float(products.mean())
        # Damping leaves up to DAMPING·mu in the dual residual, however large f is.
        size = min(
            max(form.objective_scale, abs(point.f)) / len(products), (form.objective_scale or 1.0) / DAMPING
        )
        least = FINAL_SHARE * self._tol * size
        dual, primal = _mean_square(form.dual_residual(point)), _mean_square(point.h)
        error = math.sqrt(dual + primal + _mean_square(products))

        if (
            len(self._references) < REFERENCES
            or error < max(self._references)
            or (
                self._monotone_mu
                and math.sqrt(dual + primal + _mean_square(products - self._monotone_mu))
                <= NEARLY_SOLVED * self._monotone_mu
            )
        ):
            self._monotone_mu = None
            self._references.append(error)
        elif self._monotone_mu is None:
            self._monotone_mu = max(MONOTONE_SHARE * mean, least)
        guess = None
        if self._monotone_mu:
            mu = self._monotone_mu
        else:
            affine = model.solve_once(point.lagrangian_gradient, -point.h)
            centring = model.solve_once(pull, np.zeros(form.m))
            gap = Path(point.gap, form.gap_change(affine[0]), form.gap_change(centring[0]))
            ratio = point.z / point.gap
            z = Path(point.z, -point.z - ratio * gap.affine, 1.0 / point.gap - ratio * gap.centring)

            def quality(mu: float) -> float:
                primal_step, dual_step, left = predict(gap, z, mu, boundary_fraction(mu))
                return (1.0 - dual_step) ** 2 * dual + (1.0 - primal_step) ** 2 * primal + left

            least = max(least, min(mean, LEAD_SHARE * min(1.0, math.sqrt(dual + primal)) ** LEAD_POWER))
            mu = min(sorted({max(share * mean, least) for share in SHARES}), key=quality)
            guess = affine[0] + mu * centring[0], affine[1] + mu * centring[1]
        dv, dy = model.solve(point.lagrangian_gradient + mu * pull, -point.h, guess)
        return Step(mu, point.gradient + mu * pull, dv, dy)


def _mean_square(v: Floats) -> float:
    return dot(v, v) / max(len(v), 1)
