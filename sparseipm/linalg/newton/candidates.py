"""Which lengths of column are worth trying as the limit between the eliminated columns and the kept ones."""

import math
from typing import NamedTuple

from sparseipm.arrays import Csc, Flags, Integers
from sparseipm.kernels.runtime.calls import separate
from sparseipm.kernels.runtime.jit import at, kernel, signed
from sparseipm.kernels.runtime.simd import short_loop
from sparseipm.linalg.newton.hessian import is_coupled

# No column this short is worth keeping: eliminating it adds no more entries than it removes.
SHORT_COLUMN = 3
# In an analysis, a node costs as much as this many edges.
EDGES_PER_NODE = 4

# The longest column that is eliminated; a floor on the cost of an iteration; and the size of the graph.
Candidate = tuple[int, float, float]


class Prices(NamedTuple):
    """From `costs`, for an iteration with all its solves."""

    product: float
    flop: float
    entry: float
    node: float
    border_penalty: float
    """A factor on the cost of a plan that keeps columns by choice."""


@separate
@kernel
def count_lengths(A: Csc, H: Csc, required: Flags, histogram: Integers) -> int:
    """Count the columns of each length, of those that need not be kept. Returns the greatest length."""
    longest = signed(0)
    for j in range(len(A.indptr) - 1):
        short_loop()
        forced = is_coupled(H, j) or (len(required) > 0 and required[j])
        length = 0 if forced else signed(A.indptr[j + 1] - A.indptr[j])
        histogram[at(length)] += 1
        longest = max(longest, length)
    return longest


@separate
@kernel
def list_candidates(
    histogram: Integers, longest: int, rows: int, prices: Prices
) -> tuple[Candidate, Candidate, Candidate, Candidate]:
    """The likeliest plan, that with the lowest floor, the normal equations, and that which keeps most."""
    kept = border = products = 0.0
    for length in range(longest + 1):
        short_loop()
        kept, border = kept + histogram[length], border + float(histogram[length]) * length
    likeliest = lowest = last = first = (signed(0), math.inf, 0.0)
    least_guess = math.inf
    for length in range(max(longest, SHORT_COLUMN) + 1):
        count, block = float(histogram[length]), float(length) * length
        kept, border, products = kept - count, border - count * length, products + count * block
        if length < SHORT_COLUMN or (length > SHORT_COLUMN and count == 0.0):
            continue
        # An eliminated column is a dense block of the factor. A kept one is at worst a dense row of it.
        floor = (
            prices.product * products / 2
            + prices.entry * (block / 2 + border)
            + prices.flop * block * length / 3
        )
        floor += prices.node * (rows + kept)
        guess = floor + kept * (rows + kept) * (prices.entry / 2 + prices.flop * kept)
        penalty = prices.border_penalty if kept else 1.0
        edges = min(products, float(rows) * rows) + 2 * border + EDGES_PER_NODE * (rows + kept)
        last = (signed(length), penalty * floor, edges)
        if length == SHORT_COLUMN:
            first = last
        if penalty * guess < least_guess:
            likeliest, least_guess = last, penalty * guess
        if last[1] < lowest[1]:
            lowest = last
    return likeliest, lowest, last, first
