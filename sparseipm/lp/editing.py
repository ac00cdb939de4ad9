"""Checking the arguments of `Solver`'s edits, and the edits of its matrix."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparseipm.arrays import Floats, Integers
from sparseipm.errors import InputError
from sparseipm.labels import align, has_labels
from sparseipm.validation import as_vector
from sparseipm.wording import counted

_AMBIGUOUS = -1


class Axis:
    """The rows, or the columns: how many there are, and their names."""

    def __init__(self, kind: str, size: int, names: tuple[str, ...] | None) -> None:
        self.kind, self.size, self.names = kind, size, names
        self._places: dict[str, int] | None = None

    def find(self, which: Any) -> Integers:
        """The indices of one or several, each given by its index or its name; or of a slice or a mask."""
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
        found = found.astype(np.int64)
        if np.count_nonzero(outside := (found < 0) | (found >= self.size)):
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


def with_columns(A: Any, new: Any) -> Any:
    data, indices = np.concatenate((A.data, new.data)), np.concatenate((A.indices, new.indices))
    indptr = np.concatenate((A.indptr, new.indptr[1:] + A.indptr[-1]))
    return _csc(data, indices, indptr, (A.shape[0], A.shape[1] + new.shape[1]))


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
