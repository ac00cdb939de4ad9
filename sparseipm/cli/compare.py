"""`sparseipm compare`: what got worse between two runs."""

import argparse
from collections.abc import Iterator

from sparseipm.bench.profiles import draw_profile
from sparseipm.bench.records import Record, by_entrant, read_run
from sparseipm.bench.regressions import Comparison, Pair, compare
from sparseipm.bench.tables import SHIFT_SECONDS, cell, printable, ratio, shifted_mean, table
from sparseipm.cli.console import NO_ANSWER, SUCCESS, tell
from sparseipm.errors import InputError
from sparseipm.plot import picture_format
from sparseipm.wording import counted

SHIFT_ITERATIONS = 1.0
WORST_SHOWN = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("old", metavar="OLD", help="the run to measure against, from `sparseipm bench`")
    parser.add_argument("new", metavar="NEW", help="the run to judge")
    parser.add_argument("--ignore-time", action="store_true", help="judge only answers and iterations")
    parser.add_argument("--markdown", action="store_true", help="print the tables as Markdown")
    parser.add_argument("--plot", metavar="FILE", help="draw performance profiles, as .png, .svg or .pdf")


def run(arguments: argparse.Namespace) -> int:
    if arguments.plot:
        picture_format(arguments.plot)
    old, new = _read(arguments.old), _read(arguments.new)
    comparisons = compare(old, new, ignore_time=arguments.ignore_time)
    for comparison in comparisons:
        print(*_sections(comparison, arguments.markdown), sep="\n\n", end="\n\n")
    count = sum(len(comparison.regressions) for comparison in comparisons)
    print(f"{count or 'No'} regression{'' if count == 1 else 's'}.")
    if arguments.plot:
        sides = ("old", by_entrant(old)), ("new", by_entrant(new))
        draw_profile(
            {f"{name} ({side})": own for side, run in sides for name, own in run.items()}, arguments.plot
        )
        tell(f"the profiles are in {arguments.plot}")
    return NO_ANSWER if count else SUCCESS


def _read(path: str) -> list[Record]:
    if not (records := read_run(path)):
        raise InputError(f"{path} holds no records")
    return records


def _sections(comparison: Comparison, markdown: bool) -> Iterator[str]:
    pairs = comparison.pairs
    solved = [pair for pair in pairs if pair.both_solved]
    name = printable(comparison.name, markdown)
    title = f"{name}: {counted(len(pairs), 'problem')}, {len(solved)} solved in both runs"
    yield f"### {title}" if markdown else title
    if comparison.notes:
        yield "\n".join(f"- {printable(note, markdown)}" for note in comparison.notes)
    yield table(("", "old", "new", "new/old"), _totals(pairs, solved), markdown=markdown)
    if worst := sorted((pair for pair in solved if _change(pair) > 1), key=_change, reverse=True):
        header = "worst changes", "old iterations", "new iterations", "old seconds", "new seconds", "new/old"
        rows = (
            (
                old.problem,
                *(cell(record.iterations, "d") for record in (old, new)),
                *(cell(record.seconds, ".4f") for record in (old, new)),
                ratio(new.seconds, old.seconds),
            )
            for old, new in worst[:WORST_SHOWN]
        )
        yield table(header, rows, markdown=markdown)
    if comparison.regressions:
        yield table(("regression", "problem", "old", "new"), comparison.regressions, markdown=markdown)


def _totals(pairs: list[Pair], solved: list[Pair]) -> Iterator[tuple[str, ...]]:
    old: float | None
    new: float | None
    old, new = (sum(pair[side].answered for pair in pairs) for side in (0, 1))
    yield "answered", str(old), str(new), ratio(new, old)
    means = [("iterations", SHIFT_ITERATIONS, ".1f"), ("seconds", SHIFT_SECONDS, ".4f")]
    # A run from before pivots were recorded has None.
    pivots = [record.pivots for pair in solved for record in pair]
    if any(pivots) and None not in pivots:
        means.append(("pivots", SHIFT_ITERATIONS, ".1f"))
    for name, shift, form in means:
        old, new = (
            shifted_mean((getattr(pair[side], name) or 0 for pair in solved), shift) for side in (0, 1)
        )
        yield (
            f"{name}, geometric mean shifted by {shift:g}",
            cell(old, form),
            cell(new, form),
            ratio(new, old),
        )


def _change(pair: Pair) -> float:
    """The factor by which the shifted time or the shifted iteration count grew, whichever is more."""
    old, new = pair
    return max(
        ((new.seconds or 0) + SHIFT_SECONDS) / ((old.seconds or 0) + SHIFT_SECONDS),
        ((new.iterations or 0) + SHIFT_ITERATIONS) / ((old.iterations or 0) + SHIFT_ITERATIONS),
    )
