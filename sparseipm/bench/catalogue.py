"""The Netlib problems: what they are, how to recognise one, and where this machine keeps them."""

import csv
import os
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sparseipm.problem import LinearProgram, QuadraticProgram

SETS = ("netlib", "infeasible", "kennington")


class Entry(NamedTuple):
    """A line of netlib/catalogue.csv, whose README explains the fields."""

    set: str
    name: str
    rows: int
    columns: int
    nonzeros: int | None
    status: str
    objective: float | None
    source: str
    fingerprint: str

    @property
    def cached(self) -> Path:
        return cache_folder() / self.set / f"{self.name}.mps.gz"

    def matches(self, lp: LinearProgram) -> bool:
        return lp.A.shape == (self.rows, self.columns) and self.fingerprint in ("", fingerprint(lp))


@cache
def catalogue() -> tuple[Entry, ...]:
    packaged = Path(__file__).with_name("catalogue.csv")
    table = packaged if packaged.exists() else Path(__file__).parents[2] / "netlib" / packaged.name
    with table.open(newline="", encoding="utf-8") as lines:
        return tuple(
            Entry(
                row["set"],
                row["name"],
                int(row["rows"]),
                int(row["columns"]),
                int(row["nonzeros"]) if row["nonzeros"] else None,
                row["status"],
                float(row["objective"]) if row["objective"] else None,
                row["source"],
                row["fingerprint"],
            )
            for row in csv.DictReader(lines)
        )


def cache_folder() -> Path:
    """Where fetched problems are kept, in a folder for each set."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "sparseipm")


def own_copy(name: str) -> Path | None:
    """That file or folder of the user's own collection, which takes precedence over the cache."""
    root = os.environ.get("SPARSEIPM_DATA")
    return Path(root, name) if root and Path(root, name).exists() else None


def local_copy(name: str) -> Path | None:
    """A file or folder such as "netlib/afiro.mps.gz", wherever this machine has it."""
    return own_copy(name) or (cache_folder() / name if (cache_folder() / name).exists() else None)


def fingerprint(lp: LinearProgram) -> str:
    """A hash of the problem itself: its names, its order and the digits beyond the seventh do not count.

    Each row and column is labelled by its own data, then by its entries and the labels at their other ends.
    Labels are combined by sums, which forget the order.
    """
    rows, columns = _label(lp.row_lower, lp.row_upper), _label(lp.c, lp.col_lower, lp.col_upper)
    if isinstance(lp, QuadraticProgram):
        Q = lp.Q.tocoo()
        np.add.at(columns, Q.coords[1], _mixed(columns[Q.coords[0]] ^ _label(Q.data)))
    entries = _label(lp.A.data)
    row, column = lp.A.indices, np.repeat(np.arange(columns.size), np.diff(lp.A.indptr))
    for _ in range(2):
        np.add.at(rows, row, _mixed(columns[column] ^ entries))
        np.add.at(columns, column, _mixed(rows[row] ^ entries))
    whole = np.concatenate([rows, ~columns, _label([lp.offset], [lp.maximize])])
    return f"{int(_mixed(whole).sum()):016x}"


def _label(*vectors: Any) -> Any:
    label = np.zeros(len(vectors[0]), np.uint64)
    for vector in vectors:
        with np.errstate(over="ignore"):
            rounded = np.asarray(vector, np.float32) + np.float32(0)  # the sum turns −0 into 0
        label = _mixed(label + rounded.view(np.uint32))
    return label


def _mixed(words: Any) -> Any:
    """SplitMix64's step: every bit of the result depends on every bit of the word."""
    words = words + np.uint64(0x9E3779B97F4A7C15)
    words = (words ^ (words >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> 27)) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> 31)
