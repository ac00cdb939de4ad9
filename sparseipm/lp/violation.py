"""The cheapest change of bounds that makes a problem feasible.

This is the elastic program. Each finite bound that may move gets a nonnegative column, which measures how far
the bound is violated and costs the bound's weight. For a row that column is ± a unit vector. For a variable
it is ± the variable's own column, so the elastic program has no more rows than the problem.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparseipm.arrays import Floats
from sparseipm.errors import InputError
from sparseipm.lp.solve import solve
from sparseipm.lp.verdict.explain import stem
from sparseipm.problem import LinearProgram, checked, col_name, row_name
from sparseipm.result import Status, named

# A violation below this share of 1 + |bound| is rounding noise. It is far inside the solver's tolerance.
NEGLIGIBLE_CHANGE = 1e-11


@dataclass(frozen=True, eq=False, kw_only=True)
class Violation:
    """What `least_violation` returns.

    Attributes
    ----------
    status : Status
        ``optimal`` if the cheapest change was found, and ``infeasible`` if the bounds that may not move are
        in conflict among themselves. Otherwise, why the solve stopped.
    message : str
        The same as a sentence. Under ``infeasible``, it names the bounds in conflict.
    total : float
        The weighted sum of the changes: 0 for a feasible problem, and NaN unless the status is ``optimal``.
    rows, columns : dict
        By name, for each row or column that changes, what is added to its lower bound and to its upper bound.
    x : ndarray or None
        A feasible point of `problem`. The original objective plays no part in it.
    problem : LinearProgram or None
        A copy of the problem with the changed bounds and its own objective. Like `x`, it is None unless the
        status is ``optimal``.
    """

    status: Status
    message: str = field(repr=False)
    total: float = math.nan
    rows: dict[str, tuple[float, float]] = field(default_factory=dict)
    columns: dict[str, tuple[float, float]] = field(default_factory=dict)
    x: Floats | None = field(repr=False, default=None)
    problem: LinearProgram | None = field(repr=False, default=None)


def least_violation(
    lp: LinearProgram,
    weights: Mapping[str, float] | None = None,
    *,
    row_weight: float = 1.0,
    col_weight: float = 1.0,
    **options: Any,
) -> Violation:
    """Find the cheapest change of row and column bounds that makes a problem feasible.

    The cost is the sum, over all bounds, of the weight times the distance that the bound moves.

    Parameters
    ----------
    lp : LinearProgram or QuadraticProgram
        The problem. Its objective and its integrality marks are ignored.
    weights : dict, optional
        The cost per unit of moving a row's or a column's bounds; ``inf`` if they may not move. A key is a
        name; or a stem, such as "demand" for demand[3] and demand_may; or any start of names followed by
        ``*``. Where several keys match, a name comes first, and then the longest key.
    row_weight, col_weight : float
        The weight of the rows, and of the columns, that no key matches. ``col_weight=inf`` keeps bounds such
        as x ≥ 0 in place.
    **options
        For `solve`, such as ``time_limit``.

    Returns
    -------
    Violation
        The changes by name, their total, a feasible point and the repaired problem.

    Raises
    ------
    InputError
        If a weight is negative or NaN, a key matches nothing, or a name is repeated. Also if a lower bound is
        +inf or an upper bound −inf, which no finite change repairs.

    Examples
    --------
    >>> import sparseipm
    >>> lp = sparseipm.LinearProgram(
    ...     [1, 2], [[1, 1], [2, 0]], row_lower=[10, None], row_upper=[None, 8], col_upper=[None, 3],
    ...     row_names=["demand", "emissions"], col_names=["gas", "wind"],
    ... )
    >>> found = sparseipm.least_violation(lp, {"demand": float("inf"), "wind": 5})
    >>> found.total, found.rows
    (6.0, {'emissions': (0.0, 6.0)})
    >>> round(sparseipm.solve(found.problem).objective, 6)
    13.0
    """
    lp = checked(lp)
    rows, columns = lp.A.shape
    # Throughout, the columns come first and then the rows.
    names = [str(col_name(lp, j)) for j in range(columns)] + [str(row_name(lp, i)) for i in range(rows)]
    for part in (names[:columns], names[columns:]):
        named(part, tuple(part), "")  # to refuse a repeated name before the solve
    lower, upper = np.append(lp.col_lower, lp.row_lower), np.append(lp.col_upper, lp.row_upper)
    if (hopeless := (lower == np.inf) | (upper == -np.inf)).any():
        raise InputError(f"no finite change repairs the infinite bound of {names[hopeless.argmax()]}")
    defaults = _checked_weight("col_weight", col_weight), _checked_weight("row_weight", row_weight)
    costs = _weights(names, np.repeat(defaults, (columns, rows)), {} if weights is None else weights)

    # Between crossed bounds the total change is constant, and outside them it grows with the distance.
    # So the elastic program has them in the right order.
    crossed = (lower > upper) & (costs < np.inf)
    low, high = np.where(crossed, upper, lower), np.where(crossed, lower, upper)
    below, above = (np.flatnonzero(np.isfinite(side) & (costs < np.inf)) for side in (low, high))
    moving, signs = np.append(below, above), np.repeat([-1.0, 1.0], (len(below), len(above)))
    prices = costs[moving]
    elastic_columns = sp.hstack([lp.A, -sp.eye_array(rows)], format="csc")[:, moving].multiply(signs)
    elastic = LinearProgram(
        # The tolerance on an objective below 1 is absolute, so small weights are scaled up.
        np.append(np.zeros(columns), prices / min(prices.max(initial=0.0) or 1.0, 1.0)),
        sp.hstack([lp.A, elastic_columns], format="csc"),
        low[columns:],
        high[columns:],
        np.append(low[:columns], np.zeros(len(moving))),
        np.append(high[:columns], np.full(len(moving), np.inf)),
        row_names=names[columns:],
        col_names=names[:columns] + [names[k] for k in moving.tolist()],
    )
    # A vertex changes few bounds, where an interior optimum would spread the change over all equal choices.
    options.setdefault("crossover", True)
    result = solve(elastic, **options)
    if result.status is Status.INFEASIBLE:
        message = f"the bounds that may not move are in conflict: {result.message}"
        return Violation(status=result.status, message=message)
    if result.status is not Status.OPTIMAL:
        return Violation(status=result.status, message=f"the search ended with the status {result.status}")

    shifts = np.bincount(moving, signs * result.x[columns:], columns + rows)
    x = result.x[:columns] + shifts[:columns]
    values = np.append(x, lp.A @ x)
    changes = crossed | (np.abs(shifts) > NEGLIGIBLE_CHANGE * (1.0 + np.abs(values)))
    new_lower = np.where(changes, np.minimum(lower, values), lower)
    new_upper = np.where(changes, np.maximum(upper, values), upper)
    by_name: tuple[dict[str, tuple[float, float]], ...] = ({}, {})
    total = 0.0
    for k in np.flatnonzero((new_lower != lower) | (new_upper != upper)).tolist():
        down, up = float(min(values[k] - lower[k], 0.0)), float(max(values[k] - upper[k], 0.0))
        by_name[k >= columns][names[k]] = down, up
        total += float(costs[k]) * (up - down)
    lp.col_lower, lp.row_lower = np.split(new_lower, [columns])
    lp.col_upper, lp.row_upper = np.split(new_upper, [columns])
    message = "this is the cheapest change of bounds" if any(by_name) else "the problem is feasible as it is"
    return Violation(
        status=result.status,
        message=message,
        total=total,
        rows=by_name[1],
        columns=by_name[0],
        x=np.clip(x, lp.col_lower, lp.col_upper),
        problem=lp,
    )


def _weights(names: list[str], costs: Floats, given: Mapping[str, float]) -> Floats:
    """The default costs, overwritten by the given ones."""
    if not hasattr(given, "items") or not all(isinstance(key, str) for key, _ in given.items()):
        raise InputError("weights must be a dict from names, or stems of names, to numbers")
    by_name: dict[str, list[int]] = {}
    for k, name in enumerate(names):
        by_name.setdefault(name, []).append(k)
    stems: list[str] = []
    for key, weight in sorted(given.items(), key=lambda item: (item[0] in by_name, len(item[0].rstrip("*")))):
        matched = by_name.get(key, [])
        if not matched and not key.endswith("*"):
            stems = stems or [stem(name) for name in names]
            matched = [k for k, each in enumerate(stems) if each == key]
        if not matched:
            start = key[:-1] if key.endswith("*") else f"{key}_"
            matched = [k for k, name in enumerate(names) if name.startswith(start)]
        if not matched:
            raise InputError(f"weights has the key {key!r}, but no row or column has that name or stem")
        costs[matched] = _checked_weight(f"the weight of {key!r}", weight)
    return costs


def _checked_weight(what: str, weight: Any) -> float:
    if not (isinstance(weight, Real) and float(weight) >= 0.0):
        raise InputError(f"{what} must be a number from 0 to inf, not {weight!r}")
    return float(weight)
