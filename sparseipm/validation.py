"""Checks and coercions of what users pass. Kernels trust their indices, so these run first."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from sparseipm.arrays import MAX_INDEX, Floats, Integers
from sparseipm.errors import InputError, TooLargeError
from sparseipm.wording import counted

# Mirror entries may differ by this share of their size, or of the geometric mean of their diagonal entries.
# It allows for a matrix that was computed in single precision.
ASYMMETRY = 1e-6


def as_floats(name: str, value: Any) -> Floats:
    """A new float64 array, of any shape."""
    if type(value) is np.ndarray and value.dtype == np.float64:
        return value.copy()
    if type(value) is float:
        return np.array(value)
    if np.ma.is_masked(value):
        raise InputError(f"{name} has masked entries")
    try:
        array = np.asarray(value.toarray() if sp.issparse(value) else value)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"it has dtype {array.dtype}")
        return np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold real numbers: {error}") from None


def as_vector(name: str, value: Any, size: int | None = None, *, finite: bool = False) -> Floats:
    """A new vector without NaN. With a size, a scalar stands for every entry."""
    vector = as_floats(name, value)
    if vector.ndim == 0:
        vector = np.full(1 if size is None else size, vector)
    elif vector.ndim == 2 and 1 in vector.shape:
        vector = vector.ravel()
    if vector.ndim != 1 or (size is not None and vector.size != size):
        wanted = "be a vector" if size is None else f"have {counted(size, 'entry', 'entries')}"
        raise InputError(f"{name} must {wanted}, but its shape is {vector.shape}")
    bad = ~np.isfinite(vector) if finite else np.isnan(vector)
    if np.count_nonzero(bad):
        raise InputError(f"{name}[{bad.argmax()}] is {vector[bad.argmax()]}")
    return vector


def as_matrix(name: str, value: Any, columns: int) -> Any:
    """A new `csc_array` of finite float64 entries: sorted, repeats summed, zeros dropped."""
    if not sp.issparse(value):
        value = as_floats(name, value)
        if value.size == 0 and value.ndim == 1:
            value = value.reshape(0, columns)
    elif value.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers: it has dtype {value.dtype}")
    if value.ndim != 2 or value.shape[1] != columns:
        raise InputError(
            f"{name} must be a matrix of {counted(columns, 'column')}, but its shape is {value.shape}"
        )
    if sp.issparse(value):
        size = sum(value.shape)
        if size <= MAX_INDEX:
            _check_indices(name, value)
            size += value.nnz
        if size > MAX_INDEX:
            raise TooLargeError(f"{name} has {size:,} rows, columns and entries; the limit is {MAX_INDEX:,}")
        if value.format == "coo":
            # SciPy sums repeats while it converts, which would overflow in a small integer type.
            value = sp.coo_array((value.data.astype(np.float64), value.coords), shape=value.shape)
    matrix = sp.csc_array(value, dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    if not np.isfinite(matrix.data).all():
        entry = np.isfinite(matrix.data).argmin()
        column = np.searchsorted(matrix.indptr, entry, side="right") - 1
        raise InputError(f"{name}[{matrix.indices[entry]}, {column}] is {matrix.data[entry]}")
    if not matrix.data.all():
        matrix.eliminate_zeros()
    if matrix.nnz + sum(matrix.shape) <= MAX_INDEX:
        matrix.indptr = matrix.indptr.astype(np.int32, copy=False)
        matrix.indices = matrix.indices.astype(np.int32, copy=False)
    return matrix


def as_symmetric(name: str, value: Any, size: int) -> Any:
    """As `as_matrix`, and symmetric to the bit. Mirror entries that differ by rounding get their mean."""
    matrix = as_matrix(name, value, size)
    if matrix.shape[0] != size:
        raise InputError(f"{name} must be square, {size:,} by {size:,}, but its shape is {matrix.shape}")
    mirror = matrix.tocsr()
    if np.array_equal(mirror.indices, matrix.indices) and np.array_equal(mirror.data, matrix.data):
        return matrix
    rows, columns = asymmetric_entries(matrix)
    if rows.size:
        i, j = rows[0], columns[0]
        is_triangle = not (sp.tril(matrix, -1).nnz and sp.triu(matrix, 1).nnz)
        hint = ". Give both triangles" if is_triangle else f". ({name} + {name}.T) / 2 has the same objective"
        raise InputError(
            f"{name} must be symmetric, but {name}[{i}, {j}] is {matrix[i, j]} "
            f"and {name}[{j}, {i}] is {matrix[j, i]}{hint}"
        )
    return as_matrix(name, 0.5 * matrix + 0.5 * matrix.T, size)


def asymmetric_entries(matrix: Any) -> tuple[Integers, Integers]:
    """The rows and columns at which a square sparse array differs from its transpose beyond rounding."""
    excess = (abs(matrix - matrix.T) - ASYMMETRY * abs(matrix)).tocoo()
    rows, columns = (index.astype(np.int64) for index in excess.coords)
    roots = np.sqrt(np.abs(matrix.diagonal()))
    beyond = excess.data > ASYMMETRY * roots[rows] * roots[columns]
    return rows[beyond], columns[beyond]


def _check_indices(name: str, matrix: Any) -> None:
    """SciPy's own conversions read out of bounds on a corrupt matrix."""
    if matrix.format == "coo":
        sound = all(
            index.shape == matrix.data.shape and _within(index, extent)
            for index, extent in zip(matrix.coords, matrix.shape, strict=True)
        )
    elif matrix.format in ("csc", "csr", "bsr"):
        major, minor = matrix.shape[::-1] if matrix.format == "csc" else matrix.shape
        if matrix.format == "bsr":
            major, minor = major // matrix.blocksize[0], minor // matrix.blocksize[1]
        indptr = matrix.indptr
        sound = (
            indptr.shape == (major + 1,)
            and indptr.dtype.kind in "iu"
            and indptr[0] == 0
            and indptr[-1] <= len(matrix.indices) == len(matrix.data)
            and not (indptr[1:] < indptr[:-1]).any()
            and _within(matrix.indices[: indptr[-1]], minor)
        )
    elif matrix.format == "lil":
        sound = len(matrix.rows) == len(matrix.data) == matrix.shape[0] and all(
            len(row) == len(data) and all(0 <= j < matrix.shape[1] for j in row)
            for row, data in zip(matrix.rows, matrix.data, strict=True)
        )
    else:
        sound = True
    if not sound:
        raise InputError(f"{name} has corrupt sparse indices for its shape {matrix.shape}")


def _within(index: Any, extent: int) -> bool:
    return index.size == 0 or (index.dtype.kind in "iu" and index.min() >= 0 and index.max() < extent)
