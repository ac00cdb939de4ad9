"""A nonlinear program in the user's own variables and units."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Csc, Floats, Integers
from sparseipm.errors import InputError
from sparseipm.kernels.vectors import largest
from sparseipm.nlp.algebra import EPSILON
from sparseipm.nlp.functions.arguments import read_limits
from sparseipm.nlp.functions.box import Box
from sparseipm.nlp.functions.calls import Constraint, Objective, Undefined
from sparseipm.nlp.functions.entries import Assembler, Entries
from sparseipm.nlp.kernels.optimality import find_sizes

# How far the start is moved inside its bounds: from nearer, the first steps are short.
START_PUSH = 0.01

LagrangianHessian = Callable[[Floats, Floats, float], Entries]


@dataclass(eq=False)
class Values:
    """The functions at x, and after `Problem.differentiate` their derivatives."""

    x: Floats
    f: float
    c: Floats
    gradient: Floats = field(init=False)
    jacobian: Csc = field(init=False)
    f_size: float = field(init=False)
    """The size of the terms behind f, to which its rounding error is in proportion."""
    c_size: Floats = field(init=False)
    """The same for each constraint."""
    gradient_error: Floats | None = None
    jacobian_errors: tuple[Entries, ...] = ()
    """What rounding may have left in the derivatives that are differences."""


class Costs(NamedTuple):
    """Free variables of the objective that appear in one equation alone, as t does in min t, t = cost(x).

    Such an equation is part of the objective in all but form, and its multiplier is known.
    """

    columns: Integers
    rows: Integers
    coefficients: Floats
    """Of each variable in its equation, at the start."""


class Problem:
    """min f(x) with x in `box` and c(x) in `limits`. Making one evaluates it at the start.

    `hessian(x, weights, factor)`, of factor·f + weightsᵀc, stands in for those of the separate functions.
    """

    def __init__(
        self,
        objective: Objective,
        constraints: list[Constraint],
        box: Box,
        x0: Floats,
        hessian: LagrangianHessian | None = None,
        push: float = START_PUSH,
    ) -> None:
        self.objective, self.constraints, self.box, self._hessian = objective, constraints, box, hessian
        self.hessians = 0
        x = box.pushed(x0, push)
        f = _value_at_start(objective.fun.name, objective.value, x)
        parts = [_value_at_start(each.name, each.value, x) for each in constraints]
        ends = np.cumsum([0, *map(len, parts)]).tolist()
        self.spans = list(map(slice, ends, ends[1:]))
        """The rows of each constraint."""
        self.n, self.m = len(x), ends[-1]
        boxes = [read_limits(c.name, *c.limits, len(v)) for c, v in zip(constraints, parts, strict=True)]
        self.limits = Box(_joined([b.lower for b in boxes]), _joined([b.upper for b in boxes]))
        self.differenced = objective.differenced or any(each.differenced for each in constraints)
        self._jacobians = Assembler(self.m, self.n)
        self.start = Values(x, float(f[0]), _joined(parts))
        if faulty := self.differentiate(self.start):
            raise InputError(f"{faulty} is not finite at the starting point")
        self.costs = _find_costs(self.start, box, self.limits)

    @property
    def row_epsilon(self) -> float:
        """The precision of the least precise constraint."""
        epsilon = EPSILON
        for each in self.constraints:
            epsilon = max(epsilon, each.precision.epsilon)
        return epsilon

    def evaluate(self, x: Floats) -> Values | None:
        """f and c, or None where one is not finite."""
        try:
            f = float(self.objective.value(x)[0])
            if not math.isfinite(f):
                return None
            c = _joined([each.value(x) for each in self.constraints])
        except Undefined:
            return None
        return Values(x, f, c) if largest(c) < math.inf else None

    def evaluate_with_derivatives(self, x: Floats) -> Values | None:
        """The same, with the derivatives."""
        values = self.evaluate(x)
        return None if values is None or self.differentiate(values) else values

    def pushed_inside(self, values: Values) -> Values:
        """The point, moved as far inside its bounds as a start is, if the functions are finite there."""
        x = self.box.pushed(values.x, START_PUSH)
        return values if np.array_equal(x, values.x) else self.evaluate_with_derivatives(x) or values

    def differentiate(self, values: Values) -> str | None:
        """Add the derivatives. Returns the name of one that is not finite, if there is one."""
        try:
            values.gradient, values.gradient_error = self.objective.gradient(values.x, np.array([values.f]))
            if not self._make_finite(values.gradient, slice(None)):
                return self.objective.derivative_name
            parts, errors = [], []
            for constraint, span in zip(self.constraints, self.spans, strict=True):
                part, error = constraint.jacobian(values.x, values.c[span])
                if not self._make_finite(part.values, part.columns):
                    return constraint.derivative_name
                parts.append(part)
                if error is not None:
                    errors.append(Entries(part.rows + span.start, part.columns, error))
        except Undefined as undefined:
            return str(undefined)
        values.jacobian = self._jacobians.assemble(parts, [span.start for span in self.spans])
        values.jacobian_errors, values.c_size = tuple(errors), np.empty(self.m)
        slope_terms = find_sizes(values.x, values.gradient, values.c, values.jacobian, values.c_size)
        values.f_size = abs(values.f) + slope_terms
        return None

    def _make_finite(self, slopes: Floats, variables: Integers | slice) -> bool:
        """A fixed variable may sit where its derivative is infinite, which does no harm. False for others."""
        if largest(slopes) < math.inf:
            return True
        faulty = ~np.isfinite(slopes)
        slopes[faulty] = 0.0
        return bool(self.box.fixed[variables][faulty].all())

    def hessian(self, x: Floats, weights: Floats, factor: float) -> list[Entries]:
        """Terms whose entries on and below the diagonal add up to those of ∇²(factor·f + weightsᵀc)."""
        self.hessians += 1
        if self._hessian:
            return [self._hessian(x, weights, factor)]
        terms = [c.hessian(x, weights[span]) for c, span in zip(self.constraints, self.spans, strict=True)]
        if factor:
            term = self.objective.hessian(x)
            terms.append(term._replace(values=factor * term.values))
        return [term for term in terms if term is not None]


def _find_costs(start: Values, box: Box, limits: Box) -> Costs:
    J = start.jacobian
    entries = np.flatnonzero(J.data)
    columns = J.indptr.searchsorted(entries, side="right") - 1
    alone = (np.bincount(columns, minlength=len(start.x)) == 1) & ~box.bounded & (start.gradient != 0.0)
    chosen = alone[columns] & limits.fixed[J.indices[entries]]
    rows = J.indices[entries[chosen]].astype(np.int64)
    single = np.bincount(rows, minlength=len(start.c))[rows] == 1
    return Costs(columns[chosen][single], rows[single], J.data[entries[chosen][single]])


def _joined(parts: list[Floats]) -> Floats:
    return parts[0] if len(parts) == 1 else np.concatenate([np.empty(0), *parts])


def _value_at_start(name: str, function: Callable[[Floats], Floats], x: Floats) -> Floats:
    try:
        value = function(x)
    except Undefined as undefined:
        raise InputError(f"{name} cannot be evaluated at the starting point") from undefined.__cause__
    if not (finite := np.isfinite(value)).all():
        entry = f" in entry {finite.argmin()}" if len(value) > 1 else ""
        raise InputError(f"{name} returned {value[finite.argmin()]}{entry} at the starting point")
    return value
