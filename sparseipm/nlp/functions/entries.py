"""From the matrices that users return to sparse patterns that stay the same from call to call.

A pattern that has not changed is the same array object, so later layers know to keep their analysis.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseipm.arrays import MAX_INDEX, Csc, Floats, Integers
from sparseipm.errors import InputError, TooLargeError
from sparseipm.validation import as_floats

# A dense matrix that is fuller than this keeps its zeros, since they are likely to fill in later.
FULL_SHARE = 0.5


class Entries(NamedTuple):
    """A sparse matrix as triplets. Repeats add."""

    rows: Integers
    columns: Integers
    values: Floats

    @classmethod
    def of_columns(cls, columns: Iterable[tuple[int, Floats]]) -> "Entries":
        """The nonzeros of numbered dense columns, of which only one is held at a time."""
        parts = [(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))]
        for j, column in columns:
            rows = np.flatnonzero(column)
            parts.append((rows, np.full(len(rows), j), column[rows]))
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


class MatrixReader:
    """Checks and converts the successive results of one function."""

    def __init__(self, name: str, shape: tuple[int, int]) -> None:
        self._name, self._shape = name, shape
        self._format = ""
        self._structure: Sequence[Any] = ()
        self._rows = self._columns = self._positions = np.empty(0, np.int64)

    def read(self, matrix: Any) -> Entries:
        if isinstance(matrix, Entries):
            return matrix
        if matrix is None:
            raise InputError(f"{self._name} returned None")
        if sp.issparse(matrix) and matrix.ndim == 2:
            self._check_shape(matrix.shape)
            values = self._read_sparse(matrix if matrix.format in ("csr", "csc") else matrix.tocoo())
        elif hasattr(matrix, "matvec"):
            self._check_shape(matrix.shape)
            n = self._shape[1]
            return Entries.of_columns((j, np.ravel(matrix.matvec(np.eye(1, n, j)[0]))) for j in range(n))
        else:
            values = self._read_dense(as_floats(f"the result of {self._name}", matrix))
        return Entries(self._rows, self._columns, values)

    def _check_shape(self, shape: tuple[int, ...]) -> None:
        if shape != self._shape:
            raise InputError(f"{self._name} must return shape {self._shape}, but it returned {shape}")

    def _read_sparse(self, matrix: Any) -> Floats:
        structure = matrix.coords if matrix.format == "coo" else (matrix.indptr, matrix.indices)
        if matrix.format != self._format or not all(map(np.array_equal, structure, self._structure)):
            self._format, self._structure = matrix.format, [part.copy() for part in structure]
            major, minor = (part.astype(np.int64) for part in structure)
            if matrix.format != "coo":
                major = np.arange(len(major) - 1).repeat(np.diff(major))
                minor = minor[: len(major)]
            self._rows, self._columns = (minor, major) if matrix.format == "csc" else (major, minor)
            check_structure(self._name, self._rows, self._columns, self._shape)
        return as_floats(f"the result of {self._name}", matrix.data[: len(self._rows)])

    def _read_dense(self, matrix: Floats) -> Floats:
        if not (matrix.ndim < 2 and 1 in self._shape and matrix.size == self._shape[0] * self._shape[1]):
            self._check_shape(matrix.shape)
        flat = matrix.ravel()
        if self._format == "dense" and len(self._positions) == len(flat):
            return flat
        count = np.count_nonzero(flat)
        if self._format != "dense" or np.count_nonzero(flat[self._positions]) < count:
            self._format = "dense"
            full = count > FULL_SHARE * len(flat)
            self._positions = np.arange(len(flat)) if full else np.union1d(self._positions, flat.nonzero()[0])
            self._rows, self._columns = np.divmod(self._positions, self._shape[1])
        return flat[self._positions]


def check_structure(name: str, rows: Integers, columns: Integers, shape: tuple[int, int]) -> None:
    """Refuse indices that lie outside the shape. The kernels would not notice."""
    if rows.shape != columns.shape or not all(
        ((index >= 0) & (index < extent)).all() for index, extent in zip((rows, columns), shape, strict=True)
    ):
        raise InputError(f"{name} returned indices that do not fit the shape {shape}")


class Assembler:
    """Sums triplets into a matrix whose pattern is the union of all that it has seen."""

    def __init__(self, rows: int, columns: int) -> None:
        self._height, self._width = max(rows, 1), columns
        self._keys = self._slots = np.empty(0, np.int64)
        self._seen: list[int] = []
        self._pattern, self._in_order = Csc.empty(columns, 0), False

    def assemble(self, parts: Sequence[Entries], first_rows: Sequence[int] | None = None) -> Csc:
        """The sum of the parts, each moved down to its first row."""
        if not parts:
            return self._pattern._replace(data=np.zeros(len(self._keys)))
        seen = [id(part.rows) for part in parts]
        if seen != self._seen:
            self._seen, self._held = seen, [part.rows for part in parts]  # held, so that no id is used again
            firsts = first_rows or [0] * len(parts)
            keys = [
                p.columns * self._height + (p.rows + first) for p, first in zip(parts, firsts, strict=True)
            ]
            self._place(np.concatenate(keys))
            self._in_order = np.array_equal(self._slots, np.arange(len(self._keys)))
        values = parts[0].values if len(parts) == 1 else np.concatenate([part.values for part in parts])
        if self._in_order:
            data = values
        else:
            data = np.bincount(self._slots, values, len(self._keys)).astype(np.float64, copy=False)
        return Csc(self._pattern.indptr, self._pattern.indices, data)

    def _place(self, keys: Integers) -> None:
        self._slots = self._keys.searchsorted(keys)
        if not len(keys) or (len(self._keys) and (self._keys.take(self._slots, mode="clip") == keys).all()):
            return
        merged = np.sort(np.concatenate((self._keys, keys)), kind="stable")
        self._keys = merged[np.append(True, merged[1:] != merged[:-1])]
        if len(self._keys) + self._height > MAX_INDEX:
            raise TooLargeError(f"a derivative has {len(self._keys):,} entries; the limit is {MAX_INDEX:,}")
        self._slots = self._keys.searchsorted(keys)
        indptr = self._keys.searchsorted(np.arange(self._width + 1) * self._height)
        self._pattern = Csc(
            indptr.astype(np.uint32), (self._keys % self._height).astype(np.uint32), np.empty(0)
        )
