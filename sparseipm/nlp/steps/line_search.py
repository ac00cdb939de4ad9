"""Armijo's backtracking on the barrier-penalty function."""

import math

from sparseipm.kernels.vectors import largest
from sparseipm.nlp.form import Point
from sparseipm.nlp.hessians.model import HessianModel
from sparseipm.nlp.steps.acceptance import Globalisation
from sparseipm.nlp.steps.centring import Step

# F must fall by this share of what its linearisation predicts, which is the usual share.
ARMIJO = 1e-4
# Each retry goes to the minimum of a parabola, kept within these shares of the last length.
SHORTEST, LONGEST = 0.1, 0.5
# So many retries shorten a step to less than rounding.
TRIALS = 40
# Unless the last search took its first trial, x moves by at most this many times its size. Farther out,
# functions tend to overflow.
REACH = 1e3


class LineSearch(Globalisation):
    """For models that are positive definite along the constraints."""

    _trusted = False
    """Whether the last search took its first trial."""

    def advance(self, point: Point, step: Step, model: HessianModel) -> Point | None:
        self.begin(point, step, model)
        slope, n = self.merit.slope, self.form.n
        if not slope <= self.merit.noise:
            return None
        length = self.longest(step.dv)
        if not self._trusted and (move := largest(step.dv[:n])):
            length = min(length, REACH * max(1.0, largest(point.v[:n])) / move)
        for count in range(TRIALS):
            trial, change = self.attempt(step, length, length * slope, ARMIJO, None if count else model)
            if trial:
                self._trusted = count == 0
                return trial
            if self.is_negligible(step.dv, length):
                break
            parabola = (
                -0.5 * length * slope / (change - length * slope) if change > length * slope else LONGEST
            )
            length *= min(max(parabola, SHORTEST), LONGEST) if change < math.inf else SHORTEST
        return None
