"""A solver for linopy, and so for PyPSA: after `register()`, `solver_name="sparseipm"` works in both."""

import enum
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TextIO

import linopy
import numpy as np
from linopy import constants, solvers
from linopy.constants import SolverStatus, TerminationCondition

from sparseipm.arrays import Floats
from sparseipm.errors import InputError
from sparseipm.formats.basis import read_basis, write_basis
from sparseipm.formats.solution import write_solution
from sparseipm.interfaces.common import NO_INTEGERS, is_feasible, solve_and_log
from sparseipm.problem import program
from sparseipm.result import Result, Status
from sparseipm.versions import require_version

__all__ = ["SparseIPM", "register"]

require_version("linopy", linopy.__version__, "0.10")

_NAME = "sparseipm"
_CONDITIONS = {
    Status.OPTIMAL: TerminationCondition.optimal,
    Status.INFEASIBLE: TerminationCondition.infeasible,
    Status.UNBOUNDED: TerminationCondition.unbounded,
    Status.ITERATION_LIMIT: TerminationCondition.iteration_limit,
    Status.TIME_LIMIT: TerminationCondition.time_limit,
    Status.INTERRUPTED: TerminationCondition.user_interrupt,
    Status.NUMERICAL_ERROR: TerminationCondition.internal_solver_error,
}
# linopy has no registry of solvers, so `register` extends these members of `linopy.solvers`.
_TABLES = (
    "SolverName",
    "_SOLVER_PROBE_ORDER",
    "QUADRATIC_SOLVERS",
    "available_solvers",
    "licensed_solvers",
    "quadratic_solvers",
)


class _Name(enum.Enum):
    """Stands in for linopy's closed enumeration, so that the class works without `register` too."""

    SparseIPM = _NAME


class SparseIPM(solvers.Solver[None]):
    """The solver class that linopy uses for the name "sparseipm", after `register`.

    Its options are those of `sparseipm.solve`, with `relax_integrality`. Without `register`,
    `SparseIPM.from_model(model, io_api="direct").solve(assign=True)` solves a model too.

    Attributes
    ----------
    solver_model : LinearProgram or QuadraticProgram
        The program, once it is built.
    result : Result or None
        That of the last solve.

    Examples
    --------
    >>> import linopy
    >>> from sparseipm.interfaces.linopy import SparseIPM
    >>> model = linopy.Model()
    >>> _ = model.add_objective(3 * model.add_variables(1, 4, name="tables"))
    >>> _ = SparseIPM.from_model(model, io_api="direct").solve(assign=True)
    >>> round(model.objective.value, 6)
    3.0
    """

    display_name = _NAME
    features = frozenset(
        {
            solvers.SolverFeature.DIRECT_API,
            solvers.SolverFeature.QUADRATIC_OBJECTIVE,
            solvers.SolverFeature.SOLUTION_FILE_NOT_NEEDED,
        }
    )
    result: Result | None = None

    @classmethod
    def is_available(cls) -> bool:  # type: ignore[override]
        return True

    @property
    def solver_name(self) -> Any:
        return _Name.SparseIPM

    def _build_file(self, problem_fn: Path | None = None, **arguments: Any) -> None:
        """Whatever `io_api` says, the matrices are taken directly. linopy removes the file that it named."""
        self._problem_fn = problem_fn
        self._build_direct(**arguments)

    def _build_direct(self, explicit_coordinate_names: bool = False, **_arguments: Any) -> None:
        model: Any = self.model
        matrices = model.matrices
        integers = matrices.vtypes != "C"
        if integers.any() and not self.options.get("relax_integrality"):
            raise InputError(f"{NO_INTEGERS}. The option relax_integrality=True solves the relaxation")
        col_names, row_names = linopy.io.get_printers_scalar(model, explicit_coordinate_names)
        self.solver_model = program(
            matrices.Q,
            matrices.c,
            matrices.A,
            np.where(matrices.sense == "<", -np.inf, matrices.b),
            np.where(matrices.sense == ">", np.inf, matrices.b),
            matrices.lb,
            matrices.ub,
            maximize=model.sense == "max",
            row_names=row_names(matrices.clabels) if len(matrices.clabels) else None,
            col_names=col_names(matrices.vlabels),
            integrality=integers,
        )
        self.io_api, self.sense = "direct", model.sense
        self._cache_model_labels(model)

    def _run_direct(
        self,
        solution_fn: Path | None = None,
        log_fn: Path | None = None,
        warmstart_fn: Path | None = None,
        basis_fn: Path | None = None,
        **_arguments: Any,
    ) -> constants.Result:
        lp, options = self.solver_model, dict(self.options)
        # PyPSA passes `log_to_console` on to the solver.
        verbose = [options.pop(name, False) for name in ("verbose", "log_to_console")]
        if warmstart_fn is not None:
            options = {"method": "simplex", "basis": read_basis(lp, warmstart_fn)} | options
        with ExitStack() as files:
            logs: list[TextIO] = [sys.stdout] if any(verbose) else []
            if log_fn is not None:
                logs.append(files.enter_context(open(log_fn, "w", encoding="utf-8")))
            self.result = result = solve_and_log(lp, options, logs)
        if basis_fn is not None and result.basis is not None:
            write_basis(lp, result.basis, basis_fn, format="highs")
        if solution_fn is not None:  # linopy names one only if the user has, or wants the files kept
            write_solution(lp, result, solution_fn)
            if self._problem_fn is not None and self.model is not None:
                self.model.to_file(self._problem_fn, progress=False)
        return self._translated(result, is_feasible(result, options))

    def _translated(self, result: Result, feasible: bool) -> constants.Result:
        status = constants.Status.from_termination_condition(_CONDITIONS[result.status])
        status.legacy_status = result.message
        if status.is_ok and not feasible:
            # linopy calls every stop at a limit "ok", and PyPSA would then load the point as a plan.
            status.status = SolverStatus.warning
        solution = constants.Solution()
        if status.is_ok:
            solution = constants.Solution(
                _by_label(result.x, self._vlabels, self._n_vars),
                _by_label(result.row_duals, self._clabels, self._n_cons),
                result.objective,
            )
        report = constants.SolverReport(
            runtime=result.seconds["total"],
            barrier_iterations=0 if result.method == "simplex" else result.iterations,
            simplex_iterations=result.pivots,
        )
        return self._make_result(status, solution, solver_model=self.solver_model, report=report)


def _by_label(values: Floats, labels: Any, size: int) -> Floats:
    """linopy has a label for every variable and constraint, masked ones too. Those get NaN."""
    spread = np.full(size, np.nan)
    spread[labels] = values
    return spread


def register() -> None:
    """Make linopy and PyPSA know the solver "sparseipm".

    linopy's default solver stays as it is. Calling this twice is harmless.

    Raises
    ------
    ImportError
        If this version of linopy lacks the tables that have to be extended.

    Examples
    --------
    >>> import linopy
    >>> from sparseipm.interfaces.linopy import register
    >>> register()
    >>> model = linopy.Model()
    >>> _ = model.add_objective(3 * model.add_variables(1, 4, name="tables"))
    >>> model.solve("sparseipm")
    ('ok', 'optimal')
    """
    tables: Any = solvers
    if missing := [name for name in _TABLES if not hasattr(tables, name)]:
        raise ImportError(
            f"sparseipm cannot register with linopy {linopy.__version__}, which has no solvers.{missing[0]}; "
            'it is known to work with 0.10: pip install "linopy==0.10.*"'
        )
    if _NAME in tables._SOLVER_PROBE_ORDER:
        return
    members = {member.name: member.value for member in (*tables.SolverName, *_Name)}
    extended: Any = enum.Enum
    tables.SolverName = extended("SolverName", members, module=tables.__name__)
    tables.SparseIPM = SparseIPM
    tables._SOLVER_PROBE_ORDER += (_NAME,)
    tables.QUADRATIC_SOLVERS.append(_NAME)
    tables.quadratic_solvers._filter = frozenset(tables.QUADRATIC_SOLVERS)
    for listing in (tables.available_solvers, tables.licensed_solvers, tables.quadratic_solvers):
        listing.refresh()
