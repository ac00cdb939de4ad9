"""A sparse interior-point solver for linear, quadratic and nonlinear programs."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sparseipm.basis import Basis
    from sparseipm.errors import (
        FormatError,
        FormatWarning,
        InputError,
        InputWarning,
        NotConvexError,
        TooLargeError,
    )
    from sparseipm.expressions.program import NonlinearProgram
    from sparseipm.formats import read, write
    from sparseipm.interfaces.scipy import linprog
    from sparseipm.lp.conflict import conflict
    from sparseipm.lp.lp_newton.wolfe import min_norm_point
    from sparseipm.lp.sensitivity import sensitivity
    from sparseipm.lp.solve import solve
    from sparseipm.lp.solver import Solver
    from sparseipm.lp.violation import least_violation
    from sparseipm.nlp.minimize import minimize
    from sparseipm.problem import LinearProgram, QuadraticProgram
    from sparseipm.result import Iteration, Result, Status

__version__ = "0.1.0"

__all__ = [
    "Basis",
    "FormatError",
    "FormatWarning",
    "InputError",
    "InputWarning",
    "Iteration",
    "LinearProgram",
    "NonlinearProgram",
    "NotConvexError",
    "QuadraticProgram",
    "Result",
    "Solver",
    "Status",
    "TooLargeError",
    "conflict",
    "least_violation",
    "linprog",
    "min_norm_point",
    "minimize",
    "read",
    "sensitivity",
    "solve",
    "write",
]

# Names load on first use, so that a program imports only the parts that it calls.
_HOMES = {
    "Basis": "basis",
    "FormatError": "errors",
    "FormatWarning": "errors",
    "InputError": "errors",
    "InputWarning": "errors",
    "Iteration": "result",
    "LinearProgram": "problem",
    "NonlinearProgram": "expressions.program",
    "NotConvexError": "errors",
    "QuadraticProgram": "problem",
    "Result": "result",
    "Solver": "lp.solver",
    "Status": "result",
    "TooLargeError": "errors",
    "conflict": "lp.conflict",
    "least_violation": "lp.violation",
    "linprog": "interfaces.scipy",
    "min_norm_point": "lp.lp_newton.wolfe",
    "minimize": "nlp.minimize",
    "read": "formats",
    "sensitivity": "lp.sensitivity",
    "solve": "lp.solve",
    "write": "formats",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sparseipm' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"sparseipm.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
