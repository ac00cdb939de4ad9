"""The scaled standard form that the methods work on."""

import math
from typing import NamedTuple

import numpy as np

from sparseipm.arrays import NO_HESSIAN, Csc, Floats, Indices, Integers, Model
from sparseipm.kernels.hessian import find_diagonal, gather_symmetric
from sparseipm.kernels.runtime.calls import separate
from sparseipm.kernels.runtime.heap import carve, carve_zeros
from sparseipm.kernels.runtime.jit import at, inlined, kernel, signed
from sparseipm.kernels.runtime.simd import short_loop
from sparseipm.lp.form.scaling import Scratch, find_scales, gather_scaled
from sparseipm.lp.form.units import quadratic_units, typical

# Columns are sorted by their kind of bounds, so that each vector kernel is a few plain loops; and then by
# length up to this, so that the processor predicts where each short column ends.
SORTED_LENGTH = 15
_KEYS = SORTED_LENGTH + 1
# A sum that is at most this share of its terms is rounding.
CANCELLED = 2e-15


class StandardForm(NamedTuple):
    """min ½xᵀQx + cᵀx subject to Ax = b, x[:len(lower)] ≥ lower and x[:len(upper)] ≤ upper.

    The columns come boxed first, then bounded below, then free; none is fixed. Each row that is not an
    equation has b = 0 and a column of its own, which carries the row's bounds. A may have dependent and
    empty rows. The model's objective is unit times ours, plus offset.
    """

    A: Csc
    b: Floats
    c: Floats
    lower: Floats
    upper: Floats
    unit: float
    offset: float
    sources: Indices
    """Which column of the model each one is. Past the model's columns, they count its rows."""
    col_scale: Floats
    """Model's x per unit of ours; negative for a column that was mirrored to have a lower bound."""
    row_scale: Floats
    """Model's y per unit of ours."""
    fixed: Floats
    """The model's x, with zero in the columns that are not fixed."""
    Q: Csc = NO_HESSIAN
    """Both triangles; or no entries, in a linear program."""

    def primal_of_model(self, x: Floats, *, ray: bool = False) -> Floats:
        """A point, or a direction, in the model's variables."""
        columns = len(self.fixed)
        unscaled = np.zeros(columns + len(self.b))
        unscaled[self.sources] = x * self.col_scale
        return unscaled[:columns] if ray else unscaled[:columns] + self.fixed

    def dual_of_model(self, y: Floats) -> Floats:
        """Multipliers, or a Farkas ray, on the model's rows."""
        return y * self.row_scale

    def objective_size(self, objective: float) -> float:
        """What a method's own tests of the gap are relative to, at this value of the scaled objective."""
        one = 1.0 / self.unit
        return max(min(abs(objective + self.offset * one), abs(objective)), min(one, 1.0))

    def row_weights(self, tol: float) -> Floats:
        """One over the residual that each row may keep, both in the model's units and in ours."""
        return 1.0 / (tol * (np.minimum(self.row_scale / self.unit, 1.0) + np.abs(self.b)))


class _Room(NamedTuple):
    """The arrays of a standard form, at the greatest size that they can have."""

    A: Csc
    Q: Csc
    sizes: Floats
    """b, the lower bounds and the upper bounds, which share their unit."""
    c: Floats
    sources: Indices
    col_scale: Floats
    row_scale: Floats
    fixed: Floats


def standard_form(model: Model, *, scale: bool = True) -> StandardForm:
    """Give each inequality a column, drop fixed columns, and scale by powers of two, which is exact."""
    rows, columns = len(model.row_lower), len(model.c)
    most = rows + columns
    A = Csc.empty(most, len(model.A.data) + rows)
    Q = Csc.empty(most, len(model.Q.data)) if len(model.Q.data) else NO_HESSIAN
    sizes, c, sources, col_scale = (
        np.empty(rows + 2 * most),
        np.empty(most),
        np.empty(most, np.uint32),
        np.empty(most),
    )
    room = _Room(A, Q, sizes, c, sources, col_scale, np.empty(rows), np.zeros(columns))
    boxed, bounded, size, entries, curved, unit, offset = _fill(Scratch(), model, scale, room)
    return StandardForm(
        Csc(A.indptr[: size + 1], A.indices[:entries], A.data[:entries]),
        sizes[:rows],
        c[:size],
        sizes[rows : rows + bounded],
        sizes[rows + bounded : rows + bounded + boxed],
        unit,
        offset,
        sources[:size],
        col_scale[:size],
        room.row_scale,
        room.fixed,
        Csc(Q.indptr[: size + 1], Q.indices[:curved], Q.data[:curved]) if curved else NO_HESSIAN,
    )


@separate
@kernel
def _fill(
    scratch: Scratch, model: Model, scale: bool, room: _Room
) -> tuple[int, int, int, int, int, float, float]:
    """Returns where the boxed, the bounded and all columns end; the entries of A and Q; unit and offset."""
    rows, columns, quadratic = len(model.row_lower), len(model.c), len(model.Q.data) > 0
    b, cost = room.sizes[:rows], carve(scratch, columns, np.float64)
    for i in range(rows):
        b[i] = 0.0
    for j in range(columns):
        cost[j] = model.c[j]
    ends = carve_zeros(scratch, 4 * _KEYS + 1, np.int64)
    boxed, bounded, size, moved = _sort_columns(model, room.sources, room.fixed, b, ends)
    offset = model.offset + (_substitute_fixed(scratch, model, room.fixed, b, cost) if moved else 0.0)

    scales, diagonal = (
        carve(scratch, columns + rows, np.float64),
        carve_zeros(scratch, columns * quadratic, np.float64),
    )
    find_diagonal(model.Q, diagonal)
    if scale:
        roots = carve(scratch, len(diagonal), np.float64)
        for j in range(len(roots)):
            roots[j] = math.sqrt(abs(diagonal[j]))
        find_scales(scratch, model.A, roots, scales)
    else:
        for k in range(len(scales)):
            scales[k] = 1.0
    row_scale, sizes = scales[columns:], room.sizes[: rows + bounded + boxed]
    sources, c, col_scale = room.sources[:size], room.c[:size], room.col_scale[:size]
    for i in range(rows):
        b[i] *= row_scale[i]
    lower, upper = sizes[rows : rows + bounded], sizes[rows + bounded :]
    _gather_vectors(model, cost, sources, scales, col_scale, c, lower, upper)
    entries = gather_scaled(model.A, sources, row_scale, col_scale, room.A)

    curvature, is_curved = carve_zeros(scratch, size * quadratic, np.float64), False
    for j in range(len(curvature)):
        if sources[j] < columns:
            curvature[j] = diagonal[sources[j]] * (col_scale[j] * col_scale[j])
            is_curved |= curvature[j] != 0.0
    x_unit = y_unit = 1.0
    if scale:
        x_unit, y_unit = (
            quadratic_units(scratch, sizes, c, curvature) if is_curved else (typical(sizes), typical(c))
        )
    curved = signed(0)
    if quadratic:
        place = carve_zeros(scratch, columns, np.int64)
        curved = gather_symmetric(model.Q, sources, col_scale, x_unit / y_unit, place, room.Q)
    for k in range(len(sizes)):
        sizes[k] /= x_unit
    for j in range(size):
        c[j], col_scale[j] = c[j] / y_unit, col_scale[j] * x_unit
    for i in range(rows):
        room.row_scale[i] = row_scale[i] * y_unit
    return boxed, bounded, size, entries, curved, x_unit * y_unit, offset


@separate
@kernel
def _sort_columns(
    model: Model, sources: Indices, fixed: Floats, b: Floats, ends: Integers
) -> tuple[int, int, int, bool]:
    """Sort the columns and rows: boxed, bounded, free, fixed. Write the values of those that are fixed.

    Returns where the first three kinds end, and whether a column is fixed away from zero.
    """
    indptr, columns, moved = model.A.indptr, len(fixed), False
    for placing in range(2):
        for k in range(len(sources)):
            lower, upper = _bounds(model, k)
            kind = 3 if lower == upper else (lower == -math.inf) + (upper == math.inf)
            length = signed(indptr[k + 1] - indptr[k]) if k < columns else 0
            key = at(kind * _KEYS + (length if length < SORTED_LENGTH else SORTED_LENGTH) + 1 - placing)
            if placing:
                sources[at(ends[key])] = k
            elif kind == 3 and k < columns:
                fixed[k], moved = lower, moved or lower != 0.0
            elif kind == 3:
                b[at(k - columns)] = lower
            ends[key] += 1
        for k in range(0 if placing else len(ends) - 1):
            short_loop()
            ends[k + 1] += ends[k]
    return ends[_KEYS - 1], ends[2 * _KEYS - 1], ends[3 * _KEYS - 1], moved


@inlined
def _gather_vectors(
    model: Model,
    costs: Floats,
    sources: Indices,
    scales: Floats,
    col_scale: Floats,
    c: Floats,
    lower: Floats,
    upper: Floats,
) -> None:
    """The scale, cost and bounds of each source. One that has only an upper bound is mirrored."""
    for j in range(len(sources)):
        short_loop()
        k = signed(sources[j])
        low, high = _bounds(model, k)
        scale, cost = (scales[at(k)], costs[at(k)]) if k < len(model.c) else (1.0 / scales[at(k)], 0.0)
        if low == -math.inf and high < math.inf:
            scale, low = -scale, high
        col_scale[j], c[j] = scale, cost * scale
        if j < len(lower):
            lower[j] = low / scale
        if j < len(upper):
            upper[j] = high / scale


@inlined
def _bounds(model: Model, k: int) -> tuple[float, float]:
    """Of a column or, past the columns, of a row."""
    if k < len(model.c):
        return model.col_lower[at(k)], model.col_upper[at(k)]
    return model.row_lower[at(k - len(model.c))], model.row_upper[at(k - len(model.c))]


@separate
@kernel
def _substitute_fixed(scratch: Scratch, model: Model, fixed: Floats, b: Floats, cost: Floats) -> float:
    """Move the fixed columns into b and the costs. Returns their part of the objective.

    What is only rounding in b becomes zero. A row left with no entries and a nonzero b is infeasible, and its
    multiplier would diverge.
    """
    A, Q, objective = model.A, model.Q, 0.0
    activity, terms = carve_zeros(scratch, len(b), np.float64), carve_zeros(scratch, len(b), np.float64)
    for j in range(len(fixed)):
        if fixed[j] != 0.0:
            objective += model.c[j] * fixed[j]
            for p in range(A.indptr[j], A.indptr[j + 1]):
                short_loop()
                activity[A.indices[p]] += A.data[p] * fixed[j]
                terms[A.indices[p]] += abs(A.data[p] * fixed[j])
            if len(Q.data):
                for p in range(Q.indptr[j], Q.indptr[j + 1]):
                    short_loop()
                    cost[Q.indices[p]] += Q.data[p] * fixed[j]
                    objective += 0.5 * Q.data[p] * fixed[j] * fixed[Q.indices[p]]
    for i in range(len(b)):
        rest = b[i] - activity[i]
        b[i] = 0.0 if abs(rest) <= CANCELLED * terms[i] else rest
    return objective
