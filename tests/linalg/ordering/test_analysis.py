"""Orders, trees and counts against elimination on a dense pattern."""

import numpy as np
import pytest
import scipy.sparse as sp

from sparseipm.arrays import Csc
from sparseipm.linalg.cholesky.schedule import find_schedule
from sparseipm.linalg.cholesky.structure import Structure
from sparseipm.linalg.cholesky.supernodes import Layout
from sparseipm.linalg.newton import planning
from sparseipm.linalg.ordering.condensation import without_short_subtrees
from sparseipm.linalg.ordering.dissection import nested_dissection
from sparseipm.linalg.ordering.elimination import eliminate
from sparseipm.linalg.ordering.graph import Graph
from sparseipm.linalg.ordering.minimum_degree import minimum_degree
from sparseipm.options import Options


def graph_of(matrix):
    adjacency = sp.csc_array(sp.triu(matrix + matrix.T, 1) + sp.tril(matrix + matrix.T, -1))
    return Graph.of(adjacency.indptr.astype(np.uint32), adjacency.indices.astype(np.uint32)), adjacency


def grid(side):
    path = sp.eye_array(side, k=1)
    return sp.kron(path, sp.eye_array(side)) + sp.kron(sp.eye_array(side), path)


def random_graph(seed):
    rng = np.random.default_rng(seed)
    nodes = int(rng.integers(1, 200))
    return graph_of(sp.random_array((nodes, nodes), density=min(1, rng.uniform(0.2, 4) / nodes), rng=rng))


@pytest.mark.parametrize("seed", range(15))
def test_counts_are_those_of_the_factor(seed):
    graph, adjacency = random_graph(seed)
    elimination = eliminate(graph, minimum_degree(graph))
    order = elimination.order
    assert sorted(order) == list(range(len(order)))
    filled = (adjacency.toarray() != 0)[np.ix_(order, order)]
    for j in range(len(order)):
        below = j + 1 + np.flatnonzero(filled[j + 1 :, j])
        filled[np.ix_(below, below)] = True
        assert elimination.counts[j] == 1 + len(below)
        assert elimination.parent[j] == min(below, default=len(order))


def test_a_tree_is_ordered_without_fill():
    parents = np.random.default_rng(0).integers(0, np.arange(1, 500))
    graph, _ = graph_of(sp.coo_array((np.ones(499), (np.arange(1, 500), parents)), shape=(500, 500)))
    assert eliminate(graph, minimum_degree(graph)).entries == 999


@pytest.mark.parametrize("ordering", [minimum_degree, nested_dissection])
def test_a_grid_fills_far_less_than_its_band(ordering):
    graph, _ = graph_of(grid(60))
    assert eliminate(graph, ordering(graph)).entries < 0.35 * 60**3


def tall_matrix(rng, rows, columns, per_row):
    where = np.arange(rows).repeat(per_row), rng.integers(columns, size=rows * per_row)
    return sp.csc_array((np.ones(rows * per_row), where), shape=(rows, columns))


@pytest.mark.parametrize("seed", range(6))
def test_long_lists_wait_without_adding_fill(seed):
    """The columns of a tall matrix are dormant. The order is as good as that which takes them last."""
    rng = np.random.default_rng(seed)
    rows, columns = 20_000, int(rng.integers(60, 300))
    A = tall_matrix(rng, rows, columns, per_row=2 + seed % 3)
    chains = sp.diags_array(1.0 * (rng.random(rows - 1) < 0.1 * seed), offsets=1)
    graph, _ = graph_of(sp.block_array([[chains, A], [None, sp.eye_array(columns)]]))
    order, rows_first = minimum_degree(graph), np.arange(rows + columns, dtype=np.uint32)
    assert np.array_equal(np.sort(order), rows_first)
    assert eliminate(graph, order).entries <= 1.02 * eliminate(graph, rows_first).entries


def test_the_normal_equations_of_a_tall_matrix_are_never_formed(monkeypatch):
    rows, columns, edges = 30_000, 500, []
    A = tall_matrix(np.random.default_rng(0), rows, columns, per_row=3)

    def counting(graph, check_time):
        edges.append(len(graph.indices))
        return minimum_degree(graph, check_time)

    monkeypatch.setattr(planning, "minimum_degree", counting)
    matrix = Csc(A.indptr.astype(np.uint32), A.indices.astype(np.uint32), A.data)
    plan = planning.choose_plan(matrix, rows, np.zeros(columns, np.bool_), None, Options())
    assert len(plan.kept) == columns
    assert edges == [2 * A.nnz]


@pytest.mark.parametrize("seed", range(10))
def test_a_condensed_graph_has_the_rest_of_the_factor(seed):
    graph, _ = random_graph(seed) if seed else graph_of(grid(20))
    whole = eliminate(graph, minimum_degree(graph))
    condensed = without_short_subtrees(graph, whole, longest=4)
    short = whole.counts[whole.position[condensed.taken]]
    assert short.max(initial=0) <= 4
    order = np.random.default_rng(seed).permutation(len(condensed.left)).astype(np.uint32)
    rest = eliminate(condensed.graph, order).entries
    assert eliminate(graph, condensed.whole(order)).entries == short.sum() + rest


@pytest.mark.parametrize("threads", [2, 7])
@pytest.mark.parametrize("seed", range(10))
def test_a_schedule_takes_each_supernode_once_and_after_its_sources(seed, threads):
    graph, _ = random_graph(seed) if seed else graph_of(grid(40))
    elimination = eliminate(graph, minimum_degree(graph))
    layout = Layout(Structure(graph, elimination, graph.nodes))
    supernodes, updates = layout.supernodes, layout.updates
    taken = [
        s for begin, end in find_schedule(supernodes, elimination, threads).tasks for s in range(begin, end)
    ]
    assert sorted(taken) == list(range(len(supernodes.first) - 1))
    turn = np.argsort(taken)
    for s in taken:
        assert (turn[updates.table[updates.start[s] : updates.start[s + 1], 0]] < turn[s]).all()
