"""Bounds on a vector, and staying strictly inside them."""

import numpy as np

from sparseipm.arrays import Floats


class Box:
    """lower ≤ v ≤ upper."""

    def __init__(self, lower: Floats, upper: Floats) -> None:
        self.lower, self.upper = lower, upper
        with np.errstate(all="ignore"):
            self.fixed = np.nextafter(lower, np.inf) >= upper
        """Where no number lies strictly between the bounds."""

    def inside(self, v: Floats) -> Floats:
        """v, with what rounding has put on or over a bound moved to the nearest number inside it."""
        out = np.flatnonzero((v <= self.lower) | (v >= self.upper))
        if len(out):
            lower, upper = self.lower[out], self.upper[out]
            nearest = np.clip(v[out], np.nextafter(lower, upper), np.nextafter(upper, lower))
            v = v.copy()
            v[out] = np.where(self.fixed[out], lower, nearest)
        return v

    def pushed(self, v: Floats, share: float) -> Floats:
        """v, no nearer to a bound than that share of the bound's size, or of the interval's width."""
        width = self.upper - self.lower
        low, high = (
            np.where(np.isfinite(bound), share * np.minimum(np.maximum(1.0, np.abs(bound)), width), 0.0)
            for bound in (self.lower, self.upper)
        )
        return self.inside(np.clip(v, self.lower + low, self.upper - high))

    def excess(self, v: Floats) -> Floats:
        """How far v lies above the box, or, negative, below it."""
        return v - np.minimum(np.maximum(v, self.lower), self.upper)
