"""The same program in other clothes."""

import numpy as np
import scipy.sparse as sp

from sparseipm.problem import hessian_of, program


def shuffled(lp, seed, decades=2.0):
    """Rows and columns in a random order, each in units up to 10^decades larger or smaller."""
    rng = np.random.default_rng(seed)
    rows, columns = (rng.permutation(size) for size in lp.A.shape)
    r, s = (10.0 ** rng.uniform(-decades, decades, size) for size in lp.A.shape)
    Q, S = hessian_of(lp), sp.diags_array(s)
    return program(
        None if Q is None else S @ Q[columns][:, columns] @ S,
        lp.c[columns] * s,
        sp.diags_array(r) @ lp.A[rows][:, columns] @ S,
        lp.row_lower[rows] * r,
        lp.row_upper[rows] * r,
        lp.col_lower[columns] / s,
        lp.col_upper[columns] / s,
        lp.offset,
        lp.maximize,
    )
