"""Weigh the claim of 1984 that Karmarkar's method is 50 times faster than simplex at 5,000 variables.

Karmarkar's method, at tol 1e-6, and the default method, at its own, meet HiGHS's simplex on the Netlib
problems of about that size. Solves go through the runner of `sparseipm bench`: warm, on one thread, and the
best of three if short. The table is Markdown.
"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean
from tempfile import TemporaryDirectory

from sparseipm.bench import runner
from sparseipm.bench.catalogue import catalogue
from sparseipm.bench.entrants import ours, peer
from sparseipm.bench.problems import find_problems
from sparseipm.bench.records import by_entrant
from sparseipm.bench.tables import ACCURACY, cell, progress, ratio, table
from sparseipm.errors import InputError

CLAIMED_SPEED_UP = 50
COLUMNS = range(4000, 6251)  # within a factor of 1.25 of 5,000
SIMPLEX = "highs-simplex"
METHODS = {"karmarkar": {"tol": ACCURACY}, "primal-dual": {}}


def seconds(record):
    """None without the optimum."""
    return record.seconds if record.solved(ACCURACY) else None


def cells(record):
    """Iterations and seconds."""
    return cell(record.iterations, ",d"), cell(seconds(record), ".3f")


def results_table(runs):
    header = ["problem", "columns", "simplex: pivots", "s"]
    for method in METHODS:
        header += f"{method}: iterations", "s", "speed-up"
    rows = []
    for name, simplex in runs[SIMPLEX].items():
        rows.append([name, cell(simplex.columns, ",d"), *cells(simplex)])
        for method in METHODS:
            rows[-1] += *cells(runs[method][name]), ratio(seconds(simplex), seconds(runs[method][name]))
    return table(header, rows, markdown=True)


def verdict(method, runs):
    own, simplex = runs[method], runs[SIMPLEX]
    gains = [
        simplex[name].seconds / own[name].seconds
        for name in own
        if seconds(own[name]) and seconds(simplex[name])
    ]
    misses = "".join(
        f" It misses {name} ({record.status})." for name, record in own.items() if not seconds(record)
    )
    if not gains:
        return f"{method} and simplex solve no problem in common.{misses}"
    return (
        f"{method} is {geometric_mean(gains):.2f} times as fast as simplex in geometric mean, and "
        f"{max(gains):.1f} times at best: it reaches {CLAIMED_SPEED_UP} times on "
        f"{sum(gain >= CLAIMED_SPEED_UP for gain in gains)} of {len(own)} problems.{misses}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    add = parser.add_argument
    add("paths", nargs="*", metavar="PATH", help="other files, folders or sets to use")
    add("--out", type=Path, help="a run file to keep, and to resume from")
    add("--time-limit", type=float, default=30.0, help="in seconds (default: %(default)g)")
    add("--busy", action="store_true", help="on a busy machine: leave the waits for a core out of the times")
    arguments = parser.parse_args()
    limit = arguments.time_limit
    entrants = [ours(name, method=name, time_limit=limit, **options) for name, options in METHODS.items()]
    entrants.append(peer(SIMPLEX, time_limit=limit))
    sized = {entry.name for entry in catalogue() if entry.set == "netlib" and entry.columns in COLUMNS}
    problems = find_problems(arguments.paths or ["netlib"], progress)
    problems = [problem for problem in problems if arguments.paths or problem.name in sized]
    if not problems:
        raise InputError(f"the set netlib has none of {', '.join(sorted(sized))}")
    with TemporaryDirectory() as folder:
        out = arguments.out or Path(folder, "run.jsonl")
        records = runner.run(problems, entrants, out, progress, resume=True)
    records = [record for record in records if record.problem in {problem.name for problem in problems}]
    if arguments.busy:
        records = [replace(record, seconds=record.seconds and min(record.busy_seconds)) for record in records]
    runs = by_entrant(records)
    print(results_table(runs), *(verdict(method, runs) for method in METHODS), sep="\n\n")


if __name__ == "__main__":
    try:
        main()
    except (InputError, OSError) as error:
        sys.exit(f"simplex_claim: {error}")
