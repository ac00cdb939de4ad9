"""A solver for PuLP 2.9 to 4: `problem.solve(SparseIPM())`."""

import copy
import os
import sys
from contextlib import ExitStack
from typing import Any, TextIO

import pulp
import scipy.sparse as sp

from sparseipm.interfaces.common import NO_INTEGERS, has_point, is_feasible, solve_and_log
from sparseipm.problem import LinearProgram
from sparseipm.result import Result, Status

__all__ = ["SparseIPM"]

_PULP_4 = hasattr(pulp, "LpSolveStats")
# The names of PuLP 4's statuses. PuLP 3 has the first three, and calls the rest "not solved".
_STATUSES = {
    Status.OPTIMAL: "Optimal",
    Status.INFEASIBLE: "Infeasible",
    Status.UNBOUNDED: "Unbounded",
    Status.ITERATION_LIMIT: "IterationLimit",
    Status.TIME_LIMIT: "TimeLimit",
    Status.INTERRUPTED: "Interrupted",
    Status.NUMERICAL_ERROR: "NumericalError",
}
# Code written for PuLP's other solvers passes these. They concern branching, or files that we do not write.
_IDLE_OPTIONS = ("gapAbs", "gapRel", "keepFiles", "maxNodes", "warmStart")


class SparseIPM(pulp.LpSolver):
    """A solver for `LpProblem.solve`.

    After a solve, the problem's `solverModel` is the `LinearProgram`, and this solver's `result` is the
    `Result`. Pass both to `sparseipm.sensitivity` for ranges.

    Parameters
    ----------
    mip : bool
        Integer variables and SOS constraints are refused, unless False asks for the relaxation.
    msg : bool
        Whether to print the log.
    timeLimit : float, optional
        In seconds.
    threads : int, optional
        The most threads to use.
    logPath : str or path-like, optional
        A file for the log.
    **options
        Those of `sparseipm.solve`.

    Examples
    --------
    >>> import pulp
    >>> from sparseipm.interfaces.pulp import SparseIPM
    >>> problem = pulp.LpProblem("stock", pulp.LpMaximize)
    >>> problem += 3 * problem.add_variable("tables", 0, 4)
    >>> _ = problem.solve(solver := SparseIPM(msg=False))
    >>> solver.result.by_name()
    {'tables': 4.0}
    """

    name = "SPARSEIPM"
    result: Result | None = None

    def __init__(
        self,
        mip: bool = True,
        msg: bool = True,
        timeLimit: float | None = None,
        threads: int | None = None,
        logPath: str | os.PathLike[str] | None = None,
        **options: Any,
    ) -> None:
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit, threads=threads, logPath=logPath, **options)

    def available(self) -> bool:
        return True

    def copy(self) -> "SparseIPM":
        twin = copy.copy(self)
        twin.optionsDict = dict(self.optionsDict)
        return twin

    def actualSolve(self, lp: Any, **options: Any) -> Any:
        started = pulp.apis.core.clocks() if _PULP_4 else None
        variables = list(lp.variables())
        if self.mip and any(str(variable.cat).lower() != "continuous" for variable in variables):
            raise pulp.PulpSolverError(f"{NO_INTEGERS}. SparseIPM(mip=False) solves the relaxation")
        if self.mip and (lp.has_sos() if _PULP_4 else lp.sos1 or lp.sos2):
            raise pulp.PulpSolverError("sparseipm takes no SOS constraints. SparseIPM(mip=False) drops them")
        if self.options:
            raise pulp.PulpSolverError("SparseIPM takes its options by keyword, as in SparseIPM(tol=1e-6)")
        given = {"time_limit": self.timeLimit} | self.optionsDict | options
        options = {name: value for name, value in given.items() if name not in _IDLE_OPTIONS}
        constraints = lp.constraints() if callable(lp.constraints) else list(lp.constraints.values())
        program = _program(lp, variables, constraints)
        with ExitStack() as files:
            logs: list[TextIO] = [sys.stdout] if self.msg else []
            if log_path := options.pop("logPath", None):
                logs.append(files.enter_context(open(log_path, "w", encoding="utf-8")))
            result = solve_and_log(program, options, logs)
        lp.solverModel, self.result = program, result
        _load(result, variables, constraints)
        name, feasible = _STATUSES[result.status], is_feasible(result, options)
        if _PULP_4:
            return self.buildStats(lp, pulp.LpSolveStatus[name], feasible, start=started)
        if result.status.proven:
            lp.assignStatus(getattr(pulp, f"LpStatus{name}"))
        else:
            found = pulp.LpSolutionIntegerFeasible if feasible else pulp.LpSolutionNoSolutionFound
            lp.assignStatus(pulp.LpStatusNotSolved, found)
        return lp.status


# So that `pulp.getSolver`, and loading a solver from a dict or JSON, find it by name.
if _PULP_4:
    pulp.apis.addSolver(SparseIPM)
else:
    pulp.apis._all_solvers.append(SparseIPM)


def _program(problem: Any, variables: list[Any], constraints: list[Any]) -> LinearProgram:
    # Names can repeat. PuLP 4 makes a new object for a variable on each access, but numbers them.
    key = (lambda variable: variable.id) if _PULP_4 else id
    column = {key(variable): j for j, variable in enumerate(variables)}
    c = [0.0] * len(variables)
    for variable, cost in () if problem.objective is None else problem.objective.items():
        c[column[key(variable)]] = float(cost)
    starts, indices, entries = [0], [], []
    for constraint in constraints:
        for variable, entry in constraint.items():
            indices.append(column[key(variable)])
            entries.append(float(entry))
        starts.append(len(indices))
    return LinearProgram(
        c,
        sp.csr_array((entries, indices, starts), shape=(len(constraints), len(variables))),
        [constraint.getLb() for constraint in constraints],
        [constraint.getUb() for constraint in constraints],
        [variable.lowBound for variable in variables],
        [variable.upBound for variable in variables],
        offset=0.0 if problem.objective is None else problem.objective.constant,
        maximize=problem.sense == pulp.LpMaximize,
        name=problem.name or "",
        row_names=[constraint.name or f"_C{i}" for i, constraint in enumerate(constraints, 1)],
        col_names=[variable.name for variable in variables],
    )


def _load(result: Result, variables: list[Any], constraints: list[Any]) -> None:
    """Put the values into the model. Without a point, clear those of an earlier solve."""
    if not has_point(result):
        for variable in variables:
            variable.varValue = variable.dj = None
        for constraint in constraints:
            constraint.pi = constraint.slack = None
        return
    for variable, x, z in zip(variables, result.x.tolist(), result.reduced_costs.tolist(), strict=True):
        variable.varValue, variable.dj = x, z
    activities = result.row_activities.tolist()
    for constraint, y, activity in zip(constraints, result.row_duals.tolist(), activities, strict=True):
        constraint.pi, constraint.slack = y, -float(constraint.constant) - activity
