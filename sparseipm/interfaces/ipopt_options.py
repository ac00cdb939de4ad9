"""Ipopt's commonest options under our names, for the layers through which people use Ipopt."""

from collections.abc import Mapping
from typing import Any

from sparseipm.options import check_choice

_RENAMED = {
    "max_iter": "max_iterations",
    "max_cpu_time": "time_limit",
    "max_wall_time": "time_limit",
    "limited_memory_max_history": "memory",
}
_METHODS = {"exact": "newton", "limited-memory": "lbfgs"}
# These choose among Ipopt's libraries, hide its banner, or ask for what happens here anyway.
_LINEAR_SOLVERS = ("mumps", "ma27", "ma57", "ma77", "ma86", "ma97", "pardiso", "pardisomkl", "spral", "wsmp")
_NEEDLESS = ("sb", "warm_start_init_point")
# From this print level, Ipopt shows its iterations.
_ITERATIONS_LEVEL = 5


def translated(given: Mapping[str, Any]) -> dict[str, Any]:
    """Options for `minimize`. The method is `newton` unless they name another."""
    options = {_RENAMED.get(key, key): value for key, value in given.items() if value is not None}
    hessian = options.pop("hessian_approximation", "exact")
    check_choice("hessian_approximation", hessian, _METHODS)
    options.setdefault("method", _METHODS[hessian])
    if options.pop("print_level", 0) >= _ITERATIONS_LEVEL:
        options["verbose"] = True
    if options.pop("derivative_test", "none") != "none":
        options["check_derivatives"] = True
    if options.get("linear_solver") in _LINEAR_SOLVERS:
        del options["linear_solver"]
    return {key: value for key, value in options.items() if key not in _NEEDLESS}
