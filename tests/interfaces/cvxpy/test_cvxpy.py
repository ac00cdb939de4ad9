"""CVXPY's standard tests of an LP and a QP solver, and what they leave open."""

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.tests import solver_test_helpers as suite
from numpy.testing import assert_allclose

from sparseipm import InputError
from sparseipm.interfaces.cvxpy import SparseIPM


@pytest.mark.parametrize("name", [*map(str, range(7)), "bound_attr"])
def test_standard_lp(name):
    getattr(suite.StandardTestLPs, f"test_lp_{name}")(solver=SparseIPM())


@pytest.mark.parametrize("name", [name for name in vars(suite.StandardTestQPs) if name.startswith("test_")])
def test_standard_qp(name):
    getattr(suite.StandardTestQPs, name)(solver=SparseIPM())


def test_quadratic_objectives_agree_with_clarabel():
    def problem():
        rng = np.random.default_rng(0)
        x, factors = cp.Variable(6), rng.normal(size=(3, 6))
        misfit = rng.normal(size=(20, 6)) @ x - rng.normal(size=20)
        loss = cp.sum_squares(misfit) + cp.quad_form(x, cp.psd_wrap(factors.T @ factors)) + cp.norm1(x)
        return cp.Problem(cp.Maximize(3 - loss - cp.sum(cp.huber(x))), [cp.sum(x) == 1, x >= 0.1])

    ours, theirs = problem(), problem()
    assert_allclose(ours.solve(solver=SparseIPM()), theirs.solve(solver=cp.CLARABEL), rtol=1e-7)
    for one, other in zip(ours.constraints, theirs.constraints, strict=True):
        assert_allclose(one.dual_value, other.dual_value, atol=1e-4)


def test_quadratic_problems_without_an_optimum():
    x = cp.Variable(2)
    goal = cp.Minimize(cp.square(x[0] - x[1]) + x[0])
    assert cp.Problem(goal, [x[0] >= 2, x[0] <= 1]).solve(solver=SparseIPM()) == np.inf
    assert cp.Problem(goal).solve(solver=SparseIPM()) == -np.inf


def test_standard_lp_7():
    # The suite's own wrapper runs this problem only with SDPA.
    helper = suite.lp_7()
    helper.solve(SparseIPM())
    helper.verify_objective(places=6)


@pytest.mark.skipif(not hasattr(suite, "StandardTestInfeasibleProblems"), reason="it came with CVXPY 1.9")
@pytest.mark.parametrize("name", ["ineq", "eq"])
def test_standard_infeasible_lp(name):
    getattr(suite.StandardTestInfeasibleProblems, f"test_lp_{name}_constraints")(solver=SparseIPM())


def test_problems_without_an_optimum():
    x = cp.Variable()
    rows = [x >= 2, x <= 1]
    assert cp.Problem(cp.Minimize(x), rows).solve(solver=SparseIPM()) == np.inf
    assert cp.Problem(cp.Minimize(x), rows[1:]).solve(solver=SparseIPM()) == -np.inf


def regression():
    rng = np.random.default_rng(0)
    x = cp.Variable(5)
    misfit = cp.norm1(rng.normal(size=(20, 5)) @ x - rng.normal(size=20))
    return cp.Problem(cp.Maximize(7 - misfit), [cp.sum(x) == 1, x >= 0.15, x[0] <= 0.16])


def test_values_and_duals_agree_with_highs():
    ours, theirs = regression(), regression()
    assert_allclose(ours.solve(solver=SparseIPM()), theirs.solve(solver=cp.SCIPY), rtol=1e-8)
    assert_allclose(ours.solution.opt_val, theirs.value, rtol=1e-8)
    for one, other in zip(ours.constraints, theirs.constraints, strict=True):
        assert_allclose(one.dual_value, other.dual_value, atol=1e-6)
    assert ours.solver_stats.num_iters == ours.solver_stats.extra_stats.iterations > 0


def test_a_new_parameter_value_is_solved_anew():
    x, bound, solver = cp.Variable(), cp.Parameter(), SparseIPM()
    problem = cp.Problem(cp.Minimize(x), [x >= bound])
    for bound.value in (1.0, 5.0):
        assert_allclose(problem.solve(solver=solver), bound.value)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize(("first", "later"), [({"max_iterations": 1}, {}), ({}, {"time_limit": 0})])
def test_limits(first, later):
    problem = regression()
    problem.solve(solver=SparseIPM(**first), **later)
    assert problem.status == cp.USER_LIMIT


def test_log_only_when_verbose(capsys):
    regression().solve(solver=SparseIPM(), use_quad_obj=False)
    assert capsys.readouterr().out == ""
    regression().solve(solver=SparseIPM(), verbose=True)
    assert "iter" in capsys.readouterr().out


def test_unknown_option():
    with pytest.raises(InputError, match="eps"):
        regression().solve(solver=SparseIPM(), eps=1)


def test_integers_are_refused_unless_relaxed():
    x, flag = cp.Variable(integer=True), cp.Variable(boolean=True)
    problem = cp.Problem(cp.Maximize(x + flag), [x <= 1.5])
    with pytest.raises(cp.SolverError, match=r"mixed-integer|no conic solvers"):
        problem.solve(solver=SparseIPM())
    assert_allclose(problem.solve(solver=SparseIPM(relax_integrality=True)), 2.5)
    assert_allclose(x.value, 1.5)


def test_cones_are_refused():
    with pytest.raises(cp.SolverError, match="needs a second-order cone"):
        cp.Problem(cp.Minimize(cp.norm2(cp.Variable(3) - 1))).solve(solver=SparseIPM())


def test_the_name_solves_linear_and_quadratic_programs():
    x = cp.Variable(2, nonneg=True)
    for objective, optimum in ((-x[0] - 2 * x[1], -8), (cp.sum_squares(x - 3), 2)):
        problem = cp.Problem(cp.Minimize(objective), [cp.sum(x) <= 4])
        assert_allclose(problem.solve(solver="SPARSEIPM", algorithm="primal-dual"), optimum)
        assert problem.solver_stats.extra_stats.method == "primal-dual"
        problem.solve()
        assert problem.solver_stats.solver_name != "SPARSEIPM"
