"""The flags that every command which solves has in common."""

import argparse
from typing import Any

from sparseipm.expressions.methods import NONLINEAR_METHODS
from sparseipm.options import LINEAR_SOLVERS, LP_METHODS, Options

_SHARED = ("linear_solver", "tol", "threads", "time_limit", "max_iterations")


def add_solver_options(parser: argparse.ArgumentParser, *, method: bool = True) -> None:
    """Add the flags for `solve`'s arguments. A command that has its own `--method` leaves ours out."""
    group = parser.add_argument_group("solver options")
    if method:
        group.add_argument(
            "--method",
            choices=(*LP_METHODS, *NONLINEAR_METHODS),
            metavar="NAME",
            help=f"one of {', '.join(LP_METHODS)}; or, for a .nl file, {', '.join(NONLINEAR_METHODS)} "
            f"(default: {LP_METHODS[0]}, which is {NONLINEAR_METHODS[0]} for a nonlinear program)",
        )
    parser.set_defaults(has_method_flag=method)
    group.add_argument(
        "--linear-solver",
        choices=LINEAR_SOLVERS,
        default=Options.linear_solver,
        help="the factorisation (default: %(default)s)",
    )
    group.add_argument("--tol", type=float, default=Options.tol, help="tolerance (default: %(default)g)")
    group.add_argument(
        "--presolve",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="simplify the problem first (default: on)",
    )
    group.add_argument(
        "--crossover",
        action=argparse.BooleanOptionalAction,
        help="end at a vertex, with a basis (default: only if the barrier stalls or is inaccurate)",
    )
    group.add_argument("--threads", type=int, metavar="N", help="use at most N threads (default: all cores)")
    group.add_argument("--time-limit", type=float, metavar="SECONDS", help="stop a solve after this long")
    group.add_argument("--max-iterations", type=int, metavar="N", help="stop a solve after N iterations")


def solver_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments for `solve`, checked before any file is read."""
    options = {name: getattr(arguments, name) for name in _SHARED}
    Options(**options)
    if arguments.has_method_flag:
        options["method"] = arguments.method or LP_METHODS[0]
    if arguments.crossover is not None:
        options["crossover"] = arguments.crossover
    return options | {"presolve": arguments.presolve}
