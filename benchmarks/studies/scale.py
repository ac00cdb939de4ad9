"""How time and memory grow with a production plan's size: reading it, presolving it, and an iteration.

Each size is measured in a process of its own, on one thread, with the kernels already loaded. A phase's
memory is what it adds at its peak; the last line is the peak of the whole process, model included.
"""

import argparse
import math
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import sparseipm
from sparseipm.bench import machine
from sparseipm.bench.tables import cell, progress, ratio, table
from sparseipm.generate import production_plan
from sparseipm.options import LINEAR_SOLVERS, Options
from sparseipm.presolve import presolve
from sparseipm.problem import to_model


def write_plan(path, periods):
    sparseipm.write(production_plan(periods), path)


def measured(function, *arguments, **options):
    """The result, the seconds, the MB that the call adds at its peak, and the MB of the process there."""
    base, start = machine.reset_peak_memory(), time.perf_counter()
    result = function(*arguments, **options)
    seconds, peak = time.perf_counter() - start, machine.peak_memory()
    return result, seconds, *((None, None) if base is None else ((peak - base) / 1e6, peak / 1e6))


def phases(path, linear_solver):
    lp, read_seconds, read_memory, read_peak = measured(sparseipm.read, path)
    presolve_memory = measured(presolve, to_model(lp), Options.tol)[2]
    result, _, solve_memory, peak = measured(sparseipm.solve, lp, threads=1, linear_solver=linear_solver)
    return result.status, {
        "rows": (lp.A.shape[0], ","),
        "columns": (lp.A.shape[1], ","),
        "nonzeros": (lp.A.nnz, ","),
        "reading, s": (read_seconds, ".3f"),
        "presolve, s": (result.seconds["presolve"], ".3f"),
        "set-up, s": (result.seconds["setup"], ".3f"),
        "an iteration, s": (result.seconds["iterations"] / max(result.iterations, 1), ".4f"),
        "iterations": (result.iterations, "d"),
        "whole solve, s": (result.seconds["total"], ".2f"),
        "reading, MB": (read_memory, ",.0f"),
        "presolve, MB": (presolve_memory, ",.0f"),
        "whole solve, MB": (solve_memory, ",.0f"),
        "whole process, MB": (peak and max(peak, read_peak), ",.0f"),
    }


def warm_phases(small, path, linear_solver):
    phases(small, linear_solver)
    return phases(path, linear_solver)


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument(
        "rows", nargs="*", type=int, default=[100_000, 1_000_000], help="default: %(default)s"
    )
    parser.add_argument("--linear-solver", choices=LINEAR_SOLVERS, default="auto")
    arguments = parser.parse_args()
    rows_per_period = production_plan(1).A.shape[0]
    statuses, columns = [], []
    with tempfile.TemporaryDirectory() as folder:
        small, path = Path(folder, "small.mps"), Path(folder, "plan.mps")
        write_plan(small, 24)
        for rows in arguments.rows:
            progress(f"writing, reading and solving a plan of {rows:,} rows")
            in_new_process(write_plan, path, math.ceil(rows / rows_per_period))
            status, column = in_new_process(warm_phases, small, path, arguments.linear_solver)
            statuses.append(status)
            columns.append(column)
    lines = (
        (name, *(cell(*column[name]) for column in columns), ratio(columns[-1][name][0], first))
        for name, (first, _) in columns[0].items()
    )
    print(table(("", *(f"{rows:,} rows" for rows in arguments.rows), "growth"), lines, markdown=True))
    print(f"\nStatus: {', '.join(statuses)}.")
    return any(status != "optimal" for status in statuses)


if __name__ == "__main__":
    sys.exit(main())
