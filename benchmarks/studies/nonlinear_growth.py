"""The time and memory of `lbfgs` on the scalable problems, as their size grows.

    python -m benchmarks.studies.nonlinear_growth

Each solve runs in a new process. The times include the problem's own functions, and leave out Numba's
compilation.
"""

import argparse
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

from benchmarks.problems.nonlinear_scalable import PROBLEMS
from sparseipm.interfaces.cyipopt import solve

TOL = 1e-6
WARM_UP_SIZE = 2000


def measure(name, size, clock):
    """The steps, the seconds, and the process's peak memory in bytes."""
    for p in (PROBLEMS[name](WARM_UP_SIZE), PROBLEMS[name](size)):
        started = clock()
        result = solve(p, p.x0, p.lb, p.ub, p.cl, p.cu, tol=TOL, threads=1)
        seconds = clock() - started
        assert result.success
    return result.nit, seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS, default=list(PROBLEMS))
    parser.add_argument("--sizes", nargs="+", type=int, default=[10_000, 100_000, 1_000_000])
    parser.add_argument("--cpu", action="store_true", help="CPU time in place of wall time")
    arguments = parser.parse_args()
    clock = time.process_time if arguments.cpu else time.perf_counter
    print("| problem | variables | steps | seconds | µs per step and variable | peak GB |")
    print("|---" + "|--:" * 5 + "|")
    for name in arguments.problems:
        for size in arguments.sizes:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                steps, seconds, peak = pool.submit(measure, name, size, clock).result()
            cells = f"{size:,} | {steps} | {seconds:.2f} | {1e6 * seconds / steps / size:.2f}"
            print(f"| {name} | {cells} | {peak / 1e9:.2f} |", flush=True)


if __name__ == "__main__":
    main()
