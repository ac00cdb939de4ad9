"""A nonlinear program in the user's own variables and units."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sparseipm.arrays import Csc, Floats
from sparseipm.errors import InputError
from sparseipm.kernels.vectors import dot
from sparseipm.nlp.algebra import magnitudes, times
from sparseipm.nlp.functions.arguments import read_limits
from sparseipm.nlp.functions.box import Box
from sparseipm.nlp.functions.calls import Constraint, Objective
from sparseipm.nlp.functions.entries import Assembler, Entries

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

    @cached_property
    def f_size(self) -> float:
        """The size of the terms behind f, to which its rounding error is in proportion."""
        return abs(self.f) + dot(np.abs(self.gradient), np.abs(self.x))

    @cached_property
    def c_size(self) -> Floats:
        """The same for each constraint."""
        return np.abs(self.c) + times(magnitudes(self.jacobian), np.abs(self.x), len(self.c))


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
    ) -> None:
        self.objective, self.constraints, self.box, self._hessian = objective, constraints, box, hessian
        self.hessians = 0
        x = box.pushed(x0, START_PUSH)
        f = _finite_at_start(objective.fun.name, objective.value(x))
        parts = [_finite_at_start(each.name, each.value(x)) for each in constraints]
        ends = np.cumsum([0, *map(len, parts)]).tolist()
        self.spans = list(map(slice, ends, ends[1:]))
        """The rows of each constraint."""
        self.n, self.m = len(x), ends[-1]
        boxes = [read_limits(c.name, *c.limits, len(v)) for c, v in zip(constraints, parts, strict=True)]
        self.limits = Box(_joined([b.lower for b in boxes]), _joined([b.upper for b in boxes]))
        self.differenced_rows = np.repeat([c.differenced for c in constraints], np.diff(ends)).astype(bool)
        self.differenced = objective.differenced or bool(self.differenced_rows.any())
        self._jacobians = Assembler(self.m, self.n)
        self.start = Values(x, float(f[0]), _joined(parts))
        if faulty := self.differentiate(self.start):
            raise InputError(f"{faulty} is not finite at the starting point")

    def evaluate(self, x: Floats) -> Values | None:
        """f and c, or None where one is not finite."""
        f = float(self.objective.value(x)[0])
        if not np.isfinite(f):
            return None
        c = _joined([each.value(x) for each in self.constraints])
        return Values(x, f, c) if np.isfinite(c).all() else None

    def differentiate(self, values: Values) -> str | None:
        """Add the derivatives. Returns the name of one that is not finite, if there is one."""
        values.gradient = self.objective.gradient(values.x, np.array([values.f]))
        # A fixed variable may sit where its derivative is infinite, which does no harm.
        if not (np.isfinite(values.gradient) | self.box.fixed).all():
            return self.objective.derivative_name
        values.gradient[~np.isfinite(values.gradient)] = 0.0
        parts = []
        for constraint, span in zip(self.constraints, self.spans, strict=True):
            part = constraint.jacobian(values.x, values.c[span])
            if not (finite := np.isfinite(part.values)).all():
                if not self.box.fixed[part.columns[~finite]].all():
                    return constraint.derivative_name
                part = part._replace(values=np.where(finite, part.values, 0.0))
            parts.append(part)
        values.jacobian = self._jacobians.assemble(parts, [span.start for span in self.spans])
        return None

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


def _joined(parts: list[Floats]) -> Floats:
    return np.concatenate(parts) if parts else np.empty(0)


def _finite_at_start(name: str, value: Floats) -> Floats:
    if not (finite := np.isfinite(value)).all():
        entry = f" in entry {finite.argmin()}" if len(value) > 1 else ""
        raise InputError(f"{name} returned {value[finite.argmin()]}{entry} at the starting point")
    return value
