"""What the barrier loop asks of a Hessian model B: to solve

[ −(B + diagonal)  Aᵀ ] [dv]   [f]
[        A      shift ] [dy] = [g]
"""

from abc import ABC, abstractmethod

from sparseipm.arrays import Csc, Floats
from sparseipm.nlp.algebra import largest, times, transpose_times
from sparseipm.nlp.form import Form, Point
from sparseipm.options import Options

# Refinement stops at this residual, relative to the right-hand side, or after so many corrections,
ACCURATE = 1e-11
REFINEMENTS = 6
# or at one that gains less than this factor: the system may have no solution.
REFINEMENT_GAIN = 0.5

Solution = tuple[Floats, Floats]


class HessianModel(ABC):
    """`used` gathers the names of the sparse factorisations that have run."""

    A: Csc
    diagonal: Floats
    shift: Floats

    def __init__(self, form: Form, options: Options, used: set[str]) -> None:
        self.form, self.options, self.used = form, options, used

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

    def solve(self, f: Floats, g: Floats, guess: Solution | None = None) -> Solution:
        """dv and dy, refined."""
        dv, dy = guess or self.solve_once(f, g)
        enough = ACCURATE * max(largest(f), largest(g))
        residuals, error = self._residuals(f, g, dv, dy)
        for _ in range(REFINEMENTS):
            if not error > enough:
                break
            more_v, more_y = self.solve_once(*residuals)
            residuals, left = self._residuals(f, g, dv + more_v, dy + more_y)
            if not left < REFINEMENT_GAIN * error:
                break
            dv, dy, error = dv + more_v, dy + more_y, left
        return dv, dy

    def row_residual(self, g: Floats, dv: Floats, dy: Floats) -> Floats:
        return g - times(self.A, dv, len(g)) - self.shift * dy

    def _residuals(self, f: Floats, g: Floats, dv: Floats, dy: Floats) -> tuple[Solution, float]:
        dual = f + self.multiply(dv) - transpose_times(self.A, dy)
        primal = self.row_residual(g, dv, dy)
        return (dual, primal), max(largest(dual), largest(primal))
