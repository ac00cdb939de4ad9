"""What the primal and dual simplex methods share: the variables, the tableau's rows and columns, and pricing.

The problem is min cᵀx subject to Mx = 0 and lower ≤ x ≤ upper, with M = [A, −I]: each row's activity is a
*logical* variable. For a basis B, row r of the tableau is αᵀ = e_rᵀB⁻¹M, and says x_r + Σ α_j x_j = 0 over
the nonbasic j. Column q is B⁻¹M_q. A nonbasic variable may lie anywhere between its bounds.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sparseipm.arrays import Csc, Floats
from sparseipm.kernels.runtime.jit import at, inlined, signed, subroutine
from sparseipm.kernels.runtime.simd import short_loop
from sparseipm.linalg.lu.solves import SOLVE_AND_KEEP, TINY, WORK, Factors, Packed, is_worn, solve

# A variable's freedom. A nonbasic one has the bits of the ways in which it can move, so none if it is fixed.
RISES, FALLS, BASIC = 1, 2, 4
MOVES = RISES | FALLS

# Why a kernel returned: nothing is left to do; it reached its limit; the basis is to be factored again; a
# variable's ratio test found no blocker; or its pivot was too small or inaccurate to be taken.
DONE, PAUSED, WORN, RAY, UNSTABLE = range(5)

# Pricing keeps a bound on the scores of each block of 2 to the power of this many variables.
BLOCK_BITS = 5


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


class Rules(NamedTuple):
    slack: float
    """The infeasibility that Harris's ratio test may cause, to have a choice of pivots."""
    least_pivot: float
    """A smaller entry of the tableau never blocks."""
    pivot_error: float
    """A pivot is refused if its values in the tableau's row and column differ by more than this share."""
    far: float
    """A variable is not moved this far to reach a bound, unless its cost demands it."""
    pivots: int
    work: int
    """The kernel pauses after that many pivots, or once `counts[WORK]` is past this."""


@inlined
def interruption(lu: Factors, rules: Rules, pivots: int) -> int:
    """The reason to return before the next pivot; DONE if there is none."""
    if is_worn(lu):
        return WORN
    return PAUSED if pivots >= rules.pivots or lu.sweep.counts[WORK] > rules.work else DONE


@inlined
def inverse_row(lu: Factors, r: int, rho: Packed, mode: int) -> int:
    """ρ = B⁻ᵀe_r."""
    rho.indices[0], rho.values[0] = r, 1.0
    return solve(lu.U, lu.L, lu.sweep, rho, signed(0), signed(1), rho, signed(mode))


@inlined
def tableau_column(M: Csc, lu: Factors, q: int, column: Packed) -> int:
    """B⁻¹M_q, with the spike kept for an update."""
    begin, end = signed(M.indptr[at(q)]), signed(M.indptr[at(q + 1)])
    return solve(lu.L, lu.U, lu.sweep, Packed(M.indices, M.data), begin, end, column, signed(SOLVE_AND_KEEP))


@subroutine
def combine(
    A: Csc, weights: Packed, count: int, dense: Floats, freedom: NDArray[np.uint8], keep: int, out: Packed
) -> tuple[int, int]:
    """A weighted sum of A's columns. Returns its count, and the work.

    With M's transpose and ρ, this is a row of the tableau, of which only variables that can move are wanted.
    `keep` is `MOVES` if all entries are.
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
def agree(pivot: float, other: float, rules: Rules) -> bool:
    return abs(pivot - other) <= rules.pivot_error * abs(pivot)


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
    """The step at which an infeasibility reaches the slack. One that is past it already may grow a little."""
    return max(room + slack, 0.01 * slack) / rate if rate else math.inf
