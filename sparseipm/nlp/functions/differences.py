"""Finite differences of second order that never leave the bounds, with steps that suit the function."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Csc, Flags, Floats, Integers
from sparseipm.kernels.sparse import column_counts, transposed
from sparseipm.nlp.algebra import ROUNDING_UNITS
from sparseipm.nlp.functions.box import Box
from sparseipm.nlp.functions.entries import Entries
from sparseipm.nlp.functions.precision import Precision
from sparseipm.nlp.kernels.sparse import colour_columns

# A one-sided formula goes two steps: this share of the room for each leaves a margin to the bound.
ROOM_SHARE = 0.4
# A step is lengthened to at most this share of x's size, beyond which a parabola is no model of f.
LONGEST_STEP = 0.25
# It is lengthened only if the balance of its errors asks for this many times its length: each try costs two
# evaluations.
WORTH_LENGTHENING = 8.0
# It is lengthened at most this many times. Each try gives a better estimate of that balance.
LENGTHENINGS = 3
# A function may be singular at a bound. Its slope near one is measured with this share of the distance, or
# with the usual share for its precision if that is more.
NEAR_BOUND_SHARE = 1e-4
# A curvature beside a bound is measured again if it changes by this share within its step. The new step is
# this share of the distance to the bound, so its rounding error is small beside the barrier's curvature.
BENT_SHARE = 0.1

Vectorial = Callable[[Floats], Floats]
Pattern = tuple[Integers, Integers]


class Stencil:
    """Two more values of each variable, on both sides of x where there is room."""

    def __init__(self, x: Floats, box: Box, step: Floats) -> None:
        self._x = x
        below, above = x - box.lower, box.upper - x
        central = ROOM_SHARE * np.minimum(below, above) >= step
        step = np.minimum(step, ROOM_SHARE * np.maximum(below, above)) * np.where(above >= below, 1.0, -1.0)
        self._near = box.inside(x + step)
        self._far = box.inside(np.where(central, x - step, x + 2.0 * step))
        self._a, self._b = a, b = self._near - x, self._far - x
        self.movable = (a != 0.0) & (b != 0.0) & (a != b)
        """Where the bounds leave room for a difference."""

    @classmethod
    def for_precision(cls, x: Floats, box: Box, epsilon: float, order: int = 1) -> "Stencil":
        """The step h balances a derivative's rounding error, ε/h^order, against the truncation error, h²."""
        return cls(x, box, epsilon ** (1 / (2 + order)) * box.size(x))

    def explore(self, function: Vectorial, value: Floats) -> tuple[Pattern, "Parabolas"]:
        """The entries at which the function changes, by moving one variable at a time."""
        parts = [(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), np.empty(0))]
        for j in np.flatnonzero(self.movable).tolist():
            near, far = self._changes(function, value, j)
            rows = np.flatnonzero((near != 0.0) | (far != 0.0))
            parts.append((rows, np.full(len(rows), j), near[rows], far[rows]))
        rows, columns, near, far = map(np.concatenate, zip(*parts, strict=True))
        return (rows, columns), self._fit(columns, near, far)

    def measure(self, function: Vectorial, value: Floats, groups: "Groups", wanted: Flags) -> "Parabolas":
        """The same on a known pattern, a group at a time. Only the wanted entries are sure to be measured."""
        near, far = np.zeros((2, len(wanted)))
        wanted = wanted & self.movable[groups.columns]
        for entries in groups.members:
            if len(entries := entries[wanted[entries]]):
                changes = self._changes(function, value, groups.columns[entries])
                near[entries], far[entries] = (change[groups.rows[entries]] for change in changes)
        return self._fit(groups.columns, near, far)

    def _changes(self, function: Vectorial, value: Floats, moved: int | Integers) -> list[Floats]:
        changes = []
        for target in (self._near, self._far):
            x = self._x.copy()
            x[moved] = target[moved]
            changes.append(function(x) - value)
        return changes

    def _fit(self, columns: Integers, near: Floats, far: Floats) -> "Parabolas":
        a, b, movable = self._a[columns], self._b[columns], self.movable[columns]
        near_weight, far_weight = np.where(movable, (b / (a * (b - a)), a / (b * (a - b))), 0.0)
        curvature = np.where(movable, 2.0 * (near / a - far / b) / (a - b), 0.0)
        amplification = np.abs(near_weight) + np.abs(far_weight)
        changed = (near != 0.0) * 1.0 + (far != 0.0)
        return Parabolas(near_weight * near + far_weight * far, curvature, np.abs(a), amplification, changed)


class Parabolas(NamedTuple):
    """For each entry of a Jacobian, the parabola through the function's three values."""

    slope: Floats
    curvature: Floats
    step: Floats
    amplification: Floats
    """The slope's error, per unit of error in the values."""
    changed: Floats
    """At how many of the two other points the value differs from that at x."""

    def replaced(self, where: Flags, other: "Parabolas") -> "Parabolas":
        return Parabolas(*np.where(where, other, self))


class Differences:
    """A function's first derivatives, each with a bound on its rounding error.

    The usual step suits a function that changes by its own size when x does. It is lengthened where the
    change drowns in rounding, and shortened beside a bound, at which the function may be singular.
    """

    def __init__(self, function: Vectorial, box: Box, precision: Precision) -> None:
        self._function, self._box, self._precision = function, box, precision
        self.groups: Groups | None = None
        """The Jacobian's pattern, if it is known."""

    def gradient(self, x: Floats, value: Floats) -> tuple[Floats, Floats]:
        """Of a function with one value."""
        self.groups = self.groups or Groups.separate(np.zeros(len(x), np.int64), np.arange(len(x)))
        entries, errors = self.jacobian(x, value)
        return entries.values, errors

    def jacobian(self, x: Floats, value: Floats) -> tuple[Entries, Floats]:
        epsilon = self._precision.epsilon
        stencil = Stencil.for_precision(x, self._box, epsilon)
        if groups := self.groups:
            fit = stencil.measure(self._function, value, groups, np.ones(len(groups.rows), np.bool_))
        else:
            pattern, fit = stencil.explore(self._function, value)
            groups = Groups.separate(*pattern)
        terms = np.bincount(groups.rows, np.abs(fit.slope * x[groups.columns]), len(value))
        noise = np.multiply(epsilon, np.abs(value) + terms)[groups.rows]
        fit = self._shorten(x, value, groups, self._lengthen(x, value, groups, fit, noise), noise)
        if self._precision.epsilon > epsilon:  # these very values have shown it
            return self.jacobian(x, value)
        return Entries(groups.rows, groups.columns, fit.slope), ROUNDING_UNITS * noise * fit.amplification

    def _lengthen(
        self, x: Floats, value: Floats, groups: "Groups", fit: Parabolas, noise: Floats
    ) -> Parabolas:
        size = self._box.size(x)[groups.columns]
        open_ = (fit.amplification > 0.0) & ((noise > 0.0) | (len(value) == 1))
        for _ in range(LENGTHENINGS):
            # The third derivative is taken to be like the first two, in units of x's size.
            variation = np.abs(fit.slope) * size + np.abs(fit.curvature) * size**2
            balanced = size * np.fmin(np.cbrt(noise / variation), LONGEST_STEP)
            open_ &= balanced > WORTH_LENGTHENING * fit.step
            if not open_.any():
                break
            steps = np.zeros(len(x))
            np.maximum.at(steps, groups.columns[open_], balanced[open_])
            longer = Stencil(x, self._box, steps).measure(self._function, value, groups, open_)
            # A longer step may have crossed a kink. It must agree with the shorter, unless that saw nothing.
            agrees = np.abs(longer.slope - fit.slope) <= ROUNDING_UNITS * noise * fit.amplification
            revealed = (fit.changed == 0) & (longer.changed == 2) & np.isfinite(longer.slope)
            open_ &= (agrees | revealed) & (longer.step > fit.step)
            fit = fit.replaced(open_, longer)
        return fit

    def _shorten(
        self, x: Floats, value: Floats, groups: "Groups", fit: Parabolas, noise: Floats
    ) -> Parabolas:
        room = self._box.room(x)
        steps = max(NEAR_BOUND_SHARE, np.cbrt(self._precision.epsilon)) * room
        step, ratio = steps[groups.columns], fit.step / room[groups.columns]
        # The truncation error, if the curvature comes from a singularity at the bound.
        truncation = np.abs(fit.curvature) * fit.step * np.minimum(1.0, ratio)
        wanted = (step < fit.step) & (ROUNDING_UNITS * noise < truncation * step)
        if not wanted.any():
            return fit
        shorter = Stencil(x, self._box, steps).measure(self._function, value, groups, wanted)
        differs = np.abs(shorter.slope - fit.slope) > ROUNDING_UNITS * noise * shorter.amplification
        return fit.replaced(wanted & differs & (shorter.changed > 0), shorter)


def differenced_hessian(gradient: Vectorial, x: Floats, box: Box, epsilon: float, order: int) -> Entries:
    """From a gradient that has this precision or, if `order` is 2, is itself differences of such values."""
    value, room = gradient(x), box.room(x)
    (rows, columns), fit = Stencil.for_precision(x, box, epsilon, order).explore(gradient, value)
    bent = np.abs(fit.curvature) * fit.step > BENT_SHARE * np.abs(fit.slope)
    if (singular := bent & (rows == columns) & (room[columns] < fit.step)).any():
        stencil = Stencil(x, box, BENT_SHARE * room)
        fit = fit.replaced(
            singular, stencil.measure(gradient, value, Groups.separate(rows, columns), singular)
        )
    return Entries(rows, columns, fit.slope)


class Groups:
    """The entries of a pattern, in groups within which no two columns share a row."""

    def __init__(self, rows: Integers, columns: Integers, colours: Integers) -> None:
        self.rows, self.columns, self._colours = rows, columns, colours

    @classmethod
    def separate(cls, rows: Integers, columns: Integers) -> "Groups":
        """Each column by itself."""
        return cls(rows, columns, columns)

    @classmethod
    def coloured(cls, pattern: Csc, rows: int) -> "Groups":
        """Few groups."""
        n = len(pattern.indptr) - 1
        colours = np.full(n, -1)
        colour_columns(pattern, transposed(pattern, rows), np.full(n + 1, -1), colours)
        columns = np.arange(n).repeat(column_counts(pattern))
        return cls(pattern.indices.astype(np.int64), columns, colours[columns])

    @cached_property
    def members(self) -> list[Integers]:
        """The entries of each group."""
        order = self._colours.argsort(kind="stable")
        return np.split(order, np.flatnonzero(np.diff(self._colours[order])) + 1)
