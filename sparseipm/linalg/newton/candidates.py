"""Which lengths of column are worth trying as the limit between the eliminated columns and the kept ones."""

import math
from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Csc, Flags, Indices, Integers
from sparseipm.kernels.runtime.calls import separate
from sparseipm.kernels.runtime.jit import kernel, signed
from sparseipm.kernels.runtime.simd import short_loop
from sparseipm.linalg.newton.hessian import is_coupled

# No column this short is worth keeping: eliminating it adds no more entries than it removes.
SHORT_COLUMN = 3
# In an analysis, a node costs as much as this many edges.
EDGES_PER_NODE = 4
# A plan is lopsided if the columns that it eliminates are this many times as long as their rows.
LOPSIDED = 3.0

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


def candidates(A: Csc, rows: int, H: Csc, required: Flags, prices: Prices) -> list[Candidate]:
    """Up to three plans, in the order in which to analyse them."""
    lengths, histogram = np.empty(len(A.indptr) - 1, np.uint32), np.zeros(rows + SHORT_COLUMN + 1, np.int64)
    longest = _count_lengths(A, H, required, lengths, histogram)
    found = list(dict.fromkeys(_list_candidates(histogram, longest, rows, prices)))
    least = min(edges for _, _, edges in found)
    if found[0][2] > least:
        row_lengths = np.zeros(rows, np.uint32)
        found.sort(key=lambda plan: plan[2] > least and _is_lopsided(A, lengths, plan[0], row_lengths))
    return found


@separate
@kernel
def _count_lengths(A: Csc, H: Csc, required: Flags, lengths: Indices, histogram: Integers) -> int:
    """Count the columns of each length, which is 0 for those that must be kept. Returns the greatest."""
    longest = signed(0)
    for j in range(len(lengths)):
        short_loop()
        forced = is_coupled(H, j) or (len(required) > 0 and required[j])
        lengths[j] = 0 if forced else A.indptr[j + 1] - A.indptr[j]
        histogram[lengths[j]] += 1
        longest = max(longest, signed(lengths[j]))
    return longest


@separate
@kernel
def _is_lopsided(A: Csc, lengths: Indices, longest: int, row_lengths: Indices) -> bool:
    """Whether the eliminated columns are mostly far longer than their rows, as in a tall problem.

    Eliminating them joins many rows, each of which could have been eliminated with little fill. The analysis
    of such a plan is quadratic in the columns' length, so it comes last, when a cheap plan can rule it out.
    """
    for i in range(len(row_lengths)):
        row_lengths[i] = 0
    for p in range(len(A.indices)):
        short_loop()
        row_lengths[A.indices[p]] += 1
    by_columns = by_shorter = 0
    for j in range(len(lengths)):
        if lengths[j] <= longest:
            by_columns += signed(lengths[j]) * signed(lengths[j])
            for p in range(A.indptr[j], A.indptr[j] + lengths[j]):
                short_loop()
                by_shorter += signed(min(lengths[j], row_lengths[A.indices[p]]))
    return by_columns > LOPSIDED * by_shorter


@separate
@kernel
def _list_candidates(
    histogram: Integers, longest: int, rows: int, prices: Prices
) -> tuple[Candidate, Candidate, Candidate]:
    """The likeliest plan, the plan with the lowest floor, and the plan that keeps most."""
    kept = border = products = 0.0
    for length in range(longest + 1):
        short_loop()
        kept, border = kept + histogram[length], border + float(histogram[length]) * length
    likeliest = lowest = first = (signed(0), math.inf, 0.0)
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
        plan = (signed(length), penalty * floor, edges)
        if length == SHORT_COLUMN:
            first = plan
        if penalty * guess < least_guess:
            likeliest, least_guess = plan, penalty * guess
        if plan[1] < lowest[1]:
            lowest = plan
    return likeliest, lowest, first
