"""Iterative refinement: solving a Newton system, without a shift, more accurately than its factor does.

The factor is of a slightly different matrix: shifted, rounded, and with its vanished pivots replaced. Each
difference spoils few directions, so a Krylov method with the factor as its preconditioner corrects them in
few steps. This is the generalised conjugate residual method, whose residual never grows.

The equations are the rows, then the kept columns: the eliminated columns meet theirs by construction. A row's
error is measured times its entry of `row_weights`.
"""

import math

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.kernels.runtime.calls import separate
from sparseipm.kernels.runtime.heap import carve
from sparseipm.kernels.runtime.jit import at, kernel, vector_kernel
from sparseipm.kernels.runtime.simd import short_loop
from sparseipm.kernels.sliced import find_sums, row_sum
from sparseipm.linalg.newton.compiled import System, multiply, solve

# Refinement takes at most this many steps, each of which keeps a row of the system's `basis`.
MAX_STEPS = 8
# Two more rows of the basis hold each equation's weight, and its weighted defect.
SCALE, SCALED = MAX_STEPS, MAX_STEPS + 1
# A step is slow if it leaves more than this share of the error.
SLOW = 0.7
# After this many slow steps in a row, it is not worth going on.
PATIENCE = 2
# A step that leaves more than this share of the error is rejected: it fits rounding error, and can be huge.
USELESS = 0.99
# So is a step whose product with the matrix keeps less than this share of its norm after it is made
# orthogonal to those of the earlier steps.
DEPENDENT = 1e-8


@separate
@vector_kernel
def row_error(system: System, row_weights: Floats, g: Floats, dx: Floats) -> float:
    """The weighted norm of g − A·dx."""
    defect, total = system.defect[1], 0.0
    multiply(system, dx, defect)
    for i in range(len(g)):
        defect[i] = g[i] - defect[i]
        total += (defect[i] * row_weights[i]) * (defect[i] * row_weights[i])
    return math.sqrt(total)


@separate
@kernel
def refine_rows(system: System, row_weights: Floats, dx: Floats, dy: Floats, allowed: float) -> float:
    """Write the correction for what `row_error` has just found. Returns the error that is left."""
    defect = system.defect[0]
    for j in range(len(dx)):
        dx[j] = defect[j] = 0.0
    for i in range(len(dy)):
        dy[i] = 0.0
    return _correct(system, row_weights, dx, dy, allowed)


@separate
@kernel
def refine(
    system: System, row_weights: Floats, f: Floats, g: Floats, dx: Floats, dy: Floats, allowed: float
) -> float:
    """Improve a solution until its error is within `allowed`, or stops falling. Returns the error."""
    kept, defect, left = system.products.kept, system.defect[0], system.work
    row_error(system, row_weights, g, dx)
    _apply_kept(system, dx, dy, left)
    for k in range(len(kept)):
        short_loop()
        defect[kept[k]] = f[kept[k]] - left[k]
    return _correct(system, row_weights, dx, dy, allowed)


@separate
@kernel
def _correct(system: System, row_weights: Floats, dx: Floats, dy: Floats, allowed: float) -> float:
    """Add to dx and dy the solution for the system's `defect`."""
    rows, columns, kept, weights, (f, g) = (
        system.rows,
        system.columns,
        system.products.kept,
        system.weights,
        system.defect,
    )
    if len(system.basis) == 0:  # rows that are never used cost no memory
        system.basis = carve(system, (SCALED + 1, columns + 2 * rows + len(kept)), np.float64)
    scale, scaled = system.basis[SCALE], system.basis[SCALED]
    least, error = math.inf if rows else 1.0, 0.0
    for i in range(rows):
        short_loop()
        scale[i], scaled[i], least = row_weights[i], g[i] * row_weights[i], min(least, row_weights[i])
        error += scaled[i] * scaled[i]
    # A kept column's error counts as the change of dx that would remove it, up to a weight of 1.
    for k in range(len(kept)):
        short_loop()
        i = at(rows + k)
        scale[i] = min(weights[kept[k]], 1.0) * least
        scaled[i] = f[kept[k]] * scale[i]
        error += scaled[i] * scaled[i]
    error, slow = math.sqrt(error), 0
    for count in range(MAX_STEPS):
        if not error > allowed or slow == PATIENCE:
            break
        step = system.basis[count]
        solve(system, f, g, step[:columns], step[columns : columns + rows])
        left = _conjugate_step(system, count, dx, dy)
        if math.isnan(left):
            break
        error, slow = left, slow + 1 if left > SLOW * error else 0
    return error


@separate
@vector_kernel
def _conjugate_step(system: System, count: int, dx: Floats, dy: Floats) -> float:
    """Move along basis[count], made conjugate to the earlier steps. Returns the error, or NaN without moving.

    Each row of the basis is a step in dx, then in dy, then its weighted product with the matrix.
    """
    basis, kept, (f, g), rows, columns = system.basis, system.products.kept, system.defect, len(dy), len(dx)
    step, scale, scaled, size = basis[count], basis[SCALE], basis[SCALED], columns + rows
    image = step[size:]
    multiply(system, step[:columns], image)
    _apply_kept(system, step[:columns], step[columns:size], image[rows:])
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
    for i in range(rows):
        dy[i] += share * step[at(columns + i)]
        g[i] = scaled[i] / scale[i]
    for k in range(len(kept)):
        short_loop()
        f[kept[k]] = scaled[at(rows + k)] / scale[at(rows + k)]
    return math.sqrt(error)


@separate
@kernel
def _apply_kept(system: System, dx: Floats, dy: Floats, out: Floats) -> None:
    """The left side of the kept columns' equations."""
    products, weights = system.products, system.weights
    kept, border, hessian, diagonal = (
        products.kept,
        products.border.by_columns,
        products.hessian,
        products.diagonal,
    )
    if len(kept) == 0:
        return
    find_sums(border, dy)
    for k in range(len(kept)):
        short_loop()
        out[k] = row_sum(border, kept[k]) - dx[kept[k]] / weights[kept[k]]
    if products.coupled:  # the weights have H's diagonal already
        find_sums(hessian, dx)
        for k in range(len(kept)):
            short_loop()
            out[k] -= row_sum(hessian, kept[k]) - diagonal[kept[k]] * dx[kept[k]]
