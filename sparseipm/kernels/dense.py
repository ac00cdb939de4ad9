"""Products of dense blocks. Each is stored by columns, and given as (flat array, offset, stride)."""

from sparseipm.arrays import Floats
from sparseipm.kernels.runtime.blas import add_matrix_product
from sparseipm.kernels.runtime.calls import separate
from sparseipm.kernels.runtime.jit import at, kernel
from sparseipm.kernels.runtime.simd import LANES, add_product, load, short_loop, store, zeros

Block = tuple[Floats, int, int]

# Columns of the result that one pass keeps in registers.
STRIP = 4
# BLAS copies both factors before it multiplies, which pays once the smaller one has this many entries.
PACKED = 8000
# From this many rows, the columns lie too far apart for the cache.
TALL = 300
# BLAS then pays from this many entries.
PACKED_IF_TALL = 1000


@separate
@kernel
def subtract_gram(
    shape: tuple[int, int, int],
    block: Block,
    pivots: Floats,
    scaled: Floats,
    keep: bool,
    out: Block,
    may_call_blas: bool,
) -> None:
    """out = keep·out − B·diag(pivots)·B[:n]ᵀ, for an m × k block B, where shape is (m, n, k).

    Entries above the diagonal may change or not. `scaled` needs room for n·k + LANES numbers. Without `keep`,
    the columns of `out` must be padded to whole vectors. Both B and `out` are read up to a vector too far.
    """
    m, n, k = shape
    B, start, stride = block
    for t in range(k):
        for j in range(0, n, LANES):
            short_loop()
            part = load(B, start + t * stride + j, LANES)
            store(scaled, t * n + j, LANES, add_product(zeros(), part, -pivots[t]))
    if may_call_blas and n * k >= (PACKED if m < TALL else PACKED_IF_TALL):
        add_matrix_product(shape, block, (scaled, 0, n), 1.0 if keep else 0.0, out)
        return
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
