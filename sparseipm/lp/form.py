"""The scaled standard form that the methods work on."""

import math
from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Csc, Floats, Indices, Model
from sparseipm.kernels.jit import kernel
from sparseipm.kernels.scaling import find_scales, gather_scaled
from sparseipm.kernels.simd import short_loop
from sparseipm.kernels.sparse import column_counts, multiply
from sparseipm.lp.noise import VECTOR_SHARE, without_noise

# Columns are sorted by their kind of bounds, so that each vector kernel is a few plain loops; and then by
# length up to this, so that the processor predicts where each short column ends.
SORTED_LENGTH = 15
# Sizes beyond this, after scaling, stand in for "no limit", and say nothing of the solution's size.
HUGE = 1e9
# A sum that is at most this share of its terms is rounding.
CANCELLED = 2e-15


class StandardForm(NamedTuple):
    """min cᵀx subject to Ax = b, x[:len(lower)] ≥ lower and x[:len(upper)] ≤ upper.

    The columns come boxed first, then bounded below, then free; none is fixed. Each row that is not an
    equation has b = 0 and a column of its own, which carries the row's bounds. A may have dependent and
    empty rows. The model's objective is unit·cᵀx + offset.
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

    def row_weights(self, tol: float) -> Floats:
        """One over the residual that each row may keep, both in the model's units and in ours."""
        return 1.0 / (tol * (np.minimum(self.row_scale / self.unit, 1.0) + np.abs(self.b)))


def standard_form(model: Model, *, scale: bool = True) -> StandardForm:
    """Give each inequality a column, drop fixed columns, and scale by powers of two, which is exact."""
    rows, columns = len(model.row_lower), len(model.c)
    lower = np.concatenate((model.col_lower, model.row_lower))
    upper = np.concatenate((model.col_upper, model.row_upper))
    is_fixed, no_lower, no_upper = lower == upper, np.isinf(lower), np.isinf(upper)
    fixed = np.where(is_fixed, lower, 0.0)
    b, fixed, offset = fixed[columns:], fixed[:columns], model.offset
    if fixed.any():
        b, offset = _less_fixed(b, model.A, fixed), offset + float((model.c * fixed).sum())

    kind = no_lower.view(np.uint8) + no_upper.view(np.uint8) + 3 * is_fixed.view(np.uint8)
    boxed, bounded, size = np.bincount(kind, minlength=4)[:3].cumsum().tolist()
    key = kind * np.uint8(SORTED_LENGTH + 1)
    key[:columns] += np.minimum(column_counts(model.A), SORTED_LENGTH).astype(np.uint8)
    sources = key.argsort(kind="stable")[:size]

    scales = np.ones(columns + rows)
    row_scale = np.ones(rows)
    if scale:
        find_scales(without_noise(model.A, rows), row_scale, scales[:columns], np.empty(rows), np.empty(rows))
        row_scale = _power_of_two(row_scale)
        scales[:columns], scales[columns:] = _power_of_two(scales[:columns]), 1.0 / row_scale
    mirrored = no_lower > no_upper
    scales[mirrored] *= -1.0
    col_scale = scales[sources]
    lower = np.where(mirrored, upper, lower)[sources[:bounded]] / col_scale[:bounded]
    upper = upper[sources[:boxed]] / col_scale[:boxed]
    b = b * row_scale
    c = np.concatenate((model.c, np.zeros(rows)))[sources] * col_scale

    sources = sources.astype(np.uint32)
    A = Csc.empty(size, len(model.A.data) + rows)
    gather_scaled(model.A, sources, row_scale, col_scale, A)
    A = Csc(A.indptr, A.indices[: A.indptr[-1]], A.data[: A.indptr[-1]])
    x_unit, y_unit = (_typical(np.concatenate((b, lower, upper))), _typical(c)) if scale else (1.0, 1.0)
    return StandardForm(
        A,
        b / x_unit,
        c / y_unit,
        lower / x_unit,
        upper / x_unit,
        x_unit * y_unit,
        offset,
        sources,
        col_scale * x_unit,
        row_scale * y_unit,
        fixed,
    )


def _less_fixed(b: Floats, A: Csc, fixed: Floats) -> Floats:
    """b − A·fixed. What is only rounding becomes zero, or the multiplier of an emptied row would chase it."""
    activity, terms = np.empty(len(b)), np.empty(len(b))
    multiply(A, fixed, activity)
    multiply(A._replace(data=np.abs(A.data)), np.abs(fixed), terms)
    rest = b - activity
    return np.where(np.abs(rest) <= CANCELLED * terms, 0.0, rest)


def _power_of_two(sizes: Floats) -> Floats:
    """The nearest powers of two, found by rounding away the bits of the mantissa."""
    return ((sizes.view(np.int64) + (1 << 51)) & -(1 << 52)).view(np.float64)


@kernel
def _typical(values: Floats) -> float:
    """A power of two near the geometric mean of the nonzero sizes, without the huge ones and the noise."""
    most = most_ordinary = 0.0
    for i in range(len(values)):
        short_loop()
        size = abs(values[i])
        most = size if size > most else most
        most_ordinary = size if most_ordinary < size <= HUGE else most_ordinary
    most = most_ordinary if most_ordinary > 0.0 else most
    exponents = count = 0
    for i in range(len(values)):
        if values[i] != 0.0 and VECTOR_SHARE * most <= abs(values[i]) <= most:
            exponents, count = exponents + math.frexp(values[i])[1], count + 1
    return math.ldexp(1.0, exponents // count) if count else 1.0
