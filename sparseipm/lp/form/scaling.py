"""Scaling rows and columns, so that the entries of a matrix lie near 1."""

import math

from sparseipm.arrays import Csc, Floats, Indices
from sparseipm.kernels.runtime.jit import at, finite_kernel, hot, kernel

# Most of the gain comes in the first few passes.
GEOMETRIC_PASSES = 4


@hot
@finite_kernel
def find_scales(A: Csc, row_scale: Floats, col_scale: Floats, smallest: Floats, largest: Floats) -> None:
    """Centre each row and column on the geometric mean of its extremes; then make each row's largest 1."""
    indptr, indices, data = A
    for remaining in range(GEOMETRIC_PASSES, -1, -1):
        for i in range(len(row_scale)):
            smallest[i], largest[i] = 1e300, 0.0
        for j in range(len(col_scale)):
            if remaining < GEOMETRIC_PASSES:
                low, high = 1e300, 0.0
                for p in range(indptr[j], indptr[j + 1]):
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


@hot
@kernel
def gather_scaled(A: Csc, sources: Indices, row_scale: Floats, col_scale: Floats, out: Csc) -> int:
    """out = the scaled columns `sources` of [A, −I]. `col_scale` goes by its columns. Returns its entries."""
    indptr, indices, data = A
    columns, count = len(indptr) - 1, 0
    for k in range(len(sources)):
        j = sources[k]
        if j < columns:
            for p in range(indptr[j], indptr[at(j + 1)]):
                out.indices[at(count)] = indices[p]
                out.data[at(count)] = data[p] * row_scale[indices[p]] * col_scale[k]
                count += 1
        else:
            out.indices[at(count)] = j - columns
            out.data[at(count)] = -row_scale[at(j - columns)] * col_scale[k]
            count += 1
        out.indptr[k + 1] = count
    return count
