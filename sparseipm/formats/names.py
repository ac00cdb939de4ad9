"""Names that a file can hold: legal in its format, not empty, and distinct."""

import warnings
from collections.abc import Callable, Container, Iterator
from typing import Any, NamedTuple

from sparseipm.errors import FormatWarning
from sparseipm.formats.faults import located, quoted
from sparseipm.problem import QuadraticProgram, col_name, row_name

# GLPK takes names of 255 bytes. This leaves room for the suffix of a repeat.
MAX_NAME_BYTES = 240


class Names(NamedTuple):
    rows: list[str]
    columns: list[str]
    changes: list[tuple[str, str, str]]
    """For each name that could not be kept: "row" or "column", what stands for it, and the name."""

    def warn(self, path: str) -> None:
        """Warn of the changed names, at the line of the user's program that asked for the file."""
        if self.changes:
            new, old = map(quoted, self.changes[0][1:])
            more = f" ({len(self.changes) - 1:,} more like it)" if len(self.changes) > 1 else ""
            cause = f"the name {old} is repeated or not allowed in this format, and is written as {new}{more}"
            warnings.warn(located(path, 0, cause), FormatWarning, stacklevel=3)


def distinct_names(lp: Any, legal: Callable[[str], str]) -> Names:
    """The program's names. `legal` corrects one, and must leave it legal with a suffix such as `_2`."""
    rows = [str(row_name(lp, row)) for row in range(len(lp.row_lower))]
    columns = [str(col_name(lp, column)) for column in range(len(lp.col_lower))]
    new_rows, new_columns = _distinct(rows, legal), _distinct(columns, legal)
    changes = [
        (kind, new, old)
        for kind, news, olds in (("row", new_rows, rows), ("column", new_columns, columns))
        for new, old in zip(news, olds, strict=True)
        if new != old
    ]
    return Names(new_rows, new_columns, changes)


def _distinct(names: list[str], legal: Callable[[str], str]) -> list[str]:
    spellings = [legal(name) or "_" for name in names]
    # A name that is legal as it stands keeps its spelling, and the changed names avoid it.
    unclaimed = {name for name, new in zip(names, spellings, strict=True) if name == new}
    if len(unclaimed) == len(names):
        return spellings
    taken, copies = set(unclaimed), dict.fromkeys(spellings, 1)
    for place, (name, stem) in enumerate(zip(names, spellings, strict=True)):
        if name in unclaimed:
            unclaimed.remove(name)
            continue
        while spellings[place] in taken:
            copies[stem] += 1
            spellings[place] = f"{stem}_{copies[stem]}"
        taken.add(spellings[place])
    return spellings


def upper_triangle(qp: QuadraticProgram, names: Names) -> Iterator[tuple[tuple[str, str], float]]:
    """The entries of Q on and above its diagonal, row by row, each with the names of its two columns."""
    entries = qp.Q.tocoo()
    for j, i, value in zip(*(part.tolist() for part in (*entries.coords, entries.data)), strict=True):
        if i <= j:
            yield (names.columns[i], names.columns[j]), value


def unused_name(stem: str, taken: Container[str]) -> str:
    """A name for something that has none."""
    name, copy = stem, 1
    while name in taken:
        copy += 1
        name = f"{stem}_{copy}"
    return name
