"""The pattern of a symmetric matrix that is a sum of dense blocks, as A·D·Aᵀ is of its columns."""

from typing import NamedTuple

import numpy as np

from sparseipm.arrays import MAX_INDEX, Csc, Indices
from sparseipm.errors import TooLargeError
from sparseipm.kernels.runtime.jit import at, hot, kernel
from sparseipm.kernels.sparse import column_counts
from sparseipm.linalg.memory import require_memory

# Up to this many entries, room for the worst case costs less than counting first.
UNCOUNTED_ENTRIES = 1 << 24
# The graph, the ordering's copy of it, and the matrix with its values.
BYTES_PER_EDGE = 28


class Pattern(NamedTuple):
    """Where a sparse matrix has entries, by columns."""

    indptr: Indices
    indices: Indices


def clique_graph(cliques: Csc, memberships: Csc) -> Pattern:
    """Each node's neighbours, if each column of `cliques` joins its rows. `memberships` is its transpose."""
    nodes = len(memberships.indptr) - 1
    sizes = column_counts(cliques).astype(np.float64)
    entries = min(int((sizes * sizes).sum()), nodes * nodes)
    indptr = np.zeros(nodes + 1, np.uint32)
    if entries > UNCOUNTED_ENTRIES:
        entries = _join(cliques, memberships, np.zeros(nodes, np.uint32), indptr, np.empty(1, np.uint32))
        _require_room(entries)
    indices = np.empty(entries + 1, np.uint32)
    entries = _join(cliques, memberships, np.zeros(nodes, np.uint32), indptr, indices)
    return Pattern(indptr, indices[:entries])


@hot
@kernel
def _join(cliques: Csc, memberships: Csc, seen: Indices, indptr: Indices, indices: Indices) -> int:
    """Count the edges, and list as many as there is room for."""
    count, last = 0, len(indices) - 1
    for i in range(len(seen)):
        seen[i] = i + 1
        for p in range(memberships.indptr[i], memberships.indptr[i + 1]):
            j = memberships.indices[p]
            for q in range(cliques.indptr[j], cliques.indptr[at(j + 1)]):
                k = cliques.indices[q]
                indices[at(count if count < last else last)] = k
                count += seen[k] != i + 1
                seen[k] = i + 1
        indptr[i + 1] = count
        if count > MAX_INDEX:
            break
    return count


def with_edges(graph: Pattern, heads: Indices, tails: Indices) -> Pattern:
    """The graph with these further edges, of which it has none."""
    entries = len(graph.indices) + 2 * len(heads)
    _require_room(entries)
    out = Pattern(np.zeros(len(graph.indptr), np.uint32), np.empty(entries, np.uint32))
    _add_edges(graph, heads, tails, out)
    return out


@hot
@kernel
def _add_edges(graph: Pattern, heads: Indices, tails: Indices, out: Pattern) -> None:
    # indptr[i + 1] first counts node i's new edges, and is then the place for its next one.
    indptr, indices = out
    for k in range(len(heads)):
        indptr[at(heads[k] + 1)] += 1
        indptr[at(tails[k] + 1)] += 1
    start = at(0)
    for i in range(len(indptr) - 1):
        for p in range(graph.indptr[i], graph.indptr[i + 1]):
            indices[start] = graph.indices[p]
            start += at(1)
        indptr[i + 1], start = start, start + indptr[i + 1]
    for k in range(len(heads)):
        for one, other in ((heads[k], tails[k]), (tails[k], heads[k])):
            indices[indptr[at(one + 1)]] = other
            indptr[at(one + 1)] += 1


def _require_room(entries: int) -> None:
    if entries > MAX_INDEX // 3:
        raise TooLargeError(f"the Newton system has over {MAX_INDEX // 3:,} entries, which is the limit")
    require_memory("the Newton system", BYTES_PER_EDGE * entries)


def lower_triangle(graph: Pattern, order: Indices, position: Indices) -> Pattern:
    """The reordered matrix's lower triangle, with sorted indices: the diagonal comes first in each column."""
    nodes = len(order)
    lower = Pattern(np.zeros(nodes + 1, np.uint32), np.empty(nodes + len(graph.indices) // 2, np.uint32))
    _fill_lower(graph, order, position, lower)
    return lower


@hot
@kernel
def _fill_lower(graph: Pattern, order: Indices, position: Indices, lower: Pattern) -> None:
    # Until column j is full, indptr[j + 1] is the place for its next entry.
    indptr, indices = lower
    start = 0
    for i in range(len(order)):
        indices[at(start)] = i
        start += 1
        indptr[i + 1] = start
        for p in range(graph.indptr[order[i]], graph.indptr[at(order[i] + 1)]):
            j = position[graph.indices[p]]
            if j < i:
                indices[indptr[at(j + 1)]] = i
                indptr[at(j + 1)] += 1
            else:
                start += 1
