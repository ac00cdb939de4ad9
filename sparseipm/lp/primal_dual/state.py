"""A primal-dual iterate with its work arrays: what the primal-dual method and its self-dual form share."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.kernels.vectors import largest
from sparseipm.linalg.newton.compiled import multiply_hessian
from sparseipm.linalg.newton.hessian import Hessian
from sparseipm.linalg.newton.planning import Forecast
from sparseipm.linalg.newton.refinement import refine, refine_rows, row_error
from sparseipm.linalg.newton.system import LinearSystem
from sparseipm.lp.contract import Context, Point
from sparseipm.lp.form.standard import StandardForm
from sparseipm.lp.primal_dual.kernels import (
    Residuals,
    Variables,
    Work,
    add_to,
    complete_direction,
    find_residuals,
    find_weights,
    residual_norms,
)
from sparseipm.lp.primal_dual.start import starting_point

MAX_CORRECTORS = 6
# A solve may leave this share of the primal residual, or the tolerance once that is larger.
ACCURACY = 0.1
# Once the gap is below LAST_STEPS, refinement aims at this share of that, so that the optimum is not in
# doubt.
LAST_STEPS, LAST_ACCURACY = 1e-4, 0.005
# Neither stops at the tolerance while the primal residual adds more than this share of it to the gap.
RESIDUAL_GAP = 0.5
# The proximal term never exceeds this, however short the last step was.
MAX_PROXIMAL = 1e-8
# With Q and no bounds, it starts there. It hides Q's smaller eigenvalues, so each step that leaves more than
# FLAT_FALL of the dual residual multiplies it by that, down to the rounding of Q.
FLAT_FALL, LEAST_FLAT_PROXIMAL = 0.01, 1e-16
# The dual residual that it leaves also adds to the gap. It may use this many times as large a share of the
# gap's tolerance as of the residual's.
GAP_DAMPING = 10.0
# After an inaccurate solve it grows by RESCUE_GROWTH, for that iteration only, up to about MAX_RESCUE.
RESCUE_GROWTH, MAX_RESCUE = 100.0, 1e-5
# Steps of different lengths may add this many times the dual residual to it. A strict limit costs a tenth
# more iterations, and without one nothing makes that residual fall.
SPREAD_GROWTH = 10.0
# An objective this many times the other's size suggests a ray.
DIVERGENCE = 10.0
# A step over LONG_STEP that leaves over STUCK of the primal residual suggests inconsistent dependent rows.
# Their multipliers need not diverge, since a vanishing pivot is replaced, but they dominate the direction.
LONG_STEP, STUCK = 0.5, 0.75
# Each short step far from feasibility multiplies the distance that free columns may move, up to a limit.
# After these numbers of such steps, slacks and multipliers grow by LIFT times their mean change along the
# direction.
FREE_GROWTH, MAX_FREE_DISTANCE = 10.0, 1e5
LIFTS_AFTER, LIFT = (2, 4, 6), 30.0
# A method gives up after this many iterations in which none of its errors fell by a tenth.
STALL = 8
# An error that is below this is only rounding, and its fall is no progress.
NEGLIGIBLE = 1e-15


class Safeguards(NamedTuple):
    """The regularisation of one run. The fallbacks after a stall differ in these."""

    proximal: float = 1e-16
    """Added to every 1/W. It stops the drift along an unbounded optimal face, but limits how far x moves."""
    damping: float = 1e-4
    """The proximal term grows as the steps shrink, until it leaves this share of the tolerance in the dual
    residual. That bounds W in the last iterations, where it would otherwise swamp the factorisation."""
    free_distance: float = 10.0
    """A free column is weighted like one that lies this many times its own size from a bound."""
    regularization: float = 1.0
    augmented: bool = False


class Progress:
    """Tells when a method has stalled."""

    def __init__(self) -> None:
        self._records = [math.inf] * 3
        self._idle = 0

    def stalled(self, *errors: float) -> bool:
        """Take this iteration's three errors."""
        self._idle += 1
        for k, error in enumerate(errors):
            if error < 0.9 * self._records[k] and self._records[k] > NEGLIGIBLE:
                self._records[k], self._idle = error, 0
        return self._idle >= STALL


def analysed(
    form: StandardForm, context: Context, safeguards: Safeguards
) -> Generator[Forecast, None, LinearSystem]:
    """The Newton system, with a forecast before each expensive step."""
    hessian = Hessian(form.Q, convex=True) if len(form.Q.data) else None
    if safeguards.augmented:
        return context.augmented_system(form.A, len(form.b), hessian)
    system = yield from context.analysis(form.A, len(form.b), hessian)
    yield Forecast(0.0, system.iteration_work)
    return system


class State:
    """The iterate, its residuals and its Newton system."""

    def __init__(
        self, form: StandardForm, context: Context, safeguards: Safeguards, system: LinearSystem
    ) -> None:
        self.form, self._safeguards = form, safeguards
        rows, columns, self.lowers = len(form.b), len(form.c), len(form.lower)
        hessian = system.hessian
        self.row_weights = form.row_weights(context.options.tol)
        self._use(system)
        self._Q = hessian
        self.gradient = np.empty(columns) if hessian else form.c
        self.bounds = np.concatenate((form.lower, -form.upper))
        self.point = starting_point(form, self.system, self.bounds)
        if self.system.exhausted and self.change_system():
            self.point = starting_point(form, self.system, self.bounds)
        pairs = len(self.bounds)
        self.direction = self.new_direction()
        self.residuals = Residuals(np.empty(rows), np.empty(columns), np.empty(pairs))
        self.weights = np.empty(columns)
        self.work = Work(
            self.point,
            self.lowers,
            self.residuals,
            Residuals(np.zeros(rows), np.empty(0), np.zeros(pairs)),
            self.direction,
            self.new_direction(),
            np.empty(pairs),
            np.empty(columns),
            np.empty((2, pairs)),
        )
        self._free_distance, self._short_steps = safeguards.free_distance, 0
        self._dual_residual = self.mu = self.allowed_error = self._aim = self._proximal = (
            self._last_residual
        ) = 0.0
        self._flat_proximal = MAX_PROXIMAL
        self.inaccurate = False
        """Whether iterative refinement fell short in this step."""
        self._tol = context.options.tol
        self._dual_error = safeguards.damping * context.options.tol

    def _use(self, system: LinearSystem) -> None:
        self.system, system.regularization = system, self._safeguards.regularization
        # The dearer a factorisation is beside a solve, the more solves it is worth to save one.
        self.correctors = min(MAX_CORRECTORS, int(1 + math.log2(1.0 + 0.5 * system.factor_to_solve)))
        self.refining = False
        """Whether every solve is refined, and not only the final direction. Most problems never need it."""

    def change_system(self) -> bool:
        """Go on with the system's successor; False if it has none."""
        if self.system.successor is None:
            return False
        self._use(self.system.successor())
        return True

    def new_direction(self) -> Variables:
        return Variables(*(np.zeros(len(part)) for part in self.point))

    def measure(self, step: float) -> Point:
        """Find the residuals, and describe the iterate for the driver."""
        form, point, residuals = self.form, self.point, self.residuals
        quadratic = 0.0
        if self._Q:
            quadratic = 0.5 * multiply_hessian(self.system, point.x, self.gradient)
            self.gradient += form.c
        objective, bound, products, primal_effect, dual_effect = find_residuals(
            self.system, form.b, self.gradient, self.bounds, self.lowers, point, residuals
        )
        objective, bound = objective - quadratic, bound - quadratic
        primal, weighted, dual, x_size, y_size, move = residual_norms(
            point, self.direction.x, residuals, self.row_weights
        )
        self.mu = products / len(point.s) if len(point.s) else 0.0
        size = form.objective_size(objective)
        # Many rows that each meet the tolerance can together still hold the gap open.
        enough = 0.0 if abs(primal_effect) > max(products, RESIDUAL_GAP * self._tol * size) else 1.0
        self.allowed_error = max(ACCURACY * weighted, enough) or 1.0
        last = products < LAST_STEPS * size
        self._aim = max(ACCURACY * weighted, LAST_ACCURACY * enough) if last else self.allowed_error
        self._choose_proximal(move, size, dual, abs(dual_effect))
        self._dual_residual = dual
        farkas: tuple[Floats, ...] = ()
        rays: tuple[Floats, ...] = ()
        if bound > DIVERGENCE * (1.0 + max(objective, 0.0)):
            farkas = (self.direction.y, point.y)
        elif step > LONG_STEP and weighted > max(STUCK * self._last_residual, 1.0):
            farkas = (self.direction.y,)
        self._last_residual = weighted
        if objective < -DIVERGENCE * (1.0 + max(-bound, 0.0)):
            rays = (self.direction.x, point.x)
        # Rounding grows with the iterate, so a residual is never measured against less than a share of it.
        primal /= 1.0 + 1e-4 * x_size
        dual /= 1.0 + 1e-4 * y_size
        gap = products + abs(primal_effect) + abs(dual_effect)
        return Point(
            point.x, point.y, objective, bound, primal, dual, gap, self.mu, math.nan, step, farkas, rays
        )

    def _choose_proximal(self, move: float, size: float, residual: float, effect: float) -> None:
        """A proximal term ρ leaves a dual residual of ρ·‖dx‖, so ρ is the allowed residual over ‖dx‖.

        `effect` is what the present dual residual adds to the gap, and `size` what the gap is relative to.
        """
        allowed = self._dual_error * (min(1.0, GAP_DAMPING * size * residual / effect) if effect else 1.0)
        self._proximal = max(self._safeguards.proximal, min(allowed / move, MAX_PROXIMAL) if move else 0.0)
        if self._Q and not self.mu:  # no barrier holds the columns that Q leaves flat
            if residual > FLAT_FALL * self._dual_residual > 0.0:
                self._flat_proximal = max(FLAT_FALL * self._flat_proximal, LEAST_FLAT_PROXIMAL)
            self._proximal = max(self._proximal, self._flat_proximal)

    def factorize(self) -> bool:
        """Factor the Newton system of the iterate."""
        free = self.mu / self._free_distance**2
        find_weights(self.point, self.lowers, self._proximal, free, self.work.inverse, self.weights)
        return self.system.factorize(self.weights)

    def make_room(self) -> None:
        """After a short step far from feasibility: free the free columns more, and leave the bounds.

        Such steps mean that the solution is much larger than the start, which the method would otherwise
        crawl towards. The direction that was too long to take tells by how much.
        """
        self._free_distance = max(
            min(FREE_GROWTH * self._free_distance, MAX_FREE_DISTANCE), self._free_distance
        )
        self._short_steps += 1
        if self._short_steps in LIFTS_AFTER:
            self.point.s[:] += LIFT * np.abs(self.direction.s).mean()
            self.point.z[:] += LIFT * np.abs(self.direction.z).mean()

    def allowed_spread(self) -> float:
        """By how much the primal and dual steps may differ. That much of Q·dx joins the dual residual."""
        if self._Q is None:
            return 1.0
        multiply_hessian(self.system, self.direction.x, self.work.f)
        allowed, slope = SPREAD_GROWTH * self._dual_residual, largest(self.work.f)
        return allowed / slope if allowed < slope else 1.0

    def raise_proximal(self) -> bool:
        """Factor again with a larger proximal term; False if it may grow no more.

        That costs some dual residual, which later steps remove. What an inaccurate step adds to the primal
        residual may never go.
        """
        if not self._safeguards.damping or self._proximal >= MAX_RESCUE:
            return False
        # A term that is far below the least 1/W would change no weight, and the factorisation is dear.
        least = 1.0 / max(largest(self.weights), 1.0 / MAX_RESCUE)
        self._proximal = max(RESCUE_GROWTH * self._proximal, least)
        return self.factorize()

    def solve(self, f: Floats, g: Floats, dx: Floats, dy: Floats) -> None:
        """Solve the Newton system, with iterative refinement if `refining` is set."""
        self.system.solve(f, g, dx, dy)
        if self.refining:
            refine(self.system, self.row_weights, f, g, dx, dy, self.allowed_error)

    def refine_direction(self) -> float | None:
        """Refine the direction iteratively, so that a full step along it removes the primal residual.

        Returns the remaining error as a multiple of the one allowed, or None if no refinement was needed.
        """
        correction = self.work.corrector
        if row_error(self.system, self.row_weights, self.residuals.primal, self.direction.x) <= self._aim:
            return None
        error = refine_rows(self.system, self.row_weights, correction.x, correction.y, self._aim)
        zeros = self.work.no_residuals.bound
        complete_direction(self.point.z, self.lowers, zeros, zeros, self.work.inverse, correction)
        add_to(self.direction, correction, 1.0, 1.0)
        return error / self.allowed_error
