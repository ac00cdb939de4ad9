"""Solving with the LU factors of a basis, and updating them by the method of Forrest and Tomlin.

The factors are kept in pivot order, in which each pivot has a *slot*. An update gives the entering column a
new slot at the end. U gains the spike L⁻¹a as its last column, and L gains the row eta e_pᵀU⁻¹ as its last
row. The leaving column's slot p stays where it is, with zero as the inverse of its pivot, so that whatever a
solve adds there is dropped. Nothing is ever moved or deleted.

L by rows and U by columns thus have one structure: a triangle that grows by a line. One pair of sweeps solves

    B x = a     forward through L, then backward through U;
    Bᵀy = c     forward through U, then backward through L.

A sweep is hypersparse while that pays: it visits only the slots that are marked in a bit set. Once it has
done about as much work as a visit to every slot would be, it goes on densely.
"""

from typing import NamedTuple

from sparseipm.arrays import Floats, Indices, Integers
from sparseipm.kernels.runtime.instructions import highest_bit, lowest_bit
from sparseipm.kernels.runtime.jit import at, hot, inlined, kernel, signed, subroutine
from sparseipm.kernels.runtime.simd import short_loop

# A smaller entry of a solution is taken for cancellation, and dropped. The matrix is scaled to be near 1.
TINY = 1e-14
# Marking and finding an entry costs about as much as passing over this many slots.
SPARSE_COST = 3
# An update is refused if its pivot, computed from the spike and the eta, is off by more than this share.
UPDATE_ERROR = 1e-7

# What `Factors.counts` holds: the slots in use; all work so far, in entries touched; the part of it since the
# factorisation that updates caused; and how large that part may grow before factoring again is cheaper.
SLOTS, WORK, UPDATE_WORK, UPDATE_BUDGET = range(4)
# What a solve is for: the solution; the solution and its half of the next update; or that half alone.
SOLVE, SOLVE_AND_KEEP, KEEP = range(3)


class Packed(NamedTuple):
    """The nonzeros of a vector. Their count is passed separately."""

    indices: Indices
    values: Floats


class Triangle(NamedTuple):
    """L by rows, or U by columns. Line k has entries in slots before k."""

    start: Indices
    """Where each line begins in `entries`."""
    cross: Indices
    """Where each line of the transpose begins. Only the m lines of the factorisation are transposed."""
    entries: Packed
    inverse: Floats
    """One over each pivot."""
    newest: Indices
    """For each slot, the last entry that an update put in it, or 0."""
    links: Indices
    """For each entry of an update, the one before it in its slot, and its line."""
    slot_of: Indices
    """The slot of each row for L, and of each basic variable for U."""
    label: Indices
    """The row, or the variable, of each slot."""


class Sweep(NamedTuple):
    x: Floats
    """A value for each slot. All are zero between solves."""
    marks: Integers
    """A bit for each slot, then a bit for each of those words. All are zero between solves."""
    counts: Integers


class Factors(NamedTuple):
    L: Triangle
    U: Triangle
    sweep: Sweep


@subroutine
def solve(
    first: Triangle, second: Triangle, sweep: Sweep, rhs: Packed, begin: int, end: int, out: Packed, mode: int
) -> int:
    """Solve for the entries begin:end of `rhs`, which may be `out`. Returns the solution's count.

    With L first, `rhs` goes by rows and `out` by basic variables. With U first it is the other way round.
    """
    x, _, counts = sweep
    for e in range(at(begin), at(end)):
        short_loop()
        k = first.slot_of[rhs.indices[e]]
        x[k] += rhs.values[e]
        _mark(sweep, signed(k))
    found, sparse = _forward(first, sweep, end - begin, out)
    if counts[SLOTS] >= len(first.cross):
        found = _forward_updates(first, sweep, found, sparse, out)
    if mode != SOLVE:
        _keep(out, found, second, counts[SLOTS])
    if mode != KEEP:
        return _backward(second, sweep, found, out)
    for e in range(at(found)):
        short_loop()
        x[out.indices[e]] = 0.0
    return 0


@hot
@kernel
def solve_packed(first: Triangle, second: Triangle, sweep: Sweep, vector: Packed, count: int) -> int:
    """`solve`, in place."""
    return solve(first, second, sweep, vector, signed(0), count, vector, signed(SOLVE))


@inlined
def kept_pivot(lu: Factors) -> float:
    """The tableau's pivot for the next update, as the product of the eta and the spike that were kept."""
    L, U, (x, _, counts) = lu
    slot = counts[SLOTS]
    index, value = U.entries
    for p in range(U.start[slot], U.start[slot + 1]):
        short_loop()
        x[index[p]] = value[p]
    diagonal = 0.0
    for p in range(L.start[slot], L.start[slot + 1]):
        short_loop()
        diagonal += L.entries.values[p] * x[L.entries.indices[p]]
    for p in range(U.start[slot], U.start[slot + 1]):
        short_loop()
        x[index[p]] = 0.0
    return diagonal


@inlined
def update(lu: Factors, leaving: int, entering: int, pivot: float) -> bool:
    """Exchange two variables, with the spike and the eta that were kept. False if accuracy was lost."""
    L, U, (_, _, counts) = lu
    slot, diagonal = counts[SLOTS], kept_pivot(lu)
    _link(L, slot)
    _link(U, slot)
    # The eta is stored with the sign of a row of L, so the new pivot is −eta·spike.
    U.inverse[U.slot_of[leaving]], U.inverse[slot] = 0.0, -1.0 / diagonal
    U.slot_of[entering], U.label[slot], counts[SLOTS] = slot, entering, slot + 1
    return abs(diagonal - pivot) <= UPDATE_ERROR * abs(pivot)


@inlined
def is_worn(lu: Factors) -> bool:
    """Whether to factor again: updates have cost as much as a factorisation, or their storage is full."""
    L, U, (x, _, counts) = lu
    slot = counts[SLOTS]
    return (
        (counts[UPDATE_WORK] > counts[UPDATE_BUDGET])
        | (slot >= len(x))
        | (L.start[slot] + slot >= len(L.entries.indices))
        | (U.start[slot] + slot >= len(U.entries.indices))
    )


@inlined
def _forward(T: Triangle, sweep: Sweep, marked: int, out: Packed) -> tuple[int, bool]:
    """Sweep up through the first m slots. The nonzeros stay in x, and are listed in `out`.

    Returns their count, and whether the sweep stayed hypersparse.
    """
    x, _, counts = sweep
    index, value = T.entries
    m, found, work = len(T.cross) - 1, signed(0), marked
    k, cursor = _lowest_mark(sweep, _words(sweep))
    while k < m and work * SPARSE_COST < m - k + 64:
        _unmark(sweep, k)
        v = x[at(k)] * T.inverse[at(k)]
        x[at(k)] = 0.0
        if abs(v) > TINY:
            x[at(k)], out.indices[at(found)], out.values[at(found)] = v, k, v
            found += 1
            begin, end = T.cross[at(k)], T.cross[at(k + 1)]
            work += 1 + signed(end) - signed(begin)
            for p in range(begin, end):
                short_loop()
                x[index[p]] -= v * value[p]
                _mark(sweep, signed(index[p]))
        k, cursor = _lowest_mark(sweep, cursor)
    counts[WORK] += SPARSE_COST * work
    if k >= m:
        return found, True
    _unmark_all(sweep)
    work = m - k
    for s in range(at(k), at(m)):
        v = x[s] * T.inverse[s]
        x[s] = 0.0
        if abs(v) > TINY:
            x[s], out.indices[at(found)], out.values[at(found)] = v, s, v
            found += 1
            begin, end = T.cross[s], T.cross[s + at(1)]
            work += SPARSE_COST + signed(end) - signed(begin)
            for p in range(begin, end):
                short_loop()
                x[index[p]] -= v * value[p]
    counts[WORK] += work
    return found, False


@inlined
def _forward_updates(T: Triangle, sweep: Sweep, found: int, sparse: bool, out: Packed) -> int:
    """Go on through the slots that updates added: by their links if few are nonzero, else line by line."""
    x, _, counts = sweep
    value = T.entries.values
    m, slots, work = len(T.cross) - 1, counts[SLOTS], signed(0)
    if sparse and found * 8 * SPARSE_COST < m:
        done, cursor = signed(0), _words(sweep)
        while True:
            while done < found:
                entry, v = T.newest[out.indices[at(done)]], out.values[at(done)]
                done += 1
                while entry:
                    line = T.links[at(2 * entry + 1)]
                    x[line] -= v * value[entry]
                    _mark(sweep, signed(line))
                    entry, work = T.links[at(2 * entry)], work + 2 * SPARSE_COST
            k, cursor = _lowest_mark(sweep, cursor)
            if k >= slots:
                break
            _unmark(sweep, k)
            v = x[at(k)] * T.inverse[at(k)]
            x[at(k)] = 0.0
            if abs(v) > TINY:
                x[at(k)], out.indices[at(found)], out.values[at(found)] = v, k, v
                found += 1
    else:
        _unmark_all(sweep)
        work = signed(T.start[slots]) - signed(T.start[m]) + SPARSE_COST * (slots - m)
        for s in range(at(m), at(slots)):
            v = (x[s] - _line_product(T.entries, T.start[s], T.start[s + at(1)], x)) * T.inverse[s]
            x[s] = 0.0
            if abs(v) > TINY:
                x[s], out.indices[at(found)], out.values[at(found)] = v, s, v
                found += 1
    counts[WORK] += work
    counts[UPDATE_WORK] += work
    return found


@inlined
def _line_product(entries: Packed, begin: int, end: int, x: Floats) -> float:
    """The product of a line with x. It uses two sums, so that an addition need not wait for the last."""
    index, value = entries
    even = odd = 0.0
    p = signed(begin)
    while p + 1 < signed(end):
        short_loop()
        even += value[at(p)] * x[index[at(p)]]
        odd += value[at(p + 1)] * x[index[at(p + 1)]]
        p += 2
    if p < signed(end):
        even += value[at(p)] * x[index[at(p)]]
    return even + odd


@inlined
def _backward(T: Triangle, sweep: Sweep, listed: int, out: Packed) -> int:
    """Sweep down from the slots listed in `out`, and leave the solution there, by its labels."""
    x, marks, counts = sweep
    index, value = T.entries
    m, k, found = len(T.cross) - 1, counts[SLOTS] - 1, signed(0)
    work = of_updates = signed(0)
    if 2 * listed * SPARSE_COST < k + 64:
        for e in range(at(listed)):
            short_loop()
            _mark(sweep, signed(out.indices[e]))
        k, cursor = _highest_mark(sweep, len(marks) - 1)
        while k >= 0 and work * SPARSE_COST < k + 64:
            _unmark(sweep, k)
            v = x[at(k)] * T.inverse[at(k)]
            x[at(k)] = 0.0
            if abs(v) > TINY:
                if k < len(T.label):
                    out.indices[at(found)], out.values[at(found)] = T.label[at(k)], v
                    found += 1
                begin, end = T.start[at(k)], T.start[at(k + 1)]
                work += 1 + signed(end) - signed(begin)
                of_updates = work if k >= m else of_updates
                for p in range(begin, end):
                    short_loop()
                    x[index[p]] -= v * value[p]
                    _mark(sweep, signed(index[p]))
            k, cursor = _highest_mark(sweep, cursor)
        work, of_updates = SPARSE_COST * work, SPARSE_COST * of_updates
        if k >= 0:
            _unmark_all(sweep)
    passed = k + 1
    while k >= 0:
        v = x[at(k)] * T.inverse[at(k)]
        x[at(k)] = 0.0
        if abs(v) > TINY:
            if k < len(T.label):
                out.indices[at(found)], out.values[at(found)] = T.label[at(k)], v
                found += 1
            begin, end = T.start[at(k)], T.start[at(k + 1)]
            work += SPARSE_COST + signed(end) - signed(begin)
            of_updates = work if k >= m else of_updates
            for p in range(begin, end):
                short_loop()
                x[index[p]] -= v * value[p]
        k -= 1
    counts[WORK] += work + passed
    counts[UPDATE_WORK] += of_updates
    return found


@inlined
def _keep(partial: Packed, count: int, T: Triangle, slot: int) -> None:
    """Write a forward sweep's result where the next line of the other triangle goes."""
    p = signed(T.start[slot])
    for e in range(at(count)):
        short_loop()
        k = partial.indices[e]
        T.entries.indices[at(p)], T.entries.values[at(p)] = k, partial.values[e]
        p += T.inverse[k] != 0.0
    T.start[slot + 1] = p


@inlined
def _link(T: Triangle, line: int) -> None:
    T.newest[line] = 0
    for p in range(T.start[line], T.start[line + 1]):
        short_loop()
        k = T.entries.indices[p]
        T.links[at(2 * signed(p))], T.links[at(2 * signed(p) + 1)], T.newest[k] = T.newest[k], line, p


# The set of marked slots. A cursor is a word of the second level, beyond which nothing is marked.


@inlined
def _words(sweep: Sweep) -> int:
    """The words of the first level."""
    return (len(sweep.x) >> 6) + 1


@inlined
def _mark(sweep: Sweep, k: int) -> None:
    sweep.marks[at(k >> 6)] |= 1 << (k & 63)
    sweep.marks[at(_words(sweep) + (k >> 12))] |= 1 << ((k >> 6) & 63)


@inlined
def _unmark(sweep: Sweep, k: int) -> None:
    rest = sweep.marks[at(k >> 6)] ^ (1 << (k & 63))
    sweep.marks[at(k >> 6)] = rest
    sweep.marks[at(_words(sweep) + (k >> 12))] ^= signed(rest == 0) << ((k >> 6) & 63)


@inlined
def _unmark_all(sweep: Sweep) -> None:
    for word in range(len(sweep.marks)):
        sweep.marks[word] = 0


@inlined
def _lowest_mark(sweep: Sweep, cursor: int) -> tuple[int, int]:
    """The slot, which is past the last if none is marked, and the new cursor."""
    while cursor < len(sweep.marks):
        summary = sweep.marks[at(cursor)]
        if summary:
            word = ((cursor - _words(sweep)) << 6) + lowest_bit(summary)
            return (word << 6) + lowest_bit(sweep.marks[at(word)]), cursor
        cursor += 1
    return len(sweep.x), cursor


@inlined
def _highest_mark(sweep: Sweep, cursor: int) -> tuple[int, int]:
    """The slot, which is −1 if none is marked, and the new cursor."""
    while cursor >= _words(sweep):
        summary = sweep.marks[at(cursor)]
        if summary:
            word = ((cursor - _words(sweep)) << 6) + highest_bit(summary)
            return (word << 6) + highest_bit(sweep.marks[at(word)]), cursor
        cursor -= 1
    return signed(-1), cursor
