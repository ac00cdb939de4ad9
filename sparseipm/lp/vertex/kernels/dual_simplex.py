"""The dual simplex method's pivots, and crossover's dual pushes. Both move the multipliers along a row.

When basic variable r is to leave at its upper bound (side +1) or its lower (side −1), a step t ≥ 0 takes
t·side·α_j from each reduced cost, and leaves −t·side as r's own.
"""

import math
from typing import NamedTuple

from sparseipm.arrays import Csc, Floats, Indices
from sparseipm.kernels.runtime.jit import at, hot, inlined, kernel, signed, subroutine
from sparseipm.kernels.runtime.simd import short_loop
from sparseipm.linalg.lu.solves import (
    KEEP,
    SLOTS,
    SOLVE,
    SOLVE_AND_KEEP,
    WORK,
    Factors,
    Packed,
    kept_pivot,
    solve,
    update,
)
from sparseipm.lp.vertex.kernels.tableau import (
    BASIC,
    DONE,
    FALLS,
    FAR,
    MOVES,
    RAY,
    RISES,
    UNSTABLE,
    WORN,
    Pricing,
    Progress,
    Variables,
    Vectors,
    agree,
    best_score,
    clear_scores,
    combine,
    count_pivot,
    entry,
    harris_limit,
    interruption,
    inverse_row,
    pause_is_due,
    place,
    set_score,
    tableau_column,
    wrong_sign,
)

# Rounding can take an updated steepest-edge weight below the truth, but it is never left below this.
LEAST_WEIGHT = 1e-4
# A long step gives way to a shorter one if its pivot is below this share of the largest pivot that it passed,
# since small pivots make the basis ill conditioned.
PIVOT_SHARE = 0.1


class Choice(NamedTuple):
    place: int
    """Where the entering variable is in the row; −1 if nothing blocks."""
    step: float
    flips: int
    """How many variables go to their other bound. `spare` lists them, with their moves."""


@subroutine
def dual_pivots(
    M: Csc,
    by_rows: Csc,
    lu: Factors,
    v: Variables,
    pricing: Pricing,
    vectors: Vectors,
    run: Progress,
) -> int:
    """Pivot towards primal feasibility, priced by dual steepest edge or else by Devex.

    Returns the event, and leaves the variable that it concerns in `run`.
    """
    rho, row, column, spare, dense, _ = vectors
    counts, weight, steepest = lu.sweep.counts, pricing.weight, run.steepest
    clear_scores(pricing)
    for slot in range(counts[SLOTS]):
        if lu.U.inverse[slot] != 0.0:
            _rescore(v, pricing, signed(lu.U.label[slot]))
    while True:
        run.variable = r = best_score(pricing.score, len(weight))
        if r < 0:
            return DONE
        event = interruption(lu, run)
        if event != DONE:
            return event
        rho_count = inverse_row(lu, r, rho, SOLVE_AND_KEEP)
        if steepest:
            weight[at(r)] = _squared_length(rho, rho_count)
        row_count, work = combine(by_rows, rho, rho_count, dense, v.freedom, signed(0), row)
        upward = v.x[at(r)] > v.upper[at(r)]
        side, bound = (1.0, v.upper[at(r)]) if upward else (-1.0, v.lower[at(r)])
        excess = abs(v.x[at(r)] - bound) - pricing.tolerance[at(r)]
        choice = _ratio_test(v, row, row_count, side, excess, run, spare)
        if choice.place < 0:
            return RAY
        q, alpha = signed(row.indices[at(choice.place)]), row.values[at(choice.place)]
        column_count = tableau_column(M, lu, q, column, SOLVE_AND_KEEP)
        pivot = entry(column, column_count, r)
        if not agree(pivot, alpha, run):
            return UNSTABLE

        _move_multipliers(v, row, row_count, side * choice.step, q)
        if choice.flips:
            _flip(M, lu, v, pricing, vectors, choice.flips)
        if steepest:
            tau_count = solve(lu.L, lu.U, lu.sweep, rho, signed(0), rho_count, spare, signed(SOLVE))
            _update_steepest_edges(weight, column, column_count, spare, tau_count, dense, r, q, pivot)
        else:
            _update_devex(weight, column, column_count, r, q, pivot)
        move = (v.x[at(r)] - bound) / pivot
        _move_basics(v, pricing, column, column_count, move)
        v.x[at(q)], v.freedom[at(q)], v.d[at(r)] = v.x[at(q)] + move, BASIC, -side * choice.step
        place(v, r, upward)
        _rescore(v, pricing, r)
        _rescore(v, pricing, q)
        counts[WORK] += work + 4 * row_count + 6 * column_count + (len(weight) >> 5) + 300
        count_pivot(run, choice.step > 0.0)
        run.devex_pivots += not steepest
        if not update(lu, r, q, pivot):
            return WORN


@hot
@kernel
def dual_pushes(
    M: Csc,
    by_rows: Csc,
    lu: Factors,
    v: Variables,
    vectors: Vectors,
    run: Progress,
    order: Indices,
    done: int,
) -> tuple[int, int]:
    """Drive the reduced costs of these basic variables to zero, or exchange them for what blocks that.

    Each lies at the bound that its reduced cost calls for, so x does not move. Returns the event, and how
    many variables are done.
    """
    rho, row, column, spare, dense, _ = vectors
    while done < len(order):
        event = interruption(lu, run)
        if event != DONE:
            return event, done
        r = signed(order[at(done)])
        if v.freedom[at(r)] != BASIC:  # a repair of the basis has dropped it
            done += 1
            continue
        rho_count = inverse_row(lu, r, rho, SOLVE_AND_KEEP)
        row_count, work = combine(by_rows, rho, rho_count, dense, v.freedom, signed(0), row)
        lu.sweep.counts[WORK] += work + 4 * row_count + 200
        side, whole = math.copysign(1.0, v.d[at(r)]), abs(v.d[at(r)])
        choice = _ratio_test(v, row, row_count, side, 0.0, run, spare)
        blocked = choice.place >= 0 and choice.step < whole
        q, pivot = signed(row.indices[at(max(choice.place, 0))]), 0.0
        if blocked:
            # x does not move, so the update needs only the spike. The whole column is often dense.
            tableau_column(M, lu, q, column, KEEP)
            pivot = row.values[at(choice.place)]
            if not agree(pivot, kept_pivot(lu), run):
                return UNSTABLE, done
        step = side * (choice.step if blocked else whole)
        for e in range(at(row_count)):
            short_loop()
            j = row.indices[e]
            d = v.d[j] - step * row.values[e]
            v.d[j] = 0.0 if wrong_sign(d, v.freedom[j]) > 0.0 else d
        v.d[at(r)], done = v.d[at(r)] - step, done + 1
        if blocked:
            v.d[at(q)], v.freedom[at(q)] = 0.0, BASIC
            count_pivot(run, False)
            place(v, r, side < 0.0)
            if not update(lu, r, q, pivot):
                return WORN, done
    return DONE, done


@inlined
def steepest_edges(lu: Factors, weight: Floats, rho: Packed, run: Progress) -> bool:
    """Compute the basic variables' weights: the squared lengths of their rows of B⁻¹. False if it paused."""
    while run.weighed < lu.sweep.counts[SLOTS]:
        if pause_is_due(lu, run):
            return False
        if lu.U.inverse[at(run.weighed)] != 0.0:
            r = signed(lu.U.label[at(run.weighed)])
            weight[at(r)] = _squared_length(rho, inverse_row(lu, r, rho, SOLVE))
        run.weighed += 1
    run.steepest, run.devex_pivots = True, 0
    return True


@subroutine
def _ratio_test(
    v: Variables, row: Packed, count: int, side: float, slope: float, run: Progress, spare: Packed
) -> Choice:
    """Harris's ratio test, with bound flipping.

    The dual objective rises at first at the rate `slope`. Where a reduced cost changes sign, a boxed variable
    can go to its other bound, and the rate drops by |α| times its range. The step passes such breakpoints in
    order while the rate stays positive. Of those at which it could then stop, the largest pivot enters.
    """
    # `spare` holds places in the row with their ratios: first all breakpoints, then a heap of the near ones.
    places, ratios = spare
    candidates = _breakpoints(v, row, count, side, run.least_pivot, places)
    limit = math.inf
    for c in range(at(candidates)):
        short_loop()
        j, alpha = row.indices[places[c]], side * row.values[places[c]]
        room, rate, span = v.d[j] if alpha > 0.0 else -v.d[j], abs(alpha), v.upper[j] - v.lower[j]
        ratios[c] = max(room, 0.0) / rate
        stops = (span * rate >= slope) | (span >= FAR) | (v.freedom[j] == MOVES)
        if stops & (room + run.slack < limit * rate):
            limit = min(limit, harris_limit(room, rate, run.slack))
    size = signed(0)
    for c in range(at(candidates)):
        short_loop()
        places[at(size)], ratios[at(size)] = places[c], ratios[c]
        size += ratios[c] <= limit
    for c in range(size // 2 - 1, -1, -1):
        _sift_down(spare, c, size)

    # Breakpoints leave the heap for the space behind it, so that the first lies last.
    end, last, chosen, largest, best = size, signed(-1), signed(-1), 0.0, 0.0
    while size and ratios[0] <= limit:
        size -= 1
        _swap(spare, signed(0), size)
        _sift_down(spare, signed(0), size)
        j, alpha = row.indices[places[at(size)]], side * row.values[places[at(size)]]
        rate, span = abs(alpha), v.upper[j] - v.lower[j]
        slope -= span * rate if span < FAR and v.freedom[j] != MOVES else math.inf
        largest = max(largest, rate)
        if slope <= 0.0:
            last = max(last, size)
            limit = min(limit, harris_limit(v.d[j] if alpha > 0.0 else -v.d[j], rate, run.slack))
            if rate > best:
                chosen, best = size, rate
    if chosen < 0:
        return Choice(chosen, 0.0, signed(0))
    # A breakpoint that was passed is taken instead if it is as far within the slack and has a larger pivot,
    # or if the pivot so far is too small.
    reach, enough = ratios[at(last)], min(1.0, PIVOT_SHARE * largest)
    for c in range(last + 1, end):
        rate = abs(row.values[places[at(c)]])
        if rate > best and (best < enough or (reach - ratios[at(c)]) * rate <= run.slack):
            chosen, best = c, rate
    choice, step, flips = signed(places[at(chosen)]), ratios[at(chosen)], signed(0)
    for c in range(max(chosen, last) + 1, end):
        j, rate = row.indices[places[at(c)]], abs(row.values[places[at(c)]])
        if (step - ratios[at(c)]) * rate > run.slack:
            span = v.upper[j] - v.lower[j]
            places[at(flips)], ratios[at(flips)] = j, span if v.freedom[j] == RISES else -span
            flips += 1
    return Choice(choice, step, flips)


@inlined
def _breakpoints(v: Variables, row: Packed, count: int, side: float, least: float, places: Indices) -> int:
    """List the places of the variables whose reduced costs move towards a sign that they may not have."""
    found = signed(0)
    for e in range(at(count)):
        short_loop()
        alpha, places[at(found)] = side * row.values[e], e
        found += v.freedom[row.indices[e]] & (RISES * (alpha > least) + FALLS * (alpha < -least)) != 0
    return found


@inlined
def _sift_down(heap: Packed, c: int, size: int) -> None:
    while 2 * c + 1 < size:
        child = 2 * c + 1
        if child + 1 < size and heap.values[at(child + 1)] < heap.values[at(child)]:
            child += 1
        if heap.values[at(c)] <= heap.values[at(child)]:
            break
        _swap(heap, c, child)
        c = child


@inlined
def _swap(heap: Packed, a: int, b: int) -> None:
    heap.indices[at(a)], heap.indices[at(b)] = heap.indices[at(b)], heap.indices[at(a)]
    heap.values[at(a)], heap.values[at(b)] = heap.values[at(b)], heap.values[at(a)]


@inlined
def _move_multipliers(v: Variables, row: Packed, count: int, step: float, q: int) -> None:
    """Take the step. What is left of the entering variable's reduced cost is shifted into its cost."""
    if step:
        for e in range(at(count)):
            short_loop()
            v.d[row.indices[e]] -= step * row.values[e]
    else:
        v.cost[at(q)] -= v.d[at(q)]
    v.d[at(q)] = 0.0


@inlined
def _flip(M: Csc, lu: Factors, v: Variables, pricing: Pricing, vectors: Vectors, flips: int) -> None:
    """Move the variables in `spare` to their other bounds, and the basic ones to match, in one solve."""
    _, row, _, spare, dense, _ = vectors
    for e in range(at(flips)):
        place(v, signed(spare.indices[e]), spare.values[e] > 0.0)
    count, work = combine(M, spare, flips, dense[: len(lu.L.label)], v.freedom, signed(MOVES), row)
    lu.sweep.counts[WORK] += work
    _move_basics(v, pricing, row, solve(lu.L, lu.U, lu.sweep, row, signed(0), count, row, signed(SOLVE)), 1.0)


@inlined
def _move_basics(v: Variables, pricing: Pricing, column: Packed, count: int, move: float) -> None:
    for e in range(at(count)):
        short_loop()
        v.x[column.indices[e]] -= move * column.values[e]
        _rescore(v, pricing, signed(column.indices[e]))


@inlined
def _rescore(v: Variables, pricing: Pricing, j: int) -> None:
    below, above = v.lower[at(j)] - v.x[at(j)], v.x[at(j)] - v.upper[at(j)]
    set_score(pricing, j, below if below > above else above)


@inlined
def _update_steepest_edges(
    weight: Floats,
    column: Packed,
    count: int,
    tau: Packed,
    tau_count: int,
    dense: Floats,
    r: int,
    q: int,
    pivot: float,
) -> None:
    """Forrest and Goldfarb's update, with τ = B⁻¹ρ."""
    for e in range(at(tau_count)):
        short_loop()
        dense[tau.indices[e]] = tau.values[e]
    entering, cross = weight[at(r)] / (pivot * pivot), -2.0 / pivot
    for e in range(at(count)):
        short_loop()
        j, alpha = column.indices[e], column.values[e]
        updated = weight[j] + alpha * (alpha * entering + cross * dense[j])
        weight[j] = updated if updated > LEAST_WEIGHT else LEAST_WEIGHT
    for e in range(at(tau_count)):
        short_loop()
        dense[tau.indices[e]] = 0.0
    weight[at(q)] = max(entering, LEAST_WEIGHT)


@inlined
def _update_devex(weight: Floats, column: Packed, count: int, r: int, q: int, pivot: float) -> None:
    entering = weight[at(r)] / (pivot * pivot)
    for e in range(at(count)):
        short_loop()
        j, estimate = column.indices[e], column.values[e] * column.values[e] * entering
        weight[j] = estimate if estimate > weight[j] else weight[j]
    weight[at(q)] = max(entering, 1.0)


@inlined
def _squared_length(vector: Packed, count: int) -> float:
    total = 0.0
    for e in range(at(count)):
        short_loop()
        total += vector.values[e] * vector.values[e]
    return max(total, LEAST_WEIGHT)
