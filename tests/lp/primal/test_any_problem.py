"""Each method by itself, from its own start, on problems that break the textbook's assumptions."""

import warnings
from functools import cache

import numpy as np
import pytest
import scipy.sparse as sp

import sparseipm
from sparseipm.lp.primal_dual import state
from tests.data import data_path, references, require_cholmod
from tests.lp.planted import DISGUISES, planted
from tests.lp.primal.support import each_method, each_step, equations
from tests.verify import assert_infeasible, assert_optimal, assert_unbounded

TOL = 1e-6
# Between them: ranges, free, boxed and dense columns, dependent rows, degeneracy, and no interior.
NETLIB = {"afiro", "adlittle", "blend", "boeing2", "bore3d", "brandy", "capri", "degen2", "e226", "fit1p"}
NETLIB |= {"forplan", "israel", "kb2", "modszk1", "nesm", "recipe", "scorpion", "seba", "share1b", "stair"}
INFEASIBLE = {"bgetam", "box1", "ex72a", "forest6", "galenet", "itest6", "klein1", "qual", "refinery"}


@pytest.fixture(autouse=True)
def _no_primal_dual(monkeypatch):
    """Every form of the primal-dual method keeps its iterate in a `State`."""
    monkeypatch.setattr(state.State, "__init__", lambda *_, **__: pytest.fail("the primal-dual method ran"))


@cache
def read(file):
    with warnings.catch_warnings(action="ignore", category=sparseipm.FormatWarning):
        return sparseipm.read(data_path(file))


def some(folder, names):
    return pytest.mark.parametrize(
        ("file", "status", "objective"), [problem for problem in references(folder) if problem.id in names]
    )


def assert_answer(lp, result, status, objective):
    if status == "optimal":
        assert_optimal(lp, result, objective, TOL)
    elif status == "unbounded":
        assert_unbounded(lp, result, TOL)
    else:
        assert_infeasible(lp, result)


def test_the_guard_sees_the_primal_dual_method():
    with pytest.raises(pytest.fail.Exception, match="the primal-dual method ran"):
        sparseipm.solve(planted(0, "plain").lp, presolve=False)


@each_method
@some("netlib", NETLIB)
def test_netlib(method, file, status, objective):
    assert_answer(read(file), sparseipm.solve(read(file), method, tol=TOL), status, objective)


@some("netlib", {"greenbea"})
def test_a_stall_that_only_a_restart_on_the_presolved_model_cures(file, status, objective):
    assert_answer(read(file), sparseipm.solve(read(file), "affine-scaling", tol=TOL), status, objective)


@each_method
@some("netlib", {"afiro", "modszk1", "nesm", "pilot4"})
def test_netlib_at_the_default_tolerance(method, file, status, objective):
    assert_optimal(read(file), sparseipm.solve(read(file), method), objective)


@each_method
@some("netlib", {"afiro", "kb2"})
def test_netlib_in_short_steps(method, file, status, objective):
    assert_answer(read(file), sparseipm.solve(read(file), method, tol=TOL, step="short"), status, objective)


@each_method
@some("netlib", {"bore3d", "israel"})
def test_netlib_on_cholmod_without_presolve(method, file, status, objective):
    require_cholmod()
    result = sparseipm.solve(read(file), method, "cholmod", tol=TOL, presolve=False)
    assert_answer(read(file), result, status, objective)
    assert result.linear_solver == "cholmod"


@each_method
@some("infeasible", INFEASIBLE)
def test_infeasible_netlib(method, file, status, objective):
    assert_infeasible(read(file), sparseipm.solve(read(file), method, tol=TOL, presolve=False))


@each_method
@some("netlib", {"adlittle", "blend", "israel"})
def test_netlib_maximised_is_unbounded(method, file, status, objective):
    lp = sparseipm.read(data_path(file), maximize=True)
    assert_unbounded(lp, sparseipm.solve(lp, method, tol=TOL, presolve=False), TOL)


@each_method
@pytest.mark.parametrize("disguise", DISGUISES)
def test_planted(method, disguise):
    for seed in range(20):
        lp, status, objective = planted(seed, disguise)
        assert_answer(lp, sparseipm.solve(lp, method, tol=TOL, presolve=False), status, objective)


@each_method
def test_every_verdict_in_short_steps(method):
    for seed in range(1, 5):
        lp, status, objective = planted(seed, "plain", most=5)
        assert_answer(
            lp, sparseipm.solve(lp, method, tol=TOL, presolve=False, step="short"), status, objective
        )


@each_method
@each_step
def test_a_single_feasible_point(method, step):
    lp = equations([1, 2, 3], [[1, 1, 0], [1, -1, 1]], [0, 2])
    assert_optimal(lp, sparseipm.solve(lp, method, presolve=False, step=step), 6.0)


@each_method
def test_an_optimum_beyond_the_first_box_and_duals_beyond_the_first_price(method, capsys):
    """A chain of doublings, which no scaling of rows and columns evens out with its last row."""
    n = 20
    A = sp.vstack((sp.eye(n - 1, n, 1) - 2 * sp.eye(n - 1, n), np.ones((1, n))))
    lp = sparseipm.LinearProgram(np.eye(n)[-1], A, 0, None, np.eye(n)[0])
    assert_optimal(lp, sparseipm.solve(lp, method, presolve=False, verbose=True), 2.0 ** (n - 1))
    log = capsys.readouterr().out
    assert "Raising their price" in log
    assert "Widening it" in log


@each_method
def test_a_limit_returns_the_best_point(method):
    result = sparseipm.solve(planted(0, "plain").lp, method, presolve=False, max_iterations=3)
    assert (result.status, result.iterations) == ("iteration_limit", 3)
    assert np.isfinite(result.x).all()
