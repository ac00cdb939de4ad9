"""A stand-in for `casadi.nlpsol`, with CasADi's own sparse first and second derivatives."""

from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from sparseipm.arrays import Floats
from sparseipm.errors import InputError
from sparseipm.interfaces.common import NO_INTEGERS
from sparseipm.interfaces.cyipopt import solve
from sparseipm.interfaces.ipopt_options import for_minimize
from sparseipm.result import Status
from sparseipm.validation import as_floats, as_vector

try:
    import casadi as ca
except ImportError as error:
    raise ImportError("this needs CasADi: pip install 'sparseipm[casadi]', or pip install casadi") from error

__all__ = ["nlpsol"]

# The inputs of a CasADi solver, each with the vector whose size it has and its default.
_INPUTS = {
    "x0": ("x", 0.0),
    "p": ("p", 0.0),
    "lbx": ("x", -np.inf),
    "ubx": ("x", np.inf),
    "lbg": ("g", -np.inf),
    "ubg": ("g", np.inf),
    "lam_x0": ("x", 0.0),
    "lam_g0": ("g", 0.0),
}
# CasADi's options that only time, check or speed up its own solvers, or ask for outputs that we always give.
_NEEDLESS = {
    *(
        "print_time",
        "record_time",
        "verbose_init",
        "show_eval_warnings",
        "warn_initial_bounds",
        "inputs_check",
    ),
    *("jit", "jit_options", "jit_cleanup", "compiler", "equality", "detect_simple_bounds", "no_nlp_grad"),
    *("bound_consistency", "calc_f", "calc_g", "calc_lam_p", "calc_lam_x", "calc_multipliers"),
}
# Ipopt's words, which programs test for.
_RETURN_STATUSES = {
    Status.OPTIMAL: "Solve_Succeeded",
    Status.INFEASIBLE: "Infeasible_Problem_Detected",
    Status.UNBOUNDED: "Diverging_Iterates",
    Status.ITERATION_LIMIT: "Maximum_Iterations_Exceeded",
    Status.TIME_LIMIT: "Maximum_WallTime_Exceeded",
    Status.INTERRUPTED: "User_Requested_Stop",
    Status.NUMERICAL_ERROR: "Error_In_Step_Computation",
}


def nlpsol(nlp: Any, **options: Any) -> "Solver":
    """Make a solver, as `casadi.nlpsol` does, but without the name and the plugin.

    Parameters
    ----------
    nlp : dict or casadi.Function
        A dict with x, f and optionally g and p; or a function from (x, p) to (f, g).
    **options
        Those of `sparseipm.minimize`, with `method="newton"` as the default; CasADi's `expand` and
        `error_on_fail`; and Ipopt's commonest, alone or as `ipopt={...}`. Variables that are `discrete` are
        refused, unless `relax_integrality` is true.

    Returns
    -------
    Solver
        Call it with x0, p, lbx, ubx, lbg, ubg, lam_x0 and lam_g0, as a solver of CasADi's.

    Raises
    ------
    InputError
        If `nlp` is malformed, an option is unknown, or a variable is discrete.

    Examples
    --------
    >>> import casadi as ca
    >>> from sparseipm.interfaces.casadi import nlpsol
    >>> x = ca.SX.sym("x")
    >>> solver = nlpsol({"x": x, "f": (x - 3) ** 2}, ipopt={"max_iter": 50})
    >>> round(float(solver(x0=0, ubx=2)["x"]), 4)
    2.0
    """
    if not isinstance(nested := options.pop("ipopt", {}), Mapping):
        raise InputError(f"ipopt must be a dict of options, not {nested!r}")
    given = {**nested, **options}
    flat = {name.removeprefix("ipopt."): value for name, value in given.items() if name not in _NEEDLESS}
    expand, must_succeed = flat.pop("expand", False), flat.pop("error_on_fail", False)
    discrete, relax = flat.pop("discrete", ()), flat.pop("relax_integrality", False)
    if np.any(discrete) and not relax:
        raise InputError(f"discrete: {NO_INTEGERS}. The option relax_integrality=True solves the relaxation")
    function = nlp if isinstance(nlp, ca.Function) else _function(nlp)
    return Solver(function.expand() if expand else function, for_minimize(flat), must_succeed)


class Solver:
    """Called with x0, p, lbx, ubx, lbg, ubg, lam_x0 and lam_g0. Multipliers that are given warm-start it."""

    def __init__(self, function: Any, options: dict[str, Any], must_succeed: bool) -> None:
        self._options, self._must_succeed = options, must_succeed
        self._result: OptimizeResult | None = None
        kind = ca.SX if function.is_a("SXFunction") else ca.MX
        x, p = (kind.sym(name, function.numel_in(k)) for k, name in enumerate("xp"))
        shaped = [ca.reshape(v, function.size_in(k)) for k, v in enumerate((x, p))]
        f, g = (ca.densify(ca.vec(value)) for value in function.call(shaped, True, False))
        if f.numel() != 1:
            raise InputError(f"f must be a scalar, but it has {f.numel()} entries")
        self._sizes = {"x": x.numel(), "p": p.numel(), "g": g.numel()}
        y, factor = kind.sym("y", g.numel()), kind.sym("factor")
        lagrangian, jacobian = factor * f + ca.dot(y, g), ca.jacobian(g, x)
        self._parameters = np.zeros(p.numel())
        self._parameter_gradient = self._compiled([x, y, factor, p], ca.densify(ca.gradient(lagrangian, p)))
        self._problem = SimpleNamespace(
            objective=self._compiled([x, p], f),
            gradient=self._compiled([x, p], ca.densify(ca.gradient(f, x))),
            constraints=self._compiled([x, p], g),
            jacobian=self._compiled([x, p], jacobian),
            jacobianstructure=_structure(jacobian),
        )
        if str(options["method"]).lower() == "newton":
            hessian = ca.tril(ca.hessian(lagrangian, x)[0])
            self._problem.hessian = self._compiled([x, y, factor, p], hessian)
            self._problem.hessianstructure = _structure(hessian)

    def __call__(self, **inputs: Any) -> dict[str, Any]:
        """Returns x, f, g, lam_x, lam_g and lam_p, as `DM`. A multiplier is positive at an upper bound."""
        if unknown := set(inputs) - set(_INPUTS):
            raise InputError(f"there is no input {min(unknown)!r}; the inputs are {', '.join(_INPUTS)}")
        v = {
            key: _vector(key, inputs.get(key), self._sizes[of], default)
            for key, (of, default) in _INPUTS.items()
        }
        self._parameters[:] = v["p"]
        options = self._options
        if v["lam_x0"].any() or v["lam_g0"].any():
            known = self._result.curvature if self._result else None
            start = {"multipliers": -v["lam_g0"], "bound_multipliers": -v["lam_x0"], "curvature": known}
            options = options | {"warm_start": start}
        self._result = result = solve(
            self._problem, *(v[key] for key in ("x0", "lbx", "ubx", "lbg", "ubg")), **options
        )
        if self._must_succeed and not result.success:
            raise RuntimeError(f"sparseipm failed: {result.message}")
        outputs = {
            "f": result.fun,
            "g": self._problem.constraints(result.x),
            "lam_g": -result.multipliers,
            "lam_p": -self._parameter_gradient(result.x, -result.multipliers, 1.0),
            "lam_x": -result.bound_multipliers,
            "x": result.x,
        }
        return {key: ca.DM(np.reshape(value, (-1, 1))) for key, value in outputs.items()}

    def stats(self) -> dict[str, Any]:
        """Of the last call: `success`, `return_status` and `iter_count`; and `result`, as from `minimize`."""
        if (result := self._result) is None:
            raise InputError("there are no statistics until the solver has been called")
        status = _RETURN_STATUSES[result.outcome]
        return {
            "success": result.success,
            "return_status": status,
            "iter_count": result.nit,
            "result": result,
        }

    def _compiled(self, inputs: list[Any], output: Any) -> Any:
        """From arrays for all inputs but p to the output's nonzeros. Buffers avoid slow conversions."""
        function: Any = ca.Function("f", inputs, [output])
        buffer, run = function.buffer()
        arguments = [*(np.zeros(v.numel()) for v in inputs[:-1]), self._parameters]
        out = np.empty(output.nnz())
        for k, argument in enumerate(arguments):
            buffer.set_arg(k, argument.data)
        buffer.set_res(0, out.data)

        def call(*values: Any, _owners: Any = function) -> Floats:
            for argument, value in zip(arguments, values, strict=False):
                argument[:] = value
            run()
            return np.full(len(out), np.nan) if buffer.ret() else out.copy()

        return call


def _function(nlp: Any) -> Any:
    if not isinstance(nlp, Mapping) or "x" not in nlp or set(nlp) - set("xpfg"):
        raise InputError("nlp must be a dict with x, and with f, g or p; or a Function from (x, p) to (f, g)")
    kind = type(nlp["x"])
    if kind not in (ca.SX, ca.MX):
        raise InputError(f"nlp['x'] must be an SX or MX symbol, not {nlp['x']!r}")
    inputs = [nlp["x"], kind(nlp.get("p", kind(0, 1)))]
    return ca.Function("nlp", inputs, [kind(nlp.get("f", 0)), kind(nlp.get("g", kind(0, 1)))])


def _structure(matrix: Any) -> Any:
    triplets = tuple(np.array(indices, np.int64) for indices in matrix.sparsity().get_triplet())
    return lambda: triplets


def _vector(name: str, value: Any, size: int, default: float) -> Floats:
    """CasADi reads a matrix by columns, and an empty input as the default."""
    if isinstance(value, ca.SX | ca.MX):
        raise InputError(f"{name} must be numeric: this solver cannot be part of an expression")
    if isinstance(value, list | tuple) and any(isinstance(part, ca.DM) for part in value):
        value = ca.vertcat(*value)
    array = as_floats(name, default if value is None else value.full() if isinstance(value, ca.DM) else value)
    return as_vector(
        name, default if not array.size else array.item() if array.size == 1 else array.ravel("F"), size
    )
