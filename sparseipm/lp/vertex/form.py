"""The scaled form that the simplex method works on: every column and row of the model is a variable."""

import numpy as np

from sparseipm.arrays import Csc, Floats, Model
from sparseipm.kernels.sparse import transposed
from sparseipm.lp.form.scaling import gather_scaled
from sparseipm.lp.form.units import matrix_scales, typical

# An optimal basis may be infeasible by this much, both in the model's units and in ours.
TOLERANCE = 1e-9
# But no unit of the model makes it less than this in ours, where rounding would begin to count.
LEAST_TOLERANCE = 1e-12
# Units are chosen again once edits have moved the typical cost or bound this many times away from 1.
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
        bounds = np.concatenate((model.col_lower, model.row_lower, model.col_upper, model.row_upper))
        x_unit = typical((bounds.reshape(2, -1) / scale).ravel())
        y_unit = typical(model.c * scale[:columns])
        self.x_scale: Floats = scale * x_unit
        """The model's value of each variable per unit of ours."""
        self.d_scale: Floats = y_unit / scale
        """Likewise for each reduced cost. A row's is its multiplier."""
        self.unit = x_unit * y_unit
        """Likewise for the objective."""
        tolerance = min(TOLERANCE, 0.1 * tol)
        self.primal_tolerance = _tolerances(self.x_scale, tolerance)
        self.dual_tolerance = _tolerances(self.d_scale, tolerance)
        self._tol = tol
        self._load(model)

    def takes(self, model: Model, tol: float) -> bool:
        """Take the costs and bounds of a model with the same matrix. False if they call for other units."""
        self._load(model)
        sizes = typical(self.cost), typical(np.concatenate((self.lower, self.upper)))
        return tol == self._tol and min(sizes) >= 1.0 / UNIT_DRIFT and max(sizes) <= UNIT_DRIFT

    def _load(self, model: Model) -> None:
        self.model = model
        self.cost = np.zeros(len(self.x_scale))
        np.divide(model.c, self.d_scale[: self.columns], self.cost[: self.columns])
        self.lower = np.concatenate((model.col_lower, model.row_lower)) / self.x_scale
        self.upper = np.concatenate((model.col_upper, model.row_upper)) / self.x_scale

    def primal_of_model(self, x: Floats) -> Floats:
        """A point, or a direction, in the model's columns."""
        return x[: self.columns] * self.x_scale[: self.columns]

    def dual_of_model(self, y: Floats) -> Floats:
        """Multipliers, or a Farkas ray, on the model's rows."""
        return y * self.d_scale[self.columns :]


def _tolerances(scale: Floats, tolerance: float) -> Floats:
    return np.maximum(tolerance / np.maximum(scale, 1.0), min(LEAST_TOLERANCE, tolerance))
