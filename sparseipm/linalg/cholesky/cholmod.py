"""CHOLMOD, as installed with scikit-sparse 0.4 or 0.5.

It factors in our order, on our analysis, and into our arrays, so the solves with its factor run in the same
kernels as those with the built-in one. Where its C interface cannot be used, scikit-sparse's own stands in.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from sparseipm import costs
from sparseipm.arrays import MAX_INDEX
from sparseipm.errors import InputError
from sparseipm.linalg.cholesky.cholmod_factor import (
    factorize_simplicial,
    make_simplicial_room,
    make_supernodal_room,
    split_diagonal,
)
from sparseipm.linalg.cholesky.cholmod_library import Routine, library
from sparseipm.linalg.cholesky.factorization import PYTHON, SIMPLICIAL, Factor, Factorization
from sparseipm.linalg.cholesky.scikit_sparse import INTERFACES, WrappedFactor
from sparseipm.linalg.cholesky.structure import Structure
from sparseipm.linalg.cholesky.supernodes import Layout
from sparseipm.linalg.cholesky.triangular import solve_panels
from sparseipm.linalg.memory import MemoryGuard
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

_GUARD = MemoryGuard("CHOLMOD")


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
    """Which of CHOLMOD's two codes would make a factor."""

    supernodal: Layout | None
    """None for the simplicial code."""
    cost: float
    """The predicted work of one factorisation and its solves."""


def choose_storage(structure: Structure) -> Storage:
    """The code that is predicted to be faster. The supernodal one takes only a definite matrix."""
    flops, entries = structure.elimination.flops, structure.elimination.entries
    simplicial = costs.simplicial_work(flops, entries, structure.nodes)
    if flops > SUPERNODAL_DENSITY * entries and structure.definite:
        layout = Layout(structure, packed=True, zeros=ZEROS_PER_SUPERNODE)
        cost = costs.supernodal_work(flops, layout.count, layout.update_count, layout.stored, layout.updated)
        if cost < simplicial:
            return Storage(layout, cost)
    return Storage(None, simplicial)


def fits_directly(structure: Structure, storage: Storage) -> bool:
    """Whether the C interface is there, and its 32-bit indices reach the end of the factor."""
    # A panel that stores no zeros below its diagonal has at most as many above it as it has entries.
    stored = storage.supernodal.stored if storage.supernodal else 2 * structure.elimination.entries
    return library() is not None and stored < MAX_INDEX


def cholmod_factorization(
    structure: Structure, threads: int, storage: Storage | None = None
) -> Factorization:
    """CHOLMOD's, which refuses any pivot of the wrong sign. It has the same order and fill as ours."""
    storage = storage or choose_storage(structure)
    threads = threads if structure.elimination.flops >= THREADED_FLOPS else 1
    with _GUARD:
        if not fits_directly(structure, storage):
            return WrappedFactorization(structure, threads, supernodal=storage.supernodal is not None)
        if storage.supernodal is None:
            return SimplicialFactorization(structure)
        return SupernodalFactorization(structure, threads, storage.supernodal)


class SimplicialFactorization(Factorization):
    """LDLᵀ by rows. It needs no BLAS, so kernels call it directly."""

    name = "cholmod"

    def __init__(self, structure: Structure) -> None:
        super().__init__()
        self.structure, self.layout = structure, Layout(structure, packed=True, zeros=None)
        self.route, self._routine = SIMPLICIAL, Routine()
        self._call = self._routine.simplicial_call(structure.nodes)
        addresses = make_simplicial_room(self, *self._call)
        self._routine.describe(self.layout, structure.entries, addresses, supernodal=False)

    def factorize(self) -> bool:
        return factorize_simplicial(self)

    def solve(self) -> None:
        solve_panels(self)


class SupernodalFactorization(Factorization):
    """LLᵀ over the BLAS that CHOLMOD is linked to."""

    name = "cholmod"

    def __init__(self, structure: Structure, threads: int, layout: Layout) -> None:
        super().__init__()
        self.structure, self.layout, self.route = structure, layout, PYTHON
        self._threads, self._routine = threads, Routine()
        self._routine.describe(layout, structure.entries, make_supernodal_room(self), supernodal=True)

    def factorize(self) -> bool:
        with _GUARD, blas_threads(self._threads), serial_openmp():
            accepted = self._routine.factorize_supernodal(threaded=self._threads > 1)
        return accepted and split_diagonal(self, True)

    def solve(self) -> None:
        solve_panels(self)


class WrappedFactorization(Factorization):
    """Either code, through scikit-sparse, which keeps the factor to itself."""

    name = "cholmod"

    def __init__(self, structure: Structure, threads: int, *, supernodal: bool) -> None:
        super().__init__()
        self.structure, self.route, self.solves_in_python = structure, PYTHON, True
        self.x, self.factor = np.empty(structure.nodes), Factor(np.empty(0), np.empty(structure.nodes))
        self._threads, self._supernodal = threads, supernodal
        self._wrapped = WrappedFactor(structure, supernodal)

    def factorize(self) -> bool:
        values = self.structure.lower.data
        with _GUARD:
            if not self._supernodal:
                return self._wrapped.factorize(values, self.factor.pivots)
            with blas_threads(self._threads), serial_openmp():
                return self._wrapped.factorize(values, self.factor.pivots)

    def solve(self) -> None:
        with _GUARD:
            self._wrapped.solve(self.x)
