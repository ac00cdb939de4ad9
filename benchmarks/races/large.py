"""Whole solves of the large families and of further files, on one thread and on two, against HiGHS.

    python -m benchmarks.races.large [NAME[=SIZE] ...] [--files PATH ...] [--patience 2] [--no-peers]

Each of HiGHS's IPX, HiPO and PDLP gets `--patience` times our time on one thread, so the table names a peer
only where it is within that factor of us. Memory is the peak of a process that builds and solves it.
"""

import argparse
import resource
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter

import sparseipm
from benchmarks.problems.large_families import FAMILIES, mdp, sized
from sparseipm.bench.peers import PEERS
from sparseipm.bench.tables import table

HIGHS = {"highs-ipx": {}, "highs-hipo": {}, "highs-pdlp": {"tol": 1e-8}}
HEADER = (
    "problem",
    "nonzeros",
    "method",
    "seconds",
    "two threads",
    "peak MB",
    "fastest of HiGHS",
    "its seconds",
)


def timed(run):
    started = perf_counter()
    answer = run()
    return perf_counter() - started, answer


def row(source, patience):
    warnings.simplefilter("ignore")
    for method in ("auto", "simplex", "primal-dual"):  # to load the kernels
        sparseipm.solve(mdp(1500 if method == "auto" else 50), method)
    name, lp = (
        (source.name.partition(".")[0], sparseipm.read(source))
        if isinstance(source, Path)
        else (f"{source[0].__name__}, {source[1]:,}", source[0](source[1]))
    )
    one, result = timed(lambda: sparseipm.solve(lp, threads=1))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    cells = (
        name,
        f"{lp.A.nnz:,}",
        result.method if result.status == "optimal" else result.status,
        f"{one:.1f}",
    )
    if not patience:
        return *cells, "", f"{peak:,.0f}", "", ""
    two, _ = timed(lambda: sparseipm.solve(lp, threads=2))
    best, limit = "none", patience * one
    for peer, options in HIGHS.items():
        seconds, answer = timed(PEERS[peer].prepare(lp, threads=1, time_limit=limit, **options))
        is_right = abs(answer.objective - result.objective) <= 1e-6 * max(1.0, abs(result.objective))
        if answer.status == "optimal" and is_right and seconds < limit:
            best, limit = peer, seconds
    return *cells, f"{two:.1f}", f"{peak:,.0f}", best, f"{'over ' * (best == 'none')}{limit:.1f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0], allow_abbrev=False)
    parser.add_argument("families", nargs="*", type=sized, metavar="NAME[=SIZE]", help="(default: all)")
    parser.add_argument("--files", nargs="*", type=Path, default=[])
    parser.add_argument("--patience", type=float, default=2.0)
    parser.add_argument("--no-peers", dest="patience", action="store_const", const=0.0, help="ours alone")
    arguments, rows = parser.parse_args(), []
    for source in (*(arguments.families or FAMILIES.items()), *arguments.files):
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            rows.append(pool.submit(row, source, arguments.patience).result())
        print(*rows[-1], flush=True)
    print(table(HEADER, rows, markdown=True))


if __name__ == "__main__":
    main()
