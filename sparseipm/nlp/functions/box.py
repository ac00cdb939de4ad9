"""Bounds on a vector, and staying strictly inside them."""

import numpy as np

from sparseipm.arrays import Floats


class Box:
    """lower ≤ v ≤ upper."""

    def __init__(self, lower: Floats, upper: Floats, typical: Floats | None = None) -> None:
        self.lower, self.upper, self.scale_is_given = lower, upper, typical is not None
        self.typical = np.ones(len(lower)) if typical is None else typical
        """The size of each entry that is near zero: the user's `x_scale`, or 1."""
        with np.errstate(all="ignore"):
            least, most = np.nextafter(lower, np.inf), np.nextafter(upper, -np.inf)
        self.fixed = least >= upper
        """Where no number lies strictly between the bounds."""
        self.bounded = np.isfinite(lower) | np.isfinite(upper)
        self.least, self.most = np.where(self.fixed, lower, least), np.where(self.fixed, lower, most)
        """The numbers inside that are nearest to the bounds."""

    def size(self, v: Floats) -> Floats:
        """What a move of each entry is measured against."""
        return np.maximum(self.typical, np.abs(v))

    def inside(self, v: Floats) -> Floats:
        """v, with what rounding has put on or over a bound moved to the nearest number inside it."""
        return np.minimum(np.maximum(v, self.least), self.most)

    def pushed(self, v: Floats, share: float) -> Floats:
        """v, no nearer to a bound than that share of the bound's size, or of the interval's width."""
        width = self.upper - self.lower
        low, high = (
            np.where(np.isfinite(bound), share * np.minimum(self.size(bound), width), 0.0)
            for bound in (self.lower, self.upper)
        )
        return self.inside(np.clip(v, self.lower + low, self.upper - high))

    def room(self, v: Floats) -> Floats:
        """The distance to the nearer bound."""
        return np.minimum(v - self.lower, self.upper - v)

    def excess(self, v: Floats) -> Floats:
        """How far v lies above the box, or, negative, below it."""
        return v - np.minimum(np.maximum(v, self.lower), self.upper)
