"""The optimality conditions, on the problem as the user passed it."""

import math
from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.kernels.sparse import column_counts
from sparseipm.kernels.vectors import largest
from sparseipm.nlp.algebra import EPSILON, ROUNDING_UNITS, SINGLE_EPSILON, transpose_times
from sparseipm.nlp.functions.problem import Problem, Values
from sparseipm.nlp.kernels.barrier import relative_distance
from sparseipm.nlp.kernels.optimality import Limits, find_stationarity, largest_relative_miss, measure_limits
from sparseipm.nlp.unit import Unit

# A constraint may miss its bound by this many times tol.
FEASIBILITY_FACTOR = 10.0
ROUNDING = ROUNDING_UNITS * EPSILON
# Dependent constraints can have huge multipliers that cancel, beside which any gradient looks like zero.
# So the terms of ∇L count only up to this multiple of the objective's gradient.
LARGEST_TERMS = 100.0
# Multipliers are found together, so a small one has an error in proportion to the large ones. For a
# variable in some constraint, this share of the largest term of Jᵀy counts as a term of its own.
COUPLED_SHARE = 1e-4
# An error of the gradient is allowed for only up to this share of its size. Beyond that, a gradient that
# looks zero says nothing.
LARGEST_ALLOWANCE = 1e-2
# Noise is measured over so many moves of x by a few roundings, and holds within this distance of that x.
NOISE_SAMPLES, NOISE_REACH = 2, 1e-4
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
    strict_error: float
    """Like `error`, but with the sum of the products, and with no allowance in the dual residual."""

    @property
    def error(self) -> float:
        """Success is an error within tol."""
        return max(self.primal / FEASIBILITY_FACTOR, self.dual, self.complementarity)

    def is_feasible(self, tol: float) -> bool:
        return self.primal <= FEASIBILITY_FACTOR * tol


class Conditions:
    """Measures ∇f − Jᵀy − z = 0, feasibility and complementarity."""

    def __init__(self, problem: Problem, unit: Unit) -> None:
        self._problem, self._unit = problem, unit
        self._rows, self._box = (Limits(b.lower, b.upper, b.fixed) for b in (problem.limits, problem.box))
        self._miss, self._terms = np.empty((2, problem.n))
        self._noise: tuple[Floats, Floats] | None = None

    def assess(self, values: Values, y: Floats, z: Floats) -> Assessment:
        """A fixed variable's z is set here."""
        J, miss, terms, floor = values.jacobian, self._miss, self._terms, self._unit.floor
        steepest, strongest = find_stationarity(values.gradient, J, y, z, self._box.fixed, miss, terms)
        most_terms = LARGEST_TERMS * (floor + steepest)
        strict = largest_relative_miss(J, miss, terms, most_terms, (floor, floor)) - ROUNDING
        coupled = max(floor, COUPLED_SHARE * min(steepest, strongest))
        if (allowance := self._allowance(values, y)) is not None:
            miss -= allowance
        dual = max(largest_relative_miss(J, miss, terms, most_terms, (floor, coupled)) - ROUNDING, 0.0)

        rounding = ROUNDING_UNITS * self._problem.row_epsilon
        primal, of_rows, row_sum = measure_limits(self._rows, values.c, y, values.c_size, rounding)
        _, of_bounds, bound_sum = measure_limits(self._box, values.x, z, values.x, ROUNDING)
        scale = self._unit.of_gap(values)
        strict_error = max(primal / FEASIBILITY_FACTOR, strict, (row_sum + bound_sum) / scale)
        if math.isnan(strict + row_sum + bound_sum):
            dual = strict_error = math.inf
        return Assessment(values, y, z, primal, dual, max(of_rows, of_bounds) / scale, strict_error)

    def measure_noise(self, values: Values, y: Floats) -> None:
        """Find how far the Lagrangian's gradient changes with the rounding of x, and allow for that near x.

        No method can make it smaller. This costs a few gradients, so it is for a run that has stopped moving.
        """
        random = np.random.default_rng(0)
        coarse, fine = (self._response(values, y, s * SINGLE_EPSILON, random) for s in (1.0, FINE_MOVE))
        rounds_to_single = largest(fine) < 0.1 * FINE_MOVE * largest(coarse)
        epsilon = SINGLE_EPSILON if rounds_to_single else EPSILON
        if rounds_to_single:  # though its results have the digits of a double
            self._problem.objective.precision.assume(epsilon)
        noise = np.sum([self._response(values, y, epsilon, random) for _ in range(NOISE_SAMPLES)], axis=0)
        coupled = column_counts(values.jacobian) > 0
        noise[coupled] = largest(noise[coupled])
        # A jump as large as the gradient itself is a kink.
        self._noise = values.x, np.where(noise <= LARGEST_ALLOWANCE * self._unit.greatest, noise, 0.0)

    def _response(self, values: Values, y: Floats, epsilon: float, random: np.random.Generator) -> Floats:
        """The change of ∇L when x moves by a few roundings of that precision."""
        x, box = values.x, self._problem.box
        move = np.minimum(0.5 * ROUNDING_UNITS * epsilon * np.maximum(1.0, np.abs(x)), 0.5 * box.room(x))
        move *= random.uniform(0.5, 1.0, len(x)) * random.choice((-1.0, 1.0), len(x))
        moved = self._problem.evaluate_with_derivatives(box.inside(x + move)) or values
        after, before = (each.gradient - transpose_times(each.jacobian, y) for each in (moved, values))
        return np.where(box.fixed, 0.0, np.abs(after - before))

    def _allowance(self, values: Values, y: Floats) -> Floats | None:
        """What rounding in the user's functions leaves in each entry of ∇L."""
        parts: list[np.ndarray] = [
            np.bincount(j, np.abs(y[i]) * error, len(values.x)) for i, j, error in values.jacobian_errors
        ]
        if values.gradient_error is not None:
            parts.append(values.gradient_error)
        if parts:
            # An error matters less in a variable that its bounds leave little room to move.
            width = (self._box.upper - self._box.lower) / np.maximum(1.0, np.abs(values.x))
            error, most = np.sum(parts, axis=0), LARGEST_ALLOWANCE * self._unit.value / np.minimum(width, 1.0)
            parts = [np.minimum(error, 2.0 * most - error)]  # beyond twice the most, not even zero passes
        if self._noise and relative_distance(self._noise[0], values.x) <= NOISE_REACH:
            parts.append(self._noise[1])
        return np.sum(parts, axis=0) if parts else None


def is_clearly_feasible(problem: Problem, values: Values, tol: float) -> bool:
    """Whether the constraints hold whichever way rounding has gone."""
    rounding = ROUNDING * values.c_size
    miss = np.maximum(*(np.abs(problem.limits.excess(values.c + sign * rounding)) for sign in (-1.0, 1.0)))
    return bool((miss <= FEASIBILITY_FACTOR * tol * (1.0 + np.abs(values.c))).all())
