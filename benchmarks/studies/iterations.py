"""The gate that does not depend on the clock: Netlib's iteration counts against iterations.csv.

It exits with 1 if a problem is no longer solved to 1e-8, or if one problem or the whole set takes more
iterations than rounding explains. After a deliberate change, --refresh rewrites the baseline.
"""

import argparse
import csv
import sys
import tempfile
from pathlib import Path

from sparseipm.bench import runner
from sparseipm.bench.catalogue import catalogue, local_copy
from sparseipm.bench.entrants import OURS, ours
from sparseipm.bench.problems import Problem, Reference
from sparseipm.bench.regressions import more_iterations
from sparseipm.bench.tables import solves_table, table
from sparseipm.options import Options

BASELINE = Path(__file__).with_suffix(".csv")
# The few larger problems take most of the set's time.
MAX_ROWS = 3000


def measure():
    problems = [
        Problem(entry.name, path, Reference(entry.status, entry.objective))
        for entry in catalogue()
        if entry.set == "netlib" and entry.source and entry.rows <= MAX_ROWS
        for path in [local_copy(f"netlib/{entry.cached.name}")]
    ]
    if not all(problem.path for problem in problems):
        sys.exit("Netlib is not all here: run `sparseipm netlib fetch netlib`, or set SPARSEIPM_DATA")
    # The built-in factorisation, so that the counts do not depend on what else is installed.
    entrant = ours(OURS, linear_solver="native", time_limit=120.0)
    with tempfile.TemporaryDirectory() as folder:
        return runner.run(problems, [entrant], Path(folder, "run.jsonl"), lambda _: None, repeat=1)


def main():
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--refresh", action="store_true", help="record today's counts as the baseline")
    refresh = parser.parse_args().refresh
    records = measure()
    if misses := [record for record in records if not record.solved(Options.tol)]:
        sys.exit(f"Not solved to {Options.tol:g}:\n{solves_table(misses)}")
    counts = {record.problem: record.iterations for record in records}
    if refresh:
        BASELINE.write_text("problem,iterations\n" + "".join(f"{name},{n}\n" for name, n in counts.items()))
    with BASELINE.open(newline="") as lines:
        baseline = {row["problem"]: int(row["iterations"]) for row in csv.DictReader(lines)}
    if baseline.keys() != counts.keys():
        sys.exit(f"{BASELINE.name} is for other problems: pass --refresh")
    print(f"{len(counts)} problems: {sum(counts.values())} iterations, against {sum(baseline.values())}")
    if regressions := list(more_iterations({name: (baseline[name], n) for name, n in counts.items()})):
        sys.exit(table(("regression", "problem", "baseline", "now"), regressions))


if __name__ == "__main__":
    main()
