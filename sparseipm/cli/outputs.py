"""The files that `sparseipm solve` writes. A writer is imported when it is needed, for a quick start."""

import argparse
from collections.abc import Iterator

from sparseipm.cli.console import tell
from sparseipm.cli.files import check_output
from sparseipm.cli.supervision import Supervisor
from sparseipm.errors import InputError
from sparseipm.problem import LinearProgram
from sparseipm.result import Result, Status
from sparseipm.wording import counted, escaped

_FLAGS = {
    "--solution": "write x by name; or, if FILE ends in .json, the duals, basis and ray too",
    "--write-basis": "write the optimal basis; implies --crossover",
    "--report": "write every row and column with its status, multiplier and range; implies --crossover",
    "--conflict": "if the problem is infeasible, write rows and bounds that cannot all hold, as a model",
    "--plot": "draw the convergence as .png, .svg or .pdf",
}


def add_outputs(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("files to write")
    for flag, meaning in _FLAGS.items():
        group.add_argument(flag, metavar="FILE", help=meaning)
    group.add_argument("--basis-format", choices=("mps", "highs"), help="for --write-basis (default: mps)")


def _paths(arguments: argparse.Namespace) -> dict[str, str]:
    given = {flag: getattr(arguments, flag[2:].replace("-", "_")) for flag in _FLAGS}
    return {flag: path for flag, path in given.items() if path is not None}


def check_outputs(arguments: argparse.Namespace) -> None:
    """Refuse, before any work is done, what could not be written afterwards."""
    taken = [arguments.file]
    for flag, path in _paths(arguments).items():
        # A file that holds a basis may replace the one that the solve started from.
        renews_basis = flag == "--write-basis" or (flag == "--solution" and path.lower().endswith(".json"))
        check_output(flag, path, *taken, None if renews_basis else arguments.read_basis)
        taken.append(path)
    if arguments.basis_format is not None and arguments.write_basis is None:
        raise InputError("--basis-format is for --write-basis; a file that is read tells its own format")
    if arguments.plot is not None:
        from sparseipm.plot import picture_format

        picture_format(arguments.plot)


def write_outputs(arguments: argparse.Namespace, lp: LinearProgram, result: Result) -> Iterator[str]:
    """Write each file that was asked for, and yield its description."""
    if arguments.solution is not None:
        from sparseipm.formats.solution import write_solution

        write_solution(lp, result, arguments.solution)
        yield f"{arguments.solution} (the solution)"
    if arguments.write_basis is not None and result.basis is None:
        cause = (
            "crossover found none" if result.status == Status.OPTIMAL else f"the status is {result.status}"
        )
        tell(f"note: no basis is written to {arguments.write_basis}: {cause}")
    elif arguments.write_basis is not None and result.basis is not None:
        from sparseipm.formats.basis import write_basis

        write_basis(lp, result.basis, arguments.write_basis, format=arguments.basis_format or "mps")
        yield f"{arguments.write_basis} (the basis)"
    if arguments.report is not None:
        from sparseipm.formats.results.report import write_report

        Supervisor().run(lambda: write_report(lp, result, arguments.report))
        yield f"{arguments.report} (the report)"
    if arguments.plot is not None:
        from sparseipm.plot import convergence

        title = f"{escaped(lp.name) or 'Problem'} by {result.method}: {result.status}"
        convergence(result.history, arguments.plot, title=title)
        yield f"{arguments.plot} (the plot)"
    # Last, as the search may be long and Ctrl-C ends it at once.
    if arguments.conflict is not None:
        yield from _write_conflict(arguments, lp, result)


def _write_conflict(arguments: argparse.Namespace, lp: LinearProgram, result: Result) -> Iterator[str]:
    from sparseipm.formats.results.conflict import write_conflict
    from sparseipm.lp.conflict import conflict

    path, cause = arguments.conflict, f"the status is {result.status}"
    if result.status == Status.INFEASIBLE:
        try:
            found = Supervisor().run(lambda: conflict(lp, arguments.time_limit))
        except InputError:  # the search has the default tolerance
            cause = "the problem is feasible within the default tolerance"
        else:
            write_conflict(found, path)
            if not found.irreducible:
                tell(f"note: the search did not finish, so the conflict in {path} may not be irreducible")
            size = (
                f"{counted(len(found.rows), 'row')} and the bounds of {counted(len(found.columns), 'column')}"
            )
            yield f"{path} ({'an irreducible' if found.irreducible else 'a'} conflict: {size})"
            return
    tell(f"note: no conflict is written to {path}: {cause}")
