"""The matrix that is factored: its lower triangle, in the order of elimination."""

import numpy as np

from sparseipm.arrays import Csc, Floats
from sparseipm.kernels.runtime.calls import separate
from sparseipm.kernels.runtime.heap import carve
from sparseipm.kernels.runtime.jit import at, kernel
from sparseipm.kernels.runtime.structs import Struct, struct
from sparseipm.linalg.ordering.elimination import Elimination
from sparseipm.linalg.ordering.graph import Graph

# In place of the number of positive pivots: their signs are not known beforehand.
INDEFINITE = -1


@struct
class Structure(Struct):
    """A symmetric matrix of fixed pattern. Its values are written before each factorisation."""

    nodes: int
    entries: int
    lower: Csc
    """With sorted indices, so the diagonal comes first in each column."""
    signs: Floats
    """Per pivot, 1 or −1 where the matrix is known to be quasi-definite; all 0 where it may not be."""
    definite: bool
    """Whether all the signs are 1."""
    elimination: Elimination

    def __init__(self, graph: Graph, elimination: Elimination, positive: int) -> None:
        """The first `positive` nodes of the graph have positive pivots, and the others negative ones."""
        super().__init__()
        self.elimination = elimination
        _fill_lower(self, graph, positive)


@separate
@kernel
def _fill_lower(structure: Structure, graph: Graph, positive: int) -> None:
    order, position, nodes = structure.elimination.order, structure.elimination.position, graph.nodes
    starts, neighbours, size = graph.indptr, graph.indices, nodes + graph.edges // 2
    indptr, indices = carve(structure, nodes + 1, np.uint32), carve(structure, size, np.uint32)
    signs = carve(structure, nodes, np.float64)
    # Until column j is full, indptr[j + 1] is the place for its next entry.
    indptr[0] = start = 0
    for i in range(nodes):
        signs[i] = 0.0 if positive == INDEFINITE else 1.0 if order[i] < positive else -1.0
        indices[at(start)] = i
        start += 1
        indptr[i + 1] = start
        for p in range(starts[order[i]], starts[at(order[i] + 1)]):
            j = position[neighbours[p]]
            if j < i:
                indices[indptr[at(j + 1)]] = i
                indptr[at(j + 1)] += 1
            else:
                start += 1
    structure.lower = Csc(indptr, indices, carve(structure, size, np.float64))
    structure.nodes, structure.entries = nodes, size
    structure.signs, structure.definite = signs, positive == nodes
