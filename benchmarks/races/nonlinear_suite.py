"""Realistic nonlinear models by each method, beside the Ipopt in CasADi's wheel and POUNCE.

    python -m benchmarks.races.nonlinear_suite            # needs casadi, and grids/ in SPARSEIPM_DATA
    python -m benchmarks.races.nonlinear_suite --warm     # steps from a warm start, after a change of 1%

Every solver has tol=1e-8, 8 seconds and 3,000 steps. Ipopt calls CasADi's functions directly; the others call
them through Python. The times include those functions, and leave out building them and Numba's compilation.
A run counts as solved if the solver says so (Ipopt's "acceptable" too), at a feasible point whose objective
is within 1e-3 of the optimum. POUNCE, the package pounce-solver, is left out if it is not installed.
"""

import argparse
import inspect
import math
import statistics
import time
from functools import partial
from importlib.util import find_spec
from typing import NamedTuple

import casadi as ca
import numpy as np

from benchmarks.problems import nonlinear_applications, nonlinear_models
from benchmarks.problems.nonlinear_modelling import Callbacks
from sparseipm.interfaces.cyipopt import solve
from sparseipm.nlp.barrier import METHODS

SETS = {"COPS, control and power flow": nonlinear_models.MODELS, "Other kinds": nonlinear_applications.MODELS}
TOL, SECONDS = 1e-8, 8.0
SAME_OBJECTIVE, FEASIBLE = 1e-3, 1e-5
# A run that takes less than this is repeated, up to so many times in all, and the least time counts.
SHORT_RUN, REPEATS = 0.5, 3
PEER_MODES = {"L-BFGS": "limited-memory", "exact": "exact"}
RACES = {"lbfgs": "L-BFGS", "extended-secant": "L-BFGS", "newton": "exact"}


class Run(NamedTuple):
    solved: bool
    steps: int
    seconds: float

    def __str__(self):
        return f"{self.steps} in {1e3 * self.seconds:,.0f}" if self.solved else "fails"


def ours(method, model, functions):
    def run():
        result = solve(functions, *model[1:], method=method, tol=TOL, time_limit=SECONDS, threads=1)
        return result.success, result.nit, result.x

    return run


def peer_options(mode):
    # By default Ipopt relaxes each bound by 1e-8, which moves camshape's optimum by 1e-3.
    options = {"tol": TOL, "max_cpu_time": SECONDS, "bound_relax_factor": 0.0, "print_level": 0}
    return options | {"hessian_approximation": mode}


def ipopt(mode, model, functions):
    settings = {"print_time": False, "show_eval_warnings": False, "ipopt": peer_options(mode) | {"sb": "yes"}}
    solver = ca.nlpsol("solver", "ipopt", model.nlp, settings)

    def run():
        x = solver(x0=model.x0, lbx=model.lbx, ubx=model.ubx, lbg=model.lbg, ubg=model.ubg)["x"]
        return solver.stats()["success"], solver.stats()["iter_count"], x.full().ravel()

    return run


def pounce(mode, model, functions):
    import pounce

    def run():
        problem = pounce.Problem(len(model.x0), len(model.lbg), functions, *model[2:])
        for option in (peer_options(mode) | {"max_wall_time": SECONDS}).items():
            problem.add_option(*option)
        x, info = problem.solve(model.x0)
        return info["status"] in (0, 1), info["iter_count"], x

    return run


def measure(run, model, functions, optimum, clock):
    times = []
    while len(times) < REPEATS and min(times, default=0.0) < SHORT_RUN:
        started = clock()
        success, steps, x = run()
        times.append(clock() - started)
    g = functions.constraints(x)
    feasible = np.abs(g - g.clip(model.lbg, model.ubg)).max(initial=0.0) <= FEASIBLE
    right = feasible and functions.objective(x) <= optimum + SAME_OBJECTIVE * abs(optimum)
    return Run(bool(success and right), steps, min(times))


def summary(rows, peers):
    """The ratios are geometric means over the models that both solve."""
    print("\n| method | solved | peer | solved | both | steps ÷ the peer's | times as fast |")
    print("|---|--:|---|--:|--:|--:|--:|")
    for method, mode in RACES.items():
        for peer in (f"{name} {mode}" for name in peers):
            both = [(row[method], row[peer]) for row in rows if row[method].solved and row[peer].solved]
            steps = statistics.geometric_mean([a.steps / b.steps for a, b in both] or [math.nan])
            speed = statistics.geometric_mean([b.seconds / a.seconds for a, b in both] or [math.nan])
            mine, theirs = (sum(row[solver].solved for row in rows) for solver in (method, peer))
            print(f"| `{method}` | {mine} | {peer} | {theirs} | {len(both)} | {steps:.2f} | {speed:.1f} |")


def race(models, peers, clock):
    solvers = {method: partial(ours, method) for method in METHODS}
    solvers |= {
        f"{name} {key}": partial(peers[name], mode) for name in peers for key, mode in PEER_MODES.items()
    }
    print("| model | variables | rows |", " | ".join(solvers), "|\n|---" + "|--:" * (2 + len(solvers)) + "|")
    rows = []
    for name, (build, optimum) in models.items():
        model = build()
        functions = Callbacks(model)
        rows.append(
            {
                key: measure(each(model, functions), model, functions, optimum, clock)
                for key, each in solvers.items()
            }
        )
        print(
            f"| {name} | {len(model.x0):,} | {len(model.lbg):,}",
            *rows[-1].values(),
            sep=" | ",
            end=" |\n",
            flush=True,
        )
    summary(rows, peers)


def warm_starts(models):
    print("| model |", " | ".join(METHODS), "|\n|---" + "|--:" * len(METHODS) + "|")
    ratios = {method: [] for method in METHODS}
    for name, (build, _) in models.items():
        if "change" in inspect.signature(build).parameters:
            before, after = (partial(solve, Callbacks(m), *m[1:]) for m in (build(), build(change=1.01)))
            cells = []
            for method in METHODS:
                cold, warm = after(method=method), after(method=method, warm_start=before(method=method))
                assert warm.success and warm.fun <= cold.fun + SAME_OBJECTIVE * abs(cold.fun)
                ratios[method].append(warm.nit / cold.nit)
                cells.append(f"{warm.nit} of {cold.nit}")
            print(f"| {name}", *cells, sep=" | ", end=" |\n", flush=True)
    print(
        "| geometric mean",
        *(f"{statistics.geometric_mean(r):.2f}" for r in ratios.values()),
        sep=" | ",
        end=" |\n",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", help="only these models")
    parser.add_argument("--warm", action="store_true", help="count the steps of warm starts")
    parser.add_argument("--no-pounce", action="store_true")
    parser.add_argument(
        "--cpu", action="store_true", help="CPU time in place of wall time, for a busy machine"
    )
    arguments = parser.parse_args()
    every = {name: entry for models in SETS.values() for name, entry in models.items()}
    if unknown := set(arguments.names) - set(every):
        parser.error(f"there is no model {min(unknown)}; the models are {', '.join(every)}")
    chosen = {name: every[name] for name in arguments.names}
    if arguments.warm:
        return warm_starts(chosen or every)
    peers = {"Ipopt": ipopt} | ({"POUNCE": pounce} if find_spec("pounce") and not arguments.no_pounce else {})
    small = nonlinear_models.catalyst(20)
    for method in METHODS:  # loads the kernels
        ours(method, small, Callbacks(small))()
    for title, models in ({"Chosen": chosen} if chosen else SETS).items():
        print(f"\n{title}: steps, in milliseconds\n")
        race(models, peers, time.process_time if arguments.cpu else time.perf_counter)


if __name__ == "__main__":
    main()
