"""The table of methods. Each is a module whose `configure` takes the method's own options."""

from collections.abc import Callable
from functools import cache, lru_cache
from importlib import import_module
from inspect import signature
from typing import Any

from sparseipm.errors import InputError
from sparseipm.lp.contract import Method
from sparseipm.options import LP_METHODS, check_choice

_MODULES = {
    "auto": "primal_dual.method",
    "primal-dual": "primal_dual.method",
    "affine-scaling": "primal.affine_scaling",
    "karmarkar": "primal.karmarkar",
    "path-following": "primal.path_following",
    "potential-reduction": "primal.potential_reduction",
    "lp-newton": "lp_newton.basic",
    "lp-newton-improved": "lp_newton.improved",
    "simplex": "vertex.method",
    "pdhg": "first_order.method",
}


def configured(name: str, options: dict[str, Any]) -> Method:
    """The method of this name, with these options of its own."""
    check_choice("method", name, LP_METHODS)
    configure, known = _load(name)
    if unknown := [option for option in options if option not in known]:
        own = f"its own are {', '.join(known)}" if known else "it has none of its own"
        raise InputError(f"method {name!r} has no option {unknown[0]!r}; {own}")
    return _with_name(configure(**options), name)


@cache
def named(name: str) -> Method:
    """The method of this name, with its default options."""
    return configured(name, {})


@lru_cache(maxsize=16)
def _with_name(method: Method, name: str) -> Method:
    return method._replace(name="primal-dual" if name == "auto" else name, is_auto=name == "auto")


def own_options(name: str) -> tuple[str, ...]:
    """The names of the options that this method has of its own."""
    return _load(name)[1]


@cache
def _load(name: str) -> tuple[Callable[..., Method], tuple[str, ...]]:
    configure = import_module(f"sparseipm.lp.{_MODULES[name]}").configure
    return configure, tuple(signature(configure).parameters)
