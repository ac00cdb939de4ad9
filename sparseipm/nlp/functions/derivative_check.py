"""Compares the user's derivatives with finite differences, at the starting point."""

from collections.abc import Callable

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.errors import InputError
from sparseipm.kernels.vectors import largest
from sparseipm.nlp.algebra import transpose_times
from sparseipm.nlp.functions.entries import Entries
from sparseipm.nlp.functions.problem import Problem, Values

# A derivative is wrong if it misses by this share of its terms, beyond the error of the differences.
TOLERANCE = 1e-5
# The differences' error is taken as this multiple of their rounding, and of their change with half the step.
SAFETY = 10.0

Sparse = Callable[[Floats], Floats]


def check_derivatives(problem: Problem, second: bool) -> None:
    """Raise an error that names a wrong entry. With `second`, Hessians are checked too.

    One random direction tests all the variables at once, and bisection then finds the one at fault.
    """
    start, objective, n = problem.start, problem.objective, problem.n
    if not objective.differenced:
        gradient = Entries(np.zeros(n, np.int64), np.arange(n), start.gradient)
        _compare(problem, objective.derivative_name, objective.value, gradient)
    for constraint in problem.constraints:
        if not constraint.differenced:
            _compare(problem, constraint.derivative_name, constraint.value, constraint.jacobian(start.x)[0])
    if second and not problem.differenced:
        weights = np.random.default_rng(0).uniform(0.5, 1.0, problem.m)

        def lagrangian_gradient(x: Floats) -> Floats:
            values = Values(x, start.f, start.c)
            if problem.differentiate(values):
                return np.full(n, np.nan)
            return (values.gradient + transpose_times(values.jacobian, weights)) * ~problem.box.fixed

        terms = problem.hessian(start.x, weights, 1.0)
        rows, columns, entries = map(np.concatenate, zip(*terms, strict=True))
        free = ~(problem.box.fixed[rows] | problem.box.fixed[columns])
        on, below = free & (rows >= columns), free & (rows > columns)
        halves = (rows[on], columns[below]), (columns[on], rows[below]), (entries[on], entries[below])
        name = "the Hessian (hess) of the objective or of a constraint"
        _compare(problem, name, lagrangian_gradient, Entries(*map(np.concatenate, halves)))


def _compare(problem: Problem, name: str, function: Sparse, claimed: Entries) -> None:
    x, box = problem.start.x, problem.box
    room = np.where(box.fixed, 0.0, 0.5 * np.minimum(x - box.lower, box.upper - x))
    epsilon = max(problem.objective.precision.epsilon, problem.row_epsilon)
    steps = np.minimum(epsilon ** (1 / 3) * box.size(x), room)
    steps *= np.random.default_rng(0).uniform(0.5, 1.0, len(x))
    value = function(x)
    entries = np.where(box.fixed[claimed.columns], 0.0, claimed.values)

    def row_sums(terms: Floats) -> Floats:
        return np.bincount(claimed.rows, terms, len(value)).astype(np.float64)

    rounding = epsilon * (np.abs(value) + row_sums(np.abs(entries * x[claimed.columns])))

    def misses(first: int, last: int) -> tuple[Floats, Floats, Floats]:
        """Per row, the miss over its allowance, the claimed change and the measured one."""
        move = np.zeros(len(x))
        move[first:last] = steps[first:last]
        whole, half = (
            (function(box.inside(x + t * move)) - function(box.inside(x - t * move))) / (2.0 * t)
            for t in (1.0, 0.5)
        )
        terms = entries * move[claimed.columns]
        allowed = TOLERANCE * (np.sqrt(row_sums(terms**2)) + 1e-3 * largest(move))
        allowed += SAFETY * (rounding + np.abs(whole - half))
        return np.nan_to_num(np.abs(row_sums(terms) - half) / allowed), row_sums(terms), half

    first, last = 0, len(x)
    if largest(misses(first, last)[0]) <= 1.0:
        return
    while last - first > 1:
        middle = (first + last) // 2
        left = largest(misses(first, middle)[0]) >= largest(misses(middle, last)[0])
        first, last = (first, middle) if left else (middle, last)
    miss, given, measured = misses(first, last)
    if miss[row := miss.argmax()] > 1.0:
        entry = f"[{row}, {first}]" if len(value) > 1 else f"[{first}]"
        raise InputError(
            f"{name} is wrong at the starting point: entry {entry} is {given[row] / steps[first]:.6g}, "
            f"but finite differences give {measured[row] / steps[first]:.6g}"
        )
