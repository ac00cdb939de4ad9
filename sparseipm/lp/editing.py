"""Checking the arguments of `Solver`'s edits, and the edits of its matrix."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseipm.arrays import Flags, Floats, Integers
from sparseipm.errors import InputError
from sparseipm.labels import align, has_labels
from sparseipm.problem import LinearProgram, as_bounds
from sparseipm.validation import as_floats, as_vector
from sparseipm.wording import counted

_AMBIGUOUS = -1
_SCALARS = (float, int, np.float64, np.int64)


class Axis:
    """The rows, or the columns: how many there are, and their names."""

    def __init__(self, kind: str, size: int, names: tuple[str, ...] | None) -> None:
        self.kind, self.size, self.names = kind, size, names
        self._places: dict[str, int] | None = None

    def find(self, which: Any) -> Integers:
        """The indices of one or several, each given by its index or its name; or of a slice or a mask."""
        if type(which) is int and 0 <= which < self.size:
            return np.array([which], np.int64)
        if type(which) is np.ndarray and which.ndim == 1 and which.dtype.kind == "i":
            return self._in_range(which)
        if isinstance(which, slice):
            try:
                return np.arange(self.size)[which]
            except (TypeError, ValueError):
                raise InputError(f"a slice of {self.kind}s takes indices, and a step other than 0") from None
        if has_labels(which) and which.ndim == 1 and which.dtype.kind == "b":
            which = self.values("the mask", which, np.arange(self.size))
        if isinstance(which, str) or not hasattr(which, "__iter__") or getattr(which, "ndim", 1) == 0:
            which = [which]
        if not isinstance(which, np.ndarray) or which.dtype.kind in "OUS":
            which = [self._named(each) if isinstance(each, str) else each for each in which]
        try:
            found = np.asarray(which)
        except ValueError:  # ragged
            found = np.array([None])
        if found.dtype == np.bool_ and found.shape == (self.size,):
            return np.flatnonzero(found)
        if found.ndim != 1 or (found.size and found.dtype.kind not in "iu"):
            raise InputError(
                f"{self.kind}s must be given as indices, as names, or as a mask of {self.size} entries"
            )
        return self._in_range(found)

    def _in_range(self, given: np.ndarray) -> Integers:
        found = given.astype(np.int64)
        if np.count_nonzero(outside := found.view(np.uint64) >= self.size):  # a negative index wraps round
            raise InputError(
                f"there is no {self.kind} {found[outside.argmax()]} among {counted(self.size, self.kind)}"
            )
        return found

    def values(self, name: str, given: Any, indices: Integers) -> Any:
        """The values for these indices. A pandas Series with their names as labels is put in their order."""
        if self.names is None or not has_labels(given) or getattr(given, "ndim", 0) != 1:
            return given
        labelled, wanted = (
            {str(label): value for label, value in given.items()},
            [self.names[k] for k in indices],
        )
        if labelled.keys() == set(wanted):
            return [labelled[each] for each in wanted]
        if any(isinstance(label, str) for label in given.index):
            raise InputError(f"the labels of {name} are not the names of the {self.kind}s that it is for")
        return given

    def matrix(self, A: Any) -> Any:
        """A new part of the matrix. A pandas table with these names as labels is put in their order."""
        return align(self.kind, {"A": A}, self.names)[0]["A"] if has_labels(A) else A

    def grown(self, count: int, names: Sequence[str] | None, prefix: str) -> "Axis":
        """With more at the end. Where only some have names, the others get ones made from their indices."""
        if names is None and self.names is None:
            return Axis(self.kind, self.size + count, None)
        old = self.names or tuple(f"{prefix}{k}" for k in range(self.size))
        taken, new = set(old), []
        for k in range(count):
            name = f"{prefix}{self.size + k}" if names is None else names[k]
            while names is None and name in taken:
                name += "_"
            if name in taken:
                raise InputError(f"there is a {self.kind} named {name!r} already")
            taken.add(name)
            new.append(name)
        return Axis(self.kind, self.size + count, (*old, *new))

    def kept(self, indices: Integers) -> "Axis":
        """With these alone."""
        return Axis(self.kind, len(indices), self.names and tuple(self.names[k] for k in indices.tolist()))

    def _named(self, name: str) -> int:
        if self._places is None:
            self._places = {}
            for k, each in enumerate(self.names or ()):
                self._places[each] = _AMBIGUOUS if each in self._places else k
        if (place := self._places.get(name)) is None:
            reason = "" if self.names else f": the problem's {self.kind}s have no names"
            raise InputError(f"there is no {self.kind} named {str(name)!r}{reason}")
        if place == _AMBIGUOUS:
            raise InputError(f"several {self.kind}s are named {str(name)!r}: give an index")
        return place


def with_entries(A: Any, rows: Integers, columns: Integers, values: Any) -> Any:
    """A with these entries set, in a new `csc_array`. Of an entry that is given twice, the last counts."""
    if len(rows) != len(columns) and 1 not in (len(rows), len(columns)):
        raise InputError(f"{counted(len(rows), 'row')} and {counted(len(columns), 'column')} do not pair up")
    rows, columns = np.broadcast_arrays(rows, columns)
    height, width = A.shape
    # An entry's key is its place in the dense matrix, by columns.
    keys = np.repeat(np.arange(width) * height, np.diff(A.indptr)) + A.indices
    new_keys, last = np.unique((columns * height + rows)[::-1], return_index=True)
    new = as_vector("values", values, len(rows), finite=True)[::-1][last]
    places = np.searchsorted(keys, new_keys)
    stored, data = np.append(keys, -1)[places] == new_keys, A.data.copy()
    data[places[stored]] = new[stored]
    keys, data = (
        np.insert(keys, places[~stored], new_keys[~stored]),
        np.insert(data, places[~stored], new[~stored]),
    )
    keys, data = keys[data != 0.0], data[data != 0.0]
    return _csc(data, keys % max(height, 1), np.searchsorted(keys, np.arange(width + 1) * height), A.shape)


def with_rows(A: Any, new: Any) -> Any:
    """Both are `csc_array`s with sorted indices, as the result is."""
    places = np.repeat(A.indptr[1:], np.diff(new.indptr))
    data, indices = (
        np.insert(A.data, places, new.data),
        np.insert(A.indices, places, new.indices + A.shape[0]),
    )
    return _csc(data, indices, A.indptr + new.indptr, (A.shape[0] + new.shape[0], A.shape[1]))


class NewColumns(NamedTuple):
    """Checked columns, under the names that a `LinearProgram` and its matrix have for their parts."""

    c: Floats
    col_lower: Floats
    col_upper: Floats
    integrality: Flags
    col_names: tuple[str, ...] | None
    data: Floats
    indices: Any
    indptr: Any


def new_columns(
    rows: Axis, c: Any, A: Any, lower: Any, upper: Any, names: Sequence[str] | None
) -> NewColumns:
    """From the arguments of `add_columns`."""
    # Column generation adds one dense vector at a time. A SciPy matrix would cost more than the solve.
    if type(A) is np.ndarray and A.shape == (rows.size,) and type(c) in _SCALARS and names is None:
        vector = as_vector("A", A, finite=True)
        (indices,) = vector.nonzero()
        bounds = as_bounds("col_lower", lower, 1, -np.inf), as_bounds("col_upper", upper, 1, np.inf)
        cost, ends = as_vector("c", c, finite=True), np.array((0, len(indices)))
        return NewColumns(cost, *bounds, np.zeros(1, np.bool_), None, vector[indices], indices, ends)
    count = as_floats("c", c).size
    A = sp.csc_array((rows.size, count)) if A is None else rows.matrix(as_lines(A, (-1, 1)))
    new = LinearProgram(c, A, col_lower=lower, col_upper=upper, col_names=names)
    if new.A.shape[0] != rows.size:
        raise InputError(f"A must have the problem's {rows.size} rows, but its shape is {new.A.shape}")
    parts = new.c, new.col_lower, new.col_upper, new.integrality, new.col_names
    return NewColumns(*parts, new.A.data, new.A.indices, new.A.indptr)


def append_columns(A: Any, new: NewColumns) -> None:
    """To a `csc_array`, in place."""
    data, (rows, columns) = np.concatenate((A.data, new.data)), A.shape
    indices = np.concatenate((A.indices, new.indices), dtype=np.int32)
    indptr = np.concatenate((A.indptr, new.indptr[1:] + len(A.data)), dtype=np.int32)
    A.resize(rows, columns + len(new.c))
    A.data, A.indices, A.indptr = data, indices, indptr


def as_lines(A: Any, shape: tuple[int, int]) -> Any:
    """A single row or column may be given as a vector: it is then given this shape, with one −1."""
    try:
        if (A.ndim if hasattr(A, "ndim") else np.ndim(A)) != 1:
            return A
    except ValueError:  # ragged, which the program's own checks explain
        return A
    if has_labels(A):
        return A.to_frame().T if shape[0] == 1 else A.to_frame()
    return A.reshape(shape) if sp.issparse(A) else np.reshape(A, shape)


def _csc(data: Floats, indices: Any, indptr: Any, shape: tuple[int, int]) -> Any:
    return sp.csc_array((data, indices.astype(np.int32), indptr.astype(np.int32)), shape=shape)
