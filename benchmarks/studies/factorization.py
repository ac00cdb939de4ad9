"""Where a solve's time goes, and how fast it factors. Run as `python -m benchmarks.studies.factorization`.

`phases` splits whole solves on one thread. `rates` times the Newton system of each presolved problem, the
best of several turns, with dgemm taking turns beside it. `choices` times whole solves with each
factorisation, for the problems that "auto" gives to CHOLMOD.
"""

import argparse
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
from scipy.linalg.blas import dgemm

import sparseipm
from sparseipm.bench.problems import find_problems
from sparseipm.bench.tables import progress, table
from sparseipm.generate import production_plan
from sparseipm.linalg.newton.system import NewtonSystem
from sparseipm.linalg.threads import blas_threads
from sparseipm.lp.form.standard import standard_form
from sparseipm.options import Options
from sparseipm.presolve import presolve
from sparseipm.problem import to_model

PHASES = ("presolve", "setup", "iterations")
DGEMM_SIZE = 1500
TURNS = 20
ENOUGH_SECONDS = 2.0


def seconds(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def shares(lp):
    """The share of one solve that each phase takes."""
    spent = sparseipm.solve(lp, "primal-dual", threads=1).seconds
    return [spent[phase] / spent["total"] for phase in PHASES]


def phases(paths):
    for path in paths:
        found = [shares(sparseipm.read(problem.path)) for problem in find_problems([path], progress)]
        yield Path(path).name, *(f"{100 * share:.0f}%" for share in np.mean(found, axis=0))


def rates(paths):
    square = np.asfortranarray(np.random.default_rng(0).random((DGEMM_SIZE, DGEMM_SIZE)))

    def multiply():
        with blas_threads(1):
            dgemm(1.0, square, square)

    for problem in find_problems(paths, progress):
        form = standard_form(presolve(to_model(sparseipm.read(problem.path)), Options.tol).model)
        rows, ones = len(form.b), np.ones(len(form.c))
        alone, shared = (
            NewtonSystem(form.A, rows, Options(linear_solver="native", threads=n)) for n in (1, 2)
        )
        # CHOLMOD's supernodal code takes only the normal equations.
        systems = [alone, shared]
        if not len(alone.kept):
            systems.append(NewtonSystem(form.A, rows, Options(linear_solver="cholmod", threads=1)))
        jobs = [multiply, *(partial(system.factorize, ones, 1e-6) for system in systems)]
        peak, one, two, *theirs = np.min([[seconds(job) for job in jobs] for _ in range(TURNS)], axis=0)
        rate = alone.flops / one
        yield (
            problem.name,
            f"{alone.flops:.1e}",
            f"{1e3 * one:,.1f}",
            f"{rate / 1e9:.1f}",
            f"{100 * rate * peak / (2 * DGEMM_SIZE**3):.0f}%",
            f"{one / two:.2f}",
            f"{theirs[0] / one:.2f}" if theirs else "",
        )


def choices(paths):
    for problem in find_problems(paths, progress):
        solve = partial(sparseipm.solve, sparseipm.read(problem.path), threads=1)
        if "cholmod" in (chosen := solve().linear_solver or ""):
            jobs = [partial(solve, linear_solver=name) for name in ("native", "auto")]
            times = [[seconds(job) for job in jobs]]
            while len(times) < TURNS and np.sum(times) < ENOUGH_SECONDS:
                times.append([seconds(job) for job in jobs])
            ours, auto = np.min(times, axis=0)
            yield problem.name, chosen, f"{1e3 * ours:,.1f}", f"{auto / ours:.2f}"


HEADERS = {
    choices: ("problem", "auto takes", "built-in, ms", "auto/built-in"),
    phases: ("set", *PHASES),
    rates: ("problem", "flops", "ms", "GFlop/s", "of dgemm", "two threads", "CHOLMOD/ours"),
}


def main():
    measures = {measure.__name__: measure for measure in HEADERS}
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("measure", choices=measures)
    parser.add_argument("paths", nargs="+", metavar="PATH", help="files, folders or sets")
    arguments = parser.parse_args()
    sparseipm.solve(production_plan(24), threads=1)  # loads the kernels
    measure = measures[arguments.measure]
    print(table(HEADERS[measure], measure(arguments.paths), markdown=True))


if __name__ == "__main__":
    sys.exit(main())
