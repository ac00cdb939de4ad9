"""Left-looking supernodal LDLᵀ, and solves with it."""

import math
from typing import NamedTuple

from sparseipm.arrays import Floats, Indices, Integers
from sparseipm.kernels.atomics import give_way, increment, observe
from sparseipm.kernels.dense import subtract_gram
from sparseipm.kernels.jit import at, hot, kernel, signed
from sparseipm.kernels.simd import (
    LANES,
    add_product,
    from_lane,
    lane_sum,
    load,
    padded,
    short_loop,
    store,
    zeros,
)

# A pivot below this share of the terms that formed it is rounding error: its row depends on earlier ones.
VANISHED = 2e-16
# What stands in for it, as a share of those terms: large enough that the column's noise does not spread.
REPLACEMENT = 1e-8
# A pivot of the wrong sign shows how large that noise is, so the stand-in is also this many times the pivot.
# Without it, the noise is squared from one such pivot to the next, until it overflows.
ABOVE_NOISE = 1e4
# Columns that a panel eliminates one by one, between dense products.
BLOCK = 16
# The most columns that are spread out for one dense product.
BATCH = 64
# Nanoseconds, roughly, for choosing how to apply an update: of one multiplication in a dense product, of one
# entry that is added by index, of starting a short loop, and of starting a dense product.
PER_MULTIPLY, PER_ENTRY, PER_LOOP, PER_CALL = 0.045, 0.8, 6.0, 20.0
# Narrower panels are solved entry by entry.
WIDE = 2


class Supernodes(NamedTuple):
    """Supernode s has columns first[s]:first[s + 1], and rows[row_start[s]:row_start[s + 1]], those first."""

    first: Integers
    row_start: Integers
    panel_start: Integers
    """Where its panel lies in the factor's values, by columns that are padded with zeros to whole vectors."""
    rows: Indices


class Updates(NamedTuple):
    """For supernode s, table[start[s]:start[s + 1]] lists the earlier ones with rows among its columns."""

    start: Integers
    table: Indices
    """Per update: the source, the first such row among the source's rows, and how many there are."""


class Factor(NamedTuple):
    """L below its unit diagonal, in panels, and D."""

    values: Floats
    pivots: Floats


class Panels(NamedTuple):
    """All that a solve needs."""

    supernodes: Supernodes
    factor: Factor
    dense: Floats
    """Room for the tallest panel's rows, and one vector more."""


class Work(NamedTuple):
    """One thread's scratch space."""

    place: Indices
    """Where each row of the matrix lies in the panel being formed."""
    targets: Indices
    magnitude: Floats
    """For each column of that panel, the size of the terms that form its pivot."""
    scaled: Floats
    product: Floats
    batch: Floats
    batch_pivots: Floats


class Schedule(NamedTuple):
    """Runs of supernodes, in the order that threads take them. None needs a later one."""

    tasks: Integers
    """Per run: its first supernode, and the one past its last."""
    shared: bool
    done: Integers
    """Whether each supernode is finished. This and `counters` start at zero."""
    counters: Integers


# The counters: of the runs taken, and of the pivots refused.
TAKEN, REFUSED = range(2)


@hot
@kernel
def factorize_panels(
    matrix: Floats,
    indptr: Indices,
    slots: Indices,
    supernodes: Supernodes,
    updates: Updates,
    signs: Floats,
    definite: bool,
    factor: Factor,
    schedule: Schedule,
    work: Work,
) -> None:
    """Factor the lower triangle. A pivot that vanishes is refused if `signs` gives nothing to replace it by.

    `slots` has each entry's place in its panel. Each thread calls this. A panel's updates are summed in one
    order, so the bits do not depend on timing.
    """
    first, row_start, panel_start, rows = supernodes
    L, pivots = factor
    place, targets, magnitude, scaled, product, batch, batch_pivots = work
    tasks, shared, done, counters = schedule
    s = end = signed(0)
    while True:
        if s == end:
            task = increment(counters, TAKEN)
            if task >= len(tasks):
                return
            s, end = tasks[at(task), 0], tasks[at(task), 1]
        column, width = first[at(s)], first[at(s + 1)] - first[at(s)]
        top, height, panel = row_start[at(s)], row_start[at(s + 1)] - row_start[at(s)], panel_start[at(s)]
        step = padded(height)

        # Start from the matrix's own entries.
        for i in range(height):
            short_loop()
            place[rows[at(top + i)]] = i
        for i in range(0, step * width, LANES):
            short_loop()
            store(L, panel + i, LANES, zeros())
        for j in range(width):
            short_loop()
            magnitude[j] = abs(matrix[indptr[at(column + j)]])
        for p in range(indptr[at(column)], indptr[at(column + width)]):
            short_loop()
            L[at(panel + slots[p])] = matrix[p]

        # Subtract L·D·Lᵀ of each earlier supernode: an m × n block, summed over its k columns.
        batched, last = signed(0), updates.start[at(s + 1)]
        per_batched = PER_MULTIPLY * height * (width + 2) + PER_LOOP
        for u in range(updates.start[at(s)], last):
            source = signed(updates.table[at(u), 0])
            skipped, n = signed(updates.table[at(u), 1]), signed(updates.table[at(u), 2])
            start, k = first[at(source)], first[at(source + 1)] - first[at(source)]
            own = row_start[at(source)] + skipped
            m, block = row_start[at(source + 1)] - own, panel_start[at(source)] + skipped
            stride = padded(skipped + m)
            for i in range(m):
                short_loop()
                targets[i] = place[rows[at(own + i)]]
            while shared and not observe(done, source):
                if observe(counters, REFUSED):
                    return
                give_way()
            if not definite:  # then a pivot's terms can be far larger than the matrix's diagonal
                for t in range(k):
                    for j in range(n):
                        short_loop()
                        entry = L[at(block + t * stride + j)]
                        magnitude[targets[j]] += entry * entry * abs(pivots[at(start + t)])
            corner = signed(targets[0])
            contiguous = targets[at(m - 1)] - corner == m - 1
            by_index = n * (PER_LOOP + PER_ENTRY * (m - 0.5 * n))
            by_loops = by_index * (1.0 if k == 1 else 1.5 * ((k + 3) // 4))
            by_product = PER_CALL + PER_MULTIPLY * k * n * (m + 4) + (0.0 if contiguous else by_index)
            by_batch = k * (per_batched + PER_ENTRY * m) + (0.0 if batched else PER_CALL / (last - u))
            if k <= BATCH // 2 and by_batch < by_loops and by_batch < by_product:
                # Spread its columns over this panel's rows, to share one product with other thin ones.
                for i in range(0, step * k, LANES):
                    short_loop()
                    store(batch, batched * step + i, LANES, zeros())
                for t in range(k):
                    for i in range(m):
                        short_loop()
                        batch[at(batched * step + targets[i])] = L[at(block + t * stride + i)]
                    batch_pivots[at(batched)] = pivots[at(start + t)]
                    batched += 1
            elif k == 1:
                for j in range(n):
                    base, multiplier = panel + targets[j] * step, L[at(block + j)] * pivots[at(start)]
                    for i in range(j, m):
                        short_loop()
                        L[at(base + targets[at(i)])] -= multiplier * L[at(block + i)]
            elif by_loops < by_product:
                for t in range(0, k, 4):  # four columns at a time; those past the last repeat it, times zero
                    a = block + t * stride
                    b = a + stride * (t + 1 < k)
                    c = b + stride * (t + 2 < k)
                    d = c + stride * (t + 3 < k)
                    pivot_a, pivot_b = pivots[at(start + t)], pivots[at(start + t + 1)] if b > a else 0.0
                    pivot_c = pivots[at(start + t + 2)] if c > b else 0.0
                    pivot_d = pivots[at(start + t + 3)] if d > c else 0.0
                    for j in range(n):
                        base = panel + targets[j] * step
                        by_a, by_b = L[at(a + j)] * pivot_a, L[at(b + j)] * pivot_b
                        by_c, by_d = L[at(c + j)] * pivot_c, L[at(d + j)] * pivot_d
                        for i in range(j, m):
                            short_loop()
                            half = by_a * L[at(a + i)] + by_b * L[at(b + i)]
                            L[at(base + targets[at(i)])] -= half + (by_c * L[at(c + i)] + by_d * L[at(d + i)])
            else:
                room = padded(m)
                out = (L, panel + corner * step + corner, step) if contiguous else (product, signed(0), room)
                subtract_gram((m, n, k), (L, block, stride), pivots[start:], scaled, contiguous, out)
                if not contiguous:
                    for j in range(0, n, 2):  # two columns at a time; what lands above the diagonal is unused
                        base, origin = panel + targets[j] * step, j * room
                        other = panel + targets[at(j + 1)] * step if j + 1 < n else base
                        other_origin, share = (origin + room, 1.0) if j + 1 < n else (origin, 0.0)
                        for i in range(j, m):
                            short_loop()
                            target = targets[at(i)]
                            L[at(base + target)] += product[at(origin + i)]
                            L[at(other + target)] += share * product[at(other_origin + i)]
            if batched > BATCH // 2 or (batched and u == last - 1):
                spread, out = (batch, signed(0), step), (L, panel, step)
                subtract_gram((step, width, batched), spread, batch_pivots, scaled, batched > 0, out)
                batched = signed(0)

        # Factor the panel. After 2^p blocks, these update the next 2^p: recursive halving, unrolled.
        for j in range(width):
            base, recent = panel + j * step, j % BLOCK
            if j > 0 and recent == 0:
                k = j & -j
                n, block = k if k < width - j else width - j, base - k * step + j
                out = (L, base + j, step)
                subtract_gram(
                    (step - j, n, k), (L, block, step), pivots[column + j - k :], scaled, j > 0, out
                )
            block, pivot = base - recent * step, L[at(base + j)]
            for t in range(recent):
                short_loop()
                entry = L[at(block + t * step + j)]
                scaled[t] = -entry * pivots[at(column + j - recent + t)]
                pivot += entry * scaled[t]
            sign, size = signs[at(column + j)], magnitude[j]
            if sign == 0.0:
                if not VANISHED * size < abs(pivot) < math.inf:
                    increment(counters, REFUSED)
                    return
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
                for i in range(j + 1, width):
                    short_loop()
                    magnitude[at(i)] += L[at(base + i)] * L[at(base + i)] * abs(pivot)
        if shared:
            increment(done, s)
        s += 1


@hot
@kernel
def solve_panels(panels: Panels, x: Floats) -> None:
    """x = (L·D·Lᵀ)⁻¹ x."""
    (first, row_start, panel_start, rows), (L, pivots), dense = panels
    for s in range(len(first) - 1):
        column, width = first[s], first[s + 1] - first[s]
        top, height, panel = row_start[s], row_start[s + 1] - row_start[s], panel_start[s]
        step = padded(height)
        if width < WIDE:
            for j in range(width):
                value = x[at(column + j)]
                for i in range(j + 1, height):
                    short_loop()
                    x[rows[at(top + i)]] -= value * L[at(panel + j * step + i)]
            continue
        for i in range(0, step, LANES):
            short_loop()
            store(dense, i, LANES, load(x, column + i, width - i))
        for j in range(0, width, 4):  # four columns at a time; those past the last repeat it, times zero
            a = panel + j * step
            b = a + step * (j + 1 < width)
            c = b + step * (j + 2 < width)
            d = c + step * (j + 3 < width)
            by_a, by_b, by_c, by_d = -dense[at(j)], 0.0, 0.0, 0.0
            if b > a:
                by_b = -dense[at(j + 1)] - by_a * L[at(a + j + 1)]
            if c > b:
                by_c = -dense[at(j + 2)] - by_a * L[at(a + j + 2)] - by_b * L[at(b + j + 2)]
            if d > c:
                by_d = -dense[at(j + 3)] - by_a * L[at(a + j + 3)] - by_b * L[at(b + j + 3)]
                by_d -= by_c * L[at(c + j + 3)]
            for i in range(j & -LANES, step, LANES):
                short_loop()
                part = add_product(load(dense, i, LANES), load(L, a + i, LANES), by_a)
                part = add_product(part, load(L, b + i, LANES), by_b)
                part = add_product(part, load(L, c + i, LANES), by_c)
                store(dense, i, LANES, add_product(part, load(L, d + i, LANES), by_d))
        for i in range(height):
            short_loop()
            row = rows[at(top + i)]
            x[row] = dense[i] + (x[row] if i >= width else 0.0)
    for j in range(len(x)):
        x[j] /= pivots[j]
    for s in range(len(first) - 2, -1, -1):
        column, width = first[s], first[s + 1] - first[s]
        top, height, panel = row_start[s], row_start[s + 1] - row_start[s], panel_start[s]
        step = padded(height)
        if width < WIDE:
            for j in range(width - 1, -1, -1):
                value = x[at(column + j)]
                for i in range(j + 1, height):
                    short_loop()
                    value -= x[rows[at(top + i)]] * L[at(panel + j * step + i)]
                x[at(column + j)] = value
            continue
        for i in range(0, step, LANES):
            short_loop()
            store(dense, i, LANES, zeros())
        for i in range(width, height):
            short_loop()
            dense[at(i)] = x[rows[at(top + i)]]
        for j in range((width - 1) & -4, -1, -4):
            a = panel + j * step
            b = a + step * (j + 1 < width)
            c = b + step * (j + 2 < width)
            d = c + step * (j + 3 < width)
            sum_a = sum_b = sum_c = sum_d = zeros()
            for i in range(step - LANES, (j & -LANES) - 1, -LANES):
                short_loop()
                part = load(dense, i, LANES)
                sum_a = add_product(sum_a, load(L, a + i, LANES), part)
                sum_b = add_product(sum_b, load(L, b + i, LANES), part)
                sum_c = add_product(sum_c, load(L, c + i, LANES), part)
                sum_d = add_product(sum_d, load(L, d + i, LANES), part)
            by_b = by_c = by_d = 0.0
            if d > c:
                by_d = dense[at(j + 3)] = x[at(column + j + 3)] = x[at(column + j + 3)] - lane_sum(sum_d)
            if c > b:
                by_c = x[at(column + j + 2)] - lane_sum(sum_c) - by_d * L[at(c + j + 3)]
                dense[at(j + 2)] = x[at(column + j + 2)] = by_c
            if b > a:
                by_b = (
                    x[at(column + j + 1)]
                    - lane_sum(sum_b)
                    - by_d * L[at(b + j + 3)]
                    - by_c * L[at(b + j + 2)]
                )
                dense[at(j + 1)] = x[at(column + j + 1)] = by_b
            by_a = x[at(column + j)] - lane_sum(sum_a) - by_d * L[at(a + j + 3)] - by_c * L[at(a + j + 2)]
            dense[at(j)] = x[at(column + j)] = by_a - by_b * L[at(a + j + 1)]
