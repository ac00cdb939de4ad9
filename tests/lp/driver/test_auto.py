"""`method="auto"`: the simplex method's turn, and conjugate gradients, where the factor is dear."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

import sparseipm
from sparseipm import TooLargeError, solve
from sparseipm.generate import production_plan
from sparseipm.linalg.newton import system as newton
from sparseipm.lp.driver import policy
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
    monkeypatch.setattr(policy, "SIMPLEX_SHARE", 10.0)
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
    monkeypatch.setattr(policy, "SIMPLEX_SHARE", 0.002)
    result, alone = solve(PATH), solve(PATH, "primal-dual")
    assert (result.method, result.iterations) == ("primal-dual", alone.iterations)
    assert result.pivots > alone.pivots
    assert np.array_equal(result.x, alone.x)


def test_the_callback_stops_a_turn():
    assert solve(PATH, callback=lambda _: True).status == "interrupted"


def test_a_factor_that_does_not_fit_need_not_end_the_solve(monkeypatch):
    monkeypatch.setattr(newton, "BYTES_PER_ENTRY", 1e15)
    plan = production_plan(20)
    assert_vertex(plan, solve(plan))
    with pytest.raises(TooLargeError):
        solve(plan, "primal-dual")
