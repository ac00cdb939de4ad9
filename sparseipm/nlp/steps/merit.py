"""Yamashita's barrier-penalty function, F = f + mu·barrier + Σ ρᵢ|hᵢ|.

Each row has its own ρᵢ > |yᵢ + Δyᵢ|. One ρ for all would weigh every row by the largest multiplier, and
refuse good steps where the rows are many or differently scaled. Dual regularisation makes a step leave a
little of h unmet on purpose, so F measures h from that remainder.
"""

import numpy as np

from sparseipm.kernels.vectors import dot
from sparseipm.nlp.algebra import EPSILON, times
from sparseipm.nlp.form import Form, Point
from sparseipm.nlp.hessians.model import HessianModel
from sparseipm.nlp.kernels.merit import linearise, penalty_change, update_penalties
from sparseipm.nlp.steps.centring import Step

# The objective's rise may cancel no more than this share of the penalty's predicted fall, so a step descends.
CANCELLED_SHARE = 0.9


class Merit:
    """F, as `begin` has fixed it for one iteration. Changes are from that iteration's point."""

    def __init__(self, form: Form) -> None:
        self._form = form
        self._penalty, self._change = np.zeros((2, form.m))

    def begin(self, point: Point, step: Step, model: HessianModel, other: Step | None = None) -> None:
        """Choose the penalties such that the step descends, and the other step too."""
        form, self._point, self._mu = self._form, point, step.mu
        self._origin, self.y = -model.shift * step.dy, point.y + step.dy
        update_penalties(point.y, step.dy, (other or step).dy, EPSILON, self._penalty)
        weighted, plain, work, left, missed = linearise(
            point.A, point.h, self._origin, step.dv, self.y, self._penalty, self._change
        )
        self.removed_share = max(0.0, 1.0 - left / (point.violation or 1.0))
        """The share of the linearised violation that the whole step removes."""
        row_sizes, row_epsilon = form.row_scale * point.values.c_size, form.problem.row_epsilon
        self.violation_noise = 10.0 * row_epsilon * dot(form.row_scale, point.values.c_size)
        """A violation that rounding can explain."""
        slope = dot(step.gradient, step.dv)
        rise = slope + 0.5 * max(work - slope, 0.0)  # with the curvature, by the Newton equations
        lacking = rise / CANCELLED_SHARE - weighted
        if lacking > 0.0 and plain > self.violation_noise:
            self._penalty += lacking / plain
            weighted += lacking
        self.slope = slope - weighted
        """The change of F's linearisation over the whole step."""
        of_f = form.problem.objective.precision.epsilon * form.objective_scale * point.values.f_size
        of_barrier = EPSILON * (abs(point.f) + step.mu * (abs(point.barrier) + len(point.gap)))
        self.noise = 4.0 * (of_f + of_barrier + missed + row_epsilon * dot(self._penalty, row_sizes))
        """A change of F that rounding can explain."""

    def slope_of(self, step: Step) -> float:
        """`slope`, for another step."""
        point = self._point
        fall = linearise(point.A, point.h, self._origin, step.dv, self.y, self._penalty, self._change)[0]
        return dot(step.gradient, step.dv) - fall

    def change(self, trial: Point) -> float:
        """Of F."""
        return self._change_with(trial, trial.h)

    def change_without_curvature(self, trial: Point) -> float:
        """Of F, if the constraints' curvature were priced by their multipliers and not by their penalties."""
        point = self._point
        curved = trial.h - point.h - times(point.A, trial.v - point.v, self._form.m)
        return self._change_with(trial, trial.h - curved) - dot(self.y, curved)

    def excess(self, trial: Point, length: float) -> np.ndarray:
        """How far h lies from where a step of that length meant to take it."""
        return trial.h - self._point.h + length * (self._point.h - self._origin)

    def _change_with(self, trial: Point, h: np.ndarray) -> float:
        point = self._point
        penalty = penalty_change(self._penalty, point.h, h, self._origin)
        return trial.f - point.f + self._mu * (trial.barrier - point.barrier) + penalty
