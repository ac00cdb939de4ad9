"""Checking the points and rays that any method offers for one model."""

import math
from enum import Enum, auto

import numpy as np

from sparseipm.arrays import Floats, Model
from sparseipm.kernels.vectors import largest
from sparseipm.lp.verdict.candidate import Candidate, Farkas, Optimum, Ray
from sparseipm.lp.verdict.certificates import Certificate
from sparseipm.lp.verdict.certifier import Certifier
from sparseipm.lp.verdict.optimality import RESIDUAL_FACTOR, Solution, assess, row_allowances
from sparseipm.lp.verdict.outcome import Doubt, Outcome
from sparseipm.options import Options
from sparseipm.result import Status

# An iterate this large, where the scaled data are near 1, may have diverged.
HUGE_ITERATE = 1e6
# Multipliers below these shares of the largest may be noise, which times a far bound looks like a gap.
NOISE_LEVELS = (1e-14, 1e-10)
# An optimum gets a second look if the noise of its reduced costs could hide this many times the tolerance.
NOISE_FACTOR = 5.0
# The most trials along one change of the multipliers.
GAP_STEPS = 12


class Goal(Enum):
    """What a point must be to solve a task."""

    OPTIMUM = auto()
    FEASIBLE_X = auto()
    """For a model without costs, where y = 0 is optimal."""
    FEASIBLE_Y = auto()
    """For a model whose finite bounds are zero, where x = 0 is optimal."""


class Judge:
    """Adds what passes the checks to an outcome."""

    def __init__(self, model: Model, options: Options, tol: float, goal: Goal, tighter: Model | None) -> None:
        """`tighter` is the model of which this one is a relaxation."""
        self.model, self.goal, self.tighter, self.tol = model, goal, tighter, tol
        self._options = options
        self._certifiers: dict[bool, Certifier] = {}

    def consider(self, known: Outcome, candidate: Candidate) -> tuple[Outcome, bool]:
        """The outcome with all that the candidate adds, and whether the candidate decides the status.

        A certificate that wins by less than the tolerances could absorb is kept, but decides nothing: a
        point may yet pass the check.
        """
        if isinstance(candidate, Optimum):
            return self._optimum(known, candidate)
        if isinstance(candidate, Farkas):
            return self._farkas(known, candidate) if self.goal is not Goal.FEASIBLE_Y else (known, False)
        return self._ray(known, candidate) if self.goal is not Goal.FEASIBLE_X else (known, False)

    def _optimum(self, known: Outcome, point: Optimum) -> tuple[Outcome, bool]:
        if known.status is Status.OPTIMAL and not point.claimed:
            return known, False
        solution = self._measured(point)
        if not (point.claimed and solution.is_optimal(self.tol)):
            is_best = solution.error < (math.inf if known.best is None else known.best.error)
            return known._replace(best=solution) if is_best else known, False
        doubt = point.doubt | Doubt.HIDDEN_RAY if solution.may_hide_ray else point.doubt
        if solution.noise_in_gap > NOISE_FACTOR * self.tol:
            doubt |= Doubt.UNSETTLED
        huge = solution.large_terms and is_huge(point.scaled_x)
        if huge or solution.rounding_hides_rows:
            doubt |= Doubt.DISTANT
        if huge and solution.rounding_hides_rows:
            doubt |= Doubt.DIVERGED
        if self.goal is not Goal.OPTIMUM and doubt & (Doubt.DIVERGED | Doubt.HIDDEN_RAY):
            # A search for a feasible point, or for a ray, is there to settle this very doubt.
            return known._replace(best=solution), False
        feasible = known.feasible if doubt is not Doubt.NONE and Doubt.DIVERGED in doubt else solution.x
        outcome = Outcome(Status.OPTIMAL, solution, doubt, feasible, known.farkas, known.ray, point.basis)
        return outcome, point.final

    def _measured(self, point: Optimum) -> Solution:
        """The point's solution. If only its gap is too large, y is changed where that closes the gap."""
        x, y = point.x, point.y
        if self.goal is not Goal.OPTIMUM:
            x, y = (x, np.zeros(len(y))) if self.goal is Goal.FEASIBLE_X else (np.zeros(len(x)), y)
        solution = assess(self.model, x, y, point.tail)
        if (
            self.tighter is not None
            and (strict := assess(self.tighter, x, y, point.tail)).is_feasible(self.tol)
            and np.array_equal(strict.x, solution.x)
        ):
            # x meets the tighter bounds, so the method goes on until they add nothing to the gap either.
            solution = strict
        if solution.gap > self.tol and solution._replace(gap=0.0).is_optimal(self.tol):
            closed = (self._without_gap(solution, change) for change in point.changes)
            solution = next(filter(None, closed), None) or self._without_noise(solution)
        return solution

    def _farkas(self, known: Outcome, candidate: Farkas) -> tuple[Outcome, bool]:
        if (found := self._certified(candidate.y, candidate.thorough, farkas=True)) is None:
            return known, False
        allowed = np.where(found.ray > 0.0, *row_allowances(self.model, self.tol))
        decisive = bool(found.gain > (np.abs(found.ray) * allowed).sum())
        return known._replace(farkas=found, status=Status.INFEASIBLE if decisive else known.status), decisive

    def _ray(self, known: Outcome, candidate: Ray) -> tuple[Outcome, bool]:
        if candidate.start is not None and known.feasible is None:
            start = assess(self.model, candidate.start, np.zeros(len(self.model.row_lower)))
            if start.is_feasible(self.tol) and not start.large_terms:
                known = known._replace(feasible=start.x)
        if (found := self._certified(candidate.direction, candidate.thorough, farkas=False)) is None:
            return known, False
        decisive = found.share > self.tol or found.gain > RESIDUAL_FACTOR * self.tol
        return known._replace(ray=found, status=Status.UNBOUNDED if decisive else known.status), decisive

    def _certified(self, v: Floats | None, thorough: bool, *, farkas: bool) -> Certificate | None:
        if (certifier := self._certifiers.get(farkas)) is None:
            if v is None:
                return None
            certifier = self._certifiers[farkas] = Certifier(self.model, self._options, farkas=farkas)
        found = None if v is None else certifier.certify(v)
        return certifier.certify_closest() if found is None and thorough else found

    def _without_gap(self, start: Solution, change: Floats) -> Solution | None:
        """An optimal solution with the same x, by regula falsi on the dual objective along a change of y."""
        near, far, step = (0.0, start.excess), None, 1.0
        for _ in range(GAP_STEPS):
            trial = assess(self.model, start.x, start.y + step * change)
            if trial.is_optimal(self.tol):
                return trial
            if (trial.excess > 0.0) == (start.excess > 0.0):
                near = step, trial.excess
            else:
                far = step, trial.excess
            step = 4.0 * step if far is None else near[0] + (far[0] - near[0]) * near[1] / (near[1] - far[1])
        return None

    def _without_noise(self, solution: Solution) -> Solution:
        """The solution without its tiny multipliers, if that makes it optimal."""
        size = np.abs(solution.y)
        for level in NOISE_LEVELS:
            noise = size < level * max(size.max(initial=0.0), 1.0)
            cleaned = assess(self.tighter or self.model, solution.x, np.where(noise, 0.0, solution.y))
            if cleaned.is_optimal(self.tol):
                return cleaned
        return solution


def is_huge(scaled: Floats) -> bool:
    """Whether an iterate may have diverged."""
    return largest(scaled) > HUGE_ITERATE
