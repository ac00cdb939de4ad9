"""Yamashita's trust region, between the Newton step and the step for a diagonal Hessian."""

import math

import numpy as np

from sparseipm.kernels.vectors import dot, largest
from sparseipm.nlp.algebra import transpose_times
from sparseipm.nlp.form import Form, Point
from sparseipm.nlp.hessians.limited_memory import LimitedMemory
from sparseipm.nlp.hessians.model import HessianModel
from sparseipm.nlp.steps.acceptance import Globalisation
from sparseipm.nlp.steps.centring import Step

# The shares of the diagonal model's step that are tried in turn, as in Yamashita's method.
BLENDS = tuple(k / 10 for k in range(11))
# A blend must promise this share of what the diagonal model's step does, which ensures convergence.
CAUCHY_SHARE = 0.5
# The radius halves where F falls by less than the first share of the prediction, and doubles from the second.
POOR, GOOD = 0.25, 0.75
# A step that a bound cut short says little about the radius. So an iteration keeps this share of it.
LEAST_KEPT = 0.25
# A Newton step this many times as long as the diagonal model's shows that B is nearly singular.
LONGEST_RATIO = 1e6
# B is then shifted by these shares of its first matrix in turn.
SHIFTS = (1e-4, 1e-2, 1.0)
# So many halvings shrink the radius to less than rounding.
TRIALS = 60


class TrustRegion(Globalisation):
    """For a limited-memory model that need not be symmetric or definite."""

    def __init__(self, form: Form, start: Point) -> None:
        super().__init__(form, start)
        # Far from the constraints, the radius must let a step reach them.
        distance = form.violation(start.values) / (largest(start.A.data) or math.inf)
        self._radius = max(math.sqrt(form.n), self._norm(start.v), distance / math.sqrt(form.n))

    def advance(self, point: Point, step: Step, model: HessianModel) -> Point | None:
        assert isinstance(model, LimitedMemory)
        newton, steepest = self._two_steps(point, step, model)
        self.begin(point, newton, model, steepest)
        products = model.multiply(newton.dv), model.multiply(steepest.dv)
        self._curvatures = np.array(
            [[dot(d.dv, product) for product in products] for d in (newton, steepest)]
        )
        self._slopes = np.array([self.merit.slope, self.merit.slope_of(steepest)])
        first_radius, self._longest = self._radius, 1.0
        for count in range(TRIALS):
            goal = CAUCHY_SHARE * self._best_along(newton, steepest, 1.0)[2]
            for blend in BLENDS:
                blended, length, predicted = self._best_along(newton, steepest, blend)
                if predicted <= goal + self.merit.noise:
                    break
            if not length > 0.0:
                break
            trial, change = self.attempt(blended, length, predicted, 0.0, None if count else model)
            moved = length * self._norm(blended.dv)
            if trial is None or change > POOR * predicted + self.merit.noise:
                self._radius = 0.5 * moved or self._radius
            elif change <= GOOD * predicted + self.merit.noise:
                self._radius = max(self._radius, 2.0 * moved)
            if trial:
                self._radius = max(self._radius, LEAST_KEPT * first_radius)
                return trial
            if self.is_negligible(blended.dv, length):
                break
            if not moved:  # only slacks move, which the radius does not hold back
                self._longest = 0.5 * length
        self._radius = first_radius
        return None

    def _two_steps(self, point: Point, newton: Step, model: LimitedMemory) -> tuple[Step, Step]:
        f, g = newton.gradient - transpose_times(point.A, point.y), -point.h
        steepest = newton.towards(model.solve_diagonal(f, g))
        diagonal = model.diagonal
        for shift in SHIFTS:
            if self._norm(newton.dv) <= LONGEST_RATIO * self._norm(steepest.dv):
                break
            shifted = diagonal.copy()
            shifted[: self.form.n] += shift * model.first_matrix
            if model.factorize(point, shifted, model.shift):
                newton = newton.towards(model.solve(f, g))
        return newton, steepest

    def _best_along(self, newton: Step, steepest: Step, blend: float) -> tuple[Step, float, float]:
        """A blend of the steps, the model's best length along it, and the change of F that it predicts."""
        shares = np.array([1.0 - blend, blend])
        dv, dy = shares[0] * newton.dv + blend * steepest.dv, shares[0] * newton.dy + blend * steepest.dy
        slope, curvature = float(shares @ self._slopes), float(shares @ self._curvatures @ shares)
        length, norm = min(self._longest, self.longest(dv)), self._norm(dv)
        if length * norm > self._radius:
            length = self._radius / norm
        if not slope <= self.merit.noise:
            length = 0.0
        elif length * curvature * (1.0 - 1e-6) > self.merit.noise - slope:
            length = max(-slope, 0.0) / curvature
        return newton._replace(dv=dv, dy=dy), length, length * (slope + 0.5 * length * curvature)

    def _norm(self, v: np.ndarray) -> float:
        x = v[: self.form.n]
        return math.sqrt(dot(x, x))
