"""CHOLMOD, through scikit-sparse 0.4."""

from contextlib import nullcontext
from functools import cache

import numpy as np
import scipy.sparse as sp

from sparseipm.arrays import MAX_INDEX, Floats
from sparseipm.errors import InputError
from sparseipm.linalg.factorization import Structure
from sparseipm.linalg.threads import blas_threads, serial_openmp

INSTALL_COMMAND = (
    "apt-get install libsuitesparse-dev libopenblas0-pthread && pip install scikit-sparse==0.4.16"
)
# Flops per entry of the factor from which the supernodal code beats the simplicial one.
SUPERNODAL_DENSITY = 40.0
# Below this many flops, a second thread costs more to wake than it saves.
THREADED_FLOPS = 2e8


@cache
def cholmod_available() -> bool:
    """Whether a scikit-sparse with the interface that we use can be imported."""
    try:
        from sksparse.cholmod import Factor, analyze  # noqa: F401
    except ImportError:
        return False
    return True


def require_cholmod() -> None:
    """Raise, with the remedy, if CHOLMOD is missing."""
    if not cholmod_available():
        raise InputError(
            f"linear_solver 'cholmod' needs scikit-sparse 0.4. On Debian or Ubuntu: {INSTALL_COMMAND}"
        )


class CholmodFactorization:
    """Refuses any pivot of the wrong sign. It takes our order, so both factorisations have the same fill."""

    name = "cholmod"

    def __init__(self, structure: Structure, threads: int) -> None:
        from sksparse import cholmod

        lower, elimination, self._signs = structure
        n = len(self._signs)
        # The supernodal code is LLᵀ only. Its panels take more room than the factor's entries.
        self._supernodal = (
            bool((self._signs > 0).all()) and elimination.flops > SUPERNODAL_DENSITY * elimination.entries
        )
        long = 2 * elimination.entries > MAX_INDEX
        index = np.int64 if long else np.int32
        self._matrix = sp.csc_matrix(
            (np.zeros(len(lower.indices)), lower.indices, lower.indptr), shape=(n, n)
        )
        self._matrix.indices, self._matrix.indptr = lower.indices.astype(index), lower.indptr.astype(index)
        self._threads = threads if elimination.flops >= THREADED_FLOPS else 1
        self._refusal = cholmod.CholmodNotPositiveDefiniteError
        mode = "supernodal" if self._supernodal else "simplicial"
        self._factor = cholmod.analyze(self._matrix, mode=mode, ordering_method="natural", use_long=long)

    def factorize(self, values: Floats) -> bool:
        self._matrix.data = values
        try:
            if self._supernodal:
                with blas_threads(self._threads), serial_openmp():
                    self._factor.cholesky_inplace(self._matrix)
                return True
            self._factor.cholesky_inplace(self._matrix)
        except self._refusal:
            return False
        # The simplicial code stops only at an exact zero.
        pivots = self.pivots()
        return bool(((pivots * self._signs >= 0.0) & np.isfinite(pivots)).all())

    def solve(self, x: Floats) -> None:
        with blas_threads(1) if self._supernodal else nullcontext():
            x[:] = self._factor.solve_A(x)

    def pivots(self) -> Floats:
        return np.asarray(self._factor.D())
