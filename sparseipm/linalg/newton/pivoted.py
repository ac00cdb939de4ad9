"""The augmented system, factored with pivoting: slow, but as accurate as the problem allows.

A factorisation in a fixed order forms A·W·Aᵀ somewhere, and so squares the condition of nearly dependent
columns. Choosing the pivots by size does not.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from sparseipm.arrays import Csc
from sparseipm.linalg.memory import MemoryGuard
from sparseipm.linalg.newton.hessian import Hessian
from sparseipm.linalg.newton.system import LinearSystem
from sparseipm.linalg.threads import blas_threads
from sparseipm.options import Options

# The fill cannot be known beforehand. With this many rows and columns, even a dense factor fits in 1 GB.
MAX_NODES = 10_000
# The rows' diagonal, which dependent rows need. The next is tried if rounding swallows it.
SHIFTS = (1e-22, 1e-14, 1e-10)
# Steps of iterative refinement in each solve, which remove the effect of that shift.
REFINEMENTS = 2
# The LU's cost is not known beforehand either. Each solve is refined, and so is taken to cost as much.
FACTOR_TO_SOLVE = 1.0


class PivotedSystem(LinearSystem):
    """A Newton system whose Hessian, if it has one, is convex."""

    def __init__(self, A: Csc, rows: int, options: Options, hessian: Hessian | None = None) -> None:
        super().__init__(A, rows, hessian)  # it keeps no column, since `_solve` refines their equations
        self.in_python, self.factor_to_solve, self._options = True, FACTOR_TO_SOLVE, options
        matrix, couplings = _as_scipy(A, rows), None
        if hessian is not None:
            whole = _as_scipy(hessian.matrix, self.columns)
            couplings = sp.diags_array(whole.diagonal()) - whole
        self._off_diagonal = sp.block_array([[couplings, matrix.T], [matrix, None]], format="csc")
        self._lu: Any = None

    def _factorize(self) -> bool:
        weights, shift, self._lu = self.weights, self.shift, None
        for least in SHIFTS:
            self._options.check_time()
            diagonal = np.concatenate((-1.0 / weights, np.full(self.rows, least) + shift))
            if not np.isfinite(diagonal).all():
                break
            self._augmented = self._off_diagonal + sp.diags_array(diagonal, format="csc")
            try:
                with MemoryGuard("the factorisation with pivoting"), blas_threads(1):
                    self._lu = splu(self._augmented)
            except RuntimeError:  # a pivot is exactly zero
                continue
            return True
        return False

    def _solve(self) -> None:
        f, g, dx, dy = self.request
        if self._lu is None:  # as the other factorisations do, after numbers that are not finite
            dx[:] = dy[:] = np.nan
            return
        right = np.concatenate((f, g))
        with blas_threads(1):
            solution = self._lu.solve(right)
            for _ in range(REFINEMENTS):
                solution += self._lu.solve(right - self._augmented @ solution)
        dx[:], dy[:] = solution[: len(dx)], solution[len(dx) :]


def _as_scipy(matrix: Csc, rows: int) -> Any:
    indptr, indices, data = matrix
    return sp.csc_array(
        (data, indices.astype(np.int32), indptr.astype(np.int32)), shape=(rows, len(indptr) - 1)
    )
