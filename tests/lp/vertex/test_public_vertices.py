"""Crossover and the simplex method on the public problems."""

import copy

import pytest

import sparseipm
from tests.data import references
from tests.lp.disguise import shuffled
from tests.lp.test_public_problems import NETLIB, read
from tests.verify import assert_infeasible, assert_optimal, assert_unbounded, assert_vertex

# The simplex method takes minutes for the first two, and seconds for the others.
TOO_LONG, LONG = {"qap12", "qap15"}, {"dfl001", "pilot87", "truss", "fit2p", "maros-r7"}
QUICK = [problem for problem in NETLIB if problem.id not in TOO_LONG | LONG]


@pytest.mark.parametrize(("file", "status", "objective"), NETLIB)
def test_crossover(file, status, objective):
    lp = read(file)
    result = sparseipm.solve(lp, crossover=True, threads=1)
    assert_vertex(lp, result, objective)
    again = sparseipm.solve(lp, "simplex", basis=result.basis)
    assert_vertex(lp, again, objective)
    assert again.pivots <= 5


@pytest.mark.parametrize(("file", "status", "objective"), [p for p in references("large") if p.id == "lpl1"])
def test_crossover_ends_although_reduced_costs_are_rounded_beyond_the_tolerance(file, status, objective):
    assert_vertex(read(file), sparseipm.solve(read(file), crossover=True, threads=1), objective)


@pytest.mark.parametrize(("file", "status", "objective"), [p for p in NETLIB if p.id not in TOO_LONG])
def test_simplex(file, status, objective):
    result = sparseipm.solve(read(file), "simplex")
    assert_vertex(read(file), result, objective)
    assert (result.iterations, result.linear_solver) == (result.pivots, None)


@pytest.mark.parametrize(("file", "status", "objective"), QUICK)
def test_simplex_shuffled_and_rescaled_without_presolve(file, status, objective):
    lp = shuffled(read(file), seed=3)
    assert_vertex(lp, sparseipm.solve(lp, "simplex", presolve=False), objective)


@pytest.mark.parametrize(("file", "status", "objective"), QUICK)
def test_simplex_maximised(file, status, objective):
    lp = copy.copy(read(file))
    lp.maximize = True
    result = sparseipm.solve(lp, "simplex")
    (assert_unbounded if result.status == "unbounded" else assert_vertex)(lp, result)


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize(("file", "status", "objective"), references("infeasible"))
def test_simplex_proves_infeasibility(file, status, objective, presolve):
    result = sparseipm.solve(read(file), "simplex", presolve=presolve)
    # cplex2 misses by less than its rows' tolerances, so a point passes the check.
    (assert_optimal if "cplex2" in file else assert_infeasible)(read(file), result)


STALLING = (
    "dsbmip",
    "neos-2987310-joes",
    "neos-3759587-noosa",
    "supportcase34",
    "uc-case3",
    "neos-3216931-puriri",
)


@pytest.mark.parametrize(
    ("file", "status", "objective"),
    [*references("flux"), *(p for p in references("hard") if p.id in STALLING)],
)
def test_a_stall_near_the_optimum_needs_no_restart(file, status, objective, capsys):
    result = sparseipm.solve(read(file), "primal-dual", verbose=True, threads=1)
    assert_optimal(read(file), result)
    assert result.objective == pytest.approx(objective, rel=1e-6, abs=1e-6)
    assert result.iterations <= 80
    assert "Starting again" not in capsys.readouterr().out
