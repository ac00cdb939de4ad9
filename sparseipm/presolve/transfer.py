"""Loading a model into the workspace, and writing out what is left of it.

The rules never see the quadratic term. A column with an entry in Q is *curved*. Its cost is c + Qx, which is
not known until x is, so no rule reads that cost, and the column leaves the model only where its bounds meet.
The rules add to such a cost and do nothing else with it. Qx can therefore be added afterwards: for the fixed
columns in the reduced model, and for all columns in postsolve.
"""

import numpy as np

from sparseipm.arrays import NO_HESSIAN, Csc, Floats, Indices, Model
from sparseipm.kernels.runtime.jit import at, subroutine
from sparseipm.kernels.runtime.simd import short_loop
from sparseipm.presolve.workspace import ALIVE, COLUMN, EFFORT, FIRST_LINE, ROW, Workspace


def output_sizes(model: Model) -> tuple[int, int]:
    """How many numbers, and how many indices, can hold any reduced model, or any rule's work space."""
    lines, entries = FIRST_LINE + len(model.c) + len(model.row_lower), len(model.A.data) + len(model.Q.data)
    return 3 * lines + entries, max(2 * lines + entries, 6 * lines)


def reduced_model(
    original: Model, numbers: Floats, indices: Indices, m: int, n: int, entries: int, offset: float
) -> Model:
    """The model that `extract` wrote, which has m rows, n columns and so many entries in A."""
    data, end = 3 * n + 2 * m, n + 1 + entries
    A, Q = Csc(indices[: n + 1], indices[n + 1 : end], numbers[data : data + entries]), NO_HESSIAN
    if n == len(original.c):
        Q = original.Q
    elif original.is_quadratic:
        count, data = int(indices[end + n]), data + entries
        Q = Csc(
            indices[end : end + n + 1],
            indices[end + n + 1 : end + n + 1 + count],
            numbers[data : data + count],
        )
    row_lower, row_upper = numbers[3 * n : 3 * n + m], numbers[3 * n + m : 3 * n + 2 * m]
    col_lower, col_upper = numbers[n : 2 * n], numbers[2 * n : 3 * n]
    return Model(numbers[:n], A, row_lower, row_upper, col_lower, col_upper, original.offset + offset, Q)


@subroutine
def load(work: Workspace, model: Model, tol: float) -> None:
    """Fill a new workspace, with each line's nodes side by side, and every line queued."""
    lines, nodes, tally = work.lines, work.nodes, work.tally[0]
    indptr, indices, data = model.A
    m, n = len(model.row_lower), len(model.c)
    entries = np.int64(indptr[n])
    first_row = FIRST_LINE + n
    tally.rows, tally.columns, tally.entries = m, n, entries
    tally.nodes, tally.effort = 1 + 2 * entries, EFFORT * entries
    rows = lines[first_row:]
    for p in range(entries):
        rows[indices[p]].head += 1
    start = 1 + entries
    for i in range(m):
        row = rows[i]
        lower, upper = model.row_lower[i], model.row_upper[i]
        row.kind, row.index, row.lower, row.upper = ROW, first_row + i, lower, upper
        row.allowance = tol * (1.0 + min(abs(lower), abs(upper)))
        row.waiting, row.next_waiting = True, first_row + i + 1 if i + 1 < m else 0
        length = row.head
        row.head = start if length else 0
        start += length
    for j in range(n):
        column = lines[FIRST_LINE + j]
        column.index, column.lower, column.upper = FIRST_LINE + j, model.col_lower[j], model.col_upper[j]
        column.cost = model.c[j]
        column.curved = len(model.Q.data) > 0 and model.Q.indptr[j + 1] > model.Q.indptr[j]
        column.waiting, column.next_waiting = True, FIRST_LINE + j + 1 if j + 1 < n else 0
        begin, end = indptr[j], indptr[j + 1]
        column.head, column.count = begin + 1 if end > begin else 0, end - begin
        for k in range(begin, end):
            row = rows[indices[k]]
            here, there = np.uint32(k + 1), np.uint32(row.head + row.count)
            node, twin = nodes[here], nodes[there]
            node.value, node.crossing, node.twin = data[k], row.index, there
            node.previous, node.next = here - 1 if k > begin else 0, here + 1 if here < end else 0
            twin.value, twin.crossing, twin.twin = data[k], column.index, here
            twin.previous, twin.next = there - 1 if row.count else 0, there + 1
            row.count += 1
    for i in range(m):
        if rows[i].count:
            nodes[rows[i].head + rows[i].count - 1].next = 0
    lines[COLUMN].next_waiting = FIRST_LINE if n else 0
    lines[ROW].next_waiting = first_row if m else 0


@subroutine
def extract(work: Workspace, model: Model, numbers: Floats, indices: Indices) -> None:
    """Write out the lines that are left, in their original order. Each gets its new number as `partner`.

    `numbers` gets c, the columns' bounds, the rows' bounds, and the entries of A and Q. `indices` gets the
    pointers and row indices of A, and then those of Q. Q is not copied if every column is left.
    """
    lines, nodes, tally = work.lines, work.nodes, work.tally[0]
    m, n, first_row = tally.rows, tally.columns, FIRST_LINE + len(model.c)
    i = 0
    for k in range(first_row, len(lines)):
        row = lines[at(k)]
        if row.fate == ALIVE:
            numbers[at(3 * n + i)], numbers[at(3 * n + m + i)], row.partner = row.lower, row.upper, i
            i += 1
    data, row_indices = numbers[3 * n + 2 * m :], indices[n + 1 :]
    j = count = indices[0] = 0
    for k in range(FIRST_LINE, first_row):
        column = lines[at(k)]
        if column.fate == ALIVE:
            numbers[at(j)], numbers[at(n + j)], numbers[at(2 * n + j)] = (
                column.cost,
                column.lower,
                column.upper,
            )
            p = column.head
            while p:
                node = nodes[p]
                row_indices[at(count)], data[at(count)] = lines[node.crossing].partner, node.value
                p, count = node.next, count + 1
            column.partner, indices[at(j + 1)] = j, count
            j += 1
    if len(model.Q.data) and n < len(model.c):
        _extract_hessian(
            work, model.Q, numbers, Csc(row_indices[count:], row_indices[count + n + 1 :], data[count:])
        )


@subroutine
def _extract_hessian(work: Workspace, Q: Csc, c: Floats, out: Csc) -> None:
    """The live columns' part of Q. The fixed columns' part goes into c and the offset."""
    columns = work.lines[FIRST_LINE:]
    count = out.indptr[0] = 0
    for j in range(len(Q.indptr) - 1):
        column, slope = columns[j], 0.0
        for p in range(Q.indptr[j], Q.indptr[j + 1]):
            short_loop()
            other = columns[Q.indices[p]]
            if other.fate != ALIVE:
                slope += Q.data[p] * other.lower
            elif column.fate == ALIVE:
                out.indices[at(count)], out.data[at(count)] = other.partner, Q.data[p]
                count += 1
        if column.fate == ALIVE:
            c[column.partner] += slope
            out.indptr[at(column.partner + 1)] = count
        elif column.curved:
            work.tally[0].offset += 0.5 * slope * column.lower
