"""Netlib as it is, shuffled and maximised; its infeasible problems; and the faults that users reported."""

import copy
import warnings
from functools import cache

import pytest

import sparseipm
from tests.data import data_path, references, require_cholmod
from tests.lp.disguise import shuffled
from tests.verify import assert_infeasible, assert_optimal, assert_unbounded

# Each of these takes about as long as the other 95 together, so it is solved once.
SLOW = {"dfl001": "native", "qap12": "cholmod", "qap15": "auto"}
NETLIB = references("netlib")
QUICK = [problem for problem in NETLIB if problem.id not in SLOW]
RUNS = [
    pytest.param(*problem.values, choice, id=f"{problem.id}-{choice}")
    for problem in NETLIB
    for choice in ("auto", "cholmod", "native")
    if SLOW.get(problem.id, choice) == choice
]


@cache
def read(file):
    with warnings.catch_warnings(action="ignore", category=sparseipm.FormatWarning):
        return sparseipm.read(data_path(file))


@pytest.mark.parametrize(("file", "status", "objective", "linear_solver"), RUNS)
def test_netlib(file, status, objective, linear_solver):
    if linear_solver == "cholmod":
        require_cholmod()
    result = sparseipm.solve(read(file), linear_solver=linear_solver, threads=1)
    assert_optimal(read(file), result, objective)
    assert linear_solver in ("auto", result.linear_solver)


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize(("file", "status", "objective"), QUICK)
def test_netlib_shuffled_and_rescaled(file, status, objective, presolve):
    lp = shuffled(read(file), seed=presolve)
    assert_optimal(lp, sparseipm.solve(lp, presolve=presolve, threads=1), objective)


@pytest.mark.parametrize(("file", "status", "objective"), QUICK)
def test_netlib_maximised(file, status, objective):
    lp = copy.copy(read(file))
    lp.maximize = True
    result = sparseipm.solve(lp, threads=1)
    (assert_unbounded if result.status == "unbounded" else assert_optimal)(lp, result)


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize(("file", "status", "objective"), references("infeasible"))
def test_infeasible(file, status, objective, presolve):
    lp = read(file)
    result = sparseipm.solve(lp, presolve=presolve)
    # cplex2 misses by less than the tolerance, so any verdict that keeps its promise is right.
    if "cplex2" not in file or result.status == "infeasible":
        assert_infeasible(lp, result)
        assert result.ray is not None
    else:
        assert_optimal(lp, result)


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize(("file", "status", "objective"), references("cases"))
def test_cases(file, status, objective, presolve):
    lp = read(file)
    result = sparseipm.solve(lp, presolve=presolve)
    if status == "optimal":
        assert_optimal(lp, result, objective)
    else:
        (assert_infeasible if status == "infeasible" else assert_unbounded)(lp, result)


@pytest.mark.parametrize("name", ["greenbea", "grow22", "pilot.we"])
def test_a_large_but_accurate_optimum_is_not_solved_twice(name, capsys):
    lp = read(next(problem.values[0] for problem in NETLIB if problem.id == name))
    assert sparseipm.solve(lp, verbose=True).status == "optimal"
    assert capsys.readouterr().out.count("Factor:") == 1
