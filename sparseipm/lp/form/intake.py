"""The quick way in for a program whose attributes are still in the form that construction gave them."""

import math
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from sparseipm.arrays import MAX_INDEX, NO_HESSIAN, Csc, Indices, Model
from sparseipm.kernels.runtime.jit import at, hot, kernel, subroutine
from sparseipm.problem import INFINITE_BOUND, LinearProgram, QuadraticProgram

_FLOAT, _INDEX, _FLAG = np.dtype(np.float64), np.dtype(np.int32), np.dtype(np.bool_)


def model_if_sound(lp: LinearProgram) -> Model | None:
    """A copy of the program as a model, if `checked` would change nothing and no bounds are crossed."""
    if type(lp) not in (LinearProgram, QuadraticProgram) or (A := _as_csc(lp.A)) is None:
        return None
    rows, columns = lp.A.shape
    Q: Csc | None = NO_HESSIAN
    if isinstance(lp, QuadraticProgram):
        Q = _as_csc(lp.Q)
        if Q is None or lp.Q.shape != (columns, columns) or not _is_symmetric(Q, Q.indptr.copy()):
            return None
        if lp.maximize:
            Q.data[:] *= -1.0
    for array, dtype, size in (
        (lp.c, _FLOAT, columns),
        (lp.row_lower, _FLOAT, rows),
        (lp.row_upper, _FLOAT, rows),
        (lp.col_lower, _FLOAT, columns),
        (lp.col_upper, _FLOAT, columns),
        (lp.integrality, _FLAG, columns),
    ):
        if not _is_vector(array, dtype, size):
            return None
    for names, size in ((lp.row_names, rows), (lp.col_names, columns)):
        if names is not None and (type(names) is not tuple or len(names) != size):
            return None
    if type(lp.maximize) is not bool or type(lp.offset) is not float or Q is None:
        return None
    model = Model(
        -lp.c if lp.maximize else lp.c.copy(),
        A,
        lp.row_lower.copy(),
        lp.row_upper.copy(),
        lp.col_lower.copy(),
        lp.col_upper.copy(),
        -lp.offset if lp.maximize else lp.offset,
        Q,
    )
    return model if _is_sound(model) else None


def shared_model(lp: LinearProgram) -> Model | None:
    """As `model_if_sound`, but sharing the program's arrays. For a `Solver`'s private, checked program."""
    A, Q = _view(lp.A), _view(lp.Q) if isinstance(lp, QuadraticProgram) else NO_HESSIAN
    if A is None or Q is None:
        return None
    c, offset = lp.c, lp.offset
    if lp.maximize:
        c, offset, Q = -c, -offset, Csc(Q.indptr, Q.indices, -Q.data)
    model = Model(c, A, lp.row_lower, lp.row_upper, lp.col_lower, lp.col_upper, offset, Q)
    return model if _is_sound(model) else None


def _view(matrix: Any) -> Csc | None:
    indptr, indices = matrix.indptr, matrix.indices
    is_short = indptr.dtype == _INDEX and indices.dtype == _INDEX
    return Csc(indptr.view(np.uint32), indices.view(np.uint32), matrix.data) if is_short else None


def _is_vector(array: Any, dtype: Any, size: int) -> bool:
    return type(array) is np.ndarray and array.dtype == dtype and array.shape == (size,)


def _as_csc(matrix: Any) -> Csc | None:
    """A copy of its arrays, if they have the right types and sizes."""
    if type(matrix) is not csc_array:
        return None
    (rows, columns), entries = matrix.shape, np.size(matrix.data)
    usable = (
        _is_vector(matrix.indptr, _INDEX, columns + 1)
        and _is_vector(matrix.indices, _INDEX, entries)
        and _is_vector(matrix.data, _FLOAT, entries)
        and rows + columns + entries <= MAX_INDEX
    )
    return Csc.of(matrix) if usable else None


@subroutine
def _is_canonical(matrix: Csc, rows: int) -> bool:
    """Whether its indices are sorted and in range, and its entries finite and not zero."""
    indptr, indices, data = matrix
    sound = indptr[0] == 0 and indptr[-1] == len(data)
    for j in range(len(indptr) - 1):
        if not indptr[j] <= indptr[j + 1] <= len(data):
            return False
        previous = -1
        for p in range(indptr[j], indptr[j + 1]):
            sound &= (previous < indices[p]) & (indices[p] < rows) & (0.0 < abs(data[p]) < math.inf)
            previous = indices[p]
    return sound


@hot
@kernel
def _is_symmetric(Q: Csc, cursor: Indices) -> bool:
    """Read by columns, the entries of row i come in the order of column i's. `cursor` starts as `indptr`."""
    indptr, indices, data = Q
    if not _is_canonical(Q, len(indptr) - 1):
        return False
    for j in range(len(indptr) - 1):
        for p in range(indptr[j], indptr[j + 1]):
            i = indices[p]
            mirror = cursor[i]
            if mirror == indptr[at(i + 1)] or indices[mirror] != j or data[mirror] != data[p]:
                return False
            cursor[i] = mirror + 1
    return True


@hot
@kernel
def _is_sound(model: Model) -> bool:
    rows = len(model.row_lower)
    sound = abs(model.offset) < math.inf and _is_canonical(model.A, rows)
    for j in range(len(model.c)):
        sound &= abs(model.c[j]) < math.inf
    for k in range(rows + len(model.c)):
        lower = model.row_lower[k] if k < rows else model.col_lower[k - rows]
        upper = model.row_upper[k] if k < rows else model.col_upper[k - rows]
        sound &= (abs(lower) < INFINITE_BOUND) | (lower == -math.inf)
        sound &= ((abs(upper) < INFINITE_BOUND) | (upper == math.inf)) & (lower <= upper)
    return sound
