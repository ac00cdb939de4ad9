"""The scaled problem that the barrier loop sees: min f(v) subject to h(v) = 0 and gap = Dv − d ≥ 0.

v holds the variables that are not fixed, each over its scale, then a slack for each inequality. An elastic
form has two more variables for each row, which take up its violation at the price of a penalty. With the
objective it is the penalty problem; without, it is the problem of restoration.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Csc, Floats
from sparseipm.kernels.sparse import column_counts
from sparseipm.kernels.vectors import dot, largest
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
    unscale_multipliers,
)
from sparseipm.nlp.unit import Unit

# The objective is scaled so that its unit is this. So the iterates do not depend on the user's unit.
SCALED_UNIT = 10.0
# Each constraint is scaled down to this largest entry of its gradient, as in Ipopt.
LARGEST_GRADIENT = 100.0
# No constraint is scaled by less than this: its gradient at the start may be far from typical.
LEAST_SCALE = 1e-8
# Without `x_scale`, a variable is scaled only as far as brings its size within this factor of 1.
ORDINARY_SIZE = 100.0
# The start is centred, with products gap·z of 1. A gap counts as at most this, so that no z is negligible.
LARGEST_FIRST_GAP = 100.0
# The barrier of a variable with one bound would push it away for ever. So it is −log(gap/(1 + DAMPING·gap)),
# which levels off.
DAMPING = 1e-5
# The elastic variables start above their least values by this share of the mean violation, so that the first
# steps are not cut short by their bounds.
ELASTIC_MARGIN = 0.1


class Scales(NamedTuple):
    """The factors on the objective and on each constraint, and the divisors of the variables."""

    objective: float
    rows: Floats
    variables: Floats | None = None
    """Powers of 2, so that scaling is exact. None if all are 1."""


def scales_at(problem: Problem, values: Values, unit: Unit | None) -> Scales:
    """The scales that suit this point. Without the objective's unit, they leave the objective out."""
    box, J = problem.box, values.jacobian
    sizes = box.typical
    if not box.scale_is_given:
        extent = np.maximum(np.abs(box.lower), np.abs(box.upper))
        sizes = np.maximum(np.abs(values.x) / ORDINARY_SIZE, np.minimum(ORDINARY_SIZE * extent, 1.0))
    variables = np.where(box.fixed, 1.0, np.ldexp(0.5, np.frexp(sizes)[1]))
    steepest = np.zeros(problem.m)
    np.maximum.at(steepest, J.indices, np.abs(J.data) * (variables * ~box.fixed).repeat(column_counts(J)))
    if not box.scale_is_given:  # a cost is as large as the other terms of its equation
        columns, equations, coefficients = problem.costs
        sizes = np.ldexp(0.5, np.frexp(steepest[equations] / np.abs(coefficients))[1])
        variables[columns] = np.maximum(variables[columns], sizes)
    rows = np.maximum(LARGEST_GRADIENT / np.maximum(steepest, LARGEST_GRADIENT), LEAST_SCALE)
    # A row without bounds becomes 0 = 0: its slack would have no barrier, and so no pivot.
    rows *= problem.limits.bounded
    objective = SCALED_UNIT / unit.for_scale(variables) if unit else 0.0
    return Scales(objective, rows, variables if (variables != 1.0).any() else None)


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
    mean_product: float = field(init=False)
    """Of gap·z."""
    squares: tuple[float, float, float] = field(init=False)
    """The mean squares of the dual residual, of h, and of the products."""
    error: float = field(init=False)
    """The size of the optimality conditions' residual."""
    mu: float = np.nan
    step: float = np.nan
    longest: float = 1.0
    """The length, up to 1, that the bounds allowed the step."""
    advance: float = 1.0
    """The share of the linearised violation that the step removed."""


class Form:
    """Maps between the user's problem and the scaled one."""

    def __init__(
        self, problem: Problem, scales: Scales, unit: Unit | None, penalty: Floats | float | None = None
    ) -> None:
        """With a penalty for each row the form is elastic. Without the objective's unit it is `restoring`."""
        self.problem, self.scales, self._unit = problem, scales, unit
        self.elastic, self.restoring = penalty is not None, unit is None
        limits, m = problem.limits, problem.m
        self.free = np.flatnonzero(~problem.box.fixed)
        self.n, self.m = len(self.free), m
        self._free = slice(None) if self.n == problem.n else self.free
        self.objective_scale, self.row_scale = scales.objective, scales.rows
        self.variable_scale = np.ones(self.n) if scales.variables is None else scales.variables[self._free]
        self._divisors = np.append(self.variable_scale, 1.0) * (self.objective_scale or 1.0)
        self._gradient_factors = self.objective_scale * self.variable_scale
        self.limits = Box(
            *(np.where(limits.bounded, side, 0.0) * self.row_scale for side in (limits.lower, limits.upper))
        )
        self.inequalities = rows = np.flatnonzero(~self.limits.fixed)
        self._slack_box = Box(self.limits.lower[rows], self.limits.upper[rows])
        self.slacks = slice(self.n, self.n + len(rows))

        each = np.arange(m if self.elastic else 0)
        linear_rows = np.concatenate((rows, each, each)).astype(np.uint32)
        signs = np.repeat([-1.0, 1.0], [len(rows) + len(each), len(each)])
        self._linear = Csc(np.arange(len(signs) + 1, dtype=np.uint32), linear_rows, signs)
        target = np.where(self.limits.fixed, self.limits.lower, 0.0)
        self._rows = Rows(self.row_scale, target, linear_rows, signs, len(rows))
        self._cost: Floats = np.zeros(len(signs))
        self._cost[len(rows) :].reshape(2, len(each))[:] = 0.0 if penalty is None else penalty
        lower, upper = (
            side[self._free] / self.variable_scale for side in (problem.box.lower, problem.box.upper)
        )
        self.box = Box(
            np.concatenate((lower, self._slack_box.lower, np.zeros(2 * len(each)))),
            np.concatenate((upper, self._slack_box.upper, np.full(2 * len(each), np.inf))),
        )
        self.size = len(self.box.lower)

        sides = np.column_stack((self.box.lower, self.box.upper))
        finite = np.isfinite(sides)
        bounded, side = finite.nonzero()
        sign, damping = 1.0 - 2.0 * side, DAMPING * (finite[:, 0] != finite[:, 1])[bounded]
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

    def removable_share(self, point: Point) -> float:
        """The share of an elastic form's penalty that a move of v's own size could remove, to first order."""
        prices = self._cost[len(self._cost) - self.m :]
        penalty = dot(prices, np.abs(self.limits.excess(self.row_scale * point.values.c)))
        slope = absolute_sum(point.residuals.dual * self.box.size(point.v))
        return (slope + dot(point.gap, point.z) + dot(prices, np.abs(point.h))) / (penalty or math.nan)

    def start(self, values: Values, push: float = START_PUSH) -> Point:
        """The first iterate, at an x that has its derivatives."""
        v = np.zeros(self.size)
        v[: self.n] = values.x[self._free] / self.variable_scale
        v[self.slacks] = self._slack_box.pushed((self.row_scale * values.c)[self.inequalities], push)
        if self.elastic:
            h = self._point(v, values).h
            price = largest(self._cost)
            margin = max(ELASTIC_MARGIN * np.abs(h).mean(), 0.0 if self.restoring else 1.0 / price)
            v[self.slacks.stop :] = np.maximum(np.concatenate((h, -h)), 0.0) + margin
        point = self._point(self.box.inside(v), values)
        self._add_derivatives(point)
        # A restart may lie almost on a bound, where a centred z would be huge, and would make y so too.
        roomy = self.bounds.sign * self.box.pushed(v, START_PUSH)[self.bounds.variable] - self.bounds.offset
        z = 1.0 / np.minimum(roomy, LARGEST_FIRST_GAP)
        if self.elastic:
            z = price * np.minimum(1.0, margin / point.gap)
            z[len(z) - 2 * self.m :] = self._cost[len(self.inequalities) :]
        y = np.zeros(self.m)
        if not self.elastic:
            columns, rows, coefficients = self.problem.costs
            y[rows] = self.objective_scale * values.gradient[columns] / (self.row_scale[rows] * coefficients)
        self.set_multipliers(point, y, z)
        return point

    def evaluate(self, start: Floats, dv: Floats, length: float) -> Point | None:
        """The trial point at start + length·dv, or None where a function is not finite."""
        v = np.empty(self.size)
        if not move_within(start, dv, float(length), self.box.least, self.box.most, v):
            return None
        x = v[: self.n] * self.variable_scale
        if self.n < self.problem.n:
            x, moved = self.problem.start.x.copy(), x
            x[self.free] = moved
        if self.scales.variables is not None:  # the number next to a bound of zero may underflow
            x = self.problem.box.inside(x)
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
        point.y, point.z, size = y, z, self.size
        point.residuals = Residuals(np.empty(size), np.empty(size), np.empty(size), np.empty(size))
        dual, point.mean_product, products = find_residuals(
            point.A, self.bounds, point.gradient, point.gap, y, z, point.residuals
        )
        point.squares = dual, dot(point.h, point.h) / max(self.m, 1), products
        point.error = math.sqrt(sum(point.squares))

    def multipliers(self, point: Point) -> tuple[Floats, Floats]:
        """Those of the user's constraints and bounds."""
        y, z = point.y.copy(), np.zeros(self.problem.n)
        unscale_multipliers(self.bounds, self._rows, point.z, self.free, self._divisors, y, z)
        return y, z

    def scaled_multipliers(self, y: Floats, z: Floats) -> tuple[Floats, Floats]:
        """The inverse of `multipliers`. A bound that its multiplier's sign does not name gets zero."""
        y = self.objective_scale * np.divide(
            y, self.row_scale, out=np.zeros(self.m), where=self.row_scale > 0
        )
        z = self._gradient_factors * z[self._free]
        on_variables = np.concatenate((z, y[self.inequalities]))
        return y, np.maximum(self.bounds.sign * on_variables[self.bounds.variable], 0.0)

    def _point(self, v: Floats, values: Values) -> Point:
        h, gap = np.empty(self.m), np.empty(len(self.bounds.sign))
        barrier = measure_point(self._rows, self.bounds, values.c, v, h, gap)
        f = self.objective_scale * values.f + (dot(self._cost, v[self.n :]) if self.elastic else 0.0)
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
            factors = self.row_scale[J.indices[self._entries]] * self.variable_scale.repeat(
                counts[self._free]
            )
            self._pattern = Csc(ends.astype(np.uint32), indices, factors)
        data = np.concatenate((self._pattern.data * J.data[self._entries], self._linear.data))
        point.A = Csc(self._pattern.indptr, self._pattern.indices, data)
        point.gradient = np.concatenate(
            (self._gradient_factors * point.values.gradient[self._free], self._cost)
        )
