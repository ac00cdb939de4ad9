"""The scaled form that the simplex method works on: every column and row of the model is a variable."""

import numpy as np

from sparseipm.arrays import Csc, Floats, Model
from sparseipm.kernels.sparse import transposed
from sparseipm.lp.form.scaling import gather_scaled
from sparseipm.lp.form.units import matrix_scales
from sparseipm.lp.vertex.kernels.loading import Given, Units, load, scale_columns, set_units
from sparseipm.lp.vertex.kernels.tableau import Problem

# An optimal basis may be infeasible by this much, both in the model's units and in the scaled ones. That is a
# hundredth of what the final check allows by default.
TOLERANCE = 1e-9
# Units are chosen again once edits have moved the typical cost or bound this many times away from 1, since
# the slacks and perturbations assume sizes near 1.
UNIT_DRIFT = 16.0


class VertexForm:
    """min costᵀx subject to Mx = 0 and lower ≤ x ≤ upper, with M = [A, −I], scaled by powers of two.

    A may end in `spare` empty columns, which are fixed at zero. Columns that the model later gains take
    their places, so that no variable is renumbered and the factors of a basis stay valid.
    """

    def __init__(self, model: Model, tol: float, spare: int = 0) -> None:
        given = len(model.c)
        self.rows, self.columns = rows, columns = len(model.row_lower), given + spare
        size, scales = columns + rows, matrix_scales(model.A, rows)
        self._row_scale = scales[given:]
        self._scale = np.concatenate((scales[:given], np.ones(spare), 1.0 / self._row_scale))
        self.cost, self._bounds = np.zeros(size), np.zeros(2 * size)
        self.lower, self.upper = self._bounds[:size], self._bounds[size:]
        self._units = Units(np.empty(size), np.empty(size), np.empty(size), np.empty(size))
        self.x_scale, self.d_scale, self.primal_tolerance, self.dual_tolerance = self._units
        self._tol, self._x_unit, self._y_unit = tol, 1.0, 1.0
        self._set_units()
        self._y_unit, self._x_unit = self._load(model)
        self._set_units()
        self._bounds /= self._x_unit
        self.cost /= self._y_unit
        self.unit = self._x_unit * self._y_unit
        """The model's objective, per scaled unit."""
        self._gather(model.A)

    def takes(self, model: Model, tol: float) -> bool:
        """Take a model whose matrix is the last one's, perhaps with more columns at the end.

        Returns False if the model needs another form: for its units, or for lack of spare columns.
        """
        known = len(self.model.c)
        if len(model.c) > self.columns or tol != self._tol:
            return False
        if len(model.c) > known:
            scale_columns(model.A, known, self._row_scale, self._scale)
            self._set_units()
            self._gather(model.A)
        cost, bound = self._load(model)
        return 1.0 / UNIT_DRIFT <= cost <= UNIT_DRIFT and 1.0 / UNIT_DRIFT <= bound <= UNIT_DRIFT

    def _set_units(self) -> None:
        set_units(self._scale, self._x_unit, self._y_unit, min(TOLERANCE, 0.1 * self._tol), self._units)

    def _gather(self, A: Csc) -> None:
        size, indptr = self.columns + self.rows, np.empty(self.columns + 1, np.uint32)
        indptr[: len(A.indptr)], indptr[len(A.indptr) :] = A.indptr, len(A.data)
        self.M = M = Csc.empty(size, len(A.data) + self.rows)
        padded = Csc(indptr, A.indices, A.data)
        gather_scaled(padded, np.arange(size, dtype=np.uint32), self._row_scale, self._scale, M)
        self.by_rows = transposed(M, self.rows)
        self.problem = Problem(M, self.by_rows, self.cost, self.lower, self.upper, *self._units[2:])

    def _load(self, model: Model) -> tuple[float, float]:
        self.model = model
        given = Given(model.c, model.col_lower, model.col_upper, model.row_lower, model.row_upper)
        sizes: tuple[float, float] = load(given, self.x_scale, self.d_scale, self.cost, self._bounds)
        return sizes

    def primal_of_model(self, x: Floats) -> Floats:
        """A point, or a direction, in the model's columns."""
        return (x * self.x_scale)[: len(self.model.c)]

    def dual_of_model(self, y: Floats) -> Floats:
        """Multipliers, or a Farkas ray, on the model's rows."""
        return y * self.d_scale[self.columns :]
