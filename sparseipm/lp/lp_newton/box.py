"""Finite stand-ins for infinite bounds, which grow where they bind.

Arrays of sides have two rows: the lower sides, then the upper ones.
"""

from typing import Any

import numpy as np

from sparseipm.arrays import Flags, Floats

# Wolfe's algorithm slows down as the box outgrows the solution: share1b takes 80 times the steps in a box
# ten times as wide. So the box starts small, in the units of the scaled form, and grows side by side.
FIRST_RADIUS = 16.0
# A side that binds grows by this factor: few growths, and a box that ends less than ten times too wide.
GROWTH = 8.0
# A bound farther than this is a way of writing "no bound", and gets a stand-in too.
FAR = 1e6
# In a box wider than this, no row could be met to any tolerance.
LARGEST_RADIUS = 1e30
# A bound that the rows imply is loosened by this factor. It then never binds at a feasible point, so it has
# no multiplier that would have to be given back to the rows.
LOOSENING = 1.1
# This margin is added too, for an implied bound at the centre of the box.
MARGIN = 0.01
# Bounds are propagated through the rows this many times at most, since propagation may never settle.
PROPAGATION_ROUNDS = 8
# The rounding error of a term beyond this could use up the margin, so such a term counts as infinite.
LARGEST_TERM = 1e10
# The direction that leaves the box through a lower side, and through an upper one.
OUTWARD = np.array([[-1.0], [1.0]])


class Box:
    """A finite box within the limits of x."""

    def __init__(self, A: Any, b: Floats, limits: Floats) -> None:
        self._limits = limits
        self._centre = np.clip(0.0, *limits)
        self._room = np.abs(limits - self._centre)
        implied = OUTWARD * (implied_bounds(A, b, limits) - self._centre)
        self._enough = np.minimum(self._room, LOOSENING * np.maximum(implied, 0.0) + MARGIN)
        first = FIRST_RADIUS * (1.0 + np.abs(self._centre))
        self._radius = np.where(self._enough <= FAR, self._enough, first)
        self._place()

    @property
    def exhausted(self) -> bool:
        return bool(self._radius.max(initial=0.0) > LARGEST_RADIUS)

    def reached(self, x: Floats, share: float) -> Flags:
        """The guessed sides to which x has gone more than this share of the way."""
        return self.guessed & (OUTWARD * (x - self._centre) > share * self._radius)

    def grow(self, sides: Flags) -> None:
        self._radius[sides] *= GROWTH
        self._place()

    def _place(self) -> None:
        self.artificial: Flags = self._radius < self._room
        """The sides that are not the problem's own."""
        self.guessed: Flags = self._radius < self._enough
        """The sides that may cut off feasible points."""
        self.sides: Floats = np.where(self.artificial, self._centre + OUTWARD * self._radius, self._limits)


def implied_bounds(A: Any, b: Floats, limits: Floats) -> Floats:
    """Bounds that hold wherever Ax = b within the limits: each term is b less the rest of its row."""
    entries = A.tocoo()
    rows, columns, a = entries.row, entries.col, entries.data
    bounds = limits
    for _ in range(PROPAGATION_ROUNDS):
        tighter = bounds.copy()
        # First every term at its least, and then at its most.
        for at_upper in (a < 0.0, a > 0.0):
            terms = a * np.where(at_upper, tighter[1, columns], tighter[0, columns])
            infinite = ~(np.abs(terms) < LARGEST_TERM)
            terms[infinite] = 0.0
            rest_is_finite = np.bincount(rows, infinite, len(b))[rows] == infinite
            value = ((b - np.bincount(rows, terms, len(b)))[rows] + terms) / a
            below, above = rest_is_finite & at_upper, rest_is_finite & ~at_upper
            np.maximum.at(tighter[0], columns[below], value[below])
            np.minimum.at(tighter[1], columns[above], value[above])
        if (tighter == bounds).all() or (tighter[0] > tighter[1]).any():
            return tighter
        bounds = tighter
    return bounds
