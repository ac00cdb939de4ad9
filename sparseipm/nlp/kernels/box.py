"""The numbers strictly inside bounds."""

import math

import numpy as np

from sparseipm.arrays import Flags, Floats
from sparseipm.kernels.runtime.jit import kernel


@kernel
def find_interior(lower: Floats, upper: Floats, least: Floats, most: Floats, fixed: Flags) -> None:
    """Write the numbers inside that are nearest to the bounds. Where there is none, both are `lower`."""
    for j in range(len(lower)):
        low, high = np.nextafter(lower[j], math.inf), np.nextafter(upper[j], -math.inf)
        fixed[j] = low >= upper[j]
        least[j], most[j] = (lower[j], lower[j]) if fixed[j] else (low, high)


@kernel
def push_inside(lower: Floats, upper: Floats, typical: Floats, share: float, v: Floats) -> None:
    """Move v no nearer to a bound than that share of the bound's size, or of the interval's width."""
    for j in range(len(v)):
        width = upper[j] - lower[j]
        if lower[j] > -math.inf:
            v[j] = max(v[j], lower[j] + share * min(max(typical[j], abs(lower[j])), width))
        if upper[j] < math.inf:
            v[j] = min(v[j], upper[j] - share * min(max(typical[j], abs(upper[j])), width))
