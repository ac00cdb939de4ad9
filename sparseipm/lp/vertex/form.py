"""The scaled form that the simplex method works on: every column and row of the model is a variable."""

import numpy as np

from sparseipm.arrays import Csc, Floats, Model
from sparseipm.kernels.sparse import transposed
from sparseipm.lp.form.scaling import gather_scaled
from sparseipm.lp.form.units import matrix_scales
from sparseipm.lp.vertex.kernels.loading import Given, load
from sparseipm.lp.vertex.kernels.tableau import Problem

# An optimal basis may be infeasible by this much, both in the model's units and in the scaled ones. That is a
# hundredth of what the final check allows by default.
TOLERANCE = 1e-9
# Whatever the model's units, the scaled tolerance is at least this, below which rounding would count.
LEAST_TOLERANCE = 1e-12
# Units are chosen again once edits have moved the typical cost or bound this many times away from 1, since
# the slacks and perturbations assume sizes near 1.
UNIT_DRIFT = 16.0


class VertexForm:
    """min costᵀx subject to Mx = 0 and lower ≤ x ≤ upper, with M = [A, −I], scaled by powers of two."""

    def __init__(self, model: Model, tol: float) -> None:
        self.rows, self.columns = rows, columns = len(model.row_lower), len(model.c)
        scale = matrix_scales(model.A, rows)
        row_scale = scale[columns:].copy()
        scale[columns:] = 1.0 / row_scale
        self.M = Csc.empty(columns + rows, len(model.A.data) + rows)
        gather_scaled(model.A, np.arange(columns + rows, dtype=np.uint32), row_scale, scale, self.M)
        self.by_rows = transposed(self.M, rows)
        size = columns + rows
        self.cost, self._bounds = np.zeros(size), np.zeros(2 * size)
        self.lower, self.upper = self._bounds[:size], self._bounds[size:]
        self.x_scale: Floats = scale
        """The model's value of each variable, per scaled unit."""
        self.d_scale: Floats = 1.0 / scale
        """The model's value of each reduced cost, per scaled unit. A row's reduced cost is its multiplier."""
        y_unit, x_unit = self._load(model)
        self.x_scale *= x_unit
        self.d_scale *= y_unit
        self._bounds /= x_unit
        self.cost /= y_unit
        self.unit = x_unit * y_unit
        """The model's objective, per scaled unit."""
        tolerance, self._tol = min(TOLERANCE, 0.1 * tol), tol
        self.primal_tolerance = _tolerances(self.x_scale, tolerance)
        self.dual_tolerance = _tolerances(self.d_scale, tolerance)
        self.problem = Problem(
            self.M,
            self.by_rows,
            self.cost,
            self.lower,
            self.upper,
            self.primal_tolerance,
            self.dual_tolerance,
        )

    def takes(self, model: Model, tol: float) -> bool:
        """Take the costs and bounds of a model with the same matrix. False if they call for other units."""
        sizes = self._load(model)
        return tol == self._tol and min(sizes) >= 1.0 / UNIT_DRIFT and max(sizes) <= UNIT_DRIFT

    def _load(self, model: Model) -> tuple[float, float]:
        self.model = model
        given = Given(model.c, model.col_lower, model.col_upper, model.row_lower, model.row_upper)
        sizes: tuple[float, float] = load(given, self.x_scale, self.d_scale, self.cost, self._bounds)
        return sizes

    def primal_of_model(self, x: Floats) -> Floats:
        """A point, or a direction, in the model's columns."""
        return x[: self.columns] * self.x_scale[: self.columns]

    def dual_of_model(self, y: Floats) -> Floats:
        """Multipliers, or a Farkas ray, on the model's rows."""
        return y * self.d_scale[self.columns :]


def _tolerances(scale: Floats, tolerance: float) -> Floats:
    return np.maximum(tolerance / np.maximum(scale, 1.0), min(LEAST_TOLERANCE, tolerance))
