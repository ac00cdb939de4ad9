"""The built-in factorisation: left-looking supernodal LDLᵀ, over SciPy's BLAS."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.kernels.dense import reaches_blas
from sparseipm.kernels.runtime.simd import LANES, aligned
from sparseipm.linalg.cholesky.factorization import Structure
from sparseipm.linalg.cholesky.ldl import BATCH, STOPPED, Factor, Work, factorize_panels
from sparseipm.linalg.cholesky.schedule import FLOPS_PER_ENTRY, find_schedule
from sparseipm.linalg.cholesky.supernodes import find_supernodes
from sparseipm.linalg.cholesky.triangular import Panels, solve_panels
from sparseipm.linalg.ordering.elimination import Elimination
from sparseipm.linalg.threads import blas_threads

# Each thread must have this much work, in flops, to be worth starting: about a millisecond.
WORK_PER_THREAD = 2e7
# From this much work, about a third of a second, a factorisation can be cut short; and the clock is then
# read at this interval.
INTERRUPTIBLE_WORK, POLL_SECONDS = 1e10, 0.05


class NativeFactorization:
    """Replaces the vanishing pivots of a quasi-definite matrix, and so refuses only an indefinite one."""

    name = "native"

    def __init__(
        self, structure: Structure, threads: int, check_time: Callable[[], None] | None = None
    ) -> None:
        """`check_time` is called now and then during a long factorisation, and ends it by raising."""
        lower, elimination, signs = structure
        n = len(signs)
        threads = useful_threads(elimination, threads)
        self._check_time = check_time if _work(elimination) >= INTERRUPTIBLE_WORK else None
        self._supernodes, updates, slots, (height, width) = find_supernodes(lower, elimination)
        self._schedule = find_schedule(self._supernodes, elimination, threads)
        self._factor = Factor(aligned(self._supernodes.panel_start[-1] + LANES), np.empty(n))
        # Where BLAS is never called, its settings need not be touched.
        self._unguarded = threads == 1 and not (
            self._check_time or reaches_blas(height, width * max(width, BATCH))
        )
        self._work = [_new_work(n, height, width) for _ in range(threads)]
        self.panels = Panels(self._supernodes, self._factor, self._work[0].product, packed=False)
        definite = bool(signs.min(initial=1.0) > 0.0)
        self._arguments = (
            lower.indptr,
            slots,
            self._supernodes,
            updates,
            signs,
            definite,
            self._factor,
            self._schedule,
        )

    def factorize(self, values: Floats) -> bool:
        self._schedule.counters.fill(0)
        if self._unguarded:
            factorize_panels(values, *self._arguments, self._work[0])
        else:
            with blas_threads(1):
                self._factorize_shared(values)
        return not self._schedule.counters[STOPPED]

    def solve(self, x: Floats) -> None:
        solve_panels(self.panels, x)

    def pivots(self) -> Floats:
        return self._factor.pivots

    def _factorize_shared(self, values: Floats) -> None:
        own, *others = self._work
        if self._check_time:  # this thread watches the clock instead
            others.append(own)
        if not others:
            return factorize_panels(values, *self._arguments, own)
        self._schedule.done.fill(0)
        with ThreadPoolExecutor(len(others)) as pool:
            try:
                helpers = [pool.submit(self._help, values, work) for work in others]
                if self._check_time:
                    while wait(helpers, POLL_SECONDS).not_done:
                        self._check_time()
                else:
                    factorize_panels(values, *self._arguments, own)
            except BaseException:
                self._schedule.counters[STOPPED] = 1
                raise
        for helper in helpers:
            helper.result()

    def _help(self, values: Floats, work: Work) -> None:
        with blas_threads(1):  # some libraries keep a count for each thread
            factorize_panels(values, *self._arguments, work)


def useful_threads(elimination: Elimination, threads: int) -> int:
    """How many of these threads a factorisation starts."""
    return max(1, min(threads, int(_work(elimination) / WORK_PER_THREAD)))


def _work(elimination: Elimination) -> float:
    return elimination.flops + FLOPS_PER_ENTRY * elimination.entries


def _new_work(n: int, height: int, width: int) -> Work:
    return Work(
        place=np.empty(n, np.uint32),
        targets=np.empty(height, np.uint32),
        magnitude=np.empty(width),
        scaled=np.zeros(width * max(width, BATCH) + LANES),
        product=aligned(height * width + LANES),
        batch=aligned(height * BATCH),
        batch_pivots=np.empty(BATCH),
    )
