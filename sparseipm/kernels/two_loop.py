"""Products with the stored pairs of a limited-memory method.

`pairs` holds a step s in each even row, and its change of gradient y in the row after. Vectors may be longer
than its rows: the rest is left alone.
"""

from sparseipm.arrays import Floats, Integers
from sparseipm.kernels.jit import at, vector_kernel

# Entries of each row that are worked on together: forty such pieces fit the second-level cache.
CHUNK = 512


@vector_kernel
def two_loop(
    pairs: Floats, steps: Integers, curvatures: Floats, scale: float, work: Floats, v: Floats
) -> None:
    """v ← H v, where H is scale·I after the BFGS updates by the rows `steps`, oldest first.

    `curvatures` has the sᵀy of each.
    """
    n = pairs.shape[1]
    for k in range(len(steps) - 1, -1, -1):
        s, y = pairs[steps[k]], pairs[steps[k] + 1]
        total = 0.0
        for i in range(n):
            total += s[i] * v[i]
        work[k] = total = total / curvatures[k]
        for i in range(n):
            v[i] -= total * y[i]
    for i in range(n):
        v[i] *= scale
    for k in range(len(steps)):
        s, y = pairs[steps[k]], pairs[steps[k] + 1]
        total = 0.0
        for i in range(n):
            total += y[i] * v[i]
        total = work[k] - total / curvatures[k]
        for i in range(n):
            v[i] += total * s[i]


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
