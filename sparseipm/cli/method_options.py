"""The flags for the classical methods' own options."""

import argparse
from collections.abc import Iterable
from typing import Any

from sparseipm.errors import InputError
from sparseipm.expressions.methods import NONLINEAR_METHODS
from sparseipm.formats.faults import quoted
from sparseipm.formats.solution import read_solution
from sparseipm.lp.driver.methods import configured
from sparseipm.options import STEPS
from sparseipm.problem import col_name

_PARAMETERS = {
    "alpha": "the length of a short step (affine-scaling, karmarkar, potential-reduction)",
    "fraction": "how far a long step goes towards the boundary (affine-scaling)",
    "gamma": "a short step multiplies mu by 1 - gamma/sqrt(n) (path-following)",
    "reduction": "a long step multiplies mu by this (path-following)",
    "nu": "the gap's weight in the potential is n + nu (potential-reduction)",
}
# These, and the start, have a meaning for one problem only.
_OF_ONE_PROBLEM = {
    "mu": "the first barrier parameter (path-following)",
    "bound": "the optimum, or a bound on it (karmarkar, potential-reduction)",
}


def add_method_options(parser: argparse.ArgumentParser, *, one_problem: bool) -> None:
    """Add the flags. Each has no default here, so that one given to the wrong method can be refused."""
    group = parser.add_argument_group("options of the classical interior methods")
    group.add_argument("--step", choices=STEPS, help="long, or the textbook's short ones (default: long)")
    for name, meaning in (_PARAMETERS | _OF_ONE_PROBLEM if one_problem else _PARAMETERS).items():
        group.add_argument(f"--{name}", type=float, metavar="NUMBER", help=meaning)
    if one_problem:
        group.add_argument("--start", metavar="FILE", help="a starting point, as --solution writes one")


def method_options(arguments: argparse.Namespace, methods: Iterable[str]) -> dict[str, Any]:
    """The options that were given, checked against each method. `start` is still a file's name."""
    names = ("step", *_PARAMETERS, *_OF_ONE_PROBLEM, "start")
    options = {name: value for name in names if (value := getattr(arguments, name, None)) is not None}
    for method in methods:
        if method not in NONLINEAR_METHODS:
            configured(method, options)
        elif unknown := options.keys() - {"start"}:
            raise InputError(f"method {method!r} has no option {min(unknown)!r}")
    return options


def read_start(path: str, lp: Any) -> list[float]:
    """The values of a solution file, in the order of the problem's columns."""
    values, names = read_solution(path).x, [col_name(lp, column) for column in range(len(lp.col_lower))]
    if unknown := values.keys() - names:
        raise InputError(f"{path}: the problem has no column {quoted(min(unknown))}")
    if missing := [name for name in names if name not in values]:
        raise InputError(f"{path}: there is no value for column {quoted(missing[0])}")
    return [values[name] for name in names]
