"""SciPy's ways to state bounds, constraints and derivatives."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from scipy.optimize import Bounds, HessianUpdateStrategy, LinearConstraint, NonlinearConstraint

from sparseipm.arrays import Floats
from sparseipm.errors import InputError
from sparseipm.nlp.functions.box import Box
from sparseipm.nlp.functions.calls import Constraint, LinearRows, Objective, UserCall, returned_vector
from sparseipm.nlp.functions.entries import Entries
from sparseipm.validation import as_floats, as_matrix, as_vector

DIFFERENCE_SCHEMES = ("2-point", "3-point", "cs")
# Modelling tools write a missing bound as a number of this size or more.
INFINITY = 1e19


def read_limits(name: str, lower: Any, upper: Any, size: int) -> Box:
    """Bounds on `size` values, from scalars, vectors or None."""
    sides = []
    for side, value, missing in (("lb", lower, -np.inf), ("ub", upper, np.inf)):
        if value is None or isinstance(value, list | tuple):
            value = np.array(value, dtype=object)
        given = np.asanyarray(value)
        if given.dtype == object:
            given = np.where(np.equal(given, None), missing, given)  # type: ignore[call-overload]
        vector = as_vector(f"{side} of {name}", given.reshape(()) if given.size == 1 else given, size)
        sides.append(np.where(vector * np.sign(missing) >= INFINITY, missing, vector))
    low, high = sides
    empty = (low > high) | (low == np.inf) | (high == -np.inf)
    if empty.any():
        i = empty.argmax()
        raise InputError(f"entry {i} of {name} has lower bound {low[i]:g} and upper bound {high[i]:g}")
    return Box(low, high)


def read_start(x0: Any) -> Floats:
    """The starting point, as a new vector."""
    x = as_vector("x0", x0, finite=True)
    if not len(x):
        raise InputError("x0 is empty")
    return x


def read_bounds(bounds: Any, n: int) -> Box:
    """None, a `Bounds`, or (min, max) pairs: one for each variable, or one for all."""
    if bounds is None:
        return read_limits("bounds", None, None, n)
    if isinstance(bounds, Bounds):
        return read_limits("bounds", bounds.lb, bounds.ub, n)
    try:
        pairs = bounds if isinstance(bounds, np.ndarray) else np.array(list(map(_pair, bounds)), dtype=object)
    except (TypeError, ValueError):
        pairs = np.empty(())
    if pairs.shape == (0,):
        return read_bounds(None, n)
    if pairs.shape not in ((n, 2), (1, 2), (n, 2, 1)):
        raise InputError(f"bounds must be a Bounds or {n} pairs (min, max), but its shape is {pairs.shape}")
    return read_limits("bounds", pairs[:, 0], pairs[:, 1], n)


def with_x_scale(box: Box, x_scale: Any) -> Box:
    """The box, with the variables' typical sizes if those are given: one for each, or one for all."""
    if x_scale is None:
        return box
    sizes = as_vector("x_scale", x_scale, len(box.lower), finite=True)
    if not (sizes > 0.0).all():
        raise InputError(f"x_scale must be positive, but entry {sizes.argmin()} is {sizes.min():g}")
    return Box(box.lower, box.upper, sizes)


def _pair(sides: Any) -> list[Any]:
    """SciPy takes an array of one number as a bound."""
    return [side.item() if isinstance(side, np.ndarray) and side.size == 1 else side for side in sides]


def read_objective(fun: Any, args: Any, jac: Any, hess: Any, hessp: Any, box: Box) -> Objective:
    """The objective, with whichever derivatives were given."""
    args = args if isinstance(args, tuple) else (args,)
    together = isinstance(jac, bool | np.bool_) and bool(jac)
    hessian: Any = _derivative("hess", hess, args)
    if hessian is None and hessp is not None:
        product = UserCall("hessp", hessp, args)

        def hessian(x: Floats) -> Entries:
            n = len(x)
            units = ((j, np.eye(1, n, j)[0]) for j in range(n))
            return Entries.of_columns((j, returned_vector("hessp", product(x, e), n)) for j, e in units)

    gradient = together or _derivative("jac", jac, args) or False
    return Objective(UserCall("fun", fun, args), gradient, hessian, box)


def read_constraints(constraints: Any, box: Box) -> list[Constraint]:
    """None, one constraint, or many."""
    if constraints is None:
        return []
    if isinstance(constraints, Mapping | str) or not isinstance(constraints, Iterable):
        return [_read_constraint("constraints", constraints, box)]
    return [_read_constraint(f"constraints[{k}]", each, box) for k, each in enumerate(constraints)]


def _read_constraint(name: str, given: Any, box: Box) -> Constraint:
    if isinstance(given, LinearConstraint):
        matrix = given.A if hasattr(given.A, "tocsc") else np.atleast_2d(as_floats(f"{name}.A", given.A))
        return LinearRows(name, as_matrix(f"{name}.A", matrix, len(box.lower)), (given.lb, given.ub), box)
    if isinstance(given, NonlinearConstraint):
        jac, hess = _derivative(f"{name}.jac", given.jac), _derivative(f"{name}.hess", given.hess)
        fun = UserCall(f"{name}.fun", given.fun)
        return Constraint(fun, jac, hess, (given.lb, given.ub), box, given.finite_diff_jac_sparsity)
    if not isinstance(given, Mapping):
        raise InputError(f"{name} must be a dict, a LinearConstraint or a NonlinearConstraint, not {given!r}")
    kind = given.get("type")
    if not isinstance(kind, str) or kind.lower() not in ("eq", "ineq"):
        raise InputError(f"{name}['type'] must be 'eq' or 'ineq', not {kind!r}")
    args = given.get("args", ())
    args = tuple(args) if isinstance(args, tuple | list) else (args,)
    jac, hess = (_derivative(f"{name}['{key}']", given.get(key), args) for key in ("jac", "hess"))
    limits = 0.0, 0.0 if kind.lower() == "eq" else np.inf
    return Constraint(UserCall(f"{name}['fun']", given.get("fun"), args), jac, hess, limits, box)


def _derivative(name: str, given: Any, args: tuple = ()) -> UserCall | None:
    """None for each of SciPy's ways to ask for an approximation."""
    if given is None or given is False or isinstance(given, HessianUpdateStrategy):
        return None
    if isinstance(given, str) and given in DIFFERENCE_SCHEMES:
        return None
    return UserCall(name, given, args)
