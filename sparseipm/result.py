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
    """How a solve ended. The first three are given only after a check on the problem as it was passed."""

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
    """One step of any method, for the log, the callback and the plots. What a method lacks is NaN."""

    number: int
    """0 is the starting point."""
    objective: float
    bound: float
    """The dual objective, or the method's own bound on the optimum."""
    primal_residual: float
    dual_residual: float
    mu: float = math.nan
    potential: float = math.nan
    step: float = math.nan
    seconds: float = 0.0
    """Since the solve began."""
    x: Floats | None = None
    """The iterate in the user's variables, with `keep_iterates=True`."""
    oracle_calls: int = 0
    """How many vertices an LP-Newton method asked for in this step."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The outcome of `solve`, in the problem's own variables and sense.

    Without an answer, `x` and the duals are the best point so far. `objective` is cᵀx + offset there;
    it is NaN for an infeasible problem, and infinite for an unbounded one.
    """

    status: Status
    message: str
    objective: float
    x: Floats = field(repr=False)
    row_duals: Floats = field(repr=False)
    """The objective's rate of change with each row's bound."""
    reduced_costs: Floats = field(repr=False)
    """c − Aᵀ row_duals."""
    ray: Floats | None = field(repr=False)
    """The proof: an entry per row if infeasible, an entry per column if unbounded."""
    iterations: int
    history: list[Iteration] = field(repr=False)
    primal_residual: float
    """The largest miss of a row's bound, relative to 1 + |bound|."""
    dual_residual: float
    """The largest multiplier of a forbidden sign, relative to 1 + |cost|."""
    gap: float
    """Between the primal and dual objectives, relative to max(1, |objective|)."""
    method: str
    linear_solver: str | None
    """What solved the Newton systems: "cholmod", "native", "iterative", several joined by "+", or None."""
    seconds: dict[str, float] = field(repr=False)
    """Wall time of "presolve", "setup" and "iterations", of "crossover" if it ran, and the "total"."""
    row_activities: Floats = field(repr=False, default_factory=lambda: np.empty(0))
    """Ax."""
    basis: Basis | None = field(repr=False, default=None)
    """The basis of `x`, if the solve ended at a vertex."""
    pivots: int = 0
    """Changes of basis, by crossover and the simplex method."""
    row_names: tuple[str, ...] | None = field(repr=False, default=None)
    col_names: tuple[str, ...] | None = field(repr=False, default=None)

    def __post_init__(self) -> None:
        object.__setattr__(self, "message", escaped(self.message))  # it may quote the user's names

    def by_name(self, vector: str = "x") -> dict[str, float]:
        """One of "x", "reduced_costs", "row_duals", "row_activities" and "ray", by column or row name.

        A problem without names has x0, x1, … and r0, r1, …, as in files.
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
