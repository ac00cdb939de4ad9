"""A basis, as users see it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sparseipm.errors import InputError
from sparseipm.wording import counted

Statuses = NDArray[np.int8]

# HiGHS's codes.
AT_LOWER, BASIC, AT_UPPER, AT_ZERO = range(4)


class Basis:
    """Which columns and rows are basic, and at which bound each of the others is.

    Parameters
    ----------
    columns, rows : array_like of int
        A status for each: 0 at its lower bound, 1 basic, 2 at its upper bound, 3 free and at zero. These are
        HiGHS's codes. A row's status is that of its activity. As many entries must be basic as there are
        rows. Both become attributes, as arrays.

    Raises
    ------
    InputError
        If a status is not one of the four codes.

    Examples
    --------
    >>> import sparseipm
    >>> lp = sparseipm.LinearProgram([-3, -2], [[2, 1], [1, 1]], row_upper=[10, 8])
    >>> sparseipm.solve(lp, basis=sparseipm.Basis(columns=[1, 1], rows=[2, 2])).pivots
    0
    """

    def __init__(self, columns: ArrayLike, rows: ArrayLike) -> None:
        self.columns = _statuses("columns", columns)
        self.rows = _statuses("rows", rows)

    @classmethod
    def _of(cls, statuses: Statuses, columns: int) -> "Basis":
        """From the solver's own statuses of the columns and then the rows, which need no check."""
        basis = cls.__new__(cls)
        basis.columns, basis.rows = statuses[:columns], statuses[columns:]
        return basis

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Basis):
            return NotImplemented
        return np.array_equal(self.columns, other.columns) and np.array_equal(self.rows, other.rows)

    def __repr__(self) -> str:
        columns, rows = (np.count_nonzero(part == BASIC) for part in (self.columns, self.rows))
        return f"<Basis: {columns} of {len(self.columns)} columns, {rows} of {len(self.rows)} rows>"


def checked_statuses(basis: Any, rows: int, columns: int) -> Statuses:
    """The columns' statuses and then the rows', once the basis is known to fit a problem of this shape."""
    if not isinstance(basis, Basis):
        raise InputError(f"basis must be a sparseipm.Basis, such as result.basis, not {type(basis).__name__}")
    parts = _statuses("columns", basis.columns), _statuses("rows", basis.rows)
    if (len(parts[0]), len(parts[1])) != (columns, rows):
        raise InputError(
            f"the basis has {counted(len(parts[0]), 'column')} and {counted(len(parts[1]), 'row')}, "
            f"but the problem has {columns:,} and {rows:,}"
        )
    statuses = np.concatenate(parts)
    if (count := int(np.count_nonzero(statuses == BASIC))) != rows:
        basic = counted(count, "basic entry", "basic entries")
        raise InputError(f"the basis has {basic}, but needs one for each of the {counted(rows, 'row')}")
    return statuses


def _statuses(name: str, values: ArrayLike) -> Statuses:
    try:
        given = np.asarray(values)
        codes = given.astype(np.int8)
        valid = given.ndim == 1 and bool(((codes == given) & (codes >= 0) & (codes <= AT_ZERO)).all())
    except (TypeError, ValueError, OverflowError):
        valid = False
    if not valid:
        raise InputError(
            f"the basis's {name} must be a vector of 0 (lower), 1 (basic), 2 (upper) and 3 (free at zero)"
        )
    return codes
