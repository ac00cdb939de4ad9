"""The primal simplex method's pivots, and crossover's primal pushes. Both move x along a column.

When nonbasic variable q moves by t·side, with t ≥ 0, each basic variable loses t·side·α_j.
"""

import math

from sparseipm.arrays import Csc, Indices
from sparseipm.kernels.runtime.jit import at, hot, inlined, kernel, signed, subroutine
from sparseipm.kernels.runtime.simd import short_loop
from sparseipm.linalg.lu.solves import KEEP, SOLVE_AND_KEEP, WORK, Factors, Packed, update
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
    place,
    set_score,
    tableau_column,
    wrong_sign,
)


@subroutine
def primal_pivots(
    M: Csc, by_rows: Csc, lu: Factors, v: Variables, pricing: Pricing, vectors: Vectors, run: Progress
) -> int:
    """Pivot towards dual feasibility, priced by Devex. A move from bound to bound counts as a pivot.

    Returns the event, and leaves the variable that it concerns in `run`.
    """
    rho, row, column, spare, dense, _ = vectors
    weight = pricing.weight
    clear_scores(pricing)
    for j in range(len(weight)):
        short_loop()
        _rescore(v, pricing, j)
    while True:
        run.variable = q = best_score(pricing.score, len(weight))
        if q < 0:
            return DONE
        event = interruption(lu, run)
        if event != DONE:
            return event
        column_count = tableau_column(M, lu, q, column, SOLVE_AND_KEEP)
        side = -math.copysign(1.0, v.d[at(q)])
        chosen, step = _ratio_test(v, column, column_count, side, run, spare.indices)
        whole = _room(v, q, side)
        lu.sweep.counts[WORK] += 5 * column_count + (len(weight) >> 5) + 300
        if whole <= step:
            if whole == math.inf:
                return RAY
            _move_basics(v, column, column_count, side * whole)
            place(v, q, side > 0.0)
            _rescore(v, pricing, q)
            count_pivot(run, True)
            continue
        r, pivot = signed(column.indices[at(chosen)]), column.values[at(chosen)]
        rho_count = inverse_row(lu, r, rho, SOLVE_AND_KEEP)
        row_count, work = combine(by_rows, rho, rho_count, dense, v.freedom, signed(0), row)
        if not agree(pivot, entry(row, row_count, q), run):
            return UNSTABLE

        _move_basics(v, column, column_count, side * step)
        _exchange(v, r, q, side * step, side * pivot < 0.0)
        dual_step, leaving = v.d[at(q)] / pivot, weight[at(q)] / (pivot * pivot)
        for e in range(at(row_count)):
            short_loop()
            k, alpha = row.indices[e], row.values[e]
            v.d[k] -= dual_step * alpha
            weight[k] = alpha * alpha * leaving if alpha * alpha * leaving > weight[k] else weight[k]
            _rescore(v, pricing, signed(k))
        v.d[at(q)], v.d[at(r)], weight[at(r)] = 0.0, -dual_step, max(leaving, 1.0)
        _rescore(v, pricing, r)
        lu.sweep.counts[WORK] += work + 5 * row_count
        count_pivot(run, step > 0.0)
        if not update(lu, r, q, pivot):
            return WORN


@hot
@kernel
def primal_pushes(
    M: Csc, lu: Factors, v: Variables, vectors: Vectors, run: Progress, order: Indices, done: int
) -> tuple[int, int]:
    """Drive these nonbasic variables to a bound, or exchange them for the basic variables that block that.

    Their reduced costs are zero, so the multipliers do not move. Returns the event, and how many variables
    are done.
    """
    rho, _, column, spare, _, _ = vectors
    while done < len(order):
        event = interruption(lu, run)
        if event != DONE:
            return event, done
        q, done = signed(order[at(done)]), done + 1
        if v.freedom[at(q)] == BASIC:  # a repair of the basis has taken it
            continue
        count = tableau_column(M, lu, q, column, SOLVE_AND_KEEP)
        lu.sweep.counts[WORK] += 5 * count + 200
        x, lower, upper = v.x[at(q)], v.lower[at(q)], v.upper[at(q)]
        free = lower == -math.inf and upper == math.inf
        side = -math.copysign(1.0, x) if free else 1.0 if upper - x < x - lower else -1.0
        chosen, step = _ratio_test(v, column, count, side, run, spare.indices)
        if min(step, _room(v, q, side)) >= FAR:
            other, other_step = _ratio_test(v, column, count, -side, run, spare.indices)
            if other_step < min(step, _room(v, q, side), FAR if free else math.inf):
                side, chosen, step = -side, other, other_step
        # A free variable that nothing stops, either way, comes to rest at zero.
        whole = abs(x) if free and step >= FAR else _room(v, q, side)
        _move_basics(v, column, count, side * min(step, whole))
        if whole <= step and free:
            v.x[at(q)] = 0.0
        elif whole <= step:
            place(v, q, side > 0.0)
        else:
            r, pivot = signed(column.indices[at(chosen)]), column.values[at(chosen)]
            _exchange(v, r, q, side * step, side * pivot < 0.0)
            inverse_row(lu, r, rho, KEEP)
            count_pivot(run, False)
            if not update(lu, r, q, pivot):
                return WORN, done
    return DONE, done


@subroutine
def _ratio_test(
    v: Variables, column: Packed, count: int, side: float, run: Progress, places: Indices
) -> tuple[int, float]:
    """Harris's two passes: the largest pivot among the variables that block within the slack.

    Returns its place in the column and the step, which is infinite if nothing blocks. The first pass lists
    the candidates for the second in `places`.
    """
    limit, listed, least, slack = math.inf, signed(0), run.least_pivot, run.slack
    for e in range(at(count)):
        short_loop()
        room, rate = _room(v, signed(column.indices[e]), -side * column.values[e]), abs(column.values[e])
        if (rate > least) & (room < limit * rate):
            limit, places[at(listed)] = min(limit, harris_limit(room, rate, slack)), e
            listed += 1
    chosen, step, best = signed(-1), math.inf, 0.0
    for c in range(at(listed)):
        short_loop()
        k = places[c]
        room, rate = _room(v, signed(column.indices[k]), -side * column.values[k]), abs(column.values[k])
        if (rate > best) & (room / rate <= limit):
            chosen, step, best = signed(k), max(room, 0.0) / rate, rate
    return chosen, step


@inlined
def _room(v: Variables, j: int, direction: float) -> float:
    """How far the variable is from the bound that lies in that direction."""
    up, down = v.upper[at(j)] - v.x[at(j)], v.x[at(j)] - v.lower[at(j)]
    return float(up if direction > 0.0 else down)


@inlined
def _move_basics(v: Variables, column: Packed, count: int, move: float) -> None:
    if move:
        for e in range(at(count)):
            short_loop()
            v.x[column.indices[e]] -= move * column.values[e]


@inlined
def _exchange(v: Variables, r: int, q: int, move: float, upward: bool) -> None:
    """If r is a little past its bound, it stays there for now: that is a shift of the bound."""
    v.x[at(q)], v.freedom[at(q)] = v.x[at(q)] + move, BASIC
    if move:
        place(v, r, upward)
    else:
        v.freedom[at(r)] = 0 if v.lower[at(r)] == v.upper[at(r)] else FALLS if upward else RISES


@inlined
def _rescore(v: Variables, pricing: Pricing, j: int) -> None:
    set_score(pricing, j, wrong_sign(v.d[at(j)], v.freedom[at(j)] & MOVES))
