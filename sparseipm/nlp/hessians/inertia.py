"""The Newton system for a sparse Hessian, shifted until that is positive definite along the constraints."""

import numpy as np

from sparseipm.arrays import Csc, Floats, Indices
from sparseipm.linalg.newton.hessian import Hessian
from sparseipm.linalg.newton.system import NewtonSystem
from sparseipm.nlp.algebra import magnitudes
from sparseipm.nlp.form import Point
from sparseipm.nlp.kernels.sparse import add_normal_diagonal, symmetric_product
from sparseipm.options import Options

# Inertia correction adds a multiple of I to the Hessian. This is the first multiple ever tried, and the
# factors by which it grows: quickly until one has worked, then slowly.
FIRST_SHIFT = 1e-4
FIRST_GROWTH = 100.0
GROWTH = 8.0
# The next iteration that needs a shift starts from this share of the last.
DECAY = 1 / 3
LEAST_SHIFT, LARGEST_SHIFT = 1e-20, 1e30
# The factorisation does not pivot, so both diagonals are regularised, and iterative refinement undoes that.
# A variable gets this number over its size squared.
PRIMAL_REGULARISATION = 1e-9
# Where a step misses its rows, that grows by the first factor, up to the second multiple. It falls back by
# the third with each factorisation.
STIFFENING, MOST_STIFFNESS, SOFTENING = 100.0, 1e5, 0.7
# A row gets this share of its diagonal in A·W·Aᵀ from the columns that are factored with it, and the second
# share from those that are eliminated first, which are in that diagonal already.
DUAL_REGULARISATION, ELIMINATED_REGULARISATION = 1e-10, 1e-14
# For the first share, a column's curvature counts as at least this multiple of its regularisation. Otherwise
# one without curvature would weigh so much that its rows were no longer met.
LEAST_CURVATURE_RATIO = 1e7


class ConvexifiedSystem:
    """`added` is the multiple of I that the last factorisation gave the first n variables."""

    def __init__(self, n: int, rows: int, options: Options, used: set[str]) -> None:
        self._n, self._rows, self._options, self._used = n, rows, options, used
        self._system: NewtonSystem | None = None
        self._pattern: Indices | None = None
        self._last_shift = self.added = 0.0
        self._stiffness = 1.0

    def factorize(
        self, point: Point, lower: Csc, diagonal: Floats, shift: Floats, least_added: float = 0.0
    ) -> bool:
        """Factor for the Hessian that has this lower triangle, plus `diagonal`."""
        A, x = point.A, point.v[: self._n]
        system = self._prepare(A, lower)
        self._stiffness = max(1.0, SOFTENING * self._stiffness)
        floor = np.zeros(len(diagonal))
        floor[: self._n] = self._stiffness * PRIMAL_REGULARISATION / np.maximum(1.0, x * x)
        curvature = np.empty(len(floor))
        symmetric_product(magnitudes(lower), floor * self._floor_ratios, self._ones, curvature)
        self.added = least_added
        while self.added < LARGEST_SHIFT:
            shifted, regularised = self.shifted(diagonal), shift.copy()
            add_normal_diagonal(A, self._row_shares / (shifted + curvature), regularised)
            if system.factorize(1.0 / (shifted + floor), regularised):
                self._last_shift = self.added or self._last_shift
                self._used |= system.used
                return True
            if self.added:
                self.added *= GROWTH if self._last_shift else FIRST_GROWTH
            else:
                self.added = max(DECAY * self._last_shift, LEAST_SHIFT) if self._last_shift else FIRST_SHIFT
        return False

    def shifted(self, diagonal: Floats) -> Floats:
        """The diagonal, with what inertia correction has added."""
        if self.added:
            diagonal = diagonal.copy()
            diagonal[: self._n] += self.added
        return diagonal

    def regularise(self) -> bool:
        """Raise the variables' regularisation, which lowers the rows'. False if it is at its limit."""
        if self._stiffness >= MOST_STIFFNESS:
            return False
        self._stiffness *= STIFFENING / SOFTENING
        return True

    def solve(self, f: Floats, g: Floats, dv: Floats, dy: Floats) -> None:
        assert self._system is not None
        self._system.solve(f, g, dv, dy)

    def _prepare(self, A: Csc, lower: Csc) -> NewtonSystem:
        if self._system and self._system.A.indices is A.indices and self._pattern is lower.indices:
            self._system.set_values(A.data, lower.data)
            return self._system
        self._system = NewtonSystem(A, self._rows, self._options, Hessian(lower))
        self._pattern = lower.indices
        self._ones = np.ones(len(A.indptr) - 1)
        self._row_shares, self._floor_ratios = ELIMINATED_REGULARISATION * self._ones, self._ones.copy()
        self._row_shares[self._system.kept] = DUAL_REGULARISATION
        self._floor_ratios[self._system.kept] = LEAST_CURVATURE_RATIO
        return self._system
