"""Nocedal's limited-memory BFGS."""

import math

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.kernels.vectors import dot
from sparseipm.nlp.hessians.limited_memory import LimitedMemory
from sparseipm.nlp.hessians.routes import Compact
from sparseipm.nlp.kernels.two_loop import fill_middle, two_loop


class Lbfgs(LimitedMemory):
    """Positive definite, because every stored pair has sᵀy > 0."""

    def apply_inverse(self, vectors: Floats) -> None:
        pairs = self.pairs
        work = np.empty(len(pairs.steps))
        two_loop(pairs.vectors, pairs.steps, pairs.gram, pairs.scale, self.sigma, work, vectors)

    def _compact_form(self) -> Compact:
        steps = self.pairs.steps
        middle = np.empty((2 * len(steps), 2 * len(steps)))
        fill_middle(self.pairs.gram, steps, self.sigma, middle)
        return Compact(self.sigma, np.concatenate((steps, steps + 1)), middle)

    def _size(self, s: Floats, y: Floats, gradient: Floats) -> float:
        # The geometric mean of the two usual estimates, sᵀy/sᵀs and yᵀy/sᵀy.
        return math.sqrt(dot(y, y) / dot(s, s))
