"""The matrices A and H of a Newton system, laid out for products."""

from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Csc, Floats, Indices, Integers
from sparseipm.kernels.runtime.calls import separate
from sparseipm.kernels.runtime.heap import carve, carve_zeros, release
from sparseipm.kernels.runtime.jit import at, inlined, kernel
from sparseipm.kernels.runtime.simd import short_loop
from sparseipm.kernels.runtime.structs import Struct, struct
from sparseipm.kernels.sliced import Sliced, append, lay_out, row_slots, start_cursors
from sparseipm.linalg.newton.hessian import is_coupled


class Operator(NamedTuple):
    """Some of A's columns, with the others emptied."""

    by_rows: Sliced
    by_columns: Sliced


@struct
class Products(Struct):
    """A is the sum of its two parts, since a solve multiplies by the eliminated columns alone."""

    kept: Indices
    is_kept: Indices
    eliminated: Operator
    border: Operator
    """Laid out only if a column is kept."""
    cursors: Integers
    diagonal: Floats
    """Of H. It is empty without H."""
    coupled: bool
    """Whether H has other entries."""
    hessian: Sliced
    """All of H, laid out only if it is `coupled`."""


@separate
@kernel
def lay_out_products(products: Products, A: Csc, rows: int, H: Csc, kept: Indices) -> None:
    """Make room for these patterns. `take_matrix` and `take_hessian` then write the values."""
    columns = len(A.indptr) - 1
    is_kept = carve_zeros(products, columns, np.uint32)
    for k in range(len(kept)):
        short_loop()
        is_kept[kept[k]] = 1
    products.kept, products.is_kept, products.cursors = kept, is_kept, carve(products, rows, np.int64)
    lengths, row_lengths = carve(products, columns, np.uint32), carve(products, rows, np.uint32)
    for part in range(2 if len(kept) else 1):
        for i in range(rows):
            row_lengths[i] = 0
        for j in range(columns):
            lengths[j] = A.indptr[j + 1] - A.indptr[j] if is_kept[j] == part else 0
            for p in range(A.indptr[j], A.indptr[j] + lengths[j]):
                short_loop()
                row_lengths[A.indices[p]] += 1
        operator = Operator(lay_out(products, row_lengths), lay_out(products, lengths))
        if part:
            products.border = operator
        else:
            products.eliminated = operator
    if len(H.indptr) > 1:
        products.diagonal = carve_zeros(products, columns, np.float64)
        for j in range(columns):
            short_loop()
            lengths[j] = H.indptr[j + 1] - H.indptr[j]
            products.coupled |= is_coupled(H, j)
        if products.coupled:
            products.hessian = lay_out(products, lengths)
    release(products, lengths)
    release(products, row_lengths)


@separate
@kernel
def take_matrix(products: Products, A: Csc) -> None:
    """Write the values of A."""
    is_kept, cursors = products.is_kept, products.cursors
    for part in range(2 if len(products.kept) else 1):
        by_rows, by_columns = products.border if part else products.eliminated
        start_cursors(by_rows, cursors)
        for j in range(len(is_kept)):
            if is_kept[j] == part:
                _copy_column(A, j, by_columns)
                for p in range(A.indptr[j], A.indptr[j + 1]):
                    short_loop()
                    append(by_rows, cursors, A.indices[p], j, A.data[p])


@separate
@kernel
def take_hessian(products: Products, H: Csc, convex: bool) -> None:
    """Write the values of H. Rounding may have left a diagonal entry of a convex H just below zero."""
    diagonal, coupled, hessian = products.diagonal, products.coupled, products.hessian
    for j in range(len(diagonal)):
        for p in range(H.indptr[j], H.indptr[j + 1]):
            short_loop()
            if H.indices[p] == j:
                diagonal[j] = 0.0 if convex and H.data[p] < 0.0 else H.data[p]
                break
        if coupled:
            _copy_column(H, j, hessian)


@inlined
def _copy_column(matrix: Csc, j: int, transpose: Sliced) -> None:
    slot, step = row_slots(transpose, j)
    for p in range(matrix.indptr[j], matrix.indptr[j + 1]):
        short_loop()
        transpose.indices[at(slot)], transpose.data[at(slot)] = matrix.indices[p], matrix.data[p]
        slot += step
