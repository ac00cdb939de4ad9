"""Functions are called only strictly inside the bounds, and may be undefined elsewhere too."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import Bounds, NonlinearConstraint

from sparseipm import minimize
from tests.nlp.programs import each_method, nearest_to

LOWER = np.array([0.0, -np.inf, 1.0, 2.0, 1e6, 0.0, -1.0])
UPPER = np.array([np.inf, -1.0, 1.0 + 1e-9, 2.0, 1e6 + 1e-3, 1e-12, 1.0])
TARGET = np.array([-1.0, 1.0, 0.0, 5.0, 1e6 + 1.0, 1.0, 0.5])
FIXED = LOWER == UPPER


def guarded(function):
    def call(x, *more):
        assert np.where(FIXED, x == LOWER, (x > LOWER) & (x < UPPER)).all(), x
        return function(x, *more)

    return call


@each_method
@pytest.mark.parametrize("derivatives", [True, False])
@pytest.mark.parametrize(
    "x0", [np.maximum(LOWER, -1), np.minimum(UPPER, 2e6), np.full(7, -1e7), np.full(7, 50.0)]
)
def test_bounds_are_never_touched(x0, derivatives, method):
    given = nearest_to(TARGET)
    jacobian = guarded(lambda x: [1, 0, 0, 0, 0, 0, 2 * x[6]]) if derivatives else "2-point"
    result = minimize(
        guarded(given["fun"]),
        x0,
        method=method,
        jac=guarded(given["jac"]) if derivatives else None,
        bounds=Bounds(LOWER, UPPER),
        constraints=NonlinearConstraint(guarded(lambda x: x[0] + x[6] ** 2), -np.inf, 0.04, jacobian),
        check_derivatives=True,
    )
    assert result.success
    guarded(np.sum)(result.x)
    assert result.x == pytest.approx([0, -1, 1, 2, 1e6 + 1e-3, 0, 0.2], abs=1e-5, rel=1e-9)


@each_method
@pytest.mark.parametrize("jac", [None, lambda x: np.log(x) + 1])
def test_entropy_on_the_simplex_from_a_corner(jac, method):
    total = {"type": "eq", "fun": lambda x: x.sum() - 1}
    with np.errstate(all="raise"):
        result = minimize(lambda x: x @ np.log(x), np.eye(5)[0], (), method, jac, None, None, [(0, 1)], total)
    assert result.success
    assert result.x == pytest.approx(np.full(5, 0.2), abs=1e-6)


@each_method
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("where", ["fun", "jac", "row", "row jac"])
def test_what_is_not_finite_shortens_the_step(where, bad, method):
    """The first full step lands beyond 1.01, where one function fails."""
    failures = []

    def function(name, right):
        def call(x):
            if name == where and x[0] > 1.01:
                failures.append(x)
                return np.full_like(right(x), bad)
            return right(x)

        return call

    result = minimize(
        function("fun", lambda x: 1.3 * (np.exp(x[0] - 1) - x[0])),
        [0.7 if method == "newton" else 0.05, 0.0],
        method=method,
        jac=function("jac", lambda x: np.array([1.3 * (np.exp(x[0] - 1) - 1), 0])),
        hess=lambda x: np.diag([1.3 * np.exp(x[0] - 1), 0]),
        constraints=NonlinearConstraint(
            function("row", lambda x: x[1]),
            0,
            0,
            function("row jac", lambda x: np.array([0.0, 1.0])),
            lambda x, weights: np.zeros((2, 2)),
        ),
    )
    assert failures
    assert result.success
    assert result.x == pytest.approx([1, 0], abs=1e-7)


@each_method
def test_a_fixed_variable_may_have_an_infinite_slope(method):
    result = minimize(
        lambda x: np.sqrt(x[0]) + (x[1] - 1) ** 2,
        [5, 5],
        method=method,
        jac=lambda x: [np.inf, 2 * (x[1] - 1)],
        hess=lambda x: np.diag([-np.inf, 2]),
        bounds=[(0, 0), (None, None)],
    )
    assert result.success
    assert result.x == pytest.approx([0, 1])


def test_a_fixed_variable_has_a_multiplier_unless_it_would_need_a_difference():
    given = nearest_to([3, 3], bounds=[(1, 1), (None, None)])
    assert minimize(**given).bound_multipliers == pytest.approx([-2, 0])
    assert minimize(**given | {"jac": None}).bound_multipliers == pytest.approx([np.nan, 0], nan_ok=True)


def test_a_known_pattern_needs_few_differences():
    n, calls = 300, []

    def links(x):
        calls.append(None)
        return x[1:] * x[:-1]

    pattern = sp.eye_array(n - 1, n) + sp.eye_array(n - 1, n, k=1)
    rows = NonlinearConstraint(links, -np.inf, 1, finite_diff_jac_sparsity=pattern)
    result = minimize(**nearest_to(np.full(n, 1.1)), constraints=rows)
    assert result.success
    assert result.x == pytest.approx(np.ones(n), abs=1e-2)
    assert len(calls) == result.nfev + 4 * result.njev
