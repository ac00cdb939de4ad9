"""Yabe and Yamaki's extended secant formula.

With K = (SᵀY)⁻¹ and L = I − YKSᵀ, H = w·LᵀL + SKSᵀ meets every secant equation at once: HY = S. Its inverse
is B = (I − S(SᵀS)⁻¹Sᵀ)/w + YKᵀYᵀ. Away from a quadratic, neither is symmetric or definite.
"""

import numpy as np

from sparseipm.arrays import Floats, Integers
from sparseipm.kernels.vectors import dot
from sparseipm.nlp.form import Form
from sparseipm.nlp.hessians.limited_memory import LimitedMemory, Memory
from sparseipm.nlp.hessians.model import Usage
from sparseipm.nlp.hessians.routes import Compact
from sparseipm.options import Options

# A pivot below this share of its pair's sᵀy is rounding error: the pair depends on the newer ones.
VANISHED_PIVOT = 1e-8
# The second estimate of w may differ from the first by this factor: its denominator can vanish.
SIZING_RANGE = 100.0


def bordered_inverse(crossed: Floats) -> tuple[Integers, Floats]:
    """The independent pairs, newest first, and the inverse of their part of SᵀY (oldest first).

    On a quadratic SᵀY is symmetric. So its asymmetry measures the error in a pivot, and a pivot that is no
    larger than its error has vanished too.
    """
    kept, K = np.empty(0, np.int64), np.empty((0, 0))
    for new in range(len(crossed) - 1, -1, -1):
        column, row = crossed[kept, new], crossed[new, kept]
        right, left = K @ column, row @ K
        pivot = crossed[new, new] - row @ right
        error = np.abs(row - column) @ (np.abs(right) + np.abs(left))
        if pivot > VANISHED_PIVOT * crossed[new, new] + error:
            bordered = np.outer(np.append(right, -1.0), np.append(left, -1.0)) / pivot
            bordered[:-1, :-1] += K
            kept, K = np.append(kept, new), bordered
    return kept, K


class ExtendedSecant(LimitedMemory):
    """`sizing` is ψ in w = (1 − ψ)·sᵀy/yᵀy + ψ·sᵀg/gᵀy."""

    def __init__(self, form: Form, options: Options, usage: Usage, memory: Memory, sizing: float) -> None:
        self._sizing = sizing
        super().__init__(form, options, usage, memory)

    def apply_inverse(self, vectors: Floats) -> None:
        pairs, n = self.pairs, self.form.n
        stored = pairs.vectors[: 2 * len(pairs.steps)]
        S, Y = (np.eye(len(stored))[rows] for rows in (self.kept, self.kept + 1))  # they select from `stored`
        v = vectors[:, :n] / pairs.scale
        along = v @ stored.T @ S.T @ self._K.T
        v = (v - along @ Y @ stored) / self.sigma
        vectors[:, :n] = (v + (along - v @ stored.T @ Y.T @ self._K) @ S @ stored) / pairs.scale

    def _compact_form(self) -> Compact:
        pairs = self.pairs
        independent, self._K = bordered_inverse(pairs.products(pairs.steps, pairs.steps + 1))
        self.kept = S = pairs.steps[independent]
        t = len(S)
        middle = np.zeros((2 * t, 2 * t))
        middle[:t, :t], middle[t:, t:] = pairs.products(S, S) / self.sigma, -pairs.products(S + 1, S)
        return Compact(self.sigma, np.concatenate((S, S + 1)), middle)

    def _size(self, s: Floats, y: Floats, gradient: Floats) -> float:
        first = dot(s, y) / dot(y, y)
        second = float(np.divide(dot(s, gradient), dot(gradient, y)))
        if not first / SIZING_RANGE < second < first * SIZING_RANGE:
            second = first
        return 1.0 / ((1.0 - self._sizing) * first + self._sizing * second)
