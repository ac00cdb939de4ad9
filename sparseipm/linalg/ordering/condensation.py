"""What is left of a graph after the cheap start of an elimination.

Nested dissection does better on that than on the whole. It would spend most of its time on the nodes of low
degree, and balance its cuts by those, which cause no work.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseipm.arrays import Indices, Integers
from sparseipm.linalg.ordering.elimination import Elimination
from sparseipm.linalg.ordering.graph import Graph


class Condensed(NamedTuple):
    """A graph after some of its nodes have been eliminated."""

    graph: Graph
    taken: Integers
    left: Integers
    """The first graph's number for each node of this one."""

    def whole(self, order: Indices) -> Indices:
        """An order of the first graph, from one of this."""
        return np.concatenate((self.taken, self.left[order])).astype(np.uint32)


def without_short_subtrees(graph: Graph, elimination: Elimination, longest: int) -> Condensed:
    """Take the subtrees of this elimination in which no column of the factor is longer than `longest`."""
    n, parent = len(elimination.order), elimination.parent
    stays = np.append(elimination.counts > longest, True)
    # The ancestors of a long column stay too. Each pass reaches twice as far up the tree.
    ancestor = np.append(parent, n)
    while not stays[parent[stays[:n]]].all():
        stays[ancestor[stays]] = True
        ancestor = ancestor[ancestor]
    taken = np.flatnonzero(~stays)
    # A subtree is contiguous, and ends at its root.
    ends = 1 + np.flatnonzero(stays[parent[taken]])
    return _condense(graph, elimination.order[taken].astype(np.int64), ends)


def _condense(graph: Graph, taken: Integers, ends: Integers) -> Condensed:
    """`ends` cuts `taken` into its connected parts. The neighbours of each become a clique."""
    n = graph.nodes
    left = np.delete(np.arange(n), taken)
    adjacency = _flags(graph.indices, graph.indptr, n)[:, left]
    cliques = _flags(taken, np.append(0, ends), n) @ adjacency
    joined = sp.csr_array(adjacency[left] + cliques.T @ cliques)
    node = np.arange(len(left)).repeat(np.diff(joined.indptr))
    off_diagonal = joined.indices != node
    indptr = np.append(0, off_diagonal.cumsum())[joined.indptr]
    condensed = Graph.of(indptr.astype(np.uint32), joined.indices[off_diagonal].astype(np.uint32))
    return Condensed(condensed, taken, left)


def _flags(indices: Indices | Integers, indptr: Indices | Integers, columns: int) -> sp.csr_array:
    parts = np.ones(len(indices), np.bool_), indices.astype(np.int32), indptr.astype(np.int32)
    return sp.csr_array(parts, shape=(len(indptr) - 1, columns))
