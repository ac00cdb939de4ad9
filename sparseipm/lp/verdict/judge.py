"""Checking the points and rays that any method offers for one model."""

import math
from collections.abc import Iterable
from enum import Enum, auto

import numpy as np

from sparseipm.arrays import Floats, Model
from sparseipm.kernels.vectors import largest
from sparseipm.lp.verdict.certifier import Certifier
from sparseipm.lp.verdict.optimality import RESIDUAL_FACTOR, Solution, assess, row_allowances
from sparseipm.lp.verdict.outcome import Doubt, Outcome
from sparseipm.options import Options
from sparseipm.result import Status

# An iterate this large, where the scaled data are near 1, may have diverged.
HUGE_ITERATE = 1e6
# Multipliers below these shares of the largest may be noise, which times a far bound looks like a gap.
NOISE_LEVELS = (1e-14, 1e-10)
# The most trials along one change of the multipliers.
GAP_STEPS = 12


class Goal(Enum):
    """What a point must be to end a run."""

    OPTIMUM = auto()
    FEASIBLE_X = auto()
    """For a model without costs, where y = 0 is optimal."""
    FEASIBLE_Y = auto()
    """For a model whose finite bounds are zero, where x = 0 is optimal."""


class Judge:
    """Adds what passes the checks to an outcome."""

    def __init__(
        self, model: Model, options: Options, goal: Goal = Goal.OPTIMUM, tighter: Model | None = None
    ) -> None:
        """`tighter` is the model of which this one is a relaxation."""
        self.model, self.goal, self.tighter, self.tol = model, goal, tighter, options.tol
        self._options = options
        self._certifiers: dict[Status, Certifier] = {}

    def point(
        self, known: Outcome, x: Floats, y: Floats, changes: Iterable[Floats] = ()
    ) -> tuple[Outcome, bool]:
        """The outcome with this point, if it is the best so far; and whether the point is optimal.

        If only the gap is too large, y may move along one of the `changes` to close it.
        """
        if self.goal is not Goal.OPTIMUM:
            x, y = (x, np.zeros(len(y))) if self.goal is Goal.FEASIBLE_X else (np.zeros(len(x)), y)
        solution = assess(self.model, x, y)
        if (
            self.tighter is not None
            and (strict := assess(self.tighter, x, y)).is_feasible(self.tol)
            and np.array_equal(strict.x, solution.x)
        ):
            # x meets the tighter bounds, so the run goes on until they add nothing to the gap either.
            solution = strict
        if solution.gap > self.tol and solution._replace(gap=0.0).is_optimal(self.tol):
            closed = (self._without_gap(solution, change) for change in changes)
            solution = next(filter(None, closed), None) or self._without_noise(solution)
        optimal = solution.is_optimal(self.tol)
        if optimal or solution.error < (math.inf if known.best is None else known.best.error):
            known = known._replace(best=solution, basis=None)
        return known, optimal

    def accept(self, known: Outcome, x: Floats, y: Floats, doubt: Doubt = Doubt.NONE) -> Outcome:
        """The outcome whose best point has passed, as an optimum with its doubts. x and y are it, scaled."""
        best = known.best
        assert best is not None
        huge = best.large_terms and is_huge(x)
        if huge or best.rounding_hides_rows:
            doubt |= Doubt.DISTANT
        if huge and best.rounding_hides_rows:
            doubt |= Doubt.PRIMAL_DIVERGED
        # A run for feasibility alone is there to settle this very doubt, so it goes on.
        if self.goal is not Goal.OPTIMUM and doubt & Doubt.PRIMAL_DIVERGED:
            return known
        return known.optimal(doubt)

    def ray(self, known: Outcome, status: Status, v: Floats | None, *, thorough: bool = False) -> Outcome:
        """The outcome with v as the certificate for this status, if it is one.

        With `thorough`, v or the closest candidate before it is refined whatever that costs. A certificate
        that wins by less than the tolerances could absorb is kept without the status: a point may yet pass.
        """
        farkas = status is Status.INFEASIBLE
        if (certifier := self._certifiers.get(status)) is None:
            certifier = self._certifiers[status] = Certifier(self.model, self._options, farkas=farkas)
        found = None if v is None else certifier.certify(v)
        if found is None and thorough:
            found = certifier.certify_closest()
        if found is None:
            return known
        if farkas:
            allowed = np.where(found.ray > 0.0, *row_allowances(self.model, self.tol))
            decisive = found.gain > (np.abs(found.ray) * allowed).sum()
            return known._replace(farkas=found).ended(status if decisive else None)
        decisive = found.share > self.tol or found.gain > RESIDUAL_FACTOR * self.tol
        return known._replace(ray=found).ended(status if decisive else None)

    def after_stall(self, known: Outcome) -> Outcome:
        """The outcome once the closest candidates for a certificate have been refined."""
        for status in (Status.INFEASIBLE, Status.UNBOUNDED):
            if status in self._certifiers:
                known = self.ray(known, status, None, thorough=True)
                if not known.stalled:
                    return known
        return known

    def feasible(self, x: Floats, y: Floats) -> Floats | None:
        """x within its bounds, if it meets the rows without terms so large that digits are lost."""
        solution = assess(self.model, x, y)
        return solution.x if solution.is_feasible(self.tol) and not solution.large_terms else None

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
