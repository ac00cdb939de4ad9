"""Ipopt's commonest options under our names, for the front ends through which people use Ipopt.

An option is translated, or is known to have no effect here, or is refused. So a misspelt option, or one that
would change the problem, is never passed over.
"""

import re
import warnings
from collections.abc import Mapping
from contextlib import suppress
from difflib import get_close_matches
from numbers import Real
from typing import Any

from scipy.optimize import OptimizeWarning

from sparseipm.errors import InputError
from sparseipm.nlp.minimize import OWN_OPTIONS, SCIPY_NAMES, SHARED_OPTIONS
from sparseipm.options import Options, check_between, check_choice

_RENAMED = SCIPY_NAMES | {
    "max_iter": "max_iterations",
    "max_cpu_time": "time_limit",
    "max_wall_time": "time_limit",
    "limited_memory_max_history": "memory",
    "outlev": "print_level",
}
_METHODS = {"exact": "newton", "limited-memory": "lbfgs"}
# Each limits one part of the error. We have one tolerance, so the tightest of them lowers it.
_TOLERANCES = ("constr_viol_tol", "dual_inf_tol", "compl_inf_tol")
# Ipopt's libraries for its linear systems. Naming one leaves the choice to us.
_LINEAR_SOLVERS = ("mumps", "ma27", "ma57", "ma77", "ma86", "ma97", "pardiso", "pardisomkl", "spral", "wsmp")
# These hide Ipopt's banner, or ask for what happens here anyway.
_NEEDLESS = ("sb", "warm_start_init_point", "wantsol", "halt_on_ampl_error", "honor_original_bounds")
# These steer Ipopt's algorithm or its output, and leave the problem as it is. They get a warning.
_TUNING = re.compile(
    r"(acceptable|adaptive_mu|alpha|bound|constr_mult|derivative_test|expect_infeasible|least_square_init"
    r"|limited_memory|line_search|linear_scaling|linear_system|ma\d\d|mu|mumps|nlp_scaling|pardiso|print"
    r"|recalc|resto|slack_bound|soft_resto|spral|start_with|warm_start|watchdog)_\w+"
    r"|accept_every_trial_step|barrier_tol_factor|check_derivatives_for_naninf|fast_step_computation"
    r"|file_print_level|fixed_variable_treatment|grad_f_constant|hessian_constant|hsllib|jac_[cd]_constant"
    r"|max_soc|mehrotra_algorithm|obj_scaling_factor|output_file|required_infeasibility_reduction"
    r"|timing_statistics"
)
# The options of `solve` that mean nothing to `minimize`, for a model that may take either route.
_LINEAR_ONLY = ("presolve", "crossover")
# From this print level, Ipopt shows its iterations.
_ITERATIONS_LEVEL = 5
# `name=value`, `name = value` or `name value`, as AMPL's solvers take them.
_ASSIGNMENT = re.compile(r"""\s*([\w.-]+)(?:\s*=\s*|\s+)("[^"]*"|'[^']*'|[^\s=]+)(?![^\s]|\s*=)\s*""")
_WORDS = {"true": True, "yes": True, "false": False, "no": False}


def for_minimize(given: Mapping[str, Any], default_method: str = "newton") -> dict[str, Any]:
    """Options for `minimize`. Raises `InputError` for one that is neither ours nor a known one of Ipopt's."""
    options = _translated(given)
    hessian = options.pop("hessian_approximation", None)
    if options.get("method", "auto") == "auto":
        options["method"] = _METHODS.get(hessian, default_method)
    _warn_of([name for name in _LINEAR_ONLY if options.pop(name, None) is not None], "on a nonlinear model")
    known = ("method", *SHARED_OPTIONS, *OWN_OPTIONS)
    if unknown := [str(name) for name in options if name not in known]:
        nearest = get_close_matches(
            unknown[0], [*known, *_RENAMED, "print_level", "hessian_approximation"], 1
        )
        hint = f". Did you mean {nearest[0]!r}?" if nearest else f"; its own are {', '.join(known)}"
        raise InputError(f"sparseipm has no option {unknown[0]!r}{hint}")
    return options


def for_solve(given: Mapping[str, Any]) -> dict[str, Any]:
    """Options for `solve`, which refuses those that it does not know. It needs no help with derivatives."""
    nonlinear_only = ("hessian_approximation", *OWN_OPTIONS)
    return {name: value for name, value in _translated(given).items() if name not in nonlinear_only}


def parsed(text: str) -> dict[str, Any]:
    """The options in a text such as "max_iter=100 tol=1e-6"."""
    options, place, text = {}, 0, text.strip()
    while place < len(text):
        if not (assignment := _ASSIGNMENT.match(text, place)):
            raise InputError(f"an option must be written as name=value, not {text[place:].split()[0]!r}")
        options[assignment[1]], place = _value(assignment[2].strip("\"'")), assignment.end()
    return options


def _value(word: str) -> Any:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(word)
    return _WORDS.get(word.lower(), word)


def _translated(given: Mapping[str, Any]) -> dict[str, Any]:
    options = {_RENAMED.get(name, name): value for name, value in given.items() if value is not None}
    check_choice("hessian_approximation", options.get("hessian_approximation", "exact"), _METHODS)
    if isinstance(limit := options.get("max_iterations"), float) and limit.is_integer():
        options["max_iterations"] = int(limit)
    check_between("print_level", level := options.pop("print_level", 0))
    if level >= _ITERATIONS_LEVEL:
        options.setdefault("verbose", True)
    if options.pop("derivative_test", "none") != "none":
        options["check_derivatives"] = True
    if options.get("linear_solver") in _LINEAR_SOLVERS:
        del options["linear_solver"]
    for name in options.keys() & _TOLERANCES:
        check_between(name, tolerance := options.pop(name), 0.0)
        check_between("tol", options.setdefault("tol", Options.tol), 0.0, 1.0)
        options["tol"] = min(options["tol"], tolerance)
    if not (isinstance(factor := options.get("obj_scaling_factor", 1.0), Real) and float(factor) > 0.0):
        raise InputError("obj_scaling_factor must be positive: to maximise, negate the objective")
    options = {name: value for name, value in options.items() if name not in _NEEDLESS}
    _warn_of(tuning := [name for name in options if _TUNING.fullmatch(str(name))], "outside Ipopt")
    return {name: value for name, value in options.items() if name not in tuning}


def _warn_of(names: list[str], where: str) -> None:
    if names:
        warnings.warn(
            f"These options have no effect {where}: {', '.join(names)}", OptimizeWarning, stacklevel=4
        )
