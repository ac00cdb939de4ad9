"""The optimality conditions, on the problem as the user passed it."""

from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.nlp.algebra import EPSILON, largest, magnitudes, transpose_times
from sparseipm.nlp.functions.box import Box
from sparseipm.nlp.functions.differences import Stencil
from sparseipm.nlp.functions.problem import Problem, Values

# A constraint may miss its bound by this many times tol.
FEASIBILITY_FACTOR = 10.0
# The error of a computed value, as a share of the size of its terms.
ROUNDING = 8.0 * EPSILON
# Dependent constraints can have huge multipliers that cancel, beside which any gradient looks like zero.
# So the terms of ∇L count only up to this multiple of the objective's gradient.
LARGEST_TERMS = 100.0


class Assessment(NamedTuple):
    """A point with its multipliers. Each residual is relative to its own size, less rounding."""

    values: Values
    y: Floats
    z: Floats
    primal: float
    dual: float
    """Beyond the error of finite differences."""
    complementarity: float
    """The largest product."""
    strict_error: float
    """Like `error`, but with the sum of the products, and nothing allowed for finite differences."""

    @property
    def error(self) -> float:
        """Success is an error within tol."""
        return max(self.primal / FEASIBILITY_FACTOR, self.dual, self.complementarity)

    def is_feasible(self, tol: float) -> bool:
        return self.primal <= FEASIBILITY_FACTOR * tol


def assess(problem: Problem, values: Values, y: Floats, z: Floats) -> Assessment:
    """Measure ∇f − Jᵀy − z = 0, feasibility and complementarity. A fixed variable's z is set here."""
    excess, rounding = problem.limits.excess(values.c), ROUNDING * values.c_size
    primal = largest(np.maximum(np.abs(excess) - rounding, 0.0) / (1.0 + np.abs(values.c - excess)))

    reduced = values.gradient - transpose_times(values.jacobian, y)
    z = np.where(problem.box.fixed, reduced, z)
    steepness = np.abs(values.gradient)
    terms = steepness + transpose_times(magnitudes(values.jacobian), np.abs(y)) + np.abs(z)
    size = 1.0 + np.minimum(terms, LARGEST_TERMS * (1.0 + largest(steepness)))
    miss = np.abs(reduced - z) - ROUNDING * size
    dual = strict = float((miss / size).max(initial=0.0))
    if problem.differenced:
        dual = float(((miss - _difference_error(problem, values, y)) / size).max(initial=0.0))

    rows = _products(problem.limits, values.c, y, rounding)
    bounds = _products(problem.box, values.x, z, ROUNDING * np.abs(values.x))
    scale = max(1.0, abs(values.f))
    product = max(largest(rows[~problem.limits.fixed]), largest(bounds)) / scale
    strict_error = max(primal / FEASIBILITY_FACTOR, strict, float(rows.sum() + bounds.sum()) / scale)
    if np.isnan(primal + dual + product):
        dual = strict_error = np.inf
    return Assessment(values, y, z, primal, dual, product, strict_error)


def is_clearly_feasible(problem: Problem, values: Values, tol: float) -> bool:
    """Whether the constraints hold whichever way rounding has gone."""
    rounding = ROUNDING * values.c_size
    miss = np.maximum(*(np.abs(problem.limits.excess(values.c + sign * rounding)) for sign in (-1.0, 1.0)))
    return bool((miss <= FEASIBILITY_FACTOR * tol * (1.0 + np.abs(values.c))).all())


def _products(box: Box, v: Floats, multipliers: Floats, rounding: Floats) -> Floats:
    """Each multiplier times the distance to the bound that its sign names."""
    distance = np.abs(v - np.where(multipliers > 0.0, box.lower, box.upper)) - rounding
    return np.where(multipliers != 0.0, np.abs(multipliers) * np.maximum(distance, 0.0), 0.0)


def _difference_error(problem: Problem, values: Values, y: Floats) -> Floats:
    """What rounding in the functions' values leaves in each entry of ∇L."""
    pattern = values.jacobian._replace(data=np.ones(len(values.jacobian.data)))
    sizes = transpose_times(pattern, np.abs(y) * values.c_size * problem.differenced_rows)
    sizes += values.f_size * problem.objective.differenced
    return ROUNDING * sizes * Stencil(values.x, problem.box).amplification
