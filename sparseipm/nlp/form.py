"""The scaled problem that the barrier loop sees: min f(v) subject to h(v) = 0 and gap = Dv − d ≥ 0.

v holds the variables that are not fixed, then a slack for each inequality. The elastic form, which looks for
a feasible point, adds two more for each row, to take up its violation, and minimises their sum in place of f.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Csc, Floats
from sparseipm.kernels.sparse import column_counts
from sparseipm.kernels.vectors import dot
from sparseipm.nlp.functions.box import Box
from sparseipm.nlp.functions.problem import START_PUSH, Problem, Values
from sparseipm.nlp.kernels.barrier import (
    Bounds,
    Residuals,
    Rows,
    absolute_sum,
    find_residuals,
    measure_point,
    move_within,
    reset_slacks,
)
from sparseipm.nlp.unit import Unit

# The objective is scaled so that its unit is this. So the iterates do not depend on the user's unit.
SCALED_UNIT = 10.0
# Each constraint is scaled down to this largest gradient at the start, but by no more than that factor.
LARGEST_GRADIENT = 100.0
LEAST_SCALE = 1e-8
# The start is centred, with products gap·z of 1. A gap counts as at most this, so that no z is negligible.
LARGEST_FIRST_GAP = 100.0
# The barrier of a variable with one bound would push it away for ever. So it is −log(gap/(1 + DAMPING·gap)),
# which levels off.
DAMPING = 1e-5
# The elastic variables start this share of the mean violation above what they must be.
ELASTIC_MARGIN = 0.1


class Scales(NamedTuple):
    """The factors on the objective and on each constraint."""

    objective: float
    rows: Floats


@dataclass(eq=False)
class Point:
    """An iterate. A trial point has no derivatives or multipliers until `Form.complete`."""

    v: Floats
    gap: Floats
    f: float
    h: Floats
    barrier: float
    """The term that mu multiplies in the barrier function."""
    violation: float
    """‖h‖₁."""
    values: Values
    gradient: Floats = field(init=False)
    A: Csc = field(init=False)
    y: Floats = field(init=False)
    z: Floats = field(init=False)
    residuals: Residuals = field(init=False)
    products: Floats = field(init=False)
    """gap·z."""
    squares: tuple[float, float, float] = field(init=False)
    """The mean squares of the dual residual, of h, and of the products."""
    mu: float = np.nan
    step: float = np.nan
    longest: float = 1.0
    """The length, up to 1, that the bounds allowed the step."""
    advance: float = 1.0
    """The share of the linearised violation that the step removed."""

    @property
    def error(self) -> float:
        """The size of the optimality conditions' residual."""
        return math.sqrt(sum(self.squares))


class Form:
    """Maps between the user's problem and the scaled one."""

    def __init__(
        self, problem: Problem, start: Values, unit: Unit | None, scales: Scales | None = None
    ) -> None:
        """Without the objective's unit, the form is elastic."""
        elastic = unit is None
        self.problem, self.elastic, self._unit = problem, elastic, unit
        limits, m = problem.limits, problem.m
        self.free = np.flatnonzero(~problem.box.fixed)
        self.n, self.m = len(self.free), m
        self._free = slice(None) if self.n == problem.n else self.free
        self.scales = scales or Scales(SCALED_UNIT / unit.value if unit else 0.0, _row_scales(problem, start))
        self.objective_scale, self.row_scale = self.scales
        self.limits = Box(
            *(np.where(limits.bounded, side, 0.0) * self.row_scale for side in (limits.lower, limits.upper))
        )
        self.inequalities = rows = np.flatnonzero(~self.limits.fixed)
        self._slack_box = Box(self.limits.lower[rows], self.limits.upper[rows])
        self.slacks = slice(self.n, self.n + len(rows))

        each = np.arange(m if elastic else 0)
        linear_rows = np.concatenate((rows, each, each)).astype(np.uint32)
        signs = np.repeat([-1.0, 1.0], [len(rows) + len(each), len(each)])
        self._linear = Csc(np.arange(len(signs) + 1, dtype=np.uint32), linear_rows, signs)
        target = np.where(self.limits.fixed, self.limits.lower, 0.0)
        self._rows = Rows(self.row_scale, target, linear_rows, signs)
        self._cost = np.repeat([0.0, 1.0], [len(rows), 2 * len(each)])
        self.box = Box(
            np.concatenate((problem.box.lower[self._free], self._slack_box.lower, np.zeros(2 * len(each)))),
            np.concatenate(
                (problem.box.upper[self._free], self._slack_box.upper, np.full(2 * len(each), np.inf))
            ),
        )
        self.size = len(self.box.lower)

        sides = np.column_stack((self.box.lower, self.box.upper))
        finite = np.isfinite(sides)
        bounded, upper = finite.nonzero()
        sign, damping = 1.0 - 2.0 * upper, DAMPING * (finite[:, 0] != finite[:, 1])[bounded]
        self.bounds = Bounds(bounded.astype(np.uint32), sign, sign * sides[finite], damping)
        self._pattern: Csc | None = None
        self._source: object = None

    def tolerated(self, point: Point) -> tuple[float, float]:
        """In this form's scale, what tol multiplies in the tests of the dual residual and the duality gap."""
        if self._unit is None:
            return 1.0, abs(point.f)
        return self.objective_scale * self._unit.floor, self.objective_scale * self._unit.of_gap(point.values)

    def violation(self, values: Values) -> float:
        """The sum of the scaled constraints' violations."""
        return float(np.abs(self.limits.excess(self.row_scale * values.c)).sum())

    def start(self, values: Values, push: float = START_PUSH) -> Point:
        """The first iterate, at an x that has its derivatives."""
        v = np.zeros(self.size)
        v[: self.n] = values.x[self._free]
        v[self.slacks] = self._slack_box.pushed((self.row_scale * values.c)[self.inequalities], push)
        if self.elastic:
            h = self._point(v, values).h
            margin = ELASTIC_MARGIN * np.abs(h).mean()
            v[self.slacks.stop :] = np.maximum(np.concatenate((h, -h)), 0.0) + margin
        point = self._point(self.box.inside(v), values)
        self._add_derivatives(point)
        # A restart may lie almost on a bound, where a centred z would be huge, and would make y so too.
        roomy = self.bounds.sign * self.box.pushed(v, START_PUSH)[self.bounds.variable] - self.bounds.offset
        z = 1.0 / np.minimum(roomy, LARGEST_FIRST_GAP)
        if self.elastic:
            z = np.minimum(1.0, margin / point.gap)
            z[len(z) - 2 * self.m :] = 1.0
        self.set_multipliers(point, np.zeros(self.m), z)
        return point

    def evaluate(self, start: Floats, dv: Floats, length: float) -> Point | None:
        """The trial point at start + length·dv, or None where a function is not finite."""
        v = np.empty(self.size)
        if not move_within(start, dv, float(length), self.box.least, self.box.most, v):
            return None
        x = self.problem.start.x.copy()
        x[self._free] = v[: self.n]
        values = self.problem.evaluate(x)
        if values is None:
            return None
        if not self.elastic:
            # Where a constraint has more room than its slack, its value is better for barrier and penalty.
            reset_slacks(self._rows, values.c, self.box.lower, self.box.upper, v)
        return self._point(v, values)

    def complete(self, point: Point, y: Floats, z: Floats) -> bool:
        """Make an iterate of a trial point; False where a derivative is not finite."""
        if not hasattr(point, "A"):
            if self.problem.differentiate(point.values):
                return False
            self._add_derivatives(point)
        self.set_multipliers(point, y, z)
        return True

    def set_multipliers(self, point: Point, y: Floats, z: Floats) -> None:
        """Set them, and the residuals that depend on them."""
        point.y, point.z, point.products = y, z, point.gap * z
        point.residuals = Residuals(*np.empty((4, self.size)))
        find_residuals(point.A, self.bounds, point.gradient, point.gap, y, z, point.residuals)
        point.squares = mean_square(point.residuals.dual), mean_square(point.h), mean_square(point.products)

    def multipliers(self, point: Point) -> tuple[Floats, Floats]:
        """Those of the user's constraints and bounds. An inequality's is its slack's, whose sign is right."""
        scale = self.objective_scale or 1.0
        on_variables = np.bincount(self.bounds.variable, self.bounds.sign * point.z, self.size) / scale
        y, z = point.y / scale, np.zeros(self.problem.n)
        y[self.inequalities] = on_variables[self.slacks]
        z[self._free] = on_variables[: self.n]
        return y * self.row_scale, z

    def scaled_multipliers(self, y: Floats, z: Floats) -> tuple[Floats, Floats]:
        """The inverse of `multipliers`. A bound that its multiplier's sign does not name gets zero."""
        y = self.objective_scale * np.divide(
            y, self.row_scale, out=np.zeros(self.m), where=self.row_scale > 0
        )
        on_variables = np.concatenate((self.objective_scale * z[self._free], y[self.inequalities]))
        return y, np.maximum(self.bounds.sign * on_variables[self.bounds.variable], 0.0)

    def _point(self, v: Floats, values: Values) -> Point:
        h, gap = np.empty(self.m), np.empty(len(self.bounds.sign))
        barrier = measure_point(self._rows, self.bounds, values.c, v, h, gap)
        f = dot(self._cost, v[self.n :]) if self.elastic else self.objective_scale * values.f
        return Point(v, gap, f, h, barrier, absolute_sum(h), values)

    def _add_derivatives(self, point: Point) -> None:
        J = point.values.jacobian
        if self._pattern is None or J.indices is not self._source:
            self._source, counts = J.indices, column_counts(J)
            self._entries = (
                self._free if self.n == self.problem.n else (~self.problem.box.fixed).repeat(counts)
            )
            ends = np.concatenate(([0], counts[self._free], column_counts(self._linear))).cumsum()
            indices = np.concatenate((J.indices[self._entries], self._linear.indices))
            self._pattern = Csc(ends.astype(np.uint32), indices, self.row_scale[J.indices[self._entries]])
        data = np.concatenate((self._pattern.data * J.data[self._entries], self._linear.data))
        point.A = Csc(self._pattern.indptr, self._pattern.indices, data)
        point.gradient = np.concatenate(
            (self.objective_scale * point.values.gradient[self._free], self._cost)
        )


def _row_scales(problem: Problem, start: Values) -> Floats:
    """A row without bounds becomes 0 = 0: its slack would have no barrier, and so no pivot."""
    steepest = np.zeros(problem.m)
    moving = (~problem.box.fixed).repeat(column_counts(start.jacobian))
    np.maximum.at(steepest, start.jacobian.indices, np.abs(start.jacobian.data) * moving)
    scales = LARGEST_GRADIENT / np.maximum(steepest, LARGEST_GRADIENT)
    return np.where(problem.limits.bounded, np.maximum(scales, LEAST_SCALE), 0.0)


def mean_square(v: Floats) -> float:
    """It is 0 for an empty vector."""
    return dot(v, v) / max(len(v), 1)
