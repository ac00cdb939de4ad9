"""Left-looking supernodal LDLᵀ: each panel gathers the updates of earlier ones, and is then factored."""

import math
from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Floats, Indices
from sparseipm.kernels.dense import gram_room, subtract_gram
from sparseipm.kernels.runtime.atomics import give_way, increment, observe
from sparseipm.kernels.runtime.calls import separate
from sparseipm.kernels.runtime.heap import carve, carve_zeros
from sparseipm.kernels.runtime.jit import at, inlined, kernel, signed
from sparseipm.kernels.runtime.runs import LONG_RUN, are_consecutive, scatter
from sparseipm.kernels.runtime.simd import (
    LANES,
    add_product,
    from_lane,
    load,
    padded,
    short_loop,
    store,
    zeros,
)
from sparseipm.linalg.cholesky.factorization import Factor, Factorization, Schedule, Work
from sparseipm.linalg.cholesky.supernodes import Layout, Panel, panel_of

# Dynamic regularisation. A pivot below this share of the terms that formed it is rounding error: its row
# depends on earlier ones.
VANISHED = 2e-16
# Such a pivot is replaced by this share of those terms. The column below it is rounding error too, and
# dividing by a pivot this large keeps that error out of the later columns.
REPLACEMENT = 1e-8
# A pivot of the wrong sign measures that rounding error, so the replacement also exceeds it by this factor.
# Otherwise the error is squared from one such pivot to the next, until it overflows.
ABOVE_NOISE = 1e4
# Columns that a panel eliminates one by one, between dense products.
BLOCK = 16
# The most columns that are spread out for one dense product.
BATCH = 128
# An update with more columns than this gets a dense product of its own.
THIN = 32
# The way to apply an update is chosen by these costs, roughly in nanoseconds. That of one multiplication in a
# dense product:
PER_MULTIPLY = 0.04
# Reading and writing one entry of a dense product's result.
PER_RESULT = 0.15
# Adding one entry by index.
PER_ENTRY = 0.8
# Starting a short loop.
PER_LOOP = 6.0
# Starting a dense product.
PER_CALL = 25.0

# The counters: of the runs taken, and of the reasons to stop, which are a refused pivot or the time limit.
TAKEN, STOPPED = range(2)


class Update(NamedTuple):
    """B·D·B[:n]ᵀ, where B is the last m rows of an earlier panel's k columns, the first of which is `column`.

    B's first n rows are columns of the panel that is updated.
    """

    m: int
    n: int
    k: int
    column: int
    start: int
    stride: int


@separate
@kernel
def make_room(factorization: Factorization, may_call_blas: bool) -> None:
    """Allocate the factor, and what one thread needs to make it and to solve with it."""
    layout = factorization.layout
    values = carve(factorization, layout.stored + LANES, np.float64)
    factorization.factor = Factor(values, carve(factorization, layout.nodes, np.float64))
    make_work(factorization, layout, may_call_blas)
    factorization.x, factorization.dense = (
        carve(factorization, layout.nodes, np.float64),
        factorization.work.product,
    )
    tasks = carve(factorization, (min(layout.count, 1), 2), np.int64)
    for task in range(len(tasks)):
        tasks[task, 0], tasks[task, 1] = 0, layout.count
    counters = carve(factorization, 2, np.int64)
    factorization.schedule = Schedule(tasks, False, counters[:0], counters)


@separate
@kernel
def make_work(owner: Factorization, layout: Layout, may_call_blas: bool) -> None:
    """Allocate one thread's scratch space."""
    height, width, batch = layout.tallest, layout.widest, min(BATCH, layout.nodes)
    owner.work = Work(
        carve(owner, layout.nodes, np.uint32),
        carve(owner, height + LANES, np.uint32),
        carve_zeros(owner, width + LANES, np.float64),
        carve_zeros(owner, gram_room(width, max(width, batch)), np.float64),
        carve(owner, height * width + LANES, np.float64),
        carve(owner, height * batch + LANES, np.float64),
        carve(owner, batch, np.float64),
        may_call_blas,
    )


@separate
@kernel
def factorize_alone(factorization: Factorization) -> bool:
    """Factor the matrix on this thread. False if a pivot is refused."""
    counters = factorization.schedule.counters
    counters[TAKEN] = counters[STOPPED] = 0
    factorize_panels(factorization, factorization)
    return counters[STOPPED] == 0


@separate
@kernel
def factorize_panels(factorization: Factorization, thread: Factorization) -> None:
    """Take tasks until none is left, with the scratch space of `thread`. Each thread calls this.

    A pivot that vanishes is refused if the structure gives no sign to replace it by. A panel's updates are
    summed in one order, so the bits do not depend on timing.
    """
    (indptr, _, matrix), layout = factorization.structure.lower, factorization.layout
    signs, definite = factorization.structure.signs, factorization.structure.definite
    supernodes, updates, slots = layout.supernodes, layout.updates, layout.slots
    factor, work = factorization.factor, thread.work
    tasks, shared, done, counters = factorization.schedule
    s = end = signed(0)
    while not observe(counters, STOPPED):
        if s == end:
            task = increment(counters, TAKEN)
            if task >= len(tasks):
                return
            s, end = tasks[at(task), 0], tasks[at(task), 1]
        panel = panel_of(supernodes, s)
        _load_panel(matrix, indptr, slots, panel, factor.values, work)
        batched, last = signed(0), updates.start[at(s + 1)]
        for i in range(panel.height if updates.start[at(s)] < last else 0):
            short_loop()
            work.place[supernodes.rows[at(panel.top + i)]] = i
        for u in range(updates.start[at(s)], last):
            source = signed(updates.table[at(u), 0])
            skipped, n = signed(updates.table[at(u), 1]), signed(updates.table[at(u), 2])
            update = _locate_update(supernodes.rows, panel_of(supernodes, source), skipped, n, work)
            while shared and not observe(done, source):
                if observe(counters, STOPPED):
                    return
                give_way()
            if not definite:
                _add_magnitudes(update, factor, work)
            batched = _apply_update(update, panel, batched, last - u, factor, work)
        if not _factor_panel(panel, signs, definite, factor, work):
            increment(counters, STOPPED)
        elif shared:
            increment(done, s)
        s += 1


@inlined
def _load_panel(matrix: Floats, indptr: Indices, slots: Indices, panel: Panel, L: Floats, work: Work) -> None:
    """Start the panel from the matrix's own entries."""
    column, width, _, _, start, stride = panel
    for i in range(0, stride * width, LANES):
        short_loop()
        store(L, start + i, LANES, zeros())
    for j in range(width):
        short_loop()
        work.magnitude[j] = abs(matrix[indptr[at(column + j)]])
    first = signed(indptr[at(column)])
    scatter(matrix, first, slots, first, indptr[at(column + width)] - first, L, start)


@inlined
def _locate_update(rows: Indices, source: Panel, skipped: int, n: int, work: Work) -> Update:
    """The update by the source's rows from `skipped` on. `targets` gets their places in the current panel."""
    m = source.height - skipped
    top = source.top + skipped
    first = signed(work.place[rows[at(top)]])
    if m >= LONG_RUN and work.place[rows[at(top + m - 1)]] - first == m - 1:
        for i in range(m):
            work.targets[i] = first + i
    else:
        for i in range(m):
            short_loop()
            work.targets[i] = work.place[rows[at(top + i)]]
    return Update(m, n, source.width, source.column, source.start + skipped, source.stride)


@inlined
def _add_magnitudes(update: Update, factor: Factor, work: Work) -> None:
    """In an indefinite matrix, the terms of a pivot can be far larger than its diagonal entry."""
    (_, n, k, column, start, stride), (L, pivots), targets = update, factor, work.targets
    for j in range(0, n, LANES):
        total = zeros()
        for t in range(k):
            short_loop()
            part = load(L, start + t * stride + j, LANES)
            total = add_product(total, add_product(zeros(), part, part), abs(pivots[at(column + t)]))
        if j + LANES <= n and are_consecutive(targets, j):
            place = signed(targets[at(j)])
            store(work.magnitude, place, LANES, add_product(load(work.magnitude, place, LANES), total, 1.0))
        else:
            store(work.scaled, 0, LANES, total)
            for i in range(min(LANES, n - j)):
                short_loop()
                work.magnitude[targets[at(j + i)]] += work.scaled[i]


@inlined
def _apply_update(update: Update, panel: Panel, batched: int, left: int, factor: Factor, work: Work) -> int:
    """Subtract the update in the way that is predicted to be cheapest. Returns the columns now in the batch.

    `left` counts this update and the panel's later ones.
    """
    m, n, k = update.m, update.n, update.k
    contiguous = work.targets[at(m - 1)] - signed(work.targets[0]) == m - 1
    by_index = n * (PER_LOOP + PER_ENTRY * (m - 0.5 * n))
    by_loops = by_index * (1.0 if k == 1 else 1.5 * ((k + 3) // 4))
    by_product = PER_CALL + (PER_RESULT + PER_MULTIPLY * k) * n * (m + 4) + (0.0 if contiguous else by_index)
    per_batched = PER_MULTIPLY * panel.height * (panel.width + 2) + PER_LOOP
    per_batch = PER_CALL + PER_RESULT * panel.height * panel.width
    by_batch = k * (per_batched + PER_ENTRY * m) + (0.0 if batched else per_batch / min(left, BATCH / k))
    if k <= THIN and by_batch < by_loops and by_batch < by_product:
        _add_to_batch(update, panel.stride, batched, factor, work)
        batched += k
    elif by_product < by_loops:
        _subtract_product(update, panel, contiguous, factor, work)
    elif k == 1:
        _subtract_column(update, panel, factor, work.targets)
    else:
        _subtract_by_fours(update, panel, factor, work.targets)
    if batched > BATCH - THIN or (batched and left == 1):
        spread, out = (work.batch, signed(0), panel.stride), (factor.values, panel.start, panel.stride)
        shape = panel.stride, panel.width, batched
        subtract_gram(shape, spread, work.batch_pivots, work.scaled, True, out, work.may_call_blas)
        return signed(0)
    return batched


@inlined
def _add_to_batch(update: Update, step: int, batched: int, factor: Factor, work: Work) -> None:
    """Spread the update's columns over the panel's rows, to share one dense product with other thin ones."""
    m, _, k, column, block, stride = update
    for i in range(0, step * k, LANES):
        short_loop()
        store(work.batch, batched * step + i, LANES, zeros())
    for t in range(k):
        scatter(
            factor.values, block + t * stride, work.targets, signed(0), m, work.batch, (batched + t) * step
        )
        work.batch_pivots[at(batched + t)] = factor.pivots[at(column + t)]


@inlined
def _subtract_column(update: Update, panel: Panel, factor: Factor, targets: Indices) -> None:
    """An update of rank one, entry by entry."""
    (m, n, _, column, block, _), (L, pivots) = update, factor
    for j in range(n):
        base, multiplier = panel.start + targets[j] * panel.stride, L[at(block + j)] * pivots[at(column)]
        for i in range(j, m):
            short_loop()
            L[at(base + targets[at(i)])] -= multiplier * L[at(block + i)]


@inlined
def _subtract_by_fours(update: Update, panel: Panel, factor: Factor, targets: Indices) -> None:
    """Entry by entry, four of the update's columns at a time. Those past the last repeat it, times zero."""
    (m, n, k, column, block, stride), (L, pivots) = update, factor
    for t in range(0, k, 4):
        a = block + t * stride
        b = a + stride * (t + 1 < k)
        c = b + stride * (t + 2 < k)
        d = c + stride * (t + 3 < k)
        pivot_a, pivot_b = pivots[at(column + t)], pivots[at(column + t + 1)] if b > a else 0.0
        pivot_c = pivots[at(column + t + 2)] if c > b else 0.0
        pivot_d = pivots[at(column + t + 3)] if d > c else 0.0
        for j in range(n):
            base = panel.start + targets[j] * panel.stride
            by_a, by_b = L[at(a + j)] * pivot_a, L[at(b + j)] * pivot_b
            by_c, by_d = L[at(c + j)] * pivot_c, L[at(d + j)] * pivot_d
            for i in range(j, m):
                short_loop()
                half = by_a * L[at(a + i)] + by_b * L[at(b + i)]
                L[at(base + targets[at(i)])] -= half + (by_c * L[at(c + i)] + by_d * L[at(d + i)])


@inlined
def _subtract_product(update: Update, panel: Panel, contiguous: bool, factor: Factor, work: Work) -> None:
    """One dense product: in place if its rows are contiguous in the panel, and else scattered afterwards."""
    (m, n, k, column, block, stride), (L, pivots) = update, factor
    targets, product, start, step, room = work.targets, work.product, panel.start, panel.stride, padded(m)
    corner = signed(targets[0])
    out = (L, start + corner * step + corner, step) if contiguous else (product, signed(0), room)
    subtract_gram(
        (m, n, k), (L, block, stride), pivots[column:], work.scaled, contiguous, out, work.may_call_blas
    )
    if not contiguous:
        for j in range(0, n, 2):  # two columns at a time; what lands above the diagonal is unused
            base, origin = start + targets[j] * step, j * room
            other = start + targets[at(j + 1)] * step if j + 1 < n else base
            other_origin, share = (origin + room, 1.0) if j + 1 < n else (origin, 0.0)
            for i in range(j, m):
                short_loop()
                target = targets[at(i)]
                L[at(base + target)] += product[at(origin + i)]
                L[at(other + target)] += share * product[at(other_origin + i)]


@inlined
def _factor_panel(panel: Panel, signs: Floats, definite: bool, factor: Factor, work: Work) -> bool:
    """Dense LDLᵀ of the updated panel. False if a pivot is refused."""
    (column, width, _, _, start, step), (L, pivots) = panel, factor
    scaled, magnitude = work.scaled, work.magnitude
    for j in range(width):
        base, recent = start + j * step, j % BLOCK
        if j > 0 and recent == 0:
            # After 2^p blocks of columns, these update the next 2^p: recursive halving, unrolled.
            k = j & -j
            n, block = k if k < width - j else width - j, base - k * step + j
            out = (L, base + j, step)
            subtract_gram(
                (step - j, n, k),
                (L, block, step),
                pivots[column + j - k :],
                scaled,
                True,
                out,
                work.may_call_blas,
            )
        # The block's `recent` earlier columns have yet to update this one.
        block, pivot = base - recent * step, L[at(base + j)]
        for t in range(recent):
            short_loop()
            entry = L[at(block + t * step + j)]
            scaled[t] = -entry * pivots[at(column + j - recent + t)]
            pivot += entry * scaled[t]
        sign, size = signs[at(column + j)], magnitude[j]
        if sign == 0.0:
            if not VANISHED * size < abs(pivot) < math.inf:
                return False
        elif not sign * pivot > VANISHED * size:
            pivot = sign * ((REPLACEMENT * size if size > 0.0 else 1.0) + ABOVE_NOISE * abs(pivot))
        pivots[at(column + j)] = pivot
        inverse = 1.0 / pivot
        # Two vectors at a time, or the last one twice. The first gets zeros down to the diagonal.
        for i in range(j & -LANES, step, 2 * LANES):
            later = i + LANES if i + LANES < step else i
            upper, lower = load(L, base + i, LANES), load(L, base + later, LANES)
            for t in range(recent):
                short_loop()
                upper = add_product(upper, load(L, block + t * step + i, LANES), scaled[t])
                lower = add_product(lower, load(L, block + t * step + later, LANES), scaled[t])
            store(L, base + later, LANES, add_product(zeros(), lower, inverse))
            store(L, base + i, LANES, from_lane(add_product(zeros(), upper, inverse), j + 1 - i))
        if not definite:
            for i in range(j & -LANES, width, LANES):
                short_loop()
                part = load(L, base + i, LANES)
                part = add_product(load(magnitude, i, LANES), add_product(zeros(), part, part), abs(pivot))
                store(magnitude, i, LANES, part)
    return True
