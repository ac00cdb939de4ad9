"""What a solve reports."""

import math
from collections import Counter
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.basis import Basis
from sparseipm.errors import InputError
from sparseipm.wording import escaped


class Status(StrEnum):
    """How a solve ended. Each member is a string, and compares equal to its name in lower case.

    The first three are given only after a check on the problem as it was passed: unscaled, and not presolved.

    Attributes
    ----------
    OPTIMAL
        The point meets the optimality conditions within the tolerance.
    INFEASIBLE
        No point meets every row and bound.
    UNBOUNDED
        There is a feasible point, and a direction in which the objective improves without limit.
    ITERATION_LIMIT
        ``max_iterations`` was reached.
    TIME_LIMIT
        ``time_limit`` was reached.
    INTERRUPTED
        The callback returned a true value, or the command line got Ctrl-C.
    NUMERICAL_ERROR
        The tolerance could not be reached, even by the fallback methods.

    Examples
    --------
    >>> import sparseipm
    >>> status = sparseipm.solve(sparseipm.LinearProgram([1], maximize=True)).status
    >>> status == "unbounded", status.proven
    (True, True)
    """

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"
    NUMERICAL_ERROR = "numerical_error"

    @property
    def proven(self) -> bool:
        """Whether this is an answer, and not a reason for having none."""
        return self in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)


class Iteration(NamedTuple):
    """One step of any method, for the log, the callback and the plots. A measure that a method lacks is NaN.

    Attributes
    ----------
    number : int
        0 is the starting point.
    objective : float
        The primal objective.
    bound : float
        The dual objective, or the method's own bound on the optimum.
    primal_residual, dual_residual : float
        The method's own residuals, on the presolved and scaled problem.
    mu : float
        The mean complementarity product, or the barrier parameter.
    potential : float
        The potential function of Karmarkar's method or of potential reduction.
    step : float
        The step length. 1 is a full Newton step.
    seconds : float
        Wall time since the solve began.
    x : ndarray or None
        The iterate in the problem's own variables, with ``keep_iterates=True``.
    oracle_calls : int
        How many vertices an LP-Newton method asked for in this step.

    Examples
    --------
    >>> import sparseipm
    >>> from sparseipm.generate import production_plan
    >>> result = sparseipm.solve(production_plan(2), callback=lambda iteration: iteration.number == 2)
    >>> [iteration.number for iteration in result.history]
    [0, 1, 2]
    """

    number: int
    objective: float
    bound: float
    primal_residual: float
    dual_residual: float
    mu: float = math.nan
    potential: float = math.nan
    step: float = math.nan
    seconds: float = 0.0
    x: Floats | None = None
    oracle_calls: int = 0


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """What `solve` returns, in the problem's own variables and sense. For a linear program, Q is zero.

    What the vectors mean depends on the status:

    - ``optimal``: `x` is within its bounds, and it and the multipliers are optimal. Both residuals are at
      most 10·tol and the gap at most tol, apart from rounding. `ray` is None.
    - ``infeasible``: `ray` has a weight for each row, and the weighted sum of the rows cannot be met within
      the columns' bounds. A positive weight takes the row's lower bound, and a negative one its upper bound.
      Crossed bounds have no ray, and `message` names them. `objective` is NaN, and `x` and the multipliers
      are no solution.
    - ``unbounded``: `x` is feasible, and stays feasible along `ray`, which has an entry for each column. The
      objective improves along the ray, and Q·ray = 0. `objective` is infinite, and `row_duals` are zero.
    - Any other status: `x` and the multipliers are the best point so far, and may be infeasible. The
      residuals and the gap say how good the point is. `ray` is None.

    Attributes
    ----------
    status : Status
        How the solve ended.
    message : str
        The same as a sentence. If the problem has names, a ray is summarised here by its heaviest rows and
        bounds, grouped by the stems of their names.
    objective : float
        ½xᵀQx + cᵀx + offset.
    x : ndarray
        The value of each column.
    row_duals : ndarray
        The optimal objective's rate of change with each row's bound.
    reduced_costs : ndarray
        c + Qx − Aᵀ·row_duals.
    row_activities : ndarray
        Ax.
    ray : ndarray or None
        The proof of ``infeasible`` or ``unbounded``, scaled to a largest entry of size 1.
    basis : Basis or None
        The optimal basis, if the solve ended at a vertex.
    primal_residual : float
        The largest violation of a row's bound, relative to 1 + abs(bound).
    dual_residual : float
        The largest multiplier of the wrong sign, relative to 1 + abs(cost). With Q, the costs are c + Qx.
    gap : float
        The difference of the primal and dual objectives, relative to max(1, abs(objective)).
    iterations : int
        The number of steps. The simplex method counts its pivots here.
    pivots : int
        Changes of basis by crossover and the simplex method, whether or not they led to the answer.
    history : list of Iteration
        The start and each step. The simplex method records only some of its pivots.
    method : str
        The method that gave the answer; never "auto".
    linear_solver : str or None
        What factored the Newton systems: "cholmod", "native" or "cholmod+native". None if there were none.
    seconds : dict
        Wall time of "presolve", "setup" and "iterations", of "crossover" if it ran, and the "total".
    row_names, col_names : tuple of str, or None
        The problem's names.

    Examples
    --------
    >>> import sparseipm
    >>> lp = sparseipm.LinearProgram([3, 2], [[2, 1], [1, 1]], row_upper=[10, 8], maximize=True)
    >>> result = sparseipm.solve(lp)
    >>> print(result.status, result.x.round(6), result.row_duals.round(6))
    optimal [2. 6.] [1. 1.]
    """

    status: Status
    message: str
    objective: float
    x: Floats = field(repr=False)
    row_duals: Floats = field(repr=False)
    reduced_costs: Floats = field(repr=False)
    ray: Floats | None = field(repr=False)
    iterations: int
    history: list[Iteration] = field(repr=False)
    primal_residual: float
    dual_residual: float
    gap: float
    method: str
    linear_solver: str | None
    seconds: dict[str, float] = field(repr=False)
    row_activities: Floats = field(repr=False, default_factory=lambda: np.empty(0))
    basis: Basis | None = field(repr=False, default=None)
    pivots: int = 0
    row_names: tuple[str, ...] | None = field(repr=False, default=None)
    col_names: tuple[str, ...] | None = field(repr=False, default=None)

    def __post_init__(self) -> None:
        object.__setattr__(self, "message", escaped(self.message))  # it may quote the user's names

    def by_name(self, vector: str = "x") -> dict[str, float]:
        """One of the vectors, by column or row name.

        Parameters
        ----------
        vector : {"x", "reduced_costs", "row_duals", "row_activities", "ray"}
            Which vector.

        Returns
        -------
        dict
            A problem without names has x0, x1, … and r0, r1, …, as in files. A missing ray gives {}.

        Raises
        ------
        InputError
            If there is no such vector, or a name is repeated.

        Examples
        --------
        >>> import sparseipm
        >>> lp = sparseipm.LinearProgram([1, 2], [[1, 1]], 4, col_upper=3, col_names=["gas", "oil"])
        >>> sparseipm.solve(lp, crossover=True).by_name()
        {'gas': 3.0, 'oil': 1.0}
        """
        by_row = {"x": False, "reduced_costs": False, "row_duals": True, "row_activities": True}
        by_row["ray"] = self.status == Status.INFEASIBLE
        if not isinstance(vector, str) or vector not in by_row:
            raise InputError(f"vector must be one of {', '.join(by_row)}; not {vector!r}")
        if (values := getattr(self, vector)) is None:
            return {}
        return named(values.tolist(), *((self.row_names, "r") if by_row[vector] else (self.col_names, "x")))


def named(values: list[Any], names: tuple[str, ...] | None, letter: str) -> dict[str, Any]:
    """The values by these names; without names, by the letter and the index."""
    names = names or tuple(f"{letter}{index}" for index in range(len(values)))
    found = dict(zip(names, values, strict=True))
    if len(found) < len(names):
        raise InputError(f"the name {Counter(names).most_common(1)[0][0]!r} is repeated")
    return found
