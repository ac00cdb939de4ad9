"""CHOLMOD through scikit-sparse's Python interface: slower than its own, but there on every platform."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparseipm.arrays import MAX_INDEX, Floats
from sparseipm.linalg.cholesky.structure import Structure
from sparseipm.linalg.threads import blas_threads


class WrappedFactor:
    """A factor that only scikit-sparse can solve with."""

    def __init__(self, structure: Structure, supernodal: bool) -> None:
        from sksparse import cholmod

        lower, elimination, self._signs = structure.lower, structure.elimination, structure.signs
        n = len(self._signs)
        self._module, self._supernodal = cholmod, supernodal
        # Panels take more room than the factor's entries.
        index = np.int64 if 2 * elimination.entries > MAX_INDEX else np.int32
        self._matrix = sp.csc_matrix(
            (np.zeros(len(lower.indices)), lower.indices, lower.indptr), shape=(n, n)
        )
        self._matrix.indices, self._matrix.indptr = lower.indices.astype(index), lower.indptr.astype(index)
        interface = next(kind for name, kind in INTERFACES.items() if hasattr(cholmod, name))
        with _as_memory_error():
            self._factor = interface(cholmod, self._matrix, "supernodal" if supernodal else "simplicial")

    def factorize(self, values: Floats, pivots: Floats) -> bool:
        """False if a pivot is refused. Only the simplicial code, which takes any signs, writes `pivots`."""
        self._matrix.data = values
        try:
            with _as_memory_error():
                self._factor.factorize(self._matrix)
        except self._module.CholmodNotPositiveDefiniteError:
            return False
        if self._supernodal:
            return True
        # The simplicial code stops only at an exact zero.
        pivots[:] = self._factor.pivots()
        return bool(((pivots * self._signs >= 0.0) & np.isfinite(pivots)).all())

    def solve(self, x: Floats) -> None:
        with blas_threads(1) if self._supernodal else nullcontext(), _as_memory_error():
            x[:] = self._factor.solve(x)


@contextmanager
def _as_memory_error() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if type(error).__name__ in _TOO_LARGE:
            raise MemoryError from error
        raise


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
        return self._numeric.factor.diagonal()


# Each version, by a name that only it has.
INTERFACES: dict[str, Any] = {"CholeskyFactor": _Version05, "analyze": _Version04}
_TOO_LARGE = ("CholmodOutOfMemoryError", "CholmodTooLargeError", "CholmodOverflowError")
