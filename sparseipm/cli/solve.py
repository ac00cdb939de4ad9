"""`sparseipm solve`: read a problem, solve it, and report."""

import argparse
from collections.abc import Iterator
from time import perf_counter
from typing import Any

from sparseipm import __version__
from sparseipm.cli.console import INTERRUPTED, NO_ANSWER, SUCCESS, print_json, print_table, tell
from sparseipm.cli.files import (
    add_problem_arguments,
    check_output,
    read_problem,
    size_line,
    size_record,
)
from sparseipm.cli.method_options import add_method_options, method_options, read_start
from sparseipm.cli.solver_options import add_solver_options, solver_options
from sparseipm.cli.supervision import Supervisor
from sparseipm.lp.pipeline import solve
from sparseipm.lp.verdict.explain import heaviest_in_proof
from sparseipm.problem import LinearProgram
from sparseipm.result import Result, Status
from sparseipm.wording import counted, escaped

_FACTORISATIONS = {"cholmod": "CHOLMOD", "native": "built-in", "cholmod+native": "CHOLMOD and built-in"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object, and nothing else")
    parser.add_argument("-q", "--quiet", action="store_true", help="print only the status and the objective")
    parser.add_argument(
        "--solution", metavar="FILE", help="write x by name; or, if FILE ends in .json, the duals and ray too"
    )
    parser.add_argument("--plot", metavar="FILE", help="draw the convergence as .png, .svg or .pdf")
    add_solver_options(parser)
    add_method_options(parser, one_problem=True)


def run(arguments: argparse.Namespace) -> int:
    options = solver_options(arguments) | method_options(arguments, [arguments.method])
    _check_outputs(arguments)
    verbose = not (arguments.quiet or arguments.json)
    supervisor = Supervisor()

    def work() -> tuple[LinearProgram, Result, float]:
        started = perf_counter()
        lp = read_problem(arguments, verbose=verbose)
        if arguments.start is not None:
            options["start"] = read_start(arguments.start, lp)
        reading = perf_counter() - started
        if verbose:
            print(f"sparseipm {__version__}\n{size_line(lp)}", flush=True)
        if integers := int(lp.integrality.sum()):
            tell(f"note: solving the relaxation, with {counted(integers, 'integer column')} made continuous")
        return lp, solve(lp, callback=supervisor.should_stop, verbose=verbose, **options), reading

    lp, result, reading = supervisor.run(work)
    seconds = {"read": reading} | result.seconds
    if arguments.json:
        print_json("sparseipm-result", _record(lp, result) | {"seconds": seconds})
    elif arguments.quiet:
        print_table({"Status": result.status, "Objective": _objective(result)})
    else:
        print()
        print_table(_summary(lp, result) | {"Time": _times(seconds, supervisor.compiled)})
    for written in _write_outputs(arguments, lp, result):
        if verbose:
            print_table({"Written": written}, label_width=len("Factorisation"))
    return SUCCESS if result.status.proven else INTERRUPTED if result.status == "interrupted" else NO_ANSWER


def _check_outputs(arguments: argparse.Namespace) -> None:
    if arguments.solution is not None:
        check_output("--solution", arguments.solution, arguments.file)
    if arguments.plot is not None:
        from sparseipm.plot import picture_format

        check_output("--plot", arguments.plot, arguments.file, arguments.solution)
        picture_format(arguments.plot)


def _write_outputs(arguments: argparse.Namespace, lp: LinearProgram, result: Result) -> Iterator[str]:
    """Write each file that was asked for, and then say what it is."""
    if arguments.solution is not None:
        from sparseipm.formats.solution import write_solution

        write_solution(lp, result, arguments.solution)
        yield f"{arguments.solution} (the solution)"
    if arguments.plot is not None:
        from sparseipm.plot import convergence

        title = f"{escaped(lp.name) or 'Problem'} by {result.method}: {result.status}"
        convergence(result.history, arguments.plot, title=title)
        yield f"{arguments.plot} (the plot)"


def _record(lp: LinearProgram, result: Result) -> dict[str, Any]:
    measures = ("status", "message", "objective", "iterations", "primal_residual", "dual_residual", "gap")
    return {
        **{name: getattr(result, name) for name in (*measures, "method", "linear_solver")},
        **size_record(lp),
        "relaxed_integers": int(lp.integrality.sum()),
        "proof": heaviest_in_proof(lp, result),
    }


def _summary(lp: LinearProgram, result: Result) -> dict[str, object]:
    lines: dict[str, object] = {"Status": f"{result.status}: {result.message}"}
    if result.status not in (Status.INFEASIBLE, Status.UNBOUNDED):
        lines["Objective"] = _objective(result)
        lines["Residuals"] = (
            f"primal {result.primal_residual:.1e}, dual {result.dual_residual:.1e}, gap {result.gap:.1e}"
        )
    elif heaviest := heaviest_in_proof(lp, result):
        lines["Proof"] = ["these weigh most:", *(f"  {line}" for line in heaviest)]
    lines["Iterations"] = f"{result.iterations:,} ({result.method})"
    lines["Factorisation"] = _FACTORISATIONS.get(result.linear_solver or "", "none needed")
    return lines


def _objective(result: Result) -> str:
    return "none" if result.status == Status.INFEASIBLE else f"{result.objective:.11g}"


def _times(seconds: dict[str, float], compiled: bool) -> str:
    parts = ", ".join(f"{name} {value:.3f}" for name, value in seconds.items() if name != "total")
    return f"{seconds['read'] + seconds['total']:.3f} s{' with compiling' if compiled else ''} ({parts})"
