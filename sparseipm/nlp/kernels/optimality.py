"""The residuals of a nonlinear program's optimality conditions, in the user's own units."""

from typing import NamedTuple

from sparseipm.arrays import Csc, Flags, Floats
from sparseipm.kernels.runtime.jit import hot, kernel
from sparseipm.kernels.runtime.simd import short_loop


class Limits(NamedTuple):
    """lower ≤ value ≤ upper, where `fixed` marks the equations."""

    lower: Floats
    upper: Floats
    fixed: Flags


class Sizes(NamedTuple):
    """What is known of each variable's size, beside its value."""

    typical: Floats
    """The user's `x_scale`, or 1."""
    least: Floats
    """The same, or the size of the start."""
    reach: Floats
    """The same, or the distance between the bounds."""
    slopes: Floats
    """The size of the objective's derivative around the recent iterates."""


@hot
@kernel
def find_sizes(x: Floats, gradient: Floats, c: Floats, jacobian: Csc, c_size: Floats) -> float:
    """Write |c| + |J|·|x|. Returns |∇f|ᵀ|x|."""
    for i in range(len(c)):
        c_size[i] = abs(c[i])
    total = 0.0
    for j in range(len(x)):
        total += abs(gradient[j] * x[j])
        for p in range(jacobian.indptr[j], jacobian.indptr[j + 1]):
            short_loop()
            c_size[jacobian.indices[p]] += abs(jacobian.data[p] * x[j])
    return total


@hot
@kernel
def measure_limits(
    limits: Limits, values: Floats, multipliers: Floats, sizes: Floats, rounding: float
) -> tuple[float, float, float]:
    """The largest violation over 1 + |its bound|; the largest complementarity product; and their sum.

    A product is a multiplier times the distance to the bound that its sign names. Violations and distances
    count beyond rounding·|sizes|.
    """
    violation = product = total = 0.0
    for i in range(len(values)):
        value, allowed = values[i], rounding * abs(sizes[i])
        nearest = min(max(value, limits.lower[i]), limits.upper[i])
        violation = max(violation, (abs(value - nearest) - allowed) / (1.0 + abs(nearest)))
        if multipliers[i] != 0.0:
            bound = limits.lower[i] if multipliers[i] > 0.0 else limits.upper[i]
            term = abs(multipliers[i]) * max(abs(value - bound) - allowed, 0.0)
            total += term
            product = product if limits.fixed[i] else max(product, term)
    return violation, product, total


@hot
@kernel
def find_stationarity(
    gradient: Floats,
    jacobian: Csc,
    y: Floats,
    z: Floats,
    fixed: Flags,
    costs: Flags,
    typical: Floats,
    miss: Floats,
    terms: Floats,
) -> tuple[float, float]:
    """Write |∇f − Jᵀy − z| and the sizes of its terms, after setting z for the fixed variables.

    Returns the largest entries of |∇f| and of |J|ᵀ|y| among the other variables, each times its typical size.
    The rows that are flagged as `costs` count as part of f.
    """
    steepest = strongest = 0.0
    for j in range(len(z)):
        total = size = of_costs = 0.0
        for p in range(jacobian.indptr[j], jacobian.indptr[j + 1]):
            short_loop()
            term = jacobian.data[p] * y[jacobian.indices[p]]
            total, size = total + term, size + abs(term)
            of_costs += term if costs[jacobian.indices[p]] else 0.0
        if fixed[j]:
            z[j] = gradient[j] - total
        else:
            steepest = max(steepest, max(abs(gradient[j]), abs(of_costs)) * typical[j])
            strongest = max(strongest, size * typical[j])
        miss[j], terms[j] = abs(gradient[j] - total - z[j]), abs(gradient[j]) + size + abs(z[j])
    return steepest, strongest


@hot
@kernel
def largest_relative_miss(
    miss: Floats, terms: Floats, x: Floats, sizes: Sizes, levels: tuple[float, float, float]
) -> float:
    """The largest miss, over its variable's floor plus its terms.

    `levels` holds the highest floor, the size of f, and the most that the terms count. A floor is the slope
    that changes f by its size when the variable moves by its own, or the variable's recent slope if that is
    more. The distance between the bounds is a size only for a variable on which f depends.
    """
    highest_floor, f_size, most_terms = levels
    worst = 0.0
    for j in range(len(miss)):
        size = max(abs(x[j]), sizes.reach[j] if sizes.slopes[j] > 0.0 else sizes.least[j])
        floor = min(highest_floor / sizes.typical[j], max(f_size / size, sizes.slopes[j]))
        level = floor + min(terms[j], most_terms / sizes.typical[j])
        if not miss[j] <= worst * level:
            worst = miss[j] / level
            if worst != worst:
                break
    return worst


@hot
@kernel
def update_slopes(
    old: Floats, new: Floats, weights: tuple[float, float], fixed: Flags, typical: Floats, slopes: Floats
) -> tuple[float, float]:
    """Make each slope the largest of the new gradient, its change, and the old slope; the last two weighted.

    Returns the largest entries of the new gradient and of the slopes, each times its typical size.
    """
    steepest = greatest = 0.0
    for j in range(len(new)):
        if not fixed[j]:
            slopes[j] = max(abs(new[j]), weights[0] * abs(new[j] - old[j]), weights[1] * slopes[j])
            steepest = max(steepest, abs(new[j]) * typical[j])
            greatest = max(greatest, slopes[j] * typical[j])
    return steepest, greatest


@hot
@kernel
def relative_distance(old: Floats, new: Floats, typical: Floats) -> float:
    """The largest change of an entry, over its new size or its typical one."""
    distance = 0.0
    for j in range(len(new)):
        distance = max(distance, abs(new[j] - old[j]) / max(typical[j], abs(new[j])))
    return distance
