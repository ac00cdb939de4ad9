"""The border of a Newton system: the entries of its kept columns, and those of the Hessian between them."""

from typing import NamedTuple

import numpy as np

from sparseipm.arrays import NO_HESSIAN, Csc, Floats, Indices
from sparseipm.kernels.runtime.jit import at, hot, kernel
from sparseipm.kernels.runtime.simd import short_loop


class Border(NamedTuple):
    """The system's nodes are the rows, then the kept columns."""

    kept: Indices
    heads: Indices
    tails: Indices
    """The two nodes of each entry off the diagonal: A's, column by column, and then the Hessian's."""
    values: Floats


def border_of(A: Csc, rows: int, kept: Indices, couplings: Csc | None) -> Border:
    """`couplings` is the Hessian below its diagonal. All of its columns must be kept."""
    couplings = NO_HESSIAN if couplings is None else couplings
    size = int((A.indptr[1:][kept] - A.indptr[kept]).sum()) + len(couplings.data)
    border = Border(kept, np.empty(size, np.uint32), np.empty(size, np.uint32), np.empty(size))
    _list_entries(A, rows, couplings, np.empty(len(A.indptr), np.uint32), border)
    return border


@hot
@kernel
def _list_entries(A: Csc, rows: int, couplings: Csc, node: Indices, border: Border) -> None:
    kept, heads, tails, values = border
    count = at(0)
    for k in range(len(kept)):
        j = kept[k]
        node[j] = rows + k
        for p in range(A.indptr[j], A.indptr[at(j + 1)]):
            short_loop()
            heads[count], tails[count], values[count] = A.indices[p], rows + k, A.data[p]
            count += at(1)
    for j in range(len(couplings.indptr) - 1):
        for p in range(couplings.indptr[j], couplings.indptr[j + 1]):
            short_loop()
            heads[count], tails[count], values[count] = (
                node[couplings.indices[p]],
                node[j],
                -couplings.data[p],
            )
            count += at(1)


@hot
@kernel
def find_slots(border: Border, position: Indices, lower: Csc, slots: Indices) -> None:
    """Where each entry lies in the reordered lower triangle, by bisection in its column."""
    for k in range(len(slots)):
        i, j = position[border.heads[k]], position[border.tails[k]]
        i, j = max(i, j), min(i, j)
        slot, length = at(lower.indptr[j]), at(lower.indptr[at(j + 1)] - lower.indptr[j])
        while length > at(1):
            half = length >> at(1)
            slot = slot + half if lower.indices[slot + half] <= i else slot
            length -= half
        slots[k] = slot


@hot
@kernel
def place_border(
    border: Border, slots: Indices, diagonal: Indices, weights: Floats, values: Floats, from_border: Floats
) -> None:
    """Write its entries and its diagonal. `from_border` gets what eliminating it would add to the rows'."""
    kept, heads, tails, entries = border
    rows = len(from_border)
    for k in range(len(slots)):
        short_loop()
        values[slots[k]] = entries[k]
    for k in range(len(kept)):
        short_loop()
        values[diagonal[k]] = -1.0 / weights[kept[k]]
    for i in range(rows):
        from_border[i] = 0.0
    for k in range(len(slots)):
        if heads[k] >= rows:
            break
        from_border[heads[k]] += entries[k] * entries[k] * weights[kept[at(tails[k] - rows)]]
