"""The command line. Each command is a module with `add_arguments(parser)` and `run(arguments) -> int`."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module

from sparseipm import __version__
from sparseipm.cli.console import BAD_INPUT, INTERRUPTED, NO_ANSWER, tell, tolerant_streams, warnings_as_lines
from sparseipm.cli.parsing import Parser, with_command
from sparseipm.errors import InputError

COMMANDS = {
    "solve": "solve the linear, quadratic or nonlinear program in a file",
    "info": "describe a problem, or this installation",
    "convert": "rewrite a problem in another format",
    "bench": "solve a set of problems and record the run",
    "compare": "compare two recorded runs",
    "netlib": "work with the Netlib problems",
    "compile": "compile every kernel ahead of its first use",
}
_EPILOG = "exit status: 0 a proven answer, 1 no answer or a regression, 2 bad input, 130 interrupted"


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    with tolerant_streams(), warnings_as_lines():
        try:
            status = _run(words)
            sys.stdout.flush()
            return status
        except InputError as error:
            tell(f"error: {error}")
            return BAD_INPUT
        except OSError as error:
            tell(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
            return BAD_INPUT
        except MemoryError as error:
            tell(f"error: out of memory. {error}")
            return NO_ANSWER
        except KeyboardInterrupt:
            tell("interrupted")
            return INTERRUPTED


def _run(words: list[str]) -> int:
    if "-AMPL" in words:
        return int(import_module("sparseipm.cli.ampl").run(words))
    words = with_command(words, COMMANDS)
    arguments = _parser(words[0] if words else "").parse_args(words)
    return int(import_module(f"sparseipm.cli.{arguments.command}").run(arguments))


def _parser(chosen: str) -> argparse.ArgumentParser:
    description = "A sparse interior-point solver. `sparseipm FILE` is short for `sparseipm solve FILE`. "
    description += "AMPL, JuMP and Pyomo call it as `sparseipm STUB -AMPL [name=value ...]`."
    parser = Parser(prog="sparseipm", description=description, epilog=_EPILOG)
    parser.add_argument("-v", "--version", action="version", version=f"sparseipm {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        description = f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(name, help=summary, description=description)
        if name == chosen:  # the others' imports would only slow the start
            import_module(f"sparseipm.cli.{name}").add_arguments(command)
    return parser
