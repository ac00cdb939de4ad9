"""The numbers of the matrix that is factored: A·W·Aᵀ of the eliminated columns, and the border of the kept.

The border's entries do not depend on W, so they are written once. The *normal entries*, which lie between two
rows, and the diagonal are written before each factorisation.
"""

import numpy as np

from sparseipm.arrays import Csc, Floats, Indices, Integers
from sparseipm.kernels.dense import BLAS_FLOPS, gram_room, subtract_gram
from sparseipm.kernels.runtime.calls import python_method, separate
from sparseipm.kernels.runtime.heap import carve, carve_zeros, release
from sparseipm.kernels.runtime.jit import at, inlined, kernel, signed
from sparseipm.kernels.runtime.simd import LANES, padded, short_loop
from sparseipm.kernels.runtime.structs import Struct, struct
from sparseipm.kernels.sliced import Sliced, append, find_sums, lay_out, row_sum, start_cursors
from sparseipm.linalg.cholesky.structure import Structure
from sparseipm.linalg.newton.hessian import is_coupled
from sparseipm.linalg.newton.partition import IN_BLOCK, KEPT, SPARSE, Partition
from sparseipm.linalg.threads import blas_threads

# Static regularisation: each row's diagonal grows by this share of its entry in A·W·Aᵀ, so that rounding
# cannot make its pivot negative.
ROUNDING_SHIFT = 1e-15
# A·W·Aᵀ is linear in W, so a table of its terms makes assembly one product. That pays up to this many terms
# per entry of A: the loops over longer columns are fast as they are.
TERMS_PER_ENTRY = 12
# The table has at most this many terms, since each takes 12 bytes.
MOST_TERMS = 4e7
# A dense block's product is formed this many columns at a time, to bound the memory that it takes.
STRIP = 256


@struct
class Assembly(Struct):
    """Writes the values of a `Structure`. Rows are numbered by their position in the order of elimination."""

    partition: Partition
    structure: Structure
    normal_start: Indices
    normal_slots: Indices
    """Where each normal entry lies in the structure. Those of column i begin at normal_start[i]."""
    columns: Csc
    """The sparse columns of A, with sorted rows. The other columns are empty."""
    by_rows: Floats
    """Scratch space, by member of the partition."""
    cursor: Indices
    """Scratch space, by column of A."""
    place: Indices
    """Scratch space, by node."""
    dense: Floats
    """Scratch space, by node, that is zero between calls."""
    table: Sliced
    """One row of terms for each normal entry, and one column for each column of A."""
    table_cursors: Integers
    """Scratch space, by normal entry. It is empty until the table has been laid out."""
    tabulated: bool
    """Whether the table has A's present values."""
    block_rows: Indices
    """As in the partition's blocks, but sorted."""
    block_start: Integers
    block_values: Floats
    """Block b, by columns that are padded to whole vectors, begins at block_start[b]."""
    block_work: tuple[Floats, Floats, Floats]
    """The negated weights of the blocks' columns, scratch space, and one strip of a product."""
    calls_blas: bool

    def __init__(self, partition: Partition, structure: Structure, A: Csc, H: Csc, *, tabulate: bool) -> None:
        """`tabulate` prepares for many assemblies with the same A."""
        super().__init__()
        self.partition, self.structure = partition, structure
        _prepare(self, A)
        take_values(self, A, H, tabulate)

    def add_blocks_by_blas(self) -> None:
        """For the kernel `assemble`, which has left the negated weights of the blocks in `block_work`."""
        with blas_threads(1):
            _add_blocks(self)


_add_blocks_by_blas = python_method("add_blocks_by_blas")


@separate
@kernel
def _prepare(assembly: Assembly, A: Csc) -> None:
    partition, structure = assembly.partition, assembly.structure
    rows, nodes, role = partition.rows, partition.nodes, partition.role
    (indptr, indices, _), order = structure.lower, structure.elimination.order
    start, slots = carve(assembly, nodes + 1, np.uint32), carve(assembly, len(indices), np.uint32)
    start[0] = count = 0
    for i in range(nodes):
        if order[i] < rows:
            for p in range(indptr[i], indptr[i + 1]):
                short_loop()
                slots[at(count)] = p
                count += order[indices[p]] < rows
        start[i + 1] = count
    assembly.normal_start, assembly.normal_slots = start, slots[:count]
    pointers, size = carve(assembly, len(role) + 1, np.uint32), partition.sparse_entries
    pointers[0] = 0
    for j in range(len(role)):
        short_loop()
        pointers[j + 1] = pointers[j] + (A.indptr[j + 1] - A.indptr[j]) * (role[j] == SPARSE)
    assembly.columns = Csc(pointers, carve(assembly, size, np.uint32), carve(assembly, size, np.float64))
    assembly.cursor, assembly.place = carve(assembly, len(role), np.uint32), carve(assembly, nodes, np.uint32)
    assembly.by_rows = carve(assembly, len(partition.members), np.float64)
    assembly.dense = carve_zeros(assembly, nodes, np.float64)
    if partition.block_count:
        _prepare_blocks(assembly)


@separate
@kernel
def take_values(assembly: Assembly, A: Csc, H: Csc, tabulate: bool) -> None:
    """Take new numbers on the same patterns."""
    partition = assembly.partition
    _sort_columns(assembly, A)
    if partition.nodes > partition.rows:
        place_border(assembly, A, H)
    if partition.block_count:
        _fill_blocks(assembly, A)
    pays = partition.terms <= min(TERMS_PER_ENTRY * partition.sparse_entries, MOST_TERMS)
    assembly.tabulated = tabulate and pays
    if assembly.tabulated:
        _tabulate(assembly)


@separate
@kernel
def _sort_columns(assembly: Assembly, A: Csc) -> None:
    """Copy the sparse columns, with their rows renumbered and sorted: a transposition there and back."""
    (indptr, indices, data), partition, cursor = assembly.columns, assembly.partition, assembly.cursor
    role, members, bounds, place = partition.role, partition.members, partition.bounds, assembly.place
    order, by_rows = assembly.structure.elimination.order, assembly.by_rows
    for i in range(partition.rows):
        place[i] = bounds[SPARSE, i]
    for j in range(len(role)):
        cursor[j] = indptr[j]
        if role[j] == SPARSE:
            for p in range(A.indptr[j], A.indptr[j + 1]):
                short_loop()
                by_rows[place[A.indices[p]]] = A.data[p]
                place[A.indices[p]] += 1
    for i in range(len(order)):
        if order[i] < partition.rows:
            for p in range(bounds[SPARSE, order[i]], bounds[IN_BLOCK, order[i]]):
                short_loop()
                q = cursor[members[p]]
                cursor[members[p]], indices[q], data[q] = q + 1, i, by_rows[p]


@separate
@kernel
def place_border(assembly: Assembly, A: Csc, H: Csc) -> None:
    """Write the kept columns of A, and −H off its diagonal."""
    partition, elimination = assembly.partition, assembly.structure.elimination
    rows, kept, node, order, position = (
        partition.rows,
        partition.kept,
        partition.node,
        elimination.order,
        elimination.position,
    )
    (indptr, indices, values), place, dense = assembly.structure.lower, assembly.place, assembly.dense
    for i in range(len(order)):
        # The kept columns come in order, so the search of an earlier column for row i only moves forward.
        place[i] = indptr[i]
        if order[i] < rows:
            continue
        j = kept[at(order[i] - rows)]
        for p in range(A.indptr[j], A.indptr[at(j + 1)]):
            other = position[A.indices[p]]
            if other > i:
                dense[other] = A.data[p]
            else:
                q = at(place[other])
                while indices[q] < i:
                    q += at(1)
                place[other], values[q] = q, A.data[p]
        if is_coupled(H, j):
            for p in range(H.indptr[j], H.indptr[at(j + 1)]):
                other = position[node[H.indices[p]]]
                if other > i:
                    dense[other] = -H.data[p]
        for p in range(indptr[i], indptr[i + 1]):
            short_loop()
            values[p], dense[indices[p]] = dense[indices[p]], 0.0


@separate
@kernel
def _tabulate(assembly: Assembly) -> None:
    """List each term of A·W·Aᵀ under its normal entry."""
    if len(assembly.table_cursors) == 0:
        counts = carve_zeros(assembly, len(assembly.normal_slots), np.uint32)
        _visit_terms(assembly, counts, False)
        assembly.table, assembly.table_cursors = (
            lay_out(assembly, counts),
            carve(assembly, len(counts), np.int64),
        )
        release(assembly, counts)
    start_cursors(assembly.table, assembly.table_cursors)
    _visit_terms(assembly, assembly.place, True)


@inlined
def _visit_terms(assembly: Assembly, counts: Indices, writing: bool) -> None:
    """Write the terms to the table, or only count those of each normal entry."""
    (indptr, indices, data), partition, cursor = assembly.columns, assembly.partition, assembly.cursor
    members, bounds, entry = partition.members, partition.bounds, assembly.place
    order, rows = assembly.structure.elimination.order, assembly.structure.lower.indices
    start, slots, table, cursors = (
        assembly.normal_start,
        assembly.normal_slots,
        assembly.table,
        assembly.table_cursors,
    )
    for j in range(len(cursor)):
        short_loop()
        cursor[j] = indptr[j]
    for i in range(len(order)):
        if start[i] == start[i + 1]:
            continue
        for e in range(start[i], start[i + 1]):
            short_loop()
            entry[rows[slots[e]]] = e
        for p in range(bounds[SPARSE, order[i]], bounds[IN_BLOCK, order[i]]):
            column = members[p]
            first = cursor[column]
            cursor[column] = first + 1
            for q in range(first, indptr[at(column + 1)]):
                short_loop()
                if writing:
                    append(table, cursors, entry[indices[q]], column, data[first] * data[q])
                else:
                    counts[entry[indices[q]]] += 1


@separate
@kernel
def assemble(assembly: Assembly, weights: Floats) -> None:
    """Write the normal entries for these weights."""
    if assembly.tabulated:
        table, slots, values = assembly.table, assembly.normal_slots, assembly.structure.lower.data
        find_sums(table, weights)
        for e in range(len(slots)):
            short_loop()
            values[slots[e]] = row_sum(table, e)
    else:
        _sum_outer_products(assembly, weights)
    if assembly.partition.block_count:
        columns, negated = assembly.partition.blocks.columns, assembly.block_work[0]
        for k in range(len(negated)):
            short_loop()
            negated[k] = -weights[columns[k]]
        if assembly.calls_blas:
            _add_blocks_by_blas(assembly)
        else:
            _add_blocks(assembly)


@separate
@kernel
def _sum_outer_products(assembly: Assembly, weights: Floats) -> None:
    """Assemble the sparse columns without a table, one column of the result at a time."""
    (indptr, indices, data), partition, cursor = assembly.columns, assembly.partition, assembly.cursor
    members, bounds, dense = partition.members, partition.bounds, assembly.dense
    order, (_, rows, values) = assembly.structure.elimination.order, assembly.structure.lower
    start, slots = assembly.normal_start, assembly.normal_slots
    for j in range(len(cursor)):
        short_loop()
        cursor[j] = indptr[j]
    for i in range(len(order)):
        if start[i] == start[i + 1]:
            continue
        for p in range(bounds[SPARSE, order[i]], bounds[IN_BLOCK, order[i]]):
            column = members[p]
            first = cursor[column]
            cursor[column] = first + 1
            multiplier = weights[column] * data[first]
            for q in range(first, indptr[at(column + 1)]):
                dense[indices[q]] += multiplier * data[q]
        for e in range(start[i], start[i + 1]):
            short_loop()
            slot = slots[e]
            values[slot], dense[rows[slot]] = dense[rows[slot]], 0.0


@separate
@kernel
def _prepare_blocks(assembly: Assembly) -> None:
    partition, order, cursor = assembly.partition, assembly.structure.elimination.order, assembly.cursor
    blocks, count, members, bounds = (
        partition.blocks,
        partition.block_count,
        partition.members,
        partition.bounds,
    )
    start, rows = (
        carve_zeros(assembly, count + 1, np.int64),
        carve(assembly, blocks.row_start[count], np.uint32),
    )
    tallest, flops = signed(0), 0.0
    for b in range(count):
        height = padded(signed(blocks.row_start[b + 1] - blocks.row_start[b]))
        size = height * signed(blocks.start[b + 1] - blocks.start[b])
        start[b + 1], cursor[b] = start[b] + size, blocks.row_start[b]
        tallest, flops = max(tallest, height), flops + float(size) * height
    for i in range(len(order)):
        if order[i] < partition.rows:
            for p in range(bounds[IN_BLOCK, order[i]], bounds[KEPT, order[i]]):
                short_loop()
                rows[cursor[members[p]]] = i
                cursor[members[p]] += 1
    assembly.block_start, assembly.block_rows, assembly.calls_blas = start, rows, flops >= BLAS_FLOPS
    assembly.block_values = carve_zeros(assembly, start[count] + LANES, np.float64)
    assembly.block_work = (
        carve(assembly, blocks.start[count], np.float64),
        carve_zeros(assembly, gram_room(tallest, blocks.start[count]), np.float64),
        carve(assembly, min(STRIP, tallest) * tallest + LANES, np.float64),
    )


@separate
@kernel
def _fill_blocks(assembly: Assembly, A: Csc) -> None:
    blocks, order, place = assembly.partition.blocks, assembly.structure.elimination.order, assembly.place
    rows, values = assembly.block_rows, assembly.block_values
    for b in range(assembly.partition.block_count):
        top, height = signed(blocks.row_start[b]), signed(blocks.row_start[b + 1] - blocks.row_start[b])
        for i in range(height):
            short_loop()
            place[order[rows[at(top + i)]]] = i
        base = assembly.block_start[b]
        for k in range(blocks.start[b], blocks.start[b + 1]):
            for p in range(A.indptr[blocks.columns[k]], A.indptr[at(blocks.columns[k] + 1)]):
                short_loop()
                values[at(base + place[A.indices[p]])] = A.data[p]
            base += padded(height)


@separate
@kernel
def _add_blocks(assembly: Assembly) -> None:
    """Add B·W·Bᵀ for each dense block B."""
    blocks, rows, (indptr, indices, values) = (
        assembly.partition.blocks,
        assembly.block_rows,
        assembly.structure.lower,
    )
    negated, scaled, product = assembly.block_work
    for b in range(assembly.partition.block_count):
        top, height = signed(blocks.row_start[b]), signed(blocks.row_start[b + 1] - blocks.row_start[b])
        first, width = signed(blocks.start[b]), signed(blocks.start[b + 1] - blocks.start[b])
        stride = padded(height)
        for corner in range(0, height, STRIP):
            m, n = height - corner, min(STRIP, height - corner)
            block, out = (
                (assembly.block_values, assembly.block_start[b] + corner, stride),
                (product, signed(0), padded(m)),
            )
            subtract_gram((m, n, width), block, negated[first:], scaled, False, out, assembly.calls_blas)
            for j in range(n):
                # The structure's column has all of the block's rows from here on, and perhaps others.
                p = at(indptr[rows[at(top + corner + j)]])
                for i in range(j, m):
                    while indices[p] < rows[at(top + corner + i)]:
                        p += at(1)
                    values[p] += product[at(j * padded(m) + i)]
                    p += at(1)
