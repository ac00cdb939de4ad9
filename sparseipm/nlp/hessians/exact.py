"""The user's own Hessian."""

import numpy as np

from sparseipm.arrays import Csc, Floats
from sparseipm.errors import InputError
from sparseipm.kernels.sparse import column_counts
from sparseipm.kernels.vectors import largest
from sparseipm.nlp.form import Form, Point
from sparseipm.nlp.functions.calls import Undefined
from sparseipm.nlp.functions.entries import Assembler, Entries
from sparseipm.nlp.hessians.inertia import ConvexifiedSystem
from sparseipm.nlp.hessians.model import HessianModel, Solution, Usage
from sparseipm.nlp.kernels.sparse import symmetric_product
from sparseipm.options import Options

# After a failed step, the Hessian is shifted by at least each of these in turn, which shortens the next.
RETREATS = (0.0, 1e-2, 1e2)


class ExactHessian(HessianModel):
    """The Hessian of the Lagrangian, evaluated at every iterate."""

    def __init__(self, form: Form, options: Options, usage: Usage) -> None:
        super().__init__(form, options, usage)
        self._assembler = Assembler(form.problem.n, form.problem.n)
        self._source: object = None
        self._lower = Csc.empty(form.size, 0)
        self._system = ConvexifiedSystem(form.n, form.m, options, usage.factorisations)
        self._point: Point | None = None
        self._retreats = 0

    def factorize(self, point: Point, diagonal: Floats, shift: Floats) -> bool:
        if point is not self._point:
            self._point = point
            self._evaluate(point)
        factored = self._system.factorize(point, self._lower, diagonal, shift, RETREATS[self._retreats])
        self.A, self.diagonal, self.shift = point.A, self._system.shifted(diagonal), shift
        self.is_exact = not self._system.added
        return factored

    def solve_once(self, f: Floats, g: Floats) -> Solution:
        dv, dy = np.empty(len(f)), np.empty(len(g))
        self._system.solve(f, g, dv, dy)
        return dv, dy

    def multiply(self, dv: Floats) -> Floats:
        product = np.empty(len(dv))
        symmetric_product(self._lower, self.diagonal, dv, product)
        return product

    def regularise(self) -> bool:
        return self._system.regularise()

    def update(self, old: Point, new: Point) -> None:
        self._retreats = 0

    def retreat(self) -> bool:
        self._retreats += 1
        return self._retreats < len(RETREATS)

    def _evaluate(self, point: Point) -> None:
        form = self.form
        try:
            terms = form.problem.hessian(point.values.x, -form.row_scale * point.y, form.objective_scale)
        except Undefined:
            terms = [Entries(np.zeros(1, np.int64), np.zeros(1, np.int64), np.full(1, np.nan))]
        whole = self._assembler.assemble(terms)
        if whole.indices is not self._source:
            self._select(whole)
        data = whole.data[self._entries] * self._factors
        if not largest(data) < np.inf:
            if point.values is form.problem.start:
                raise InputError("the Hessian (hess) is not finite at the starting point")
            data = np.where(np.isfinite(data), data, 0.0)
        self._lower = Csc(self._lower.indptr, self._lower.indices, data)

    def _select(self, whole: Csc) -> None:
        """Find the lower triangle among the variables that are not fixed."""
        self._source, free = whole.indices, ~self.form.problem.box.fixed
        rows, columns = whole.indices, np.arange(len(free)).repeat(column_counts(whole))
        self._entries = np.flatnonzero((rows >= columns) & free[rows] & free[columns])
        number = free.cumsum() - 1
        rows, columns = number[rows[self._entries]], number[columns[self._entries]]
        self._factors = self.form.variable_scale[rows] * self.form.variable_scale[columns]
        indptr = columns.searchsorted(np.arange(self.form.size + 1))
        self._lower = Csc(indptr.astype(np.uint32), rows.astype(np.uint32), np.empty(0))
