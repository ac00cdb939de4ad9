"""The primal-dual method: Mehrotra's predictor and corrector, then Gondzio's centrality correctors.

It starts infeasible. Each iteration factors one Newton system and solves it several times: for the step that
would reach the optimum if the problem were linear; for that step's second-order error and a pull to the
centre; and for corrections that lengthen the step, while they pay.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.kernels.primal_dual import (
    Residuals,
    Variables,
    add_corrector,
    complete_direction,
    corrector_rhs,
    find_residuals,
    find_weights,
    longest_steps,
    predictor_rhs,
    residual_norms,
    take_step,
)
from sparseipm.linalg.refinement import Refinement
from sparseipm.lp.form import StandardForm
from sparseipm.lp.point import Context, Point
from sparseipm.lp.start import starting_point
from sparseipm.lp.tuning import T

# A proximal term on every column. It caps W, and so the spread of sizes that the factor must resolve.
PROXIMAL = T("PROXIMAL", 1e-12)
# A free column is weighted like a bounded one that lies this many times its own size from its bound.
FREE_DISTANCE = T("FREE", 10.0)
# Correctors aim at a step this much longer, and another follows only if one gained that much.
AIM, WORTHWHILE = T("AIM", 0.3), T("WORTH", 0.03)
MAX_CORRECTORS = 6
# A solve may leave this share of the primal residual, or of the tolerance once that is larger.
ACCURACY = T("ACC", 0.1)
# The method gives up after this many iterations in which neither the gap nor a residual fell by a tenth.
STALL = int(T("STALL", 8))
# An objective this many times the other's size suggests a ray.
DIVERGENCE = 10.0


class Safeguards(NamedTuple):
    """What the recovery ladder changes, for a problem on which the method stalled."""

    proximal: float = PROXIMAL
    regularization: float = 1.0
    augmented: bool = False


def primal_dual(
    form: StandardForm, context: Context, safeguards: Safeguards | None = None
) -> Iterator[Point]:
    """The iterates."""
    state = _State(form, context, safeguards or Safeguards())
    step, stalled, records = math.nan, 0, (math.inf,) * 3
    while stalled < STALL:
        point = state.measure(step)
        if not math.isfinite(point.gap):
            return
        yield point
        errors = (point.primal_residual, point.dual_residual, point.mu)
        if any(
            1e-14 < record and error < 0.9 * record for error, record in zip(errors, records, strict=True)
        ):
            stalled, records = 0, tuple(map(min, errors, records))
        else:
            stalled += 1
        if not state.factorize():
            return
        state.find_direction()
        if not state.careful and not state.is_accurate():
            state.careful = True
            state.find_direction()
        step = state.move()


class _State:
    """The iterate, and the arrays that each step works in."""

    def __init__(self, form: StandardForm, context: Context, safeguards: Safeguards) -> None:
        self.form, self.proximal = form, safeguards.proximal
        rows, columns, self.lowers = len(form.b), len(form.c), len(form.lower)
        self.system = context.newton_system(
            form.A, rows, np.ones(columns, np.bool_) if safeguards.augmented else None
        )
        self.system.regularization = safeguards.regularization
        self.bounds = np.concatenate((form.lower, -form.upper))
        self.point = starting_point(form, self.system, self.bounds)
        pairs = len(self.bounds)
        self.direction, self.corrector = (
            Variables(*map(np.zeros, (columns, rows, pairs, pairs))) for _ in "ab"
        )
        self.residuals = Residuals(np.empty(rows), np.empty(columns), np.empty(pairs))
        self.no_residuals = Residuals(np.zeros(rows), np.empty(0), np.zeros(pairs))
        self.weights, self.f = np.empty(columns), np.empty(columns)
        self.change, self.inverse = np.empty(pairs), np.empty((2, pairs))
        self.row_weights = form.row_weights(context.options.tol)
        self.refinement = Refinement(self.system, self.row_weights)
        self.careful = False
        """Whether solves are refined. Most problems never need it."""
        self.correctors = min(
            MAX_CORRECTORS, int(T("C0", 1) + math.log2(1.0 + T("C1", 0.5) * self.system.factor_to_solve))
        )
        self.mu = self.allowed_error = 0.0

    def measure(self, step: float) -> Point:
        form, point, residuals = self.form, self.point, self.residuals
        objective, bound, products, primal_effect, dual_effect = find_residuals(
            form.A, form.b, form.c, self.bounds, self.lowers, point, residuals
        )
        primal, weighted, dual, x_size, y_size = residual_norms(point, residuals, self.row_weights)
        self.mu = products / len(point.s) if len(point.s) else 0.0
        self.allowed_error = ACCURACY * max(weighted, 1.0)
        farkas: tuple[Floats, ...] = ()
        rays: tuple[Floats, ...] = ()
        if bound > DIVERGENCE * (1.0 + objective) > 0.0 or bound > DIVERGENCE > 0.0 > objective:
            farkas = (self.direction.y, point.y)
        if -objective > DIVERGENCE * (1.0 - bound) > 0.0 or -objective > DIVERGENCE > 0.0 > -bound:
            rays = (self.direction.x, point.x)
        # Rounding grows with the iterate, so a residual is never measured against less than a share of it.
        primal /= 1.0 + 1e-4 * x_size
        dual /= 1.0 + 1e-4 * y_size
        gap = products + abs(primal_effect) + abs(dual_effect)
        return Point(
            point.x, point.y, objective, bound, primal, dual, gap, self.mu, math.nan, step, farkas, rays
        )

    def factorize(self) -> bool:
        free = (self.mu / FREE_DISTANCE**2, T("FMIN", 1.0))
        find_weights(self.point, self.lowers, self.proximal, free, self.inverse, self.weights)
        return self.system.factorize(self.weights)

    def find_direction(self) -> None:
        point, direction, inverse = self.point, self.direction, self.inverse
        predictor_rhs(point, self.lowers, self.residuals, self.change, self.f, inverse)
        self._solve(self.residuals, direction)
        if not self.mu:
            return
        primal, dual, products = longest_steps(point, direction, inverse)
        target = self.mu * min(products / len(point.s) / self.mu, 1.0) ** T("POW", 3)
        self._correct((0.0, 0.0), target)
        primal, dual = add_corrector(
            direction, self.corrector, inverse, max(primal * dual, T("LEAST", 0.0)), (0.0, 0.0)
        )
        for _ in range(self.correctors):
            if min(primal, dual) > T("ENOUGH", 0.9):
                break
            self._correct(
                (min(T("MUL", 1.5) * primal + AIM, 1.0), min(T("MUL", 1.5) * dual + AIM, 1.0)), target
            )
            before = primal + dual
            primal, dual = add_corrector(direction, self.corrector, inverse, primal * dual, (primal, dual))
            if primal + dual < before + WORTHWHILE:
                break

    def is_accurate(self) -> bool:
        return self.refinement.row_error(self.residuals.primal, self.direction.x) <= self.allowed_error

    def move(self) -> float:
        return min(
            take_step(self.point, self.direction, longest_steps(self.point, self.direction, self.inverse))
        )

    def _correct(self, steps: tuple[float, float], target: float) -> None:
        corrector_rhs(
            self.point, self.lowers, self.direction, steps, target, self.change, self.f, self.inverse
        )
        self._solve(self.no_residuals, self.corrector)

    def _solve(self, residuals: Residuals, out: Variables) -> None:
        self.system.solve(self.f, residuals.primal, out.x, out.y)
        if self.careful:
            self.refinement.refine(self.f, residuals.primal, out.x, out.y, self.allowed_error)
        complete_direction(self.point.z, self.lowers, residuals.bound, self.change, self.inverse, out)
