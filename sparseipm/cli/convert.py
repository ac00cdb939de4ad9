"""`sparseipm convert`: rewrite a problem as MPS or CPLEX LP."""

import argparse
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from sparseipm.cli.console import SUCCESS
from sparseipm.cli.files import STANDARD_STREAM, add_problem_arguments, check_output, read_problem
from sparseipm.cli.supervision import Supervisor
from sparseipm.errors import InputError
from sparseipm.formats import write
from sparseipm.formats.streams.sink import plain_suffix
from sparseipm.problem import LinearProgram

_FORMATS = ("mps", "lp")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_arguments(parser)
    parser.add_argument(
        "output",
        metavar="OUTPUT",
        help="ends in .mps, .qps or .lp, and then in .gz, .bz2 or .xz to compress it; - is standard output",
    )
    parser.add_argument("--format", choices=_FORMATS, help="the output's format, whatever its name says")


def run(arguments: argparse.Namespace) -> int:
    output, format = arguments.output, arguments.format
    if output != STANDARD_STREAM:
        check_output("OUTPUT", output)
        if format is None and plain_suffix(output).removeprefix(".") not in (*_FORMATS, "qps"):
            raise InputError(
                f"cannot tell the format of {output}: end it in .mps, .qps or .lp, or give --format"
            )
    lp = Supervisor().run(lambda: read_problem(arguments))
    if not isinstance(lp, LinearProgram):
        raise InputError(f"{arguments.file} is a nonlinear program, which MPS and CPLEX LP cannot hold")
    if output != STANDARD_STREAM:
        write(lp, output, format=format)
        return SUCCESS
    with TemporaryDirectory() as folder:
        draft = Path(folder, "output")
        write(lp, draft, format=format or _FORMATS[0])
        with draft.open("rb") as file:
            shutil.copyfileobj(file, sys.stdout.buffer)
    return SUCCESS
