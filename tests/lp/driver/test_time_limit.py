"""The time limit holds in every phase. The clock is a fake one, which the phase under test moves on."""

import subprocess

import numpy as np
import pytest

import sparseipm
from sparseipm import options
from sparseipm.errors import OutOfTime
from sparseipm.generate import production_plan
from sparseipm.linalg.cholesky import choice, native
from sparseipm.linalg.newton import planning
from sparseipm.linalg.newton import system as newton
from sparseipm.linalg.ordering import dissection
from sparseipm.linalg.ordering import minimum_degree as ordering
from sparseipm.presolve import driver
from tests.data import require_cholmod
from tests.linalg.cholesky.test_native import analysed
from tests.linalg.ordering.test_analysis import graph_of, grid
from tests.lp.driver.test_resources import scattered

LIMIT = 1000.0


@pytest.fixture
def expire_in(monkeypatch):
    """Let the limit pass during a given call of a function. Returns the list of its calls."""

    def arrange(owner, name, call=1):
        function, clock, calls = getattr(owner, name), options.perf_counter, []

        def counted(*arguments):
            calls.append(name)
            return function(*arguments)

        monkeypatch.setattr(owner, name, counted)
        monkeypatch.setattr(options, "perf_counter", lambda: clock() + LIMIT * (len(calls) >= call))
        return calls

    return arrange


def assert_stops(lp, **more):
    result = sparseipm.solve(lp, time_limit=LIMIT, **more)
    assert (result.status, result.x.shape) == ("time_limit", lp.c.shape)
    return result


def test_presolve_stops_between_rules(expire_in, monkeypatch):
    monkeypatch.setattr(driver, "READS_PER_CALL", 1)
    calls = expire_in(driver, "advance", call=2)
    assert assert_stops(production_plan(3)).seconds["presolve"] > 0
    assert len(calls) == 2


def test_the_ordering_stops_midway(expire_in, monkeypatch):
    monkeypatch.setattr(ordering, "ENTRIES_PER_CALL", 100)
    monkeypatch.setattr(newton, "Assembly", pytest.fail)
    calls = expire_in(ordering, "_eliminate", call=3)
    assert assert_stops(production_plan(3)).linear_solver is None
    assert len(calls) == 3


def test_an_ordering_in_many_calls_is_the_same(monkeypatch):
    graph, _ = graph_of(grid(30))
    whole = ordering.minimum_degree(graph)
    monkeypatch.setattr(ordering, "ENTRIES_PER_CALL", 1)
    assert np.array_equal(ordering.minimum_degree(graph), whole)


@pytest.mark.parametrize("call", [1, 4])
@pytest.mark.parametrize("method", ["primal-dual", "affine-scaling"])
@pytest.mark.parametrize("linear_solver", ["native", "cholmod"])
def test_no_factorisation_begins_after_the_limit(linear_solver, method, call, expire_in):
    if linear_solver == "cholmod":
        require_cholmod()
    calls = expire_in(newton.NewtonSystem, "_check_time", call)  # which comes before each factorisation
    assert_stops(production_plan(3), method=method, linear_solver=linear_solver)
    assert len(calls) == call


def test_auto_avoids_cholmod_where_the_limit_is_likely_to_be_reached(monkeypatch):
    require_cholmod()
    monkeypatch.setattr(choice, "ALLOWED_SHARE", 1e9)
    monkeypatch.setattr(native, "INTERRUPTIBLE_WORK", 0.0)
    assert sparseipm.solve(scattered(300), time_limit=LIMIT).linear_solver.startswith("cholmod")
    monkeypatch.setattr(choice, "FACTORISATIONS_WITHIN_LIMIT", 1e12)
    assert sparseipm.solve(scattered(300), time_limit=LIMIT).linear_solver == "native"


@pytest.mark.parametrize("threads", [1, 2])
def test_a_long_factorisation_is_cut_short(threads, monkeypatch):
    monkeypatch.setattr(native, "INTERRUPTIBLE_WORK", 0.0)
    monkeypatch.setattr(native, "POLL_SECONDS", 0.0)
    structure, values, _ = analysed(grid(300), 0.0)
    plain, watched = (native.NativeFactorization(structure, threads, check) for check in (None, lambda: None))
    structure.lower.data[:] = values
    assert plain.factorize() and watched.factorize()
    assert np.array_equal(plain.factor.pivots, watched.factor.pivots)
    with pytest.raises(OutOfTime):
        native.NativeFactorization(structure, threads, options.Options(time_limit=0).check_time).factorize()


def test_metis_under_a_limit_gives_the_same_order_or_stops():
    graph, _ = graph_of(grid(60))
    assert np.array_equal(dissection._in_child(graph, LIMIT), dissection.nested_dissection(graph))
    with pytest.raises(OutOfTime):
        dissection.nested_dissection(graph, 0.0)


def test_a_dissection_that_may_pass_the_limit_can_be_stopped(monkeypatch):
    def never_ends(command, timeout, **_):
        raise subprocess.TimeoutExpired(command, timeout)

    monkeypatch.setattr(subprocess, "run", never_ends)
    monkeypatch.setattr(planning, "DISSECTION_PATIENCE", 1e9)
    monkeypatch.setattr(planning, "DISSECTION_OVERRUN", 1e9)
    assert assert_stops(scattered(500)).iterations == 0
