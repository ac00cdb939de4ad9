"""The shape of a limited-memory model's first matrix: a curvature for each variable."""

import math

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.kernels.vectors import dot
from sparseipm.nlp.kernels.two_loop import accumulate_squares, find_scales

# With each pair, the earlier ones keep this share of their weight.
RETAINED = 0.8
# A variable's curvature stays within these multiples of the typical one. One that appears only linearly gets
# the first; with less, it would swamp the others in the normal equations.
CURVATURE_RANGE = 1e-4, 1e6


class Scaling:
    """Variable j has the curvature √(Σ yⱼ² / Σ sⱼ²), over the recent pairs.

    That is exact for a separable function. For any other, it is the diagonal that gives the scaled s and y
    entries of like sizes.
    """

    def __init__(self, n: int) -> None:
        self._squares = np.zeros((2, n))

    def update(self, s: Floats, y: Floats, scale: Floats) -> Floats:
        """The roots of the curvatures, over the typical one, after this pair; `scale` has the last ones."""
        # Each pair counts alike, however short its step.
        scaled_s, scaled_y = s * scale, y / scale
        size = math.sqrt(dot(scaled_s, scaled_s) * dot(scaled_y, scaled_y))
        if not 0.0 < size < math.inf:
            return scale
        of_s, of_y = accumulate_squares(s, y, RETAINED, 1.0 / size, self._squares)
        if not 0.0 < of_s * of_y < math.inf:
            return scale
        scale = np.empty(len(s))
        find_scales(self._squares, of_y / of_s, CURVATURE_RANGE, scale)
        return scale
