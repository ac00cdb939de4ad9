"""Does each safeguard of the linear and quadratic solvers earn its place? Switch it off, and count.

    python -m benchmarks.studies.safeguards [--seeds 100] [--seconds 0.3] [SWITCH...]

The problems are the public ones in SPARSEIPM_DATA, and the random families of the tests. Each is solved with
the default options, and without presolve and crossover. A public problem is left out if the first of those
takes more than `--seconds`. For each switch, the table gives the answers that are lost, gained and wrong; how
many more solves needed a restart or a finisher; and the change of the public problems' iterations and CPU
time, as geometric means.
"""

import argparse
import csv
import math
import os
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from time import process_time
from typing import Any, NamedTuple
from unittest.mock import patch

import sparseipm
from sparseipm.lp.driver.policy import finishers, recovery
from sparseipm.lp.primal_dual import method as primal_dual
from sparseipm.lp.verdict import judge
from sparseipm.monitor import Monitor
from tests.lp.campaign import SOURCES, verdict_on
from tests.lp.planted import Planted

SETS = ("netlib", "infeasible", "kennington", "large", "relaxations", "hard", "qp", "flux", "huge")
MODES: tuple[dict[str, Any], ...] = ({}, {"presolve": False, "crossover": False})
# A solve that has lost a safeguard is given this many times `--seconds`.
PATIENCE = 10.0

Switch = Callable[[], AbstractContextManager[Any]]


def _method(**changes: Any) -> Switch:
    return partial(patch.object, primal_dual, "_METHOD", primal_dual.configure()._replace(**changes))


def _safeguard(**changes: float) -> Switch:
    iterate: Any = primal_dual.configure().iterate
    return _method(iterate=partial(iterate, safeguards=iterate.keywords["safeguards"]._replace(**changes)))


def _fallback(name: str) -> Switch:
    return _method(fallbacks=tuple(entry for entry in primal_dual.FALLBACKS if entry[0] != name))


def _step(name: str) -> Switch:
    return partial(patch.object, recovery, name, lambda *arguments: iter(()))


RECOVERY = (
    "_drop_far_bounds",
    "_rescale_objective",
    "_drop_presolve",
    "_find_feasible",
    "_find_ray",
    "_widen_rows",
    "_pivot_to_the_end",
    "_confirm_feasible",
)
SWITCHES: dict[str, Switch] = {
    "proximal": _safeguard(proximal=1e-300),
    "damping": _safeguard(damping=1e-300),
    "most_rescue": _safeguard(most_rescue=0.0),
    "lift": _safeguard(lift=0.0),
    "free_growth": _safeguard(free_growth=1.0),
    "last_accuracy": _safeguard(last_accuracy=1.0),
    "spread_growth": _safeguard(spread_growth=1e300),
    "stuck": _safeguard(stuck=1e300),
    "slow_steps": _safeguard(slow_steps=10**6),
    **{name: _fallback(name) for name, _ in primal_dual.FALLBACKS},
    **{name.strip("_"): _step(name) for name in RECOVERY},
    "noise in multipliers": partial(patch.object, judge, "NOISE_LEVELS", ()),
    "closing the gap": partial(patch.object, judge, "GAP_STEPS", 0),
    "second look at residuals": partial(patch.object, finishers, "SETTLED", math.inf),
}

RESTARTS = {name for name, _ in primal_dual.FALLBACKS} | {name.strip("_") for name in RECOVERY}
RESTART = re.compile("again|Looking|Crossover|Active")


class Run(NamedTuple):
    verdict: str
    iterations: int
    seconds: float
    restarted: bool


def public_problems(seconds: float) -> Iterator[tuple[str, Planted]]:
    """Their reference objectives are good to 1e-6 only, so the test of each answer's own evidence decides."""
    for folder in (Path(os.environ["SPARSEIPM_DATA"], name) for name in SETS):
        with (folder / "reference.csv").open(newline="") as lines:
            for row in csv.DictReader(lines):
                lp = sparseipm.read(folder / row["file"])
                if sparseipm.solve(lp, threads=1, time_limit=seconds).status != "time_limit":
                    # Either answer is right for a problem that is infeasible by less than the tolerance.
                    status = row["status"] if row["status"] == "optimal" else None
                    yield f"{folder.name}/{row['file']}", Planted(lp, status, None)


def random_problems(seeds: int) -> Iterator[tuple[str, Planted]]:
    for source, make in SOURCES.items():
        for seed in range(seeds):
            yield f"{source} {seed}", make(seed, most=60 if seed % 10 == 9 else 14)


def solve_all(
    cases: dict[str, Planted],
    switch: Switch,
    seconds: float,
    reached: dict[tuple[str, int], Run] | None = None,
) -> dict[tuple[str, int], Run]:
    """With `reached`, only the solves that restarted in those runs are repeated."""
    runs, notes = {}, list[str]()
    with switch(), patch.object(Monitor, "note", notes.append):
        for name, case in cases.items():
            for mode, options in enumerate(MODES):
                if reached is not None and not reached[name, mode].restarted:
                    runs[name, mode] = reached[name, mode]
                    continue
                notes.clear()
                started = process_time()
                result = sparseipm.solve(case.lp, threads=1, time_limit=PATIENCE * seconds, **options)
                taken = process_time() - started
                runs[name, mode] = Run(
                    verdict_on(case, result), result.iterations, taken, any(map(RESTART.search, notes))
                )
    return runs


def compared(name: str, before: dict[tuple[str, int], Run], after: dict[tuple[str, int], Run]) -> str:
    """A row of the table."""
    changed = [key for key in before if before[key].verdict != after[key].verdict]
    lost = [key for key in changed if after[key].verdict == "no answer"]
    wrong = [key for key in changed if after[key].verdict.startswith("wrong")]
    both = [key for key in before if "/" in key[0] and before[key].verdict == after[key].verdict == "right"]
    steps = geometric_mean(
        [(after[key].iterations + 1) / (before[key].iterations + 1) for key in both] or [1]
    )
    time = geometric_mean([after[key].seconds / before[key].seconds for key in both] or [1])
    counts = (
        sum(not mode for _, mode in lost),
        sum(mode for _, mode in lost),
        len(changed) - len(lost) - len(wrong),
    )
    restarts = sum(after[key].restarted - before[key].restarted for key in before)
    examples = ", ".join(problem for problem, _ in (wrong + lost)[:4])
    cells = name, *counts, len(wrong), f"{restarts:+}", f"{steps:.3f}", f"{time:.2f}", examples
    return f"| {' | '.join(map(str, cells))} |"


def study(cases: dict[str, Planted], names: list[str], seconds: float) -> None:
    before = solve_all(cases, nullcontext, seconds)
    misses = {key: run.verdict for key, run in before.items() if run.verdict != "right"}
    print(f"{len(before):,} solves, of which {len(misses)} are not right with everything on: {misses}\n")
    print("| Without | Lost | Lost, 2nd mode | Gained | Wrong | Restarts | Iterations | Time | Examples |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|---|")
    for name in names:
        print(
            compared(
                name, before, solve_all(cases, SWITCHES[name], seconds, before if name in RESTARTS else None)
            ),
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("switches", nargs="*", metavar="SWITCH", help=f"of {', '.join(SWITCHES)}")
    parser.add_argument("--seeds", type=int, default=100, help="of each random family")
    parser.add_argument("--seconds", type=float, default=0.3)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    cases = dict(public_problems(arguments.seconds)) | dict(random_problems(arguments.seeds))
    study(cases, arguments.switches or list(SWITCHES), arguments.seconds)


if __name__ == "__main__":
    main()
