"""The state of PDHG on the whole model, in double precision: its measures, and its exchange with an epoch."""

import math
from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Csc, Flags, Floats
from sparseipm.kernels.runtime.jit import at, hot, kernel
from sparseipm.kernels.runtime.simd import short_loop
from sparseipm.lp.first_order.lanes import Singles
from sparseipm.lp.first_order.layout import Slices
from sparseipm.lp.first_order.steps import Vectors


class Lines(NamedTuple):
    """The columns of the model, or its rows."""

    lower: Floats
    upper: Floats
    unit: Floats
    """What the final check divides the line's residual by."""
    value: Floats
    """x, or y."""
    slope: Floats
    """c − Aᵀy, or Ax."""
    swing: Singles
    """How far the slope has moved in recent epochs."""
    mobility: Singles
    """How far the value has moved in recent epochs, as a share of the mean. It sets the step size."""
    is_live: Flags
    """Whether the value may move in the next epoch."""

    @classmethod
    def start(cls, lower: Floats, upper: Floats, unit: Floats, value: Floats) -> "Lines":
        """The state before the first measurement."""
        count = len(value)
        swing, mobility = np.zeros(count, np.float32), np.ones(count, np.float32)
        return cls(lower, upper, unit, value, np.zeros(count), swing, mobility, np.ones(count, np.bool_))


class Sums(NamedTuple):
    """What the columns, or the rows, add to the measures of a point."""

    residual: float
    """The largest, as the final check would find it."""
    bound: float
    """Their part of the dual objective."""
    objective_shift: float
    """The sum of the residuals times the values: to first order, what the residuals add to an objective."""


@hot
@kernel
def measure(
    A: Csc, c: Floats, rows: Lines, columns: Lines, memory: float, reach: float, activity: Floats
) -> tuple[float, int, Sums, Sums]:
    """Update the slopes and find the live lines. Returns cᵀx, the live columns' entries, and the sums.

    The swings fade by the factor `memory`, and grow by the change of the slopes. A column is at rest if its
    reduced cost holds it at a bound by more than `reach` swings. A row is at rest if its multiplier is zero
    and it is slack by that much. `activity` is work space, and comes as zeros.
    """
    objective = residual = bound = shift = 0.0
    live_entries = 0
    for j in range(len(c)):
        x, z, first, end = columns.value[j], c[j], A.indptr[j], A.indptr[j + 1]
        if x == 0.0:
            for p in range(first, end):
                short_loop()
                z -= A.data[p] * rows.value[A.indices[p]]
        else:
            for p in range(first, end):
                short_loop()
                z -= A.data[p] * rows.value[A.indices[p]]
                activity[A.indices[p]] += A.data[p] * x
            objective += c[j] * x
        swing = memory * columns.swing[j] + abs(z - columns.slope[j])
        side = columns.lower[j] if z > 0.0 else columns.upper[j]
        is_live = (x != side) | (abs(z) <= reach * swing)
        columns.slope[j], columns.swing[j], columns.is_live[j] = z, swing, is_live
        live_entries += is_live * np.int64(end - first)
        if abs(side) < math.inf:
            bound += z * side
        else:
            residual = abs(z) / columns.unit[j] if abs(z) > residual * columns.unit[j] else residual
            shift += z * x
    column_sums = Sums(residual, bound, shift)

    residual = bound = shift = 0.0
    for i in range(len(activity)):
        y, level, lower, upper = rows.value[i], activity[i], rows.lower[i], rows.upper[i]
        swing = memory * rows.swing[i] + abs(level - rows.slope[i])
        is_live = (y != 0.0) | (level - lower <= reach * swing) | (upper - level <= reach * swing)
        rows.slope[i], rows.swing[i], rows.is_live[i] = level, swing, is_live
        nearest = lower if level < lower else level
        miss = level - (upper if nearest > upper else nearest)
        residual = abs(miss) / rows.unit[i] if abs(miss) > residual * rows.unit[i] else residual
        side = lower if y > 0.0 else upper
        bound += y * (side if abs(side) < math.inf else 0.0)
        shift += miss * y
    return objective, live_entries, Sums(residual, bound, shift), column_sums


@hot
@kernel
def set_anchor(lines: Lines, slices: Slices, are_rows: bool, anchor: Floats, out: Vectors) -> None:
    """Keep the members' values in `anchor`, and write their data relative to it.

    `out.iterate` gets the mobilities, from which the step sizes are computed before the first step.
    """
    for k in range(len(anchor)):
        short_loop()
        line, place = at(slices.members[k]), slices.place[k]
        value, slope = lines.value[line], lines.slope[line]
        origin = slope if are_rows else value
        out.lower[place], out.upper[place] = lines.lower[line] - origin, lines.upper[line] - origin
        anchor[k], out.target[place], out.iterate[place] = (
            value,
            -value if are_rows else slope,
            lines.mobility[line],
        )


@hot
@kernel
def add_result(vectors: Vectors, slices: Slices, are_rows: bool, anchor: Floats, lines: Lines) -> float:
    """Set the members' values to the anchor plus the epoch's result. Returns the 1-norm of that result.

    A column that reached its rounded bound gets the exact one, and likewise a multiplier that reached zero.
    """
    total = 0.0
    for k in range(len(anchor)):
        short_loop()
        line, place = at(slices.members[k]), slices.place[k]
        change = vectors.result[place]
        value = anchor[k] + change
        if are_rows:
            value = 0.0 if change == vectors.target[place] else value
        else:
            lower, upper = lines.lower[line], lines.upper[line]
            value = lower if change <= vectors.lower[place] else value
            value = upper if change >= vectors.upper[place] else value
        lines.value[line] = value
        total += abs(change)
    return total


@hot
@kernel
def update_mobility(
    result: Singles, slices: Slices, memory: float, scale: float, floor: float, lines: Lines
) -> None:
    """Move each member's mobility towards scale·|result| + floor, and keep the share `memory` of it."""
    for k in range(len(slices.members)):
        short_loop()
        line, new = at(slices.members[k]), scale * abs(result[slices.place[k]]) + floor
        lines.mobility[line] = memory * lines.mobility[line] + (1.0 - memory) * new
