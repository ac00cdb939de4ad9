"""`lbfgs` on the scalable problems: against Ipopt's limited-memory mode, or by itself as the size grows.

    python -m benchmarks.nonlinear_race                 # 100,000 variables; needs cyipopt
    python -m benchmarks.nonlinear_race --growth        # up to 1,000,000 variables, each in a new process
    python -m benchmarks.nonlinear_race --methods       # lbfgs against extended-secant

Both solvers get the same object and the same tolerance. The times include the problem's own functions, and
leave out Numba's compilation.
"""

import argparse
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from benchmarks.nonlinear_problems import PROBLEMS
from sparseipm.interfaces.cyipopt import solve

WARM_UP_SIZE = 50


class Run(NamedTuple):
    solved: bool
    objective: float
    iterations: int
    seconds: float


def ours(p, arguments, method="lbfgs"):
    def run(p):
        return solve(p, p.x0, p.lb, p.ub, p.cl, p.cu, tol=arguments.tol, method=method)

    run(type(p)(WARM_UP_SIZE))
    started = arguments.clock()
    result = run(p)
    return Run(result.success, result.fun, result.nit, arguments.clock() - started)


def ipopt(p, arguments):
    import cyipopt

    iterations = []
    p.intermediate = lambda mode, number, *rest: iterations.append(number)
    started = arguments.clock()
    solver = cyipopt.Problem(p.n, p.m, p, p.lb, p.ub, p.cl, p.cu)
    solver.add_option("hessian_approximation", "limited-memory")
    solver.add_option("tol", arguments.tol)
    solver.add_option("max_cpu_time", arguments.time_limit)
    solver.add_option("print_level", 0)
    solver.add_option("sb", "yes")
    info = solver.solve(p.x0)[1]
    return Run(info["status"] in (0, 1), info["obj_val"], iterations[-1], arguments.clock() - started)


def cells(run):
    return f"{run.iterations} | {run.seconds:.2f}{'' if run.solved else ' (not solved)'}"


def race(arguments, first, second, rival):
    print(
        f"| problem | {first}: iterations | seconds | {second}: iterations | seconds | time ratio |", end=""
    )
    print(" objective | relative difference |\n|---" + "|--:" * 7 + "|")
    for name in arguments.problems:
        a, b = ours(PROBLEMS[name](arguments.size), arguments), rival(PROBLEMS[name](arguments.size))
        print(f"| {name} | {cells(a)} | {cells(b)} | {b.seconds / a.seconds:.1f} |", end="")
        print(f" {a.objective:.8g} | {(b.objective - a.objective) / abs(a.objective):.0e} |", flush=True)


def with_peak_memory(name, size, arguments):
    run = ours(PROBLEMS[name](size), arguments)
    return run, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024


def growth(arguments):
    print("| problem | variables | iterations | seconds | µs per iteration and variable | peak GB |")
    print("|---" + "|--:" * 5 + "|")
    for name in arguments.problems:
        for size in (arguments.size // 10, arguments.size, arguments.size * 10):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                run, peak = pool.submit(with_peak_memory, name, size, arguments).result()
            each = 1e6 * run.seconds / run.iterations / size
            print(f"| {name} | {size:,} | {cells(run)} | {each:.2f} | {peak / 1e9:.2f} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS, default=list(PROBLEMS))
    parser.add_argument("--size", type=int, default=100_000)
    parser.add_argument("--tol", type=float, default=1e-6)
    parser.add_argument("--time-limit", type=float, default=120.0, help="for Ipopt, in CPU seconds")
    parser.add_argument(
        "--growth", action="store_true", help="a tenth of the size, the size, and ten times it"
    )
    parser.add_argument("--methods", action="store_true", help="extended-secant in place of Ipopt")
    parser.add_argument(
        "--cpu",
        dest="clock",
        action="store_const",
        const=time.process_time,
        default=time.perf_counter,
        help="CPU time in place of wall time, for a busy machine",
    )
    arguments = parser.parse_args()
    if arguments.growth:
        growth(arguments)
    elif arguments.methods:
        race(arguments, "lbfgs", "extended-secant", lambda p: ours(p, arguments, "extended-secant"))
    else:
        race(arguments, "lbfgs", "Ipopt", lambda p: ipopt(p, arguments))


if __name__ == "__main__":
    main()
