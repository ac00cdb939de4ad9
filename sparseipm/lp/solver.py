"""A problem that is edited and solved again, each time from the last basis."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparseipm.arrays import Floats, Integers
from sparseipm.basis import AT_LOWER, BASIC, Statuses, checked_statuses
from sparseipm.errors import InputError
from sparseipm.lp.driver.warm import WarmStart, checked_start
from sparseipm.lp.editing import Axis, append_columns, as_lines, new_columns, with_entries, with_rows
from sparseipm.lp.form.intake import shared_model
from sparseipm.lp.solve import Settings, checked_settings, solve_from
from sparseipm.options import check_flag
from sparseipm.problem import LinearProgram, QuadraticProgram, as_bounds, checked
from sparseipm.result import Result
from sparseipm.validation import as_vector

# Of what a pickled `Solver` holds.
STATE_VERSION = 1


class Solver:
    """A problem that is edited and solved repeatedly. Each solve starts from the work of the previous one.

    A linear program is first solved by ``method``, to a vertex. Later solves run the simplex method from the
    last basis, and return to ``method`` if that costs more than a solve from scratch did. With
    ``crossover=False``, every solve is from scratch.

    A quadratic program starts from its last answer, by an active-set method. The analysis of its Newton
    system is reused until a sparsity pattern or a kind of bound changes. Presolve would change the pattern
    with the values, so it is off by default.

    The edits take one row or column or several: by index, name, slice or Boolean mask. A scalar value applies
    to all of them. An edit that raises `InputError` has changed nothing.

    Parameters
    ----------
    lp : LinearProgram or QuadraticProgram
        The problem, which is copied.
    **options
        Those of `sparseipm.solve`, for every solve. ``basis`` and ``warm_start`` apply to the first.

    Raises
    ------
    InputError
        If the problem or an option is wrong.

    Examples
    --------
    >>> import sparseipm
    >>> lp = sparseipm.LinearProgram([3, 2], [[2, 1], [1, 1]], row_upper=[10, 8], maximize=True)
    >>> solver = sparseipm.Solver(lp)
    >>> solver.solve().objective
    18.0
    >>> solver.set_row_bounds(0, None, 12)
    >>> solver.solve().objective
    20.0
    """

    _is_solving = False
    _last: tuple[tuple[Any, ...], Settings] | None = None
    """The last solve's own options, and the settings that they gave."""

    def __init__(self, lp: LinearProgram, **options: Any) -> None:
        self._lp = lp = checked(lp)
        self._rows = Axis("row", lp.A.shape[0], lp.row_names)
        self._columns = Axis("column", lp.A.shape[1], lp.col_names)
        self._warm = WarmStart()
        self._take_start(options)
        checked_settings(**options)  # to refuse a bad option at once
        self._options = options

    @property
    def problem(self) -> LinearProgram:
        """A copy of the problem as it now is. Changing the copy changes no solve."""
        return checked(self._lp)

    def solve(self, **options: Any) -> Result:
        """Solve the problem as it now is.

        Parameters
        ----------
        **options
            Those of `sparseipm.solve`. They override the constructor's, for this solve only.

        Returns
        -------
        Result
            With a basis, if it is the optimum of a linear program.

        Raises
        ------
        InputError
            For any cause that `sparseipm.solve` gives, or if this solver is already solving.

        Examples
        --------
        >>> from sparseipm import LinearProgram, Solver
        >>> solver = Solver(LinearProgram([1, 2], [[1, 1]], row_lower=4, col_upper=3))
        >>> solver.solve().x
        array([3., 1.])
        """
        self._require_idle()
        self._take_start(options)
        if is_quadratic := self._is_quadratic:
            self._warm.statuses = None
        settings = self._settings(options, is_quadratic)
        warm = self._warm if settings.crossover or is_quadratic else WarmStart()
        self._is_solving = True
        try:
            return solve_from(self._lp, settings, warm, shared_model(self._lp))
        finally:
            self._is_solving = False

    def set_costs(self, columns: Any, values: ArrayLike) -> None:
        """Change entries of c.

        Parameters
        ----------
        columns : int, str, slice or array_like
            The columns, by index, name or mask.
        values : array_like
            Their new costs.

        Raises
        ------
        InputError
            If a column does not exist, or a cost is not finite.

        Examples
        --------
        >>> from sparseipm import LinearProgram, Solver
        >>> solver = Solver(LinearProgram([1, 2], [[1, 1]], row_lower=4, col_upper=3))
        >>> solver.set_costs(0, 5)
        >>> solver.solve().x
        array([1., 3.])
        """
        self._require_idle()
        indices = self._columns.find(columns)
        values = self._columns.values("values", values, indices)
        self._lp.c[indices] = as_vector("values", values, len(indices), finite=True)

    def set_col_bounds(self, columns: Any, lower: ArrayLike | None, upper: ArrayLike | None) -> None:
        """Replace both bounds of some columns.

        Parameters
        ----------
        columns : int, str, slice or array_like
            The columns, by index, name or mask.
        lower, upper : array_like or None
            The new bounds. None is no bound. Crossed bounds make the next solve ``infeasible``.

        Raises
        ------
        InputError
            If a column does not exist, or a bound is NaN.

        Examples
        --------
        >>> from sparseipm import LinearProgram, Solver
        >>> solver = Solver(LinearProgram([1, 2], [[1, 1]], row_lower=4, col_upper=3))
        >>> solver.set_col_bounds(0, 0, None)
        >>> solver.solve().x
        array([4., 0.])
        """
        self._require_idle()
        indices = self._columns.find(columns)
        self._lp.col_lower[indices], self._lp.col_upper[indices] = _bounds(
            self._columns, indices, lower, upper
        )

    def set_row_bounds(self, rows: Any, lower: ArrayLike | None, upper: ArrayLike | None) -> None:
        """Replace both bounds of some rows.

        Parameters
        ----------
        rows : int, str, slice or array_like
            The rows, by index, name or mask.
        lower, upper : array_like or None
            The new bounds. None is no bound. Crossed bounds make the next solve ``infeasible``.

        Raises
        ------
        InputError
            If a row does not exist, or a bound is NaN.

        Examples
        --------
        >>> from sparseipm import LinearProgram, Solver
        >>> solver = Solver(LinearProgram([1, 2], [[1, 1]], row_lower=4, col_upper=3))
        >>> solver.set_row_bounds(0, 5, 5)
        >>> solver.solve().x
        array([3., 2.])
        """
        self._require_idle()
        indices = self._rows.find(rows)
        self._lp.row_lower[indices], self._lp.row_upper[indices] = _bounds(self._rows, indices, lower, upper)

    def set_sense(self, maximize: bool) -> None:
        """Choose between minimising and maximising.

        Parameters
        ----------
        maximize : bool
            Whether to maximise.

        Raises
        ------
        InputError
            If it is not a truth value.

        Examples
        --------
        >>> from sparseipm import LinearProgram, Solver
        >>> solver = Solver(LinearProgram([1, 2], [[1, 1]], row_lower=4, col_upper=3))
        >>> solver.set_sense(True)
        >>> solver.solve().objective
        9.0
        """
        self._require_idle()
        check_flag("maximize", maximize)
        if self._lp.maximize != bool(maximize):
            self._warm.convex, self._warm.active_set = False, None
        self._lp.maximize = bool(maximize)

    def set_quadratic(self, Q: Any) -> None:
        """Replace Q. A linear program becomes a quadratic one.

        Parameters
        ----------
        Q : array_like or sparse matrix
            As `QuadraticProgram` takes it. The next solve tests its convexity.

        Raises
        ------
        InputError
            If Q has the wrong shape, or is not symmetric.

        Examples
        --------
        >>> from sparseipm import LinearProgram, Solver
        >>> solver = Solver(LinearProgram([1, 2], [[1, 1]], row_lower=4, col_upper=3))
        >>> solver.set_quadratic([[1, 0], [0, 1]])
        >>> solver.solve().x.round(6)
        array([2.5, 1.5])
        """
        self._require_idle()
        lp = self._lp
        parts = lp.c, lp.A, lp.row_lower, lp.row_upper, lp.col_lower, lp.col_upper, lp.offset, lp.maximize
        names: dict[str, Any] = {"name": lp.name, "row_names": lp.row_names, "col_names": lp.col_names}
        self._lp = QuadraticProgram(Q, *parts, **names, integrality=lp.integrality)
        self._warm.convex, self._warm.active_set = False, None

    def set_offset(self, value: float) -> None:
        """Replace the objective's constant.

        Parameters
        ----------
        value : float
            The new constant.

        Raises
        ------
        InputError
            If it is not a finite number.

        Examples
        --------
        >>> from sparseipm import LinearProgram, Solver
        >>> solver = Solver(LinearProgram([1, 2], [[1, 1]], row_lower=4, col_upper=3))
        >>> solver.set_offset(10)
        >>> solver.solve().objective
        15.0
        """
        self._require_idle()
        self._lp.offset = float(as_vector("value", value, 1, finite=True)[0])

    def set_coefficients(self, rows: Any, columns: Any, values: ArrayLike) -> None:
        """Set A[rows[k], columns[k]] to values[k].

        Parameters
        ----------
        rows, columns : int, str, slice or array_like
            Equally many of each; or a single row or column, which goes with all of the others.
        values : array_like
            The new entries. Zero removes an entry.

        Raises
        ------
        InputError
            If a row or column does not exist, the counts differ, or a value is not finite.

        Examples
        --------
        >>> from sparseipm import LinearProgram, Solver
        >>> solver = Solver(LinearProgram([1, 2], [[1, 1]], row_lower=4, col_upper=3))
        >>> solver.set_coefficients(0, 0, 2)
        >>> solver.solve().x
        array([2., 0.])
        """
        self._require_idle()
        rows, columns = self._rows.find(rows), self._columns.find(columns)
        if len(columns) == 1 != len(rows):
            values = self._rows.values("values", values, rows)
        elif len(rows) == 1 != len(columns):
            values = self._columns.values("values", values, columns)
        self._lp.A = with_entries(self._lp.A, rows, columns, values)
        self._warm.tableau = self._warm.active_set = None

    def add_rows(
        self,
        A: Any,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        *,
        names: Sequence[str] | None = None,
    ) -> None:
        """Add rows at the end.

        Parameters
        ----------
        A : array_like or sparse matrix
            The new rows, with an entry for each column. One row may be a vector.
        lower, upper : array_like, optional
            Their bounds. None is no bound.
        names : sequence of str, optional
            Their names.

        Raises
        ------
        InputError
            If the shapes disagree, a coefficient is not finite, or a name is taken.

        Examples
        --------
        >>> from sparseipm import LinearProgram, Solver
        >>> solver = Solver(LinearProgram([1, 2], [[1, 1]], row_lower=4, col_upper=3))
        >>> solver.add_rows([1, -1], upper=0)
        >>> solver.solve().x
        array([2., 2.])
        """
        self._require_idle()
        if A is None:
            raise InputError("A must hold the new rows' coefficients, not None")
        lp = self._lp
        costs = np.zeros(self._columns.size)
        new = LinearProgram(costs, self._columns.matrix(as_lines(A, (1, -1))), lower, upper, row_names=names)
        rows = self._rows.grown(new.A.shape[0], new.row_names, "r")
        lp.A = with_rows(lp.A, new.A)
        lp.row_lower, lp.row_upper = (
            np.append(lp.row_lower, new.row_lower),
            np.append(lp.row_upper, new.row_upper),
        )
        self._reshaped(
            rows, self._columns, self._columns.size + self._rows.size, np.full(new.A.shape[0], BASIC, np.int8)
        )

    def add_columns(
        self,
        c: ArrayLike,
        A: Any = None,
        lower: ArrayLike | None = 0.0,
        upper: ArrayLike | None = None,
        *,
        names: Sequence[str] | None = None,
    ) -> None:
        """Add columns at the end.

        Parameters
        ----------
        c : array_like
            Their costs.
        A : array_like or sparse matrix, optional
            The new columns, with an entry for each row. One column may be a vector. By default, zeros.
        lower, upper : array_like or None
            Their bounds. None is no bound.
        names : sequence of str, optional
            Their names.

        Raises
        ------
        InputError
            If the shapes disagree, a cost or coefficient is not finite, or a name is taken.

        Examples
        --------
        >>> from sparseipm import LinearProgram, Solver
        >>> solver = Solver(LinearProgram([1, 2], [[1, 1]], row_lower=4, col_upper=3))
        >>> solver.add_columns(1, [2])
        >>> solver.solve().x
        array([0., 0., 2.])
        """
        self._require_idle()
        lp = self._lp
        new = new_columns(self._rows, c, A, lower, upper, names)
        columns, count = self._columns.grown(len(new.c), new.col_names, "x"), len(new.c)
        append_columns(lp.A, new)
        if isinstance(lp, QuadraticProgram):
            lp.Q.resize(columns.size, columns.size)
        for part in _BY_COLUMN:
            vars(lp)[part] = np.concatenate((getattr(lp, part), getattr(new, part)))
        tableau = self._warm.tableau  # it can take further columns
        self._reshaped(self._rows, columns, self._columns.size, np.array([AT_LOWER] * count, np.int8))
        self._warm.tableau = tableau

    def remove_rows(self, rows: Any) -> None:
        """Remove rows. The indices of later rows shift down.

        Parameters
        ----------
        rows : int, str, slice or array_like
            The rows, by index, name or mask.

        Raises
        ------
        InputError
            If a row does not exist.

        Examples
        --------
        >>> from sparseipm import LinearProgram, Solver
        >>> solver = Solver(LinearProgram([1, 2], [[1, 1]], row_lower=4, col_upper=3))
        >>> solver.remove_rows(0)
        >>> solver.solve().objective
        0.0
        """
        self._require_idle()
        lp, gone = self._lp, self._rows.find(rows)
        kept = np.delete(np.arange(self._rows.size), gone)
        lp.A, lp.row_lower, lp.row_upper = lp.A[kept], lp.row_lower[kept], lp.row_upper[kept]
        self._reshaped(self._rows.kept(kept), self._columns, self._columns.size + gone)

    def remove_columns(self, columns: Any) -> None:
        """Remove columns. The indices of later columns shift down.

        Parameters
        ----------
        columns : int, str, slice or array_like
            The columns, by index, name or mask.

        Raises
        ------
        InputError
            If a column does not exist.

        Examples
        --------
        >>> from sparseipm import LinearProgram, Solver
        >>> solver = Solver(LinearProgram([1, 2], [[1, 1]], row_lower=4, col_upper=3))
        >>> solver.remove_columns(1)
        >>> print(solver.solve().status)
        infeasible
        """
        self._require_idle()
        lp, gone = self._lp, self._columns.find(columns)
        kept = np.delete(np.arange(self._columns.size), gone)
        lp.A = lp.A[:, kept]
        if isinstance(lp, QuadraticProgram):
            lp.Q = lp.Q[:, kept][kept]
        for part in _BY_COLUMN:
            setattr(lp, part, getattr(lp, part)[kept])
        self._reshaped(self._rows, self._columns.kept(kept), gone)

    def __repr__(self) -> str:
        return f"<Solver of {self._lp!r}>"

    def __getstate__(self) -> dict[str, Any]:
        """The factors are left behind, and made again from the basis."""
        warm = self._warm.statuses, self._warm.fresh_work
        return {"version": STATE_VERSION, "problem": self.problem, "options": self._options, "warm": warm}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > STATE_VERSION:
            raise InputError("this Solver was pickled by a later release of sparseipm")
        Solver.__init__(self, state["problem"], **state["options"])
        self._warm.statuses, self._warm.fresh_work = state["warm"]

    @property
    def _is_quadratic(self) -> bool:
        return isinstance(self._lp, QuadraticProgram) and self._lp.Q.nnz > 0

    def _require_idle(self) -> None:
        if self._is_solving:
            raise InputError(
                "a Solver cannot be edited or solved again during its own solve; "
                "have the callback stop the solve, and edit afterwards"
            )

    def _take_vectors(self, lp: LinearProgram, rows: Integers, columns: Integers) -> None:
        """Copy the objective and the bounds at these places of a program. After an error, drop the Solver."""
        own = self._lp
        parts = (
            lp.c[columns],
            lp.col_lower[columns],
            lp.col_upper[columns],
            lp.row_lower[rows],
            lp.row_upper[rows],
        )
        own.c[:], own.col_lower[:], own.col_upper[:], own.row_lower[:], own.row_upper[:] = parts
        self.set_sense(lp.maximize)
        if lp.offset != own.offset:
            self.set_offset(lp.offset)
        # One compiled check nearly always finds the numbers sound. The edits convert or refuse the rest.
        if shared_model(own) is None:
            self.set_costs(slice(None), parts[0])
            self.set_col_bounds(slice(None), *parts[1:3])
            self.set_row_bounds(slice(None), *parts[3:])

    def _settings(self, own: dict[str, Any], is_quadratic: bool) -> Settings:
        """The checks of options take a tenth of a short solve, so they are not repeated for the same ones."""
        key = is_quadratic, *own, *own.values(), *map(type, own.values())
        if self._last and _PLAIN.issuperset(map(type, own.values())) and key == self._last[0]:
            return self._last[1].again()
        options = self._options | own
        if is_quadratic:
            options.setdefault("presolve", False)
        elif options.get("crossover") is None:
            options["crossover"] = True
        settings = checked_settings(**options)
        self._last = (key, settings) if _PLAIN.issuperset(map(type, own.values())) else None
        return settings

    def _take_start(self, options: dict[str, Any]) -> None:
        if (start := options.pop("warm_start", None)) is not None:
            self._warm.point = checked_start(start, self._lp)
        if (basis := options.pop("basis", None)) is not None:
            if isinstance(self._lp, QuadraticProgram):
                raise InputError("a basis is for linear programs only")
            self._warm.statuses = checked_statuses(basis, self._rows.size, self._columns.size)
            self._warm.tableau = None

    def _reshaped(self, rows: Axis, columns: Axis, places: Any, statuses: Statuses | None = None) -> None:
        """After these places were removed from the columns and rows, or these statuses inserted at one."""
        self._rows, self._columns, warm = rows, columns, self._warm
        self._lp.row_names, self._lp.col_names, warm.tableau = rows.names, columns.names, None
        warm.active_set, warm.convex = None, warm.convex and warm.shift is None
        if warm.point is not None:
            new = None if statuses is None else np.zeros(len(statuses))
            warm.point = np.delete(warm.point, places) if new is None else np.insert(warm.point, places, new)
        if warm.statuses is not None:
            warm.statuses = (
                np.delete(warm.statuses, places)
                if statuses is None
                else np.concatenate((warm.statuses[:places], statuses, warm.statuses[places:]))
            )


_BY_COLUMN = ("c", "col_lower", "col_upper", "integrality")
# Options of these types can be compared, and cannot have changed in place.
_PLAIN = frozenset((bool, int, float, str, type(None)))


def _bounds(axis: Axis, indices: Integers, lower: Any, upper: Any) -> tuple[Floats, Floats]:
    return (
        as_bounds("lower", axis.values("lower", lower, indices), len(indices), -np.inf),
        as_bounds("upper", axis.values("upper", upper, indices), len(indices), np.inf),
    )
