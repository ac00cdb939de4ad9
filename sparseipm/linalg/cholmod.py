"""CHOLMOD, through scikit-sparse 0.4 or 0.5."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparseipm.arrays import MAX_INDEX, Floats
from sparseipm.errors import InputError, TooLargeError
from sparseipm.linalg.factorization import Structure
from sparseipm.linalg.threads import blas_threads, serial_openmp
from sparseipm.versions import release

INSTALL_COMMAND = (
    "apt-get install libsuitesparse-dev libopenblas0-pthread && pip install scikit-sparse==0.4.16"
)
# Flops per entry of the factor from which the supernodal code beats the simplicial one.
SUPERNODAL_DENSITY = 40.0
# Below this many flops, a second thread costs more to wake than it saves.
THREADED_FLOPS = 2e8


@cache
def why_unavailable() -> str | None:
    """Why CHOLMOD cannot be used, or None if it can."""
    try:
        import sksparse.cholmod
    except (ImportError, ValueError) as error:  # the second, if it was built for another NumPy
        absent = isinstance(error, ModuleNotFoundError) and str(error.name).startswith("sksparse")
        return "scikit-sparse is not installed" if absent else f"scikit-sparse cannot be imported ({error})"
    version = getattr(sksparse, "__version__", "0.4")
    if release(version)[:2] < (0, 4) or not any(hasattr(sksparse.cholmod, name) for name in _INTERFACES):
        return f"scikit-sparse {version} is installed"
    return None


def cholmod_available() -> bool:
    """Whether a scikit-sparse with an interface that we know can be imported."""
    return why_unavailable() is None


def require_cholmod() -> None:
    """Raise, with the remedy, if CHOLMOD is missing."""
    if not cholmod_available():
        raise InputError(
            f"linear_solver 'cholmod' needs scikit-sparse 0.4 or 0.5, and {why_unavailable()}. "
            f"On Debian or Ubuntu: {INSTALL_COMMAND}"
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
        self._module, self._entries = cholmod, elimination.entries
        interface = next(kind for name, kind in _INTERFACES.items() if hasattr(cholmod, name))
        with self._reporting_memory():
            self._factor = interface(
                cholmod, self._matrix, "supernodal" if self._supernodal else "simplicial"
            )

    def factorize(self, values: Floats) -> bool:
        self._matrix.data = values
        try:
            with self._reporting_memory():
                if self._supernodal:
                    with blas_threads(self._threads), serial_openmp():
                        self._factor.factorize(self._matrix)
                    return True
                self._factor.factorize(self._matrix)
        except self._module.CholmodNotPositiveDefiniteError:
            return False
        # The simplicial code stops only at an exact zero.
        pivots = self.pivots()
        return bool(((pivots * self._signs >= 0.0) & np.isfinite(pivots)).all())

    def solve(self, x: Floats) -> None:
        with blas_threads(1) if self._supernodal else nullcontext(), self._reporting_memory():
            x[:] = self._factor.solve(x)

    def pivots(self) -> Floats:
        return np.asarray(self._factor.pivots())

    @contextmanager
    def _reporting_memory(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if not (isinstance(error, MemoryError) or type(error).__name__ in _TOO_LARGE):
                raise
            raise TooLargeError(
                f"CHOLMOD ran out of memory for a factor of {self._entries:,.0f} entries"
            ) from error


class _Version04:
    """A factor of scikit-sparse 0.4."""

    def __init__(self, cholmod: Any, matrix: Any, mode: str) -> None:
        long = matrix.indices.dtype == np.int64
        factor = cholmod.analyze(matrix, mode=mode, ordering_method="natural", use_long=long)
        self.factorize, self.solve, self.pivots = factor.cholesky_inplace, factor.solve_A, factor.D


class _Version05:
    """A factor of scikit-sparse 0.5."""

    def __init__(self, cholmod: Any, matrix: Any, mode: str) -> None:
        self._symbolic = cholmod.CholeskyFactor(matrix, lower=True, order="natural", supernodal_mode=mode)
        self._numeric, self._simplicial = self._symbolic, mode == "simplicial"

    def factorize(self, matrix: Any) -> None:
        if not self._simplicial:  # factoring turns a factor simplicial, so each time takes a new copy
            self._numeric = self._symbolic.copy()
        self._numeric.factorize(matrix, ldl=self._simplicial)

    def solve(self, b: Floats) -> Any:
        # The public method warns of every ill-conditioned matrix, as all are near an optimum, and a filter on
        # warnings is not safe among threads. System 0 is the whole of LDLᵀ.
        if unchecked := getattr(self._numeric, "_solve_dense", None):
            return unchecked(b.reshape(-1, 1, order="F"), 0)[:, 0]
        return self._numeric.solve(b)

    def pivots(self) -> Any:
        diagonal = self._numeric.factor.diagonal()
        return diagonal if self._simplicial else diagonal * diagonal


# Each version, by a name that only it has.
_INTERFACES: dict[str, Any] = {"CholeskyFactor": _Version05, "analyze": _Version04}
_TOO_LARGE = ("CholmodOutOfMemoryError", "CholmodTooLargeError", "CholmodOverflowError")
