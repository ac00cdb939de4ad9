"""A fill-reducing order by approximate minimum degree.

Minimum degree works on the quotient graph (George and Liu). An eliminated node becomes an *element*, which
stands for the clique of its neighbours; a node's list holds its elements first, then its other neighbours.
Degrees are the upper bounds of Amestoy, Davis and Duff. The node chosen is that of least fill per member,
not counting the clique that it already lies in (Rothberg and Eisenstat), which saves work over plain degree.

Each pivot reads the lists of all its neighbours, which takes time quadratic in the length of a long one, as
of a column in a tall problem. So a node of far higher degree than the pivots is *dormant*: it joins elements
and counts in its neighbours' degrees, but it is no candidate, and its own list is left as it is. Each time
the pivots' scores have doubled, those lists are made anew in one pass, and the nodes that come near wake.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Indices, Integers
from sparseipm.kernels.runtime.calls import separate
from sparseipm.kernels.runtime.heap import carve, carve_zeros
from sparseipm.kernels.runtime.jit import at, inlined, kernel, signed
from sparseipm.kernels.runtime.structs import IndexTable, Struct, struct
from sparseipm.linalg.ordering.graph import Graph
from sparseipm.progress import report

# A node with more than this times √nodes neighbours is ordered last: updating its degree would dominate.
DENSE_NODE = 10.0
# A node is dormant while its degree and its list both exceed this many times the limit on the pivots' scores.
DORMANT_RATIO = 8
# That limit starts here.
FIRST_LIMIT = 8
# A dormant node loosens its neighbours' degrees. So there are none unless the lists' squared lengths come to
# this many reads for each edge.
READS_PER_EDGE = 30.0
# They must also come to this many reads in all, a few milliseconds.
LEAST_READS = 3e6
# Control returns to Python after this many list entries have been read: about a tenth of a second.
ENTRIES_PER_CALL = 10_000_000

# The rows of `work`, each with an entry per node. The number of nodes stands for "none".
(
    HEAD,  # by score: the first node of that score
    SAME_HASH,  # by hash: the first node of that hash
    NEXT_MEMBER,  # the chain of the nodes that were merged into one
    FOLLOWING,  # the next node of the same score; or of the same hash, while in the pivot's element
    PRECEDING,  # a dormant node follows and precedes itself
    BUCKET,  # the node's score, or its hash
    LAST_MEMBER,
    START,  # of the node's list in `lists`
    LENGTH,
    ELEMENTS,  # how many of the list's entries are elements
    DEGREE,  # for an element, its weight
) = range(11)


class Quotient(NamedTuple):
    """The quotient graph."""

    lists: Indices
    work: IndexTable
    weight: Integers
    """The members of a node: 0 once it is merged or eliminated, and negated while in the pivot's element."""
    outside: Integers
    """For an element, the stamp plus its weight outside the pivot's element; 0 once it is absorbed."""


@struct
class Progress(Struct):
    """What one call of `_eliminate` leaves for the next."""

    quotient: Quotient
    done: int
    """The nodes that are ordered."""
    live: int
    """The nodes that are not dense."""
    free: int
    """The end of the quotient graph's lists."""
    stamp: int
    lowest: int
    """A floor on the least score."""
    largest: int
    """The weight of the largest element."""
    limit: int
    """The limit on the pivots' scores, which is the number of nodes once none is dormant."""


def minimum_degree(graph: Graph, check_time: Callable[[], None] = lambda: None) -> Indices:
    """The nodes in their order of elimination. `check_time` is called now and then, and may raise."""
    order, progress = np.empty(graph.nodes, np.uint32), Progress()
    while not _eliminate(graph, progress, order, ENTRIES_PER_CALL):
        report(lambda: f"{progress.done / graph.nodes:.0%} by minimum degree")
        check_time()
    return order


@separate
@kernel
def _start(graph: Graph, progress: Progress, order: Indices) -> None:
    n, indices = graph.nodes, graph.indices
    # The nodes' lists shrink in place. Elements follow them, and together never hold more than those did.
    lists = carve(progress, 2 * graph.edges + 3 * n, np.uint32)
    work = carve_zeros(progress, (DEGREE + 1, n + 1), np.uint32)
    weight, outside = carve(progress, n, np.int64), carve(progress, n, np.int64)
    for p in range(len(indices)):
        lists[p] = indices[p]
    for i in range(n + 1):
        work[HEAD, i] = work[SAME_HASH, i] = work[NEXT_MEMBER, i] = n
    for i in range(n):
        weight[i] = outside[i] = 1
    progress.quotient = Quotient(lists, work, weight, outside)
    progress.live, progress.limit = _file_by_degree(graph.indptr, progress.quotient, order)
    progress.free, progress.stamp = graph.edges, 2


@separate
@kernel
def _eliminate(graph: Graph, progress: Progress, order: Indices, budget: int) -> bool:
    """Order nodes until `budget` list entries have been read. Returns whether all are ordered."""
    if progress.stamp == 0:
        _start(graph, progress, order)
    quotient = progress.quotient
    lists, work, weight, outside = quotient
    head, following, preceding, n = work[HEAD], work[FOLLOWING], work[PRECEDING], len(order)
    done, live, free, limit = progress.done, progress.live, progress.free, progress.limit
    stamp, lowest, largest = progress.stamp, progress.lowest, progress.largest
    while done < live and budget > 0:
        while head[at(lowest)] == n and lowest <= limit:
            lowest += 1
        if lowest > limit:
            _renew_dormant_lists(quotient, order, done)
            limit, stamp = _wake(quotient, 2 * limit, stamp)
            lowest, budget = 0, budget - free
            continue
        pivot = head[at(lowest)]
        head[at(lowest)] = following[pivot]
        preceding[following[pivot]] = n
        if free + n > len(lists):
            free = _collect_garbage(quotient, order, done, graph.edges)

        # The pivot's element is lists[first:free], and `size` is its weight.
        members, first = weight[pivot], free
        free, size = _form_element(quotient, pivot, first)
        awake = _put_dormant_last(quotient, first, free) if limit < n else free
        budget -= _weigh_outside(quotient, first, awake, stamp)
        eliminated = _update_lists(quotient, pivot, first, awake, stamp)
        size, members = size - eliminated, members + eliminated
        if size > largest:
            largest = size
        stamp = _merge_indistinguishable(quotient, first, awake, stamp + largest + 1)
        end, lowest = _file_by_score(quotient, first, awake, size, live - done - members, lowest)
        for q in range(awake, free):
            v = lists[at(end)] = lists[at(q)]
            weight[v] = -weight[v]
            end += 1
        free = end
        work[START, pivot], work[LENGTH, pivot], work[DEGREE, pivot] = first, free - first, size

        v = pivot
        while v != n:
            order[at(done)] = v
            outside[v] = v == pivot
            done += 1
            v = work[NEXT_MEMBER, v]
    progress.done, progress.free, progress.limit = done, free, limit
    progress.stamp, progress.lowest, progress.largest = stamp, lowest, largest
    return done >= live


@inlined
def _file_by_degree(indptr: Indices, quotient: Quotient, order: Indices) -> tuple[int, int]:
    """Put the dense nodes last in the order, and the others in the lists by score unless they are dormant.

    Returns the number of those others, and the limit on scores.
    """
    work, n = quotient.work, len(order)
    dense, reads, live, limit = 16 + DENSE_NODE * math.sqrt(n), 0.0, n, n
    for i in range(n):
        squared = float(indptr[i + 1] - indptr[i]) * (indptr[i + 1] - indptr[i])
        reads += squared if squared <= dense * dense else 0.0
    may_sleep = reads > LEAST_READS and reads > READS_PER_EDGE * indptr[n]
    for i in range(n - 1, -1, -1):
        degree = signed(indptr[i + 1] - indptr[i])
        work[START, i], work[LAST_MEMBER, i] = indptr[i], i
        work[LENGTH, i] = work[DEGREE, i] = degree
        if degree > dense:
            quotient.weight[i] = 0
            live -= 1
            order[live] = i
        elif may_sleep and degree > DORMANT_RATIO * FIRST_LIMIT:
            work[FOLLOWING, i] = work[PRECEDING, i] = i
            limit = FIRST_LIMIT
        else:
            _file(work, i, degree)
    return live, limit


@inlined
def _file(work: IndexTable, v: int, score: int) -> None:
    """Put the node first among those of its score."""
    after = work[HEAD, at(score)]
    work[BUCKET, v], work[FOLLOWING, v], work[PRECEDING, v] = score, after, work.shape[1] - 1
    work[PRECEDING, after] = work[HEAD, at(score)] = v


@inlined
def _is_dormant(quotient: Quotient, v: int) -> bool:
    return quotient.work[FOLLOWING, v] == v and quotient.weight[v] != 0


@inlined
def _put_dormant_last(quotient: Quotient, first: int, free: int) -> int:
    """Rearrange the pivot's element. Returns the end of the nodes that are awake."""
    lists, awake = quotient.lists, first
    for q in range(first, free):
        v = lists[at(q)]
        if not _is_dormant(quotient, v):
            lists[at(q)], lists[at(awake)] = lists[at(awake)], v
            awake += 1
    return awake


@inlined
def _renew_dormant_lists(quotient: Quotient, order: Indices, done: int) -> None:
    """List each dormant node's elements, and the neighbours that it has left.

    There is room, for each of its elements stems from an entry of the old list that is no longer needed.
    """
    lists, work, weight, outside = quotient
    start, length, elements = work[START], work[LENGTH], work[ELEMENTS]
    # The neighbours move to the end of the list, which then begins with them, and grows backwards.
    for v in range(len(order)):
        if _is_dormant(quotient, v):
            begin = end = signed(start[v]) + length[v]
            for p in range(end - 1, signed(start[v]) + elements[v] - 1, -1):
                if weight[lists[at(p)]] > 0:
                    begin -= 1
                    lists[at(begin)] = lists[at(p)]
            start[v], length[v], elements[v] = begin, end - begin, 0
    for k in range(done):
        e = order[k]
        for p in range(signed(start[e]), signed(start[e]) + (length[e] if outside[e] != 0 else 0)):
            u = lists[at(p)]
            if _is_dormant(quotient, u):
                start[u], length[u], elements[u] = start[u] - 1, length[u] + 1, elements[u] + 1
                lists[start[u]] = e


@inlined
def _wake(quotient: Quotient, limit: int, stamp: int) -> tuple[int, int]:
    """File the dormant nodes that are near this limit by their exact degrees. Returns the limit and stamp."""
    lists, work, weight, outside = quotient
    start, length, elements, n = work[START], work[LENGTH], work[ELEMENTS], len(weight)
    near, any_left = DORMANT_RATIO * limit, False
    for v in range(n):
        if not _is_dormant(quotient, v):
            continue
        degree, most = signed(0), n if length[v] <= near else near
        outside[v] = stamp  # which marks the nodes that are counted
        for p in range(signed(start[v]), signed(start[v]) + length[v]):
            begin, count = p, signed(1)
            if p < signed(start[v]) + elements[v]:
                begin, count = signed(start[lists[at(p)]]), signed(length[lists[at(p)]])
            for q in range(begin, begin + count):
                u = lists[at(q)]
                if weight[u] > 0 and outside[u] != stamp:
                    outside[u] = stamp
                    degree += weight[u]
            if degree > most:
                any_left = True
                break
        if degree <= most:
            work[DEGREE, v] = degree
            _file(work, v, degree)
        stamp += 1
    return limit if any_left else n, stamp


@inlined
def _collect_garbage(quotient: Quotient, order: Indices, done: int, free: int) -> int:
    """Close the gaps that absorbed elements left after `free`. Returns the new end of the lists."""
    lists, work, _, outside = quotient
    for k in range(done):
        e = order[k]
        if outside[e] != 0:
            begin, count = signed(work[START, e]), signed(work[LENGTH, e])
            for t in range(count):
                lists[at(free + t)] = lists[at(begin + t)]
            work[START, e] = free
            free += count
    return free


@inlined
def _form_element(quotient: Quotient, pivot: int, free: int) -> tuple[int, int]:
    """List the pivot's neighbours and the nodes of the elements that it absorbs, from `free` on.

    They leave the lists by score. Returns the element's end, and its weight.
    """
    lists, work, weight, outside = quotient
    head, following, preceding, bucket = work[HEAD], work[FOLLOWING], work[PRECEDING], work[BUCKET]
    start, length, elements = work[START], work[LENGTH], work[ELEMENTS]
    n, size = len(weight), 0
    weight[pivot] = 0
    for k in range(elements[pivot] + 1):
        if k < elements[pivot]:
            e = lists[at(start[pivot] + k)]
            begin, count = np.int64(start[e]), np.int64(length[e])
            outside[e] = 0
        else:
            begin, count = start[pivot] + k, length[pivot] - k
        for p in range(begin, begin + count):
            v = lists[at(p)]
            if weight[v] > 0:
                size += weight[v]
                weight[v] = -weight[v]
                lists[at(free)] = v
                free += 1
                preceding[following[v]] = preceding[v]
                if preceding[v] == n:
                    head[bucket[v]] = following[v]
                else:
                    following[preceding[v]] = following[v]
    return free, size


@inlined
def _weigh_outside(quotient: Quotient, first: int, free: int, stamp: int) -> int:
    """Set `outside` for each element that meets the pivot's. Returns the length of its nodes' lists."""
    lists, work, weight, outside = quotient
    start, length, elements, degree, entries = work[START], work[LENGTH], work[ELEMENTS], work[DEGREE], 1
    for q in range(first, free):
        v = lists[at(q)]
        entries += length[v]
        for p in range(np.int64(start[v]), np.int64(start[v] + elements[v])):
            e = lists[at(p)]
            if outside[e] != 0:
                outside[e] = (outside[e] if outside[e] >= stamp else stamp + degree[e]) + weight[v]
    return entries


@inlined
def _update_lists(quotient: Quotient, pivot: int, first: int, free: int, stamp: int) -> int:
    """Prune the list of each node in the element, bound its degree outside it, and hash what is left.

    Returns the weight of the nodes that are eliminated with the pivot.
    """
    lists, work, weight, outside = quotient
    same_hash, following, bucket = work[SAME_HASH], work[FOLLOWING], work[BUCKET]
    start, length, elements, degree = work[START], work[LENGTH], work[ELEMENTS], work[DEGREE]
    next_member, last_member, n, eliminated = work[NEXT_MEMBER], work[LAST_MEMBER], len(weight), 0
    for q in range(first, free):
        v = lists[at(q)]
        begin = np.int64(start[v])
        end, beyond, checksum = begin, 0, 0
        for p in range(begin, begin + elements[v]):
            e = lists[at(p)]
            if outside[e] > stamp:
                beyond += outside[e] - stamp
                checksum += e
                lists[at(end)] = e
                end += 1
            else:  # aggressive absorption: the element lies within the pivot's
                outside[e] = 0
        middle = end
        for p in range(begin + elements[v], begin + length[v]):
            u = lists[at(p)]
            if weight[u] > 0:
                beyond += weight[u]
                checksum += u
                lists[at(end)] = u
                end += 1
        if end == begin:  # mass elimination: the node has no neighbour outside the element
            eliminated -= weight[v]
            weight[v] = 0
            next_member[last_member[pivot]] = v
            last_member[pivot] = last_member[v]
        else:
            if beyond < degree[v]:
                degree[v] = beyond
            lists[at(end)] = lists[at(middle)]
            lists[at(middle)] = lists[at(begin)]
            lists[at(begin)] = pivot
            elements[v], length[v] = middle - begin + 1, end - begin + 1
            bucket[v] = at(checksum) % at(n)
            following[v] = same_hash[bucket[v]]
            same_hash[bucket[v]] = v
    return eliminated


@inlined
def _merge_indistinguishable(quotient: Quotient, first: int, free: int, stamp: int) -> int:
    """Merge the element's nodes that have equal lists, among those of equal hash. Returns the next stamp."""
    lists, work, weight, outside = quotient
    same_hash, following, bucket = work[SAME_HASH], work[FOLLOWING], work[BUCKET]
    start, length, elements = work[START], work[LENGTH], work[ELEMENTS]
    next_member, last_member, n = work[NEXT_MEMBER], work[LAST_MEMBER], len(weight)
    for q in range(first, free):
        v = lists[at(q)]
        if weight[v] == 0:
            continue
        u = same_hash[bucket[v]]
        same_hash[bucket[v]] = n
        while u != n and following[u] != n:
            if weight[u] != 0:
                for p in range(start[u] + 1, np.int64(start[u] + length[u])):
                    outside[lists[at(p)]] = stamp
                v = following[u]
                while v != n:
                    if weight[v] != 0 and length[v] == length[u] and elements[v] == elements[u]:
                        place, end = start[v] + 1, np.int64(start[v] + length[v])
                        while place < end and outside[lists[at(place)]] == stamp:
                            place += 1
                        if place == end:
                            weight[u] += weight[v]
                            weight[v] = 0
                            next_member[last_member[u]] = v
                            last_member[u] = last_member[v]
                    v = following[v]
                stamp += 1
            u = following[u]
    return stamp


@inlined
def _file_by_score(
    quotient: Quotient, first: int, free: int, size: int, remaining: int, lowest: int
) -> tuple[int, int]:
    """Give the element's nodes their new degrees and scores, and drop the merged ones from it.

    Returns its new end, and a floor on the least score.
    """
    lists, work, weight, _ = quotient
    degree, end = work[DEGREE], first
    for q in range(first, free):
        v = lists[at(q)]
        if weight[v] != 0:
            weight[v] = -weight[v]
            inside, total = size - weight[v], degree[v] + size
            total = (total if total < remaining else remaining) - weight[v]
            degree[v] = total
            score = signed(math.sqrt((total * total - inside * inside) / weight[v]))
            if score < lowest:
                lowest = score
            _file(work, v, score)
            lists[at(end)] = v
            end += 1
    return end, lowest
