"""CHOLMOD's factor in our arrays: room for it, the call that makes it, and its conversion for our solves."""

import math
from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Indices, Integers
from sparseipm.kernels.runtime.calls import call_c, separate
from sparseipm.kernels.runtime.heap import address_of, carve, carve_zeros
from sparseipm.kernels.runtime.jit import at, kernel
from sparseipm.kernels.runtime.simd import LANES, short_loop
from sparseipm.linalg.cholesky.factorization import Factor, Factorization, Simplicial
from sparseipm.linalg.cholesky.supernodes import panel_of


class Addresses(NamedTuple):
    """The arrays that CHOLMOD's structures point to. All indices have 32 bits."""

    matrix: tuple[int, int, int]
    """Its column pointers, row indices and values."""
    values: int
    indices: tuple[int, int, int, int]
    """Of a supernodal factor, the fields `super`, `pi`, `px` and `s`; else `p`, `i`, `nz` and `next`."""


@separate
@kernel
def make_supernodal_room(factorization: Factorization) -> Addresses:
    """The supernodal code takes the lower triangle, and stores panels as we do."""
    _make_room(factorization)
    (first, row_start, panel_start, rows), lower = (
        factorization.layout.supernodes,
        factorization.structure.lower,
    )
    short = carve(factorization, (3, len(first)), np.uint32)
    for s in range(len(first)):
        short_loop()
        short[0, s], short[1, s], short[2, s] = first[s], row_start[s], panel_start[s]
    return Addresses(
        (address_of(lower.indptr), address_of(lower.indices), address_of(lower.data)),
        address_of(factorization.factor.values),
        (address_of(short[0]), address_of(short[1]), address_of(short[2]), address_of(rows)),
    )


@separate
@kernel
def make_simplicial_room(factorization: Factorization, call: Integers, minor: Integers) -> Addresses:
    """The simplicial code takes the upper triangle. It writes each column to its place in a panel."""
    _make_room(factorization)
    layout, lower = factorization.layout, factorization.structure.lower
    n, size = layout.nodes, len(lower.indices)
    starts, following = carve(factorization, n + 1, np.uint32), carve(factorization, n + 2, np.uint32)
    for s in range(layout.count):
        column, width, _, height, start, _ = panel_of(layout.supernodes, s)
        for j in range(width):
            short_loop()
            starts[at(column + j)], following[at(column + j)] = start + j * height + j, column + j + 1
    starts[n] = layout.stored
    indptr, indices = carve_zeros(factorization, n + 2, np.uint32), carve(factorization, size, np.uint32)
    upper, sources = carve(factorization, size, np.float64), carve(factorization, size, np.uint32)
    _transpose_pattern(lower.indptr, lower.indices, indptr, indices, sources)
    factorization.simplicial = Simplicial(upper, sources, call, minor)
    rows, lengths = carve(factorization, layout.stored, np.uint32), carve(factorization, n, np.uint32)
    for j in range(n):
        short_loop()
        rows[starts[j]], lengths[j] = j, 1
    return Addresses(
        (address_of(indptr), address_of(indices), address_of(upper)),
        address_of(factorization.factor.values),
        (address_of(starts), address_of(rows), address_of(lengths), address_of(following)),
    )


@separate
@kernel
def _make_room(factorization: Factorization) -> None:
    """A solve may read one vector past the end of the factor."""
    layout = factorization.layout
    values = carve_zeros(factorization, layout.stored + LANES, np.float64)
    factorization.factor = Factor(values, carve(factorization, layout.nodes, np.float64))
    factorization.x = carve(factorization, layout.nodes, np.float64)
    factorization.dense = carve(factorization, layout.tallest + LANES, np.float64)


@separate
@kernel
def _transpose_pattern(
    starts: Indices, rows: Indices, indptr: Indices, indices: Indices, sources: Indices
) -> None:
    # The counts go two places on, so that filling leaves each pointer where it belongs.
    for p in range(len(rows)):
        short_loop()
        indptr[at(rows[p] + 2)] += 1
    for i in range(2, len(indptr)):
        short_loop()
        indptr[i] += indptr[i - 1]
    for j in range(len(starts) - 1):
        for p in range(starts[j], starts[j + 1]):
            short_loop()
            q = indptr[at(rows[p] + 1)]
            indptr[at(rows[p] + 1)], indices[q], sources[q] = q + 1, j, p


@separate
@kernel
def factorize_simplicial(factorization: Factorization) -> bool:
    """Call CHOLMOD's simplicial code. False if a pivot is refused."""
    (upper, sources, call, minor), values = factorization.simplicial, factorization.structure.lower.data
    for p in range(len(upper)):
        upper[p] = values[sources[p]]
    # Its workspace was allocated beforehand, so the call cannot fail.
    call_c(call[0], call[1], call[2], call[3], call[4], call[5], call[6], call[7])
    return minor[0] == factorization.layout.nodes and split_diagonal(factorization, False)


@separate
@kernel
def split_diagonal(factorization: Factorization, square_roots: bool) -> bool:
    """Move the diagonal to the pivots. It holds D; or, in an LLᵀ, square roots that the columns still carry.

    Returns whether every pivot is finite and has its sign.
    """
    supernodes, (L, pivots) = factorization.layout.supernodes, factorization.factor
    signs, accepted = factorization.structure.signs, True
    for s in range(len(supernodes.first) - 1):
        column, width, _, height, start, _ = panel_of(supernodes, s)
        for j in range(width):
            base = start + j * height
            pivot, L[at(base + j)] = L[at(base + j)], 0.0
            if square_roots:
                inverse = 1.0 / pivot
                for i in range(j + 1, height):
                    L[at(base + i)] *= inverse
                pivot *= pivot
            pivots[at(column + j)] = pivot
            accepted &= (pivot * signs[at(column + j)] >= 0.0) & (0.0 < abs(pivot) < math.inf)
    return accepted
