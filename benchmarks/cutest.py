"""The Hock–Schittkowski problems, or other CUTEst problems, by each nonlinear method.

    python -m benchmarks.cutest                 # needs hock-schittkowski.csv in SPARSEIPM_DATA
    python -m benchmarks.cutest --others        # problems on which no default was chosen

Each success is checked here again, from the problem's own functions. The functions evaluate slowly, so
this counts gradients and does not time.
"""

import csv
import warnings

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import sparseipm

METHODS = ("lbfgs", "extended-secant", "newton")
TOL = 1e-6
# An objective within this of the best known, relative to max(1, |best|), is at it.
SAME_OBJECTIVE = 1e-4


def load(name):
    """The arguments of `minimize` for a problem of the S2MPJ collection."""
    from optiprofiler.problem_libs.s2mpj.s2mpj_tools import s2mpj_load

    p = s2mpj_load(name)
    constraints = []
    if p.m_linear_ub:
        constraints.append(LinearConstraint(p.aub, -np.inf, p.bub))
    if p.m_linear_eq:
        constraints.append(LinearConstraint(p.aeq, p.beq, p.beq))
    for count, fun, jac, hessians, lower in (
        (p.m_nonlinear_ub, p.cub, p.jcub, p.hcub, -np.inf),
        (p.m_nonlinear_eq, p.ceq, p.jceq, p.hceq, 0.0),
    ):
        if count:

            def hess(x, weights, hessians=hessians):
                return sum(w * h for w, h in zip(weights, hessians(x), strict=True))

            constraints.append(NonlinearConstraint(fun, lower, 0.0, jac=jac, hess=hess))
    bounds = Bounds(p.xl, p.xu)
    return {
        "fun": p.fun,
        "x0": p.x0,
        "jac": p.grad,
        "hess": p.hess,
        "bounds": bounds,
        "constraints": constraints,
    }


def kkt_error(problem, result):
    """The least tol for which a result keeps the promise of success, by dense algebra of its own."""
    x, n = result.x, len(result.x)
    bounds = problem.get("bounds") or Bounds()
    blocks = [(x, np.eye(n), bounds.lb, bounds.ub)]
    for c in problem.get("constraints", ()):
        value, jacobian = (c.A @ x, c.A) if isinstance(c, LinearConstraint) else (c.fun(x), c.jac(x))
        jacobian = jacobian.toarray() if hasattr(jacobian, "toarray") else jacobian
        blocks.append((np.atleast_1d(value), np.atleast_2d(jacobian), c.lb, c.ub))
    value, J = np.concatenate([b[0] for b in blocks]), np.vstack([b[1] for b in blocks])
    lower, upper = (np.concatenate([np.broadcast_to(b[k], len(b[0])) for b in blocks]) for k in (2, 3))
    y, gradient = np.concatenate((result.bound_multipliers, result.multipliers)), problem["jac"](x)
    rounding = 1e-13 * (np.abs(value) + np.abs(J) @ np.abs(x))
    nearest = np.clip(value, lower, upper)
    primal = (np.abs(value - nearest) - rounding) / (10 * (1 + np.abs(nearest)))
    dual = np.abs(gradient - J.T @ y) / (1 + np.abs(gradient) + np.abs(J.T) @ np.abs(y)) - 1e-13
    counted = (y != 0) & (lower < upper)
    distance = (np.abs(value - np.where(y > 0, lower, upper)) - rounding)[counted]
    products = np.abs(y[counted]) * distance / max(1, abs(problem["fun"](x)))
    return max(primal.max(), dual.max(), products.max(initial=0))


def run(problem, method, **options):
    """The result, and whether it is a success that passes the check."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the problems overflow at some trial points
        result = sparseipm.minimize(**problem, method=method, tol=TOL, **options)
        if result.success and not kkt_error(problem, result) <= TOL:
            raise AssertionError(f"{method} claims a success that the check refuses")
    return result


def is_at(objective, best):
    return objective <= best + SAME_OBJECTIVE * max(1.0, abs(best))


def references(path):
    with open(path, newline="") as lines:
        return {row["name"]: row for row in csv.DictReader(lines)}
