"""The oracle of a zonotope, and the steps that both LP-Newton methods take with it."""

from typing import NamedTuple

from sparseipm.arrays import Csc, Floats
from sparseipm.kernels.runtime.jit import kernel
from sparseipm.lp.lp_newton.wolfe_kernels import ROUNDING, Corral, admit, aim, find_normal, is_stuck, settle

# How a run of steps ends: out of calls; γ fell; no point of the box meets the rows; nothing more can change.
BUSY, LOWERED, EMPTY, SETTLED = range(4)
# A projection is complete when the oracle's vertex gains no more than this share of the squared distance:
# γ then falls by all but this share of the exact step. The last digits would cost most of the calls.
PROJECTED = 1e-3


class Zonotope(NamedTuple):
    """{Mx: lower ≤ x ≤ upper}, where M is A over the objective to maximise; and the work on it."""

    M: Csc
    lower: Floats
    upper: Floats
    sizes: Floats
    """For each row, the most that its terms' sizes can sum to."""
    corners: Floats
    """The x of each of the corral's slots."""
    normal: Floats


@kernel
def oracle(zonotope: Zonotope, corral: Corral) -> None:
    """Put the vertex that is farthest along the normal in the corral's first free slot."""
    indptr, indices, data = zonotope.M
    slot = corral.slots[corral.held[0]]
    x, vertex, normal = zonotope.corners[slot], corral.points[slot], zonotope.normal
    for i in range(len(vertex)):
        vertex[i] = 0.0
    for j in range(len(x)):
        slope = 0.0
        for p in range(indptr[j], indptr[j + 1]):
            slope += data[p] * normal[indices[p]]
        value = x[j] = zonotope.upper[j] if slope > 0.0 else zonotope.lower[j]
        if value != 0.0:
            for p in range(indptr[j], indptr[j + 1]):
                vertex[indices[p]] += data[p] * value


@kernel
def combine(zonotope: Zonotope, corral: Corral, x: Floats) -> None:
    """x = the corners, by the corral's weights. Where they all agree, it is exact."""
    first = zonotope.corners[corral.slots[0]]
    for j in range(len(x)):
        x[j] = 0.0
    for k in range(1, corral.held[0]):
        corner, weight = zonotope.corners[corral.slots[k]], corral.weights[k]
        for j in range(len(x)):
            x[j] += weight * (corner[j] - first[j])
    for j in range(len(x)):
        x[j] = min(max(first[j] + x[j], zonotope.lower[j]), zonotope.upper[j])


@kernel
def advance(zonotope: Zonotope, corral: Corral, eager: bool, calls: int) -> tuple[int, int]:
    """Wolfe's major cycles towards (b, γ), until γ falls. Returns how they ended, and the oracle calls.

    γ falls when the projection is complete; or, if `eager`, as soon as a vertex's hyperplane separates.
    """
    normal, target = zonotope.normal, corral.target
    last = len(target) - 1
    # Without an objective the normal is to be a Farkas ray, which needs every digit.
    precision = PROJECTED if zonotope.sizes[last] > 0.0 and not eager else 0.0
    for call in range(1, calls + 1):
        squared = find_normal(corral, normal)
        if not squared > 0.0:
            return SETTLED, call - 1
        oracle(zonotope, corral)
        vertex, base = corral.points[corral.slots[corral.held[0]]], corral.points[corral.slots[0]]
        height, beyond = vertex[last], 0.0
        gain = noise = 0.0
        for i in range(last + 1):
            beyond += normal[i] * (vertex[i] - target[i]) if i < last else 0.0
            gain += normal[i] * (vertex[i] - base[i])
            noise += ROUNDING * abs(normal[i]) * zonotope.sizes[i]
        separates = normal[last] * (target[last] - height) - beyond > noise
        grown = not is_stuck(corral, squared) and gain > precision * squared + noise and admit(corral)
        if separates and (eager or not grown):
            if not normal[last] > 0.0:
                return EMPTY, call
            target[last] = height + beyond / normal[last]
            aim(corral)
            settle(corral)
            return LOWERED, call
        if not grown:
            return SETTLED, call
        settle(corral)
    return BUSY, calls
