"""CHOLMOD, as installed with scikit-sparse 0.4 or 0.5.

It factors in our order, on our analysis, and into our arrays, so the solves with its factor run in the same
kernels as those with the built-in one. Where its C interface cannot be used, scikit-sparse's own stands in.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from sparseipm import costs
from sparseipm.arrays import MAX_INDEX, Csc, Floats, Integers
from sparseipm.errors import InputError, TooLargeError
from sparseipm.kernels.runtime.simd import LANES
from sparseipm.kernels.sparse import transposed
from sparseipm.linalg.cholesky.cholmod_factor import measure_updates, split_diagonal
from sparseipm.linalg.cholesky.cholmod_library import Routine, library
from sparseipm.linalg.cholesky.factorization import Structure
from sparseipm.linalg.cholesky.ldl import Factor, Supernodes
from sparseipm.linalg.cholesky.scikit_sparse import INTERFACES, WrappedFactor
from sparseipm.linalg.cholesky.supernodes import find_supernodes
from sparseipm.linalg.cholesky.triangular import Panels, solve_panels
from sparseipm.linalg.threads import blas_threads, serial_openmp
from sparseipm.versions import release

INSTALL_COMMAND = (
    "apt-get install libsuitesparse-dev libopenblas0-pthread && pip install scikit-sparse==0.4.16"
)
# A supernode has a high fixed cost in CHOLMOD, so two are merged where that stores up to this many zeros.
ZEROS_PER_SUPERNODE = 900
# With fewer flops per entry of the factor than this, the simplicial code is the faster.
SUPERNODAL_DENSITY = 20.0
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
    if release(version)[:2] < (0, 4) or not any(hasattr(sksparse.cholmod, name) for name in INTERFACES):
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


class Storage(NamedTuple):
    """How CHOLMOD would store a factor. For the simplicial code, each column is a supernode of its own."""

    supernodes: Supernodes
    largest_update: int | None
    """None for the simplicial code."""
    cost: float
    """Predicted nanoseconds of one factorisation and its solves."""


def choose_storage(structure: Structure) -> Storage:
    """That of the code which is predicted to be faster. The supernodal one is LLᵀ only."""
    lower, elimination, signs = structure
    flops, entries, n = elimination.flops, elimination.entries, len(signs)
    simplicial = costs.simplicial_work(flops, entries, n)
    if flops > SUPERNODAL_DENSITY * entries and signs.min() > 0.0:
        supernodes, updates, *_ = find_supernodes(lower, elimination, ZEROS_PER_SUPERNODE)
        starts = _starts(np.diff(supernodes.first) * np.diff(supernodes.row_start))
        largest, updated = measure_updates(supernodes, updates)
        count = len(starts) - 1
        cost = costs.supernodal_work(flops, count, updates.start[count], starts[count], updated)
        if cost < simplicial:
            return Storage(supernodes._replace(panel_start=starts), largest, cost)
    starts = _starts(elimination.counts)
    columns = Supernodes(np.arange(n + 1), starts, starts, np.zeros(starts[n], np.uint32))
    return Storage(columns, None, simplicial)


def _starts(sizes: Integers) -> Integers:
    starts = np.zeros(len(sizes) + 1, np.int64)
    np.add.accumulate(sizes, out=starts[1:])
    return starts


def fits_directly(storage: Storage) -> bool:
    """Whether the C interface is there, and its 32-bit indices reach the end of the factor."""
    return library() is not None and storage.supernodes.panel_start[-1] < MAX_INDEX


class CholmodFactorization:
    """Refuses any pivot of the wrong sign. It takes our order, so both factorisations have the same fill."""

    name = "cholmod"

    def __init__(self, structure: Structure, threads: int, storage: Storage | None = None) -> None:
        storage = storage or choose_storage(structure)
        self._supernodal, self._entries = storage.largest_update is not None, structure.elimination.entries
        self._threads = threads if structure.elimination.flops >= THREADED_FLOPS else 1
        self._factor: _DirectFactor | WrappedFactor
        self.panels: Panels | None = None
        try:
            if fits_directly(storage):
                self._factor = _DirectFactor(
                    structure, storage, threaded=self._supernodal and self._threads > 1
                )
                self.panels = self._factor.panels
            else:
                self._factor = WrappedFactor(structure, self._supernodal)
        except MemoryError as error:
            raise self._too_large() from error

    def factorize(self, values: Floats) -> bool:
        try:
            if not self._supernodal:
                return self._factor.factorize(values)
            with blas_threads(self._threads), serial_openmp():
                return self._factor.factorize(values)
        except MemoryError as error:
            raise self._too_large() from error

    def solve(self, x: Floats) -> None:
        try:
            self._factor.solve(x)
        except MemoryError as error:
            raise self._too_large() from error

    def pivots(self) -> Floats:
        return self._factor.pivots()

    def _too_large(self) -> TooLargeError:
        return TooLargeError(f"CHOLMOD ran out of memory for a factor of {self._entries:,.0f} entries")


def empty_panels(supernodes: Supernodes) -> Panels:
    """Room for CHOLMOD's factor, and for the vector that a solve may read past its end."""
    n = supernodes.first[-1]
    factor = Factor(np.zeros(supernodes.panel_start[-1] + LANES), np.empty(n))
    return Panels(supernodes, factor, np.empty(n + 2 * LANES), packed=True)


class _DirectFactor:
    """A factor that CHOLMOD's C interface writes, and our kernels read."""

    def __init__(self, structure: Structure, storage: Storage, threaded: bool) -> None:
        lower, _, self._signs = structure
        self._threaded = threaded
        self.panels = empty_panels(storage.supernodes)
        first, row_start, panel_start, rows = storage.supernodes
        n, L, starts = len(self._signs), self.panels.factor.values, panel_start.astype(np.int32)
        self._supernodal = storage.largest_update is not None
        if storage.largest_update is not None:
            self._routine = Routine.supernodal(
                lower,
                first.astype(np.int32),
                row_start.astype(np.int32),
                starts,
                rows,
                L,
                storage.largest_update,
            )
        else:  # it works by rows, so it takes the upper triangle
            upper = transposed(Csc(*lower, np.arange(len(lower.indices), dtype=np.float64)), n)
            self._sources, self._upper = upper.data.astype(np.intp), upper.data
            self._routine = Routine.simplicial(upper[:2], starts, rows, L)

    def factorize(self, values: Floats) -> bool:
        if not self._supernodal:
            values = values.take(self._sources, out=self._upper, mode="clip")  # this mode needs no buffer
        accepted = self._routine(values, self._threaded)
        return accepted and split_diagonal(self.panels, self._signs, self._supernodal)

    def solve(self, x: Floats) -> None:
        solve_panels(self.panels, x)

    def pivots(self) -> Floats:
        return self.panels.factor.pivots
