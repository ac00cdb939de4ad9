"""The choice of a nonlinear method, for commands that take every kind of program."""

from typing import Any

from sparseipm.errors import InputError

# The methods of `minimize`, for the commands, which should not load the nonlinear solver just to list them.
NONLINEAR_METHODS = ("newton", "lbfgs", "extended-secant")
_SHARED_WITH_SOLVE = ("linear_solver", "tol", "threads", "time_limit", "max_iterations")


def nonlinear_options(options: dict[str, Any]) -> dict[str, Any]:
    """From a command's options for `solve` to those for a nonlinear program."""
    method = NONLINEAR_METHODS[0] if options["method"] == "auto" else options["method"]
    if method not in NONLINEAR_METHODS:
        raise InputError(
            f"method {method!r} cannot solve a nonlinear program; {', '.join(NONLINEAR_METHODS)} can"
        )
    return {name: options[name] for name in _SHARED_WITH_SOLVE if name in options} | {"method": method}
