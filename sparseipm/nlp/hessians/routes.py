"""Two ways to the Newton step of a limited-memory model. They give the same step."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Csc, Floats, Integers
from sparseipm.linalg.newton.assembly import ROUNDING_SHIFT
from sparseipm.linalg.newton.system import NewtonSystem
from sparseipm.nlp.algebra import SmallSystem, times, transpose_times
from sparseipm.nlp.hessians.inertia import ConvexifiedSystem
from sparseipm.nlp.hessians.model import Solution
from sparseipm.nlp.hessians.pairs import Pairs
from sparseipm.options import Options

# Each row's diagonal grows by this share, so that dependent rows have a pivot. An empty row gets the second.
DEPENDENCE_SHIFT = 1e-14
EMPTY_SHIFT = 1e-30
# The solutions for so many columns of U are held at once. Holding all would take more memory than the pairs.
BLOCK = 4


class Compact(NamedTuple):
    """In the pairs' variables, B = sigma·I − U·middle⁻¹·Uᵀ, where the columns of U are these rows of them."""

    sigma: float
    rows: Integers
    middle: Floats


class InverseRoute:
    """By products with H = B⁻¹ alone, for few constraints and bounds.

    C's rows are the constraints' gradients and the bounded variables' unit vectors. Only C·H·Cᵀ is stored.
    `inverse` multiplies the first n entries of a vector by H, in place.
    """

    def __init__(
        self, A: Csc, n: int, diagonal: Floats, shift: Floats, inverse: Callable[[Floats], None]
    ) -> None:
        m = len(shift)
        self._A, self._m, self._n, self._diagonal, self._inverse = A, m, n, diagonal, inverse
        self._bounded = np.flatnonzero(diagonal[:n])
        size = m + len(self._bounded)
        matrix = np.empty((size, size))
        for i, unit in enumerate(np.eye(size)):
            matrix[:, i] = self._rows_times(self._divide(self._combination(unit)))
        own, barrier = matrix.diagonal().copy(), np.append(shift, 1.0 / diagonal[self._bounded])
        self._near_bound = (barrier < own)[m:]
        matrix[np.diag_indices(size)] += DEPENDENCE_SHIFT * own + barrier + EMPTY_SHIFT
        self._system = SmallSystem(matrix, matrix.diagonal())
        self.regular = self._system.regular

    def solve(self, f: Floats, g: Floats) -> Solution:
        if not self._m + len(self._bounded):
            return self._divide(-f), g
        right = self._rows_times(self._divide(f.copy()))
        right[: self._m] += g
        w = self._system.solve(right)
        dv = self._divide(self._combination(w) - f)
        # Close to a bound the step is tiny, and the difference above would lose it.
        near_bound = self._bounded[self._near_bound]
        dv[near_bound] = -w[self._m :][self._near_bound] / self._diagonal[near_bound]
        return dv, w[: self._m]

    def _divide(self, v: Floats) -> Floats:
        self._inverse(v)
        v[self._n :] /= self._diagonal[self._n :]
        return v

    def _combination(self, w: Floats) -> Floats:
        v = transpose_times(self._A, w[: self._m])
        v[self._bounded] += w[self._m :]
        return v

    def _rows_times(self, v: Floats) -> Floats:
        return np.concatenate((times(self._A, v, self._m), v[self._bounded]))


class DiagonalSystem:
    """The Newton system for a diagonal Hessian."""

    def __init__(self, rows: int, options: Options, used: set[str]) -> None:
        self._rows, self._options, self._used = rows, options, used
        self._system: NewtonSystem | None = None

    def factorize(self, A: Csc, diagonal: Floats, shift: Floats) -> bool:
        if self._system is None or self._system.A.indices is not A.indices:
            self._system = NewtonSystem(A, self._rows, self._options)
            self._system.regularization = DEPENDENCE_SHIFT / ROUNDING_SHIFT
        else:
            self._system.set_values(A.data)
        factored = self._system.factorize(1.0 / diagonal, shift)
        if self._rows:
            self._used |= self._system.used
        return factored

    def solve(self, f: Floats, g: Floats, dv: Floats, dy: Floats) -> None:
        assert self._system is not None
        self._system.solve(f, g, dv, dy)


class CompactRoute:
    """By a sparse system, factored without the pairs, and corrected for them by Woodbury's formula."""

    def __init__(
        self, system: DiagonalSystem | ConvexifiedSystem, pairs: Pairs, B: Compact, size: int, m: int
    ) -> None:
        self._system, self._pairs, self._rows = system, pairs, B.rows
        scale, n, count = pairs.scale, len(pairs.scale), len(B.rows)
        block = np.empty((BLOCK, size))
        column, zero, dy = np.zeros(size), np.zeros(m), np.empty(m)
        lower = np.zeros((count, count))
        for first in range(0, count, BLOCK):
            rows = B.rows[first : first + BLOCK]
            for row, solved in zip(rows, block, strict=False):
                np.multiply(self._pairs.vectors[row], scale, out=column[:n])
                self._system.solve(column, zero, solved, dy)
                solved[:n] *= scale
            lower[first:, first : first + BLOCK] = self._pairs.project(B.rows[first:], block[: len(rows)])
        capacitance = B.middle + np.tril(lower) + np.tril(lower, -1).T
        self._capacitance = SmallSystem(capacitance, B.middle.diagonal())
        self.regular = self._capacitance.regular

    def solve_diagonal(self, f: Floats, g: Floats) -> Solution:
        """The solution for the first matrix in place of B."""
        dv, dy = np.empty(len(f)), np.empty(len(g))
        self._system.solve(f, g, dv, dy)
        return dv, dy

    def solve(self, f: Floats, g: Floats) -> Solution:
        dv, dy = self.solve_diagonal(f, g)
        if not len(self._rows):
            return dv, dy
        pairs, corrected = self._pairs, f.copy()
        correction = np.zeros(len(pairs.scale))
        along = pairs.project(self._rows, pairs.scale * dv[: len(correction)])
        pairs.add_to(correction, self._rows, self._capacitance.solve(along))
        corrected[: len(correction)] -= pairs.scale * correction
        return self.solve_diagonal(corrected, g)
