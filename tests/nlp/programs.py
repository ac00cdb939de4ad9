"""Small nonlinear programs with known answers, as the arguments of `minimize`."""

import numpy as np
import pytest
from scipy.optimize import Bounds, NonlinearConstraint

from sparseipm.nlp.barrier import METHODS

each_method = pytest.mark.parametrize("method", METHODS)

# Hock and Schittkowski's problem 71.
HS71_X = np.array([1.0, 4.74299964, 3.82114998, 1.37940829])
HS71_OBJECTIVE = 17.01401729
HS71_MULTIPLIERS = np.array([0.55229366, -0.16146857])
HS71_BOUND_MULTIPLIERS = np.array([1.08787123, 0.0, 0.0, 0.0])


def hs71_objective(x):
    return x[0] * x[3] * x[:3].sum() + x[2]


def hs71_gradient(x):
    return np.array([x[3] * (x[0] + x[:3].sum()), x[0] * x[3], x[0] * x[3] + 1, x[0] * x[:3].sum()])


def hs71_hessian(x):
    lower = np.zeros((4, 4))
    lower[:, 0], lower[3, 1:3] = [x[3], x[3], x[3], x[0] + x[:3].sum()], x[0]
    return lower + lower.T


def hs71_constraints(x):
    return np.array([x.prod(), x @ x])


def hs71_jacobian(x):
    return np.array([x.prod() / x, 2 * x])


def hs71_constraint_hessian(x, weights):
    return weights[0] * x.prod() / np.outer(x, x) * (1 - np.eye(4)) + 2 * weights[1] * np.eye(4)


def hs71_constraint(jac=hs71_jacobian, hess=hs71_constraint_hessian, fun=hs71_constraints, **more):
    return NonlinearConstraint(fun, [25, 40], [np.inf, 40], jac, hess, **more)


def hs71(**changes):
    return {
        "fun": hs71_objective,
        "x0": np.array([1.0, 5.0, 5.0, 1.0]),
        "jac": hs71_gradient,
        "hess": hs71_hessian,
        "bounds": Bounds(1, 5),
        "constraints": [hs71_constraint()],
    } | changes


def assert_solves_hs71(result):
    assert result.success, result.message
    assert result.fun == pytest.approx(HS71_OBJECTIVE, abs=1e-6)
    assert result.x == pytest.approx(HS71_X, abs=1e-5)


def nearest_to(target, **more):
    """Half the squared distance to a point, from the origin."""
    target = np.asarray(target, dtype=float)
    return {
        "fun": lambda x: 0.5 * (x - target) @ (x - target),
        "x0": np.zeros(len(target)),
        "jac": lambda x: x - target,
        "hess": lambda x: np.eye(len(target)),
    } | more


def linear(cost, **more):
    cost = np.asarray(cost, dtype=float)
    return {
        "fun": lambda x: cost @ x,
        "x0": np.zeros(len(cost)),
        "jac": lambda x: cost,
        "hess": lambda x: np.zeros((len(cost),) * 2),
    } | more


def shell(lower, upper, centre=0.0):
    """Bounds on the squared distance to a point."""
    return NonlinearConstraint(
        lambda x: (x - centre) @ (x - centre),
        lower,
        upper,
        lambda x: 2 * (x - centre),
        lambda x, weights: 2 * weights[0] * np.eye(len(x)),
    )
