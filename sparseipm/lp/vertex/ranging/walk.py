"""The ratio tests of all lines of the tableau, where a long line is made from its neighbour.

In a chain or a network, the tableau has O(m²) entries although the basis is sparse. But each column of G
relates a few lines: Σ G[k, i]·line(k), over its equations k, is the rest of that column. So a line is often a
multiple of one long *parent* line, plus a short difference. The lines then form a forest, which is walked
depth first. One vector holds the current line, a tournament tree holds its least ratios, and a log undoes the
differences on the way back. A root of the forest costs a whole solve.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sparseipm.arrays import Csc, Flags, Floats, Integers
from sparseipm.kernels.runtime.jit import at, hot, inlined, kernel, signed, subroutine
from sparseipm.kernels.runtime.simd import short_loop
from sparseipm.linalg.lu.solves import WORK, Packed
from sparseipm.lp.vertex.ranging.lines import Sums, System, add, find_line

# A shorter line is not worth deriving another from, since a solve is more accurate and costs little.
LONG = 200
# An entry of a difference costs about this many of a solve, for the tournament and the log.
DIFFERENCE_COST = 4
# An entry of a derived line is zero if it is below this share of the terms that were added to it.
CANCELLED = 1e-13
# A line that is over this many times its root, or under the inverse, becomes a root, long before overflow.
LARGEST_SCALE = 1e100

NODE = np.dtype(
    [
        ("size", "i8"),  # an estimate of the line's entries; 0 until the line has its place in the forest
        ("parent", "i8"),  # or −1
        ("relation", "i8"),  # the column of G that relates the line to its parent
        ("child", "i8"),  # the first, or −1
        ("next", "i8"),  # the next sibling; during the walk, the next line to be visited
        ("logged", "i8"),  # the length of the log once the line was made
        ("scale", "f8"),  # the line is the current vector times this
    ]
)
CHANGE = np.dtype([("index", "i8"), ("value", "f8"), ("terms", "f8")])
# What `Walk.cursor` holds: the next line of the current tree; the next root; and the length of the log.
NEXT, ROOT, LOGGED = range(3)


class Walk(NamedTuple):
    nodes: NDArray[Any]
    cursor: Integers
    wanted: Flags
    room: Floats
    """How far each entry's quantity may rise (row 0), and fall (row 1)."""
    limit: Floats
    """The results: how far the parameter of each wanted line may rise, and fall."""
    line: Packed
    value: Floats
    """The current vector."""
    terms: Floats
    """The sum of the sizes of all that was added to each of its entries."""
    least: Floats
    """Two tournament trees, of the ratios for a rise and for a fall. The leaves are the second half."""
    log: NDArray[Any]


@hot
@kernel
def plant(system: System, transposed: Csc, pending: Integers, queue: Integers, walk: Walk) -> None:
    """Build the forest. `pending` counts the equations in each column of G that is an unknown."""
    (indptr, indices, _), nodes = system.G, walk.nodes
    queued = taken = unplaced = signed(0)
    for i in range(len(pending)):
        short_loop()
        queue[at(queued)], queued = i, queued + (pending[i] == 1)
    walk.cursor[NEXT], walk.cursor[ROOT], walk.cursor[LOGGED] = -1, -1, 0
    while unplaced < len(nodes):
        k, i, parent, longest, size = unplaced, signed(-1), signed(-1), signed(0), signed(len(nodes))
        if taken < queued:
            i, taken = queue[at(taken)], taken + 1
            if pending[at(i)] != 1:
                continue
            size = signed(indptr[at(i + 1)]) - signed(indptr[at(i)])
            for p in range(indptr[at(i)], indptr[at(i + 1)]):
                short_loop()
                other = nodes[indices[p]].size
                k = signed(indices[p]) if system.is_equation[indices[p]] and not other else k
                parent, longest = (signed(indices[p]), other) if other > longest else (parent, longest)
                size += other
        elif nodes[at(k)].size or not system.is_equation[at(k)]:
            unplaced += 1
            continue
        # Otherwise the remaining lines all depend on each other, and line k is made a root to part them.
        node = nodes[at(k)]
        derived = longest > max(LONG, DIFFERENCE_COST * (size - longest))
        node.size, node.parent, node.relation = min(size, len(nodes)), parent if derived else -1, i
        node.child = -1
        if derived:
            node.next, nodes[at(parent)].child = nodes[at(parent)].child, k
        else:
            node.next, walk.cursor[ROOT] = walk.cursor[ROOT], k
        for p in range(transposed.indptr[at(k)], transposed.indptr[at(k + 1)]):
            short_loop()
            pending[transposed.indices[p]] -= 1
            queue[at(queued)], queued = transposed.indices[p], queued + (pending[transposed.indices[p]] == 1)


@hot
@kernel
def walk_on(system: System, sums: Sums, walk: Walk, budget: int) -> bool:
    """Visit lines until the work exceeds the budget. Returns whether all are done."""
    nodes, cursor, counts = walk.nodes, walk.cursor, system.sweep.counts
    end = counts[WORK] + budget
    while counts[WORK] <= end:
        source = NEXT if cursor[NEXT] >= 0 else ROOT
        k = cursor[source]
        if k < 0:
            return True
        node = nodes[at(k)]
        cursor[source] = node.next
        if node.child < 0 and not walk.wanted[at(k)]:
            continue
        _undo(walk, nodes[at(node.parent)].logged if node.parent >= 0 else signed(0))
        count, factor = _begin_line(system, sums, walk, k)
        count = find_line(system, sums, count, walk.line)
        counts[WORK] += 100 + 8 * count
        fits = cursor[LOGGED] + count <= len(walk.log)
        if not (fits and 1.0 / LARGEST_SCALE < abs(node.scale) < LARGEST_SCALE):
            node.parent, node.next, cursor[ROOT] = -1, cursor[ROOT], k
            continue
        rise = fall = math.inf
        for e in range(at(count)):
            short_loop()
            j, change = signed(walk.line.indices[e]), factor * walk.line.values[e]
            if node.parent < 0 and node.child < 0:
                up, down = _ratios(walk.room, j, change)
                rise, fall = min(rise, up), min(fall, down)
            else:
                _change(walk, j, change)
        rise, fall = (
            min(rise, walk.least[0, 1]) / abs(node.scale),
            min(fall, walk.least[1, 1]) / abs(node.scale),
        )
        walk.limit[0, at(k)], walk.limit[1, at(k)] = (rise, fall) if node.scale > 0.0 else (fall, rise)
        node.logged, child = cursor[LOGGED], node.child
        while child >= 0:
            sibling = nodes[at(child)].next
            nodes[at(child)].next, cursor[NEXT] = cursor[NEXT], child
            child = sibling
    return False


@inlined
def _begin_line(system: System, sums: Sums, walk: Walk, k: int) -> tuple[int, float]:
    """Set the line's scale, and the sums whose solution is its difference from its parent.

    Returns the listed sums, and the factor that takes that solution to the current vector's scale.
    """
    (indptr, indices, data), node = system.G, walk.nodes[at(k)]
    if node.parent < 0:
        node.scale = 1.0
        return add(sums, signed(0), k, -1.0, 1.0), 1.0
    count, own, parents = signed(0), 1.0, 1.0
    for p in range(indptr[at(node.relation)], indptr[at(node.relation + 1)]):
        short_loop()
        if indices[p] == k:
            own = data[p]
        elif indices[p] == node.parent:
            parents = data[p]
        else:
            count = add(sums, count, signed(indices[p]), data[p], 1.0)
    node.scale = -walk.nodes[at(node.parent)].scale * parents / own
    return count, 1.0 / (own * node.scale)


@inlined
def _ratios(room: Floats, j: int, entry: float) -> tuple[float, float]:
    """How far quantity j lets the parameter rise, and fall."""
    if entry == 0.0:
        return math.inf, math.inf
    up, down = room[0, at(j)] / abs(entry), room[1, at(j)] / abs(entry)
    return (up, down) if entry > 0.0 else (down, up)


@inlined
def _change(walk: Walk, j: int, change: float) -> None:
    record = walk.log[at(walk.cursor[LOGGED])]
    record.index, record.value, record.terms = j, walk.value[at(j)], walk.terms[at(j)]
    walk.cursor[LOGGED] += 1
    value, terms = record.value + change, record.terms + abs(change)
    walk.value[at(j)], walk.terms[at(j)] = (value, terms) if abs(value) > CANCELLED * terms else (0.0, 0.0)
    _replay(walk.least, j, _ratios(walk.room, j, walk.value[at(j)]))


@inlined
def _undo(walk: Walk, length: int) -> None:
    while walk.cursor[LOGGED] > length:
        walk.cursor[LOGGED] -= 1
        record = walk.log[at(walk.cursor[LOGGED])]
        walk.value[at(record.index)], walk.terms[at(record.index)] = record.value, record.terms
        _replay(walk.least, record.index, _ratios(walk.room, record.index, record.value))


@subroutine
def _replay(least: Floats, j: int, ratios: tuple[float, float]) -> None:
    """Set leaf j of both tournaments, and update their winners."""
    for side in range(2):
        place, ratio = least.shape[1] // 2 + j, ratios[side]
        while place and least[side, at(place)] != ratio:
            least[side, at(place)] = ratio
            place, ratio = place >> 1, min(ratio, least[side, at(place ^ 1)])
