"""Linear and quadratic programs, as users state them."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparseipm.arrays import NO_HESSIAN, Csc, Flags, Model
from sparseipm.errors import InputError, InputWarning
from sparseipm.labels import align, has_labels, rows_like_columns
from sparseipm.options import check_flag
from sparseipm.validation import as_matrix, as_symmetric, as_vector
from sparseipm.wording import counted, dimensions, escaped

# Modelling tools write 1e20 or 1e30 for "no bound".
INFINITE_BOUND = 1e20
_ATTRIBUTES = {"c", "A", "offset", "maximize", "name", "integrality"}
_ATTRIBUTES |= {f"{axis}_{part}" for axis in ("row", "col") for part in ("lower", "upper", "names")}


class LinearProgram:
    """Minimise, or maximise, cᵀx + offset over row_lower ≤ Ax ≤ row_upper and col_lower ≤ x ≤ col_upper.

    The arguments are copied into attributes of the same names. Those may be changed, since they are checked
    again wherever the program is used. pandas objects are matched by their labels, which become the names.

    Parameters
    ----------
    c : array_like
        The cost of each column.
    A : array_like or sparse matrix, optional
        Dense or in any SciPy format, and kept as a `csc_array`. By default there are no rows.
    row_lower, row_upper, col_lower, col_upper : array_like or None
        Each a scalar or a vector. None, or a size of 1e20 and more, is no bound. By default x ≥ 0.
    offset : float
        The objective's constant.
    maximize : bool
        Whether to maximise.
    name : str
        The problem's name, for logs and files.
    row_names, col_names : sequence of str, optional
        For messages, files and `Result.by_name`.
    integrality : array_like, optional
        True for each integer column. The marks are kept for writing; solving gives the relaxation.

    Raises
    ------
    InputError
        If the shapes disagree, a value is NaN, or a coefficient is infinite.

    Examples
    --------
    >>> import sparseipm
    >>> lp = sparseipm.LinearProgram([3, 2], [[2, 1], [1, 1]], row_upper=[10, 8], maximize=True)
    >>> lp
    <LinearProgram: 2 rows, 2 columns, 4 nonzeros>
    >>> sparseipm.solve(lp).x.round(6)
    array([2., 6.])
    """

    _kind, _attributes = "LinearProgram", _ATTRIBUTES

    def __init__(
        self,
        c: ArrayLike,
        A: Any = None,
        row_lower: ArrayLike | None = -np.inf,
        row_upper: ArrayLike | None = np.inf,
        col_lower: ArrayLike | None = 0.0,
        col_upper: ArrayLike | None = np.inf,
        offset: float = 0.0,
        maximize: bool = False,
        *,
        name: str = "",
        row_names: Sequence[str] | None = None,
        col_names: Sequence[str] | None = None,
        integrality: ArrayLike | None = None,
    ) -> None:
        if has_labels(c, A, row_lower, row_upper, col_lower, col_upper, integrality):
            by_row, row_names = align(
                "row", {"A": A, "row_lower": row_lower, "row_upper": row_upper}, row_names
            )
            A, row_lower, row_upper = by_row.values()
            by_column = {"A": A, "c": c, "col_lower": col_lower, "col_upper": col_upper}
            by_column, col_names = align("column", by_column | {"integrality": integrality}, col_names)
            A, c, col_lower, col_upper, integrality = by_column.values()
        self.c = as_vector("c", c, finite=True)
        self.A = as_matrix("A", [] if A is None else A, self.c.size)
        rows, columns = self.A.shape
        self.row_lower = as_bounds("row_lower", row_lower, rows, -np.inf)
        self.row_upper = as_bounds("row_upper", row_upper, rows, np.inf)
        self.col_lower = as_bounds("col_lower", col_lower, columns, -np.inf)
        self.col_upper = as_bounds("col_upper", col_upper, columns, np.inf)
        self.offset = float(as_vector("offset", offset, 1, finite=True)[0])
        check_flag("maximize", maximize)
        self.maximize = bool(maximize)
        self.name = str(name)
        self.row_names = _names("row_names", row_names, rows)
        self.col_names = _names("col_names", col_names, columns)
        self.integrality: Flags = (
            np.zeros(columns, np.bool_)
            if integrality is None
            else as_vector("integrality", integrality, columns) != 0
        )

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in self._attributes and not name.startswith("_") and not hasattr(self, name):
            from difflib import get_close_matches

            nearest = get_close_matches(name.lower(), self._attributes, 1, cutoff=0.7)
            if nearest or type(self).__module__ == __name__:  # a user's subclass has attributes of its own
                hint = f". Did you mean {nearest[0]!r}?" if nearest else ""
                message = f"a {self._kind} has no attribute {name!r}, so setting it changes no solve{hint}"
                warnings.warn(message, InputWarning, stacklevel=2)
        object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        rows, columns = self.A.shape
        name = f" {escaped(str(self.name))}" if self.name else ""
        return f"<{self._kind}{name}: {dimensions(rows, columns, self.A.nnz)}>"


class QuadraticProgram(LinearProgram):
    """Minimise, or maximise, ½xᵀQx + cᵀx + offset over the rows and bounds of a `LinearProgram`.

    Parameters
    ----------
    Q : array_like or sparse matrix
        Symmetric, with both triangles given, and kept as a `csc_array`. `solve` requires it to be positive
        semidefinite, or negative semidefinite if the program maximises.
    c, A, row_lower, row_upper, col_lower, col_upper, offset, maximize
        As for `LinearProgram`. Here too, x ≥ 0 by default.
    name, row_names, col_names, integrality
        As for `LinearProgram`.

    Raises
    ------
    InputError
        If Q is not symmetric, or for any cause that `LinearProgram` gives.

    Examples
    --------
    >>> import sparseipm
    >>> qp = sparseipm.QuadraticProgram([[2, 1], [1, 2]], [-4, -5], [[1, 1]], row_upper=2)
    >>> sparseipm.solve(qp).x.round(6)
    array([0.5, 1.5])
    """

    _kind, _attributes = "QuadraticProgram", _ATTRIBUTES | {"Q"}

    def __init__(
        self,
        Q: Any,
        c: ArrayLike,
        A: Any = None,
        row_lower: ArrayLike | None = -np.inf,
        row_upper: ArrayLike | None = np.inf,
        col_lower: ArrayLike | None = 0.0,
        col_upper: ArrayLike | None = np.inf,
        offset: float = 0.0,
        maximize: bool = False,
        *,
        name: str = "",
        row_names: Sequence[str] | None = None,
        col_names: Sequence[str] | None = None,
        integrality: ArrayLike | None = None,
    ) -> None:
        if has_labels(Q, A, c, col_lower, col_upper, integrality):
            by_column = {"A": A, "c": c, "Q": Q, "col_lower": col_lower, "col_upper": col_upper}
            by_column, col_names = align("column", by_column | {"integrality": integrality}, col_names)
            A, c, Q, col_lower, col_upper, integrality = by_column.values()
            Q = rows_like_columns(Q)
        super().__init__(
            c,
            A,
            row_lower,
            row_upper,
            col_lower,
            col_upper,
            offset,
            maximize,
            name=name,
            row_names=row_names,
            col_names=col_names,
            integrality=integrality,
        )
        self.Q = as_symmetric("Q", Q, self.c.size)

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, and {self.Q.nnz:,} in Q>"


def program(Q: Any, *arguments: Any, **keywords: Any) -> LinearProgram:
    """A `QuadraticProgram`, or a `LinearProgram` if Q is None."""
    return LinearProgram(*arguments, **keywords) if Q is None else QuadraticProgram(Q, *arguments, **keywords)


def hessian_of(lp: LinearProgram) -> Any:
    """Q, or None for a linear program."""
    return lp.Q if isinstance(lp, QuadraticProgram) else None


def checked(lp: LinearProgram) -> LinearProgram:
    """A copy of the program, which checks any attribute that was assigned since its construction."""
    if not isinstance(lp, LinearProgram):
        kind = type(lp).__name__
        hint = (
            "its method `minimize` solves it" if kind == "NonlinearProgram" else "sparseipm.read opens files"
        )
        raise InputError(f"lp must be a LinearProgram, not {kind}; {hint}")
    return program(
        hessian_of(lp),
        lp.c,
        lp.A,
        lp.row_lower,
        lp.row_upper,
        lp.col_lower,
        lp.col_upper,
        lp.offset,
        lp.maximize,
        name=lp.name,
        row_names=lp.row_names,
        col_names=lp.col_names,
        integrality=lp.integrality,
    )


def to_model(lp: LinearProgram) -> Model:
    """A program that was just built or `checked`, as a minimisation for the kernels."""
    sign = -1.0 if lp.maximize else 1.0
    bounds = lp.row_lower, lp.row_upper, lp.col_lower, lp.col_upper
    Q = Csc.of(sign * lp.Q) if isinstance(lp, QuadraticProgram) else NO_HESSIAN
    return Model(sign * lp.c, Csc.of(lp.A), *bounds, sign * lp.offset, Q)


def row_name(lp: Any, row: int) -> str:
    """The row's name in a program of any kind, or one made from its index."""
    return f"r{row}" if lp.row_names is None else lp.row_names[row]


def col_name(lp: Any, column: int) -> str:
    """The column's name in a program of any kind, or one made from its index."""
    return f"x{column}" if lp.col_names is None else lp.col_names[column]


def as_bounds(name: str, value: Any, size: int, absent: float) -> Any:
    """A new vector of bounds. None, and a size of `INFINITE_BOUND` and more, become `absent`."""
    if value is None or (type(value) is float and abs(value) < INFINITE_BOUND):
        return np.full(size, absent if value is None else value)
    if isinstance(value, list | tuple):
        value = [absent if bound is None else bound for bound in value]
    bounds = as_vector(name, value, size)
    bounds[bounds >= INFINITE_BOUND if absent > 0 else bounds <= -INFINITE_BOUND] = absent
    return bounds


def _names(name: str, names: Sequence[str] | None, size: int) -> tuple[str, ...] | None:
    if names is None:
        return None
    if isinstance(names, str) or not hasattr(names, "__len__") or len(names) != size:
        raise InputError(f"{name} must be a sequence of {counted(size, 'name')}")
    # A tuple is kept without conversion, so that checking a large program again costs nothing here.
    return names if isinstance(names, tuple) else tuple(map(str, names))
