"""What an order of elimination implies: its tree, the factor's column counts, and the cost."""

from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Indices, Integers
from sparseipm.kernels.runtime.jit import at, hot, kernel
from sparseipm.linalg.ordering.graph import Pattern


class Elimination(NamedTuple):
    """An order in which every subtree is contiguous. `parent` and `counts` go by position in it."""

    order: Indices
    position: Indices
    parent: Indices
    """The number of nodes, for a root."""
    counts: Integers
    """Entries in each column of the factor, the diagonal included."""
    entries: float
    flops: float


def eliminate(graph: Pattern, order: Indices) -> Elimination:
    """Analyse an order, in time near-linear in the graph, however large the factor is."""
    n = len(order)
    work = np.full((7, n + 1), n, np.uint32)
    counts = np.zeros(n + 1, np.int64)
    _postordered_tree(graph, order, work)
    entries, flops = _count_columns(graph, work, counts)
    return Elimination(work[0, :n], work[1, :n], work[2, :n], counts[:n], entries, flops)


@hot
@kernel
def _postordered_tree(graph: Pattern, given: Indices, work: Indices) -> None:
    """Liu's algorithm, then a renumbering. Leaves the order, positions, parents and first descendants."""
    n = len(given)
    order, position, parent, first = work[0], work[1], work[2], work[3]
    old_parent, ancestor, size = work[4], work[5], work[6]
    for k in range(n):
        position[given[k]] = k
        size[k] = 1
    for k in range(n):
        for p in range(graph.indptr[given[k]], graph.indptr[at(given[k] + 1)]):
            i = position[graph.indices[p]]
            while i < k:
                above = ancestor[i]
                ancestor[i] = k
                if above == n:
                    old_parent[i] = k
                    size[k] += size[i]
                i = above
    # From the roots down, each subtree takes the last free places below its parent.
    renumbered = ancestor
    for k in range(n - 1, -1, -1):
        up = renumbered[old_parent[k]]
        place = first[up] - 1
        first[up] -= size[k]
        renumbered[k] = first[place] = position[given[k]] = place
        order[place], parent[place] = given[k], up


@hot
@kernel
def _count_columns(graph: Pattern, work: Indices, counts: Integers) -> tuple[float, float]:
    """The method of Gilbert, Ng and Peyton: a row's subtree is counted at its leaves and their meetings."""
    n = len(counts) - 1
    order, position, parent, first = work[0], work[1], work[2], work[3]
    last_leaf, ancestor, covered = work[4], work[5], work[6]
    for j in range(n):
        last_leaf[j], ancestor[j], covered[j] = n, j, 0
    entries = flops = 0.0
    for j in range(n):
        counts[j] += first[j] == j
        for p in range(graph.indptr[order[j]], graph.indptr[at(order[j] + 1)]):
            i = position[graph.indices[p]]
            if i > j and first[j] >= covered[i]:
                covered[i] = first[j] + 1
                counts[j] += 1
                meeting = last_leaf[i]
                last_leaf[i] = j
                if meeting != n:
                    while ancestor[meeting] != meeting:
                        ancestor[meeting] = ancestor[ancestor[meeting]]
                        meeting = ancestor[meeting]
                    counts[meeting] -= 1
        ancestor[j] = parent[j]
        counts[parent[j]] += counts[j] - 1
        entries += counts[j]
        flops += float(counts[j]) * counts[j]
    return entries, flops
