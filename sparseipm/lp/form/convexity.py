"""Whether a quadratic objective is convex, and the shift that makes it so where only rounding spoils it.

Q is scaled to a unit diagonal, so that the columns' units do not matter. If each entry is wrong by a share δ
of itself, adding δ times each row's sum of sizes to the diagonal makes up for that error. The result is
positive definite if its diagonal dominates, or else if it has a Cholesky factor.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from sparseipm.arrays import Csc, Floats, Indices
from sparseipm.errors import NotConvexError
from sparseipm.kernels.dense import BLAS_FLOPS, gram_room, is_positive_definite
from sparseipm.kernels.hessian import find_diagonal, submatrix
from sparseipm.kernels.runtime.calls import separate
from sparseipm.kernels.runtime.heap import carve, carve_zeros
from sparseipm.kernels.runtime.jit import at, kernel, signed
from sparseipm.kernels.runtime.simd import LANES, padded, short_loop
from sparseipm.kernels.runtime.structs import Struct, struct
from sparseipm.linalg.newton.hessian import Hessian
from sparseipm.linalg.newton.system import NewtonSystem
from sparseipm.linalg.threads import blas_threads
from sparseipm.options import Options
from sparseipm.problem import LinearProgram, col_name

# Up to this δ, Q is used as it is. A singular matrix that was computed in double precision needs less.
ARITHMETIC_ROUNDING = 1e-13
# Up to this δ, Q is shifted. That covers single precision, and files that keep four or five digits.
DATA_ROUNDING = 5e-5
# A diagonal entry that should be zero may be below it by this share of the largest.
CANCELLED = 1e-14
# Up to this many columns, a dense factorisation ends before a sparse one has been analysed.
DENSE_COLUMNS = 150
# The dense one also takes a larger matrix that holds this share of all possible entries.
DENSE_SHARE = 0.1


@struct
class _Survey(Struct):
    """What one pass over Q finds."""

    least: float
    """The least diagonal entry, if it is negative."""
    least_at: int
    floor: float
    """A diagonal entry up to this size counts as zero."""
    scale: Floats
    coupled: Indices
    """The columns that have entries off the diagonal."""
    count: int
    entries: int
    sums: Floats
    """For each of those columns, the sum of its scaled entries' sizes."""
    largest_sum: float
    dominant: bool
    place: Indices
    dense: tuple[Floats, Floats]
    """With `place`, room for a dense factorisation."""


def require_convex(lp: LinearProgram, Q: Csc, options: Options) -> Floats | None:
    """What Q's diagonal must gain to be positive semidefinite; None if nothing. Q is that of a minimisation.

    Raises `NotConvexError` if that is more than the rounding of the data explains.
    """
    survey = _Survey()
    _survey(survey, Q)
    if survey.least < -survey.floor:
        entry = -survey.least if lp.maximize else survey.least
        raise _not_convex(lp, f"its diagonal entry for column {col_name(lp, survey.least_at)} is {entry:g}")
    if survey.dominant:
        return None
    if survey.largest_sum < math.inf:
        is_enough = _definiteness_test(survey, Q, options)
        if is_enough(ARITHMETIC_ROUNDING):
            return None
        if is_enough(DATA_ROUNDING):
            share, coupled = _least(is_enough, ARITHMETIC_ROUNDING, DATA_ROUNDING, 1.5), survey.coupled
            shift = np.zeros(len(survey.scale))
            shift[coupled] = share * survey.sums / survey.scale[coupled] ** 2
            return shift
    raise _not_convex(lp, _negative_curvature(lp, survey, Q, options))


def with_shift(Q: Csc, shift: Floats) -> Csc:
    """Q with this vector added to its diagonal."""
    matrix = sp.csc_array((Q.data, Q.indices.astype(np.int64), Q.indptr.astype(np.int64)), (len(shift),) * 2)
    return Csc.of(matrix + sp.diags_array(shift, format="csc"))


def _not_convex(lp: LinearProgram, cause: str) -> NotConvexError:
    goal, shape, sign = (
        ("maximised", "concave", "negative") if lp.maximize else ("minimised", "convex", "positive")
    )
    return NotConvexError(
        f"the objective is {goal} but not {shape}: Q must be {sign} semidefinite, and {cause}. "
        "sparseipm.minimize finds a local optimum of a nonconvex problem"
    )


def _negative_curvature(lp: LinearProgram, survey: _Survey, Q: Csc, options: Options) -> str:
    """Words for Q's least eigenvalue, which is the least multiple of I that makes Q definite."""
    largest = float(np.abs(Q.data).max())
    survey.scale[:], survey.sums[:], survey.floor = 1.0 / math.sqrt(largest), 1.0, 0.0
    share = _least(_definiteness_test(survey, Q, options), 1e-40, 2.0 * survey.count, 1.004)
    eigenvalue = largest * (share if lp.maximize else -share)
    return f"it has an eigenvalue of {eigenvalue:.2g}, where its largest entry has size {largest:.2g}"


def _least(is_enough: Callable[[float], bool], low: float, high: float, ratio: float) -> float:
    """By bisection, a number that is enough, within this ratio of the least such. `high` is enough."""
    while high > ratio * low:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return high


def _definiteness_test(survey: _Survey, Q: Csc, options: Options) -> Callable[[float], bool]:
    """A function that tells whether the scaled Q is positive definite with the shift for a given δ."""
    size = survey.count
    if size > DENSE_COLUMNS and survey.entries < DENSE_SHARE * size * size:
        scale = survey.scale[survey.coupled]
        hessian = Hessian(submatrix(Q, survey.coupled, scale))
        system = NewtonSystem(Csc.empty(size, 0), 0, replace(options, linear_solver="native"), hessian)
        return lambda share: system.factorize(
            1.0 / (share * survey.sums + 2.0 * survey.floor * scale * scale)
        )

    def has_cholesky_factor(share: float) -> bool:
        options.check_time()
        if size**3 / 3 < BLAS_FLOPS:
            return _has_dense_factor(survey, Q, share, False)
        with blas_threads(1):
            return _has_dense_factor(survey, Q, share, True)

    return has_cholesky_factor


@separate
@kernel
def _survey(survey: _Survey, Q: Csc) -> None:
    (indptr, indices, data), size = Q, len(Q.indptr) - 1
    diagonal, scale = carve_zeros(survey, size, np.float64), carve(survey, size, np.float64)
    coupled, sums = carve(survey, size, np.uint32), carve(survey, size, np.float64)
    find_diagonal(Q, diagonal)
    for j in range(size):
        survey.floor = max(survey.floor, CANCELLED * abs(diagonal[j]))
        if diagonal[j] < survey.least:
            survey.least, survey.least_at = diagonal[j], j
    for j in range(size):
        scale[j] = 1.0 / math.sqrt(max(diagonal[j], survey.floor))
    count, largest, dominant = 0, 0.0, True
    for j in range(size):
        if indptr[j + 1] - indptr[j] > (diagonal[j] != 0.0):
            own, total = diagonal[j] * scale[j] * scale[j], 0.0
            for p in range(indptr[j], indptr[j + 1]):
                total += abs(data[p]) * (scale[indices[p]] * scale[j])
            coupled[at(count)], sums[at(count)] = j, total
            largest = largest if total <= largest else total
            dominant &= total < math.inf and own + ARITHMETIC_ROUNDING * total >= total - abs(own)
            survey.entries += signed(indptr[j + 1] - indptr[j])
            count += 1
    survey.scale, survey.coupled, survey.sums = scale, coupled[:count], sums[:count]
    survey.count, survey.largest_sum, survey.dominant = count, largest, dominant


@separate
@kernel
def _has_dense_factor(survey: _Survey, Q: Csc, share: float, may_call_blas: bool) -> bool:
    (indptr, indices, data), n, coupled, scale = Q, survey.count, survey.coupled, survey.scale
    step = padded(n)
    if len(survey.place) == 0:
        survey.place = carve(survey, len(scale), np.uint32)
        survey.dense = (
            carve(survey, n * step + LANES, np.float64),
            carve_zeros(survey, n + gram_room(n, n), np.float64),
        )
    place, (L, work) = survey.place, survey.dense
    for p in range(len(L)):
        L[p] = 0.0
    for k in range(n):
        short_loop()
        place[coupled[k]] = k
    for k in range(n):
        j = coupled[k]
        for p in range(indptr[j], indptr[at(j + 1)]):
            if indices[p] >= j:
                L[at(k * step + place[indices[p]])] = data[p] * (scale[indices[p]] * scale[j])
        L[at(k * step + k)] += share * survey.sums[k] + 2.0 * survey.floor * scale[j] * scale[j]
    return is_positive_definite(L, n, work[:n], work[n:], may_call_blas)
