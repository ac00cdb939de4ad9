"""The cycles of Wolfe's algorithm, on a QR factorisation that is updated as points come and go.

The corral is a set of affinely independent points p₀ … pₖ. With E their edges pᵢ − p₀ as columns, it keeps
frame·E = [triangle; 0]. The frame starts as the matrix that defines the norm, and is only ever rotated. With
g = frame·(target − p₀), the nearest point of the affine hull solves triangle·w = g[:k], and g[k:] is the way
from there to the target. That way is orthogonal to the edges to full precision however short it is, which a
difference of two points would not be. Nothing but g depends on the target, so it can move at no cost.
"""

import math
from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Floats, Integers
from sparseipm.kernels.runtime.jit import at, vector_kernel, vector_subroutine

# A point whose distance from the affine hull is below this share of its edge lies in that hull.
DEPENDENT = 1e-14
# A product of the normal with a point is uncertain by this share of the sum of its terms' sizes.
ROUNDING = 2e-16
# In exact arithmetic every major cycle shortens the distance. A run has stalled after this many cycles per
# dimension that do not.
PATIENCE = 4
# The multiplications after which a kernel returns, for the limits and Ctrl-C: some tens of milliseconds.
WORK_BETWEEN_RETURNS = 1e8


class Corral(NamedTuple):
    """Wolfe's working set, with its factorisation and the point to approach."""

    frame: Floats
    triangle: Floats
    points: Floats
    """One per row, in no order."""
    slots: Integers
    """The row of `points` for p₀, p₁ …; then the rows that are free."""
    held: Integers
    """One entry: the number of points."""
    weights: Floats
    target: Floats
    offset: Floats
    """g."""
    progress: Floats
    """The least squared distance from this target, and the number of major cycles since."""
    work: Floats

    @classmethod
    def empty(cls, metric: Floats, target: Floats) -> "Corral":
        """For distances ‖metric·(p − target)‖."""
        size = len(target)
        return cls(
            np.array(metric, order="C"),
            np.zeros((size, size)),
            np.zeros((size + 2, size)),
            np.arange(size + 2, dtype=np.int64),
            np.zeros(1, np.int64),
            np.zeros(size + 2),
            target,
            np.zeros(size),
            np.zeros(2),
            np.zeros(size + 2),
        )


@vector_kernel
def admit(corral: Corral) -> bool:
    """Add the point in the first free slot, with no weight; unless it lies in the affine hull."""
    count, size, edge = corral.held[0], len(corral.target), corral.work
    if count > 0:
        _in_frame(corral, corral.points[corral.slots[count]], edge)
        length = height = 0.0
        for i in range(size):
            length += edge[i] * edge[i]
            height += edge[i] * edge[i] if i >= count - 1 else 0.0
        if not height > DEPENDENT * DEPENDENT * length:
            return False
        for i in range(size):
            corral.triangle[i, count - 1] = edge[i]
        for i in range(size - 2, count - 2, -1):
            _rotate(corral, i, count - 1, count)
    corral.weights[count] = 0.0 if count else 1.0
    corral.held[0] = count + 1
    return True


@vector_kernel
def aim(corral: Corral) -> None:
    """Take up a new target. `settle` must follow."""
    _in_frame(corral, corral.target, corral.offset)
    corral.progress[0] = math.inf


@vector_kernel
def settle(corral: Corral) -> None:
    """The minor cycles: drop points until the affine hull's nearest point has positive weights."""
    triangle, weights, affine, slots = corral.triangle, corral.weights, corral.work, corral.slots
    while True:
        edges = corral.held[0] - 1
        affine[0] = 1.0
        for i in range(edges - 1, -1, -1):
            total = corral.offset[i]
            for k in range(i + 1, edges):
                total -= triangle[i, at(k)] * affine[at(k + 1)]
            affine[i + 1] = total / triangle[i, i]
            affine[0] -= affine[i + 1]
        step, leaving = math.inf, -1
        for k in range(edges + 1):
            if affine[k] <= 0.0:
                reach = weights[k] / (weights[k] - affine[k]) if weights[k] > 0.0 else 0.0
                if reach < step:
                    step, leaving = reach, k
        if leaving < 0:
            for k in range(edges + 1):
                weights[k] = affine[k]
            return
        freed = slots[leaving]
        for k in range(edges):
            source = k + (k >= leaving)
            weights[k] = weights[source] + step * (affine[source] - weights[source])
            slots[k] = slots[source]
        slots[edges], corral.held[0] = freed, edges
        # When p₀ leaves, every edge loses the first one, which has a single entry.
        first, shift = max(leaving - 1, 0), triangle[0, 0] if leaving == 0 else 0.0
        for i in range(edges):
            for k in range(max(first, i - 1), edges - 1):
                triangle[i, at(k)] = triangle[i, at(k + 1)] - shift
            shift = 0.0
        for i in range(first, edges - 1):
            _rotate(corral, i, i, edges - 1)
        if leaving == 0:
            _in_frame(corral, corral.target, corral.offset)


@vector_kernel
def find_normal(corral: Corral, normal: Floats) -> float:
    """Find the normal of the hyperplane through z: in the plain norm, target − z. Returns distance²."""
    for j in range(len(normal)):
        normal[j] = 0.0
    squared = 0.0
    for i in range(corral.held[0] - 1, len(normal)):
        part = corral.offset[i]
        squared += part * part
        for j in range(len(normal)):
            normal[j] += part * corral.frame[i, j]
    return squared


@vector_subroutine
def is_stuck(corral: Corral, squared: float) -> bool:
    """Note a major cycle's squared distance, and say whether it has long ceased to fall."""
    progress = corral.progress
    progress[1] = 0.0 if squared < progress[0] else progress[1] + 1.0
    progress[0] = min(progress[0], squared)
    return progress[1] > PATIENCE * len(corral.slots)


@vector_subroutine
def _in_frame(corral: Corral, point: Floats, out: Floats) -> None:
    """out = frame·(point − p₀)."""
    base = corral.points[corral.slots[0]]
    for i in range(len(point)):
        total = 0.0
        for j in range(len(point)):
            total += corral.frame[i, j] * (point[j] - base[j])
        out[i] = total


@vector_subroutine
def _rotate(corral: Corral, row: int, column: int, end: int) -> None:
    """Turn this row and the next, so that the triangle's entry below (row, column) vanishes."""
    upper, lower = corral.triangle[row], corral.triangle[row + 1]
    if lower[column] == 0.0:
        return
    length = math.hypot(upper[column], lower[column])
    cos, sin = upper[column] / length, lower[column] / length
    for k in range(column, end):
        a, b = upper[at(k)], lower[at(k)]
        upper[at(k)], lower[at(k)] = cos * a + sin * b, cos * b - sin * a
    upper, lower = corral.frame[row], corral.frame[row + 1]
    for k in range(len(upper)):
        a, b = upper[k], lower[k]
        upper[k], lower[k] = cos * a + sin * b, cos * b - sin * a
    a, b = corral.offset[row], corral.offset[row + 1]
    corral.offset[row], corral.offset[row + 1] = cos * a + sin * b, cos * b - sin * a
