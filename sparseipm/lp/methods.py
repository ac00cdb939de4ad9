"""The table of methods. Each is a module whose `configure` takes the method's own options."""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from inspect import signature
from typing import Any, NamedTuple

from sparseipm.errors import InputError
from sparseipm.lp.point import Iterate
from sparseipm.options import LP_METHODS, check_choice
from sparseipm.problem import LinearProgram


class Method(NamedTuple):
    """A method with its options set."""

    iterate: Iterate
    max_iterations: int
    """The default limit."""
    recovery: tuple[tuple[str, Iterate], ...] = ()
    """What to try, in order, if it stalls: each with its description for the log."""
    as_given: bool = False
    """Skip presolve and scaling, as for a start that the user supplies."""
    max_rows: int | None = None
    """A problem with more rows, as the user passed it, is refused."""
    for_problem: "Callable[[LinearProgram], Method] | None" = None
    """The method to run instead, where its options must first be checked against the problem."""


def configured(name: str, options: dict[str, Any]) -> Method:
    """The method of this name, with these options of its own."""
    check_choice("method", name, LP_METHODS)
    configure, known = _load(name)
    if unknown := [option for option in options if option not in known]:
        own = f"its own are {', '.join(known)}" if known else "it has none of its own"
        raise InputError(f"method {name!r} has no option {unknown[0]!r}; {own}")
    return configure(**options)


def own_options(name: str) -> tuple[str, ...]:
    """The names of the options that this method has of its own."""
    return _load(name)[1]


@cache
def _load(name: str) -> tuple[Callable[..., Method], tuple[str, ...]]:
    module = "recovery" if name == "primal-dual" else name.replace("-", "_")
    configure = import_module(f"sparseipm.lp.{module}").configure
    return configure, tuple(signature(configure).parameters)
