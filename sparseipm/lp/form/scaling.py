"""Scaling rows and columns by powers of two, so that the entries of a matrix lie near 1.

Computed data hold such things as cos(π/2) = 6e-17 where zero was meant. A geometric mean with one of those
would put all the real numbers far from 1, so such noise has no say in the scaling. It stays in the model.
"""

import math

import numpy as np

from sparseipm.arrays import Csc, Floats, Indices
from sparseipm.kernels.runtime.calls import separate
from sparseipm.kernels.runtime.heap import carve, carve_zeros
from sparseipm.kernels.runtime.jit import at, finite_kernel, kernel
from sparseipm.kernels.runtime.simd import short_loop
from sparseipm.kernels.runtime.structs import Struct, struct

# Most of the gain comes in the first few passes.
GEOMETRIC_PASSES = 4
# An entry is noise below this share of the largest in its row, and also of the largest in its column.
NOISE_SHARE = 1e-8


@struct
class Scratch(Struct):
    """Memory for the length of a call."""

    matrix: Csc


@separate
@kernel
def find_scales(scratch: Scratch, A: Csc, roots: Floats, scales: Floats) -> None:
    """Write the factors for the columns and then the rows.

    `roots` is empty, or has the square roots of Q's diagonal. No entry of a semidefinite matrix exceeds the
    product of its two roots, so they stand for all of Q as one more row.
    """
    columns = len(A.indptr) - 1
    rows = len(scales) - columns + 1
    factors, extremes = (
        carve(scratch, columns + rows, np.float64),
        carve_zeros(scratch, (2, rows), np.float64),
    )
    for k in range(len(factors)):
        factors[k] = 1.0
    least, most = _extremes(A.data)
    scratch.matrix = A
    if len(roots) or least < NOISE_SHARE * most:
        _copy_without_noise(scratch, A, roots, extremes[0])
    _equilibrate(scratch.matrix, factors[columns:], factors[:columns], extremes[0], extremes[1])
    for k in range(len(scales)):  # rounding away the bits of the mantissa gives the nearest power of two
        scales[k] = np.int64((np.float64(factors[k]).view(np.int64) + (1 << 51)) & -(1 << 52)).view(
            np.float64
        )


@separate
@finite_kernel
def _extremes(values: Floats) -> tuple[float, float]:
    least, most = 1e300, 0.0
    for p in range(len(values)):
        least, most = min(least, abs(values[p])), max(most, abs(values[p]))
    return least, most


@separate
@kernel
def _copy_without_noise(scratch: Scratch, A: Csc, roots: Floats, row_largest: Floats) -> None:
    """Leave in `scratch` the entries of A and of the last row, `roots`, that are not noise."""
    (indptr, indices, data), last, size = A, len(row_largest) - 1, len(A.data) + len(roots)
    out = Csc(
        carve(scratch, len(indptr), np.uint32),
        carve(scratch, size, np.uint32),
        carve(scratch, size, np.float64),
    )
    for p in range(len(data)):
        short_loop()
        row_largest[indices[p]] = max(row_largest[indices[p]], abs(data[p]))
    row_largest[last] = _extremes(roots)[1]
    out.indptr[0] = count = 0
    for j in range(len(indptr) - 1):
        largest = root = roots[j] if len(roots) else 0.0
        for p in range(indptr[j], indptr[j + 1]):
            short_loop()
            largest = max(largest, abs(data[p]))
        for p in range(indptr[j], indptr[j + 1]):
            short_loop()
            out.indices[at(count)], out.data[at(count)] = indices[p], data[p]
            count += abs(data[p]) >= NOISE_SHARE * min(largest, row_largest[indices[p]])
        if root > 0.0 and root >= NOISE_SHARE * min(largest, row_largest[last]):
            out.indices[at(count)], out.data[at(count)] = last, root
            count += 1
        out.indptr[j + 1] = count
    scratch.matrix = out


@separate
@finite_kernel
def _equilibrate(A: Csc, row_scale: Floats, col_scale: Floats, smallest: Floats, largest: Floats) -> None:
    """Centre each row and column on the geometric mean of its extremes; then make each row's largest 1."""
    indptr, indices, data = A
    for remaining in range(GEOMETRIC_PASSES, -1, -1):
        for i in range(len(row_scale)):
            smallest[i], largest[i] = 1e300, 0.0
        for j in range(len(col_scale)):
            if remaining < GEOMETRIC_PASSES:
                low, high = 1e300, 0.0
                for p in range(indptr[j], indptr[j + 1]):
                    short_loop()
                    size = abs(data[p]) * row_scale[indices[p]]
                    low, high = size if size < low else low, size if size > high else high
                col_scale[j] = 1.0 / (math.sqrt(low) * math.sqrt(high)) if high > 1e-300 else 1.0
            for p in range(indptr[j], indptr[j + 1]):
                i, size = indices[p], abs(data[p]) * col_scale[j]
                smallest[i] = size if size < smallest[i] else smallest[i]
                largest[i] = size if size > largest[i] else largest[i]
        for i in range(len(row_scale)):
            if largest[i] > 1e-300:
                row_scale[i] = 1.0 / (
                    math.sqrt(smallest[i] if remaining else largest[i]) * math.sqrt(largest[i])
                )


@separate
@kernel
def gather_scaled(A: Csc, sources: Indices, row_scale: Floats, col_scale: Floats, out: Csc) -> int:
    """out = the scaled columns `sources` of [A, −I]. `col_scale` goes by its columns. Returns its entries."""
    indptr, indices, data = A
    columns, out.indptr[0], count = len(indptr) - 1, 0, 0
    for k in range(len(sources)):
        j = sources[k]
        if j < columns:
            for p in range(indptr[j], indptr[at(j + 1)]):
                short_loop()
                out.indices[at(count)] = indices[p]
                out.data[at(count)] = data[p] * row_scale[indices[p]] * col_scale[k]
                count += 1
        else:
            out.indices[at(count)] = j - columns
            out.data[at(count)] = -row_scale[at(j - columns)] * col_scale[k]
            count += 1
        out.indptr[k + 1] = count
    return count
