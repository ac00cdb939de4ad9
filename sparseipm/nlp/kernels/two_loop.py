"""Products with the stored pairs of a limited-memory method.

`pairs` holds a step s in each even row, and its change of gradient y in the row after. Vectors may be longer
than its rows: the rest is left alone.
"""

import math

from sparseipm.arrays import Floats, Integers
from sparseipm.kernels.runtime.jit import at, vector_kernel

# Entries of each row that are worked on together: forty such pieces fit the second-level cache.
CHUNK = 512


@vector_kernel
def two_loop(
    pairs: Floats, steps: Integers, gram: Floats, scale: Floats, sigma: float, work: Floats, vectors: Floats
) -> None:
    """v ← H v for each row v of `vectors`, by Nocedal's two-loop recursion.

    In the variables scale·x, H is I/sigma after the BFGS updates by the rows `steps`, oldest first.
    """
    n = pairs.shape[1]
    for row in range(len(vectors)):
        v = vectors[row]
        for i in range(n):
            v[i] /= scale[i]
        for k in range(len(steps) - 1, -1, -1):
            s, y = pairs[steps[k]], pairs[steps[k] + 1]
            total = 0.0
            for i in range(n):
                total += s[i] * v[i]
            work[k] = total = total / gram[steps[k], steps[k] + 1]
            for i in range(n):
                v[i] -= total * y[i]
        for i in range(n):
            v[i] /= sigma
        for k in range(len(steps)):
            s, y = pairs[steps[k]], pairs[steps[k] + 1]
            total = 0.0
            for i in range(n):
                total += y[i] * v[i]
            total = work[k] - total / gram[steps[k], steps[k] + 1]
            for i in range(n):
                v[i] += total * s[i]
        for i in range(n):
            v[i] /= scale[i]


@vector_kernel
def fill_middle(gram: Floats, steps: Integers, sigma: float, middle: Floats) -> None:
    """The middle matrix of Byrd, Nocedal and Schnabel's compact form, with sigma moved into it."""
    t = len(steps)
    for a in range(t):
        for b in range(t):
            middle[a, b] = gram[steps[a], steps[b]] / sigma
            middle[a, t + b] = middle[t + b, a] = gram[steps[a], steps[b] + 1] / sigma if a > b else 0.0
            middle[t + a, t + b] = -gram[steps[a], steps[a] + 1] if a == b else 0.0


@vector_kernel
def project(pairs: Floats, rows: Integers, vectors: Floats, out: Floats) -> None:
    """out += pairs[rows] · vectorsᵀ."""
    n = pairs.shape[1]
    for start in range(0, n, CHUNK):
        width = CHUNK if n - start > CHUNK else n - start
        for j in range(len(rows)):
            u = pairs[rows[j]]
            for k in range(len(vectors)):
                v = vectors[k]
                total = 0.0
                for i in range(width):
                    total += u[at(start + i)] * v[at(start + i)]
                out[j, k] += total


@vector_kernel
def combine(vectors: Floats, rows: Integers, coefficients: Floats, out: Floats) -> None:
    """out += vectors[rows]ᵀ · coefficients."""
    n = vectors.shape[1]
    for start in range(0, n, CHUNK):
        width = CHUNK if n - start > CHUNK else n - start
        for j in range(len(rows)):
            u, coefficient = vectors[rows[j]], coefficients[j]
            for i in range(width):
                out[at(start + i)] += coefficient * u[at(start + i)]


@vector_kernel
def rescale_pairs(pairs: Floats, steps: Integers, factors: Floats, inverses: Floats) -> None:
    """Multiply each step by the factors, entry by entry, and its y by their inverses."""
    for k in range(len(steps)):
        s, y = pairs[steps[k]], pairs[steps[k] + 1]
        for i in range(len(factors)):
            s[i] *= factors[i]
            y[i] *= inverses[i]


@vector_kernel
def step_products(pairs: Floats, steps: Integers, gram: Floats) -> None:
    """Write the inner products of the rows `steps` with each other."""
    for k in range(len(steps)):
        for other in range(k + 1):
            u, v = pairs[steps[k]], pairs[steps[other]]
            total = 0.0
            for i in range(len(u)):
                total += u[i] * v[i]
            gram[steps[k], steps[other]] = gram[steps[other], steps[k]] = total


@vector_kernel
def accumulate_squares(s: Floats, y: Floats, kept: float, weight: float, sums: Floats) -> tuple[float, float]:
    """Scale the two rows of `sums`, and add weight·s² and weight·y². Returns their totals where y has one."""
    of_s = of_y = 0.0
    for i in range(len(s)):
        sums[0, i] = kept * sums[0, i] + weight * s[i] * s[i]
        sums[1, i] = kept * sums[1, i] + weight * y[i] * y[i]
        of_s += sums[0, i] if sums[1, i] > 0.0 else 0.0
        of_y += sums[1, i]
    return of_s, of_y


@vector_kernel
def find_scales(sums: Floats, typical: float, limits: tuple[float, float], scales: Floats) -> None:
    """The root of each curvature, √(sums[1]/sums[0]/typical), after it is clipped to the limits."""
    for i in range(len(scales)):
        curvature = math.sqrt(sums[1, i] / (typical * sums[0, i])) if sums[0, i] > 0.0 else 1.0
        curvature = curvature if curvature > limits[0] and sums[1, i] > 0.0 else limits[0]
        scales[i] = math.sqrt(curvature if curvature < limits[1] else limits[1])
