"""The primal-dual barrier loop, and the three methods as choices of its parts."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from sparseipm.arrays import Csc, Floats
from sparseipm.kernels.vectors import dot
from sparseipm.nlp.algebra import largest, times
from sparseipm.nlp.form import Form, Point
from sparseipm.nlp.hessians.exact import ExactHessian
from sparseipm.nlp.hessians.extended_secant import ExtendedSecant
from sparseipm.nlp.hessians.lbfgs import Lbfgs
from sparseipm.nlp.hessians.model import HessianModel
from sparseipm.nlp.steps.centring import Centring
from sparseipm.nlp.steps.line_search import LineSearch
from sparseipm.nlp.steps.merit import Globalisation
from sparseipm.nlp.steps.trust_region import TrustRegion
from sparseipm.options import Options

METHODS = ("lbfgs", "extended-secant", "newton")
# Least-squares multipliers beyond this come from nearly dependent rows, and are worse than none.
LARGEST_FIRST_MULTIPLIER = 1e3
# Where no feasible point is strictly inside the bounds, meeting the rows before mu has fallen sends the
# multipliers to infinity. So a step leaves a row unmet by this share of mu times its change of y.
ROW_SHIFT = 1e-8


def barrier_method(form: Form, point: Point, model: HessianModel, search: Globalisation) -> Iterator[Point]:
    """The iterates after this one. They end where no step can be found."""
    centring = Centring(form, model.options.tol)
    while True:
        trial = None
        if model.factorize(point, form.summed(point.z / point.gap), _row_shift(form, point)):
            step = centring.step(point, model)
            if np.isfinite(step.dv).all() and np.isfinite(step.dy).all():
                trial = search.advance(point, step, model)
        if trial:
            model.update(point, trial)
            point = trial
            yield point
        elif not model.retreat():
            return


@dataclass(frozen=True)
class Method:
    """A method's name and settings. `used` gathers the names of the factorisations that have run."""

    name: str
    options: Options
    memory: int
    sizing: float
    used: set[str] = field(default_factory=set)

    def iterates(self, form: Form, point: Point) -> Iterator[Point]:
        """The point, once it has multipliers, and the iterates that follow it."""
        model: HessianModel = Lbfgs(form, self.options, self.used, self.memory)
        if form.m and not form.elastic:
            _estimate_multipliers(form, point, model)
        yield point
        search: Globalisation = LineSearch(form, point)
        if self.name == "newton":
            model = ExactHessian(form, self.options, self.used)
        elif self.name == "extended-secant":
            model = ExtendedSecant(form, self.options, self.used, self.memory, self.sizing)
            search = TrustRegion(form, point)
        rest = barrier_method(form, point, model, search)
        del point
        yield from rest


def _row_shift(form: Form, point: Point) -> Floats:
    if form.elastic or not len(point.gap):
        return np.zeros(form.m)
    of_x = Csc(point.A.indptr[: form.n + 1], point.A.indices, point.A.data**2)
    squares = times(of_x, np.ones(form.n), form.m)
    size = np.where(squares > 0.0, np.minimum(squares, 1.0), 1.0)
    return ROW_SHIFT * min(1.0, dot(point.gap, point.z) / len(point.gap)) * size


def _estimate_multipliers(form: Form, point: Point, identity: HessianModel) -> None:
    """Set y by least squares."""
    diagonal = np.ones(form.size)
    diagonal[: form.n] = 0.0
    if identity.factorize(point, diagonal, np.zeros(form.m)):
        y = identity.solve_once(point.gradient - form.on_variables(point.z), np.zeros(form.m))[1]
        if largest(y) <= LARGEST_FIRST_MULTIPLIER:
            point.y = y
