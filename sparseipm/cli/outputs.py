"""The files that `sparseipm solve` writes. A writer is imported when it is needed, for a quick start."""

import argparse
from collections.abc import Iterator

from sparseipm.cli.console import tell
from sparseipm.cli.files import check_output
from sparseipm.errors import InputError
from sparseipm.problem import LinearProgram
from sparseipm.result import Result, Status
from sparseipm.wording import escaped

_FLAGS = {
    "--solution": "write x by name; or, if FILE ends in .json, the duals, basis and ray too",
    "--write-basis": "write the optimal basis; implies --crossover",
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


def needing_basis(arguments: argparse.Namespace) -> str | None:
    """A flag that was given whose file needs a basis."""
    return "--write-basis" if arguments.write_basis is not None else None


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
    """Write each file that was asked for, and then say what it is."""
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
    if arguments.plot is not None:
        from sparseipm.plot import convergence

        title = f"{escaped(lp.name) or 'Problem'} by {result.method}: {result.status}"
        convergence(result.history, arguments.plot, title=title)
        yield f"{arguments.plot} (the plot)"
