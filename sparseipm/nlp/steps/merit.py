"""The barrier-penalty function F = f + mu·barrier + Σ ρᵢ|hᵢ|, and the tests that a trial point must pass.

Each row has its own ρᵢ > |yᵢ + Δyᵢ|. One ρ for all would weigh every row by the largest multiplier, and
refuse good steps where the rows are many or differently scaled. Each iteration measures h from what its
step means to leave unmet.
"""

import math
from abc import ABC, abstractmethod
from collections import deque

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.kernels.vectors import dot, largest
from sparseipm.nlp.algebra import EPSILON, times, transpose_times
from sparseipm.nlp.form import Form, Point
from sparseipm.nlp.hessians.model import HessianModel
from sparseipm.nlp.kernels.barrier import (
    absolute_sum,
    clip_products,
    penalty_change,
    step_bound_multipliers,
    step_to_bounds,
)
from sparseipm.nlp.steps.centring import Step, boundary_fraction

# ρ is this multiple of its multiplier, plus this share of a typical one. That is the square of the mean root,
# since a few multipliers may be huge.
PENALTY_MARGIN = 1.5
PENALTY_FLOOR = 1e-2
# The objective's rise may cancel no more than this share of the penalty's predicted fall.
CANCELLED_SHARE = 0.9
# No trial may be this many times as infeasible as the start: out there, F can be unbounded below.
VIOLATION_GROWTH = 1e4
# Changes of F below this share of its size may be rounding inside the user's function. There the slope
# decides: it may have turned uphill by the second share of its first value.
UNRESOLVED = 1e-10
OVERSHOOT = 0.8
# Near a degenerate solution the Newton equations are met only roughly. Up to this size, which is far below
# any tolerance of the rows, what a step misses of a row counts as rounding, so that the run can finish.
EXCUSED_MISS = 1e-11
# A nonmonotone step must bring the residual down to this share of the least so far.
NONMONOTONE_GAIN = 0.5
# Second-order corrections: how many, and by what factor each must reduce the violation.
CORRECTIONS = 4
CORRECTION_GAIN = 0.9
# z stays within this factor of mu/gap.
MULTIPLIER_RANGE = 1e10
# A trial passes the filter if, against each entry, it lowers the violation by the first share, or the barrier
# objective by the second share of the violation.
VIOLATION_MARGIN, OBJECTIVE_MARGIN = 1e-3, 1e-5


class Globalisation(ABC):
    """Turns Newton steps into iterates."""

    def __init__(self, form: Form, start: Point) -> None:
        self.form = form
        self._penalty = np.zeros(form.m)
        self._most_violation = VIOLATION_GROWTH * max(1.0, start.violation)
        self._recent: deque[tuple[float, float, Floats]] = deque(maxlen=3)
        self._least_residual = math.inf
        self._filter: list[tuple[float, float, float]] = []

    @abstractmethod
    def advance(self, point: Point, step: Step, model: HessianModel) -> Point | None:
        """The next iterate, or None if none is better than this one."""

    def begin(self, point: Point, step: Step, model: HessianModel, other: Step | None = None) -> None:
        """Fix F for this iteration, such that the steps descend."""
        self._point, self._mu, self._unmet = point, step.mu, -model.shift * step.dy
        self._h = point.h - self._unmet
        form, size = self.form, np.abs(self._h)
        multipliers = point.y + step.dy
        if form.m:
            needed = PENALTY_MARGIN * np.abs(multipliers)
            if other:
                needed = np.maximum(needed, np.abs(point.y + other.dy))
            needed += PENALTY_FLOOR * (absolute_sum(np.sqrt(needed)) / form.m) ** 2 + EPSILON
            self._penalty = np.maximum(needed, np.sqrt(needed * self._penalty))
        rounding = form.problem.row_epsilon * form.row_scale * point.values.c_size
        self._violation_noise = 10.0 * absolute_sum(rounding)
        change = times(point.A, step.dv, form.m)
        self._step, self._linearised = step, point.h + change
        fall, rise = size - np.abs(self._h + change), dot(step.gradient, step.dv)
        rise += 0.5 * max(dot(multipliers, change) - rise, 0.0)  # the curvature, by the Newton equations
        lacking = rise / CANCELLED_SHARE - dot(self._penalty, fall)
        if lacking > 0.0 and fall.sum() > self._violation_noise:
            self._penalty = self._penalty + lacking / fall.sum()
        epsilon = form.problem.objective.precision.epsilon
        of_f = epsilon * form.objective_scale * point.values.f_size
        of_barrier = EPSILON * (abs(point.f) + step.mu * (abs(point.barrier) + len(point.gap)))
        if model.missed_rows:
            rounding = rounding + np.minimum(np.abs(self._h + change), EXCUSED_MISS)
        self.noise = 4.0 * (of_f + of_barrier + dot(self._penalty, rounding))
        self._unresolved = max(UNRESOLVED, 10.0 * epsilon) * max(form.tolerated(point)[0], abs(point.f))
        self._recent.append((point.f, point.barrier, point.h))
        self._least_residual = min(self._least_residual, point.error)

    def slope(self, step: Step) -> float:
        """The change of F's linearisation over the whole step."""
        point = self._point
        after = self._linearised if step is self._step else point.h + times(point.A, step.dv, self.form.m)
        return dot(step.gradient, step.dv) + penalty_change(self._penalty, point.h, after, self._unmet)

    def longest(self, dv: Floats) -> float:
        """The step length, up to 1, that keeps clear of the bounds."""
        return min(1.0, boundary_fraction(self._mu) * step_to_bounds(self.form.bounds, self._point.gap, dv))

    def is_negligible(self, dv: Floats, length: float) -> bool:
        """Whether a shorter step would be lost in rounding."""
        return length * largest(dv / np.maximum(1.0, np.abs(self._point.v))) <= EPSILON

    def attempt(
        self, step: Step, length: float, predicted: float, share: float, model: HessianModel | None
    ) -> tuple[Point | None, float]:
        """The iterate at that length, if F falls by that share of the prediction; and F's change.

        With a model this is a first trial, which gets two more chances against the Maratos effect.
        """
        point = self._point
        trial = self.form.evaluate(point.v, step.dv, length)
        change = self._change(trial)
        if trial is None or change == math.inf:
            return None, math.inf
        wanted = share * predicted + self.noise
        if change <= wanted:
            return (trial, change) if self._complete(trial, step, length) else (None, math.inf)
        if self._passes_filter(trial):
            return (trial, predicted) if self._complete(trial, step, length) else (None, math.inf)
        if max(change, -predicted) <= self._unresolved:
            if self._complete(trial, step, length) and self._levels_off(trial, step):
                return trial, predicted
        elif model and self.form.m and self._lagrangian_change(trial, step) <= wanted:
            # Only the curvature of the constraints stands in the way.
            if length == 1.0 and self._is_nonmonotone_step(trial, step, change):
                return trial, predicted
            if corrected := self._corrected(trial, step, length, wanted, model):
                return corrected, self._change(corrected)
        return None, change

    def _passes_filter(self, trial: Point) -> bool:
        """Fletcher and Leyffer's test, against this iterate and all that earlier steps left by this test.

        F refuses good steps where the penalties are far above what the violation costs. Since the filter
        grows with each step that it admits, those steps cannot cycle.
        """
        point, mu = self._point, self._mu
        if point.violation <= self._violation_noise:
            return False
        entries = [*self._filter, (point.violation, point.f, point.barrier)]
        objective = trial.f + mu * trial.barrier + self.noise
        if passes := all(
            trial.violation <= (1.0 - VIOLATION_MARGIN) * violation
            or objective <= f + mu * barrier - OBJECTIVE_MARGIN * violation
            for violation, f, barrier in entries
        ):
            self._filter = entries
        return passes

    def _change(self, trial: Point | None) -> float:
        if trial is None or trial.violation > self._most_violation:
            return math.inf
        return self._rise(trial.f, trial.barrier, trial.h)

    def _rise(self, f: float, barrier: float, h: Floats) -> float:
        point = self._point
        penalty = penalty_change(self._penalty, point.h, h, self._unmet)
        return f - point.f + self._mu * (barrier - point.barrier) + penalty

    def _lagrangian_change(self, trial: Point, step: Step) -> float:
        point = self._point
        curved = trial.h - point.h - times(point.A, trial.v - point.v, self.form.m)
        return self._rise(trial.f, trial.barrier, trial.h - curved) - dot(point.y + step.dy, curved)

    def _levels_off(self, trial: Point, step: Step) -> bool:
        """Armijo's test for the barrier Lagrangian, by slopes in place of values."""
        y = self._point.y + step.dy
        before, after = (
            dot(p.gradient + self._mu * p.residuals.barrier_gradient, step.dv)
            - dot(y, times(p.A, step.dv, self.form.m))
            for p in (self._point, trial)
        )
        return after <= OVERSHOOT * abs(before)

    def _is_nonmonotone_step(self, trial: Point, step: Step, change: float) -> bool:
        """Yamashita's test: F stays below the level of the last iterates, and the residual falls well."""
        goal = NONMONOTONE_GAIN * self._least_residual
        return (
            change <= max(self._rise(*earlier) for earlier in self._recent)
            and largest(trial.h) <= goal
            and self._complete(trial, step, 1.0)
            and trial.error <= goal
        )

    def _corrected(
        self, trial: Point, step: Step, length: float, wanted: float, model: HessianModel
    ) -> Point | None:
        """The trial point, moved back towards the constraints, if that makes it acceptable."""
        point, move = self._point, length * step.dv
        for _ in range(CORRECTIONS):
            excess = trial.h - point.h + length * self._h
            move = move + model.solve_once(np.zeros(len(move)), -excess)[0]
            corrected = self.form.evaluate(point.v, move, self.longest(move))
            if corrected is None:
                break
            if self._change(corrected) <= wanted:
                return corrected if self._complete(corrected, step, length) else None
            if corrected.violation > CORRECTION_GAIN * trial.violation:
                break
            trial = corrected
        return None

    def _complete(self, trial: Point, step: Step, length: float) -> bool:
        point, mu = self._point, self._mu
        z = np.empty(len(point.z))
        fraction = boundary_fraction(mu)
        step_bound_multipliers(self.form.bounds, point.gap, point.z, step.dv, step.targets, fraction, z)
        clip_products(trial.gap, mu / MULTIPLIER_RANGE, mu * MULTIPLIER_RANGE, z)
        trial.mu, trial.step, trial.longest = mu, length, self.longest(step.dv) if length < 1.0 else 1.0
        trial.advance = length * max(0.0, 1.0 - absolute_sum(self._linearised) / (point.violation or 1.0))
        if not self.form.complete(trial, point.y + length * step.dy, z):
            return False
        if length < 1.0 and self.form.m:
            # z has taken a step of its own length. So y takes the one that leaves the least dual residual.
            change = transpose_times(trial.A, step.dy)
            best = dot(change, trial.residuals.dual) / (dot(change, change) or 1.0)
            self.form.set_multipliers(trial, trial.y + min(max(best, -length), 1.0 - length) * step.dy, z)
        return True
