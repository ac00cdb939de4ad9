"""Fill-reducing orders: approximate minimum degree, and nested dissection by METIS.

Minimum degree works on the quotient graph (George and Liu). An eliminated node becomes an *element*, which
stands for the clique of its neighbours; a node's list holds its elements first, then its other neighbours.
Degrees are the upper bounds of Amestoy, Davis and Duff. The node chosen is that of least fill per member,
not counting the clique that it already lies in (Rothberg and Eisenstat), which saves work over plain degree.
"""

import math

import numpy as np

from sparseipm.arrays import Indices, Integers
from sparseipm.kernels.jit import at, hot, kernel, signed
from sparseipm.linalg.graph import Pattern

# A node with more than this times √nodes neighbours is ordered last: updating its degree would dominate.
DENSE_NODE = 10.0


def minimum_degree(graph: Pattern) -> Indices:
    """The nodes in their order of elimination."""
    nodes, edges = len(graph.indptr) - 1, len(graph.indices)
    # The nodes' lists shrink in place. Elements follow them, and together never hold more than those did.
    lists = np.empty(2 * edges + 3 * nodes, np.uint32)
    lists[:edges] = graph.indices
    work = np.zeros((11, nodes + 1), np.uint32)
    work[:3] = nodes
    order = np.empty(nodes, np.uint32)
    _eliminate(graph.indptr, lists, work, np.ones(nodes, np.int64), np.ones(nodes, np.int64), order)
    return order


def nested_dissection(graph: Pattern) -> Indices:
    """METIS's order: slower to find, and better on large grids and networks."""
    import pymetis

    adjacency = pymetis.CSRAdjacency(graph.indptr.astype(np.int64), graph.indices.astype(np.int64))
    return np.asarray(pymetis.nested_dissection(adjacency=adjacency)[0]).astype(np.uint32)


@hot
@kernel
def _eliminate(
    indptr: Indices, lists: Indices, work: Indices, weight: Integers, outside: Integers, order: Indices
) -> None:
    # weight: the members of a node; 0 once merged or eliminated; negated while in the pivot's element.
    # outside: for an element, stamp + its weight outside the pivot's element; 0 once absorbed.
    # One function, because each phase uses nearly every array. `n` also stands for "none".
    n = len(order)
    head, same_hash, next_member = work[0], work[1], work[2]
    following, preceding, bucket, last_member = work[3], work[4], work[5], work[6]
    start, length, elements, degree = work[7], work[8], work[9], work[10]
    done, live = 0, n
    for i in range(n - 1, -1, -1):
        start[i], last_member[i] = indptr[i], i
        length[i] = degree[i] = bucket[i] = indptr[i + 1] - indptr[i]
        if length[i] > 16 + DENSE_NODE * math.sqrt(n):
            weight[i] = 0
            live -= 1
            order[live] = i
        else:
            following[i], preceding[i] = head[bucket[i]], n
            preceding[head[bucket[i]]] = i
            head[bucket[i]] = i
    free, stamp, lowest, largest = np.int64(indptr[n]), 2, 0, 0
    while done < live:
        while head[at(lowest)] == n:
            lowest += 1
        pivot = head[at(lowest)]
        head[at(lowest)] = following[pivot]
        preceding[following[pivot]] = n

        if free + n > len(lists):  # close the gaps that absorbed elements left
            free = np.int64(indptr[n])
            for k in range(done):
                e = order[k]
                if outside[e] != 0:
                    for t in range(np.int64(length[e])):
                        lists[at(free + t)] = lists[at(start[e] + t)]
                    start[e] = free
                    free += length[e]

        # The pivot's element: its neighbours, and the nodes of the elements that it absorbs.
        members, size, first = weight[pivot], 0, free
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

        for q in range(first, free):
            v = lists[at(q)]
            for p in range(np.int64(start[v]), np.int64(start[v] + elements[v])):
                e = lists[at(p)]
                if outside[e] != 0:
                    outside[e] = (outside[e] if outside[e] >= stamp else stamp + degree[e]) + weight[v]

        # Prune each node's list, bound its degree outside the element, and hash what is left.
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
                else:
                    outside[e] = 0
            middle = end
            for p in range(begin + elements[v], begin + length[v]):
                u = lists[at(p)]
                if weight[u] > 0:
                    beyond += weight[u]
                    checksum += u
                    lists[at(end)] = u
                    end += 1
            if end == begin:  # it lies wholly in the element, and goes with the pivot at no cost
                size += weight[v]
                members -= weight[v]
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
        if size > largest:
            largest = size
        stamp += largest + 1

        # Nodes with equal lists merge.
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

        end, remaining = first, live - done - members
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
                bucket[v], following[v], preceding[v] = score, head[at(score)], n
                preceding[head[at(score)]] = v
                head[at(score)] = v
                lists[at(end)] = v
                end += 1
        free = end
        start[pivot], length[pivot], degree[pivot] = first, end - first, size
        v = pivot
        while v != n:
            order[at(done)] = v
            outside[v] = v == pivot
            done += 1
            v = next_member[v]
