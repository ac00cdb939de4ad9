"""The user's own Hessian, shifted until it is positive definite along the constraints."""

import numpy as np

from sparseipm.arrays import Csc, Floats
from sparseipm.errors import InputError
from sparseipm.kernels.sparse import column_counts
from sparseipm.linalg.hessian import Hessian
from sparseipm.linalg.newton import NewtonSystem
from sparseipm.nlp.algebra import magnitudes, times, transpose_times
from sparseipm.nlp.form import Form, Point
from sparseipm.nlp.functions.entries import Assembler, Entries
from sparseipm.nlp.hessians.model import HessianModel, Solution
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
# A variable gets the first number over its size squared; a row, the second share of its diagonal in A·W·Aᵀ.
PRIMAL_REGULARISATION = 1e-9
DUAL_REGULARISATION = 1e-10
# After a failed step the shift is at least each of these in turn.
RETREATS = (0.0, 1e-2, 1e2)


class ExactHessian(HessianModel):
    """The Hessian of the Lagrangian, evaluated at every iterate."""

    def __init__(self, form: Form, options: Options, used: set[str]) -> None:
        super().__init__(form, options, used)
        self._assembler = Assembler(form.problem.n, form.problem.n)
        self._source: object = None
        self._lower = Csc.empty(form.size, 0)
        self._system: NewtonSystem | None = None
        self._last_shift, self._retreats = 0.0, 0

    def factorize(self, point: Point, diagonal: Floats, shift: Floats) -> bool:
        form, self.A, self.shift = self.form, point.A, shift
        system = self._prepare(point)
        floor = np.zeros(form.size)
        floor[: form.n] = PRIMAL_REGULARISATION / np.maximum(1.0, np.abs(point.v[: form.n])) ** 2
        sizes = magnitudes(self._lower)
        ones = np.ones(form.size)
        curvature = times(sizes, ones, form.size) + transpose_times(sizes, ones)
        squares = self.A._replace(data=self.A.data**2)
        added = RETREATS[self._retreats]
        while added < LARGEST_SHIFT:
            self.diagonal = diagonal.copy()
            self.diagonal[: form.n] += added
            total = self.diagonal + floor
            weights = 1.0 / (total + curvature)
            weights[~self._coupled] *= 1e-4
            if system.factorize(
                1.0 / total, self.shift + DUAL_REGULARISATION * times(squares, weights, form.m)
            ):
                self._last_shift = added or self._last_shift
                self.used |= system.used
                return True
            if added:
                added *= GROWTH if self._last_shift else FIRST_GROWTH
            else:
                added = max(DECAY * self._last_shift, LEAST_SHIFT) if self._last_shift else FIRST_SHIFT
        return False

    def solve_once(self, f: Floats, g: Floats) -> Solution:
        assert self._system is not None
        dv, dy = np.empty(len(f)), np.empty(len(g))
        self._system.solve(f, g, dv, dy)
        return dv, dy

    def multiply(self, dv: Floats) -> Floats:
        both = times(self._lower, dv, len(dv)) + transpose_times(self._lower, dv)
        return both + (self.diagonal - self._own_diagonal) * dv

    def update(self, old: Point, new: Point) -> None:
        self._retreats = 0

    def retreat(self) -> bool:
        self._retreats += 1
        return self._retreats < len(RETREATS)

    def _prepare(self, point: Point) -> NewtonSystem:
        """Evaluate the Hessian, and hand it and the Jacobian to the factorisation."""
        form = self.form
        terms: list[Entries] = form.problem.hessian(
            point.values.x, -form.row_scale * point.y, form.objective_scale
        )
        whole = self._assembler.assemble(terms)
        if changed := whole.indices is not self._source:
            self._select(whole)
        data = whole.data[self._entries]
        if not np.isfinite(data).all():
            if point.values is form.problem.start:
                raise InputError("the Hessian (hess) is not finite at the starting point")
            data = np.where(np.isfinite(data), data, 0.0)
        self._lower = self._lower._replace(data=data)
        self._own_diagonal = np.zeros(form.size)
        self._own_diagonal[self._lower.indices[self._on_diagonal]] = data[self._on_diagonal]
        if self._system is None or changed or self._system.A.indices is not point.A.indices:
            self._system = NewtonSystem(point.A, form.m, self.options, Hessian(self._lower))
            self._coupled = np.zeros(form.size, np.bool_)
            self._coupled[self._system.kept] = True
        else:
            self._system.set_values(point.A.data, data)
        return self._system

    def _select(self, whole: Csc) -> None:
        """Find the lower triangle among the variables that are not fixed."""
        self._source, free = whole.indices, ~self.form.problem.box.fixed
        rows, columns = whole.indices, np.arange(len(free)).repeat(column_counts(whole))
        self._entries = np.flatnonzero((rows >= columns) & free[rows] & free[columns])
        number = free.cumsum() - 1
        rows, columns = number[rows[self._entries]], number[columns[self._entries]]
        self._on_diagonal = np.flatnonzero(rows == columns)
        indptr = columns.searchsorted(np.arange(self.form.size + 1))
        self._lower = Csc(indptr.astype(np.uint32), rows.astype(np.uint32), np.empty(0))
