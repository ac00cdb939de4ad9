"""A method's access to the options and the linear algebra, through which the driver learns what ran."""

from collections.abc import Callable, Generator

import numpy as np

from sparseipm import costs
from sparseipm.arrays import Csc, Flags
from sparseipm.linalg.cholesky.choice import UseCholmod
from sparseipm.linalg.newton.hessian import Hessian
from sparseipm.linalg.newton.planning import Forecast, Plan, analysis_steps
from sparseipm.linalg.newton.system import LinearSystem, NewtonSystem
from sparseipm.lp.target import Target
from sparseipm.options import Options
from sparseipm.wording import counted

# An iteration that costs less than this many of Python's steps is not worth a forecast.
FORECAST_STEPS = 10
# The fill of a factor with pivoting is not known beforehand. It is taken to cost this many times the vectors.
PIVOTED_WORK = 20.0


class Context:
    """Each run of a method has its own."""

    # The driver sets these.
    target: Target
    has_finisher = False
    """Whether crossover or the active-set method can take over from a slow run."""
    most_steps = 1
    """The most points that the next batch may hold."""
    budget = 0.0
    """The work after which the next batch should end."""

    # The method sets these.
    step_work = 0.0
    """The work that led to the point which the method yields next, in the unit of `costs`."""
    system: NewtonSystem | None = None
    """The last one that was analysed. Before the run, one of an earlier solve that may serve again."""

    def __init__(self, options: Options, note: Callable[[str], None], used: set[str] | None = None) -> None:
        self.options = options
        self.note = note
        """Puts a line in the log."""
        self._used = set() if used is None else used
        """Takes the names of the factorisations that run."""

    def newton_system(
        self,
        A: Csc,
        rows: int,
        hessian: Hessian | None = None,
        keep: Flags | None = None,
        cholmod: UseCholmod = UseCholmod.IF_CHEAP,
        plan: Plan | None = None,
    ) -> NewtonSystem:
        """Analyse the Newton system of this matrix."""
        return self._adopt(NewtonSystem(A, rows, self.options, hessian, keep, cholmod, plan))

    def analysis(self, A: Csc, rows: int, hessian: Hessian | None) -> Generator[Forecast, None, NewtonSystem]:
        """As `newton_system`, with a forecast before each expensive step."""
        if self.system is not None and self.system.renew(A, rows, self.options, hessian):
            return self._adopt(self.system)
        plan = yield from analysis_steps(A, rows, None, hessian, self.options)
        system = self.newton_system(A, rows, hessian, plan=plan)
        if system.iteration_work > FORECAST_STEPS * costs.PER_STEP:
            yield Forecast(0.0, system.iteration_work)
        return system

    def analysed(self, A: Csc, rows: int, hessian: Hessian | None) -> NewtonSystem:
        """The result of `analysis`, without the forecasts."""
        for _ in self.analysis(A, rows, hessian):
            pass
        assert self.system is not None
        return self.system

    def augmented_system(self, A: Csc, rows: int, hessian: Hessian | None = None) -> LinearSystem:
        """The system with no column eliminated. A small one is factored with pivoting."""
        from sparseipm.linalg.newton.pivoted import MAX_NODES, PivotedSystem  # its imports are slow

        columns = len(A.indptr) - 1
        if rows + columns > MAX_NODES:
            return self.newton_system(A, rows, hessian, np.ones(columns, np.bool_))
        self.note("Factor: the augmented system, with pivoting")
        self.step_work = PIVOTED_WORK * costs.vector_work(len(A.data), columns)
        return PivotedSystem(A, rows, self.options, hessian)

    def _adopt(self, system: NewtonSystem) -> NewtonSystem:
        self.system, system.used, self.step_work = system, self._used, system.iteration_work
        if self.options.verbose:
            border = f", with a border of {counted(len(system.kept), 'column')}" if len(system.kept) else ""
            self.note(
                f"Factor: {system.backend}, normal equations of {counted(system.rows, 'row')}{border}; "
                f"{counted(int(system.entries), 'entry', 'entries')}, {system.flops:.1e} flops"
            )
        return system
