"""What the barrier loop asks of a Hessian model B: to solve

[ −(B + diagonal)  Aᵀ ] [dv]   [f]
[        A      shift ] [dy] = [g]
"""

from abc import ABC, abstractmethod

import numpy as np

from sparseipm.arrays import Csc, Floats
from sparseipm.kernels.vectors import largest
from sparseipm.nlp.form import Form, Point
from sparseipm.nlp.kernels.barrier import newton_residuals
from sparseipm.options import Options

# Refinement stops at this residual, relative to the right-hand side, or after so many corrections,
ACCURATE = 1e-11
REFINEMENTS = 6
# or at one that gains less than this factor: the system may have no solution.
REFINEMENT_GAIN = 0.5
# A step misses its rows if it leaves these shares of their violation and of its own length.
ROW_MISS, STEP_MISS = 1e-3, 1e-11

Solution = tuple[Floats, Floats]


class HessianModel(ABC):
    """`used` gathers the names of the sparse factorisations that have run."""

    A: Csc
    diagonal: Floats
    shift: Floats
    is_exact = False
    """Whether B, as last factored, is the Hessian itself."""

    def __init__(self, form: Form, options: Options, used: set[str]) -> None:
        self.form, self.options, self.used = form, options, used
        self.missed_rows = False
        """Whether the last refined solution has lost the rows' equations to rounding."""

    @abstractmethod
    def factorize(self, point: Point, diagonal: Floats, shift: Floats) -> bool:
        """Prepare to solve at this point, and set `A`, `diagonal` and `shift`; False if it cannot."""

    @abstractmethod
    def solve_once(self, f: Floats, g: Floats) -> Solution:
        """dv and dy, without refinement."""

    @abstractmethod
    def multiply(self, dv: Floats) -> Floats:
        """(B + diagonal) dv."""

    @abstractmethod
    def update(self, old: Point, new: Point) -> None:
        """Learn from a step."""

    @abstractmethod
    def retreat(self) -> bool:
        """After a failed step, become more cautious; False if there is no such way left."""

    @abstractmethod
    def regularise(self) -> bool:
        """After a step that missed its rows, stabilise the next factorisation; False if that cannot be."""

    def solve(self, f: Floats, g: Floats, guess: Solution | None = None) -> Solution:
        """dv and dy, refined."""
        dv, dy = guess or self.solve_once(f, g)
        enough = ACCURATE * max(largest(f), largest(g))
        residuals, error = self._residuals(f, g, dv, dy)
        for _ in range(REFINEMENTS):
            if not error > enough:
                break
            more_v, more_y = self.solve_once(*residuals)
            refined = dv + more_v, dy + more_y
            remaining, left = self._residuals(f, g, *refined)
            if not left < REFINEMENT_GAIN * error:
                break
            (dv, dy), residuals, error = refined, remaining, left
        self.missed_rows = largest(residuals[1]) > ROW_MISS * largest(g) + STEP_MISS * largest(dv)
        return dv, dy

    def _residuals(self, f: Floats, g: Floats, dv: Floats, dy: Floats) -> tuple[Solution, float]:
        dual, primal = self.multiply(dv), np.empty(len(g))
        newton_residuals(self.A, self.shift, dual, (f, g), (dv, dy), primal)
        return (dual, primal), max(largest(dual), largest(primal))
