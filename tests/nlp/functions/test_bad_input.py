"""Each fault of the user's is an error that names it, and the user's own exceptions pass through."""

import re

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from sparseipm import minimize
from sparseipm.errors import InputError
from tests.nlp import programs as p
from tests.nlp.programs import assert_solves_hs71, each_method, hs71, hs71_constraint


def rows(**changes):
    return {"constraints": [p.shell(0, 100), hs71_constraint(**changes)]}


def corrupt(x):
    matrix = sp.csr_array(np.ones((2, 4)))
    matrix.indices[-1] = 4
    return matrix


def shrinking(x):
    return p.hs71_constraints(x)[: 2 if x[1] == 4.96 else 1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fun": 3}, "fun must be callable"),
        ({"fun": lambda x: None}, "fun returned None"),
        ({"fun": lambda x: x}, "fun must return a scalar, but it returned shape (4,)"),
        ({"fun": lambda x: 1j}, "the result of fun must hold real numbers"),
        ({"fun": lambda x: np.nan}, "fun returned nan at the starting point"),
        ({"fun": lambda x: -np.inf}, "fun returned -inf at the starting point"),
        ({"jac": True}, "with jac=True, fun must return the value and the gradient"),
        ({"jac": True, "fun": lambda x: (1.0, x[:3])}, "the gradient of fun must return 4 values"),
        ({"jac": "4-point"}, "jac must be callable"),
        ({"jac": lambda x: x.reshape(2, 2)}, "jac must return 4 values, but it returned shape (2, 2)"),
        ({"jac": lambda x: x * np.inf}, "jac is not finite at the starting point"),
        ({"hess": lambda x: x, "method": "newton"}, "hess must return shape (4, 4)"),
        (
            {"hess": lambda x: np.full((4, 4), np.nan), "method": "newton"},
            "(hess) is not finite at the start",
        ),
        ({"hess": None, "hessp": lambda x, v: 1.0, "method": "newton"}, "hessp must return 4 values"),
        ({"x0": []}, "x0 is empty"),
        ({"x0": [1, 2, np.nan, 3]}, "x0[2] is nan"),
        ({"x0": np.ones((2, 2))}, "x0 must be a vector"),
        ({"x0": "1234"}, "x0 must hold real numbers"),
        ({"bounds": [(1, 5)] * 3}, "bounds must be a Bounds or 4 pairs"),
        ({"bounds": 5}, "bounds must be a Bounds or 4 pairs"),
        ({"bounds": [(1, 5), (1,), (1, 5), (1, 5)]}, "bounds must be a Bounds or 4 pairs"),
        ({"bounds": Bounds([1, 1], [5, 5])}, "lb of bounds must have 4 entries"),
        (
            {"bounds": [(1, 5), (3, 2), (1, 5), (1, 5)]},
            "entry 1 of bounds has lower bound 3 and upper bound 2",
        ),
        ({"bounds": Bounds(np.inf, np.inf)}, "entry 0 of bounds has lower bound inf"),
        ({"bounds": Bounds(1, np.nan)}, "ub of bounds[0] is nan"),
        ({"constraints": [np.sum]}, "constraints[0] must be a dict, a LinearConstraint or"),
        ({"constraints": {"fun": np.sum}}, "constraints['type'] must be 'eq' or 'ineq', not None"),
        ({"constraints": {"type": "eq"}}, "constraints['fun'] must be callable"),
        ({"constraints": LinearConstraint(np.ones(3))}, "constraints.A must be a matrix of 4 columns"),
        ({"constraints": LinearConstraint([1, 1, np.nan, 1])}, "constraints.A[0, 2] is nan"),
        (
            {"constraints": NonlinearConstraint(np.sin, [0, 0], 1)},
            "lb of constraints.fun must have 4 entries",
        ),
        ({"constraints": NonlinearConstraint(np.sum, 2, 1)}, "has lower bound 2 and upper bound 1"),
        (
            {"constraints": NonlinearConstraint(np.sum, [[0, 1], [2]], 3)},
            "lb of constraints.fun must hold real",
        ),
        (rows(fun=lambda x: np.eye(2)), "constraints[1].fun must return a vector"),
        (rows(fun=shrinking), "constraints[1].fun must return 2 values"),
        (rows(fun=lambda x: [1, np.inf]), "constraints[1].fun returned inf in entry 1 at the starting point"),
        (
            rows(jac=lambda x: np.ones((4, 2))),
            "constraints[1].jac must return shape (2, 4), but it returned (4, 2)",
        ),
        (rows(jac=lambda x: sp.eye_array(4)), "constraints[1].jac must return shape (2, 4)"),
        (rows(jac=lambda x: None), "constraints[1].jac returned None"),
        (rows(jac=corrupt), "constraints[1].jac returned indices that do not fit"),
        (
            rows(jac=lambda x: np.full((2, 4), np.nan)),
            "constraints[1].jac is not finite at the starting point",
        ),
        (
            rows(hess=lambda x, v: np.eye(3)) | {"method": "newton"},
            "constraints[1].hess must return shape (4, 4)",
        ),
        ({"method": "SLSQP"}, "method must be one of lbfgs, extended-secant, newton"),
        ({"tol": 0}, "tol must be a number above 0"),
        ({"options": [1]}, "options must be a dict"),
        ({"maxiter": -1}, "max_iterations must be a whole number"),
        ({"time_limit": -1}, "time_limit must be"),
        ({"memory": 0}, "memory must be a whole number of at least 1"),
        ({"memory": 10**9}, "memory"),
        ({"sizing": 2}, "sizing must be a number from 0 to 1"),
        ({"linear_solver": "mumps"}, "linear_solver must be one of"),
        ({"callback": 1}, "callback must be callable"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_error_names_the_fault(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        minimize(**hs71(**changes))


@pytest.mark.parametrize(
    "kind", [ValueError, TypeError, ZeroDivisionError, StopIteration, np.linalg.LinAlgError]
)
@pytest.mark.parametrize("where", ["fun", "jac", "hess", "differenced", "row", "row jac", "row hess"])
def test_the_users_exceptions_pass_through(where, kind):
    error, calls = kind("mine"), []

    def failing(function):
        def call(*arguments):
            calls.append(None)
            if len(calls) == 3:
                raise error
            return function(*arguments)

        return call

    changes = {
        "differenced": {"fun": failing(p.hs71_objective), "jac": None},
        "row": rows(fun=failing(p.hs71_constraints)),
        "row jac": rows(jac=failing(p.hs71_jacobian)),
        "row hess": rows(hess=failing(p.hs71_constraint_hessian)),
    }.get(where) or {where: failing(hs71()[where])}
    with pytest.raises(kind) as caught:
        minimize(**hs71(**changes), method="newton")
    assert caught.value is error


def test_an_exception_in_the_callback_passes_through():
    with pytest.raises(ZeroDivisionError):
        minimize(**hs71(), callback=lambda x: 1 / 0)


def test_the_users_floating_point_settings_hold_in_their_functions_alone():
    with np.errstate(all="raise"):
        assert_solves_hs71(minimize(**hs71()))
        with pytest.raises(FloatingPointError):
            minimize(lambda x: np.log(x[0]), [-1.0])


@each_method
def test_right_derivatives_pass_the_check(method):
    assert_solves_hs71(minimize(**hs71(), method=method, check_derivatives=True))


def spoilt(function, *entry):
    def call(*arguments):
        result = function(*arguments)
        result[entry] += 0.05
        return result

    return call


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"jac": spoilt(p.hs71_gradient, 2)}, "jac is wrong at the starting point: entry [2] is 2.07"),
        (
            rows(jac=spoilt(p.hs71_jacobian, 1, 3)),
            "constraints[1].jac is wrong at the starting point: entry [1, 3]",
        ),
        ({"hess": spoilt(p.hs71_hessian, 1, 1)}, "is wrong at the starting point: entry [1, 1]"),
    ],
)
def test_the_check_names_a_wrong_entry(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        minimize(**hs71(**changes), method="newton", check_derivatives=True)
