"""The files that commands read and write."""

import argparse
import errno
import os
import sys
from typing import Any

from sparseipm.errors import InputError
from sparseipm.formats import reading
from sparseipm.formats.faults import file_error, path_text
from sparseipm.formats.streams.atomic import is_stream
from sparseipm.problem import LinearProgram, QuadraticProgram
from sparseipm.progress import showing_progress
from sparseipm.wording import dimensions, escaped

STANDARD_STREAM = "-"


def add_problem_arguments(parser: argparse.ArgumentParser, *, required: bool = True) -> None:
    """Add the problem's file, and the flags that override its sense."""
    parser.add_argument(
        "file",
        metavar="FILE",
        nargs=None if required else "?",
        help="an MPS, CPLEX LP, AMPL .nl or packed Netlib file, compressed or not; - is standard input",
    )
    sense = parser.add_mutually_exclusive_group()
    for flag, value in (("maximize", True), ("minimize", False)):
        sense.add_argument(
            f"--{flag}",
            dest="maximize",
            action="store_const",
            const=value,
            help=f"{flag}, whatever the file says",
        )


def read_problem(arguments: argparse.Namespace, *, verbose: bool = True, simplify: bool = True) -> Any:
    """The problem that `add_problem_arguments` names. Without `simplify`, any .nl file stays nonlinear."""
    source = arguments.file
    if source == STANDARD_STREAM:
        if sys.stdin is None:
            raise InputError("standard input is closed")
        source, verbose = getattr(sys.stdin, "buffer", sys.stdin), verbose and not sys.stdin.isatty()
    with showing_progress("Reading", verbose):
        return reading.read_problem(source, maximize=arguments.maximize, simplify=simplify)


def size_line(problem: Any) -> str:
    """The problem's name, sense and size."""
    record = size_record(problem)
    size = dimensions(record["rows"], record["columns"], record["nonzeros"])
    size += f", and {problem.Q.nnz:,} in Q" if isinstance(problem, QuadraticProgram) else ""
    size += "" if isinstance(problem, LinearProgram) else " in the Jacobian, nonlinear"
    return f"{escaped(problem.name) or 'Problem'}: {'maximise' if problem.maximize else 'minimise'}, {size}"


def size_record(problem: Any) -> dict[str, Any]:
    """The same, for JSON."""
    linear = isinstance(problem, LinearProgram)
    return {
        "problem": problem.name,
        "maximize": problem.maximize,
        "rows": len(problem.row_lower),
        "columns": len(problem.col_lower),
        "nonzeros": (problem.A if linear else problem.jacobian(problem.x0)).nnz,
        **({"quadratic_nonzeros": problem.Q.nnz} if isinstance(problem, QuadraticProgram) else {}),
        **({} if linear else {"nonlinear": True}),
    }


def check_output(flag: str, path: str, *taken: str | None) -> None:
    """Refuse, before any work is done, a path that cannot be written or that is one of those `taken`."""
    if path_text(path, flag) == STANDARD_STREAM:
        raise InputError(f"{flag} needs a file's path; for standard output, give /dev/stdout")
    target = os.path.realpath(path)
    if is_stream(path):
        needed = [path]
    elif any(other and os.path.realpath(other) == target for other in taken):
        raise InputError(f"{flag} would overwrite {path}, which this command also uses")
    else:
        # A new file takes the place of the old, so the folder must be writable too.
        needed = [os.path.dirname(target), *([target] if os.path.exists(target) else [])]
    if os.path.isdir(path) or path.endswith(os.sep):
        number = errno.EISDIR
    elif not os.path.isdir(os.path.dirname(target)) and not os.path.exists(path):
        number = errno.ENOENT
    elif not all(os.access(each, os.W_OK) for each in needed):
        number = errno.EACCES
    else:
        return
    raise file_error(path, "write", OSError(number, os.strerror(number)))
