"""Rows and columns of the tableau in twice the working precision, so that a tiny entry is told from zero.

With big-M coefficients a true entry can be 1e-24, while rounding leaves 1e-16 where the truth is zero. No
fixed threshold separates the two, but iterative refinement does: it removes the rounding and keeps the entry.

Both kinds of line have one form. A matrix G maps the unknowns u of a solve to sums. Some sums are the
equations of the solve, and the other sums are the entries of the line.

    a row of the tableau:     u is a row of B⁻¹, G = Mᵀ, and the basic variables' sums are the equations;
    a column of the tableau:  u is the column, G is M above the identity, and M's rows are the equations.
"""

from typing import NamedTuple

from sparseipm.arrays import Csc, Flags, Floats, Indices
from sparseipm.kernels.compensated import plus_product
from sparseipm.kernels.runtime.jit import at, hot, inlined, kernel, signed, subroutine
from sparseipm.kernels.runtime.simd import short_loop
from sparseipm.linalg.lu.solves import SOLVE, WORK, Packed, Sweep, Triangle, solve
from sparseipm.lp.vertex.kernels.perturbation import random_factor

# A right side is scaled to this size, so that the solves drop only entries below 1e-44 of it.
LIFT = 2.0**100
# The most solves for one line. Two suffice unless the basis is ill conditioned.
STEPS = 8
# Refinement ends at a correction below this share of the first solution.
CONVERGED = 1e-13
# The last correction leaves errors of up to this share of its own size, in any entry.
CORRECTION_ERROR = 1e-12
# A smaller entry is still true if the last correction changed it by less than this share.
SETTLED = 1e-6
# Coefficients such as 0.1 were rounded on input, so 0.1 + 0.2 − 0.3 is a true entry of 3e-17 that the user
# meant as zero. An entry below this share of the solution is tested for such an origin:
SUSPECT = 1e-11
# the rounded coefficients are changed at random by up to this share, and the entry must change by less than
# its own size.
DATA_ERROR = 1e-14
# About one such entry in fifty passes that test by chance, so the test is made this many times.
PROBES = 3


class System(NamedTuple):
    G: Csc
    is_equation: Flags
    first: Triangle
    second: Triangle
    """The basis's factors, in the order in which the solve takes them."""
    sweep: Sweep


class Sums(NamedTuple):
    """A sparse vector in twice the precision. All of it is zero between lines."""

    high: Floats
    low: Floats
    before: Floats
    """Each sum before the last correction."""
    is_listed: Flags
    listed: Indices
    correction: Packed
    solution: Packed
    """The first approximation of u."""


@hot
@kernel
def solve_exactly(system: System, sums: Sums, given: Packed) -> None:
    """Add G times the given unknowns to the sums, which may all be nonzero. Then make the equations zero."""
    for k in range(len(sums.high)):
        short_loop()
        sums.is_listed[k], sums.listed[k] = True, k
    count = _add_product(system, sums, signed(len(sums.high)), given, len(given.indices), signed(0))
    for _ in range(2):  # the values may span so many orders that one convergence leaves the small ones wrong
        _refine(system, sums, count, signed(STEPS))


@inlined
def add(sums: Sums, count: int, k: int, a: float, b: float) -> int:
    """Add a·b to sum k. Returns how many sums are listed."""
    sums.high[at(k)], sums.low[at(k)] = plus_product((sums.high[at(k)], sums.low[at(k)]), a, b)
    sums.listed[at(count)], count = k, count + (not sums.is_listed[at(k)])
    sums.is_listed[at(k)] = True
    return count


@subroutine
def find_line(system: System, sums: Sums, count: int, line: Packed) -> int:
    """Make the equations among the sums zero, and move the true nonzeros to `line`. Returns their number."""
    count, unknowns, size, error = _refine(system, sums, count, signed(STEPS))
    found = signed(0)
    for e in range(at(count)):
        short_loop()
        k = sums.listed[e]
        value = sums.high[k] + sums.low[k]
        is_true = abs(value) > error or abs(value - sums.before[k]) < SETTLED * abs(value)
        line.indices[at(found)], line.values[at(found)] = k, value
        found += is_true and not system.is_equation[k]
    _clear(sums, count)
    for probe in range(1, PROBES + 1):
        suspects = False
        for e in range(at(found)):
            short_loop()
            suspects |= abs(line.values[e]) < SUSPECT * size
        if not suspects:
            break
        count = _add_product(system, sums, signed(0), sums.solution, unknowns, probe)
        count = _correct(system, sums, count)[0]
        entries, found = found, signed(0)
        for e in range(at(entries)):
            short_loop()
            k, value = line.indices[e], line.values[e]
            line.indices[at(found)], line.values[at(found)] = k, value
            found += abs(value) > abs(sums.high[k] + sums.low[k])
        _clear(sums, count)
        if found == entries:
            break
    return found


@subroutine
def _refine(system: System, sums: Sums, count: int, steps: int) -> tuple[int, int, float, float]:
    """Returns the listed sums, the first solution's nonzeros and size, and the error that is left."""
    unknowns, size, last = signed(0), 0.0, 0.0
    for step in range(steps):
        count, corrected, last = _correct(system, sums, count)
        if step == 0:
            unknowns, size = corrected, last
            for e in range(at(corrected)):
                short_loop()
                sums.solution.indices[e] = sums.correction.indices[e]
                sums.solution.values[e] = sums.correction.values[e]
        if last <= CONVERGED * size:
            break
    return count, unknowns, size, CORRECTION_ERROR * last


@subroutine
def _correct(system: System, sums: Sums, count: int) -> tuple[int, int, float]:
    """One step of refinement. Returns the listed sums, and the nonzeros and the size of the correction."""
    indices, values = correction = sums.correction
    found, largest, size = signed(0), 0.0, 0.0
    for e in range(at(count)):
        short_loop()
        k = sums.listed[e]
        sums.before[k] = residual = sums.high[k] + sums.low[k]
        if system.is_equation[k] and residual:
            sums.high[k], sums.low[k] = plus_product((sums.high[k], 0.0), 1.0, sums.low[k])
            indices[at(found)], values[at(found)], largest = k, residual, max(largest, abs(residual))
            found += 1
    if not found:
        return count, found, size
    lift = -LIFT / largest
    for e in range(at(found)):
        short_loop()
        values[e] *= lift
    first, second, sweep = system.first, system.second, system.sweep
    found = solve(first, second, sweep, correction, signed(0), found, correction, signed(SOLVE))
    for e in range(at(found)):
        short_loop()
        values[e] /= -lift
        size = max(size, abs(values[e]))
    return _add_product(system, sums, count, correction, found, signed(0)), found, size


@subroutine
def _add_product(system: System, sums: Sums, count: int, u: Packed, unknowns: int, probe: int) -> int:
    """Add G·u to the sums. A nonzero `probe` seeds random errors of G's rounded entries, which replace G."""
    indptr, indices, data = system.G
    work = signed(0)
    for e in range(at(unknowns)):
        begin, end = indptr[u.indices[e]], indptr[at(u.indices[e] + 1)]
        work += 4 + signed(end) - signed(begin)
        for p in range(begin, end):
            short_loop()
            entry = _input_error(data[p], signed(p), probe) if probe else data[p]
            count = add(sums, count, signed(indices[p]), entry, u.values[e])
    system.sweep.counts[WORK] += 4 * work
    return count


@inlined
def _input_error(entry: float, place: int, probe: int) -> float:
    """A number whose last eight bits are zero, as an integer's are, is taken to be exact."""
    split = 257.0 * entry
    is_exact = split - (split - entry) == entry
    return 0.0 if is_exact else DATA_ERROR * entry * (2.0 * random_factor(place, probe) - 3.0)


@inlined
def _clear(sums: Sums, count: int) -> None:
    for e in range(at(count)):
        short_loop()
        k = sums.listed[e]
        sums.high[k], sums.low[k], sums.before[k], sums.is_listed[k] = 0.0, 0.0, 0.0, False
