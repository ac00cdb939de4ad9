"""Whether a quadratic objective is convex, up to the rounding of its data.

Q is scaled to a unit diagonal, so that the columns' units do not matter. If each entry is wrong by a share δ
of itself, adding δ times each row's sum of sizes to the diagonal makes up for it. The result is positive
definite if its diagonal dominates, or else if it has a Cholesky factor.
"""

import math
from dataclasses import replace

import numpy as np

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

# δ: what is left of a singular matrix that was printed with six digits.
DATA_ROUNDING = 2e-6
# A diagonal entry that should be zero may be below it by this share of the largest.
CANCELLED = 1e-14
# LAPACK factors a matrix of up to this many columns, or with this share of its entries, before a sparse
# factorisation has been analysed.
DENSE_COLUMNS, DENSE_SHARE = 150, 0.1


def require_convex(lp: LinearProgram, Q: Csc, options: Options) -> None:
    """Refuse the program unless Q, which is that of its minimisation, is positive semidefinite."""
    diagonal = diagonal_of(Q)
    floor = CANCELLED * np.abs(diagonal).max()
    if diagonal[j := int(diagonal.argmin())] < -floor:
        entry = -diagonal[j] if lp.maximize else diagonal[j]
        cause = f"its diagonal entry for column {col_name(lp, j)} is {entry:g}"
    elif floor == 0.0:
        cause = "its diagonal is zero"
    elif _is_semidefinite(Q, diagonal, floor, options):
        return
    else:
        cause = f"it has a {'positive' if lp.maximize else 'negative'} eigenvalue"
    goal, shape, sign = (
        ("maximised", "concave", "negative") if lp.maximize else ("minimised", "convex", "positive")
    )
    raise NotConvexError(
        f"the objective is {goal} but not {shape}: Q must be {sign} semidefinite, and {cause}. "
        "sparseipm.minimize finds a local optimum of a nonconvex problem"
    )


def _is_semidefinite(Q: Csc, diagonal: Floats, floor: float, options: Options) -> bool:
    coupled, scale, shift = (
        np.empty(len(diagonal), np.uint32),
        np.empty(len(diagonal)),
        np.empty(len(diagonal)),
    )
    size, finite, dominant = _find_shifts(Q, diagonal, floor, coupled, scale, shift)
    if dominant or not finite:
        return finite
    coupled = coupled[:size]
    unit, shift = submatrix(Q, coupled, scale[coupled]), shift[:size]
    if size > DENSE_COLUMNS and len(unit.data) < DENSE_SHARE * size * size:
        system = NewtonSystem(Csc.empty(size, 0), 0, replace(options, linear_solver="native"), Hessian(unit))
        return system.factorize(1.0 / shift)
    dense = np.diag(shift)
    dense[np.arange(size).repeat(column_counts(unit)), unit.indices] += unit.data
    try:
        with blas_threads(options.thread_count):
            np.linalg.cholesky(dense)
    except np.linalg.LinAlgError:
        return False
    return True


@hot
@kernel
def _find_shifts(
    Q: Csc, diagonal: Floats, floor: float, coupled: Indices, scale: Floats, shift: Floats
) -> tuple[int, bool, bool]:
    """Scale every column, and list those that have entries off the diagonal, each with its shift.

    Returns their number, whether the scaled entries are finite, and whether the shifted diagonal dominates.
    """
    indptr, indices, data = Q
    for j in range(len(diagonal)):
        scale[j] = 1.0 / math.sqrt(max(diagonal[j], floor))
    count, finite, dominant = 0, True, True
    for j in range(len(diagonal)):
        if indptr[j + 1] - indptr[j] > (diagonal[j] != 0.0):
            own, total = diagonal[j] * scale[j] * scale[j], 0.0
            for p in range(indptr[j], indptr[j + 1]):
                total += abs(data[p]) * (scale[indices[p]] * scale[j])
            coupled[at(count)] = j
            shift[at(count)] = DATA_ROUNDING * total + 2.0 * floor * scale[j] * scale[j]
            finite &= total < math.inf
            dominant &= own + shift[at(count)] >= total - abs(own)
            count += 1
    return count, finite, dominant
