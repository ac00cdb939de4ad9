"""What the line search and the trust region share: the tests of a trial point, and its multipliers.

A trial point is accepted if the merit function F falls enough, or else if it passes the filter. A first
trial that fails only by the constraints' curvature gets second-order corrections. Where F's changes are lost
to rounding, its fall is measured by slopes.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.kernels.vectors import dot, largest
from sparseipm.nlp.algebra import EPSILON, times, transpose_times
from sparseipm.nlp.form import Form, Point
from sparseipm.nlp.hessians.model import HessianModel
from sparseipm.nlp.kernels.barrier import step_bound_multipliers, step_to_bounds
from sparseipm.nlp.steps.centring import Step, boundary_fraction
from sparseipm.nlp.steps.merit import Merit

# f may not fall at a point this many times as infeasible as the start: out there, F can be unbounded below.
VIOLATION_GROWTH = 1e4
# Changes of F below this share of its size may be rounding inside the user's function.
UNRESOLVED = 1e-10
# There a step passes if its slope has turned uphill by at most this share of the first slope, as in Hager
# and Zhang's approximate Wolfe conditions.
OVERSHOOT = 0.8
# The most second-order corrections of one trial, as in Ipopt.
CORRECTIONS = 4
# Corrections go on while each brings the violation down to this share.
CORRECTION_GAIN = 0.9
# z stays within this factor of mu/gap, as in Ipopt, so the barrier's curvature stays near the true one.
MULTIPLIER_RANGE = 1e10
# A trial passes an entry of the filter if it lowers the violation by this share.
VIOLATION_MARGIN = 1e-3
# It also passes if it lowers the barrier objective by this share of the entry's violation.
OBJECTIVE_MARGIN = 1e-5


class Globalisation(ABC):
    """Turns Newton steps into iterates."""

    def __init__(self, form: Form, start: Point) -> None:
        self.form, self.merit = form, Merit(form)
        self._most_violation = VIOLATION_GROWTH * max(1.0, start.violation, form.violation(start.values))
        self._filter: list[tuple[float, float, float]] = []

    @abstractmethod
    def advance(self, point: Point, step: Step, model: HessianModel) -> Point | None:
        """The next iterate, or None if none is better than this one."""

    def begin(self, point: Point, step: Step, model: HessianModel, other: Step | None = None) -> None:
        """Start an iteration."""
        self._point, self._mu = point, step.mu
        self.merit.begin(point, step, model, other)

    def longest(self, dv: Floats) -> float:
        """The step length, up to 1, that keeps clear of the bounds."""
        return min(1.0, boundary_fraction(self._mu) * step_to_bounds(self.form.bounds, self._point.gap, dv))

    def is_negligible(self, dv: Floats, length: float) -> bool:
        """Whether a shorter step would be lost in rounding."""
        return length * largest(dv / self.form.box.size(self._point.v)) <= EPSILON

    def attempt(
        self, step: Step, length: float, predicted: float, share: float, model: HessianModel | None
    ) -> tuple[Point | None, float]:
        """The iterate at that length, if F falls by that share of the prediction; and F's change.

        With a model this is a first trial, which may be corrected against the Maratos effect.
        """
        trial = self.form.evaluate(self._point.v, step.dv, length)
        if trial is None or self._has_strayed(trial):
            return None, math.inf
        change, wanted = self.merit.change(trial), share * predicted + self.merit.noise
        if change <= wanted or self._passes_filter(trial):
            if not self._complete(trial, step, length):
                return None, math.inf
            return trial, change if change <= wanted else predicted
        if max(change, -predicted) <= self._unresolved():
            if self._complete(trial, step, length) and self._levels_off(trial, step):
                return trial, predicted
        elif model and self.form.m and (corrected := self._corrected(trial, step, length, wanted, model)):
            return corrected, self.merit.change(corrected)
        return None, change

    def _has_strayed(self, trial: Point) -> bool:
        return trial.violation > self._most_violation and trial.f < self._point.f

    def _passes_filter(self, trial: Point) -> bool:
        """Fletcher and Leyffer's test, against this iterate and all that earlier steps left by this test.

        F refuses good steps where the penalties are far above what the violation costs. The filter admits
        those as nonmonotone steps. Since it grows with each of them, they cannot cycle.
        """
        point, mu = self._point, self._mu
        if point.violation <= self.merit.violation_noise:
            return False
        entries = [*self._filter, (point.violation, point.f, point.barrier)]
        objective = trial.f + mu * trial.barrier + self.merit.noise
        if passes := all(
            trial.violation <= (1.0 - VIOLATION_MARGIN) * violation
            or objective <= f + mu * barrier - OBJECTIVE_MARGIN * violation
            for violation, f, barrier in entries
        ):
            self._filter = entries
        return passes

    def _unresolved(self) -> float:
        share = max(UNRESOLVED, 10.0 * self.form.problem.objective.precision.epsilon)
        return share * max(self.form.tolerated(self._point)[0], abs(self._point.f))

    def _levels_off(self, trial: Point, step: Step) -> bool:
        """Armijo's test for the barrier Lagrangian, by slopes in place of values."""
        y = self._point.y + step.dy
        before, after = (
            dot(p.gradient + self._mu * p.residuals.barrier_gradient, step.dv)
            - dot(y, times(p.A, step.dv, self.form.m))
            for p in (self._point, trial)
        )
        return after <= OVERSHOOT * abs(before)

    def _corrected(
        self, trial: Point, step: Step, length: float, wanted: float, model: HessianModel
    ) -> Point | None:
        """The trial point, moved back towards the constraints, if that makes it acceptable."""
        if self.merit.change_without_curvature(trial) > wanted:
            return None
        move = length * step.dv
        for _ in range(CORRECTIONS):
            move = move + model.solve_once(np.zeros(len(move)), -self.merit.excess(trial, length))[0]
            corrected = self.form.evaluate(self._point.v, move, self.longest(move))
            if corrected is None or self._has_strayed(corrected):
                break
            if self.merit.change(corrected) <= wanted:
                return corrected if self._complete(corrected, step, length) else None
            if corrected.violation > CORRECTION_GAIN * trial.violation:
                break
            trial = corrected
        return None

    def _complete(self, trial: Point, step: Step, length: float) -> bool:
        """Give the trial point its derivatives and multipliers. False where a derivative is not finite."""
        form, point, mu = self.form, self._point, self._mu
        z, limits = (
            np.empty(len(point.z)),
            (boundary_fraction(mu), mu / MULTIPLIER_RANGE, mu * MULTIPLIER_RANGE),
        )
        step_bound_multipliers(form.bounds, (point.gap, trial.gap), point.z, step.dv, step.targets, limits, z)
        trial.mu, trial.step, trial.longest = mu, length, self.longest(step.dv) if length < 1.0 else 1.0
        trial.advance = length * self.merit.removed_share
        if not form.complete(trial, point.y + length * step.dy, z):
            return False
        if length < 1.0 and form.m:
            # z has taken a step of its own length. So y takes the one that leaves the least dual residual.
            change = transpose_times(trial.A, step.dy)
            best = dot(change, trial.residuals.dual) / (dot(change, change) or 1.0)
            form.set_multipliers(trial, trial.y + min(max(best, -length), 1.0 - length) * step.dy, z)
        return True
