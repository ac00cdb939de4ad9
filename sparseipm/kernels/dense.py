"""Products of dense blocks. Each is stored by columns, and given as (flat array, offset, stride)."""

import math

from sparseipm.arrays import Floats
from sparseipm.kernels.runtime.blas import add_matrix_product
from sparseipm.kernels.runtime.calls import separate
from sparseipm.kernels.runtime.jit import at, inlined, kernel, signed
from sparseipm.kernels.runtime.simd import LANES, add_product, load, padded, short_loop, store, zeros
from sparseipm.kernels.runtime.tiles import TILE_ROWS, add_tile, has_tile_registers

Block = tuple[Floats, int, int]
# The m, n and k of an m × n result with inner dimension k.
Shape = tuple[int, int, int]

# A product is formed in pieces with n and k up to this, whose scaled factor stays in the second-level cache.
PIECE = 256
# Columns of the result that one pass of a small product keeps in registers.
STRIP = 4
# Copying the factors into tiles pays from this many columns of the result, and this inner dimension.
TILED = 7
# BLAS copies both factors before it multiplies, which pays once the smaller one has this many entries.
PACKED = 8000
# From this many rows, the columns lie too far apart for the cache.
TALL = 300
# BLAS then pays from this many entries.
PACKED_IF_TALL = 1000
# BLAS forms the square on the diagonal in strips of this many columns, to leave out most of its upper half.
DIAGONAL_STRIP = 64
# With fewer flops than this, BLAS would save less time than it takes to set its threads.
BLAS_FLOPS = 2e6


@separate
@kernel
def gram_room(n: int, k: int) -> int:
    """The numbers that `subtract_gram` needs in `scaled`, for products up to this size."""
    return (padded(min(n, PIECE)) + TILE_ROWS) * min(k, PIECE) + LANES


@separate
@kernel
def subtract_gram(
    shape: Shape, block: Block, pivots: Floats, scaled: Floats, keep: bool, out: Block, may_call_blas: bool
) -> None:
    """out = keep·out − B·diag(pivots)·B[:n]ᵀ, for an m × k block B.

    Entries above the diagonal may change or not. Without `keep`, the columns of `out` must be padded to whole
    vectors. Both B and `out` are read up to a vector too far.
    """
    (m, n, k), (B, start, stride), (C, corner, step) = shape, block, out
    for j in range(0, n, PIECE):
        for t in range(0, k, PIECE):
            size, adding = (m - j, min(n - j, PIECE), min(k - t, PIECE)), keep or t > 0
            part, result = (B, start + t * stride + j, stride), (C, corner + j * step + j, step)
            if has_tile_registers() and min(size[1], size[2]) >= TILED and size[0] > 2 * LANES:
                by_tiles(size, part, pivots[t:], scaled, adding, result)
            elif may_call_blas and size[1] * size[2] >= (PACKED if size[0] < TALL else PACKED_IF_TALL):
                by_blas(size, part, pivots[t:], scaled, adding, result)
            else:
                _by_strips(size, part, pivots[t:], scaled, adding, result)


@separate
@kernel
def by_tiles(shape: Shape, block: Block, pivots: Floats, scaled: Floats, keep: bool, out: Block) -> None:
    """One piece. This outruns a BLAS that does not know the processor, and forms only the lower triangle."""
    (m, n, k), (B, start, stride), (C, corner, step) = shape, block, out
    for t in range(k):
        for j in range(0, n, LANES):
            short_loop()
            part = load(B, start + t * stride + j, LANES)
            store(scaled, j * k + t * LANES, LANES, add_product(zeros(), part, -pivots[t]))
    copy = padded(n) * k
    for i in range(0, m, TILE_ROWS):
        for t in range(k):
            for row in range(0, TILE_ROWS, LANES):
                part = load(B, start + t * stride + i + row, m - i - row)
                store(scaled, copy + t * TILE_ROWS + row, LANES, part)
        for j in range(0, min(n, i + TILE_ROWS), LANES):
            left, right = (scaled, copy, signed(TILE_ROWS)), (scaled, j * k, signed(LANES))
            add_tile((m - i, n - j, k), left, right, keep, (C, corner + j * step + i, step))


@separate
@kernel
def by_blas(shape: Shape, block: Block, pivots: Floats, scaled: Floats, keep: bool, out: Block) -> None:
    """One piece."""
    (m, n, k), (B, start, stride), (C, corner, step) = shape, block, out
    _scale(shape, block, pivots, scaled)
    share, square = 1.0 if keep else 0.0, n if n > DIAGONAL_STRIP else 0
    for j in range(0, square, DIAGONAL_STRIP):
        size, result = (n - j, min(n - j, DIAGONAL_STRIP), k), (C, corner + j * step + j, step)
        add_matrix_product(size, (B, start + j, stride), (scaled, j, n), share, result)
    if m > square:
        below, result = (B, start + square, stride), (C, corner + square, step)
        add_matrix_product((m - square, n, k), below, (scaled, 0, n), share, result)


@inlined
def _scale(shape: Shape, block: Block, pivots: Floats, scaled: Floats) -> None:
    """scaled = −B[:n]·diag(pivots)."""
    (_, n, k), (B, start, stride) = shape, block
    for t in range(k):
        for j in range(0, n, LANES):
            short_loop()
            part = load(B, start + t * stride + j, LANES)
            store(scaled, t * n + j, LANES, add_product(zeros(), part, -pivots[t]))


@inlined
def _by_strips(shape: Shape, block: Block, pivots: Floats, scaled: Floats, keep: bool, out: Block) -> None:
    """One small piece."""
    (m, n, k), (B, start, stride) = shape, block
    _scale(shape, block, pivots, scaled)
    C, corner, step = out
    for i in range(0, m, LANES):
        written = m - i if keep else LANES
        for j in range(0, n if n < i + LANES else i + LANES, STRIP):
            short_loop()
            p, left = corner + j * step + i, n - j
            a = b = c = d = zeros()
            if keep:
                a, b = load(C, p, LANES), load(C, p + step * (left > 1), LANES)
                c, d = load(C, p + 2 * step * (left > 2), LANES), load(C, p + 3 * step * (left > 3), LANES)
            for t in range(k):
                short_loop()
                part, q = load(B, start + t * stride + i, LANES), t * n + j
                a, b = add_product(a, part, scaled[at(q)]), add_product(b, part, scaled[at(q + 1)])
                c, d = add_product(c, part, scaled[at(q + 2)]), add_product(d, part, scaled[at(q + 3)])
            store(C, p, written, a)
            if left > 1:
                store(C, p + step, written, b)
            if left > 2:
                store(C, p + 2 * step, written, c)
            if left > 3:
                store(C, p + 3 * step, written, d)


@separate
@kernel
def is_positive_definite(L: Floats, n: int, pivots: Floats, scaled: Floats, may_call_blas: bool) -> bool:
    """Try to overwrite a lower triangle, in columns that are padded to whole vectors, with its LDLᵀ."""
    step = padded(n)
    for j in range(n):
        base = j * step
        if j > 0 and j % LANES == 0:
            # After 2^p blocks of columns, these update the next 2^p: recursive halving, unrolled.
            k = j & -j
            block, out = (L, base - k * step + j, step), (L, base + j, step)
            subtract_gram((n - j, min(k, n - j), k), block, pivots[j - k :], scaled, True, out, may_call_blas)
        first = j & -LANES
        for t in range(first, j):
            factor = -L[at(t * step + j)] * pivots[at(t)]
            for i in range(first, step, LANES):
                short_loop()
                column = add_product(load(L, base + i, LANES), load(L, t * step + i, LANES), factor)
                store(L, base + i, LANES, column)
        pivots[j] = pivot = L[at(base + j)]
        if not 0.0 < pivot < math.inf:
            return False
        for i in range(first, step, LANES):
            short_loop()
            store(L, base + i, LANES, add_product(zeros(), load(L, base + i, LANES), 1.0 / pivot))
    return True
