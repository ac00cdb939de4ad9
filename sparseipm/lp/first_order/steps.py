"""The inner loop of PDHG: a block of Halpern steps from an anchor at zero.

A block is a sequence of phases: columns, rows, columns, rows, and so on. A phase is cut into chunks, which
any thread may take. Each entry of a vector is computed by one thread in a fixed order, and each chunk writes
its own partial sums, so the result has the same bits on any number of threads.
"""

from typing import Any, NamedTuple

from sparseipm.arrays import Integers
from sparseipm.kernels.runtime.atomics import give_way, increment, observe
from sparseipm.kernels.runtime.jit import at, hot, inlined, kernel, subroutine
from sparseipm.kernels.runtime.simd import short_loop
from sparseipm.lp.first_order.lanes import (
    LANES,
    Singles,
    absolute,
    clip,
    gather,
    load,
    minus,
    over,
    plus,
    repeated,
    store,
    sum_to_last,
    times,
)
from sparseipm.lp.first_order.layout import Slices

# Where the threads count the chunks that were claimed and finished, in two different cache lines.
CLAIMED, FINISHED, COUNTERS = 0, 8, 16
# Adding and subtracting this rounds anything below 1e-32 to zero. A change that spreads along a long path
# fades into the subnormal numbers, which are a hundred times slower on some processors.
FLUSH = 1e-25
# Keeps ‖√σ·A·√τ‖ strictly below 1, rounding included.
MARGIN = 0.998


class Vectors(NamedTuple):
    """The data and the iterate of the columns or of the rows, permuted, and relative to the anchor."""

    lower: Singles
    """The bounds of x, or of Ax."""
    upper: Singles
    target: Singles
    """For columns, the reduced cost. For rows, the value at which the multiplier itself is zero."""
    step_size: Singles
    """τ, or σ."""
    iterate: Singles
    """For rows, the Halpern iterate. For columns, 2x⁺ − x, of which the Halpern iterate is a multiple."""
    result: Singles
    """x⁺ or y⁺ of the block's last step."""
    errors: Singles
    """A vector for each chunk, with its terms of the squared fixed-point error at the block's last step."""


@hot
@kernel
def take_steps(
    by_rows: Slices,
    by_columns: Slices,
    rows: Vectors,
    columns: Vectors,
    first: int,
    end: int,
    counters: Integers,
) -> None:
    """Take the epoch's steps `first` to `end` − 1. Several threads may call this with the same counters."""
    column_chunks = len(by_columns.chunks) - 1
    chunks = column_chunks + len(by_rows.chunks) - 1
    while True:
        ticket = increment(counters, CLAIMED)
        if ticket >= (end - first) * chunks:
            return
        step, chunk = first + ticket // chunks, ticket % chunks
        on_rows = chunk >= column_chunks
        chunk -= column_chunks * on_rows
        while observe(counters, FINISHED) < ticket - chunk:  # the phase before this one
            give_way()
        if on_rows:
            _dual_step(by_rows, chunk, rows, columns.iterate, step, step == end - 1)
        else:
            _primal_step(by_columns, chunk, columns, rows.iterate, step, step == end - 1)
        increment(counters, FINISHED)


@hot
@kernel
def set_step_sizes(
    matrix: Slices, weights: Singles, other_weights: Singles, factor: float, out: Singles
) -> None:
    """out = factor·weights/(|matrix|·other_weights), with the margin. An empty line counts as a sum of 1."""
    for s in range(len(matrix.single)):
        total = repeated(0.0)
        for p in range(matrix.start[s], matrix.start[s + 1], LANES):
            short_loop()
            total = plus(
                total, times(absolute(load(matrix.data, p)), gather(other_weights, matrix.indices, p))
            )
        store(out, s * LANES, sum_to_last(total) if matrix.single[s] else total)
    for k in range(len(out)):
        out[k] = MARGIN * factor * (weights[k] / out[k] if out[k] > 0.0 else 1.0)


@subroutine
def _primal_step(matrix: Slices, chunk: int, columns: Vectors, y: Singles, step: int, is_last: bool) -> None:
    share, error = repeated(step / (step + 1)), repeated(0.0)
    for s in range(matrix.chunks[chunk], matrix.chunks[chunk + 1]):
        j = s * LANES
        x, tau = times(share, load(columns.iterate, j)), load(columns.step_size, j)
        trial = plus(x, times(tau, minus(_line_sums(matrix, s, y), load(columns.target, j))))
        new = clip(trial, load(columns.lower, j), load(columns.upper, j))
        change = minus(new, x)
        store(columns.iterate, j, _flushed(plus(new, change)))
        if is_last:
            store(columns.result, j, new)
            error = plus(error, times(change, over(change, tau)))
    if is_last:
        store(columns.errors, chunk * LANES, error)


@subroutine
def _dual_step(
    matrix: Slices, chunk: int, rows: Vectors, reflected: Singles, step: int, is_last: bool
) -> None:
    share, error = repeated((step + 1) / (step + 2)), repeated(0.0)
    for s in range(matrix.chunks[chunk], matrix.chunks[chunk + 1]):
        i = s * LANES
        y, sigma, activity = load(rows.iterate, i), load(rows.step_size, i), _line_sums(matrix, s, reflected)
        least = plus(y, times(sigma, minus(load(rows.lower, i), activity)))
        most = plus(y, times(sigma, minus(load(rows.upper, i), activity)))
        new = clip(load(rows.target, i), least, most)
        change = minus(new, y)
        store(rows.iterate, i, _flushed(times(share, plus(new, change))))
        if is_last:
            store(rows.result, i, new)
            error = plus(error, times(change, over(change, sigma)))
    if is_last:
        store(rows.errors, chunk * LANES, error)


@inlined
def _line_sums(matrix: Slices, s: int, v: Singles) -> Any:
    """The products of slice s's lines with v."""
    total = repeated(0.0)
    for p in range(matrix.start[at(s)], matrix.start[at(s + 1)], LANES):
        short_loop()
        total = plus(total, times(load(matrix.data, p), gather(v, matrix.indices, p)))
    return sum_to_last(total) if matrix.single[at(s)] else total


@inlined
def _flushed(vector: Any) -> Any:
    return minus(plus(vector, repeated(FLUSH)), repeated(FLUSH))
