"""PDHG against HiGHS's `hipdlp` at a loose tolerance, on the large families. One thread, in CPU seconds.

python -m benchmarks.races.first_order [NAME[=SIZE] ...] [--tol 1e-4] [--time-limit 60]

HiGHS stops on the 2-norms of its residuals, and we stop on the worst row and column. So the table also gives
the error that our final check finds in HiGHS's answer, on the scale of the tolerance.
"""

import argparse
from time import process_time

import numpy as np

import sparseipm
from benchmarks.problems.large_families import FAMILIES, sized
from sparseipm.bench.peers import loaded_highs
from sparseipm.lp.verdict.optimality import assess
from sparseipm.problem import checked, to_model


def ours(lp, tol, time_limit):
    started = process_time()
    result = sparseipm.solve(lp, "pdhg", tol=tol, threads=1, time_limit=time_limit)
    return process_time() - started, result.status == "optimal"


def theirs(lp, tol, time_limit):
    highs = loaded_highs("hipdlp", lp, 1, time_limit)
    highs.setOptionValue("kkt_tolerance", tol)
    started = process_time()
    highs.run()
    seconds, solution = process_time() - started, highs.getSolution()
    error = assess(to_model(checked(lp)), np.array(solution.col_value), np.array(solution.row_dual)).error
    # HiGHS may call the status unknown after hipdlp has met its own test, so only the limit counts as a miss.
    return seconds, highs.getModelStatus().name != "kTimeLimit", error


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0], allow_abbrev=False)
    parser.add_argument("families", nargs="*", type=sized, metavar="NAME[=SIZE]", help="(default: all)")
    parser.add_argument("--tol", type=float, default=1e-4)
    parser.add_argument("--time-limit", type=float, default=60.0)
    arguments = parser.parse_args()
    limits = arguments.tol, arguments.time_limit
    ours(sized("energy")[0](24), *limits)  # loads the kernels
    print(f"{'problem':24}{'pdhg':>8}{'hipdlp':>8}{'ratio':>8}{'its error':>11}")
    for family, size in arguments.families or FAMILIES.items():
        lp = family(size)
        (own, solved), (other, finished, error) = ours(lp, *limits), theirs(lp, *limits)
        times = (
            f"{'' if done else '>'}{seconds:.2f}" for seconds, done in ((own, solved), (other, finished))
        )
        cells = "".join(f"{text:>8}" for text in times)
        print(f"{f'{family.__name__} {size}':24}{cells}{other / own:8.1f}{error:11.0e}", flush=True)


if __name__ == "__main__":
    main()
