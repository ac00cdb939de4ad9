"""What the front ends share: one way to solve and to log."""

import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext, redirect_stdout
from typing import Any, TextIO

from sparseipm import __version__
from sparseipm.lp.solve import solve
from sparseipm.lp.verdict.optimality import RESIDUAL_FACTOR
from sparseipm.options import Options
from sparseipm.problem import LinearProgram, hessian_of
from sparseipm.result import Result, Status
from sparseipm.wording import counted, dimensions

NO_INTEGERS = "sparseipm solves continuous problems, and this one has integer variables"


def solve_and_log(
    lp: LinearProgram,
    options: dict[str, Any],
    logs: Sequence[TextIO] = (),
    solve: Callable[..., Result] = solve,
) -> Result:
    """Solve with these keyword arguments, and write the log and the outcome to each stream.

    Code written for a simplex solver expects 4.0 and not 3.999999999, and a dual of exactly zero on a slack
    row. So a linear program ends at a vertex unless the options say otherwise. `solve` may be a `Resolver`'s.
    """
    Q = hessian_of(lp)
    options = {"crossover": Q is None or not Q.nnz} | options
    if options.pop("verbose", False) and not logs:
        logs = [sys.stdout]
    if not logs:
        return solve(lp, **options)
    log: Any = _Tee(logs)
    print(f"sparseipm {__version__}: {dimensions(len(lp.row_lower), len(lp.c), lp.A.nnz)}", file=log)
    with printing_to(logs):
        result = solve(lp, verbose=True, **options)
    print(f"\n{result.status}: {result.message}", file=log)
    pivots = f" and {counted(crossover_pivots(result), 'pivot')}" if crossover_pivots(result) else ""
    work = counted(result.iterations, "iteration") + pivots
    print(f"objective {result.objective:.10g} after {work}", file=log, flush=True)
    return result


def printing_to(logs: Sequence[TextIO]) -> AbstractContextManager:
    """Send what is printed to the logs. That affects every thread, so it is skipped where not needed."""
    log: Any = _Tee(logs)
    return nullcontext() if list(logs) in ([], [sys.stdout]) else redirect_stdout(log)


def crossover_pivots(result: Result) -> int:
    """The pivots that `iterations` does not count already."""
    return 0 if result.method == "simplex" else result.pivots


def has_point(result: Result) -> bool:
    """Whether `x` is the optimum or the best point so far, and not the by-product of a proof."""
    return result.status not in (Status.INFEASIBLE, Status.UNBOUNDED)


def is_feasible(result: Result, options: dict[str, Any]) -> bool:
    """Whether the result has a point that meets the rows as closely as an optimal one must."""
    within = result.primal_residual <= RESIDUAL_FACTOR * options.get("tol", Options.tol)
    return bool(result.status == Status.OPTIMAL or (has_point(result) and within))


class _Tee:
    def __init__(self, streams: Sequence[TextIO]) -> None:
        self._streams = streams

    def write(self, text: str) -> None:
        for stream in self._streams:
            stream.write(text)

    def flush(self) -> None:
        for stream in self._streams:
            stream.flush()
