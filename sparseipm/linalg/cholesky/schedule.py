"""Sharing the built-in factorisation between threads.

Small subtrees depend on nothing, and go first, each to one thread. The supernodes above them follow one by
one, the deepest first. A thread applies the updates that are ready while the last are still being made, so
even a dense factor, whose tree is a chain, is shared.
"""

import numpy as np

from sparseipm.arrays import Floats, Indices, Integers
from sparseipm.kernels.runtime.calls import separate
from sparseipm.kernels.runtime.jit import at, kernel
from sparseipm.linalg.cholesky.factorization import Schedule
from sparseipm.linalg.cholesky.supernodes import Supernodes
from sparseipm.linalg.ordering.elimination import Elimination

# A subtree is small if it has at most this share of one thread's work.
SMALL_SHARE = 0.02
# An entry of the factor costs about as much as this many flops.
FLOPS_PER_ENTRY = 150.0


def find_schedule(supernodes: Supernodes, elimination: Elimination, threads: int) -> Schedule:
    """The runs of supernodes for that many threads."""
    first, counts = supernodes.first, elimination.counts
    count = len(first) - 1
    costs = np.add.reduceat(counts * (counts + FLOPS_PER_ENTRY), first[:-1])
    limit = SMALL_SHARE * costs.sum() / threads
    parents = first.searchsorted(elimination.parent[first[1:] - 1], side="right").astype(np.uint32) - 1
    below, depths = np.append(costs, 0.0), np.zeros(count + 1, np.int64)
    _measure_tree(parents, below, depths)
    top = below[:-1] > limit
    # Neighbouring small subtrees form one run, which may end where one of them does.
    roots = np.flatnonzero(np.append(top, True)[parents])
    batch = (np.where(top, 0.0, costs).cumsum() // limit)[roots]
    ends = roots[np.append(top[roots[1:]] | top[roots[:-1]] | (np.diff(batch) > 0), True)] + 1
    tasks = np.column_stack((np.append(0, ends[:-1]), ends))
    rank = np.where(top[ends - 1], count - depths[ends - 1], -1)
    return Schedule(
        tasks[rank.argsort(kind="stable")], True, np.zeros(count, np.int64), np.zeros(2, np.int64)
    )


@separate
@kernel
def _measure_tree(parents: Indices, below: Floats, depths: Integers) -> None:
    """Add up the cost of each subtree, and find each node's depth. The last entries are the roots' parent."""
    for s in range(len(parents)):
        below[parents[s]] += below[s]
    for s in range(len(parents) - 1, -1, -1):
        depths[at(s)] = depths[parents[at(s)]] + 1
