"""Whether a quadratic objective is convex, up to the rounding of its data.

Q is scaled to a unit diagonal, so that the columns' units do not matter. If each entry is wrong by a share δ
of itself, adding δ times each row's sum of sizes to the diagonal makes up for it. The result is positive
definite if its diagonal dominates, or else if it has a Cholesky factor.
"""

from dataclasses import replace

import numpy as np

from sparseipm.arrays import Csc, Floats
from sparseipm.errors import NotConvexError
from sparseipm.kernels.hessian import diagonal_of, submatrix
from sparseipm.kernels.sparse import column_counts, multiply_transposed
from sparseipm.linalg.hessian import Hessian
from sparseipm.linalg.newton import NewtonSystem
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
    coupled = (column_counts(Q) > (diagonal != 0.0)).nonzero()[0].astype(np.uint32)
    if not (size := len(coupled)):
        return True
    diagonal = diagonal[coupled]
    scale = 1.0 / np.sqrt(np.maximum(diagonal, floor))
    unit, sums = submatrix(Q, coupled, scale), np.empty(size)
    multiply_transposed(unit._replace(data=np.abs(unit.data)), np.ones(size), sums)
    own = diagonal * scale * scale
    shift = DATA_ROUNDING * sums + 2.0 * floor * scale * scale
    if not np.isfinite(sums).all():
        return False
    if (own + shift >= sums - np.abs(own)).all():
        return True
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
