"""One model to solve, with its presolved and standard forms and all that is known of it."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from sparseipm.arrays import Floats, Model
from sparseipm.lp.context import Context
from sparseipm.lp.contract import Method
from sparseipm.lp.driver.warm import WarmStart
from sparseipm.lp.form.reduction import Reduction, Unreduced
from sparseipm.lp.form.standard import StandardForm, standard_form
from sparseipm.lp.verdict.candidate import Candidate
from sparseipm.lp.verdict.judge import Goal, Judge
from sparseipm.lp.verdict.optimality import bound_unit, within_bounds
from sparseipm.lp.verdict.outcome import UNSOLVED, Doubt, Outcome
from sparseipm.monitor import Monitor
from sparseipm.options import Options
from sparseipm.presolve import Presolved, is_worth_presolving, presolve
from sparseipm.result import Iteration, Status
from sparseipm.wording import dimensions

if TYPE_CHECKING:
    from sparseipm.lp.driver.contender import Contender


class Job:
    """One call of `solve`: what the user's problem shares with the subproblems that are solved for it."""

    presolve_seconds = crossover_seconds = 0.0
    work = 0.0
    """Of all contenders so far, in the unit of `costs`."""

    def __init__(
        self,
        method: Method,
        options: Options,
        presolve: bool,
        crossover: bool | None,
        sense: float,
        warm: WarmStart,
    ) -> None:
        self.method = method
        """The method that the user chose."""
        self.leader = method
        """The method whose steps are in the history."""
        self.options, self.presolve, self.warm = options, presolve, warm
        self.crossover = crossover
        """Whether to end at a vertex; None for only where the method's own answer is missing or doubtful."""
        self.sense = sense
        """−1 where the user maximises."""
        self.monitor = Monitor(options, method.max_iterations)
        self.is_watched = options.verbose or options.callback is not None or options.keep_iterates
        """Whether each step must be reported as it is taken."""
        self.linear_solvers: set[str] = set()

    def follow(self, method: Method, records: Sequence[Iteration] = ()) -> None:
        """Make this method the leader. If it is a new one, the history begins again with its records."""
        if method.name != self.leader.name:
            self.leader = method
            self.monitor.count_anew(method.max_iterations, records)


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

    def with_form(self, form: StandardForm) -> "Stage":
        """The same model in other units."""
        stage = Stage(self.reduction, scale=self._scale)
        stage.form = form
        return stage

    def restored(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """A point of the standard form, unscaled and postsolved."""
        form, reduction = self.form, self.reduction
        assert form is not None
        return reduction.restore(
            within_bounds(reduction.model, form.primal_of_model(x)), form.dual_of_model(y)
        )


class Task:
    """The user's problem, or a subproblem."""

    outcome = Outcome()
    unshifted: Model | None = None
    """The user's model, if this one has a shifted Q."""

    def __init__(
        self,
        job: Job,
        model: Model,
        goal: Goal = Goal.OPTIMUM,
        tighter: Model | None = None,
        tol: float | None = None,
    ) -> None:
        """`tighter` is the model of which this one is a relaxation. `tol` replaces the user's."""
        self.job, self.model, self.tol = job, model, tol or job.options.tol
        self.judge = Judge(model, job.options, self.tol, goal, tighter)
        self.is_relaxation = tighter is not None
        self.is_original = goal is Goal.OPTIMUM and tighter is None
        self.contenders: list[Contender] = []

    @property
    def is_open(self) -> bool:
        """Whether it has no answer yet, and no limit has stopped it."""
        return self.outcome.status is UNSOLVED

    def context(self) -> Context:
        """For one run of a method. A quadratic program's may use the system of an earlier run or solve."""
        job = self.job
        context = Context(job.options, job.monitor.note, job.linear_solvers)
        if self.model.is_quadratic:
            context.system = job.warm.system
        return context

    def consider(self, candidates: Iterable[Candidate]) -> bool:
        """Have the candidates judged, until one decides the status. Returns whether one did."""
        for candidate in candidates:
            self.outcome, decisive = self.judge.consider(self.outcome, candidate)
            if decisive:
                return True
        return False

    def stop(self, limit: Status) -> None:
        """A limit has been reached. An answer stands unless the search that it awaited was cut short."""
        known = self.outcome
        lacks_point = known.feasible is None and known.status is not Status.INFEASIBLE
        if self.is_open or lacks_point or known.doubts(Doubt.HIDDEN_RAY):
            self.outcome = known._replace(status=limit)

    def conclusion(self) -> Outcome:
        """The outcome once all has been tried. Without an optimum, it has the contenders' best point.

        A ray proves unboundedness only with a feasible point. A certificate that was too weak to decide the
        status counts now, since there is no optimum to yield to. And a conflict within the rows' tolerances
        would yield to an optimum, but a ray shows that there is none.
        """
        known = self.outcome
        contenders, self.contenders = self.contenders, []  # they refer to the task, and may hold much memory
        if known.status is Status.OPTIMAL:
            return known
        if self.is_original and known.ray and (self.is_open or known.status is Status.UNBOUNDED):
            self.outcome = known._replace(status=Status.UNBOUNDED if known.feasible is not None else UNSOLVED)
        if self.is_original and known.farkas and (self.is_open or self.outcome.status is Status.UNBOUNDED):
            self.outcome = known._replace(status=Status.INFEASIBLE)
        for contender in contenders:
            self.consider(contender.best())
        return self.outcome

    @cached_property
    def presolved(self) -> Presolved | None:
        """None if presolve is off, or neither removes anything nor finds a ray."""
        job, monitor = self.job, self.job.monitor
        if not (job.presolve and is_worth_presolving(self.model)):
            return None
        started = monitor.seconds
        try:
            reduced = presolve(self.model, self.tol * bound_unit(self.model), job.options.check_time)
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
        elif job.options.verbose:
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
