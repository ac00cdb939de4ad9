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
    gradient: Floats, jacobian: Csc, y: Floats, z: Floats, fixed: Flags, miss: Floats, terms: Floats
) -> tuple[float, float]:
    """Write |∇f − Jᵀy − z| and the sizes of its terms, after setting z for the fixed variables.

    Returns the largest entries of |∇f| and of |J|ᵀ|y| among the other variables.
    """
    steepest = strongest = 0.0
    for j in range(len(z)):
        total = size = 0.0
        for p in range(jacobian.indptr[j], jacobian.indptr[j + 1]):
            short_loop()
            term = jacobian.data[p] * y[jacobian.indices[p]]
            total, size = total + term, size + abs(term)
        if fixed[j]:
            z[j] = gradient[j] - total
        else:
            steepest, strongest = max(steepest, abs(gradient[j])), max(strongest, size)
        miss[j], terms[j] = abs(gradient[j] - total - z[j]), abs(gradient[j]) + size + abs(z[j])
    return steepest, strongest


@hot
@kernel
def largest_relative_miss(
    jacobian: Csc, miss: Floats, terms: Floats, most_terms: float, floors: tuple[float, float]
) -> float:
    """The largest miss over a floor plus its terms. The second floor is for variables in some constraint."""
    worst = 0.0
    for j in range(len(miss)):
        floor = floors[1] if jacobian.indptr[j + 1] > jacobian.indptr[j] else floors[0]
        size = floor + min(terms[j], most_terms)
        if not miss[j] <= worst * size:
            worst = miss[j] / size
            if worst != worst:
                break
    return worst
