"""Bounds on a vector, and staying strictly inside them."""

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.nlp.kernels.box import find_interior, push_inside


class Box:
    """lower ≤ v ≤ upper."""

    def __init__(self, lower: Floats, upper: Floats, typical: Floats | None = None) -> None:
        self.lower, self.upper, self.scale_is_given = lower, upper, typical is not None
        self.typical = np.ones(len(lower)) if typical is None else typical
        """The size of each entry that is near zero: the user's `x_scale`, or 1."""
        self.fixed = np.empty(len(lower), np.bool_)
        """Where no number lies strictly between the bounds."""
        self.least, self.most = np.empty(len(lower)), np.empty(len(lower))
        """The numbers inside that are nearest to the bounds."""
        find_interior(lower, upper, self.least, self.most, self.fixed)
        self.bounded = np.isfinite(lower) | np.isfinite(upper)

    def size(self, v: Floats) -> Floats:
        """What a move of each entry is measured against."""
        return np.maximum(self.typical, np.abs(v))

    def inside(self, v: Floats) -> Floats:
        """v, with what rounding has put on or over a bound moved to the nearest number inside it."""
        return np.minimum(np.maximum(v, self.least), self.most)

    def pushed(self, v: Floats, share: float) -> Floats:
        """v, no nearer to a bound than that share of the bound's size, or of the interval's width."""
        v = v.copy()
        push_inside(self.lower, self.upper, self.typical, float(share), v)
        return self.inside(v)

    def room(self, v: Floats) -> Floats:
        """The distance to the nearer bound."""
        return np.minimum(v - self.lower, self.upper - v)

    def excess(self, v: Floats) -> Floats:
        """How far v lies above the box, or, negative, below it."""
        return v - np.minimum(np.maximum(v, self.lower), self.upper)
