"""What an order of elimination implies: its tree, the factor's column counts, and the cost."""

import numpy as np

from sparseipm.arrays import Indices, Integers
from sparseipm.kernels.runtime.calls import separate
from sparseipm.kernels.runtime.heap import carve, carve_zeros, release
from sparseipm.kernels.runtime.jit import at, inlined, kernel
from sparseipm.kernels.runtime.structs import IndexTable, Struct, struct
from sparseipm.linalg.ordering.graph import Graph


@struct
class Elimination(Struct):
    """An order in which every subtree is contiguous. `parent` and `counts` go by position in it."""

    nodes: int
    order: Indices
    position: Indices
    parent: Indices
    """The number of nodes, for a root."""
    counts: Integers
    """Entries in each column of the factor, the diagonal included."""
    entries: float
    flops: float


def eliminate(graph: Graph, order: Indices) -> Elimination:
    """Analyse an order, in time near-linear in the graph, however large the factor is."""
    elimination = Elimination()
    _analyse(elimination, graph, order)
    return elimination


@separate
@kernel
def _analyse(elimination: Elimination, graph: Graph, given: Indices) -> None:
    n = graph.nodes
    tree, work = carve(elimination, (3, n + 1), np.uint32), carve(elimination, (4, n + 1), np.uint32)
    counts = carve_zeros(elimination, n + 1, np.int64)
    for k in range(n + 1):
        work[0, k] = work[1, k] = work[2, k] = n
    _postordered_tree(graph.indptr, graph.indices, given, tree, work)
    elimination.entries, elimination.flops = _count_columns(graph.indptr, graph.indices, tree, work, counts)
    elimination.order, elimination.position, elimination.parent = tree[0][:n], tree[1][:n], tree[2][:n]
    elimination.nodes, elimination.counts = n, counts[:n]
    release(elimination, work)


@inlined
def _postordered_tree(
    indptr: Indices, indices: Indices, given: Indices, tree: IndexTable, work: IndexTable
) -> None:
    """Liu's algorithm, then a renumbering. Leaves the order, positions, parents and first descendants."""
    n = len(given)
    order, position, parent, first = tree[0], tree[1], tree[2], work[0]
    old_parent, ancestor, size = work[1], work[2], work[3]
    for k in range(n):
        position[given[k]] = k
        size[k] = 1
    for k in range(n):
        for p in range(indptr[given[k]], indptr[at(given[k] + 1)]):
            i = position[indices[p]]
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


@inlined
def _count_columns(
    indptr: Indices, indices: Indices, tree: IndexTable, work: IndexTable, counts: Integers
) -> tuple[float, float]:
    """The method of Gilbert, Ng and Peyton: a row's subtree is counted at its leaves and their meetings."""
    n = len(counts) - 1
    order, position, parent, first = tree[0], tree[1], tree[2], work[0]
    last_leaf, ancestor, covered = work[1], work[2], work[3]
    for j in range(n):
        last_leaf[j], ancestor[j], covered[j] = n, j, 0
    entries = flops = 0.0
    for j in range(n):
        counts[j] += first[j] == j
        for p in range(indptr[order[j]], indptr[at(order[j] + 1)]):
            i = position[indices[p]]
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
