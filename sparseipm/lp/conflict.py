"""Explaining infeasibility by an irreducible infeasible set of rows and bounds.

Each finite bound of a row or a column is a candidate. A Farkas ray needs only those that it weighs, so each
ray shrinks the set. The dual simplex method's ray is a row of the tableau, whose support is minimal (Gleeson
and Ryan). A deletion filter then confirms each member: it is dropped, the rest is solved from the last basis,
and it is put back if the rest is feasible.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from time import perf_counter

import numpy as np

from sparseipm.arrays import Flags, Floats, Integers
from sparseipm.errors import InputError, NotConvexError
from sparseipm.lp.driver.policy.recovery import STRICT_TOL
from sparseipm.lp.solve import solve
from sparseipm.lp.solver import Solver
from sparseipm.lp.verdict.explain import summarised
from sparseipm.lp.verdict.optimality import ROUNDING
from sparseipm.options import Options
from sparseipm.problem import LinearProgram, checked, col_name, row_name
from sparseipm.result import Result, Status
from sparseipm.wording import counted, escaped

# What a dropped lower bound becomes, and a dropped upper one.
_ABSENT = np.array([[-np.inf], [np.inf]])
# Every member of a conflict matters, so its summary lists this many rows, and as many bounds.
_SUMMARY_LINES = 20


@dataclass(frozen=True, eq=False)
class Conflict:
    """What `conflict` returns: rows and bounds that cannot all hold. ``print`` gives a summary by name.

    Attributes
    ----------
    rows, columns : ndarray
        The indices of the rows, and of the columns, that have a bound in the set.
    irreducible : bool
        Whether the set was shown to be feasible without any one of its bounds. False if the time ran out, or
        the test of a member had no answer.
    problem : LinearProgram
        The problem with every other bound infinite.
    proven : bool
        False if the search ended before the problem was shown to be infeasible. The set is then all of it.
    """

    rows: Integers
    columns: Integers
    irreducible: bool
    problem: LinearProgram
    proven: bool = True

    def __str__(self) -> str:
        lp = self.problem
        kind = "An irreducible" if self.irreducible else "A" if self.proven else "An unproven"
        rows, columns = counted(len(self.rows), "row"), counted(len(self.columns), "column")
        lines = [f"{kind} conflict of {rows} and the bounds of {columns}:"]
        for noun, names, members, describe in (
            ("row", lp.row_names, self.rows, partial(_held, row_name, lp, lp.row_lower, lp.row_upper)),
            ("bound", lp.col_names, self.columns, partial(_held, col_name, lp, lp.col_lower, lp.col_upper)),
        ):
            lines += summarised(noun, names, members, describe, count=_SUMMARY_LINES)
        return "\n  ".join(map(escaped, lines))


def _held(name: Callable[..., str], lp: LinearProgram, lower: Floats, upper: Floats, k: int) -> str:
    """The bounds of one row or column, as in "demand >= 10"."""
    sides = ((">=", lower[k], -np.inf), ("<=", upper[k], np.inf))
    bounds = [f"{relation} {bound:.10g}" for relation, bound, absent in sides if bound != absent]
    return f"{name(lp, k)} {' and '.join(bounds)}"


def conflict(lp: LinearProgram, time_limit: float | None = None) -> Conflict:
    """Find an irreducible infeasible set: bounds that cannot all hold, but can without any one of them.

    A problem may have several such sets, and this need not be the smallest. The search solves once for each
    member. For a conflict of thousands of rows, `least_violation` is faster and often says more.

    Parameters
    ----------
    lp : LinearProgram or QuadraticProgram
        An infeasible problem.
    time_limit : float, optional
        In seconds. When it passes, the smallest set so far is returned.

    Returns
    -------
    Conflict
        The rows and columns in the set, and the set as a problem of its own.

    Raises
    ------
    InputError
        If the problem is feasible.

    Examples
    --------
    >>> import sparseipm
    >>> lp = sparseipm.LinearProgram(
    ...     [1, 2], [[1, 1]], row_lower=10, col_upper=[4, 3], row_names=["demand"], col_names=["gas", "wind"]
    ... )
    >>> print(sparseipm.conflict(lp))
    An irreducible conflict of 1 row and the bounds of 2 columns:
      row demand >= 10
      bound gas <= 4
      bound wind <= 3
    """
    return _Search(checked(lp), Options(time_limit=time_limit)).run()


class _Search:
    def __init__(self, lp: LinearProgram, options: Options) -> None:
        self._lp, self._options, self._columns = lp, options, lp.A.shape[1]
        self._bounds = np.array(
            [np.append(lp.col_lower, lp.row_lower), np.append(lp.col_upper, lp.row_upper)]
        )
        self._members: Flags = self._bounds != _ABSENT
        """The lower bounds and the upper ones, of the columns and then the rows."""
        self._tol = options.tol

    def run(self) -> Conflict:
        lp, (lower, upper) = self._lp, self._bounds
        if (crossed := (lower > upper) | (lower == np.inf) | (upper == -np.inf)).any():
            k = int(crossed.argmax())
            self._members[:] = False
            self._members[:, k] = upper[k] > -np.inf or lower[k] == np.inf, lower[k] < np.inf
            return self._found(irreducible=True)
        whole = self._part(np.arange(lp.A.shape[0]), np.arange(self._columns))
        result = solve(whole, time_limit=self._time_left)
        if result.status is Status.OPTIMAL and self._has_ray_and_conflict():
            self._tol = STRICT_TOL
            result = solve(whole, "simplex", tol=STRICT_TOL, time_limit=self._time_left)
        if result.status is Status.OPTIMAL:
            raise InputError("the problem is feasible, so it has no conflict")
        if result.ray is None:
            return self._found(irreducible=False, proven=False)
        self._members &= _weighed(lp, result.ray)
        return self._found(irreducible=self._filter())

    def _has_ray_and_conflict(self) -> bool:
        """A problem that misses feasibility by less than the tolerance is infeasible if it has no optimum."""
        try:
            result = solve(self._lp, time_limit=self._time_left, relax_integrality=True)
        except NotConvexError:
            return False
        return result.status is Status.INFEASIBLE

    def _filter(self) -> bool:
        """Test each member in turn. Returns whether all that are left were shown to be needed."""
        needed, decided = np.zeros_like(self._members), True
        while True:
            rows = np.flatnonzero(self._members[:, self._columns :].any(axis=0))
            columns = np.flatnonzero(np.diff(self._lp.A[rows].indptr))
            places, part = np.append(columns, self._columns + rows), self._part(rows, columns)
            solver, size = Solver(part, method="simplex", presolve=False, tol=self._tol), self._members.sum()
            self._shrink(solver, part, places, solver.solve(time_limit=self._time_left))
            # Once the set has halved, the tests go on with a smaller problem.
            while 2 * self._members.sum() > size:
                untested = np.argwhere((self._members & ~needed)[:, places])
                if not len(untested):
                    return decided
                side, k = untested[0]
                self._members[side, places[k]] = False
                self._set(solver, places, [k])
                result = solver.solve(time_limit=self._time_left)
                if not self._shrink(solver, part, places, result):
                    self._members[side, places[k]] = needed[side, places[k]] = True
                    self._set(solver, places, [k])
                    decided &= result.status is Status.OPTIMAL
                if self._time_left == 0.0:
                    return False
            if self._time_left == 0.0:
                return False

    def _shrink(self, solver: Solver, part: LinearProgram, places: Integers, result: Result) -> bool:
        """Keep only the members that the result's ray weighs. False if it has none."""
        if result.status is not Status.INFEASIBLE or result.ray is None:
            return False
        dropped = self._members[:, places] & ~_weighed(part, result.ray)
        self._members[:, places] &= ~dropped
        self._set(solver, places, np.flatnonzero(dropped.any(axis=0)))
        return True

    def _set(self, solver: Solver, places: Integers, changed: Integers | list[int]) -> None:
        """Give these variables of the solver's problem the bounds that are members."""
        changed, columns = np.asarray(changed), np.count_nonzero(places < self._columns)
        for edit, indices, first in (
            (solver.set_col_bounds, changed[changed < columns], 0),
            (solver.set_row_bounds, changed[changed >= columns], columns),
        ):
            if len(indices):
                edit(indices - first, *self._kept(places[indices]))

    def _kept(self, places: Integers | slice) -> Floats:
        return np.where(self._members[:, places], self._bounds[:, places], _ABSENT)

    def _part(self, rows: Integers, columns: Integers) -> LinearProgram:
        """These rows and columns with the bounds that are members, and no objective."""
        bounds = *self._kept(self._columns + rows), *self._kept(columns)
        return LinearProgram(np.zeros(len(columns)), self._lp.A[rows][:, columns], *bounds)

    def _found(self, *, irreducible: bool, proven: bool = True) -> Conflict:
        lp, columns, used = self._lp, self._columns, self._members[0] | self._members[1]
        lp.col_lower, lp.col_upper = self._kept(slice(columns))
        lp.row_lower, lp.row_upper = self._kept(slice(columns, None))
        return Conflict(
            np.flatnonzero(used[columns:]), np.flatnonzero(used[:columns]), irreducible, lp, proven
        )

    @property
    def _time_left(self) -> float | None:
        limit = self._options.time_limit
        return None if limit is None else max(limit - (perf_counter() - self._options.started), 0.0)


def _weighed(lp: LinearProgram, ray: Floats) -> Flags:
    """The lower bounds, and the upper ones, that a Farkas ray uses."""
    z = -(lp.A.T @ ray)
    weights = np.append(np.where(np.abs(z) > ROUNDING * (abs(lp.A).T @ np.abs(ray)), z, 0.0), ray)
    return np.array([weights > 0.0, weights < 0.0])
