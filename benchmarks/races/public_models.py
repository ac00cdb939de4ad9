"""The public nonlinear models of `nl/` in SPARSEIPM_DATA. Every third, by name, is kept aside from tuning.

    python -m benchmarks.races.public_models              # solve each, and check each success
    python -m benchmarks.races.public_models RUN.jsonl    # split a run of `bench`, and compare times

A solve has 1,000 steps and 4 seconds of CPU time, so the counts do not depend on the machine's load. Ipopt's
counts and steps then come from `reference.csv`. The run is made by

    sparseipm bench $SPARSEIPM_DATA/nl --out RUN.jsonl --method newton,lbfgs,extended-secant \\
        --peers ipopt,ipopt-lbfgs --max-iterations 1000 --time-limit 4
"""

import argparse
import csv
import math
import os
import statistics
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sparseipm.bench.records import read_run
from sparseipm.formats.reading import read_problem

STEPS, SECONDS = 1000, 4.0
# The check's tolerance. The solver's own is 1e-8, relative to other sizes.
ACCURACY = 1e-6
# Multipliers that cancel count in the check only up to this multiple of the gradient.
LARGEST_TERMS = 100.0
SMALL = 50
ENTRANTS = {
    "newton": {"method": "newton"},
    "lbfgs": {"method": "lbfgs"},
    "extended-secant": {"method": "extended-secant"},
    "lbfgs, not partitioned": {"method": "lbfgs", "partitioned": False},
}
REFERENCE_STEPS = {"ipopt": "exact_steps", "ipopt-lbfgs": "limited_memory_steps"}


class Run(NamedTuple):
    status: str
    steps: int
    seconds: float = math.nan
    two_loop_steps: int = 0
    partitioned_steps: int = 0

    @property
    def solved(self):
        return self.status == "optimal" and self.steps <= STEPS


def optimality_error(program, result):
    """The largest relative residual of the first-order conditions, without any of the solver's code."""
    x, sense = result.x, -1.0 if program.maximize else 1.0
    gradient, J = program.gradient(x), program.jacobian(x)
    free = program.col_lower < program.col_upper
    y, z = result.multipliers, np.where(free, result.bound_multipliers, 0.0)
    terms = np.abs(gradient) + abs(J).T @ np.abs(y) + np.abs(z)
    terms = np.minimum(terms, LARGEST_TERMS * (1 + np.abs(gradient[free]).max(initial=0)))
    errors = [(np.abs(gradient - J.T @ y - z) / (1 + terms))[free]]
    for value, size, lower, upper, multiplier in (
        (x, np.abs(x), program.col_lower, program.col_upper, sense * z),
        (program.constraints(x), abs(J) @ np.abs(x), program.row_lower, program.row_upper, sense * y),
    ):
        nearest, rounding = np.clip(value, lower, upper), 1e-14 * size
        errors.append((np.abs(value - nearest) - rounding) / (1 + np.abs(nearest)))
        counted = (multiplier != 0) & (lower < upper)
        distance = (np.abs(value - np.where(multiplier > 0, lower, upper)) - rounding)[counted]
        errors.append(np.abs(multiplier[counted]) * distance / max(1, abs(program.objective(x))))
    return np.concatenate(errors).max()


def solve(program, options):
    deadline = time.process_time() + SECONDS
    with np.errstate(all="ignore"):
        result = program.minimize(
            **options, max_iterations=STEPS, threads=1, callback=lambda x: time.process_time() > deadline
        )
        refused = result.success and not optimality_error(program, result) <= ACCURACY
    status = "false success" if refused else str(result.outcome)
    return Run(status, result.nit, math.nan, result.two_loop_steps, result.partitioned_steps)


def solve_all(folder, references):
    runs = {entrant: {} for entrant in (*ENTRANTS, *REFERENCE_STEPS)}
    for name, row in references.items():
        program = read_problem(folder / row["file"], simplify=False)
        for entrant, options in ENTRANTS.items():
            if not runs[entrant]:  # loads the kernels, outside the limit
                for linear_solver in ("auto", "native"):
                    program.minimize(**options, linear_solver=linear_solver)
            runs[entrant][name] = solve(program, options)
        for peer, column in REFERENCE_STEPS.items():
            runs[peer][name] = Run("optimal" if row[column] else "failed", int(row[column] or 0))
    return runs


def read_runs(path):
    runs = {}
    for record in read_run(path):
        run = Run(record.status, record.iterations or 0, record.seconds or math.nan)
        runs.setdefault(record.entrant, {})[Path(record.problem).name] = run
    return runs


def mean_ratio(ours, theirs, names, measure):
    both = [
        name
        for name in names
        if name in ours and name in theirs and ours[name].solved and theirs[name].solved
    ]
    ratio = statistics.geometric_mean([measure(ours[k]) / measure(theirs[k]) for k in both] or [math.nan])
    return "" if math.isnan(ratio) else f"{ratio:.2f}"


def report(runs, references):
    names = list(references)
    aside = names[2::3]
    small = [name for name in names if int(references[name]["variables"]) < SMALL]
    parts = {
        "all": names,
        "tuned on": [name for name in names if name not in aside],
        "kept aside": aside,
        "complementarity": [name for name in names if name.startswith("mpec-")],
    }
    titles = [f"{title} ({len(part)})" for title, part in parts.items()]
    titles += ["steps ÷ Ipopt's", f"time ÷ Ipopt's, under {SMALL} variables"]
    print("| entrant |", " | ".join(titles), "|\n|---" + "|--:" * len(titles) + "|")
    for entrant, ours in runs.items():
        cells = [sum(name in ours and ours[name].solved for name in part) for part in parts.values()]
        peer = runs.get("ipopt" if entrant in ("newton", "ipopt") else "ipopt-lbfgs", {})
        cells.append(mean_ratio(ours, peer, names, lambda run: run.steps + 1))
        cells.append(mean_ratio(ours, peer, small, lambda run: run.seconds))
        print(f"| {entrant}", *cells, sep=" | ", end=" |\n")
    feasible = {name for name in names if references[name]["ipopt_objective"]}
    wrong = 0
    for entrant in (entrant for entrant in ENTRANTS if entrant in runs):
        ours = runs[entrant]
        failures = {name: run.status for name, run in ours.items() if not run.solved}
        print(f"\n{entrant} fails on:", ", ".join(f"{name} ({status})" for name, status in failures.items()))
        wrong += sum(
            s == "false success" or (s == "infeasible" and k in feasible) for k, s in failures.items()
        )
        two_loop = sum(run.two_loop_steps > 0 for run in ours.values())
        only = sum(run.two_loop_steps == run.steps > 0 for run in ours.values())
        if two_loop:
            print(f"The inverse route ran on {two_loop} models, and gave every step on {only}.")
        if partitioned := [name for name, run in ours.items() if run.partitioned_steps]:
            print(f"Partitioned updating ran on {len(partitioned)} models.")
            if plain := runs.get(f"{entrant}, not partitioned"):
                ratio = mean_ratio(ours, plain, partitioned, lambda run: run.steps)
                print(f"Where both solve those, it took {ratio} times the steps.")
    print(
        f"\n{wrong} wrong verdicts: a success that the check refuses, or `infeasible` where Ipopt succeeds."
    )
    return wrong


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("run", nargs="?", help="a run file of `sparseipm bench`")
    run = parser.parse_args().run
    if "SPARSEIPM_DATA" not in os.environ:
        parser.error("set SPARSEIPM_DATA to the folder that holds nl/")
    folder = Path(os.environ["SPARSEIPM_DATA"], "nl")
    with open(folder / "reference.csv") as lines:
        references = dict(sorted((row["file"].split(".nl")[0], row) for row in csv.DictReader(lines)))
    return int(report(read_runs(run) if run else solve_all(folder, references), references) > 0)


if __name__ == "__main__":
    raise SystemExit(main())
