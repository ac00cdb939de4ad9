"""The objective's own unit: the size of its gradient around the iterates, which is in proportion to f.

The gradient at one point is no measure, since it vanishes at a minimum. Nor is the gradient at the start,
which may be huge far from a minimum.
"""

import math

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.kernels.vectors import largest
from sparseipm.nlp.functions.problem import Problem, Values
from sparseipm.nlp.kernels.barrier import absolute_sum
from sparseipm.nlp.kernels.optimality import relative_distance, update_slopes

# An earlier gradient counts e times less with each move of this share of x's size.
NEIGHBOURHOOD = 0.1
# The unit stays above this share of the first one: towards an infimum at infinity, all derivatives vanish.
LEAST_SHARE = 1e-8
# A gradient's change over a shorter move than this, relative to x's size, may be noise.
SHORTEST_MOVE = 1e-3
# The start may be nearly stationary if f and its first-order change differ by more than this factor. Then
# the gradient is also taken a shortest move away.
LIKE_SIZES = 1e3


class Unit:
    """Follows the iterates. Its scalars are for variables that are divided by their typical sizes."""

    def __init__(self, problem: Problem) -> None:
        self._box = box = problem.box
        self._last = start = problem.start
        self.slopes = np.where(box.fixed, 0.0, np.abs(start.gradient))
        """For each variable, its entry of the gradient or that entry's change when x moves by its size."""
        self._value, self._least = largest(self.slopes * box.typical), 0.0
        self.greatest = self._value
        """The largest entry of any gradient so far."""
        self.move = 0.0
        """The last step's length, relative to x's size."""
        size = box.size(start.x)
        change = absolute_sum(self.slopes * size)
        if not change / LIKE_SIZES < abs(start.f) < change * LIKE_SIZES and not box.fixed.all():
            inwards = np.where(box.upper - start.x >= start.x - box.lower, 1.0, -1.0)
            move = np.minimum(SHORTEST_MOVE * size, 0.5 * (box.upper - box.lower))
            move *= inwards * (0.75 + 0.25 * np.sin(np.arange(len(size))))  # unequal, to break symmetries
            if nearby := problem.evaluate_with_derivatives(box.inside(start.x + move)):
                self.observe(nearby)
        self._least, self.greatest = LEAST_SHARE * self._value, self._value

    @property
    def value(self) -> float:
        """The largest of the slopes, or 1 while the objective has been constant."""
        return self._value or 1.0

    @property
    def floor(self) -> float:
        """The most that tol multiplies in the test of an entry of ∇L, beside that entry's own terms."""
        return min(1.0, self.value)

    def for_scale(self, scale: Floats) -> float:
        """The unit for the variables x/scale."""
        return max(self.value, largest(self.slopes * scale))

    def of_gap(self, values: Values) -> float:
        """What tol multiplies in the test of complementarity: |f|, unless that is mostly a constant."""
        varying = values.f_size - abs(values.f) + len(values.x) * self.value
        return max(self.floor, min(abs(values.f), varying))

    def observe(self, values: Values) -> None:
        """Take the next iterate."""
        last, self._last, box = self._last, values, self._box
        self.move = relative_distance(last.x, values.x, box.typical)
        weights = 1.0 / max(self.move, SHORTEST_MOVE), math.exp(-self.move / NEIGHBOURHOOD)
        steepest, value = update_slopes(
            last.gradient, values.gradient, weights, box.fixed, box.typical, self.slopes
        )
        self._value, self.greatest = max(value, self._least), max(self.greatest, steepest)
