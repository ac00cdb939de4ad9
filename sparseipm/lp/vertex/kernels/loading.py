"""Bringing a model into the units of the simplex method, and a basis back out."""

import math
from typing import NamedTuple

from sparseipm.arrays import Csc, Floats
from sparseipm.basis import AT_LOWER, AT_UPPER, AT_ZERO, Statuses
from sparseipm.basis import BASIC as BASIC_STATUS
from sparseipm.kernels.runtime.jit import at, hot, inlined, kernel
from sparseipm.kernels.runtime.simd import short_loop
from sparseipm.lp.form.units import typical
from sparseipm.lp.vertex.kernels.tableau import BASIC, FALLS, MOVES, Variables

# Whatever the model's units, the scaled tolerance is at least this, below which rounding would count.
LEAST_TOLERANCE = 1e-12


class Given(NamedTuple):
    """The model's vectors."""

    c: Floats
    col_lower: Floats
    col_upper: Floats
    row_lower: Floats
    row_upper: Floats


class Units(NamedTuple):
    """An entry for each variable."""

    x_scale: Floats
    """The model's value, per scaled unit."""
    d_scale: Floats
    """The model's reduced cost, per scaled unit. A row's reduced cost is its multiplier."""
    primal_tolerance: Floats
    dual_tolerance: Floats


@hot
@kernel
def set_units(scale: Floats, x_unit: float, y_unit: float, tolerance: float, units: Units) -> None:
    """From the factors of M's columns. The tolerance holds in both the model's and the scaled units."""
    least = min(LEAST_TOLERANCE, tolerance)
    for j in range(len(scale)):
        short_loop()
        units.x_scale[j], units.d_scale[j] = scale[j] * x_unit, y_unit / scale[j]
        units.primal_tolerance[j] = max(tolerance / max(units.x_scale[j], 1.0), least)
        units.dual_tolerance[j] = max(tolerance / max(units.d_scale[j], 1.0), least)


@hot
@kernel
def scale_columns(A: Csc, first: int, row_scale: Floats, scale: Floats) -> None:
    """Give each column from `first` on the power of two that brings its largest scaled entry near 1."""
    for j in range(first, len(A.indptr) - 1):
        largest = 0.0
        for p in range(A.indptr[at(j)], A.indptr[at(j + 1)]):
            short_loop()
            largest = max(largest, abs(A.data[p]) * row_scale[A.indices[p]])
        scale[at(j)] = math.ldexp(1.0, 1 - math.frexp(largest)[1]) if 1e-300 < largest < math.inf else 1.0


@hot
@kernel
def load(given: Given, x_scale: Floats, d_scale: Floats, cost: Floats, bounds: Floats) -> tuple[float, float]:
    """Scale the costs, and the lower and then the upper bounds. Returns the typical cost and bound.

    A typical size is given as 1 if the vector has not changed.
    """
    size, first_row = len(cost), len(cost) - len(given.row_lower)
    new_cost = new_bound = False
    for j in range(size):
        short_loop()
        if j < len(given.c):
            new_cost |= _set(cost, j, given.c[j] / d_scale[j])
            lower, upper = given.col_lower[j], given.col_upper[j]
        elif j >= first_row:
            lower, upper = given.row_lower[at(j - first_row)], given.row_upper[at(j - first_row)]
        else:  # a spare column
            continue
        new_bound |= _set(bounds, j, lower / x_scale[j]) | _set(bounds, size + j, upper / x_scale[j])
    return typical(cost) if new_cost else 1.0, typical(bounds) if new_bound else 1.0


@hot
@kernel
def write_statuses(v: Variables, columns: int, statuses: Statuses) -> None:
    """Those of the model's columns and then its rows. A fixed variable's follows its reduced cost's sign."""
    spare = len(v.x) - len(statuses)
    for k in range(len(statuses)):
        short_loop()
        j = at(k if k < columns else k + spare)
        freedom = v.freedom[j]
        held = AT_UPPER if freedom == FALLS or (freedom == 0 and v.d[j] < 0.0) else AT_LOWER
        statuses[k] = BASIC_STATUS if freedom == BASIC else AT_ZERO if freedom == MOVES else held


@inlined
def _set(vector: Floats, j: int, value: float) -> bool:
    changed, vector[at(j)] = vector[at(j)] != value, value
    return bool(changed)
