"""`method="auto"`: the turns of the simplex method and of PDHG, where factorisation is expensive."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

import sparseipm
from benchmarks.problems.large_families import mdp
from sparseipm import TooLargeError, solve
from sparseipm.generate import production_plan
from sparseipm.linalg.newton import system as newton
from sparseipm.lp.driver.policy import race
from tests.lp.campaign import LINEAR_SOURCES, judged
from tests.verify import assert_infeasible, assert_optimal, assert_vertex


def shortest_path(nodes=1500, demand=1):
    """One unit through a random digraph, whose normal equations fill in; and the length of the path."""
    rng = np.random.default_rng(0)
    tail, head = np.r_[np.arange(nodes), rng.integers(0, nodes, 4 * nodes)], np.arange(1, nodes + 1) % nodes
    tail, head = np.unique([tail, np.r_[head, rng.integers(0, nodes, 4 * nodes)]], axis=1)
    tail, head = tail[tail != head], head[tail != head]
    arcs, b, lengths = np.arange(len(tail)), np.zeros(nodes), rng.integers(1, 100, len(tail))
    A = sp.csc_array((np.repeat([1.0, -1.0], len(arcs)), (np.r_[tail, head], np.r_[arcs, arcs])))
    b[0], b[nodes // 2] = 1, -demand
    length = dijkstra(sp.csr_matrix((lengths, (tail, head))), indices=0)[nodes // 2]
    return sparseipm.LinearProgram(lengths, A, row_lower=b, row_upper=b), length


PATH, LENGTH = shortest_path()


def shares(monkeypatch, **given):
    for name, share in given.items():
        monkeypatch.setattr(
            race, f"{name.upper()}_SHARE", race.Share(0.0 if share else np.inf, share, share, 1.0)
        )


def test_a_light_factor_keeps_the_primal_dual_method():
    plan = production_plan(20)
    result = solve(plan)
    assert (result.method, result.pivots) == ("primal-dual", 0)
    assert np.array_equal(result.x, solve(plan, "primal-dual").x)


def test_the_simplex_method_overtakes_a_factor_that_fills_in():
    result = solve(PATH)
    assert_vertex(PATH, result, LENGTH)
    assert (result.method, result.linear_solver, result.iterations) == ("simplex", None, result.pivots)
    assert solve(PATH, basis=result.basis).pivots == 0


def test_it_may_also_prove_infeasibility(monkeypatch):
    shares(monkeypatch, simplex=10.0, pdhg=0.0)
    lp, _ = shortest_path(demand=2)
    result = solve(lp, presolve=False)
    assert_infeasible(lp, result)
    assert result.method == "simplex"


@pytest.mark.parametrize("options", [{"method": "primal-dual"}, {"crossover": False}, {"max_iterations": 99}])
def test_no_switch_where_interior_point_steps_were_asked_for(options):
    result = solve(PATH, **options)
    assert_optimal(PATH, result, LENGTH)
    assert result.method == "primal-dual"


def test_a_turn_that_gets_nowhere_leaves_the_barrier_as_it_was(monkeypatch):
    shares(monkeypatch, simplex=0.002, pdhg=0.002)
    result, alone = solve(PATH), solve(PATH, "primal-dual")
    assert (result.method, result.iterations) == ("primal-dual", alone.iterations)
    assert result.pivots > alone.pivots
    assert np.array_equal(result.x, alone.x)


def test_the_callback_stops_a_turn():
    assert solve(PATH, callback=lambda _: True).status == "interrupted"


def test_a_factor_that_does_not_fit_need_not_end_the_solve(monkeypatch):
    monkeypatch.setattr(newton, "BYTES_PER_ENTRY", 1e15)
    plan = production_plan(20)
    assert_optimal(plan, solve(plan))
    with pytest.raises(TooLargeError):
        solve(plan, "primal-dual")


def regular_packing(nodes=4000):
    """Each node is in four random cliques of five, so x = 1/5 is optimal. The factor is nearly dense."""
    rng = np.random.default_rng(0)
    members = np.concatenate([rng.permutation(nodes) for _ in range(4)])
    A = sp.csc_array((np.ones(len(members)), (np.arange(len(members)) // 5, members)))
    return sparseipm.LinearProgram(np.ones(nodes), A, row_upper=1.0, maximize=True)


def test_pdhg_overtakes_a_factor_that_fills_in():
    lp = regular_packing()
    result = solve(lp)
    assert_optimal(lp, result, 800.0)
    assert (result.method, result.linear_solver) == ("pdhg", None)
    assert [record.number for record in result.history] == list(range(result.iterations + 1))
    assert solve(lp, linear_solver="native").linear_solver == "native"


def test_pdhg_hands_over_to_crossover_where_a_vertex_is_wanted():
    lp = mdp(1500)
    result = solve(lp, crossover=True)
    assert_vertex(lp, result)
    assert result.method == "pdhg"


def test_pdhg_solves_what_does_not_fit(monkeypatch):
    monkeypatch.setattr(newton, "BYTES_PER_ENTRY", 1e15)
    lp = regular_packing()
    result = solve(lp, linear_solver="native")
    assert_optimal(lp, result, 800.0)
    assert result.method == "pdhg"


def test_a_hopeless_simplex_method_gets_little(monkeypatch):
    shares(monkeypatch, pdhg=0.0)
    lp = mdp(1500)
    measured = solve(lp)
    shares(monkeypatch, simplex=race.SIMPLEX_SHARE.most)
    assert measured.method == "primal-dual"
    assert measured.pivots < solve(lp).pivots


def test_the_answer_does_not_depend_on_the_threads():
    lp = mdp(5000)
    one, two = (solve(lp, threads=threads) for threads in (1, 2))
    assert (one.method, one.pivots, one.x.tobytes()) == (two.method, two.pivots, two.x.tobytes())


@pytest.mark.parametrize("source", LINEAR_SOURCES)
def test_the_race_costs_no_answer(monkeypatch, source):
    shares(monkeypatch, simplex=0.5, pdhg=20.0)
    monkeypatch.setattr(race, "LEAST_RACE_WORK", 0.0)
    assert {judged(LINEAR_SOURCES[source](seed, most=14)) for seed in range(20)} == {"right"}
