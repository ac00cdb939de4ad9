"""The primal-dual barrier loop, and the three methods as choices of its parts."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.kernels.vectors import largest
from sparseipm.nlp.form import Form, Point, scales_at
from sparseipm.nlp.functions.problem import Problem
from sparseipm.nlp.hessians.exact import ExactHessian
from sparseipm.nlp.hessians.extended_secant import ExtendedSecant
from sparseipm.nlp.hessians.lbfgs import Lbfgs
from sparseipm.nlp.hessians.limited_memory import LimitedMemory, Memory
from sparseipm.nlp.hessians.model import HessianModel, Usage
from sparseipm.nlp.kernels.barrier import find_row_shifts
from sparseipm.nlp.steps.acceptance import Globalisation
from sparseipm.nlp.steps.centring import Centring
from sparseipm.nlp.steps.line_search import LineSearch
from sparseipm.nlp.steps.trust_region import TrustRegion
from sparseipm.nlp.unit import Unit
from sparseipm.nlp.warm_start import Curvature, WarmStart
from sparseipm.options import Options

METHODS = ("lbfgs", "extended-secant", "newton")
# Least-squares multipliers beyond this multiple of the largest z, or of 1, come from nearly dependent rows,
# and are worse than none.
LARGEST_FIRST_MULTIPLIER = 1e3
# Dual regularisation. Where no feasible point is strictly inside the bounds, meeting the rows before mu has
# fallen sends the multipliers to infinity. So a step leaves an equation unmet by this share of mu·Δy.
EQUATION_SHIFT = 1e-10
# An inequality gets only this share, since its slack, of about mu/y, must stay well above what is left unmet.
INEQUALITY_SHIFT = 1e-14
# The weight of restoration's proximal term, over mu. The barrier alone then moves x by a tenth of its size.
PROXIMITY = 10.0


def barrier_method(form: Form, point: Point, model: HessianModel, search: Globalisation) -> Iterator[Point]:
    """The iterates after this one. They end where no step can be found."""
    centring, shares = Centring(form, model.options.tol), np.full(form.m, EQUATION_SHIFT)
    shares[form.inequalities] = INEQUALITY_SHIFT
    while True:
        trial = None
        if model.factorize(point, _diagonal(form, point), _row_shift(form, point, shares)):
            step = centring.step(point, model)
            if model.missed_rows and model.regularise():
                continue
            if largest(step.dv) + largest(step.dy) < np.inf:
                trial = search.advance(point, step, model)
        if trial:
            model.update(point, trial)
            point = trial
            yield point
        elif not model.retreat():
            return


@dataclass
class Method:
    """A method's name and settings, and what its runs leave behind."""

    name: str
    options: Options
    memory: int
    sizing: float
    warm_start: WarmStart | None = None
    partitioned: bool = True
    x_scale: Any = None
    usage: Usage = field(default_factory=Usage)
    curvature: Curvature | None = None
    """What the last limited-memory run has learnt."""

    @property
    def hessian_model(self) -> str:
        """The name of what stood for the Hessian."""
        if self.name == "newton":
            return "exact"
        return "partitioned" if self.usage.partitioned_steps else "limited-memory"

    def cold_iterates(self, form: Form, point: Point) -> Iterator[Point]:
        """The point, once it has multipliers, and the iterates that follow it."""
        model = self._model(form, None)
        # Far from a solution the estimate is poor, and an exact Hessian would be weighted by it.
        if form.m and not form.elastic and isinstance(model, LimitedMemory):
            _estimate_multipliers(form, point, model)
        return self._iterates(form, point, model)

    def warm_iterates(self, problem: Problem, unit: Unit) -> tuple[Form, Iterator[Point]]:
        """The same from the warm start, on a form that is scaled as its curvature needs."""
        assert self.warm_start is not None
        known = None if self.name == "newton" else self.warm_start.curvature(problem, self.partitioned)
        form = Form(problem, known.scales if known else scales_at(problem, problem.start, unit), unit)
        model = self._model(form, known.memory if known else None)
        return form, self._iterates(form, self.warm_start.start(form), model)

    def _model(self, form: Form, memory: Memory | None) -> HessianModel:
        if self.name == "newton":
            return ExactHessian(form, self.options, self.usage)
        memory = memory or Memory.empty(form.n, self.memory, self.partitioned)
        if not form.elastic:
            self.curvature = Curvature(form.problem.box.fixed, form.scales, memory)
        if self.name == "extended-secant":
            return ExtendedSecant(form, self.options, self.usage, memory, self.sizing)
        return Lbfgs(form, self.options, self.usage, memory)

    def _iterates(self, form: Form, point: Point, model: HessianModel) -> Iterator[Point]:
        search = (TrustRegion if self.name == "extended-secant" else LineSearch)(form, point)
        return itertools.chain([point], barrier_method(form, point, model, search))


def _diagonal(form: Form, point: Point) -> Floats:
    """The barrier's curvature. Restoration adds a proximal term, or the barrier would drive x away."""
    diagonal = point.residuals.diagonal
    if form.restoring:
        diagonal = diagonal.copy()
        diagonal[: form.n] += PROXIMITY * point.mean_product / np.maximum(1.0, point.v[: form.n] ** 2)
    return diagonal


def _row_shift(form: Form, point: Point, shares: Floats) -> Floats:
    if form.elastic or not len(point.gap):
        return np.zeros(form.m)
    shift = np.empty(form.m)
    find_row_shifts(point.A, form.n, min(1.0, point.mean_product), shares, shift)
    return shift


def _estimate_multipliers(form: Form, point: Point, identity: LimitedMemory) -> None:
    """Set y by least squares."""
    diagonal = np.full(form.size, identity.sigma)
    diagonal[: form.n] = 0.0
    if identity.factorize(point, diagonal, np.zeros(form.m)):
        y = point.y + identity.solve_once(point.residuals.dual, np.zeros(form.m))[1]
        if largest(y) <= LARGEST_FIRST_MULTIPLIER * max(1.0, largest(point.z)):
            form.set_multipliers(point, y, point.z)
