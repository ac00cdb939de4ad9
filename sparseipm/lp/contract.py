"""What a method is given, and what it yields. It never prints, tests a limit or gives a verdict."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Csc, Flags, Floats
from sparseipm.linalg.cholesky.choice import UseCholmod
from sparseipm.linalg.newton import iterative
from sparseipm.linalg.newton.hessian import Hessian
from sparseipm.linalg.newton.planning import (
    DISSECTION_GAIN,
    Plan,
    Steps,
    analysis_steps,
    dissection_steps,
    finish,
    iteration_work,
    ordering_steps,
)
from sparseipm.linalg.newton.system import LinearSystem, NewtonSystem
from sparseipm.lp.form.standard import StandardForm
from sparseipm.options import Options
from sparseipm.problem import LinearProgram
from sparseipm.progress import showing_progress
from sparseipm.wording import counted

# Conjugate gradients go on until an iteration costs this share of one with minimum degree's factor. They are
# not tried if that is fewer of their steps than the second number.
ITERATIVE_SHARE, LEAST_ITERATIVE_STEPS = 0.3, 300


class Point(NamedTuple):
    """An iterate, in the standard form's variables and units. A method may reuse the arrays afterwards."""

    x: Floats
    y: Floats
    objective: float
    bound: float
    primal_residual: float
    """Relative, as is the dual one. They tell the driver when a final check is worth its cost."""
    dual_residual: float
    gap: float
    """The method's estimate of how far `objective` is from the optimum."""
    mu: float = math.nan
    potential: float = math.nan
    step: float = math.nan
    farkas: tuple[Floats, ...] = ()
    """Values of y that may prove the problem infeasible. The driver checks them."""
    rays: tuple[Floats, ...] = ()
    """Directions of x that may improve the objective for ever. The driver checks them."""
    oracle_calls: int = 0
    inaccurate: bool = False
    """Whether the step to it needed more than plain iterative refinement."""


class Context:
    """A method's access to the options and the linear algebra, through which the driver learns what ran."""

    def __init__(
        self, options: Options, note: Callable[[str], None], analysed: NewtonSystem | None = None
    ) -> None:
        self.options = options
        self.note = note
        """Puts a line in the log."""
        self.analysed = analysed
        """The first system with a Hessian; until there is one, that of an earlier solve, to use again."""
        self._is_first = True
        self.may_iterate = False
        """Whether `cheapest_system` may begin without a factor."""
        self.used: set[str] = set()
        self.step_work = 0.0
        """The predicted work of a step with the system that was last analysed, roughly in nanoseconds."""

    def newton_system(
        self,
        A: Csc,
        rows: int,
        hessian: Hessian | None = None,
        keep: Flags | None = None,
        cholmod: UseCholmod = UseCholmod.IF_CHEAP,
        plan: Plan | None = None,
    ) -> NewtonSystem:
        """Analyse the system of this matrix, unless an earlier solve has."""
        first = self._is_first and hessian is not None
        system = self.analysed if first else None
        if system is None or not system.renew(A, rows, self.options, hessian):
            plan = plan or self._finish(analysis_steps(A, rows, keep, hessian, self.options))
            system = NewtonSystem(A, rows, self.options, hessian, keep, cholmod, plan)
        if first:
            self.analysed, self._is_first = system, False
        system.used = self.used
        self.step_work = system.iteration_work
        self.options.foresee(0.0, self.step_work)
        if self.options.verbose:
            border = f", {counted(len(system.kept), 'column')} kept beside them" if len(system.kept) else ""
            self.note(
                f"Factor: {system.backend}, normal equations of {counted(rows, 'row')}{border}; "
                f"{counted(int(system.entries), 'entry', 'entries')}, {system.flops:.1e} flops"
            )
        return system

    def cheapest_system(self, A: Csc, rows: int, hessian: Hessian | None = None) -> LinearSystem:
        """The Newton system; or where its factor is dear, an iterative one that has it as its successor."""
        if hessian is not None or not self.may_iterate:
            return self.newton_system(A, rows, hessian)
        plan = self._finish(ordering_steps(A, rows, None, None, self.options))
        cost = iterative.step_cost(A, rows)

        def direct() -> NewtonSystem:
            return self.newton_system(A, rows, plan=self._finish(dissection_steps(A, plan, self.options)))

        if (steps := int(ITERATIVE_SHARE * plan.cost / cost)) < LEAST_ITERATIVE_STEPS:
            return direct()
        spent = 0.0

        def report(taken: int) -> None:
            nonlocal spent
            self.step_work, spent = iteration_work(A, taken * cost), spent + taken * cost
            # How dear the steps will be is not known, so the forecast grows with the work that they take.
            self.options.foresee(0.0, min(spent, plan.cost / DISSECTION_GAIN))

        self.note("The factor is dear, so conjugate gradients solve the first Newton systems.")
        self.used.add(iterative.NAME)
        return iterative.IterativeSystem(A, rows, self.options, steps, report, direct)

    def augmented_system(self, A: Csc, rows: int, hessian: Hessian | None = None) -> LinearSystem:
        """The system with no column eliminated. A small one is factored with pivoting."""
        from sparseipm.linalg.newton.pivoted import MAX_NODES, PivotedSystem  # its imports are slow

        columns = len(A.indptr) - 1
        if rows + columns > MAX_NODES:
            return self.newton_system(A, rows, hessian, np.ones(columns, np.bool_))
        self.note("Factor: the augmented system, with pivoting")
        return PivotedSystem(A, rows, self.options, hessian)

    def _finish(self, steps: Steps) -> Plan:
        with showing_progress("Ordering", self.options.verbose):
            return finish(steps, lambda forecast: self.options.foresee(*forecast))


# Yields its starting point, then one point per step. It ends only when it can make no more progress.
Iterate = Callable[[StandardForm, Context], Iterator[Point]]


class Method(NamedTuple):
    """A method with its options set."""

    iterate: Iterate | None
    """None for the simplex method, which has no iterates of this kind."""
    max_iterations: int
    """The default limit."""
    fallbacks: tuple[tuple[str, Iterate], ...] = ()
    """What to try, in order, if it stalls: each with its description for the log."""
    hands_over: bool = False
    """Whether crossover takes over unasked, where the method stalls or its answer is in doubt."""
    takes_quadratic: bool = False
    """Whether it solves quadratic programs too."""
    switches: bool = False
    """Whether the simplex method may take its place, where that is cheaper."""
    as_given: bool = False
    """Skip presolve and scaling, as for a start that the user supplies."""
    max_rows: int | None = None
    """A problem with more rows, as the user passed it, is refused."""
    for_problem: "Callable[[LinearProgram], Method] | None" = None
    """The method to run instead, where its options must first be checked against the problem."""
