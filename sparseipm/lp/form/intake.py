"""The quick way in for a program whose attributes are still in the form that construction gave them."""

import math

import numpy as np
from scipy.sparse import csc_array

from sparseipm.arrays import MAX_INDEX, Csc, Model
from sparseipm.kernels.jit import hot, kernel
from sparseipm.problem import INFINITE_BOUND, LinearProgram

_FLOAT, _INDEX, _FLAG = np.dtype(np.float64), np.dtype(np.int32), np.dtype(np.bool_)


def model_if_sound(lp: LinearProgram) -> Model | None:
    """A copy of the program as a model, if `checked` would change nothing and no bounds are crossed."""
    if type(lp) is not LinearProgram or type(A := lp.A) is not csc_array:
        return None
    rows, columns = A.shape
    entries = np.size(A.data)
    for array, dtype, size in (
        (lp.c, _FLOAT, columns),
        (A.indptr, _INDEX, columns + 1),
        (A.indices, _INDEX, entries),
        (A.data, _FLOAT, entries),
        (lp.row_lower, _FLOAT, rows),
        (lp.row_upper, _FLOAT, rows),
        (lp.col_lower, _FLOAT, columns),
        (lp.col_upper, _FLOAT, columns),
        (lp.integrality, _FLAG, columns),
    ):
        if type(array) is not np.ndarray or array.dtype != dtype or array.shape != (size,):
            return None
    for names, size in ((lp.row_names, rows), (lp.col_names, columns)):
        if names is not None and (type(names) is not tuple or len(names) != size):
            return None
    if type(lp.maximize) is not bool or type(lp.offset) is not float or rows + columns + entries > MAX_INDEX:
        return None
    model = Model(
        -lp.c if lp.maximize else lp.c.copy(),
        Csc.of(A),
        lp.row_lower.copy(),
        lp.row_upper.copy(),
        lp.col_lower.copy(),
        lp.col_upper.copy(),
        -lp.offset if lp.maximize else lp.offset,
    )
    return model if _is_sound(model) else None


@hot
@kernel
def _is_sound(model: Model) -> bool:
    indptr, indices, data = model.A
    rows = len(model.row_lower)
    sound = abs(model.offset) < math.inf and indptr[0] == 0 and indptr[-1] == len(data)
    for j in range(len(model.c)):
        if not indptr[j] <= indptr[j + 1] <= len(data):
            return False
        sound &= abs(model.c[j]) < math.inf
        previous = -1
        for p in range(indptr[j], indptr[j + 1]):
            sound &= (previous < indices[p]) & (indices[p] < rows) & (0.0 < abs(data[p]) < math.inf)
            previous = indices[p]
    for k in range(rows + len(model.c)):
        lower = model.row_lower[k] if k < rows else model.col_lower[k - rows]
        upper = model.row_upper[k] if k < rows else model.col_upper[k - rows]
        sound &= (abs(lower) < INFINITE_BOUND) | (lower == -math.inf)
        sound &= ((abs(upper) < INFINITE_BOUND) | (upper == math.inf)) & (lower <= upper)
    return sound
