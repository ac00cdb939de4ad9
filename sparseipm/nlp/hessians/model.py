"""What the barrier loop asks of a Hessian model B: to solve

[ −(B + diagonal)  Aᵀ ] [dv]   [f]
[        A      shift ] [dy] = [g]
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from sparseipm.arrays import Csc, Floats
from sparseipm.kernels.vectors import largest
from sparseipm.nlp.form import Form, Point
from sparseipm.nlp.kernels.barrier import newton_residuals
from sparseipm.options import Options

# Refinement stops at this residual, relative to the right-hand side.
ACCURATE = 1e-11
# It makes at most this many corrections, each of which costs a solve.
REFINEMENTS = 6
# It also stops at a correction that leaves more than this share of the residual: there may be no solution.
REFINEMENT_GAIN = 0.5
# A step that refinement could not mend misses its rows if it leaves more than this share of their violation.
ROW_MISS = 1e-3

Solution = tuple[Floats, Floats]


@dataclass
class Usage:
    """What has run in one solve."""

    factorisations: set[str] = field(default_factory=set)
    """The names of the sparse factorisations."""
    two_loop_steps: int = 0
    """Steps that came from products with the inverse Hessian."""
    partitioned_steps: int = 0
    """Steps that used the constraints' own Hessians."""


class HessianModel(ABC):
    """A model B, with the linear algebra for its Newton system."""

    A: Csc
    diagonal: Floats
    shift: Floats
    is_exact = False
    """Whether B, as last factored, is the Hessian itself."""

    def __init__(self, form: Form, options: Options, usage: Usage) -> None:
        self.form, self.options, self.usage = form, options, usage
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
        residuals, error, size = self._residuals(f, g, dv, dy)
        enough = ACCURATE * size
        for _ in range(REFINEMENTS):
            if not error > enough:
                break
            more_v, more_y = self.solve_once(*residuals)
            refined = dv + more_v, dy + more_y
            remaining, left, _ = self._residuals(f, g, *refined)
            if not left < REFINEMENT_GAIN * error:
                break
            (dv, dy), residuals, error = refined, remaining, left
        self.missed_rows = error > enough and (
            largest(residuals[1]) > ROW_MISS * largest(g) + ACCURATE * largest(dv)
        )
        return dv, dy

    def _residuals(self, f: Floats, g: Floats, dv: Floats, dy: Floats) -> tuple[Solution, float, float]:
        dual, primal = self.multiply(dv), np.empty(len(g))
        error, size = newton_residuals(self.A, self.shift, dual, (f, g), (dv, dy), primal)
        return (dual, primal), error, size
