"""Feasibility restoration: the barrier loop on the elastic form, which minimises the violation."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from sparseipm.nlp.form import Form, Point, scales_at
from sparseipm.nlp.functions.problem import START_PUSH, Problem, Values
from sparseipm.nlp.optimality import ROUNDING, Assessment
from sparseipm.nlp.record import Ending, Outcome, Progress, Record
from sparseipm.result import Status

# The violation is stationary where a move of x's own size, and closing the duality gap, would remove no more
# than this share of it.
STATIONARY = 1e-6
# A stationary point may be a saddle. So restoration starts again from points perturbed by these shares of
# x's size, along one random direction.
PERTURBATIONS = (1e-2, 0.3, -1.0, 1.0)
# When the rows are weighted by their violations, one that holds gets this share of the largest weight.
LEAST_WEIGHT = 1e-2

Iterates = Callable[[Form, Point], Iterator[Point]]


def restore(record: Record, iterates: Iterates, values: Values, share: float) -> Outcome:
    """Look for a point with that share of the violation. Failing that, the problem is locally infeasible."""
    record.monitor.note("feasibility restoration")
    problem = record.problem
    plain = Form(problem, scales_at(problem, values, None), None, 1.0)
    violation = plain.violation(values)
    goal, push = share * violation, min(START_PUSH, violation)
    stationary: Assessment | None = None
    for perturbation in (0.0, None, *PERTURBATIONS):
        form = plain if perturbation is not None else _reweighted(plain, values)
        start = _perturbed(problem, values, perturbation or 0.0, push)
        if form is None or start is None:
            continue
        if plain.violation(start) <= goal:
            record.ever_feasible |= not plain.violation(start)
            return Outcome(Ending.RESTART, start)
        ending, values = _minimise_violation(record, form, iterates(form, form.start(start, push)), goal)
        if ending is Ending.RESTART or isinstance(ending, Status):
            return Outcome(ending, values)
        is_least = stationary is None or plain.violation(values) < plain.violation(stationary.values)
        if ending is Ending.BLOCKED and form is plain and is_least:
            stationary = record.latest
    if stationary is None or record.ever_feasible:
        return Outcome(Ending.RESTART, values if plain.violation(values) < violation else record.best.values)
    record.best = stationary
    return Outcome(Status.INFEASIBLE, stationary.values)


def _minimise_violation(record: Record, form: Form, iterates: Iterator[Point], goal: float) -> Outcome:
    """Follow one run. It ends as `BLOCKED` at a stationary point of the violation."""
    progress, violation, fall = Progress(0.0), 0.0, 0.0
    for point in iterates:
        if limit := record.add(form, point):
            return Outcome(limit, point.values)
        last, violation = violation, form.violation(point.values)
        if record.latest.is_feasible(record.tol) or violation <= goal:
            return Outcome(Ending.RESTART, point.values)
        error = form.removable_share(point)
        # A feasible point may lie many times x's size away. The steps towards it then gain more and more.
        last_fall, fall = fall, last - violation
        gaining = fall > max(last_fall, ROUNDING * violation)
        if (error <= STATIONARY and not gaining) or progress.stalled(error, point.f):
            break
    return Outcome(Ending.BLOCKED if error <= math.sqrt(STATIONARY) else Ending.STALLED, point.values)


def _reweighted(form: Form, values: Values) -> Form | None:
    """The form that weights each row by its violation here, which gives it the gradient of the 2-norm.

    The 1-norm has a kink where a row holds, and may have a local minimum there that the 2-norm has not.
    None if every row is violated, since the point then lies on no kink.
    """
    misses = np.abs(form.limits.excess(form.row_scale * values.c))
    weights = np.maximum(misses / misses.max(), LEAST_WEIGHT)
    return Form(form.problem, form.scales, None, weights) if weights.min() == LEAST_WEIGHT else None


def _perturbed(problem: Problem, values: Values, share: float, push: float) -> Values | None:
    """x, moved by that share of its size; None where a function is not finite there."""
    box = problem.box
    size = np.minimum(box.size(values.x), box.upper - box.lower)
    direction = np.random.default_rng(0).uniform(-0.5, 0.5, len(size))
    x = box.pushed(values.x + share * size * (direction + np.copysign(0.5, direction)), push)
    if np.array_equal(x, values.x):
        return values
    return problem.evaluate_with_derivatives(x) or (None if share else values)
