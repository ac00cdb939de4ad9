"""A quadratic objective, which Pyomo's compiler of matrices refuses, added to its form of the rows."""

from types import SimpleNamespace
from typing import Any

import numpy as np
import scipy.sparse as sp
from pyomo.common.collections import ComponentMap
from pyomo.core import Objective, value
from pyomo.repn import generate_standard_repn

from sparseipm.interfaces.pyomo.versions import mixed_form


def matrix_form(model: Any) -> tuple[Any, Any]:
    """The model as `mixed_form` gives it, and its Q, which is None unless its one objective is quadratic."""
    objectives = list(model.component_data_objects(Objective, active=True))
    if len(objectives) != 1 or objectives[0].polynomial_degree() != 2:
        return mixed_form(model), None
    objectives[0].deactivate()
    try:
        rows = mixed_form(model)
    finally:
        objectives[0].activate()
    terms = generate_standard_repn(objectives[0].expr, quadratic=True)
    index = ComponentMap((variable, j) for j, variable in enumerate(rows.columns))
    linear = [index.setdefault(variable, len(index)) for variable in terms.linear_vars]
    pairs = [index.setdefault(variable, len(index)) for pair in terms.quadratic_vars for variable in pair]
    size, i, j = len(index), np.array(pairs[::2], np.int64), np.array(pairs[1::2], np.int64)
    half = sp.csc_array((np.array(terms.quadratic_coefs, np.float64), (i, j)), shape=(size, size))
    c = np.zeros((1, size))
    c[0, linear] = terms.linear_coefs
    A = sp.csc_array(rows.A)
    A.resize(A.shape[0], size)
    constant = np.array([value(terms.constant)], np.float64)
    form = SimpleNamespace(
        c=c, c_offset=constant, A=A, rhs=rows.rhs, rows=rows.rows, columns=list(index), objectives=objectives
    )
    return form, half + half.T
