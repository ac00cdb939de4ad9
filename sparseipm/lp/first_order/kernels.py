"""The inner loop of PDHG: a block of Halpern steps, and the measures of the point that it ends at.

A block is a sequence of phases: columns, rows, columns, rows, and so on. A phase is cut into chunks, which
any thread may take. Each entry of a vector is computed by one thread in a fixed order, and each chunk writes
its own partial sums, so the result has the same bits on any number of threads.
"""

import math
from typing import Any, NamedTuple

from numba import types
from numba.extending import intrinsic

from sparseipm.arrays import Floats, Integers
from sparseipm.kernels.runtime.atomics import give_way, increment, observe
from sparseipm.kernels.runtime.jit import at, hot, inlined, kernel, subroutine
from sparseipm.kernels.runtime.simd import (
    LANES,
    Vector,
    add_product,
    gather,
    lane_sum,
    load,
    short_loop,
    store,
    zeros,
)
from sparseipm.lp.first_order.layout import Slices

# Where the threads count the chunks that were claimed and finished: two different cache lines.
CLAIMED, FINISHED, COUNTERS = 0, 8, 16


class Columns(NamedTuple):
    """The data and the iterate of the columns, in the order of their slices."""

    cost: Floats
    lower: Floats
    upper: Floats
    weight: Floats
    """Turns a reduced cost of the wrong sign into the relative error that the final check would see."""
    step_size: Floats
    """τ."""
    anchor: Floats
    """x at the last restart."""
    reflected: Floats
    """2x⁺ − x of the last step. The Halpern iterate is a mean of this and the anchor, and is not stored."""
    x: Floats
    """x⁺ of the block's last step."""
    reduced_cost: Floats
    sums: Floats
    """A row for each chunk, with the fields of `ColumnSums`."""


class Rows(NamedTuple):
    """The data and the iterate of the rows, in the order of their slices."""

    lower: Floats
    upper: Floats
    weight: Floats
    """Turns a row's violation into the relative error that the final check would see."""
    step_size: Floats
    """σ."""
    anchor: Floats
    """y at the last restart."""
    halpern: Floats
    """The Halpern iterate."""
    y: Floats
    """y⁺ of the block's last step."""
    step: Floats
    """y⁺ − y of that step."""
    reflected_activity: Floats
    """A(2x⁺ − x) of that step."""
    activity: Floats
    sums: Floats
    """A row for each chunk, with the fields of `RowSums`."""


class ColumnSums(NamedTuple):
    """What `_measure_columns` finds. The residual is a maximum, and the others are sums."""

    residual: float
    step_squared: float
    """Σ (x⁺ − x)²/τ."""
    bound: float
    """The columns' part of the dual objective."""
    objective_shift: float
    """xᵀ(dual residual): to first order, what the residual adds to the dual objective."""
    objective: float


class RowSums(NamedTuple):
    """What `_measure_rows` finds. The residual is a maximum, and the others are sums."""

    residual: float
    step_squared: float
    """Σ (y⁺ − y)²/σ."""
    bound: float
    """The rows' part of the dual objective."""
    objective_shift: float
    """yᵀ(primal residual): to first order, what the residual adds to the objective."""
    interaction: float
    """(y⁺ − y)ᵀA(x⁺ − x)."""


class Block(NamedTuple):
    """The steps that one call takes."""

    first: int
    """The number of steps since the last restart."""
    steps: int
    measure: bool
    """Whether to measure the point at the end."""


@hot
@kernel
def take_steps(
    by_rows: Slices, by_columns: Slices, rows: Rows, columns: Columns, block: Block, counters: Integers
) -> None:
    """Work on the block until no chunk is left. Several threads may call this with the same counters."""
    column_chunks = len(by_columns.chunks) - 1
    chunks = column_chunks + len(by_rows.chunks) - 1
    while True:
        ticket = increment(counters, CLAIMED)
        if ticket >= (block.steps + block.measure) * chunks:
            return
        step, chunk = ticket // chunks, ticket % chunks
        on_rows = chunk >= column_chunks
        chunk -= column_chunks * on_rows
        while observe(counters, FINISHED) < ticket - chunk:  # the phase before this one
            give_way()
        if step == block.steps and on_rows:
            _measure_rows(by_rows, chunk, rows, columns.x)
        elif step == block.steps:
            _measure_columns(by_columns, chunk, columns, rows.y)
        elif on_rows:
            _dual_step(by_rows, chunk, rows, columns.reflected, block, step)
        else:
            _primal_step(by_columns, chunk, columns, rows.halpern, block, step)
        increment(counters, FINISHED)


@hot
@kernel
def sum_sizes(matrix: Slices, v: Floats, out: Floats) -> None:
    """out = |matrix|·v, where |matrix| has the absolute values of the entries."""
    for s in range(len(matrix.single)):
        total = zeros()
        for p in range(matrix.start[s], matrix.start[s + 1], LANES):
            short_loop()
            total = add_product(total, _absolute(load(matrix.data, p, LANES)), gather(v, matrix.indices, p))
        store(out, s * LANES, LANES, _in_last_lane(lane_sum(total)) if matrix.single[s] else total)


@subroutine
def _primal_step(matrix: Slices, chunk: int, columns: Columns, y: Floats, block: Block, step: int) -> None:
    """x⁺ = clip(x − τ(c − Aᵀy), bounds)."""
    pull = 1.0 / (block.first + step + 1)
    for s in range(matrix.chunks[chunk], matrix.chunks[chunk + 1]):
        j = s * LANES
        x = _towards(load(columns.reflected, j, LANES), load(columns.anchor, j, LANES), pull)
        descent = _minus(_line_sums(matrix, s, y), load(columns.cost, j, LANES))
        trial = add_product(x, descent, load(columns.step_size, j, LANES))
        new = _clip(trial, load(columns.lower, j, LANES), load(columns.upper, j, LANES))
        store(columns.reflected, j, LANES, _minus(new, _minus(x, new)))
        if step == block.steps - 1:
            store(columns.x, j, LANES, new)


@subroutine
def _dual_step(matrix: Slices, chunk: int, rows: Rows, reflected: Floats, block: Block, step: int) -> None:
    """y⁺ = the point nearest to zero in y + σ([lower, upper] − A(2x⁺ − x))."""
    pull = 1.0 / (block.first + step + 2)
    for s in range(matrix.chunks[chunk], matrix.chunks[chunk + 1]):
        i = s * LANES
        y, activity = load(rows.halpern, i, LANES), _line_sums(matrix, s, reflected)
        sigma = load(rows.step_size, i, LANES)
        least = add_product(y, _minus(load(rows.lower, i, LANES), activity), sigma)
        most = add_product(y, _minus(load(rows.upper, i, LANES), activity), sigma)
        new = _clip(zeros(), least, most)
        store(
            rows.halpern, i, LANES, _towards(_minus(new, _minus(y, new)), load(rows.anchor, i, LANES), pull)
        )
        if step == block.steps - 1:
            store(rows.y, i, LANES, new)
            store(rows.step, i, LANES, _minus(new, y))
            store(rows.reflected_activity, i, LANES, activity)


@subroutine
def _measure_columns(matrix: Slices, chunk: int, columns: Columns, y: Floats) -> None:
    first, end = matrix.chunks[chunk], matrix.chunks[chunk + 1]
    for s in range(first, end):
        reduced_costs = _minus(load(columns.cost, s * LANES, LANES), _line_sums(matrix, s, y))
        store(columns.reduced_cost, s * LANES, LANES, reduced_costs)
    residual = step = bound = shift = objective = 0.0
    for j in range(at(first * LANES), at(end * LANES)):
        x, z, lower, upper = columns.x[j], columns.reduced_cost[j], columns.lower[j], columns.upper[j]
        side = lower if z > 0.0 else upper
        wrong = z if abs(side) == math.inf else 0.0
        error = abs(wrong) * columns.weight[j]
        residual = error if error > residual else residual
        change = columns.reflected[j] - x
        step += change * change / columns.step_size[j]
        bound += z * (0.0 if abs(side) == math.inf else side)
        shift += wrong * x
        objective += columns.cost[j] * x
    _write(columns.sums, chunk, (residual, step, bound, shift, objective))


@subroutine
def _measure_rows(matrix: Slices, chunk: int, rows: Rows, x: Floats) -> None:
    first, end = matrix.chunks[chunk], matrix.chunks[chunk + 1]
    for s in range(first, end):
        store(rows.activity, s * LANES, LANES, _line_sums(matrix, s, x))
    residual = step = bound = shift = interaction = 0.0
    for i in range(at(first * LANES), at(end * LANES)):
        y, activity, lower, upper = rows.y[i], rows.activity[i], rows.lower[i], rows.upper[i]
        nearest = lower if activity < lower else activity
        miss = activity - (upper if nearest > upper else nearest)
        error = abs(miss) * rows.weight[i]
        residual = error if error > residual else residual
        change = rows.step[i]
        step += change * change / rows.step_size[i]
        side = lower if y > 0.0 else upper
        bound += y * (0.0 if abs(side) == math.inf else side)
        shift += miss * y
        interaction += change * (rows.reflected_activity[i] - activity)
    _write(rows.sums, chunk, (residual, step, bound, shift, interaction))


@inlined
def _write(sums: Floats, chunk: int, values: tuple[float, ...]) -> None:
    for k in range(len(values)):
        sums[chunk, k] = values[k]


@inlined
def _line_sums(matrix: Slices, s: int, v: Floats) -> Any:
    """The products of slice s's lines with v."""
    total = zeros()
    for p in range(matrix.start[at(s)], matrix.start[at(s + 1)], LANES):
        short_loop()
        total = add_product(total, load(matrix.data, p, LANES), gather(v, matrix.indices, p))
    return _in_last_lane(lane_sum(total)) if matrix.single[at(s)] else total


@inlined
def _towards(start: Any, target: Any, share: float) -> Any:
    return add_product(start, _minus(target, start), share)


@intrinsic
def _minus(_: Any, first: Any, second: Any) -> Any:
    return Vector()(Vector(), Vector()), lambda _, builder, __, arguments: builder.fsub(*arguments)


@intrinsic
def _absolute(_: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        (value,) = arguments
        negative = builder.fcmp_ordered("<", value, context.get_constant_null(Vector()))
        return builder.select(negative, builder.fneg(value), value)

    return Vector()(Vector()), generate


@intrinsic
def _clip(_: Any, vector: Any, lower: Any, upper: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        value, low, high = arguments
        value = builder.select(builder.fcmp_ordered("<", value, low), low, value)
        return builder.select(builder.fcmp_ordered(">", value, high), high, value)

    return Vector()(Vector(), Vector(), Vector()), generate


@intrinsic
def _in_last_lane(_: Any, value: Any) -> Any:
    """A vector of zeros that ends with this number."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        empty = context.get_constant_null(Vector())
        return builder.insert_element(empty, arguments[0], context.get_constant(types.int32, LANES - 1))

    return Vector()(types.float64), generate
