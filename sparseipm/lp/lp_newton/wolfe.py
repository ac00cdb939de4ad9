"""Wolfe's algorithm for the point of least norm in the convex hull of a set of points.

Keep an affinely independent subset, the corral, and the least point z of its hull. A major cycle finds the p
that minimises zᵀp: if zᵀp = zᵀz, z is the answer; if not, p joins the corral. A minor cycle moves z to the
least point of the corral's affine hull, and drops any point whose weight reaches zero on the way.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sparseipm.arrays import Floats, Integers
from sparseipm.errors import InputError
from sparseipm.kernels.runtime.jit import vector_kernel
from sparseipm.linalg.memory import require_memory
from sparseipm.lp.lp_newton.wolfe_kernels import (
    ROUNDING,
    WORK_BETWEEN_RETURNS,
    Corral,
    admit,
    aim,
    find_normal,
    is_stuck,
    settle,
)
from sparseipm.validation import as_floats


@dataclass(frozen=True, eq=False)
class MinNormPoint:
    """The result of `min_norm_point`.

    Attributes
    ----------
    point : ndarray
        The point of the hull that is nearest to the origin.
    weights : ndarray
        One per point given. They are at least 0, they sum to 1, and `weights @ points` is `point`.
    """

    point: Floats
    weights: Floats


def min_norm_point(points: ArrayLike) -> MinNormPoint:
    """Find the point of a convex hull that is nearest to the origin, by Wolfe's algorithm.

    Parameters
    ----------
    points : array_like, shape (count, dimension)
        One point per row. They may repeat, or lie in a subspace.

    Returns
    -------
    MinNormPoint
        The nearest `point`, and the `weights` that give it as a convex combination.

    Raises
    ------
    InputError
        If `points` is not a matrix of finite numbers with at least one row.
    TooLargeError
        If the work arrays do not fit in memory.

    References
    ----------
    P. Wolfe, "Finding the nearest point in a polytope", Mathematical Programming 11 (1976).

    Examples
    --------
    >>> import sparseipm
    >>> nearest = sparseipm.min_norm_point([[1, 1], [1, -1], [3, 0]])
    >>> nearest.point.round(12) + 0.0, nearest.weights.round(12)
    (array([1., 0.]), array([0.5, 0.5, 0. ]))
    """
    given = _checked(points)
    count, size = given.shape
    require_memory("min_norm_point", 8 * (3 * given.size + 4 * min(count, size) ** 2))
    # A power of two, so that the scaling is exact and no square overflows.
    scaled = np.ldexp(given, -np.frexp(np.abs(given).max(initial=0.0))[1])
    if count < size:
        # The same points in a basis of their own span.
        scaled, size = np.array(np.transpose(np.linalg.qr(scaled.T, mode="r")), order="C"), count
    lengths = np.sqrt(np.einsum("ij,ij->i", scaled, scaled))
    corral = Corral.empty(np.eye(size), np.zeros(size))
    labels = np.zeros(size + 2, np.int64)
    labels[0] = lengths.argmin()
    corral.points[0] = scaled[labels[0]]
    admit(corral)
    aim(corral)
    settle(corral)
    cycles = math.ceil(WORK_BETWEEN_RETURNS / (8 * size**2 + scaled.size + 1))
    while not _major_cycles(scaled, lengths, corral, labels, np.empty(size), cycles):
        pass  # Python sees Ctrl-C here
    kept = corral.held[0]
    chosen, weights = labels[corral.slots[:kept]], np.zeros(count)
    weights[chosen] = corral.weights[:kept] / corral.weights[:kept].sum()
    return MinNormPoint(weights[chosen] @ given[chosen], weights)


def _checked(points: ArrayLike) -> Floats:
    array = as_floats("points", points)
    if array.ndim != 2 or not len(array):
        raise InputError(f"points must be a matrix with one point per row, but its shape is {array.shape}")
    if not np.isfinite(array).all():
        row, column = np.argwhere(~np.isfinite(array))[0]
        raise InputError(f"points[{row}, {column}] is {array[row, column]}")
    return array


@vector_kernel
def _major_cycles(
    points: Floats, lengths: Floats, corral: Corral, labels: Integers, normal: Floats, cycles: int
) -> bool:
    """Run that many at most, and say whether the answer is reached. `labels` names each slot's point."""
    for _ in range(cycles):
        squared = find_normal(corral, normal)
        # Every point of the corral has the same product with the normal, which is −zᵀz.
        best, most, noise = -1, -squared, ROUNDING * math.sqrt(squared)
        for k in range(len(points)):
            product = -noise * lengths[k]
            for i in range(len(normal)):
                product += points[k, i] * normal[i]
            if product > most:
                best, most = k, product
        if best < 0 or is_stuck(corral, squared):
            return True
        slot = corral.slots[corral.held[0]]
        labels[slot] = best
        for i in range(len(normal)):
            corral.points[slot, i] = points[best, i]
        if not admit(corral):
            return True
        settle(corral)
    return False
