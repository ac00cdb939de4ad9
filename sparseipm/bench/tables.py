"""What runs print: progress, and tables as aligned text or Markdown."""

import math
import re
import sys
from collections.abc import Collection, Iterable, Sequence
from statistics import fmean

from sparseipm.bench.records import Record, by_entrant

# The error up to which a solve counts as one, in means and profiles.
ACCURACY = 1e-6
# Differences among times well below the shift hardly move a shifted mean.
SHIFT_SECONDS = 0.01
_NUMBER = re.compile(r"[-+]?[\d.,]+(e[-+]\d+)?|-")


def progress(text: str) -> None:
    """On standard error, so that the tables can be redirected alone."""
    print(printable(text), file=sys.stderr, flush=True)


def shifted_mean(values: Iterable[float], shift: float) -> float | None:
    """The geometric mean of the values plus the shift, less the shift."""
    logarithms = [math.log(value + shift) for value in values]
    return math.exp(fmean(logarithms)) - shift if logarithms else None


def cell(value: float | None, form: str, unit: float = 1) -> str:
    return "-" if value is None else format(value if unit == 1 else value / unit, form)


def ratio(numerator: float | None, denominator: float | None) -> str:
    return f"{numerator / denominator:.2f}" if numerator is not None and denominator else "-"


def table(header: Sequence[str], rows: Iterable[Sequence[object]], *, markdown: bool = False) -> str:
    """Columns of numbers are set to the right."""
    lines = [[printable(str(item), markdown) for item in row] for row in (header, *rows)]
    columns = list(zip(*lines, strict=True))
    widths = [max(3 * markdown, *map(len, column)) for column in columns]
    right = [all(_NUMBER.fullmatch(item) for item in column[1:]) for column in columns]
    if markdown:
        lines.insert(1, ["-" * (w - 1) + (":" if r else "-") for w, r in zip(widths, right, strict=True)])
    padded = (
        [item.rjust(w) if r else item.ljust(w) for item, w, r in zip(line, widths, right, strict=True)]
        for line in lines
    )
    return "\n".join(f"| {' | '.join(line)} |" if markdown else "  ".join(line).rstrip() for line in padded)


def printable(text: str, markdown: bool = False) -> str:
    """A name from a file, safe for a terminal or a Markdown table."""
    text = text if text.isprintable() else ascii(text)
    return re.sub(r"([\\|*`<\[])", r"\\\1", text) if markdown else text


def solves_table(records: Iterable[Record], *, markdown: bool = False) -> str:
    """A line for each solve. The last columns appear where some solve pivoted or has a basis."""
    records = list(records)
    pivoting = _any_pivoting(records)
    rows = (
        (
            record.problem,
            record.entrant,
            record.status + " (wrong)" * record.wrong + " (another)" * record.other_optimum,
            cell(record.error, ".1e"),
            cell(record.iterations, "d"),
            cell(record.seconds, ".4f"),
            cell(record.peak_memory, ".1f", 1e6),
            *(_pivoting_cells(record) if pivoting else ()),
        )
        for record in records
    )
    header = "problem", "entrant", "status", "error", "iterations", "seconds", "peak MB"
    more = ("pivots", "crossover s", "basis") if pivoting else ()
    return table((*header, *more), rows, markdown=markdown)


def _any_pivoting(records: Iterable[Record]) -> bool:
    return any(record.pivots or record.vertex for record in records)


def _pivoting_cells(record: Record) -> tuple[str, str, str]:
    basis = {True: "yes", False: "no", None: "-"}[record.vertex]
    return cell(record.pivots, "d"), cell(record.crossover_seconds, ".4f"), basis


def _count_within(records: Collection[Record], accuracy: float) -> int | str:
    """How many were measured to that accuracy; a dash if no problem has a known result."""
    known = (
        record.measured or record.expected_objective is not None for record in records if not record.nonlinear
    )
    if not any(known):
        return "-"
    return sum(record.measured and record.solved(accuracy) for record in records)


def summary_table(records: Iterable[Record], *, markdown: bool = False) -> str:
    """A line for each entrant. Its counts and seconds are totals over all its solves, failed ones too."""
    records, rows = list(records), []
    pivoting = _any_pivoting(records)
    for entrant, by_problem in by_entrant(records).items():
        own = by_problem.values()
        pivots, bases = sum(record.pivots or 0 for record in own), sum(bool(record.vertex) for record in own)
        rows.append(
            (
                entrant,
                len(own),
                sum(record.answered for record in own),
                *(_count_within(own, accuracy) for accuracy in (ACCURACY, 1e-7, 1e-8)),
                f"{sum(record.iterations or 0 for record in own):,}",
                f"{sum(record.seconds or 0 for record in own):.3f}",
                *((f"{pivots:,}", bases) if pivoting else ()),
            )
        )
    header = "entrant", "problems", "answered", "to 1e-6", "to 1e-7", "to 1e-8", "iterations", "seconds"
    return table((*header, *(("pivots", "bases") if pivoting else ())), rows, markdown=markdown)
