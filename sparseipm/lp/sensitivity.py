"""Sensitivity analysis: the ranges of costs and right-hand sides over which a basis stays optimal."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any

import numpy as np

from sparseipm.arrays import Floats, Model
from sparseipm.basis import Basis, checked_statuses
from sparseipm.errors import InputError, OutOfTime
from sparseipm.linalg.lu.markowitz import Pivoting
from sparseipm.lp.solve import solve
from sparseipm.lp.verdict.optimality import assess
from sparseipm.lp.vertex.form import VertexForm
from sparseipm.lp.vertex.ranging.limits import Ranging
from sparseipm.lp.vertex.tableau import Tableau
from sparseipm.options import Options
from sparseipm.problem import LinearProgram, checked, to_model
from sparseipm.result import Result, Status, named

# A result that misses the check at this tolerance, and by more than it reports, belongs to another problem.
FIT = 1e-5
# The ranges are those of the given basis, so only an exactly dependent column is left out of its factors.
AS_GIVEN = Pivoting(threshold=0.1, least=0.0)


@dataclass(frozen=True, eq=False)
class Ranges:
    """The ranges within which one number may change, with all others fixed, while `basis` stays optimal.

    Attributes
    ----------
    cost_lower, cost_upper : ndarray
        The least and the most that each column may cost.
    rhs_lower, rhs_upper : ndarray
        The least and the most for each row's right-hand side. That is the bound which holds the row, or else
        the bound nearer to its activity; of an equation, both bounds together.
    basis : Basis or None
        The basis that the ranges are of. None only if the time ran out before one was found.
    complete : bool
        False if the time ran out. The ranges that were not reached are NaN.
    row_names, col_names : tuple of str, or None
        The problem's.
    """

    cost_lower: Floats
    cost_upper: Floats
    rhs_lower: Floats
    rhs_upper: Floats
    basis: Basis | None
    row_names: tuple[str, ...] | None = field(repr=False, default=None, kw_only=True)
    col_names: tuple[str, ...] | None = field(repr=False, default=None, kw_only=True)

    @property
    def complete(self) -> bool:
        return not (np.isnan(self.cost_lower).any() or np.isnan(self.rhs_lower).any())

    def by_name(self, vector: str = "cost") -> dict[str, Any]:
        """One of the vectors, or both ends of the ranges, by column or row name.

        Parameters
        ----------
        vector : {"cost", "rhs", "cost_lower", "cost_upper", "rhs_lower", "rhs_upper"}
            The first two give pairs of the lower and the upper end.

        Returns
        -------
        dict
            A problem without names has x0, x1, … and r0, r1, …, as in files.

        Raises
        ------
        InputError
            If there is no such vector, or a name is repeated.
        """
        choices = [kind + end for kind in ("cost", "rhs") for end in ("", "_lower", "_upper")]
        if not isinstance(vector, str) or vector not in choices:
            raise InputError(f"vector must be one of {', '.join(choices)}; not {vector!r}")
        if "_" in vector:
            values = getattr(self, vector).tolist()
        else:
            ends = (getattr(self, vector + end).tolist() for end in ("_lower", "_upper"))
            values = list(zip(*ends, strict=True))
        return named(values, *((self.col_names, "x") if vector.startswith("cost") else (self.row_names, "r")))


def sensitivity(lp: LinearProgram, result: Result, *, time_limit: float | None = None) -> Ranges:
    """Find the ranges of costs and right-hand sides over which an optimal basis stays optimal.

    Parameters
    ----------
    lp : LinearProgram
        The problem.
    result : Result
        Its optimal result. If that has no basis, the problem is first solved again, to a vertex.
    time_limit : float, optional
        In seconds. When it passes, the ranges that have not been reached are NaN.

    Returns
    -------
    Ranges
        In the problem's own sense. At a degenerate optimum they depend on the basis.

    Raises
    ------
    InputError
        If the problem is quadratic, or the result is not an optimum of this problem.
    TooLargeError
        If the factors of the basis do not fit in memory.

    Examples
    --------
    >>> import sparseipm
    >>> lp = sparseipm.LinearProgram([3, 2], [[2, 1], [1, 1]], row_upper=[10, 8], maximize=True)
    >>> ranges = sparseipm.sensitivity(lp, sparseipm.solve(lp, crossover=True))
    >>> ranges.by_name("cost")
    {'x0': (2.0, 4.0), 'x1': (1.5, 3.0)}
    >>> ranges.by_name("rhs_upper")
    {'r0': 16.0, 'r1': 10.0}
    """
    options, lp = Options(time_limit=time_limit), checked(lp)
    if (model := to_model(lp)).is_quadratic:
        raise InputError("sensitivity is for linear programs only: it gives the ranges of an optimal basis")
    if not isinstance(result, Result) or result.status is not Status.OPTIMAL:
        what = f"one that is {result.status}" if isinstance(result, Result) else type(result).__name__
        raise InputError(f"sensitivity needs an optimal result of sparseipm.solve, not {what}")
    if (len(result.row_duals), len(result.x)) != lp.A.shape:
        raise InputError(f"the result is not of this problem, whose matrix has the shape {lp.A.shape}")
    ranging = None
    with np.errstate(all="ignore"):
        try:
            if result.basis is None:
                result = _solved_to_vertex(lp, options)
            tableau = Tableau(VertexForm(model, FIT))
            tableau.take(checked_statuses(result.basis, *lp.A.shape))
            _finish(tableau.factorize(pivoting=AS_GIVEN), options)
            ranging = Ranging(tableau, _point_to_range(model, tableau, result, lp.maximize))
            _finish(ranging.steps(), options)
        except OutOfTime:
            pass
        least, most = np.full((2, len(lp.c)), np.nan) if ranging is None else ranging.of_costs()
        bounds = np.full((2, lp.A.shape[0]), np.nan) if ranging is None else ranging.of_bounds()
    costs = (0.0 - most, 0.0 - least) if lp.maximize else (least, most)
    return Ranges(*costs, bounds[0], bounds[1], result.basis, row_names=lp.row_names, col_names=lp.col_names)


def _solved_to_vertex(lp: LinearProgram, options: Options) -> Result:
    limit = options.time_limit
    left = None if limit is None else max(limit - (perf_counter() - options.started), 0.0)
    relaxation = checked(lp)
    relaxation.integrality[:] = False
    if (result := solve(relaxation, crossover=True, time_limit=left)).basis is None:
        options.check_time()
        raise InputError("sensitivity needs an optimal basis, and none was found for this problem")
    return result


def _finish(steps: Iterator[object], options: Options) -> None:
    options.check_time()
    for _ in steps:
        options.check_time()


def _point_to_range(model: Model, tableau: Tableau, result: Result, maximize: bool) -> Floats | None:
    """None if the basis's own solution is optimal; otherwise the result's point, in the tableau's units.

    The two differ where the problem is feasible only within its tolerance, so that the solve widened rows.
    """
    form = tableau.form
    tableau.find_dual()
    tableau.seat(allows_loose=False)
    tableau.find_primal()
    if assess(model, form.primal_of_model(tableau.variables.x), form.dual_of_model(tableau.y)).is_optimal(
        FIT
    ):
        return None
    given = assess(model, result.x, -result.row_duals if maximize else result.row_duals)
    if not given.is_optimal(max(FIT, result.primal_residual, result.dual_residual, 2.0 * result.gap)):
        raise InputError("the result's basis is not optimal for this problem; has the problem changed since?")
    return np.concatenate((given.x, given.activities)) / form.x_scale
