"""Race sparseipm against HiGHS, PIQP and Clarabel, and print the tables as Markdown.

Solves are warm, with the model in memory, at default tolerances, and the best of three if short. Only the
entrants named for crossover or simplex end at a vertex. Each ratio is of shifted geometric means over the
problems that the peer solves to 1e-6; a miss of ours, or a basis that is owed and missing, costs the time
limit, and at least 60 s. Running again with the same --out measures only what is new.
"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from sparseipm.bench import runner
from sparseipm.bench.entrants import OURS, installed_peers, ours, peer
from sparseipm.bench.problems import find_problems
from sparseipm.bench.profiles import draw_profile
from sparseipm.bench.records import by_entrant
from sparseipm.bench.tables import (
    ACCURACY,
    SHIFT_SECONDS,
    cell,
    progress,
    ratio,
    shifted_mean,
    solves_table,
    summary_table,
    table,
)
from sparseipm.errors import InputError
from sparseipm.linalg.cholesky.cholmod import cholmod_available
from sparseipm.plot import picture_format

# Our entrants, each with its arguments for `solve`.
OWN = {
    OURS: {"linear_solver": "auto"},
    f"{OURS}-cholmod": {"linear_solver": "cholmod"},
    f"{OURS}-native": {"linear_solver": "native"},
    f"{OURS}-crossover": {"crossover": True},
    f"{OURS}-simplex": {"method": "simplex"},
}
HIGHS_CHOICE = "highs-simplex", "highs-ipx"
MISS_SECONDS = 60.0
LOSSES_SHOWN = 10


def parse_arguments():
    def names(text):
        return text.split(",")

    present = [name for name in OWN if name != f"{OURS}-cholmod" or cholmod_available()]
    present += installed_peers()
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    add = parser.add_argument
    add(
        "paths",
        nargs="*",
        default=["netlib"],
        metavar="PATH",
        help="files, folders or sets (default: netlib)",
    )
    add("--out", type=Path, default=Path("race.jsonl"), help="the run file (default: %(default)s)")
    add("--entrants", type=names, default=present, help=f"to measure (default: {','.join(present)})")
    add("--redo", type=names, default=[], help="entrants to measure afresh; `ours` stands for all of ours")
    add("--shift", type=float, default=SHIFT_SECONDS, help="in seconds (default: %(default)g)")
    add("--time-limit", type=float, default=MISS_SECONDS, help="in seconds (default: %(default)g)")
    add("--threads", type=int, default=1, help="for every entrant (default: 1)")
    add("--repeat", type=int, default=runner.REPEAT, help="short solves: best of this many (default: 3)")
    add("--busy", action="store_true", help="on a busy machine: leave the waits for a core out of the times")
    add("--times", action="store_true", help="print every solve too")
    add("--plot", metavar="FILE", help="draw the performance profile")
    return parser.parse_args()


def cost(record):
    """The seconds that a solve of ours counts for."""
    return record.seconds if record.solved(ACCURACY) else max(MISS_SECONDS, record.options["time_limit"])


def with_better_of_highs(peers):
    """Add a user who knows, for each problem, whether HiGHS's simplex or IPX is faster."""
    if not set(HIGHS_CHOICE) <= set(peers):
        return peers
    records = [record for name in HIGHS_CHOICE for record in peers[name].values() if record.solved(ACCURACY)]
    slowest_first = sorted(records, key=lambda record: -record.seconds)
    return peers | {"the better of simplex and IPX": {record.problem: record for record in slowest_first}}


def ratio_rows(own, peers, shift):
    for name, theirs in with_better_of_highs(peers).items():
        solved = [problem for problem, record in theirs.items() if record.solved(ACCURACY) and problem in own]
        their_mean = shifted_mean((theirs[problem].seconds for problem in solved), shift)
        our_mean = shifted_mean((cost(own[problem]) for problem in solved), shift)
        wins = sum(cost(own[problem]) < theirs[problem].seconds for problem in solved)
        yield (
            name,
            len(solved),
            wins,
            cell(their_mean, ".4f"),
            cell(our_mean, ".4f"),
            ratio(their_mean, our_mean),
        )


def loss_rows(own, peers):
    """Where the fastest peer beats us, worst first."""
    losses = []
    for problem, record in own.items():
        rivals = [run[problem] for run in peers.values() if problem in run and run[problem].solved(ACCURACY)]
        best = min(rivals, key=lambda rival: rival.seconds, default=None)
        if best and best.seconds < cost(record):
            losses.append((cost(record), best))
    losses.sort(key=lambda loss: loss[1].seconds / loss[0])
    return [
        (best.problem, f"{seconds:.4f}", best.entrant, f"{best.seconds:.4f}", ratio(seconds, best.seconds))
        for seconds, best in losses
    ]


def sections(records, shift):
    runs = by_entrant(records)
    peers = {name: run for name, run in runs.items() if name not in OWN}
    machine, software = records[0].hardware, records[0].software
    versions = ", ".join(f"{name} {version}" for name, version in software.items() if name != "source")
    yield f"{machine['cpu']}, {machine['cores']} cores. {versions}."
    yield summary_table(records, markdown=True)
    for name in OWN:
        if name in runs and peers:
            header = "peer", "it solves", "we are faster on", "its seconds", "our seconds", "speed-up"
            yield f"{name}, by geometric means shifted by {shift:g} s:"
            yield table(header, ratio_rows(runs[name], peers, shift), markdown=True)
    if losses := loss_rows(runs.get(OURS, {}), peers):
        header = "problem", "our seconds", "fastest peer", "its seconds", "ours/its"
        yield f"Some peer is faster than {OURS} on {len(losses)} of {len(runs[OURS])} problems. The worst:"
        yield table(header, losses[:LOSSES_SHOWN], markdown=True)
    if misses := [record for record in records if record.solver == OURS and not record.solved(1e-8)]:
        yield "Ours that are not solved to 1e-8:"
        yield solves_table(misses, markdown=True)


def main():
    arguments = parse_arguments()
    if arguments.plot:
        picture_format(arguments.plot)
    if not arguments.shift >= 0:
        raise InputError(f"--shift must be 0 or more, not {arguments.shift}")
    limits = {"threads": arguments.threads, "time_limit": arguments.time_limit}
    entrants = [
        ours(name, **OWN[name], **limits) if name in OWN else peer(name, **limits)
        for name in dict.fromkeys(arguments.entrants)
    ]
    if unknown := set(arguments.redo) - {"ours", *arguments.entrants}:
        raise InputError(f"--redo names what is not among the entrants: {', '.join(unknown)}")
    redo = {*arguments.redo, *(OWN if "ours" in arguments.redo else ())}
    problems = find_problems(arguments.paths, progress)
    records = runner.run(
        problems, entrants, arguments.out, progress, resume=True, redo=redo, repeat=arguments.repeat
    )
    names = {problem.name for problem in problems}
    records = sorted(
        (record for record in records if record.problem in names), key=lambda r: r.solver != OURS
    )
    if arguments.busy:
        records = [replace(record, seconds=record.seconds and min(record.busy_seconds)) for record in records]
    print(*sections(records, arguments.shift), sep="\n\n")
    if arguments.times:
        print(f"\n{solves_table(sorted(records, key=lambda record: record.problem), markdown=True)}")
    if arguments.plot:
        draw_profile(by_entrant(records), arguments.plot)


if __name__ == "__main__":
    try:
        main()
    except (InputError, OSError) as error:
        sys.exit(f"race: {error}")
