"""`sparseipm solve`: read a problem, solve it, and report."""

import argparse
from collections.abc import Callable, Iterable
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

from sparseipm import __version__
from sparseipm.cli.console import INTERRUPTED, NO_ANSWER, SUCCESS, print_json, print_table, tell
from sparseipm.cli.files import (
    add_problem_arguments,
    read_problem,
    size_line,
    size_record,
)
from sparseipm.cli.method_options import add_method_options, method_options, read_start
from sparseipm.cli.outputs import add_outputs, check_outputs, write_outputs
from sparseipm.cli.solver_options import add_solver_options, solver_options
from sparseipm.cli.supervision import Supervisor
from sparseipm.errors import InputError
from sparseipm.expressions.methods import NONLINEAR_METHODS, nonlinear_options
from sparseipm.lp.solve import solve
from sparseipm.lp.verdict.explain import heaviest_in_proof, without_summary
from sparseipm.problem import LinearProgram, QuadraticProgram
from sparseipm.result import Result, Status
from sparseipm.wording import counted

_FACTORISATIONS = {"cholmod": "CHOLMOD", "native": "built-in"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object, and nothing else")
    parser.add_argument("-q", "--quiet", action="store_true", help="print only the status and the objective")
    parser.add_argument("--read-basis", metavar="FILE", help="run the simplex method from this basis")
    add_outputs(parser)
    add_solver_options(parser)
    add_method_options(parser, one_problem=True)


def run(arguments: argparse.Namespace) -> int:
    options = _options(arguments)
    check_outputs(arguments)
    verbose = not (arguments.quiet or arguments.json)
    supervisor = Supervisor()

    def work() -> tuple[Any, Result, float]:
        started = perf_counter()
        problem = read_problem(
            arguments, verbose=verbose, simplify=options["method"] not in NONLINEAR_METHODS
        )
        chosen = _linear_solver if isinstance(problem, LinearProgram) else _nonlinear_solver
        solver = chosen(arguments, problem, options)
        reading = perf_counter() - started
        if verbose:
            print(f"sparseipm {__version__}\n{size_line(problem)}", flush=True)
        if integers := _integers(problem):
            tell(f"note: solving the relaxation, with {counted(integers, 'integer column')} made continuous")
        return problem, solver(callback=supervisor.should_stop, verbose=verbose), reading

    lp, result, reading = supervisor.run(work)
    seconds = {"read": reading} | result.seconds
    if arguments.json:
        print_json("sparseipm-result", _record(lp, result) | {"seconds": seconds})
    elif arguments.quiet:
        print_table({"Status": result.status, "Objective": _objective(result)})
    else:
        print()
        print_table(_summary(lp, result) | {"Time": _times(seconds, supervisor.compiled)})
    for written in write_outputs(arguments, lp, result):
        if verbose:
            print_table({"Written": written}, label_width=len("Factorisation"))
    return SUCCESS if result.status.proven else INTERRUPTED if result.status == "interrupted" else NO_ANSWER


def _linear_solver(arguments: argparse.Namespace, lp: Any, options: dict[str, Any]) -> Callable[..., Result]:
    if options["method"] in NONLINEAR_METHODS:
        raise InputError(f"method {options['method']!r} takes .nl files only; the default solves this one")
    if isinstance(lp, QuadraticProgram) and lp.Q.nnz:
        _refuse(
            arguments, ("--read-basis", "--write-basis"), "linear programs only: a quadratic one has no basis"
        )
    elif arguments.report is not None:
        options.setdefault("crossover", True)
    if arguments.start is not None:
        options["start"] = read_start(arguments.start, lp)
    if arguments.read_basis is not None:
        from sparseipm.formats.basis import read_basis

        options["basis"] = read_basis(lp, arguments.read_basis)
    return partial(solve, lp, relax_integrality=True, **options)


def _nonlinear_solver(
    arguments: argparse.Namespace, nlp: Any, options: dict[str, Any]
) -> Callable[..., Result]:
    from sparseipm.expressions.results import solve_nonlinear

    flags = "--read-basis", "--write-basis", "--crossover", "--report", "--conflict"
    _refuse(arguments, flags, "linear programs, and this one is solved as a nonlinear program")
    if arguments.start is not None:
        nlp.x0 = np.array(read_start(arguments.start, nlp))
    return partial(solve_nonlinear, nlp, **nonlinear_options(options))


def _refuse(arguments: argparse.Namespace, flags: Iterable[str], what_they_are_for: str) -> None:
    for flag in flags:
        if getattr(arguments, flag[2:].replace("-", "_")):
            raise InputError(f"{flag} is for {what_they_are_for}")


def _integers(problem: Any) -> int:
    return int(problem.integrality.sum()) if isinstance(problem, LinearProgram) else 0


def _proof(problem: Any, result: Result) -> list[str]:
    return heaviest_in_proof(problem, result) if isinstance(problem, LinearProgram) else []


def _options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The arguments of `solve`, with those that the flags for files imply."""
    options = solver_options(arguments)
    if arguments.read_basis is not None:
        if arguments.method not in (None, "auto", "simplex"):
            raise InputError(f"--read-basis starts the simplex method, not {arguments.method}")
        options["method"] = "simplex"
    if arguments.write_basis is not None and options["method"] != "simplex":
        if arguments.crossover is False:
            raise InputError("--write-basis needs a basis, which --no-crossover rules out")
        options["crossover"] = True
    return options | method_options(arguments, [options["method"]])


def _record(lp: Any, result: Result) -> dict[str, Any]:
    measures = ("status", "message", "objective", "iterations", "primal_residual", "dual_residual", "gap")
    return {
        **{name: getattr(result, name) for name in (*measures, "method", "linear_solver")},
        "pivots": result.pivots,
        "vertex": result.basis is not None,
        **size_record(lp),
        "relaxed_integers": _integers(lp),
        "proof": _proof(lp, result),
    }


def _summary(lp: Any, result: Result) -> dict[str, object]:
    lines: dict[str, object] = {"Status": f"{result.status}: {without_summary(result.message)}"}
    if result.status not in (Status.INFEASIBLE, Status.UNBOUNDED):
        lines["Objective"] = _objective(result)
        gap = f", gap {result.gap:.1e}" if isinstance(lp, LinearProgram) else ""
        lines["Residuals"] = f"primal {result.primal_residual:.1e}, dual {result.dual_residual:.1e}{gap}"
    elif heaviest := _proof(lp, result):
        lines["Proof"] = ["these weigh most:", *(f"  {line}" for line in heaviest)]
    lines["Iterations"] = f"{result.iterations:,} ({result.method})"
    if result.pivots or result.basis is not None or "crossover" in result.seconds:
        lines["Pivots"] = f"{result.pivots:,}, to {'no' if result.basis is None else 'an optimal'} basis"
    without_newton = "the basis's LU" if "Pivots" in lines else "none needed"
    used = result.linear_solver.split("+") if result.linear_solver else ()
    lines["Factorisation"] = " and ".join(_FACTORISATIONS.get(name, name) for name in used) or without_newton
    return lines


def _objective(result: Result) -> str:
    return "none" if result.status == Status.INFEASIBLE else f"{result.objective:.11g}"


def _times(seconds: dict[str, float], compiled: bool) -> str:
    parts = ", ".join(f"{name} {value:.3f}" for name, value in seconds.items() if name != "total")
    return f"{seconds['read'] + seconds['total']:.3f} s{' with compiling' if compiled else ''} ({parts})"
