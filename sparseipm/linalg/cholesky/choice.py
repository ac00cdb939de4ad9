"""Which factorisation runs. Under "auto" that goes by predicted time; docs/performance.md has the rule."""

from enum import Enum

from sparseipm import costs
from sparseipm.linalg.cholesky import native
from sparseipm.linalg.cholesky.cholmod import (
    THREADED_FLOPS,
    cholmod_available,
    cholmod_factorization,
    choose_storage,
    fits_directly,
    require_cholmod,
)
from sparseipm.linalg.cholesky.cholmod_library import lacks_avx512
from sparseipm.linalg.cholesky.factorization import Factorization
from sparseipm.linalg.cholesky.structure import Structure
from sparseipm.options import Options

# CHOLMOD is the default for the normal equations, unless it adds more than this share to the predicted solve.
ALLOWED_SHARE = 0.5
# At best, the supernodal code takes this much longer for each row than the built-in one. Where that is too
# much already, its supernodes are not worked out.
LEAST_EXTRA_PER_ROW = 250.0
# On t threads a large built-in factorisation is faster by t to this power, as measured with two.
BUILT_IN_SCALING = 0.8
# The same for CHOLMOD.
CHOLMOD_SCALING = 0.5
# Only the simplicial code takes kept columns. From this many flops it takes over eight times as long.
MOST_SIMPLICIAL_FLOPS = 1e8
# CHOLMOD cannot be interrupted. So "auto" gives it no long factorisation under a time limit with room for
# fewer than this many, which is more than most solves need.
FACTORISATIONS_WITHIN_LIMIT = 100


class UseCholmod(Enum):
    """When "auto" gives a system to CHOLMOD, if that is installed."""

    NEVER = 0
    """For the certificates' systems, whose dependent rows need the built-in factor's replaced pivots."""
    IF_CHEAP = 1
    """The default: normal equations, within `ALLOWED_SHARE`."""
    ALWAYS = 2
    """For the classical primal methods."""


def choose_factorization(
    structure: Structure, other_work: float, options: Options, use: UseCholmod
) -> Factorization:
    """The factorisation that the options name, or that "auto" takes.

    `other_work` is the rest of a solve, per iteration: all but the factorisation and its solves.
    """
    threads = options.thread_count
    if options.linear_solver == "cholmod":
        require_cholmod()
        if structure.nodes:
            return cholmod_factorization(structure, threads)
    elif options.linear_solver == "auto" and use is not UseCholmod.NEVER and _may_run(structure, options):
        definite = structure.definite
        if use is UseCholmod.ALWAYS:
            if (definite or structure.elimination.flops < MOST_SIMPLICIAL_FLOPS) and cholmod_available():
                return cholmod_factorization(structure, threads)
        elif definite and (cheap := _cholmod_if_cheap(structure, other_work, threads)):
            return cheap
    return built_in(structure, options)


def built_in(structure: Structure, options: Options) -> native.NativeFactorization:
    """The built-in factorisation, which heeds the time limit."""
    check_time = None if options.time_limit is None else options.check_time
    return native.NativeFactorization(structure, options.thread_count, check_time)


def _may_run(structure: Structure, options: Options) -> bool:
    """Whether there is anything to factor, and the time limit is safe."""
    limit, flops = options.time_limit, structure.elimination.flops
    if limit is None or flops < native.INTERRUPTIBLE_WORK:
        return structure.nodes > 0
    return limit > FACTORISATIONS_WITHIN_LIMIT * 1e-9 * costs.PER_FLOP * flops


def _cholmod_if_cheap(structure: Structure, other_work: float, threads: int) -> Factorization | None:
    if not cholmod_available():
        return None
    elimination, rows = structure.elimination, structure.nodes
    flops, entries = elimination.flops, elimination.entries
    alone = costs.built_in_work(flops, entries) + costs.SOLVES * costs.solve_work(entries, rows)
    if flops >= THREADED_FLOPS and lacks_avx512() and native.uses_avx512():
        alone -= (costs.PER_FLOP - costs.PER_TILED_FLOP) * flops
    ours = alone / native.useful_threads(elimination, threads) ** BUILT_IN_SCALING
    extra = ALLOWED_SHARE * (ours + other_work)
    if costs.simplicial_work(flops, entries, rows) > ours + extra and LEAST_EXTRA_PER_ROW * rows > extra:
        return None
    storage = choose_storage(structure)
    theirs = storage.cost / (threads**CHOLMOD_SCALING if flops >= THREADED_FLOPS else 1.0)
    if theirs > ours + extra or not fits_directly(structure, storage):
        return None
    return cholmod_factorization(structure, threads, storage)
