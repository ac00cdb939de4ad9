"""The scaled standard form that the methods work on."""

import math
from typing import NamedTuple

import numpy as np

from sparseipm.arrays import NO_HESSIAN, Csc, Floats, Indices, Integers, Model
from sparseipm.kernels.hessian import submatrix
from sparseipm.kernels.runtime.jit import at, hot, kernel, signed, subroutine
from sparseipm.kernels.runtime.simd import short_loop
from sparseipm.kernels.sparse import multiply
from sparseipm.lp.form.scaling import gather_scaled
from sparseipm.lp.form.units import matrix_scales, quadratic_scales, quadratic_units, typical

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

    def bounded_by_columns(self) -> bool:
        """Whether the columns' bounds alone limit the objective, so that y = 0 is dual feasible."""
        return bool((self.c[len(self.upper) :] >= 0.0).all() and not self.c[len(self.lower) :].any())

    def objective_size(self, objective: float, constant: float = 0.0) -> float:
        """What the gap's tolerance is relative to, at this value of our objective.

        It is the smaller of the objective's sizes with the offset and with only `constant` of it, so that a
        huge constant term costs the solution no digits. Its floor is 1 in the smaller of the model's unit
        and ours, so that tiny costs lose none either.
        """
        one = 1.0 / self.unit
        whole, own = abs(objective + self.offset * one), abs(objective + constant * one)
        size, floor = own if own < whole else whole, one if one < 1.0 else 1.0
        return floor if floor > size else size

    def row_weights(self, tol: float) -> Floats:
        """One over the residual that each row may keep, both in the model's units and in ours."""
        return 1.0 / (tol * (np.minimum(self.row_scale / self.unit, 1.0) + np.abs(self.b)))


def standard_form(model: Model, *, scale: bool = True) -> StandardForm:
    """Give each inequality a column, drop fixed columns, and scale by powers of two, which is exact."""
    rows, columns = len(model.row_lower), len(model.c)
    sources, fixed, b = np.empty(columns + rows, np.uint32), np.zeros(columns), np.zeros(rows)
    boxed, bounded, size, moved = _sort_columns(model, sources, fixed, b, np.zeros(4 * _KEYS + 1, np.int64))
    offset = model.offset
    if moved:
        b, offset = _less_fixed(b, model.A, fixed), offset + float((model.c * fixed).sum())
        if model.is_quadratic:
            slope = np.empty(columns)
            multiply(model.Q, fixed, slope)
            model, offset = model._replace(c=model.c + slope), offset + 0.5 * float((slope * fixed).sum())
    if not scale:
        scales = np.ones(columns + rows)
    else:
        scales = quadratic_scales(model) if model.is_quadratic else matrix_scales(model.A, rows)
    row_scale = scales[columns:]

    sources, c, col_scale = sources[:size], np.empty(size), np.empty(size)
    # These three share their unit, and so one array.
    sizes = np.empty(rows + bounded + boxed)
    b, lower, upper = (
        np.multiply(b, row_scale, sizes[:rows]),
        sizes[rows : rows + bounded],
        sizes[rows + bounded :],
    )
    _gather_vectors(model, sources, scales, col_scale, c, lower, upper)
    A = Csc.empty(size, len(model.A.data) + rows)
    entries = gather_scaled(model.A, sources, row_scale, col_scale, A)
    A = Csc(A.indptr, A.indices[:entries], A.data[:entries])
    Q = submatrix(model.Q, sources, col_scale) if model.is_quadratic else NO_HESSIAN
    if len(Q.data) and scale:
        x_unit, y_unit = quadratic_units(sizes, c, Q)
        Q.data[:] *= x_unit / y_unit
    else:
        x_unit, y_unit = (typical(sizes), typical(c)) if scale else (1.0, 1.0)
    sizes /= x_unit
    return StandardForm(
        A,
        b,
        c / y_unit,
        lower,
        upper,
        x_unit * y_unit,
        offset,
        sources,
        col_scale * x_unit,
        row_scale * y_unit,
        fixed,
        Q,
    )


@hot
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


@hot
@kernel
def _gather_vectors(
    model: Model, sources: Indices, scales: Floats, col_scale: Floats, c: Floats, lower: Floats, upper: Floats
) -> None:
    """The scale, cost and bounds of each source. One that has only an upper bound is mirrored."""
    for j in range(len(sources)):
        short_loop()
        k = signed(sources[j])
        low, high = _bounds(model, k)
        scale, cost = (scales[at(k)], model.c[at(k)]) if k < len(model.c) else (1.0 / scales[at(k)], 0.0)
        if low == -math.inf and high < math.inf:
            scale, low = -scale, high
        col_scale[j], c[j] = scale, cost * scale
        if j < len(lower):
            lower[j] = low / scale
        if j < len(upper):
            upper[j] = high / scale


@subroutine
def _bounds(model: Model, k: int) -> tuple[float, float]:
    """Of a column or, past the columns, of a row."""
    if k < len(model.c):
        return model.col_lower[at(k)], model.col_upper[at(k)]
    return model.row_lower[at(k - len(model.c))], model.row_upper[at(k - len(model.c))]


def _less_fixed(b: Floats, A: Csc, fixed: Floats) -> Floats:
    """b − A·fixed, with what is only rounding set to zero.

    A row left with no entries and a nonzero b is infeasible, and its multiplier would diverge.
    """
    activity, terms = np.empty(len(b)), np.empty(len(b))
    multiply(A, fixed, activity)
    multiply(A._replace(data=np.abs(A.data)), np.abs(fixed), terms)
    rest = b - activity
    return np.where(np.abs(rest) <= CANCELLED * terms, 0.0, rest)
