"""The pattern of a symmetric matrix, as the orderings take it."""

from typing import Self

from sparseipm.arrays import Indices
from sparseipm.kernels.runtime.structs import Struct, struct


@struct
class Graph(Struct):
    """Node i's neighbours are indices[indptr[i]:indptr[i + 1]]. No node is its own neighbour."""

    nodes: int
    edges: int
    """Each is listed at both of its nodes, and counted twice."""
    indptr: Indices
    indices: Indices

    @classmethod
    def of(cls, indptr: Indices, indices: Indices) -> Self:
        """The graph with these lists of neighbours."""
        graph = cls()
        graph.nodes, graph.edges = len(indptr) - 1, len(indices)
        graph.indptr, graph.indices = indptr, indices
        return graph
