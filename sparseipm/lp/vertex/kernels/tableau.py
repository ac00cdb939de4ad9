"""What the primal and dual simplex methods share: the variables, the tableau's rows and columns, and pricing.

The problem is min cᵀx subject to Mx = 0 and lower ≤ x ≤ upper, with M = [A, −I]: each row's activity is a
*logical* variable. For a basis B, row r of the tableau is αᵀ = e_rᵀB⁻¹M, and says x_r + Σ α_j x_j = 0 over
the nonbasic j. Column q is B⁻¹M_q. A nonbasic variable may lie anywhere between its bounds.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sparseipm.arrays import Csc, Floats
from sparseipm.kernels.runtime.jit import at, inlined, signed, subroutine
from sparseipm.kernels.runtime.simd import short_loop
from sparseipm.linalg.lu.solves import TINY, WORK, Factors, Packed, is_worn, solve

# A variable's freedom. A nonbasic variable has a bit for each way it can move, so no bit if it is fixed.
RISES, FALLS, BASIC = 1, 2, 4
MOVES = RISES | FALLS

# Why a kernel returned: nothing is left to do; it reached its limit of pivots or work; the basis must be
# factored again; a ratio test found no blocking variable; or a pivot was too small or inaccurate to be taken.
DONE, PAUSED, WORN, RAY, UNSTABLE = range(5)

# A bound this far away is treated as missing, unless the cost pushes the variable there. The scaled data are
# near 1, so a variable at such a bound would leave the other variables few correct digits.
FAR = 1e7
# A pivot is refused if two computations of it differ by more than this share: half the digits are lost.
PIVOT_ERROR = 1e-7
# Pricing keeps a bound on the scores of each block of 32 variables, so that it can skip most blocks.
BLOCK_BITS = 5

PROGRESS = np.dtype(
    [
        ("phase", "i8"),  # see `rounds`
        ("round", "i8"),
        ("pivots", "i8"),  # since the tableau was made
        ("pause_pivots", "i8"),  # the driver wants control back at this many pivots,
        ("pause_work", "i8"),  # or once the counted work exceeds this
        ("round_start", "i8"),  # the pivots when the round began
        ("round_end", "i8"),  # the pivots at which the round gives up
        ("window_end", "i8"),  # the pivots at which the next test for stalling is made
        ("gains", "i8"),  # the pivots of this window that moved the objective
        ("variable", "i8"),  # the variable that a RAY or UNSTABLE event concerns
        ("devex_pivots", "i8"),  # the dual pivots since the steepest-edge weights were last exact
        ("weighed", "i8"),  # the slots whose exact weights have been computed so far
        ("seed", "i8"),  # of the last perturbation
        ("loose", "i8"),  # nonbasic variables at neither bound, at the last assessment
        ("outside", "i8"),  # basic columns outside their bounds, however slightly, at the last assessment
        ("slack", "f8"),  # the infeasibility that Harris's ratio test may cause, to have a choice of pivots
        ("least_pivot", "f8"),  # a smaller entry of the tableau never blocks
        ("pivot_error", "f8"),  # PIVOT_ERROR, unless the next pivot is forced
        ("perturbation", "f8"),  # the relative size of the next perturbation
        ("steepest", "?"),  # whether the basic variables' weights are dual steepest edges, not Devex's
        ("stale", "?"),  # whether the values must be computed afresh before the next pivot
        ("allows_loose", "?"),  # whether a nonbasic variable may stay between its bounds
    ],
    align=True,
)
# A record of that type: the scalars that the kernels and Python share.
Progress = Any


class Problem(NamedTuple):
    """The true problem, without perturbations."""

    M: Csc
    by_rows: Csc
    """The transpose of M."""
    cost: Floats
    lower: Floats
    upper: Floats
    primal_tolerance: Floats
    dual_tolerance: Floats


class Variables(NamedTuple):
    """Costs and bounds are working copies, which perturbation and shifting change."""

    cost: Floats
    lower: Floats
    upper: Floats
    x: Floats
    d: Floats
    """Reduced costs."""
    freedom: NDArray[np.uint8]


class Pricing(NamedTuple):
    tolerance: Floats
    """The infeasibility, primal or dual, that each variable may keep."""
    weight: Floats
    """The squared length of each variable's edge, or an estimate of it."""
    score: Floats
    """Infeasibility² / weight. After the variables come the bounds of their blocks."""


class Vectors(NamedTuple):
    rho: Packed
    """A row of B⁻¹."""
    row: Packed
    column: Packed
    spare: Packed
    dense: Floats
    """All zero between uses."""
    feasible: Floats
    """x when the primal method began, before any bound was perturbed."""


@inlined
def interruption(lu: Factors, run: Progress) -> int:
    """The reason to return before the next pivot; DONE if there is none."""
    if is_worn(lu):
        return WORN
    return PAUSED if run.pivots >= run.window_end or pause_is_due(lu, run) else DONE


@inlined
def pause_is_due(lu: Factors, run: Progress) -> bool:
    return bool((run.pivots >= run.pause_pivots) | (lu.sweep.counts[WORK] > run.pause_work))


@inlined
def count_pivot(run: Progress, moved_objective: bool) -> None:
    run.pivots, run.gains, run.pivot_error = run.pivots + 1, run.gains + moved_objective, PIVOT_ERROR


@inlined
def inverse_row(lu: Factors, r: int, rho: Packed, mode: int) -> int:
    """ρ = B⁻ᵀe_r."""
    rho.indices[0], rho.values[0] = r, 1.0
    return solve(lu.U, lu.L, lu.sweep, rho, signed(0), signed(1), rho, signed(mode))


@inlined
def tableau_column(M: Csc, lu: Factors, q: int, column: Packed, mode: int) -> int:
    """B⁻¹M_q."""
    begin, end = signed(M.indptr[at(q)]), signed(M.indptr[at(q + 1)])
    return solve(lu.L, lu.U, lu.sweep, Packed(M.indices, M.data), begin, end, column, signed(mode))


@subroutine
def combine(
    A: Csc, weights: Packed, count: int, dense: Floats, freedom: NDArray[np.uint8], keep: int, out: Packed
) -> tuple[int, int]:
    """A weighted sum of A's columns. Returns its count, and the work.

    With M's transpose and ρ, this is a row of the tableau, of which only variables that can move are wanted.
    Pass `MOVES` as `keep` to get all entries, and 0 otherwise.
    """
    indptr, indices, data = A
    work = listed = found = signed(0)
    for e in range(at(count)):
        short_loop()
        work += 4 + signed(indptr[at(weights.indices[e] + 1)]) - signed(indptr[weights.indices[e]])
    if 2 * work > len(dense):
        for e in range(at(count)):
            k, weight = weights.indices[e], weights.values[e]
            for p in range(indptr[k], indptr[at(k + 1)]):
                short_loop()
                dense[indices[p]] += weight * data[p]
        for j in range(len(dense)):
            short_loop()
            out.indices[at(found)], out.values[at(found)], dense[j] = j, dense[j], 0.0
            found += (abs(out.values[at(found)]) > TINY) & ((freedom[j] | keep) & MOVES != 0)
        return found, work + len(dense)
    for e in range(at(count)):
        k, weight = weights.indices[e], weights.values[e]
        for p in range(indptr[k], indptr[at(k + 1)]):
            short_loop()
            before = dense[indices[p]]
            out.indices[at(listed)] = indices[p]
            listed += before == 0.0
            # An entry that cancels is listed again, and is zero by the time that its second listing is read.
            dense[indices[p]] = before + weight * data[p]
    for e in range(at(listed)):
        short_loop()
        k = out.indices[e]
        out.indices[at(found)], out.values[at(found)], dense[k] = k, dense[k], 0.0
        found += (abs(out.values[at(found)]) > TINY) & ((freedom[k] | keep) & MOVES != 0)
    return found, 2 * work + listed


@inlined
def entry(vector: Packed, count: int, index: int) -> float:
    for e in range(at(count)):
        if vector.indices[e] == index:
            return float(vector.values[e])
    return 0.0


@inlined
def agree(pivot: float, other: float, run: Progress) -> bool:
    return bool(abs(pivot - other) <= run.pivot_error * abs(pivot))


@inlined
def place(v: Variables, j: int, upward: bool) -> None:
    """Make a variable nonbasic at its upper or lower bound."""
    lower, upper = v.lower[at(j)], v.upper[at(j)]
    v.x[at(j)] = upper if upward else lower
    v.freedom[at(j)] = 0 if lower == upper else FALLS if upward else RISES


@inlined
def wrong_sign(d: float, freedom: int) -> float:
    """The dual infeasibility: the rate at which the objective falls if the variable moves as it can."""
    rising, falling = -d if freedom & RISES else 0.0, d if freedom & FALLS else 0.0
    return rising if rising > falling else falling


@inlined
def set_score(pricing: Pricing, j: int, infeasibility: float) -> None:
    tolerance, weight, score = pricing
    value = infeasibility * infeasibility / weight[at(j)] if infeasibility > tolerance[at(j)] else 0.0
    block = at(len(weight) + (j >> BLOCK_BITS))
    score[at(j)], score[block] = value, value if value > score[block] else score[block]


@inlined
def clear_scores(pricing: Pricing) -> None:
    for j in range(len(pricing.score)):
        pricing.score[j] = 0.0


@subroutine
def best_score(score: Floats, variables: int) -> int:
    """The variable with the highest score, or −1. Only blocks whose bound beats the best so far are read."""
    best, best_block = 0.0, signed(-1)
    for block in range(len(score) - variables):
        if score[at(variables + block)] > best:
            highest = 0.0
            for j in range(at(block << BLOCK_BITS), at(min((block + 1) << BLOCK_BITS, variables))):
                short_loop()
                highest = score[j] if score[j] > highest else highest
            score[at(variables + block)] = highest
            if highest > best:
                best, best_block = highest, block
    if best_block < 0:
        return best_block
    chosen = best_block << BLOCK_BITS
    while score[at(chosen)] != best:
        chosen += 1
    return chosen


@inlined
def harris_limit(room: float, rate: float, slack: float) -> float:
    """The step at which an infeasibility reaches the slack. A larger infeasibility may grow by 1% of it."""
    return max(room + slack, 0.01 * slack) / rate if rate else math.inf
