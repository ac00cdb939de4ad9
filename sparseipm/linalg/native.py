"""The built-in factorisation: left-looking supernodal LDLᵀ, over SciPy's BLAS."""

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.kernels.ldl import BATCH, Factor, Work, factorize_panels, solve_panels
from sparseipm.kernels.simd import LANES
from sparseipm.linalg.factorization import Structure, threads_for
from sparseipm.linalg.supernodes import MAX_WIDTH, find_supernodes
from sparseipm.linalg.threads import blas_threads


class NativeFactorization:
    """Replaces the vanishing pivots of a quasi-definite matrix, and so refuses only an indefinite one."""

    name = "native"

    def __init__(self, structure: Structure, threads: int) -> None:
        n = len(structure.signs)
        self._threads = threads_for(structure, threads)
        self._supernodes, updates = find_supernodes(structure.lower, structure.elimination)
        self._factor = Factor(np.empty(self._supernodes.panel_start[-1]), np.empty(n))
        width = min(MAX_WIDTH, n)
        height = int(structure.elimination.counts.max(initial=0)) + width + LANES
        self._dense = np.empty(height * width + LANES)
        work = Work(
            np.empty(n, np.uint32),
            np.empty(height, np.uint32),
            np.empty(n),
            np.empty(width * max(width, BATCH)),
            self._dense,
            np.empty(height * BATCH),
            np.empty(BATCH),
        )
        self._updates = updates
        definite = bool(structure.signs.min(initial=1.0) > 0.0)
        self._arguments = (
            *structure.lower,
            self._supernodes,
            updates,
            structure.signs,
            definite,
            self._factor,
            work,
        )

    def factorize(self, values: Floats) -> bool:
        if self._threads is None:
            return factorize_panels(values, *self._arguments)
        with blas_threads(self._threads):
            return factorize_panels(values, *self._arguments)

    def solve(self, x: Floats) -> None:
        solve_panels(self._supernodes, self._factor, x, self._dense)

    def pivots(self) -> Floats:
        return self._factor.pivots
