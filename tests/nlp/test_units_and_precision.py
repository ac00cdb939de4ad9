"""Success depends neither on the objective's unit nor on the precision of the user's functions."""

import math

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen, rosen_der, rosen_hess

from sparseipm import minimize
from sparseipm.errors import InputError
from sparseipm.interfaces.cyipopt import solve
from tests.nlp.programs import HS71_X, each_method, hs71, nearest_to, shell

TIMES = np.linspace(0, 5, 60)
RANDOM = np.random.default_rng(0)
DATA = RANDOM.normal(size=(500, 4)).astype(np.float32)
SEEN = (DATA @ [1, 2, 3, 4] + 5 * RANDOM.normal(size=500)).astype(np.float32)
FIT = np.linalg.lstsq(DATA.astype(float), SEEN.astype(float))[0]


def misfit(x):
    return DATA @ x.astype(np.float32) - SEEN


def least_variance(seed):
    random = np.random.default_rng(seed)
    factors = random.normal(size=(12, 20))
    Q = factors @ factors.T / 20
    return {
        "fun": lambda x: x @ Q @ x,
        "x0": np.full(12, 1 / 12),
        "jac": lambda x: 2 * Q @ x,
        "hess": lambda x: 2 * Q,
        "bounds": Bounds(0, 1),
        "constraints": LinearConstraint(np.ones(12), 1, 1),
    }


def fitting(seed):
    """Its gradient has rounding error at the minimum."""
    random = np.random.default_rng(seed)
    A, b = random.normal(size=(30, 5)), random.normal(size=30)
    return {
        "fun": lambda x: np.sum((A @ x - b) ** 2),
        "x0": np.zeros(5),
        "jac": lambda x: 2 * A.T @ (A @ x - b),
    }


PROBLEMS = {
    "Rosenbrock": lambda seed: {"fun": rosen, "x0": [-1.2, 1 + seed], "jac": rosen_der, "hess": rosen_hess},
    "by differences": lambda seed: {"fun": lambda x: rosen(x) + 1, "x0": [-1.2, 1 + seed]},
    "from far away": lambda seed: {
        "fun": rosen,
        "x0": [-100, 50 + seed],
        "jac": rosen_der,
        "hess": rosen_hess,
    },
    "HS71": lambda seed: hs71(),
    "least variance": least_variance,
    "fitting": fitting,
    "no bound is active": lambda seed: nearest_to(
        [1, 2 + seed], bounds=Bounds(0, 9), constraints=shell(0, 99)
    ),
    "from the answer": lambda seed: fitting(seed) | {"x0": minimize(**fitting(seed), tol=1e-13).x},
}


def times(factor, problem):
    scaled = {
        key: (lambda x, f=problem[key]: factor * f(x)) for key in ("fun", "jac", "hess") if key in problem
    }
    return problem | scaled


@each_method
@pytest.mark.parametrize("name", PROBLEMS)
def test_a_multiple_of_the_objective_has_the_same_minimum(name, method):
    for seed in range(2):
        problem = PROBLEMS[name](seed)
        plain = minimize(**problem, method=method, tol=1e-10)
        for factor in (1e-12, 1e12, *10.0 ** np.random.default_rng(seed).uniform(-12, 12, 2)):
            result = minimize(**times(factor, problem), method=method)
            assert result.success, factor
            assert result.x == pytest.approx(plain.x, abs=2e-5), factor
            assert result.multipliers / factor == pytest.approx(plain.multipliers, abs=1e-5), factor


CASES = {
    "small objective": (
        {
            "fun": lambda p: np.sum((1e-5 * p[0] * np.exp(-p[1] * TIMES) - 3e-5 * np.exp(-0.7 * TIMES)) ** 2),
            "x0": [2, 2],
        },
        pytest.approx([3, 0.7], abs=1e-5),
    ),
    "small beside a constant": (
        {
            "fun": lambda x: 1 + 1e-9 * (x[0] - 3) ** 2,
            "x0": [1.0],
            "jac": lambda x: 2e-9 * (x - 3),
            "bounds": [(0, 2)],
        },
        pytest.approx([2], abs=1e-5),
    ),
    "differences beside a constant": (
        {"fun": lambda x: 1e12 + (x[0] - 3) ** 2, "x0": [1.0]},
        pytest.approx([3], abs=1e-2),
    ),
    "single precision": (
        {"fun": lambda x: np.float32(x[0] - 3) ** 2 + np.float32(1000), "x0": [1.0]},
        pytest.approx([3], abs=2e-3),
    ),
    "single precision, converted": (
        {"fun": lambda x: float(np.float32(x[0] - 3) ** 2 + np.float32(1000)), "x0": [1.0]},
        pytest.approx([3], abs=2e-3),
    ),
    "single-precision gradient": (
        {
            "fun": lambda x: np.mean(misfit(x) ** 2),
            "x0": np.zeros(4),
            "jac": lambda x: DATA.T @ misfit(x) / 250,
        },
        pytest.approx(FIT, abs=1e-5),
    ),
    "single precision inside": (
        {
            "fun": lambda x: np.mean(misfit(x).astype(float) ** 2) + 1e-9 * x @ x,
            "x0": np.zeros(4),
            "jac": lambda x: DATA.T @ misfit(x).astype(float) / 250 + 2e-9 * x,
        },
        pytest.approx(FIT, abs=1e-4),
    ),
    "single-precision constraints": (
        hs71(
            fun=lambda x: np.float32(hs71()["fun"](x.astype(np.float32))),
            jac=lambda x: hs71()["jac"](x.astype(np.float32)),
            constraints=NonlinearConstraint(
                lambda x: np.float32([x.astype(np.float32).prod(), x @ x]), [25, 40], [np.inf, 40]
            ),
        ),
        pytest.approx(HS71_X, abs=1e-3),
    ),
    "beside a bound": (
        {"fun": lambda x: x[0] * math.log(x[0]) + 12 * x[0], "x0": [0.5], "bounds": [(0, 1)]},
        pytest.approx([math.exp(-13)], rel=1e-2),
    ),
    "flat start": (
        {
            "fun": lambda x: x @ ([1, 2, 3] * x),
            "x0": np.zeros(3),
            "constraints": NonlinearConstraint(lambda x: x @ x, 1, 1),
        },
        pytest.approx([1, 0, 0], abs=1e-5),
    ),
    "flat beside a kink": (
        {"fun": lambda x: 5 + (x[0] - 1) ** 2 + max(x[1], 0) ** 2, "x0": [0, -0.01]},
        pytest.approx([1, 0.01], abs=1e-5),
    ),
    "arrays as bounds": (
        {"fun": lambda x: x @ x, "x0": [0.5, 3], "bounds": [(-1, 1), (np.array([2.0]), np.array([5.0]))]},
        pytest.approx([0, 2], abs=1e-5),
    ),
}


@each_method
@pytest.mark.parametrize("name", CASES)
def test_the_right_point_in_few_steps(name, method):
    problem, right = CASES[name]
    result = minimize(**problem, method=method)
    assert result.success
    assert np.abs(result.x) == right
    assert result.nit <= (30 if name == "flat start" else 100)


@each_method
def test_a_gradient_that_is_lost_to_rounding_is_no_success(method):
    assert not minimize(lambda x: 1e20 + (x[0] - 3) ** 2, [1.0], method=method).success
    assert minimize(lambda x: 5.0, [1.0], method=method).success


class CyIpoptEvaluationError(ArithmeticError):
    """As cyipopt defines it."""


class Logarithm:
    def objective(self, x):
        if x[0] <= 0:
            raise CyIpoptEvaluationError
        return x[0] - 0.01 * math.log(x[0])

    def gradient(self, x):
        return 1 - 0.01 / x


@each_method
def test_cyipopts_evaluation_error_shortens_the_step(method):
    result = solve(Logarithm(), [3.0], method=method)
    assert result.success
    assert result.x == pytest.approx([0.01], rel=1e-6)
    assert result.nit <= 100
    with pytest.raises(InputError, match="objective cannot be evaluated at the starting point"):
        solve(Logarithm(), [-1.0], method=method)
