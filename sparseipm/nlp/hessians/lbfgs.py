"""Nocedal's limited-memory BFGS."""

import math

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.kernels.vectors import dot
from sparseipm.nlp.hessians.limited_memory import LimitedMemory
from sparseipm.nlp.hessians.routes import Compact
from sparseipm.nlp.kernels.two_loop import two_loop


class Lbfgs(LimitedMemory):
    """Positive definite, because every stored pair has sᵀy > 0."""

    def _apply_scaled_inverse(self, v: Floats) -> None:
        steps = self.pairs.steps
        curvatures = self.pairs.gram[steps, steps + 1]
        two_loop(self.pairs.vectors, steps, curvatures, 1.0 / self.sigma, np.empty(len(steps)), v)

    def _compact_form(self) -> Compact:
        # Byrd, Nocedal and Schnabel's form, with sigma moved from U into the middle.
        steps, t = self.pairs.steps, len(self.pairs.steps)
        crossed = self.pairs.products(steps, steps + 1)
        middle = np.empty((2 * t, 2 * t))
        middle[:t, :t] = self.pairs.products(steps, steps) / self.sigma
        middle[:t, t:] = np.tril(crossed, -1) / self.sigma
        middle[t:, :t] = middle[:t, t:].T
        middle[t:, t:] = -np.diag(crossed.diagonal())
        return Compact(self.sigma, np.concatenate((steps, steps + 1)), middle)

    def _size(self, s: Floats, y: Floats, gradient: Floats) -> float:
        # The geometric mean of the two usual estimates, sᵀy/sᵀs and yᵀy/sᵀy.
        return math.sqrt(dot(y, y) / dot(s, s))
