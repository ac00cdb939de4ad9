"""The vector work of iterative refinement on the Newton system."""

import math
from typing import NamedTuple

from sparseipm.arrays import Csc, Floats, Indices
from sparseipm.kernels.runtime.jit import at, hot, subroutine, vector_kernel
from sparseipm.kernels.runtime.simd import short_loop
from sparseipm.kernels.sliced import Sliced, find_sums

# A step that leaves more than this share of the residual is rejected: it fits rounding error,
# and can be huge.
USELESS = 0.99
# So is a step whose product with the matrix keeps less than this share of its norm after it is made
# orthogonal to those of the earlier steps.
DEPENDENT = 1e-8


class Equations(NamedTuple):
    """The rows, then the kept columns. The eliminated columns meet their equations by construction."""

    by_rows: Sliced
    A: Csc
    couplings: Sliced
    """The Hessian off its diagonal; or no rows, if it has nothing there."""
    kept: Indices
    scale: Floats
    """Each equation's error is measured times this."""


class Defect(NamedTuple):
    """A solution's residual: scaled, and as the f and g of the system for its correction."""

    scaled: Floats
    f: Floats
    g: Floats


@hot
@vector_kernel
def find_defect(
    equations: Equations, weights: Floats, f: Floats, g: Floats, dx: Floats, dy: Floats, defect: Defect
) -> float:
    """The norm of the scaled defect. An empty f leaves the kept columns as they are."""
    kept, scale = equations.kept, equations.scale
    _apply(equations, weights, dx, dy, defect.scaled)
    for i in range(len(g)):
        defect.g[i] = g[i] - defect.scaled[i]
        defect.scaled[i] = defect.g[i] * scale[i]
    for k in range(len(kept)):
        short_loop()
        i = len(g) + k
        defect.f[kept[k]] = f[kept[k]] - defect.scaled[i] if len(f) else 0.0
        defect.scaled[i] = defect.f[kept[k]] * scale[i]
    total = 0.0
    for i in range(len(scale)):
        total += defect.scaled[i] * defect.scaled[i]
    return math.sqrt(total)


@hot
@vector_kernel
def conjugate_step(
    equations: Equations, weights: Floats, basis: Floats, count: int, dx: Floats, dy: Floats, defect: Defect
) -> float:
    """Move along basis[count], made conjugate to the earlier ones. Returns the error, or NaN without moving.

    Each row of the basis is a step in dx, then in dy, then its scaled image.
    """
    kept, scale = equations.kept, equations.scale
    step, columns, size = basis[count], len(dx), len(dx) + len(dy)
    image, scaled = step[size:], defect.scaled
    _apply(equations, weights, step[:columns], step[columns:size], image)
    before = norm = along = error = 0.0
    for i in range(len(image)):
        image[i] *= scale[i]
        before += image[i] * image[i]
    for earlier in range(count):
        other, overlap, length = basis[earlier], 0.0, 0.0
        for i in range(len(image)):
            overlap += image[i] * other[at(size + i)]
            length += other[at(size + i)] * other[at(size + i)]
        for i in range(len(step)):
            step[i] -= overlap / length * other[i]
    for i in range(len(image)):
        norm += image[i] * image[i]
        along += image[i] * scaled[i]
        error += scaled[i] * scaled[i]
    share = along / norm
    if not (DEPENDENT**2 * before < norm < math.inf and share * along >= (1.0 - USELESS**2) * error):
        return math.nan
    error = 0.0
    for j in range(columns):
        dx[j] += share * step[j]
    for i in range(len(image)):
        scaled[i] -= share * image[i]
        error += scaled[i] * scaled[i]
    for i in range(len(dy)):
        dy[i] += share * step[at(columns + i)]
        defect.g[i] = scaled[i] / scale[i]
    for k in range(len(kept)):
        short_loop()
        defect.f[kept[k]] = scaled[len(dy) + k] / scale[len(dy) + k]
    return math.sqrt(error)


@subroutine
def _apply(equations: Equations, weights: Floats, dx: Floats, dy: Floats, out: Floats) -> None:
    """The system's left side."""
    by_rows, (indptr, indices, data), couplings, kept, _ = equations
    find_sums(by_rows, dx)
    find_sums(couplings, dx)
    for i in range(len(dy)):
        short_loop()
        out[i] = by_rows.sums[by_rows.place[i]]
    for k in range(len(kept)):
        j = kept[k]
        total = -dx[j] / weights[j]
        if len(couplings.place):
            total -= couplings.sums[couplings.place[j]]
        for p in range(indptr[j], indptr[at(j + 1)]):
            short_loop()
            total += data[p] * dy[indices[p]]
        out[len(dy) + k] = total
