"""Correcting the unit of a quadratic objective, once a point near the optimum shows its gradient."""

import math

import numpy as np

from sparseipm.arrays import Floats, Model
from sparseipm.kernels.sparse import multiply
from sparseipm.lp.form.standard import StandardForm


def gradient_share(model: Model, form: StandardForm, x: Floats) -> float:
    """The largest entry of the gradient at the model's x, in the units of its standard form."""
    gradient = np.zeros(len(x) + len(form.b))
    multiply(model.Q, x, gradient[: len(x)])
    gradient[: len(x)] += model.c
    return float(np.abs(gradient[form.sources] * form.col_scale).max(initial=0.0) / form.unit)


def in_objective_unit(form: StandardForm, share: float) -> StandardForm:
    """The form with its objective's unit multiplied by a power of two near this share."""
    factor = 2.0 ** round(math.log2(share))
    Q = form.Q._replace(data=form.Q.data / factor)
    return form._replace(c=form.c / factor, Q=Q, unit=form.unit * factor, row_scale=form.row_scale * factor)
