"""The optimality conditions, on the problem as the user passed it.

Entry j of ∇L = ∇f − Jᵀy − z passes if it is within tol·(floor + terms) of zero, beyond the rounding in the
user's own functions. Nothing large elsewhere in the problem loosens that test:

- `terms` are the sizes of that entry's own terms, up to a multiple of the objective's gradient.
- `floor` is at most 1. It is less for a large variable, whose small slope may still be worth much of f.
- Rounding is allowed for only as far as multipliers of a moderate size would cause it.
"""

import math
from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.kernels.vectors import largest
from sparseipm.nlp.algebra import EPSILON, ROUNDING_UNITS, SINGLE_EPSILON, transpose_times
from sparseipm.nlp.functions.problem import Problem, Values
from sparseipm.nlp.kernels.optimality import (
    Limits,
    Sizes,
    find_stationarity,
    largest_relative_miss,
    measure_limits,
    relative_distance,
)
from sparseipm.nlp.unit import Unit

# A constraint may miss its bound by this many times tol, as in the linear solver.
FEASIBILITY_FACTOR = 10.0
ROUNDING = ROUNDING_UNITS * EPSILON
# Dependent constraints can have huge multipliers that cancel, beside which any gradient looks like zero.
# So the terms of ∇L count only up to this multiple of the objective's gradient.
LARGEST_TERMS = 20.0
# An error of the gradient is allowed for only up to this share of its size. Beyond that, a gradient that
# looks zero says nothing.
LARGEST_ALLOWANCE = 1e-2
# Noise that was measured at one x is taken to hold within this distance of it, relative to x's size.
NOISE_REACH = 1e-4
# A function that rounds x to single precision hardly responds to a move of this share of such a rounding.
FINE_MOVE = 1e-4


class Assessment(NamedTuple):
    """A point with its multipliers. Each residual is relative to its own size, less rounding."""

    values: Values
    y: Floats
    z: Floats
    primal: float
    dual: float
    """Beyond the error of finite differences and the gradient's noise."""
    complementarity: float
    """The largest product."""
    error: float
    """The largest of the three residuals. Success is an error within tol."""
    strict_error: float
    """Like `error`, but with the sum of the products, and with no allowance in the dual residual."""
    cancellation: float
    """The largest entry of |J|ᵀ|y| over the objective's gradient. It is huge where multipliers diverge."""

    def is_feasible(self, tol: float) -> bool:
        return self.primal <= FEASIBILITY_FACTOR * tol


class Conditions:
    """Measures ∇f − Jᵀy − z = 0, feasibility and complementarity."""

    def __init__(self, problem: Problem, unit: Unit) -> None:
        self._problem, self._unit, box = problem, unit, problem.box
        self._rows, self._box = (Limits(b.lower, b.upper, b.fixed) for b in (problem.limits, box))
        self._miss, self._terms = np.empty((2, problem.n))
        self._noise: tuple[Floats, Floats] | None = None
        self._costs = np.zeros(problem.m, np.bool_)
        self._costs[problem.costs.rows] = True
        if box.scale_is_given:
            self._sizes = Sizes(box.typical, box.typical, box.typical, unit.slopes)
        else:
            start, width = box.size(problem.start.x), box.upper - box.lower
            reach = np.where(width < np.inf, np.maximum(start, width), start)
            self._sizes = Sizes(box.typical, start, reach, unit.slopes)

    def assess(self, values: Values, y: Floats, z: Floats) -> Assessment:
        """A fixed variable's z is set here."""
        miss, terms, floor, scale = self._miss, self._terms, self._unit.floor, self._unit.of_gap(values)
        steepest, strongest = find_stationarity(
            values.gradient,
            values.jacobian,
            y,
            z,
            self._box.fixed,
            self._costs,
            self._sizes.typical,
            miss,
            terms,
        )
        cancellation = strongest / (floor + steepest)
        levels = floor, scale, LARGEST_TERMS * (floor + steepest)
        strict = dual = largest_relative_miss(miss, terms, values.x, self._sizes, levels) - ROUNDING
        if (allowance := self._allowance(values, y, cancellation)) is not None:
            dual = largest_relative_miss(miss - allowance, terms, values.x, self._sizes, levels) - ROUNDING

        rounding = ROUNDING_UNITS * self._problem.row_epsilon
        primal, of_rows, row_sum = measure_limits(self._rows, values.c, y, values.c_size, rounding)
        _, of_bounds, bound_sum = measure_limits(self._box, values.x, z, values.x, ROUNDING)
        strict_error = max(primal / FEASIBILITY_FACTOR, strict, (row_sum + bound_sum) / scale)
        if math.isnan(strict + row_sum + bound_sum):
            dual = strict_error = math.inf
        product = max(of_rows, of_bounds) / scale
        error = max(primal / FEASIBILITY_FACTOR, dual, product)
        return Assessment(values, y, z, primal, max(dual, 0.0), product, error, strict_error, cancellation)

    def measure_noise(self, point: Assessment) -> None:
        """Find how far the Lagrangian's gradient changes with the rounding of x, and allow for that near x.

        No method can make it smaller. This costs four gradients, so it is for a run that has stopped moving.
        """
        values, y = point.values, _moderated(point.y, point.cancellation)
        random = np.random.default_rng(0)
        coarse, fine = (self._response(values, y, s * SINGLE_EPSILON, random) for s in (1.0, FINE_MOVE))
        rounds_to_single = largest(fine) < 0.1 * FINE_MOVE * largest(coarse)
        epsilon = SINGLE_EPSILON if rounds_to_single else EPSILON
        if rounds_to_single:  # though its results have the digits of a double
            self._problem.objective.precision.assume(epsilon)
        noise = self._response(values, y, epsilon, random) + self._response(values, y, epsilon, random)
        # A jump as large as the gradient itself is a kink.
        most = LARGEST_ALLOWANCE * min(self._unit.value, self._unit.greatest) / self._sizes.typical
        self._noise = values.x, np.where(noise <= most, noise, 0.0)

    def _response(self, values: Values, y: Floats, epsilon: float, random: np.random.Generator) -> Floats:
        """The change of ∇L when x moves by a few roundings of that precision."""
        x, box = values.x, self._problem.box
        move = np.minimum(0.5 * ROUNDING_UNITS * epsilon * box.size(x), 0.5 * box.room(x))
        move *= random.uniform(0.5, 1.0, len(x)) * random.choice((-1.0, 1.0), len(x))
        moved = self._problem.evaluate_with_derivatives(box.inside(x + move)) or values
        after, before = (each.gradient - transpose_times(each.jacobian, y) for each in (moved, values))
        return np.where(box.fixed, 0.0, np.abs(after - before))

    def _allowance(self, values: Values, y: Floats, cancellation: float) -> Floats | None:
        """What rounding in the user's functions leaves in each entry of ∇L."""
        box, allowance = self._problem.box, None
        if self._problem.differenced:
            size = np.abs(_moderated(y, cancellation))
            error = np.zeros(len(values.x)) if values.gradient_error is None else values.gradient_error
            for rows, columns, errors in values.jacobian_errors:
                error = error + np.bincount(columns, size[rows] * errors, len(error))
            # An error matters less in a variable that its bounds leave little room to move.
            width = np.minimum((box.upper - box.lower) / box.size(values.x), 1.0)
            most = LARGEST_ALLOWANCE * self._unit.value / (width * box.typical)
            allowance = np.minimum(error, 2.0 * most - error)  # beyond twice the most, not even zero passes
        if self._noise and relative_distance(self._noise[0], values.x, box.typical) <= NOISE_REACH:
            return self._noise[1] if allowance is None else allowance + self._noise[1]
        return allowance


def _moderated(y: Floats, cancellation: float) -> Floats:
    """The multipliers, scaled down until their terms are no larger than the test counts."""
    return y * (LARGEST_TERMS / max(cancellation, LARGEST_TERMS))


def is_clearly_feasible(problem: Problem, values: Values, tol: float) -> bool:
    """Whether the constraints hold whichever way rounding has gone."""
    rounding = ROUNDING * values.c_size
    miss = np.maximum(*(np.abs(problem.limits.excess(values.c + sign * rounding)) for sign in (-1.0, 1.0)))
    return bool((miss <= FEASIBILITY_FACTOR * tol * (1.0 + np.abs(values.c))).all())
