"""Orders, trees and counts against elimination on a dense pattern."""

import numpy as np
import pytest
import scipy.sparse as sp

from sparseipm.linalg.dissection import nested_dissection
from sparseipm.linalg.elimination import eliminate
from sparseipm.linalg.graph import Pattern, lower_triangle
from sparseipm.linalg.ordering import minimum_degree
from sparseipm.linalg.schedule import find_schedule
from sparseipm.linalg.supernodes import find_supernodes


def graph_of(matrix):
    adjacency = sp.csc_array(sp.triu(matrix + matrix.T, 1) + sp.tril(matrix + matrix.T, -1))
    return Pattern(adjacency.indptr.astype(np.uint32), adjacency.indices.astype(np.uint32)), adjacency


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


@pytest.mark.parametrize("threads", [2, 7])
@pytest.mark.parametrize("seed", range(10))
def test_a_schedule_takes_each_supernode_once_and_after_its_sources(seed, threads):
    graph, _ = random_graph(seed) if seed else graph_of(grid(40))
    elimination = eliminate(graph, minimum_degree(graph))
    supernodes, updates, *_ = find_supernodes(lower_triangle(graph, *elimination[:2]), elimination)
    taken = [
        s for begin, end in find_schedule(supernodes, elimination, threads).tasks for s in range(begin, end)
    ]
    assert sorted(taken) == list(range(len(supernodes.first) - 1))
    turn = np.argsort(taken)
    for s in taken:
        assert (turn[updates.table[updates.start[s] : updates.start[s + 1], 0]] < turn[s]).all()
