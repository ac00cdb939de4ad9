"""What presolve removes, what it gains, and how its time grows.

Run as `python -m benchmarks.studies.presolve`. Times are of the CPU, on one thread, and the best of three
if short.
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np

import sparseipm
from benchmarks.problems.presolve_shapes import SHAPES
from sparseipm.bench.peers import loaded_highs
from sparseipm.bench.problems import find_problems
from sparseipm.bench.tables import SHIFT_SECONDS, progress, shifted_mean, table
from sparseipm.options import Options
from sparseipm.presolve import presolve
from sparseipm.problem import to_model

SHORT_SECONDS = 0.5
GROWTH_SIZES = (100_000, 1_000_000)


def timed(function, *arguments, **options):
    """The result, and the seconds."""
    best = np.inf
    for _ in range(3):
        start = time.process_time()
        result = function(*arguments, **options)
        best = min(best, time.process_time() - start)
        if best > SHORT_SECONDS:
            break
    return result, best


def programs(path):
    return (sparseipm.read(problem.path) for problem in find_problems([path], progress))


def sizes(paths):
    """The share of rows, columns and nonzeros that is left, averaged over each set, and the set's time."""
    for path in paths:
        ours, theirs = [], []
        for lp in programs(path):
            whole = np.array([*lp.A.shape, lp.A.nnz])
            reduced, seconds = timed(presolve, to_model(lp), Options.tol)
            left = reduced.model
            ours.append([*(len(left.row_lower), len(left.c), len(left.A.data)) / whole, seconds])
            highs, start = loaded_highs("ipx", lp, 1, np.inf), time.process_time()
            highs.presolve()
            seconds, left = time.process_time() - start, highs.getPresolvedLp()
            entries = left.a_matrix_.start_[left.num_col_]
            theirs.append([*(left.num_row_, left.num_col_, entries) / whole, seconds])
        for name, rows in (("sparseipm", np.array(ours)), ("HiGHS", np.array(theirs))):
            shares = (f"{100 * share:.1f}" for share in rows[:, :3].mean(axis=0))
            yield Path(path).name, name, *shares, f"{rows[:, 3].sum():.2f}"


def gain(paths):
    """Shifted geometric means of whole solves with presolve and without, and of presolve alone."""
    for path in paths:
        seconds, iterations = [], []
        for lp in programs(path):
            solves = [timed(sparseipm.solve, lp, threads=1, presolve=choice) for choice in (True, False)]
            seconds.append([*(solve[1] for solve in solves), timed(presolve, to_model(lp), Options.tol)[1]])
            iterations.append([solve[0].iterations for solve in solves])
        means = (f"{1e3 * shifted_mean(column, SHIFT_SECONDS):.1f}" for column in zip(*seconds, strict=True))
        yield Path(path).name, *means, *(f"{total:,}" for total in np.sum(iterations, axis=0))


def growth(_):
    """Nanoseconds for each nonzero."""
    for shape in SHAPES:
        models = (to_model(shape(size)) for size in GROWTH_SIZES)
        costs = (timed(presolve, model, Options.tol)[1] / len(model.A.data) for model in models)
        yield shape.__name__.replace("_", " "), *(f"{1e9 * cost:,.0f}" for cost in costs)


HEADERS = {
    sizes: ("set", "presolve", "rows left, %", "columns left, %", "nonzeros left, %", "seconds in all"),
    gain: ("set", "solve, ms", "without presolve", "presolve alone", "iterations", "without presolve"),
    growth: ("shape", *(f"ns a nonzero, n = {size:,}" for size in GROWTH_SIZES)),
}


def main():
    measures = {measure.__name__: measure for measure in HEADERS}
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("measure", choices=measures)
    parser.add_argument("paths", nargs="*", default=["netlib"], metavar="PATH", help="folders or sets")
    arguments = parser.parse_args()
    sparseipm.solve(SHAPES[-1](100), threads=1)  # loads the kernels
    measure = measures[arguments.measure]
    print(table(HEADERS[measure], measure(arguments.paths), markdown=True))


if __name__ == "__main__":
    sys.exit(main())
