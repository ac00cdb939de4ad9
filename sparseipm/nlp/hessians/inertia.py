"""The Newton system for a sparse Hessian, shifted until that is positive definite along the constraints."""

import numpy as np

from sparseipm.arrays import Csc, Floats, Indices
from sparseipm.linalg.newton.hessian import Hessian
from sparseipm.linalg.newton.system import NewtonSystem
from sparseipm.nlp.form import Point
from sparseipm.nlp.kernels.sparse import add_normal_diagonal, find_curvatures
from sparseipm.options import Options

# Inertia correction adds a multiple of I to the Hessian, by the rule of Ipopt. This is the first one tried.
FIRST_SHIFT = 1e-4
# Until a shift has worked, each try is this many times the last.
FIRST_GROWTH = 100.0
# After that, each try is this many times the last.
GROWTH = 8.0
# The next iteration that needs a shift starts from this share of the last one that worked.
DECAY = 1 / 3
# Shifts stay in this range, so that the search for one ends.
LEAST_SHIFT, LARGEST_SHIFT = 1e-20, 1e30
# The factorisation does not pivot, so both diagonals are regularised, and iterative refinement undoes that.
# A variable gets this number over its size squared.
PRIMAL_REGULARISATION = 1e-9
# It gets at most this share of the residual, as in Levenberg and Marquardt's method. Otherwise the
# regularisation would swamp the curvature at a flat minimum, or beside a much steeper term.
RESIDUAL_SHARE = 1e-3
# Where a step misses its rows, the variables' regularisation grows by this factor.
STIFFENING = 100.0
# It grows no further once it has reached this, where refinement could no longer undo it.
MOST_REGULARISATION = 1e-4
# What it has grown to falls back by this factor with each factorisation.
SOFTENING = 0.7
# A row gets this share of its diagonal in A·W·Aᵀ from the columns that are factored with it.
DUAL_REGULARISATION = 1e-10
# From the columns that are eliminated first, which are in that diagonal already, it gets only this share.
ELIMINATED_REGULARISATION = 1e-14
# For the dual regularisation, a column's curvature counts as at least this multiple of its own
# regularisation. Otherwise a column without curvature would weigh so much that its rows were no longer met.
LEAST_CURVATURE_RATIO = 1e7


class ConvexifiedSystem:
    """`added` is the multiple of I that the last factorisation gave the first n variables."""

    def __init__(self, n: int, rows: int, options: Options, used: set[str]) -> None:
        self._n, self._rows, self._options, self._used = n, rows, options, used
        self._system: NewtonSystem | None = None
        self._pattern: Indices | None = None
        self._last_shift = self.added = 0.0
        self._stiffness = self._regularisation = 0.0

    def factorize(
        self, point: Point, lower: Csc, diagonal: Floats, shift: Floats, least_added: float = 0.0
    ) -> bool:
        """Factor for the Hessian that has this lower triangle, plus `diagonal`."""
        A, x = point.A, point.v[: self._n]
        system = self._prepare(A, lower)
        self._stiffness *= SOFTENING
        usual = min(PRIMAL_REGULARISATION, RESIDUAL_SHARE * point.error + LEAST_SHIFT)
        self._regularisation = max(usual, self._stiffness)
        floor, curvature = np.empty(len(diagonal)), np.empty(len(diagonal))
        find_curvatures(lower, x, self._regularisation, self._floor_ratios, floor, curvature)
        self.added = least_added
        while self.added < LARGEST_SHIFT:
            shifted, regularised = self.shifted(diagonal), shift.copy()
            add_normal_diagonal(A, self._row_shares, shifted, curvature, regularised)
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
        if self._regularisation >= MOST_REGULARISATION:
            return False
        self._stiffness = STIFFENING / SOFTENING * self._regularisation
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
        self._floor_ratios = np.ones(len(A.indptr) - 1)
        self._row_shares = ELIMINATED_REGULARISATION * self._floor_ratios
        self._row_shares[self._system.kept] = DUAL_REGULARISATION
        self._floor_ratios[self._system.kept] = LEAST_CURVATURE_RATIO
        return self._system
