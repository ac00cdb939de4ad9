"""Feasibility restoration: the barrier loop on the elastic form, which minimises the violation."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from sparseipm.kernels.vectors import largest
from sparseipm.nlp.form import Form, Point
from sparseipm.nlp.functions.problem import START_PUSH, Problem, Values
from sparseipm.nlp.optimality import Assessment
from sparseipm.nlp.record import Ending, Outcome, Progress, Record
from sparseipm.result import Status

# The violation is stationary where a move of x's own size, and closing the duality gap, would remove no more
# than this share of it.
STATIONARY = 1e-6
# A stationary point may be a saddle. So restoration starts again from points perturbed by these shares of
# x's size, along one random direction.
PERTURBATIONS = (1e-2, 0.3, -1.0, 1.0)

Iterates = Callable[[Form, Point], Iterator[Point]]


def restore(record: Record, iterates: Iterates, values: Values, share: float) -> Outcome:
    """Look for a point with that share of the violation. Failing that, the problem is locally infeasible."""
    record.monitor.note("feasibility restoration")
    form = Form(record.problem, values, unit=None)
    violation = form.violation(values)
    goal, push = share * violation, min(START_PUSH, violation)

    def is_restored(values: Values) -> bool:
        feasible = values is record.latest.values and record.latest.is_feasible(record.tol)
        return feasible or form.violation(values) <= goal

    stationary: Assessment | None = None
    for perturbation in (0.0, *PERTURBATIONS):
        start = _perturbed(record.problem, values, perturbation, push)
        if start is None:
            continue
        if is_restored(start):
            record.ever_feasible |= not form.violation(start)
            return Outcome(Ending.READY, start)
        progress = Progress()
        for point in iterates(form, form.start(start, push)):
            values = point.values
            if limit := record.add(form, point):
                return Outcome(limit, values)
            if is_restored(values):
                return Outcome(Ending.READY, values)
            error = _stationarity(form, point)
            if error <= STATIONARY or progress.stalled(error, point.f):
                break
        if error <= math.sqrt(STATIONARY) and (
            stationary is None or form.violation(values) < form.violation(stationary.values)
        ):
            stationary = record.latest
    if stationary is None or record.ever_feasible:
        return Outcome(Ending.READY, values if form.violation(values) < violation else record.best.values)
    record.best = stationary
    return Outcome(Status.INFEASIBLE, stationary.values)


def _perturbed(problem: Problem, values: Values, share: float, push: float) -> Values | None:
    """x, moved by that share of its size; None where a function is not finite there."""
    box = problem.box
    size = np.minimum(np.maximum(1.0, np.abs(values.x)), box.upper - box.lower)
    direction = np.random.default_rng(0).uniform(-0.5, 0.5, len(size))
    x = box.pushed(values.x + share * size * (direction + np.copysign(0.5, direction)), push)
    if np.array_equal(x, values.x):
        return values
    return problem.evaluate_with_derivatives(x) or (None if share else values)


def _stationarity(form: Form, point: Point) -> float:
    """The share of the violation that a move of x's own size could still remove, to first order."""
    slope = largest(point.residuals.dual * np.maximum(1.0, np.abs(point.v)))
    left = slope + float(point.gap @ point.z + np.abs(point.h).sum())
    return left / form.violation(point.values)
