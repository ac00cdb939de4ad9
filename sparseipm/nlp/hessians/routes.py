"""Two ways to the Newton step of a limited-memory model. They give the same step."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Csc, Floats, Integers
from sparseipm.kernels.sparse import column_counts
from sparseipm.linalg.newton.assembly import ROUNDING_SHIFT
from sparseipm.linalg.newton.system import NewtonSystem
from sparseipm.nlp.algebra import SmallSystem
from sparseipm.nlp.hessians.inertia import ConvexifiedSystem
from sparseipm.nlp.hessians.model import Solution
from sparseipm.nlp.hessians.pairs import Pairs
from sparseipm.options import Options

# Each row's diagonal grows by this share, so that dependent rows have a pivot.
DEPENDENCE_SHIFT = 1e-14
# An empty row has no diagonal to take a share of, and gets this.
EMPTY_SHIFT = 1e-30
# The solutions for so many columns of U are held at once. Holding all would take more memory than the pairs.
BLOCK = 4
# The routes' costs are counted in the operations of the two-loop recursion. `benchmarks.studies.two_loop`
# measures them. This is the compact route's fixed cost in Python, which is about 0.3 ms a step.
COMPACT_OVERHEAD = 1.2e6
# Its solves for the pairs cost as much as this many products with H.
COMPACT_PRODUCTS = 8
# They cost this many products more for each entry that an average column of A has.
PRODUCTS_PER_ENTRY = 4


def inverse_is_cheaper(rows: int, columns: int, entries: int, memory: int) -> bool:
    """Whether `InverseRoute` costs less than `CompactRoute`. `rows` counts the bounded variables too."""
    product = 8.0 * memory * columns
    inverse = rows * (product + 0.5 * rows * (columns + rows))
    return inverse <= COMPACT_OVERHEAD + (COMPACT_PRODUCTS + PRODUCTS_PER_ENTRY * entries / columns) * product


class Compact(NamedTuple):
    """In the pairs' variables, B = sigma·I − U·middle⁻¹·Uᵀ, where the columns of U are these rows of them."""

    sigma: float
    rows: Integers
    middle: Floats


class InverseRoute:
    """By products with H = B⁻¹ alone, which for L-BFGS is the two-loop recursion. Nothing sparse is factored.

    The rows of C are the constraints' gradients and the bounded variables' unit vectors, and C·H·Cᵀ is
    factored. `inverse` multiplies the first n entries of each row of a matrix by H, in place.
    """

    def __init__(
        self, A: Csc, n: int, diagonal: Floats, shift: Floats, inverse: Callable[[Floats], None]
    ) -> None:
        m, bounded = len(shift), diagonal[:n].nonzero()[0]
        self._m, self._n, self._slacks, self._inverse = m, n, diagonal[n:], inverse
        self._C = C = np.zeros((m + len(bounded), len(diagonal)))
        C[A.indices, np.arange(len(diagonal)).repeat(column_counts(A))] = A.data
        C[np.arange(m, len(C)), bounded] = 1.0
        matrix = C @ self._divide(C.copy()).T
        own, barrier = matrix.diagonal(), np.concatenate((shift, 1.0 / diagonal[bounded]))
        near = (barrier < own)[m:].nonzero()[0]
        self._near_bound = bounded[near], m + near, -barrier[m + near]
        matrix.ravel()[:: len(C) + 1] += DEPENDENCE_SHIFT * own + barrier + EMPTY_SHIFT
        self._system = SmallSystem(matrix, matrix.diagonal())
        self.regular = self._system.regular

    def solve(self, f: Floats, g: Floats) -> Solution:
        if not len(self._C):
            return self._divide(-f[None])[0], g
        right = self._C @ self._divide(f[None].copy())[0]
        right[: self._m] += g
        w = self._system.solve(right)
        dv = self._divide((w @ self._C - f)[None])[0]
        # Close to a bound the step is tiny, and the difference above would lose it.
        variables, rows, factors = self._near_bound
        dv[variables] = factors * w[rows]
        return dv, w[: self._m]

    def _divide(self, vectors: Floats) -> Floats:
        self._inverse(vectors)
        if len(self._slacks):
            vectors[:, self._n :] /= self._slacks
        return vectors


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
