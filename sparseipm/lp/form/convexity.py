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
from sparseipm.kernels.hessian import diagonal_of, submatrix
from sparseipm.kernels.runtime.jit import at, hot, kernel
from sparseipm.kernels.sparse import column_counts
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
# LAPACK factors a matrix of up to this many columns before a sparse factorisation has been analysed.
DENSE_COLUMNS = 150
# It also takes a larger matrix that holds this share of all possible entries.
DENSE_SHARE = 0.1


def require_convex(lp: LinearProgram, Q: Csc, options: Options) -> Floats | None:
    """What Q's diagonal must gain to be positive semidefinite; None if nothing. Q is that of a minimisation.

    Raises `NotConvexError` if that is more than the rounding of the data explains.
    """
    diagonal = diagonal_of(Q)
    floor, size = CANCELLED * np.abs(diagonal).max(), len(diagonal)
    if diagonal[j := int(diagonal.argmin())] < -floor:
        entry = -diagonal[j] if lp.maximize else diagonal[j]
        raise _not_convex(lp, f"its diagonal entry for column {col_name(lp, j)} is {entry:g}")
    coupled, scale, sums = np.empty(size, np.uint32), np.empty(size), np.empty(size)
    count, largest_sum, dominant = _sum_rows(Q, diagonal, floor, coupled, scale, sums)
    if dominant:
        return None
    coupled, sums = coupled[:count], sums[:count]
    if largest_sum < math.inf:
        scale = scale[coupled]
        is_definite = _definiteness_test(submatrix(Q, coupled, scale), options)

        def is_enough(share: float) -> bool:
            return is_definite(share * sums + 2.0 * floor * scale * scale)

        if is_enough(ARITHMETIC_ROUNDING):
            return None
        if is_enough(DATA_ROUNDING):
            shift = np.zeros(size)
            shift[coupled] = _least(is_enough, ARITHMETIC_ROUNDING, DATA_ROUNDING, 1.5) * sums / scale**2
            return shift
    raise _not_convex(lp, _negative_curvature(lp, Q, coupled, options))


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


def _negative_curvature(lp: LinearProgram, Q: Csc, coupled: Indices, options: Options) -> str:
    """Words for Q's least eigenvalue, which is the least multiple of I that makes Q definite."""
    largest, ones = float(np.abs(Q.data).max()), np.ones(len(coupled))
    is_definite = _definiteness_test(submatrix(Q, coupled, ones / math.sqrt(largest)), options)
    share = _least(lambda share: is_definite(share * ones), 1e-40, 2.0 * len(coupled), 1.004)
    eigenvalue = largest * (share if lp.maximize else -share)
    return f"it has an eigenvalue of {eigenvalue:.2g}, where its largest entry has size {largest:.2g}"


def _least(is_enough: Callable[[float], bool], low: float, high: float, ratio: float) -> float:
    """By bisection, a number that is enough, within this ratio of the least such. `high` is enough."""
    while high > ratio * low:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return high


def _definiteness_test(matrix: Csc, options: Options) -> Callable[[Floats], bool]:
    """A function that tells whether the matrix is positive definite once a vector joins its diagonal."""
    size = len(matrix.indptr) - 1
    if size > DENSE_COLUMNS and len(matrix.data) < DENSE_SHARE * size * size:
        system = NewtonSystem(
            Csc.empty(size, 0), 0, replace(options, linear_solver="native"), Hessian(matrix)
        )
        return lambda shift: system.factorize(1.0 / shift)

    def has_cholesky_factor(shift: Floats) -> bool:
        options.check_time()
        dense = np.diag(shift)
        dense[np.arange(size).repeat(column_counts(matrix)), matrix.indices] += matrix.data
        try:
            with blas_threads(options.thread_count):
                np.linalg.cholesky(dense)
        except np.linalg.LinAlgError:
            return False
        return True

    return has_cholesky_factor


@hot
@kernel
def _sum_rows(
    Q: Csc, diagonal: Floats, floor: float, coupled: Indices, scale: Floats, sums: Floats
) -> tuple[int, float, bool]:
    """Scale every column, and list those that have entries off the diagonal, each with its sum of sizes.

    Returns their number, the largest sum, and whether the diagonal dominates.
    """
    indptr, indices, data = Q
    for j in range(len(diagonal)):
        scale[j] = 1.0 / math.sqrt(max(diagonal[j], floor))
    count, largest, dominant = 0, 0.0, True
    for j in range(len(diagonal)):
        if indptr[j + 1] - indptr[j] > (diagonal[j] != 0.0):
            own, total = diagonal[j] * scale[j] * scale[j], 0.0
            for p in range(indptr[j], indptr[j + 1]):
                total += abs(data[p]) * (scale[indices[p]] * scale[j])
            coupled[at(count)], sums[at(count)] = j, total
            largest = largest if total <= largest else total
            dominant &= total < math.inf and own + ARITHMETIC_ROUNDING * total >= total - abs(own)
            count += 1
    return count, largest, dominant
