"""The role of each column in a Newton system, and the graph of the matrix that is then factored.

A column is *kept* as a node of that matrix, or eliminated into the normal equations A·W·Aᵀ. An eliminated
column is assembled entry by entry, unless it is one of a *dense block*: neighbouring long columns on much the
same rows, which are assembled by one dense product. The matrix's nodes are the rows, then the kept columns.
"""

from typing import NamedTuple

import numpy as np

from sparseipm.arrays import MAX_INDEX, Csc, Flags, Indices
from sparseipm.errors import TooLargeError
from sparseipm.kernels.runtime.calls import separate
from sparseipm.kernels.runtime.heap import carve, carve_zeros, release
from sparseipm.kernels.runtime.jit import at, inlined, kernel, signed
from sparseipm.kernels.runtime.simd import short_loop
from sparseipm.kernels.runtime.structs import IndexTable, Struct, struct
from sparseipm.linalg.memory import require_memory
from sparseipm.linalg.newton.hessian import is_coupled
from sparseipm.linalg.ordering.graph import Graph

SPARSE, IN_BLOCK, KEPT = range(3)
# Up to this many edges, room for the worst case costs less than counting first.
UNCOUNTED_EDGES = 1 << 24
# The graph, the ordering's copy of it, and the matrix with its values.
BYTES_PER_EDGE = 30
# A shorter column is never in a dense block: the table of terms assembles it as fast.
BLOCK_COLUMN = 16
# A column joins a block if it fills this share of the block's rows, and this share of it lies in those rows.
BLOCK_SHARE = 0.2
# A block's cost is in multiplications of the sparse assembly. One flop of a dense product costs this many.
PER_DENSE_FLOP = 0.05
# The graph joins all the rows of a block. An edge that the block's columns do not make costs this much, as an
# entry of the factor.
PER_FALSE_EDGE = 10.0
# Two rows are taken to share a column of a block if, with random patterns, they would share this many.
SURELY_SHARED = 4.0


class Blocks(NamedTuple):
    """Block b has columns[start[b]:start[b + 1]], and rows[row_start[b]:row_start[b + 1]]."""

    start: Indices
    columns: Indices
    row_start: Indices
    rows: Indices


@struct
class Partition(Struct):
    """The roles of the columns of A."""

    rows: int
    nodes: int
    role: Indices
    """`SPARSE`, `IN_BLOCK` or `KEPT`."""
    kept: Indices
    node: Indices
    """Of each kept column."""
    coupled: bool
    """Whether H has entries off its diagonal."""
    blocks: Blocks
    block_count: int
    members: Indices
    bounds: IndexTable
    """Row i's sparse columns, blocks and kept nodes are members[bounds[role, i]:bounds[role + 1, i]]."""
    terms: float
    """The multiplications that assemble the sparse columns."""
    sparse_entries: int
    products: float
    """The cost of the whole assembly, in such multiplications."""
    most_edges: float

    def __init__(self, A: Csc, rows: int, H: Csc, required: Flags, longest: int) -> None:
        """Keep the columns that are `required`, if that has entries, or coupled by H, or too long."""
        super().__init__()
        _assign_roles(self, A, rows, H, required, longest)

    def graph(self, A: Csc, H: Csc) -> Graph:
        """The pattern of the matrix that is factored."""
        graph, edges = Graph(), int(self.most_edges)
        if edges > UNCOUNTED_EDGES:
            _connect(graph, self, A, H, 0)
            graph, edges = Graph(), graph.edges
            if edges > MAX_INDEX // 3:
                raise TooLargeError(
                    f"the Newton system has over {MAX_INDEX // 3:,} entries, which is the limit"
                )
            require_memory("the Newton system", BYTES_PER_EDGE * edges)
        _connect(graph, self, A, H, edges)
        return graph


@separate
@kernel
def _assign_roles(partition: Partition, A: Csc, rows: int, H: Csc, required: Flags, longest: int) -> None:
    indptr, columns = A.indptr, len(A.indptr) - 1
    role, node = carve(partition, columns, np.uint32), carve(partition, columns, np.uint32)
    kept = carve(partition, columns, np.uint32)
    count = long_columns = long_entries = border = 0
    for j in range(columns):
        length, coupled = signed(indptr[j + 1] - indptr[j]), is_coupled(H, j)
        if coupled or length > longest or (len(required) > 0 and required[j]):
            role[j], node[j], kept[at(count)] = KEPT, rows + count, j
            count, border = count + 1, border + 2 * length
            partition.coupled |= coupled
        else:
            role[j] = SPARSE
            if length >= BLOCK_COLUMN:
                long_columns, long_entries = long_columns + 1, long_entries + length
    partition.rows, partition.nodes = rows, rows + count
    partition.role, partition.node, partition.kept = role, node, kept[:count]
    if long_columns > 1:
        _find_blocks(partition, A, long_columns, long_entries)
    _list_members(partition, A)
    partition.most_edges = min(partition.most_edges, float(rows) * rows) + border + len(H.indices)


@separate
@kernel
def _find_blocks(partition: Partition, A: Csc, long_columns: int, long_entries: int) -> None:
    """Gather each run of long columns on similar rows. It is a block if a dense product is cheaper."""
    (indptr, indices, _), role = A, partition.role
    start = carve_zeros(partition, long_columns + 1, np.uint32)
    row_start = carve_zeros(partition, long_columns + 1, np.uint32)
    columns, rows = carve(partition, long_columns, np.uint32), carve(partition, long_entries, np.uint32)
    # The run so far has this width and height, and `entries` counts its entries in each row.
    entries = carve_zeros(partition, partition.rows, np.uint32)
    count = width = height = 0
    terms = 0.0
    for j in range(len(role) + 1):
        length = shared = 0
        if j < len(role):
            length = signed(indptr[j + 1] - indptr[j])
            if role[j] != SPARSE or length < BLOCK_COLUMN:
                continue
            for p in range(indptr[j], indptr[j + 1]):
                short_loop()
                shared += entries[indices[p]] > 0
        if width and (shared <= BLOCK_SHARE * length or length < BLOCK_SHARE * (height + length - shared)):
            thin_rows = 0
            for q in range(row_start[count], row_start[count] + height):
                thin_rows += float(entries[rows[q]]) * entries[rows[q]] < SURELY_SHARED * width
                entries[rows[q]] = 0
            cost = float(height) * (width + height + PER_DENSE_FLOP * height * width)
            if cost + thin_rows * height * (PER_FALSE_EDGE + PER_DENSE_FLOP * height) < terms:
                for k in range(start[count], start[count] + width):
                    role[columns[k]] = IN_BLOCK
                start[count + 1], row_start[count + 1] = start[count] + width, row_start[count] + height
                partition.products += cost
                partition.most_edges += float(height) * height
                count += 1
            width, height, terms = 0, 0, 0.0
        if length:
            columns[at(start[count] + width)] = j
            width, terms = width + 1, terms + 0.5 * length * length
            for p in range(indptr[j], indptr[j + 1]):
                short_loop()
                if entries[indices[p]] == 0:
                    rows[at(row_start[count] + height)] = indices[p]
                    height += 1
                entries[indices[p]] += 1
    partition.blocks, partition.block_count = Blocks(start, columns, row_start, rows), count
    release(partition, entries)


@separate
@kernel
def _list_members(partition: Partition, A: Csc) -> None:
    """Transpose the pattern, with the entries of each row sorted by role, and one for each of its blocks."""
    (indptr, indices, _), role, node, blocks = A, partition.role, partition.node, partition.blocks
    # bounds[role + 1, i] first counts, and is then the place for the next member, which leaves it at their
    # end.
    bounds = carve_zeros(partition, (KEPT + 2, partition.rows), np.uint32)
    squares, entries = 0.0, 0
    for j in range(len(role)):
        if role[j] != IN_BLOCK:
            counts = bounds[at(role[j] + 1)]
            for p in range(indptr[j], indptr[j + 1]):
                short_loop()
                counts[indices[p]] += 1
        if role[j] == SPARSE:
            length = signed(indptr[j + 1] - indptr[j])
            squares, entries = squares + float(length) * length, entries + length
    for q in range(blocks.row_start[partition.block_count] if partition.block_count else 0):
        short_loop()
        bounds[IN_BLOCK + 1, blocks.rows[q]] += 1
    total = 0
    for i in range(partition.rows):
        bounds[0, i] = total
        for k in range(1, KEPT + 2):
            bounds[k, i], total = total, total + bounds[k, i]
    members = carve(partition, total, np.uint32)
    for j in range(len(role)):
        if role[j] != IN_BLOCK:
            cursors, member = bounds[at(role[j] + 1)], signed(node[j]) if role[j] == KEPT else j
            for p in range(indptr[j], indptr[j + 1]):
                short_loop()
                members[cursors[indices[p]]] = member
                cursors[indices[p]] += 1
    for b in range(partition.block_count):
        for q in range(blocks.row_start[b], blocks.row_start[b + 1]):
            short_loop()
            members[bounds[IN_BLOCK + 1, blocks.rows[q]]] = b
            bounds[IN_BLOCK + 1, blocks.rows[q]] += 1
    partition.members, partition.bounds = members, bounds
    partition.terms, partition.sparse_entries = 0.5 * (squares + entries), entries
    partition.products += 0.5 * squares
    partition.most_edges += squares


@separate
@kernel
def _connect(graph: Graph, partition: Partition, A: Csc, H: Csc, room: int) -> None:
    """Count the edges, and list as many as there is room for."""
    rows, members, bounds, kept = partition.rows, partition.members, partition.bounds, partition.kept
    blocks, node = partition.blocks, partition.node
    indptr, indices = carve_zeros(graph, partition.nodes + 1, np.uint32), carve(graph, room + 1, np.uint32)
    seen = carve_zeros(graph, rows, np.uint32)
    count = signed(0)
    for i in range(rows):
        seen[i] = i + 1
        for p in range(bounds[SPARSE, i], bounds[IN_BLOCK, i]):
            count = _join(A.indptr, A.indices, members[p], i, seen, indices, count)
        for p in range(bounds[IN_BLOCK, i], bounds[KEPT, i]):
            count = _join(blocks.row_start, blocks.rows, members[p], i, seen, indices, count)
        for p in range(bounds[KEPT, i], bounds[KEPT + 1, i]):
            short_loop()
            indices[at(min(count, room))] = members[p]
            count += 1
        indptr[i + 1] = count
        if count > MAX_INDEX:
            break
    for k in range(len(kept)):
        j = kept[k]
        for p in range(A.indptr[j], A.indptr[at(j + 1)]):
            short_loop()
            indices[at(min(count, room))] = A.indices[p]
            count += 1
        if is_coupled(H, j):
            for p in range(H.indptr[j], H.indptr[at(j + 1)]):
                short_loop()
                indices[at(min(count, room))] = node[H.indices[p]]
                count += H.indices[p] != j
        indptr[rows + k + 1] = count
    graph.nodes, graph.edges, graph.indptr, graph.indices = partition.nodes, count, indptr, indices[:count]
    release(graph, seen)


@inlined
def _join(
    start: Indices, rows: Indices, clique: int, i: int, seen: Indices, edges: Indices, count: int
) -> int:
    """List the clique's rows that are not yet neighbours of row i. Returns the new count of edges."""
    for q in range(start[clique], start[at(clique + 1)]):
        k = rows[q]
        edges[at(min(count, len(edges) - 1))] = k
        count += seen[k] != i + 1
        seen[k] = i + 1
    return count
