"""The built-in factorisation: left-looking supernodal LDLᵀ, over SciPy's BLAS."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

from sparseipm.kernels.dense import BLAS_FLOPS
from sparseipm.kernels.runtime.calls import separate
from sparseipm.kernels.runtime.jit import kernel
from sparseipm.kernels.runtime.tiles import has_tile_registers
from sparseipm.linalg.cholesky.factorization import BUILT_IN, PYTHON, Factorization
from sparseipm.linalg.cholesky.ldl import STOPPED, factorize_alone, factorize_panels, make_room, make_work
from sparseipm.linalg.cholesky.schedule import FLOPS_PER_ENTRY, find_schedule
from sparseipm.linalg.cholesky.structure import Structure
from sparseipm.linalg.cholesky.supernodes import Layout
from sparseipm.linalg.cholesky.triangular import solve_panels
from sparseipm.linalg.ordering.elimination import Elimination
from sparseipm.linalg.threads import blas_threads

# Each thread must have this much work, in flops, to be worth starting: about a millisecond.
WORK_PER_THREAD = 2e7
# From this much work, about a third of a second, a time limit can interrupt a factorisation.
INTERRUPTIBLE_WORK = 1e10
# The clock is then read at this interval.
POLL_SECONDS = 0.05


class NativeFactorization(Factorization):
    """Replaces the vanishing pivots of a quasi-definite matrix, and so refuses only an indefinite one."""

    name = "native"

    def __init__(
        self, structure: Structure, threads: int, check_time: Callable[[], None] | None = None
    ) -> None:
        """`check_time` is called now and then during a long factorisation, and ends it by raising."""
        super().__init__()
        elimination = structure.elimination
        threads = useful_threads(elimination, threads)
        self._check_time = check_time if check_time and _work(elimination) >= INTERRUPTIBLE_WORK else None
        self.structure, self.layout = structure, Layout(structure)
        calls_blas = elimination.flops >= BLAS_FLOPS
        self.route = PYTHON if calls_blas or threads > 1 or self._check_time else BUILT_IN
        make_room(self, calls_blas)
        self._helpers = [Factorization() for _ in range(threads - 1)]
        """They hold only the scratch space of the other threads."""
        for helper in self._helpers:
            make_work(helper, self.layout, calls_blas)
        if self._helpers:
            self.schedule = find_schedule(self.layout.supernodes, elimination, threads)

    def factorize(self) -> bool:
        with blas_threads(1):
            return self._factorize_shared() if self._helpers or self._check_time else factorize_alone(self)

    def solve(self) -> None:
        solve_panels(self)

    def _factorize_shared(self) -> bool:
        _, _, done, counters = self.schedule
        done.fill(0)
        counters.fill(0)
        # Under a time limit, this thread watches the clock and takes no tasks.
        others = [*self._helpers, self] if self._check_time else self._helpers
        with ThreadPoolExecutor(len(others)) as pool:
            try:
                futures = [pool.submit(self._help, helper) for helper in others]
                if self._check_time:
                    while wait(futures, POLL_SECONDS).not_done:
                        self._check_time()
                else:
                    factorize_panels(self, self)
            except BaseException:
                counters[STOPPED] = 1
                raise
        for future in futures:
            future.result()
        return not counters[STOPPED]

    def _help(self, helper: Factorization) -> None:
        try:
            with blas_threads(1):  # some libraries keep a count for each thread
                factorize_panels(self, helper)
        except BaseException:  # the other threads would wait for this one's panel for ever
            self.schedule.counters[STOPPED] = 1
            raise


@separate
@kernel
def uses_avx512() -> bool:
    """Whether the kernels were compiled to form dense products in AVX-512 tiles."""
    return bool(has_tile_registers())


def useful_threads(elimination: Elimination, threads: int) -> int:
    """How many of these threads a factorisation starts."""
    return max(1, min(threads, int(_work(elimination) / WORK_PER_THREAD)))


def _work(elimination: Elimination) -> float:
    return elimination.flops + FLOPS_PER_ENTRY * elimination.entries
