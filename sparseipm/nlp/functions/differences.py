"""Finite differences of second order that never leave the bounds."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from sparseipm.arrays import Csc, Floats
from sparseipm.kernels.nonlinear import colour_columns
from sparseipm.kernels.sparse import column_counts, transposed
from sparseipm.nlp.algebra import EPSILON
from sparseipm.nlp.functions.box import Box
from sparseipm.nlp.functions.entries import Entries

# Balances the rounding error, ε/h, against the truncation error, h².
RELATIVE_STEP = EPSILON ** (1 / 3)
# A one-sided formula goes two steps: this share of the room for each leaves a margin to the bound.
ROOM_SHARE = 0.4

Vectorial = Callable[[Floats], Floats]


class Stencil:
    """Two more values of each variable, on both sides of x where there is room, and the weight of each."""

    def __init__(self, x: Floats, box: Box, relative_step: float | Floats = RELATIVE_STEP) -> None:
        self._x = x
        step = relative_step * np.maximum(1.0, np.abs(x))
        below, above = x - box.lower, box.upper - x
        central = ROOM_SHARE * np.minimum(below, above) >= step
        step = np.minimum(step, ROOM_SHARE * np.maximum(below, above)) * np.where(above >= below, 1.0, -1.0)
        self._near = box.inside(x + step)
        self._far = box.inside(np.where(central, x - step, x + 2.0 * step))
        a, b = self._near - x, self._far - x
        self.movable = (a != 0.0) & (b != 0.0) & (a != b)
        """Where the bounds leave room for a difference."""
        self._near_weight = np.where(self.movable, b / (a * (b - a)), 0.0)
        self._far_weight = np.where(self.movable, a / (b * (a - b)), 0.0)

    @property
    def amplification(self) -> Floats:
        """The error of each derivative, per unit of error in the function's values."""
        return np.abs(self._near_weight) + np.abs(self._far_weight)

    def columns(self, function: Vectorial, value: Floats) -> Iterator[tuple[int, Floats]]:
        """The Jacobian of a function that has this value at x."""
        for j in np.flatnonzero(self.movable).tolist():
            near, far = self._changes(function, value, j)
            yield j, self._near_weight[j] * near + self._far_weight[j] * far

    def grouped(self, function: Vectorial, value: Floats, groups: "Groups") -> Entries:
        """The same on a known pattern, moving many variables at once."""
        values = np.empty(len(groups.rows))
        for members, entries in groups.members:
            near, far = self._changes(function, value, members)
            i, j = groups.rows[entries], groups.columns[entries]
            values[entries] = self._near_weight[j] * near[i] + self._far_weight[j] * far[i]
        return Entries(groups.rows, groups.columns, values)

    def _changes(self, function: Vectorial, value: Floats, moved: Any) -> Iterator[Floats]:
        for target in (self._near, self._far):
            x = self._x.copy()
            x[moved] = target[moved]
            yield function(x) - value


class Groups:
    """The columns of a pattern, in groups within which no two share a row."""

    def __init__(self, pattern: Csc, rows: int) -> None:
        n = len(pattern.indptr) - 1
        colours = np.full(n, -1)
        colour_columns(pattern, transposed(pattern, rows), np.full(n + 1, -1), colours)
        self.rows = pattern.indices.astype(np.int64)
        self.columns = np.arange(n).repeat(column_counts(pattern))
        of_entry = colours[self.columns]
        order = of_entry.argsort(kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(of_entry[order])) + 1)
        self.members = [(self.columns[entries], entries) for entries in groups]
        """Per group, its variables and its entries."""
