"""Every LP method on Netlib: the manual's table of problems solved, iterations and time, as Markdown.

The interior methods take all of Netlib but qap12 and qap15. The LP-Newton methods are dense in the rows, so
they take the problems of up to 150 rows, and the others are shown on those too. Iterations and seconds are
totals over the problems that a method solves. Running again with the same --out measures only what is new.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from sparseipm.bench import runner
from sparseipm.bench.catalogue import catalogue
from sparseipm.bench.entrants import ours
from sparseipm.bench.problems import find_problems
from sparseipm.bench.records import by_entrant
from sparseipm.bench.tables import progress, table
from sparseipm.errors import InputError
from sparseipm.options import LP_METHODS

TOL, TIME_LIMIT, SMALL_ROWS = 1e-6, 30.0, 150
# A single factorisation of these takes a good part of a second.
LEFT_OUT = ("qap12", "qap15")
DENSE = ("lp-newton", "lp-newton-improved")


def measure(arguments, out):
    """The records, and the names of the small problems and of all."""
    problems = [problem for problem in find_problems(["netlib"], progress) if problem.name not in LEFT_OUT]
    names = {problem.name for problem in problems}
    small = names & {
        entry.name for entry in catalogue() if entry.set == "netlib" and entry.rows <= SMALL_ROWS
    }
    for method in arguments.methods:
        entrant = ours(method, method=method, tol=TOL, time_limit=arguments.time_limit)
        own = [problem for problem in problems if method not in DENSE or problem.name in small]
        records = runner.run(own, [entrant], out, progress, resume=True, repeat=1)
    return by_entrant(records), small, names


def totals(run, names):
    if not names <= run.keys():
        return "-", "-", "-"
    solved = [run[name] for name in names if run[name].solved(TOL)]
    iterations, seconds = sum(r.iterations for r in solved), sum(r.seconds for r in solved)
    return len(solved), f"{iterations:,}", f"{seconds:.2f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    add = parser.add_argument
    add(
        "--methods",
        nargs="+",
        choices=LP_METHODS,
        default=[name for name in LP_METHODS if name not in ("auto", "pdhg")],
        metavar="NAME",
        help="(default: all but auto and pdhg)",
    )
    add("--time-limit", type=float, default=TIME_LIMIT, help="in seconds (default: %(default)g)")
    add("--out", type=Path, help="keep the records in this run file")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        runs, small, names = measure(arguments, arguments.out or Path(folder, "run.jsonl"))
    runs = {method: runs[method] for method in LP_METHODS if method in runs}
    header = ["Method", f"Solved of {len(names)}", "Iterations", "Seconds"]
    header += [f"Solved of the {len(small)} small", "Iterations", "Seconds"]
    rows = [(method, *totals(run, names), *totals(run, small)) for method, run in runs.items()]
    print(table(header, rows, markdown=True))
    records = [record for run in runs.values() for record in run.values()]
    print(f"\nOne thread of: {records[0].hardware['cpu']}.")
    for method, run in runs.items():
        if misses := [
            f"{name} (`{record.status}`)" for name, record in run.items() if not record.solved(TOL)
        ]:
            print(f"`{method}` misses {', '.join(misses)}.")


if __name__ == "__main__":
    try:
        main()
    except (InputError, OSError) as error:
        sys.exit(f"methods: {error}")
