"""What a method is given, and what it yields. It never prints, tests a limit or gives a verdict."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Csc, Flags, Floats
from sparseipm.linalg.choice import UseCholmod
from sparseipm.linalg.hessian import Hessian
from sparseipm.linalg.newton import LinearSystem, NewtonSystem
from sparseipm.lp.form.standard import StandardForm
from sparseipm.options import Options
from sparseipm.problem import LinearProgram
from sparseipm.wording import counted

# What a step costs beside its factorisation and solves, roughly in nanoseconds.
PER_ENTRY, PER_COLUMN, PER_STEP = 10.0, 40.0, 3e4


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
    ) -> NewtonSystem:
        """Analyse the system of this matrix, unless an earlier solve has."""
        first = self._is_first and hessian is not None
        system = self.analysed if first else None
        if system is None or not system.renew(A, rows, self.options, hessian):
            system = NewtonSystem(A, rows, self.options, hessian, keep, cholmod)
        if first:
            self.analysed, self._is_first = system, False
        system.used = self.used
        self.step_work = system.cost + PER_ENTRY * len(A.data) + PER_COLUMN * len(A.indptr) + PER_STEP
        self.options.foresee(0.0, self.step_work)
        if self.options.verbose:
            border = f", {counted(len(system.kept), 'column')} kept beside them" if len(system.kept) else ""
            self.note(
                f"Factor: {system.backend}, normal equations of {counted(rows, 'row')}{border}; "
                f"{counted(int(system.entries), 'entry', 'entries')}, {system.flops:.1e} flops"
            )
        return system

    def augmented_system(self, A: Csc, rows: int, hessian: Hessian | None = None) -> LinearSystem:
        """The system with no column eliminated. A small one is factored with pivoting."""
        from sparseipm.linalg.pivoted import MAX_NODES, PivotedSystem  # its imports are slow

        columns = len(A.indptr) - 1
        if rows + columns > MAX_NODES:
            return self.newton_system(A, rows, hessian, np.ones(columns, np.bool_))
        self.note("Factor: the augmented system, with pivoting")
        return PivotedSystem(A, rows, self.options, hessian)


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
