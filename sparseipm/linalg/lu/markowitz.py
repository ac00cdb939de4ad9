"""Sparse LU of a basis: singletons first, then Markowitz's rule with threshold pivoting.

The candidates may be any columns of M = [A, −I], too few, too many or dependent. Elimination takes an
independent set of them, and each row that is left without a pivot gets its own logical column. So the same
kernels factor a basis, repair a singular one, and choose the first basis of crossover.

The active submatrix is kept by columns, with values, and by rows as a pattern. Rows and columns are both
*lines*: the rows come first, and the heads of the lists that sort the lines by their count come last.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sparseipm.arrays import Csc, Floats, Indices, Integers
from sparseipm.kernels.runtime.jit import at, hot, inlined, kernel, signed
from sparseipm.kernels.runtime.simd import short_loop
from sparseipm.linalg.lu.solves import Packed, Triangle

# The search for a pivot ends once it has one and has seen this many lines.
LINES_SEARCHED = 4
# A difference that is below this share of what was subtracted is cancellation.
CANCELLED = 4e-15
# The slot of a line that is still active, and of a column that was found to depend on the others.
ACTIVE, DROPPED = 2**32 - 1, 2**32 - 2
# The dense kernel takes over once the sparsest pivot's row and column span this share of the active
# submatrix. That is a density of a fifth, where one sparse elimination costs as much as a dense one.
DENSE_SHARE = 0.04
# With fewer active rows than this, the dense kernel saves less than its calls cost.
LEAST_DENSE_ROWS = 64

# Why an elimination kernel returned: no pivot is left; the work is spent; the active submatrix has become
# dense; or the pool, L or U is full.
FINISHED, SUSPENDED, FILLED, NO_ROOM = range(4)
# What `Active.counts` holds: the pivots so far; the active columns; the end of the pool's used part; and a
# bound on the length of any line.
RANK, COLUMNS, USED, LONGEST = range(4)

LINE = np.dtype(
    [
        ("begin", "u4"),
        ("length", "u4"),
        ("room", "u4"),
        ("slot", "u4"),
        ("next", "u4"),
        ("previous", "u4"),
        ("largest", "f8"),  # of a column's active entries
        ("least", "f8"),  # the smallest pivot that a column may have
    ]
)
Lines = NDArray[Any]


class Active(NamedTuple):
    lines: Lines
    pool: Packed
    """The entries of all lines. A line that outgrows its room moves to the end."""
    multiplier: Floats
    """By row, for the pivot's column. All are zero between pivots."""
    seen: Indices
    """By row, the last entry of U whose column had it. While peeling, the queue of singletons."""
    counts: Integers


class Pivoting(NamedTuple):
    threshold: float
    """A pivot of the nucleus is at least this share of its active column's largest entry."""
    least: float
    """Every pivot is at least this share of the largest entry that its column had at first."""


@hot
@kernel
def peel(M: Csc, candidates: Indices, pivoting: Pivoting, active: Active, L: Triangle, U: Triangle) -> int:
    """Pivot on the singletons, and gather the nucleus that remains. Returns the work, which is linear."""
    used = _gather_rows(M, candidates, pivoting.least, active)
    # Entry 0 is never used, so that it can end a list.
    L.cross[0] = U.cross[0] = 1
    rank = _peel_columns(M, candidates, active, L, U)
    active.counts[RANK] = _peel_rows(M, candidates, active, L, U, rank)
    _gather_nucleus(M, candidates, active, used)
    return 8 * used + 16 * len(active.multiplier)


@hot
@kernel
def eliminate_sparse(
    candidates: Indices, pivoting: Pivoting, active: Active, L: Triangle, U: Triangle, budget: int
) -> tuple[int, int]:
    """Pivot in the nucleus until the work exceeds the budget. Returns the reason to stop, and the work."""
    lines, counts, m = active.lines, active.counts, len(active.multiplier)
    heads, work = m + len(candidates), signed(0)
    while counts[RANK] < m:
        if work > budget:
            return SUSPENDED, work
        row, column, searched = _find_pivot(active, heads, counts[LONGEST], pivoting.threshold)
        if column < 0:
            break
        if row < 0:
            _drop_column(active, heads, column)
        else:
            rows, spanned = m - counts[RANK], signed(lines[at(row)].length) * signed(lines[at(column)].length)
            if rows >= LEAST_DENSE_ROWS and spanned >= DENSE_SHARE * rows * counts[COLUMNS] >= rows:
                return FILLED, work
            counts[USED], touched = _eliminate(active, heads, row, column, L, U, counts[RANK], counts[USED])
            if counts[USED] < 0:
                return NO_ROOM, work
            counts[RANK], work = counts[RANK] + 1, work + searched + touched
        counts[COLUMNS] -= 1
    return FINISHED, work


@hot
@kernel
def arrange(columns: int, candidates: Indices, active: Active, L: Triangle, U: Triangle) -> None:
    """Put the finished factors in the form that solves need. `U.label` then lists the basis.

    `columns` counts the columns of A. Each triangle needs room for twice the entries that it has.
    """
    _number_slots(columns, candidates, active.lines, L, U, active.counts[RANK])
    _transpose(L, active.lines)
    _transpose(U, active.lines)


@inlined
def _gather_rows(M: Csc, candidates: Indices, least: float, active: Active) -> int:
    """Put the candidates in the pool by rows, with their values. Returns their entries."""
    lines, (index, value), multiplier, _, _ = active
    m = len(multiplier)
    for i in range(m):
        short_loop()
        lines[i].length, lines[i].room, lines[i].slot = 0, 0, ACTIVE
    for k in range(len(candidates)):
        begin, end, largest = M.indptr[candidates[k]], M.indptr[at(candidates[k] + 1)], 0.0
        for p in range(begin, end):
            short_loop()
            lines[M.indices[p]].room += 1
            largest = max(largest, abs(M.data[p]))
        column = lines[at(m + k)]
        column.length, column.slot, column.least = end - begin, ACTIVE, least * largest
    used = signed(0)
    for i in range(m):
        short_loop()
        lines[i].begin = used
        used += lines[i].room
    for k in range(len(candidates)):
        for p in range(M.indptr[candidates[k]], M.indptr[at(candidates[k] + 1)]):
            short_loop()
            row = lines[M.indices[p]]
            place = at(row.begin + row.length)
            index[place], value[place] = m + k, M.data[p]
            row.length += 1
    return used


@inlined
def _peel_columns(M: Csc, candidates: Indices, active: Active, L: Triangle, U: Triangle) -> int:
    """Pivot on columns with one active entry, in the candidates' order. Their rows go into U as they are."""
    lines, (index, value), multiplier, queue, _ = active
    m = len(multiplier)
    queued = taken = rank = signed(0)
    for k in range(len(candidates)):
        short_loop()
        queue[at(queued)] = k
        queued += lines[at(m + k)].length == 1
    while taken < queued:
        k = signed(queue[at(taken)])
        column, taken = lines[at(m + k)], taken + 1
        column.slot = DROPPED
        if column.length == 0:
            continue
        p = signed(M.indptr[candidates[at(k)]])
        while lines[M.indices[at(p)]].slot != ACTIVE:
            p += 1
        if abs(M.data[at(p)]) <= column.least:
            continue
        row, end = lines[M.indices[at(p)]], signed(U.cross[at(rank)])
        row.slot = column.slot = rank
        for q in range(at(row.begin), at(row.begin + row.length)):
            short_loop()
            other = lines[index[q]]
            if other.slot == ACTIVE:
                U.entries.indices[at(end)], U.entries.values[at(end)] = index[q], value[q]
                end += 1
                other.length -= 1
                queue[at(queued)] = index[q] - m
                queued += other.length == 1
        U.inverse[at(rank)], U.cross[at(rank + 1)], L.cross[at(rank + 1)] = 1.0 / M.data[at(p)], end, 1
        rank += 1
    return rank


@inlined
def _peel_rows(M: Csc, candidates: Indices, active: Active, L: Triangle, U: Triangle, rank: int) -> int:
    """Pivot on rows with one active entry. Nothing is subtracted, so no threshold is needed."""
    lines, (index, value), multiplier, queue, _ = active
    m = len(multiplier)
    queued = taken = signed(0)
    for i in range(m):
        row = lines[i]
        if row.slot == ACTIVE:
            row.length = 0
            for q in range(at(row.begin), at(row.begin + row.room)):
                short_loop()
                row.length += lines[index[q]].slot == ACTIVE
            queue[at(queued)] = i
            queued += row.length == 1
    while taken < queued:
        row, taken = lines[queue[at(taken)]], taken + 1
        if row.length == 0:
            continue
        q = at(row.begin)
        while lines[index[q]].slot != ACTIVE:
            q += at(1)
        column, j = lines[index[q]], candidates[at(index[q] - m)]
        if abs(value[q]) <= column.least:
            continue
        row.slot = column.slot = rank
        inverse, end = 1.0 / value[q], signed(L.cross[at(rank)])
        for p in range(M.indptr[j], M.indptr[at(j + 1)]):
            short_loop()
            other = lines[M.indices[p]]
            if other.slot == ACTIVE:
                L.entries.indices[at(end)], L.entries.values[at(end)] = M.indices[p], M.data[p] * inverse
                end += 1
                other.length -= 1
                queue[at(queued)] = M.indices[p]
                queued += other.length == 1
        U.inverse[at(rank)], U.cross[at(rank + 1)], L.cross[at(rank + 1)] = inverse, U.cross[at(rank)], end
        rank += 1
    return rank


@inlined
def _gather_nucleus(M: Csc, candidates: Indices, active: Active, used: int) -> None:
    """Store the lines that the singletons left, and list them by their counts."""
    lines, (index, value), multiplier, seen, _ = active
    m, heads = len(multiplier), len(multiplier) + len(candidates)
    rows = columns = signed(0)
    for k in range(heads):
        short_loop()
        rows, columns = rows + ((k < m) & (lines[k].slot == ACTIVE)), columns + (lines[k].slot == ACTIVE)
    longest = max(rows, columns - rows)
    for head in range(at(heads), at(heads + 2 * longest + 2)):
        short_loop()
        lines[head].next = lines[head].previous = head
    for k in range(heads - 1, -1, -1):
        line = lines[at(k)]
        if line.slot != ACTIVE:
            continue
        if k < m:
            end, seen[at(k)] = signed(line.begin), 0
            for q in range(at(line.begin), at(line.begin + line.room)):
                short_loop()
                index[at(end)] = index[q]
                end += lines[index[at(end)]].slot == ACTIVE
        else:
            j, end = candidates[at(k - m)], used
            line.begin, line.room, line.largest = used, 2 * line.length, 0.0
            for p in range(M.indptr[j], M.indptr[at(j + 1)]):
                short_loop()
                if lines[M.indices[p]].slot == ACTIVE:
                    index[at(end)], value[at(end)] = M.indices[p], M.data[p]
                    line.largest, end = max(line.largest, abs(M.data[p])), end + 1
            used += line.room
        _enlist(lines, heads + 2 * signed(line.length) + (k < m), k)
    active.counts[COLUMNS], active.counts[USED], active.counts[LONGEST] = columns - rows, used, longest


@inlined
def _find_pivot(active: Active, heads: int, longest: int, threshold: float) -> tuple[int, int, int]:
    """The acceptable entry of least (row count − 1)(column count − 1) among the first few shortest lines.

    Returns its row, its column and the work. A row of −1 means that the column has no acceptable entry and
    must be dropped. A column of −1 means that no column is left.
    """
    lines, (index, value) = active.lines, active.pool
    best_row = best_column = signed(-1)
    best, best_size, searched, work = 1 << 62, 0.0, signed(0), signed(16)
    for count in range(1, longest + 1):
        # Any entry that has not been seen yet lies in a row and a column of at least this count.
        floor, head = (count - 1) * (count - 1), heads + 2 * count
        j = signed(lines[at(head)].next)
        while j != head:
            column = lines[at(j)]
            if column.largest <= column.least:
                return signed(-1), j, work
            for p in range(at(column.begin), at(column.begin + count)):
                short_loop()
                merit, size = (
                    (count - 1) * (signed(lines[index[p]].length) - 1),
                    abs(value[p]) / column.largest,
                )
                acceptable = (size >= threshold) & (abs(value[p]) > column.least)
                if acceptable & ((merit < best) | ((merit == best) & (size > best_size))):
                    best, best_size, best_row, best_column = merit, size, signed(index[p]), j
            searched, work = searched + 1, work + 4 * count
            if best_column >= 0 and (searched >= LINES_SEARCHED or best <= floor):
                return best_row, best_column, work
            j = signed(column.next)
        i = signed(lines[at(head + 1)].next)
        while i != head + 1:
            row, hopeless = lines[at(i)], True
            for q in range(at(row.begin), at(row.begin + count)):
                column = lines[index[q]]
                merit = (count - 1) * (signed(column.length) - 1)
                if merit >= best:
                    hopeless = False
                    continue
                entry, work = abs(value[at(_position(index, signed(column.begin), i))]), work + column.length
                if entry >= threshold * column.largest and entry > column.least:
                    best, best_size, best_row, best_column = (
                        merit,
                        entry / column.largest,
                        i,
                        signed(index[q]),
                    )
                    hopeless = False
            following, searched = signed(row.next), searched + 1
            if hopeless:  # the row is searched again only after elimination has changed it
                _relist(lines, heads + 1, i)
            elif searched >= LINES_SEARCHED or best <= floor:
                return best_row, best_column, work
            i = following
        if best <= count * count:
            break
    return best_row, best_column, work


@inlined
def _eliminate(
    active: Active, heads: int, i: int, j: int, L: Triangle, U: Triangle, slot: int, used: int
) -> tuple[int, int]:
    """Pivot on (i, j). Returns the pool's end, which is negative if room ran out, and the work."""
    lines, (index, value), multiplier, _, _ = active
    row, column = lines[at(i)], lines[at(j)]
    first, u_end = signed(L.cross[at(slot)]), signed(U.cross[at(slot)])
    if first + column.length > len(L.entries.indices) or u_end + row.length > len(U.entries.indices):
        return signed(-1), signed(0)
    row.slot = column.slot = slot
    _unlist(lines, i)
    _unlist(lines, j)
    inverse = 1.0 / value[at(_position(index, signed(column.begin), i))]
    last, work = first, signed(32)
    for p in range(at(column.begin), at(column.begin + column.length)):
        k = signed(index[p])
        work += lines[at(k)].length + 8
        _remove_from_row(lines, index, k, j)
        if k != i and value[p] * inverse != 0.0:
            L.entries.indices[at(last)] = k
            L.entries.values[at(last)] = multiplier[at(k)] = value[p] * inverse
            last += 1
    for q in range(at(row.begin), at(row.begin + row.length)):
        k = signed(index[q])
        other = lines[at(k)]
        p = at(_position(index, signed(other.begin), i))
        u, end = value[p], at(other.begin + other.length - 1)
        index[p], value[p], other.length = index[end], value[end], other.length - 1
        U.entries.indices[at(u_end)], U.entries.values[at(u_end)] = k, u
        if used >= 0:
            used = _update_column(active, k, U.entries, u_end, L.entries, first, last, used)
        u_end, work = u_end + 1, work + 3 * other.length + last - first + 16
        _relist(lines, heads + 2 * signed(other.length), k)
    for p in range(at(first), at(last)):
        k = signed(L.entries.indices[p])
        multiplier[at(k)] = 0.0
        _relist(lines, heads + 2 * signed(lines[at(k)].length) + 1, k)
    U.inverse[at(slot)], U.cross[at(slot + 1)], L.cross[at(slot + 1)] = inverse, u_end, last
    return used, work


@inlined
def _update_column(
    active: Active, j: int, U: Packed, place: int, L: Packed, first: int, last: int, used: int
) -> int:
    """Subtract U[place] times the multipliers L[first:last] from column j. Returns the pool's end, or −1."""
    lines, (index, value), multiplier, seen, _ = active
    column, u = lines[at(j)], U.values[at(place)]
    p, end, largest, fill = signed(column.begin), signed(column.begin + column.length), 0.0, last - first
    while p < end:
        i = index[at(p)]
        change = u * multiplier[i]
        entry, seen[i] = value[at(p)] - change, place
        fill -= multiplier[i] != 0.0
        if abs(entry) <= CANCELLED * abs(change):
            end -= 1
            index[at(p)], value[at(p)] = index[at(end)], value[at(end)]
            _remove_from_row(lines, index, signed(i), j)
        else:
            value[at(p)], largest = entry, max(largest, abs(entry))
            p += 1
    column.length = end - column.begin
    if fill:
        if column.length + fill > column.room:
            used = _move(active, j, column.length + fill, used)
            if used < 0:
                return used
        for q in range(at(first), at(last)):
            i = L.indices[q]
            if seen[i] != place:
                row, entry = lines[i], -u * L.values[q]
                if row.length == row.room:
                    used = _move(active, signed(i), row.length + 1, used)
                    if used < 0:
                        return used
                p = signed(column.begin + column.length)
                index[at(p)], value[at(p)], largest = i, entry, max(largest, abs(entry))
                index[at(row.begin + row.length)] = j
                row.length, column.length = row.length + 1, column.length + 1
    column.largest = largest
    return used


@inlined
def _move(active: Active, k: int, needed: int, used: int) -> int:
    """Move a line to the pool's end, with twice the room that it needs. Returns the new end, or −1."""
    line, (index, value) = active.lines[at(k)], active.pool
    if used + 2 * needed > len(index):
        return signed(-1)
    for e in range(signed(line.length)):
        short_loop()
        index[at(used + e)], value[at(used + e)] = index[at(line.begin + e)], value[at(line.begin + e)]
    line.begin, line.room = used, 2 * needed
    return used + 2 * needed


@inlined
def _drop_column(active: Active, heads: int, j: int) -> None:
    lines, index = active.lines, active.pool.indices
    column = lines[at(j)]
    column.slot = DROPPED
    _unlist(lines, j)
    for p in range(at(column.begin), at(column.begin + column.length)):
        _remove_from_row(lines, index, signed(index[p]), j)
        _relist(lines, heads + 2 * signed(lines[index[p]].length) + 1, signed(index[p]))


@inlined
def _number_slots(
    columns: int, candidates: Indices, lines: Lines, L: Triangle, U: Triangle, rank: int
) -> None:
    """Give each row without a pivot its logical column, and record which row and variable has each slot."""
    m = len(L.label)
    for i in range(m):
        row = lines[i]
        if row.slot == ACTIVE:
            row.slot, U.inverse[at(rank)], U.label[at(rank)], U.slot_of[at(columns + i)] = (
                rank,
                -1.0,
                columns + i,
                rank,
            )
            L.cross[at(rank + 1)], U.cross[at(rank + 1)] = L.cross[at(rank)], U.cross[at(rank)]
            rank += 1
        L.slot_of[i], L.label[row.slot] = row.slot, i
    for k in range(len(candidates)):
        slot = lines[at(m + k)].slot
        if slot < DROPPED:
            U.slot_of[candidates[k]], U.label[slot] = slot, candidates[k]


@inlined
def _transpose(T: Triangle, lines: Lines) -> None:
    """Renumber the entries from lines to slots, without the dropped columns, and add their transpose."""
    index, value = T.entries
    m, end, begin = len(T.cross) - 1, signed(1), T.cross[0]
    for k in range(m):
        T.newest[k] = 0
    for k in range(m):
        for p in range(begin, T.cross[k + 1]):
            short_loop()
            slot = lines[index[p]].slot
            if slot < DROPPED:
                index[at(end)], value[at(end)] = slot, value[p]
                T.newest[slot] += 1
                end += 1
        begin, T.cross[k + 1] = T.cross[k + 1], end
    # Each line is filled through the pointer after its own, which thus ends where the next line begins.
    T.start[0] = end
    for k in range(m):
        short_loop()
        T.start[k + 1] = end
        end, T.newest[k] = end + T.newest[k], 0
    for k in range(m):
        for p in range(T.cross[k], T.cross[k + 1]):
            short_loop()
            line = at(index[p] + 1)
            index[T.start[line]], value[T.start[line]] = k, value[p]
            T.start[line] += 1


@inlined
def _position(index: Indices, p: int, wanted: int) -> int:
    """Where a line that begins at p has the wanted entry."""
    while index[at(p)] != wanted:
        p += 1
    return p


@inlined
def _remove_from_row(lines: Lines, index: Indices, i: int, j: int) -> None:
    row = lines[at(i)]
    row.length -= 1
    index[at(_position(index, signed(row.begin), j))] = index[at(row.begin + row.length)]


# There is a circular list for the columns of each count, and then one for the rows of that count.


@inlined
def _enlist(lines: Lines, head: int, k: int) -> None:
    following = lines[at(head)].next
    lines[at(k)].next, lines[at(k)].previous = following, head
    lines[at(head)].next = lines[following].previous = k


@inlined
def _unlist(lines: Lines, k: int) -> None:
    line = lines[at(k)]
    lines[line.previous].next, lines[line.next].previous = line.next, line.previous


@inlined
def _relist(lines: Lines, head: int, k: int) -> None:
    _unlist(lines, k)
    _enlist(lines, head, k)
