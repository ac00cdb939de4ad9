"""The objective's own unit: the size of its gradient around the iterates, which is in proportion to f.

The gradient at one point will not do, since it vanishes at a minimum. Nor will the gradient at the start,
which may be huge far from one.
"""

import math

import numpy as np

from sparseipm.kernels.vectors import largest
from sparseipm.nlp.functions.problem import Problem, Values
from sparseipm.nlp.kernels.barrier import absolute_sum, relative_distance

# What was seen fades by the factor e with each move of this share of x's size,
NEIGHBOURHOOD = 0.1
# but to no less than this share of the first unit: towards an infimum at infinity, all derivatives vanish.
LEAST_SHARE = 1e-8
# A gradient's change over a shorter move than this, relative to x's size, may be noise.
SHORTEST_MOVE = 1e-3
# A start may be nearly stationary if f and its first-order change differ by more than this factor. Then
# the gradient is also taken a shortest move away.
LIKE_SIZES = 1e3


class Unit:
    """`value` is the largest entry of the gradient, or of its change when x moves by its own size."""

    def __init__(self, problem: Problem) -> None:
        self._free = ~problem.box.fixed if problem.box.fixed.any() else slice(None)
        self._last = start = problem.start
        self._value, self._least = largest(start.gradient[self._free]), 0.0
        self.greatest, self.move = self._value, 0.0
        """The largest entry of any gradient so far; and the last step's length, relative to x's size."""
        size = np.maximum(1.0, np.abs(start.x))
        change = absolute_sum((start.gradient * size)[self._free])
        if not change / LIKE_SIZES < abs(start.f) < change * LIKE_SIZES and not problem.box.fixed.all():
            box = problem.box
            inwards = np.where(box.upper - start.x >= start.x - box.lower, 1.0, -1.0)
            move = np.minimum(SHORTEST_MOVE * size, 0.5 * (box.upper - box.lower))
            move *= inwards * np.random.default_rng(0).uniform(0.5, 1.0, len(size))
            if nearby := problem.evaluate_with_derivatives(box.inside(start.x + move)):
                self.observe(nearby)
        self._least, self.greatest = LEAST_SHARE * self._value, self._value

    @property
    def value(self) -> float:
        """It is 1 while the objective has been constant."""
        return self._value or 1.0

    @property
    def floor(self) -> float:
        """What tol multiplies in the test of an entry of ∇L that has no larger term."""
        return min(1.0, self.value)

    def of_gap(self, values: Values) -> float:
        """What tol multiplies in the test of complementarity: |f|, unless that is mostly a constant."""
        varying = values.f_size - abs(values.f) + len(values.x) * self.value
        return max(self.floor, min(abs(values.f), varying))

    def observe(self, values: Values) -> None:
        """Take the next iterate."""
        last, self._last = self._last, values
        self.move = relative_distance(last.x, values.x)
        slope = largest(values.gradient[self._free])
        curvature = largest((values.gradient - last.gradient)[self._free]) / max(self.move, SHORTEST_MOVE)
        self._value = max(slope, curvature, self._value * math.exp(-self.move / NEIGHBOURHOOD), self._least)
        self.greatest = max(self.greatest, slope)
