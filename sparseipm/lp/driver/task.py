"""One model to solve, with its presolved and standard forms, each made when it is first needed."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sparseipm.arrays import Floats, Model
from sparseipm.lp.contract import Context, Method
from sparseipm.lp.driver.warm import WarmStart
from sparseipm.lp.form.reduction import Reduction, Unreduced
from sparseipm.lp.form.standard import StandardForm, standard_form
from sparseipm.lp.verdict.judge import Goal, Judge
from sparseipm.lp.verdict.optimality import Solution, bound_unit, within_bounds
from sparseipm.lp.verdict.outcome import Outcome
from sparseipm.monitor import Monitor
from sparseipm.presolve import Presolved, presolve
from sparseipm.wording import dimensions


@dataclass
class Job:
    """What the user's problem shares with the subproblems that are solved for it."""

    method: Method
    context: Context
    monitor: Monitor
    presolve: bool
    sense: float
    """−1 where the user maximises."""
    crossover: bool | None = False
    """Whether to end at a vertex; None for where the method's own answer is missing or in doubt."""
    warm: WarmStart | None = None
    """Where the simplex method starts, and where the last basis is left."""
    pivoted: bool = False
    """Whether the simplex method took the method's place."""
    presolve_seconds: float = 0.0
    crossover_seconds: float = 0.0
    work: float = 0.0
    """Of the steps and pivots so far, counted roughly in nanoseconds. Budgets use it, and never the clock."""

    @property
    def by_simplex(self) -> bool:
        return self.method.iterate is None or self.pivoted


class Stage:
    """A model as a method gets it, presolved or not."""

    def __init__(self, reduction: Reduction, *, scale: bool) -> None:
        self.reduction, self._scale = reduction, scale

    @cached_property
    def form(self) -> StandardForm | None:
        """None if no column that can move has an entry, which leaves a method nothing to do."""
        model = self.reduction.model
        form = standard_form(model, scale=self._scale) if len(model.A.data) or model.is_quadratic else None
        return None if form is None or _has_only_slacks(form) else form

    def restored(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """A point of the standard form, unscaled and postsolved."""
        form, reduction = self.form, self.reduction
        assert form is not None
        return reduction.restore(
            within_bounds(reduction.model, form.primal_of_model(x)), form.dual_of_model(y)
        )


class Task:
    """The user's problem, or a subproblem."""

    def __init__(
        self, job: Job, model: Model, goal: Goal = Goal.OPTIMUM, tighter: Model | None = None
    ) -> None:
        """`tighter` is the model of which this one is a relaxation."""
        self.job, self.model = job, model
        self.judge = Judge(model, job.context.options, goal, tighter)
        self.is_relaxation = tighter is not None
        self.is_original = goal is Goal.OPTIMUM and tighter is None
        self.may_cross_over = job.crossover is not False and not model.is_quadratic
        """A quadratic program's searches for a feasible point and for a ray are linear, so they may."""
        self.paused: Callable[[Outcome], Outcome] | None = None
        """Goes on with a run that was put aside for making slow progress near the optimum."""
        self.crossed_from: Solution | None = None
        """Where crossover last began, so that it is not tried from there again."""

    @cached_property
    def presolved(self) -> Presolved | None:
        """None if presolve is off, or neither removes anything nor finds a ray."""
        job, monitor = self.job, self.job.monitor
        if not job.presolve:
            return None
        started = monitor.seconds
        try:
            reduced = presolve(
                self.model, job.context.options.tol * bound_unit(self.model), job.context.options.check_time
            )
        finally:
            job.presolve_seconds += monitor.seconds - started
        rows, columns = len(reduced.model.row_lower), len(reduced.model.c)
        if reduced.farkas is not None:
            monitor.note("Presolve: the bounds conflict.")
        elif reduced.ray is not None:
            monitor.note("Presolve: the objective improves along a ray.")
        elif rows == len(self.model.row_lower) and columns == len(self.model.c):
            monitor.note("Presolve: nothing to remove.")
            return None
        elif job.context.options.verbose:
            monitor.note(f"Presolve: {dimensions(rows, columns, len(reduced.model.A.data))} are left.")
        return reduced

    @cached_property
    def reduced(self) -> Stage | None:
        """The presolved model, if presolve left a smaller one to solve."""
        presolved = self.presolved
        if presolved is None or presolved.farkas is not None or presolved.ray is not None:
            return None
        return Stage(presolved, scale=not self.job.method.as_given)

    @cached_property
    def unreduced(self) -> Stage:
        return Stage(Unreduced(self.model), scale=not self.job.method.as_given)


def _has_only_slacks(form: StandardForm) -> bool:
    """Whether nothing ties the columns that can move: neither a row nor Q."""
    entries = len(form.A.data) + len(form.Q.data)
    return entries <= len(form.b) and entries == np.count_nonzero(form.sources >= len(form.fixed))
