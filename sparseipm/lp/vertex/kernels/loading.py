"""Bringing a model's costs and bounds into the units of the simplex method."""

from typing import NamedTuple

from sparseipm.arrays import Floats
from sparseipm.kernels.runtime.jit import at, hot, inlined, kernel
from sparseipm.kernels.runtime.simd import short_loop
from sparseipm.lp.form.units import typical


class Given(NamedTuple):
    """The model's vectors."""

    c: Floats
    col_lower: Floats
    col_upper: Floats
    row_lower: Floats
    row_upper: Floats


@hot
@kernel
def load(given: Given, x_scale: Floats, d_scale: Floats, cost: Floats, bounds: Floats) -> tuple[float, float]:
    """Scale the costs, and the lower and then the upper bounds. Returns the typical cost and bound.

    A typical size is given as 1 if the vector has not changed.
    """
    columns, size = len(given.c), len(cost)
    new_cost = new_bound = False
    for j in range(size):
        short_loop()
        if j < columns:
            new_cost |= _set(cost, j, given.c[j] / d_scale[j])
            lower, upper = given.col_lower[j], given.col_upper[j]
        else:
            lower, upper = given.row_lower[at(j - columns)], given.row_upper[at(j - columns)]
        new_bound |= _set(bounds, j, lower / x_scale[j]) | _set(bounds, size + j, upper / x_scale[j])
    return typical(cost) if new_cost else 1.0, typical(bounds) if new_bound else 1.0


@inlined
def _set(vector: Floats, j: int, value: float) -> bool:
    changed, vector[at(j)] = vector[at(j)] != value, value
    return bool(changed)
