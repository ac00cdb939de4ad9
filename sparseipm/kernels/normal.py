"""Eliminating columns from a Newton system: assembling A·W·Aᵀ, and passing vectors through it."""

from typing import NamedTuple

from sparseipm.arrays import Csc, Floats, Indices
from sparseipm.kernels.jit import at, kernel


class Reduction(NamedTuple):
    """The eliminated columns, with their rows renumbered and sorted by the order of elimination."""

    indptr: Indices
    indices: Indices
    data: Floats
    position: Indices
    """Of each row, then of each kept column, in that order."""
    kept: Indices


@kernel
def assemble(
    reduction: Reduction,
    by_rows: Csc,
    order: Indices,
    weights: Floats,
    lower: Csc,
    cursor: Indices,
    dense: Floats,
) -> None:
    """Write the lower triangle of A·W·Aᵀ on its fixed pattern. `dense` is zero before and after."""
    indptr, indices, data, _, _ = reduction
    for j in range(len(cursor)):
        cursor[j] = indptr[j]
    for i in range(len(order)):
        for p in range(by_rows.indptr[order[i]], by_rows.indptr[at(order[i] + 1)]):
            j = by_rows.indices[p]
            start = cursor[j]
            cursor[j] = start + 1
            multiplier = weights[j] * data[start]
            for q in range(start, indptr[at(j + 1)]):
                dense[indices[q]] += multiplier * data[q]
        for p in range(lower.indptr[i], lower.indptr[i + 1]):
            lower.data[p] = dense[lower.indices[p]]
            dense[lower.indices[p]] = 0.0


@kernel
def reduce(reduction: Reduction, weights: Floats, f: Floats, g: Floats, reduced: Floats) -> None:
    """The reduced right-hand side: g + A·W·f for the rows, and f for the kept columns."""
    indptr, indices, data, position, kept = reduction
    for i in range(len(g)):
        reduced[position[i]] = g[i]
    for k in range(len(kept)):
        reduced[position[len(g) + k]] = f[kept[k]]
    for j in range(len(f)):
        value = weights[j] * f[j]
        for p in range(indptr[j], indptr[j + 1]):
            reduced[indices[p]] += data[p] * value


@kernel
def expand(reduction: Reduction, weights: Floats, f: Floats, reduced: Floats, dx: Floats, dy: Floats) -> None:
    """From the reduced solution, dy and dx = W·(Aᵀdy − f)."""
    indptr, indices, data, position, kept = reduction
    for j in range(len(f)):
        total = -f[j]
        for p in range(indptr[j], indptr[j + 1]):
            total += data[p] * reduced[indices[p]]
        dx[j] = weights[j] * total
    for i in range(len(dy)):
        dy[i] = reduced[position[i]]
    for k in range(len(kept)):
        dx[kept[k]] = reduced[position[len(dy) + k]]
