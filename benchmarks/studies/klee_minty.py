"""Klee–Minty cubes under Dantzig's simplex rule and every method here: does the improved LP-Newton help?

The cube of dimension n is max Σ 2ⁿ⁻ʲxⱼ subject to Σ_{j<i} 2ⁱ⁻ʲ⁺¹xⱼ + xᵢ ≤ 5ⁱ and x ≥ 0, whose optimum is 5ⁿ.
It is solved without presolve. The two LP-Newton methods also solve the small Netlib problems, at tol 1e-6.
Times are CPU seconds on one thread, the best of three after a warm-up. The tables are Markdown.
"""

import argparse
import math
import sys
from statistics import geometric_mean
from time import process_time
from typing import NamedTuple

import numba
import numpy as np

import sparseipm
from sparseipm.bench.catalogue import catalogue
from sparseipm.bench.problems import find_problems
from sparseipm.bench.records import relative_error
from sparseipm.bench.runner import REPEAT
from sparseipm.bench.tables import ACCURACY, progress, table
from sparseipm.errors import InputError
from sparseipm.lp.lp_newton.basic import MAX_ROWS
from sparseipm.options import LP_METHODS
from sparseipm.plot import new_figure, picture_format, save_figure

SIMPLEX, PLAIN, IMPROVED = "simplex", "lp-newton", "lp-newton-improved"
# Up to here every entry of the tableau is a whole number below 2⁵³, so the simplex method is exact.
LARGEST_DIMENSION = 22
TABLE_STEP = 4
TIME_LIMIT = 10.0
# A ratio of the two methods' work that is within this factor of 1 is a tie.
TIE = 1.1


class Run(NamedTuple):
    failure: str
    """Empty if the optimum was found."""
    iterations: int
    calls: int
    seconds: float = math.nan


def cube(n):
    i, j = np.indices((n, n))
    A = np.tril(2.0 ** (i - j + 1), -1) + np.eye(n)
    costs, limits = 2.0 ** np.arange(n - 1, -1, -1), [5**k for k in range(1, n + 1)]
    return sparseipm.LinearProgram(costs, A, row_upper=limits, maximize=True)


def dantzig(lp):
    """The optimum and the pivots from x = 0, for a bounded max cᵀx with Ax ≤ b, x ≥ 0 and b > 0."""
    tableau = np.block([[lp.A.toarray(), lp.row_upper[:, None]], [-lp.c, 0.0]])
    pivots = _pivot_to_optimum(tableau)
    return tableau[-1, -1], pivots


@numba.njit
def _pivot_to_optimum(tableau):
    """The column of the largest reduced cost enters, and takes the place of the variable that leaves."""
    m, n = tableau.shape[0] - 1, tableau.shape[1] - 1
    pivots = 0
    while True:
        column = tableau[m, :n].argmin()
        if tableau[m, column] >= 0.0:
            return pivots
        row, least = -1, math.inf
        for i in range(m):
            if tableau[i, column] > 0.0 and tableau[i, n] / tableau[i, column] < least:
                row, least = i, tableau[i, n] / tableau[i, column]
        pivot, tableau[row, column] = tableau[row, column], 1.0
        for j in range(n + 1):
            tableau[row, j] /= pivot
        for i in range(m + 1):
            if i != row:
                factor, tableau[i, column] = tableau[i, column], 0.0
                for j in range(n + 1):
                    tableau[i, j] -= factor * tableau[row, j]
        pivots += 1


def run_once(lp, optimum, method, **options):
    if method == SIMPLEX:
        status, (objective, iterations), calls = "optimal", dantzig(lp), 0
    else:
        result = sparseipm.solve(lp, method, threads=1, time_limit=TIME_LIMIT, **options)
        status, objective, iterations = result.status, result.objective, result.iterations
        calls = sum(record.oracle_calls for record in result.history)
    if status != "optimal":
        return Run(str(status), iterations, calls)
    return Run("" if relative_error(objective, optimum) <= ACCURACY else "wrong", iterations, calls)


def timed(lp, optimum, method, **options):
    times = []
    for _ in range(1 + REPEAT):
        started = process_time()
        run = run_once(lp, optimum, method, **options)
        times.append(process_time() - started)
        if run.failure == "time_limit" and len(times) > 1:  # the first may have gone on compiling
            break
    return run._replace(seconds=min(times[1:]))


def on_cubes(dimensions):
    """For each method, its run in each dimension."""
    runs = {}
    for method in (SIMPLEX, *(name for name in LP_METHODS if name not in ("auto", "simplex", "pdhg"))):
        progress(f"cubes: {method}")
        runs[method] = {n: timed(cube(n), 5.0**n, method, presolve=False) for n in dimensions}
    return runs


def on_netlib(rows):
    """For each LP-Newton method, its run on each small problem."""
    small = {entry.name: entry for entry in catalogue() if entry.set == "netlib" and entry.rows <= rows}
    paths = {problem.name: problem.path for problem in find_problems(["netlib"], progress)}
    runs = {PLAIN: {}, IMPROVED: {}}
    for name in sorted(small.keys() & paths.keys(), key=lambda name: (small[name].rows, name)):
        progress(f"netlib: {name}")
        lp = sparseipm.read(paths[name])
        for method, own in runs.items():
            own[name] = timed(lp, small[name].objective, method, tol=ACCURACY)
    return runs


def cells(run):
    """Iterations, oracle calls and milliseconds."""
    return run.failure or f"{run.iterations:,}", f"{run.calls:,}", f"{1e3 * run.seconds:,.2f}"


def cube_table(runs):
    dimensions = list(runs[SIMPLEX])
    shown = dimensions[::-TABLE_STEP][::-1]
    rows = [
        (what, method, *(cells(runs[method][n])[index] for n in shown))
        for index, what in enumerate(("iterations", "oracle calls", "ms"))
        for method in ((PLAIN, IMPROVED) if what == "oracle calls" else runs)
    ]
    return table(("measure", "method", *(f"n = {n}" for n in shown)), rows, markdown=True)


def netlib_table(runs):
    header = "problem", "plain: iterations", "calls", "ms", "improved: iterations", "calls", "ms"
    rows = ((name, *cells(run), *cells(runs[IMPROVED][name])) for name, run in runs[PLAIN].items())
    return table(header, rows, markdown=True)


def verdict(where, runs):
    """Whether the improvement helps, on the problems that both methods solve."""
    plain, improved = runs[PLAIN].values(), runs[IMPROVED].values()
    solved = [sum(not run.failure for run in own) for own in (plain, improved)]
    counts = f"Of {len(plain)} problems, {PLAIN} solves {solved[0]} and {IMPROVED} {solved[1]}."
    pairs = [(old, new) for old, new in zip(plain, improved, strict=True) if not (old.failure or new.failure)]
    if not pairs:
        return f"{where} there is nothing to compare. {counts}"
    calls = geometric_mean(new.calls / old.calls for old, new in pairs)
    seconds = geometric_mean(new.seconds / old.seconds for old, new in pairs)
    return (
        f"{where} the improvement {effect(calls)} in oracle calls ({calls:.2f} times as many in geometric "
        f"mean, and fewer on {sum(new.calls < old.calls for old, new in pairs)} of {len(pairs)}), "
        f"and {effect(seconds)} in time ({seconds:.2f} times). {counts}"
    )


def effect(ratio):
    return "helps" if ratio < 1 / TIE else "hurts" if ratio > TIE else "makes no difference"


def draw(runs, path):
    figure = new_figure(figsize=(11, 4.4))
    panels = figure.subplots(1, 3, sharex=True)
    titles = {"iterations": "Iterations", "calls": "Oracle calls", "seconds": "CPU seconds"}
    for axes, (field, title) in zip(panels, titles.items(), strict=True):
        for index, (method, own) in enumerate(runs.items()):
            if field != "calls" or method in (PLAIN, IMPROVED):
                values = [math.nan if run.failure else getattr(run, field) for run in own.values()]
                axes.plot(list(own), values, marker=".", color=f"C{index}", label=method)
        axes.set(title=title, xlabel="dimension of the cube", yscale="log")
        axes.xaxis.get_major_locator().set_params(integer=True)
        axes.grid(alpha=0.3)
    figure.legend(handles=list(panels[0].lines), loc="outside lower center", ncols=4, frameon=False)
    save_figure(figure, path)


def main():
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--largest", type=int, default=20, help="dimension (default: %(default)s)")
    parser.add_argument("--rows", type=int, default=150, help="Netlib's most rows; 0 for none (default: 150)")
    parser.add_argument("--plot", metavar="FILE", help="draw the cubes' curves")
    arguments = parser.parse_args()
    if not 2 <= arguments.largest <= LARGEST_DIMENSION:
        raise InputError(f"--largest must be from 2 to {LARGEST_DIMENSION}, not {arguments.largest}")
    if arguments.rows > MAX_ROWS:
        raise InputError(f"--rows must be at most {MAX_ROWS}, the methods' limit, not {arguments.rows}")
    if arguments.plot:
        picture_format(arguments.plot)
    runs = on_cubes(range(2, arguments.largest + 1))
    print(cube_table(runs), verdict("On the cubes", runs), sep="\n\n", flush=True)
    if arguments.plot:
        draw(runs, arguments.plot)
    if arguments.rows > 0:
        runs = on_netlib(arguments.rows)
        print(f"\n{netlib_table(runs)}\n\n{verdict('On Netlib', runs)}")


if __name__ == "__main__":
    try:
        main()
    except (InputError, OSError) as error:
        sys.exit(f"klee_minty: {error}")
