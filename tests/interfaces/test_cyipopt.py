"""Problem objects written for cyipopt, small and large."""

import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp

from benchmarks.problems.nonlinear_scalable import PROBLEMS
from sparseipm import Status
from sparseipm.errors import InputError
from sparseipm.interfaces.cyipopt import solve
from tests.nlp import programs as p
from tests.nlp.programs import assert_solves_hs71, each_method

LOWER_TRIANGLE = np.tril_indices(4)


def hessian(x, lagrange, obj_factor):
    return (obj_factor * p.hs71_hessian(x) + p.hs71_constraint_hessian(x, lagrange))[LOWER_TRIANGLE]


def solve_hs71(method="lbfgs", options=None, **changes):
    methods = {
        "objective": p.hs71_objective,
        "gradient": p.hs71_gradient,
        "constraints": p.hs71_constraints,
        "jacobian": lambda x: p.hs71_jacobian(x).ravel(),
        "hessian": hessian,
    } | changes
    problem = SimpleNamespace(**{name: function for name, function in methods.items() if function})
    return solve(
        problem, [1, 5, 5, 1], [1] * 4, [5] * 4, [25, 40], [2e19, 40], method=method, **options or {}
    )


@each_method
@pytest.mark.parametrize("missing", ["nothing", "gradient", "jacobian", "hessian"])
def test_dense_derivatives(missing, method):
    result = solve_hs71(method, {"check_derivatives": True}, **{missing: None})
    assert_solves_hs71(result)
    assert result.multipliers == pytest.approx(p.HS71_MULTIPLIERS, abs=1e-5)


def test_triplets_may_come_in_any_order_and_repeats_add():
    rows, columns = np.divmod(np.arange(8)[::-1], 4)
    result = solve_hs71(
        "newton",
        jacobianstructure=lambda: (np.tile(rows, 2), np.tile(columns, 2)),
        jacobian=lambda x: np.tile(p.hs71_jacobian(x)[rows, columns] / 2, 2),
        hessianstructure=lambda: np.tile(LOWER_TRIANGLE, 2),
        hessian=lambda *arguments: np.tile(hessian(*arguments) / 2, 2),
    )
    assert_solves_hs71(result)
    assert result.nit == solve_hs71("newton").nit


def test_without_constraints_or_bounds():
    problem = SimpleNamespace(objective=lambda x: (x - 2) @ (x - 2), gradient=lambda x: 2 * (x - 2))
    assert solve(problem, [0, 0]).x == pytest.approx([2, 2])
    assert solve(problem, [0, 0], ub=[1, 1e19], cl=[], cu=[]).x == pytest.approx([1, 2])


def test_intermediate_gets_ipopts_arguments_and_can_stop():
    seen = []

    def intermediate(mode, count, objective, primal, dual, mu, norm, regularization, dual_step, step, trials):
        seen.append((count, objective))
        return count < 2

    result = solve_hs71(intermediate=intermediate)
    assert result.outcome == Status.INTERRUPTED
    assert seen == [(record.number, record.objective) for record in result.history]
    assert result.nit == 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"objective": None}, "problem.objective must be callable"),
        ({"constraints": None}, "problem.constraints must be callable"),
        ({"constraints": lambda x: x}, "problem.constraints must return 2 values"),
        ({"jacobian": lambda x: x}, "problem.jacobian must return 8 values"),
        ({"jacobianstructure": lambda: ([0, 2], [0, 1])}, "problem.jacobianstructure returned indices"),
        ({"jacobianstructure": lambda: [0, 1, 2]}, "problem.jacobianstructure must return an array of rows"),
        ({"hessianstructure": lambda: ([0], [-1])}, "problem.hessianstructure returned indices"),
        ({"hessian": lambda x, lagrange, factor: np.eye(4)}, "problem.hessian must return 10 values"),
    ],
)
def test_the_error_names_the_method(changes, message):
    with pytest.raises(InputError, match=message):
        solve_hs71("newton", **changes)


def test_constraints_without_their_bounds_are_not_ignored():
    problem = SimpleNamespace(objective=p.hs71_objective, constraints=p.hs71_constraints)
    with pytest.raises(InputError, match="cl and cu"):
        solve(problem, [1, 5, 5, 1], 1, 5)


@pytest.mark.parametrize("method", ["lbfgs", "extended-secant"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_scalable_problems_are_solved_without_a_dense_matrix(name, method):
    def run(q):
        return q, solve(q, q.x0, q.lb, q.ub, q.cl, q.cu, method=method, tol=1e-6, check_derivatives=True)

    run(PROBLEMS[name](1000))  # so that compiling is not measured
    tracemalloc.start()
    try:
        q, result = run(PROBLEMS[name](5000))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.success
    assert peak < 2000 * q.n
    x, values = result.x, q.constraints(result.x)
    J = sp.coo_array((q.jacobian(x), q.jacobianstructure()), shape=(q.m, q.n))
    assert q.gradient(x) == pytest.approx(J.T @ result.multipliers + result.bound_multipliers, abs=1e-4)
    assert values == pytest.approx(values.clip(q.cl, q.cu), abs=1e-5, rel=1e-5)
