"""The vector work and the one-dimensional searches of the primal methods.

`slacks` holds each column's distance from its lower bound, then from its upper one: infinite if it has none.
`rates` holds each slack's change along a direction, relative to the slack.
"""

import math

from sparseipm.arrays import Floats
from sparseipm.kernels.runtime.jit import at, kernel, vector_kernel

# Both line searches converge in a handful of passes. This limit ends one that rounding error keeps going.
MAX_PASSES = 60
# The relative tolerance of the searches: on the step length, or on the duality gap.
PRECISION = 1e-3
# Multipliers stay inside their dual feasible interval by this relative margin, so that rounding error cannot
# give a reduced cost the wrong sign.
MARGIN = 1e-9
# A reduced cost of the wrong sign lowers the dual objective as if the variable's missing bound existed, at
# this multiple of its slack.
FAR = 1e3


@kernel
def weigh(slacks: Floats, weights: Floats, gradient: Floats) -> None:
    """The inverse Hessian and the gradient of the barrier −Σ log slack."""
    n = len(weights)
    for j in range(n):
        below, above = 1.0 / slacks[j], 1.0 / slacks[at(n + j)]
        weights[j] = 1.0 / (below * below + above * above)
        gradient[j] = above - below


@kernel
def slack_rates(slacks: Floats, dx: Floats, rates: Floats) -> tuple[float, float]:
    """Write the rates along dx. Returns the fastest fall and the fastest rise, both at least 0."""
    n, fall, rise = len(dx), 0.0, 0.0
    for j in range(n):
        below, above = dx[j] / slacks[j], -dx[j] / slacks[at(n + j)]
        rates[j], rates[at(n + j)] = below, above
        fall, rise = max(fall, -min(below, above)), max(rise, max(below, above))
    return fall, rise


@kernel
def advance(x: Floats, slacks: Floats, bounds: Floats, dx: Floats, step: float) -> None:
    """Move x and its slacks. `bounds` holds minus the lower bounds, then the upper ones."""
    n = len(x)
    for j in range(n):
        change = step * dx[j]
        value, below, above = x[j] + change, slacks[j] + change, slacks[at(n + j)] - change
        # The smallest of x and its two slacks has the least rounding error, so the others follow from it.
        if below <= above:
            if below < abs(value) or bounds[j] == 0.0:
                value = below - bounds[j]
        elif above < abs(value):
            value = bounds[at(n + j)] - above
        x[j], slacks[j], slacks[at(n + j)] = value, below, above


@vector_kernel
def duality_gap(z: Floats, slacks: Floats) -> float:
    """Each reduced cost times the slack of the bound that its sign selects."""
    n, gap = len(z), 0.0
    for j in range(n):
        gap += z[j] * (slacks[j] if z[j] >= 0.0 else -slacks[at(n + j)])
    return gap


@kernel
def measure_duals(
    z: Floats, slacks: Floats, bounds: Floats, reach: Floats, c: Floats
) -> tuple[float, float, float, float]:
    """The gap, the dual objective's terms from the bounds and from the box, and the dual residual.

    A reduced cost has the wrong sign if it selects a side of the box, or a bound that does not exist. Where
    the bound does not exist, the gap uses the column's other slack.
    """
    n, gap, from_bounds, from_box, worst = len(z), 0.0, 0.0, 0.0, 0.0
    for j in range(n):
        size, side = abs(z[j]), at(n + j if z[j] < 0.0 else j)
        unbounded = slacks[side] == math.inf
        gap += size * (slacks[j] if unbounded else slacks[side])
        from_box += size * reach[side]
        if j < len(c):
            from_bounds -= size * (FAR * slacks[j] - bounds[j] if unbounded else bounds[side])
            if unbounded or reach[side] > 0.0:
                worst = max(worst, size / (1.0 + abs(c[j])))
    return gap, from_bounds, from_box, worst


@vector_kernel
def line_search(rates: Floats, slope: float, curve: float, longest: float) -> float:
    """The step up to `longest` that minimises φ(step) − Σ log(1 + step·rate).

    φ′ is slope / (1 + curve·step): a barrier's linear term if curve is 0, else a potential's logarithm.
    """
    low, high, step = 0.0, longest, longest
    for _ in range(MAX_PASSES):
        first = slope / (1.0 + curve * step)
        second = -first * curve / (1.0 + curve * step)
        for k in range(len(rates)):
            term = rates[k] / (1.0 + step * rates[k])
            first -= term
            second += term * term
        if first < 0.0:
            low = step
        else:
            high = step
        if high - low <= PRECISION * min(high, longest - low):
            break
        newton = step - first / second
        if second > 0.0 and first * first < PRECISION**2 * second and low <= newton <= high:
            return newton
        fast = second > 0.0 and low < newton < high and first * first < second / 4.0
        step = newton if fast else (low + high) / 2.0
    return step


@kernel
def least_gap(z: Floats, dz: Floats, slacks: Floats, high: float) -> float:
    """The t in [0, high] at which reduced costs z + t·dz leave the least duality gap; NaN if none is finite.

    The gap is convex and piecewise linear, so each pass cuts at the meeting of two tangents.
    """
    n, low = len(z), 0.0
    for j in range(n):
        if slacks[n + j] == math.inf:
            if dz[j] > 0.0:
                low = max(low, -z[j] / dz[j])
            elif dz[j] < 0.0:
                high = min(high, -z[j] / dz[j])
            elif z[j] < 0.0:
                return math.nan
    if not low <= high:
        return math.nan
    low, high = low * (1.0 + MARGIN), high - MARGIN * (high - low)
    t = best = low
    least = math.inf
    low_gap = low_slope = high_gap = high_slope = 0.0
    for count in range(MAX_PASSES):
        gap = slope = 0.0
        for j in range(n):
            reduced = z[j] + t * dz[j]
            slack = slacks[j] if reduced > 0.0 or slacks[n + j] == math.inf else -slacks[n + j]
            gap += reduced * slack
            slope += dz[j] * slack
        if gap < least:
            least, best = gap, t
        if slope < 0.0:
            low, low_gap, low_slope = t, gap, slope
        else:
            high, high_gap, high_slope = t, gap, slope
        if not low < high:
            break
        if count == 0:
            t = high
            continue
        t = low + (high_gap - low_gap - high_slope * (high - low)) / (low_slope - high_slope)
        if not low < t < high or low_gap + low_slope * (t - low) > (1.0 - PRECISION) * least:
            break
    return best
