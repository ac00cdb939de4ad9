"""Checking the points and rays that any method offers for one model."""

import math
from enum import Enum, auto

import numpy as np

from sparseipm.arrays import Floats, Model
from sparseipm.lp.verdict.certifier import Certifier
from sparseipm.lp.verdict.optimality import RESIDUAL_FACTOR, Solution, assess
from sparseipm.lp.verdict.outcome import Outcome
from sparseipm.options import Options
from sparseipm.result import Status

# A Farkas ray whose gain is this share of its terms is small only because the problem's units are.
CLEAR_SHARE = 1e-5
# Multipliers below these shares of the largest may be noise, which times a far bound looks like a gap.
NOISE_LEVELS = (1e-14, 1e-10)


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

    def point(self, known: Outcome, x: Floats, y: Floats) -> tuple[Outcome, bool]:
        """The outcome with this point, if it is the best so far; and whether the point is optimal."""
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
            solution = self._without_noise(solution)
        optimal = solution.is_optimal(self.tol)
        if optimal or solution.error < (math.inf if known.best is None else known.best.error):
            known = known._replace(best=solution)
        return known, optimal

    def ray(self, known: Outcome, status: Status, v: Floats | None, *, thorough: bool = False) -> Outcome:
        """The outcome with v as the certificate for this status, if it is one.

        With `thorough`, v or the closest candidate before it is refined whatever that costs. A certificate
        that wins by less than the tolerance is kept without the status: a point may yet pass the check.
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
            return known._replace(farkas=found).ended(status if found.gain > self.tol else None)
        decisive = found.share > self.tol or found.gain > RESIDUAL_FACTOR * self.tol
        return known._replace(ray=found).ended(status if decisive else None)

    def after_stall(self, known: Outcome) -> Outcome:
        """The outcome once the closest candidates for a certificate have been refined."""
        for status in (Status.INFEASIBLE, Status.UNBOUNDED):
            if status in self._certifiers:
                known = self.ray(known, status, None, thorough=True)
                if not known.stalled:
                    return known
        clear = known.farkas is not None and known.farkas.share > CLEAR_SHARE
        return known.ended(Status.INFEASIBLE if clear else None)

    def feasible(self, x: Floats, y: Floats) -> Floats | None:
        """x within its bounds, if it meets the rows without terms so large that digits are lost."""
        solution = assess(self.model, x, y)
        return solution.x if solution.is_feasible(self.tol) and not solution.large_terms else None

    def _without_noise(self, solution: Solution) -> Solution:
        """The solution without its tiny multipliers, if that makes it optimal."""
        size = np.abs(solution.y)
        for level in NOISE_LEVELS:
            noise = size < level * max(size.max(initial=0.0), 1.0)
            cleaned = assess(self.tighter or self.model, solution.x, np.where(noise, 0.0, solution.y))
            if cleaned.is_optimal(self.tol):
                return cleaned
        return solution
