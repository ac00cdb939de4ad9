"""The scaled problem that the barrier loop sees: min f(v) subject to h(v) = 0 and gap = Dv − d ≥ 0.

v holds the variables that are not fixed, then a slack for each inequality. The elastic form, which looks for
a feasible point, adds two more for each row, to take up its violation, and minimises their sum in place of f.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sparseipm.arrays import Csc, Floats
from sparseipm.kernels.sparse import column_counts
from sparseipm.kernels.vectors import dot
from sparseipm.nlp.algebra import largest, times, transpose_times
from sparseipm.nlp.functions.box import Box
from sparseipm.nlp.functions.problem import START_PUSH, Problem, Values

# Each function is scaled down to this largest gradient at the start, but by no more than that factor.
LARGEST_GRADIENT = 100.0
LEAST_SCALE = 1e-8
# The barrier of a variable with one bound would push it away for ever. So it is −log(gap/(1 + DAMPING·gap)),
# which levels off.
DAMPING = 1e-5
# The elastic variables start this share of the mean violation above what they must be.
ELASTIC_MARGIN = 0.1


@dataclass(eq=False)
class Point:
    """An iterate. A trial point has no derivatives or multipliers until `Form.complete`."""

    v: Floats
    gap: Floats
    f: float
    h: Floats
    barrier: float
    """The term that mu multiplies in the barrier function."""
    values: Values
    gradient: Floats = field(init=False)
    A: Csc = field(init=False)
    y: Floats = field(init=False)
    z: Floats = field(init=False)
    mu: float = np.nan
    step: float = np.nan
    advance: float = 1.0
    """The share of the linearised violation that the step removed."""

    @cached_property
    def lagrangian_gradient(self) -> Floats:
        """∇f − Aᵀy."""
        return self.gradient - transpose_times(self.A, self.y)


class Form:
    """Maps between the user's problem and the scaled one."""

    def __init__(self, problem: Problem, start: Values, elastic: bool = False) -> None:
        self.problem, self.elastic = problem, elastic
        limits, m = problem.limits, problem.m
        self.free = np.flatnonzero(~problem.box.fixed)
        self.n, self.m = len(self.free), m
        self._free = slice(None) if self.n == problem.n else self.free
        self.objective_scale = 0.0 if elastic else float(_scale(largest(start.gradient[self._free])))
        steepest = np.zeros(m)
        moving = (~problem.box.fixed).repeat(column_counts(start.jacobian))
        np.maximum.at(steepest, start.jacobian.indices, np.abs(start.jacobian.data) * moving)
        # A row without bounds becomes 0 = 0: its slack would have no barrier, and so no pivot.
        binding = np.isfinite(limits.lower) | np.isfinite(limits.upper)
        self.row_scale = _scale(steepest) * binding
        self.limits = Box(
            *(np.where(binding, side, 0.0) * self.row_scale for side in (limits.lower, limits.upper))
        )
        self.inequalities = rows = np.flatnonzero(~self.limits.fixed)
        self._target = np.where(self.limits.fixed, self.limits.lower, 0.0)
        self._slack_box = Box(self.limits.lower[rows], self.limits.upper[rows])
        self.slacks = slice(self.n, self.n + len(rows))

        each = np.arange(m if elastic else 0)
        linear_rows = np.concatenate((rows, each, each)).astype(np.uint32)
        signs = np.repeat([-1.0, 1.0], [len(rows) + len(each), len(each)])
        self._linear = Csc(np.arange(len(signs) + 1, dtype=np.uint32), linear_rows, signs)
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
        self._sign = 1.0 - 2.0 * upper
        self._D_transposed = Csc(
            np.arange(len(bounded) + 1, dtype=np.uint32), bounded.astype(np.uint32), self._sign
        )
        self._d = self._sign * sides[finite]
        self._damping = DAMPING * (finite.sum(axis=1) == 1)[bounded]
        self._pattern: Csc | None = None
        self._source: object = None

    def gap_change(self, dv: Floats) -> Floats:
        """D dv."""
        return transpose_times(self._D_transposed, dv)

    def on_variables(self, z: Floats) -> Floats:
        """Dᵀz."""
        return times(self._D_transposed, z, self.size)

    def summed(self, z: Floats) -> Floats:
        """|D|ᵀz."""
        return self.on_variables(self._sign * z)

    def barrier_gradient(self, point: Point) -> Floats:
        """The gradient of `point.barrier`."""
        return self.on_variables(-1.0 / (point.gap * (1.0 + self._damping * point.gap)))

    def dual_residual(self, point: Point) -> Floats:
        """∇f − Aᵀy − Dᵀz."""
        return point.lagrangian_gradient - self.on_variables(point.z)

    def violation(self, values: Values) -> float:
        """The sum of the scaled constraints' violations."""
        return float(np.abs(self.limits.excess(self.row_scale * values.c)).sum())

    def start(self, values: Values, push: float = START_PUSH) -> Point:
        """The first iterate, at an x that has its derivatives."""
        c = self.row_scale * values.c
        v = np.zeros(self.size)
        v[: self.n] = values.x[self._free]
        v[self.slacks] = self._slack_box.pushed(c[self.inequalities], push)
        if self.elastic:
            h = self._residual(v, c)
            margin = ELASTIC_MARGIN * np.abs(h).mean()
            v[self.slacks.stop :] = np.maximum(np.concatenate((h, -h)), 0.0) + margin
        point = self._point(self.box.inside(v), values, c)
        self._add_derivatives(point)
        point.y, point.z = np.zeros(self.m), np.ones(len(point.gap))
        if self.elastic:
            point.z = np.minimum(1.0, margin / point.gap)
            point.z[len(point.z) - 2 * self.m :] = 1.0
        return point

    def evaluate(self, v: Floats) -> Point | None:
        """The trial point at v, or None where a function is not finite."""
        if not np.isfinite(v).all():
            return None
        v = self.box.inside(v)
        x = self.problem.start.x.copy()
        x[self._free] = v[: self.n]
        values = self.problem.evaluate(x)
        if values is None:
            return None
        c = self.row_scale * values.c
        if len(self.inequalities) and not self.elastic:
            # Where a constraint has more room than its slack, its value is better for barrier and penalty.
            box, slack, value = self._slack_box, v[self.slacks], c[self.inequalities]
            roomier = np.minimum(value - box.lower, box.upper - value) >= np.minimum(
                slack - box.lower, box.upper - slack
            )
            v[self.slacks] = np.where(roomier, value, slack)
        return self._point(v, values, c)

    def complete(self, point: Point, y: Floats, z: Floats) -> bool:
        """Make an iterate of a trial point; False where a derivative is not finite."""
        if self.problem.differentiate(point.values):
            return False
        self._add_derivatives(point)
        point.y, point.z = y, z
        return True

    def multipliers(self, point: Point) -> tuple[Floats, Floats]:
        """Those of the user's constraints and bounds. An inequality's is its slack's, whose sign is right."""
        scale = self.objective_scale or 1.0
        on_variables = self.on_variables(point.z) / scale
        y, z = point.y / scale, np.zeros(self.problem.n)
        y[self.inequalities] = on_variables[self.slacks]
        z[self._free] = on_variables[: self.n]
        return y * self.row_scale, z

    def _residual(self, v: Floats, c: Floats) -> Floats:
        return c - self._target + times(self._linear, v[self.n :], self.m)

    def _point(self, v: Floats, values: Values, c: Floats) -> Point:
        gap = self.gap_change(v) - self._d
        f = dot(self._cost, v[self.n :]) if self.elastic else self.objective_scale * values.f
        barrier = float(np.log(1.0 / gap + self._damping).sum())
        return Point(v, gap, f, self._residual(v, c), barrier, values)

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


def _scale(steepest: Floats | float) -> Floats:
    return np.maximum(LARGEST_GRADIENT / np.maximum(steepest, LARGEST_GRADIENT), LEAST_SCALE)
