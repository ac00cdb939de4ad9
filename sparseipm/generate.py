"""Linear programs of any size, for demonstrations and scaling studies."""

from itertools import product
from math import prod
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparseipm.options import check_count
from sparseipm.problem import LinearProgram

__all__ = ["production_plan"]

_MACHINES = 2  # at each plant; every product passes through them all
_SUPPLIERS = 2  # the nearest plants, which alone ship to a market
_SEASON = 12  # periods from one peak of demand to the next


def production_plan(
    periods: int = 12,
    *,
    products: int = 8,
    plants: int = 3,
    markets: int = 9,
    names: bool = False,
    seed: int = 0,
) -> LinearProgram:
    """The cheapest way to make, store and ship products against seasonal demand.

    Machine hours, warehouses and shipping lanes have capacities, and a plant's output may change only so
    much between periods. Peaks of demand exceed the regular hours, so the plan weighs stock against
    overtime and lost sales. It is always feasible, since sales may be lost, and bounded, since no cost is
    negative. With the defaults a period has 126 rows and 270 columns: 8,000 periods make a million rows.

    Parameters
    ----------
    periods : int
        The length of the plan.
    products, plants, markets : int
        The size of one period.
    names : bool
        Whether to name the rows and columns.
    seed : int
        Chooses the numbers. The same arguments always give the same program.

    Returns
    -------
    LinearProgram

    Raises
    ------
    InputError
        If a count is not a whole number of at least 1, or the seed is negative.

    Examples
    --------
    >>> from sparseipm.generate import production_plan
    >>> production_plan(periods=4).A.shape[1]
    1080
    """
    for name, count in (
        ("periods", periods),
        ("products", products),
        ("plants", plants),
        ("markets", markets),
    ):
        check_count(name, count, 1)
    check_count("seed", seed, 0)
    uniform = np.random.default_rng(seed).uniform
    suppliers = min(_SUPPLIERS, plants)

    distance = np.linalg.norm(uniform(size=(markets, 1, 2)) - uniform(size=(plants, 2)), axis=2)
    supplier = np.argsort(distance, axis=1)[:, :suppliers]
    freight = 1 + 8 * np.take_along_axis(distance, supplier, axis=1)
    value, volume = uniform(10, 60, products), uniform(0.5, 3, products).round(2)
    hours = uniform(0.2, 1.5, (plants, _MACHINES, products)).round(2)
    usual = uniform(20, 200, (markets, products))
    season = np.sin(2 * np.pi * np.arange(periods)[:, None, None] / _SEASON + uniform(0, 1.5, products))
    demand = (usual * (1 + 0.4 * season) * uniform(0.85, 1.15, (periods, markets, products))).round()
    # A plant is sized for the markets that it serves.
    share = np.zeros((plants, products))
    np.add.at(share, supplier, usual[:, None, :] / suppliers)
    regular = (hours * share[:, None, :]).sum(axis=2).round()
    swing = (0.2 * share.sum(axis=1)).round()
    available = (regular * uniform(0.9, 1.1, (periods, plants, _MACHINES))).round()

    columns, rows = _Blocks(periods), _Blocks(periods)
    unit_cost = value * uniform(0.85, 1.15, (plants, products)) * uniform(0.95, 1.05, (periods, plants, 1))
    make = columns.add("make", (plants, products), 0, (2 * share).round(), unit_cost)
    stock = columns.add("stock", (plants, products), 0, np.inf, 0.03 * value)
    ship = columns.add("ship", (markets, suppliers, products), 0, np.inf, freight[..., None] * volume)
    lost = columns.add("lost", (markets, products), 0, np.inf, 3 * value + 12 * volume)
    overtime = columns.add("overtime", (plants, _MACHINES), 0, (0.15 * regular).round(), 9)

    balance = rows.add("balance", (plants, products), 0, 0)
    sales = rows.add("demand", (markets, products), demand, demand)
    machine = rows.add("hours", (plants, _MACHINES), -np.inf, available)
    warehouse = rows.add("warehouse", (plants,), -np.inf, (0.6 * share @ volume).round())
    lane = rows.add("lane", (markets, suppliers), -np.inf, (0.9 * usual @ volume).round()[:, None])
    # The first period may start at any output.
    rise = np.where(np.arange(periods)[:, None] > 0, swing, 2 * share.sum(axis=1).round())
    ramp = rows.add("ramp", (plants,), -swing, rise)

    entries: list[tuple[Any, Any, Any]] = [
        (balance, make, 1),
        (balance, stock, -1),
        (balance[1:], stock[:-1], 1),
        (balance[:, supplier], ship, -1),
        (sales[:, :, None], ship, 1),
        (sales, lost, 1),
        (machine[..., None], make[:, :, None], hours),
        (machine, overtime, -1),
        (warehouse[..., None], stock, volume),
        (lane[..., None], ship, volume),
        (ramp[..., None], make, 1),
        (ramp[1:, :, None], make[:-1], -1),
    ]
    row, column, coefficient = (
        np.concatenate(part, axis=None)
        for part in zip(*(np.broadcast_arrays(*entry) for entry in entries), strict=True)
    )
    row_lower, row_upper, _ = rows.vectors()
    col_lower, col_upper, cost = columns.vectors()
    return LinearProgram(
        cost.round(2),
        sp.coo_array((coefficient, (row, column)), shape=(rows.size, columns.size)),
        row_lower,
        row_upper,
        col_lower,
        col_upper,
        name="production-plan",
        row_names=rows.names() if names else None,
        col_names=columns.names() if names else None,
    )


class _Blocks:
    """Rows, or columns, numbered in blocks whose first axis is the period."""

    def __init__(self, periods: int) -> None:
        self.size = 0
        self._periods = periods
        self._blocks: list[tuple[str, tuple[int, ...], tuple[Any, Any, Any]]] = []

    def add(self, name: str, shape: tuple[int, ...], lower: Any, upper: Any, cost: Any = 0) -> Any:
        """The indices of a new block."""
        shape = (self._periods, *shape)
        self._blocks.append((name, shape, (lower, upper, cost)))
        self.size += prod(shape)
        return np.arange(self.size - prod(shape), self.size).reshape(shape)

    def vectors(self) -> list[Any]:
        """The lower bounds, the upper bounds and the costs."""
        return [
            np.concatenate([np.broadcast_to(data[k], shape) for _, shape, data in self._blocks], axis=None)
            for k in range(3)
        ]

    def names(self) -> tuple[str, ...]:
        return tuple(
            "_".join(parts)
            for name, shape, _ in self._blocks
            for parts in product([name], *([str(i + 1) for i in range(extent)] for extent in shape))
        )
