"""Random changes of costs and bounds, which break the ties that make the simplex method stall or cycle."""

from sparseipm.arrays import Floats
from sparseipm.kernels.runtime.jit import at, inlined, subroutine
from sparseipm.kernels.runtime.simd import short_loop
from sparseipm.lp.vertex.kernels.tableau import BASIC, FALLS, FAR, MOVES, RISES, Variables, place, wrong_sign


@subroutine
def perturb_costs(v: Variables, size: float, seed: int) -> None:
    """Move each nonbasic reduced cost away from zero. The multipliers do not change."""
    for j in range(len(v.x)):
        short_loop()
        sign = 1.0 if v.freedom[j] == RISES else -1.0 if v.freedom[j] == FALLS else 0.0
        change = sign * size * (1.0 + abs(v.cost[j])) * random_factor(j, seed)
        v.cost[j] += change
        v.d[j] += change


@subroutine
def perturb_bounds(v: Variables, size: float, seed: int) -> None:
    """Move the bounds of each basic variable outwards, unless it is fixed. x does not change."""
    for j in range(len(v.x)):
        if v.freedom[j] == BASIC and v.lower[j] < v.upper[j]:
            change = size * (1.0 + abs(v.x[j])) * random_factor(j, seed)
            v.lower[j] -= change
            v.upper[j] += change


@subroutine
def restore_signs(v: Variables, tolerance: Floats, slack: float, flips: bool) -> int:
    """Make the basis dual feasible by shifting costs; with `flips`, boxed variables change bounds instead.

    A shifted reduced cost lies one to two slacks inside. Returns the number of flips.
    """
    flipped = 0
    for j in range(len(v.x)):
        freedom, d = v.freedom[j], v.d[j]
        if wrong_sign(d, freedom) <= max(tolerance[j], slack):
            continue
        if flips and v.upper[j] - v.lower[j] < FAR:
            place(v, j, d < 0.0)
            flipped += 1
        else:
            v.d[j] = (
                slack * random_factor(j, 0) * (0.0 if freedom == MOVES else 1.0 if freedom == RISES else -1.0)
            )
            v.cost[j] += v.d[j] - d
    return flipped


@inlined
def random_factor(j: int, seed: int) -> float:
    """A number between 1 and 2, by a hash of multiplications and shifts: the same on every machine."""
    mixed = at(j + 1 + (seed << 32)) * at(0x1E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> at(29))) * at(0x3F58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> at(32))) * at(0x14D049BB133111EB)
    return float(1.0 + (mixed >> at(11)) * 2.0**-53)
