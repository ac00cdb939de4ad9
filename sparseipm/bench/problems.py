"""From the paths and set names that a user gives to the problems to run."""

import csv
import gzip
import math
import re
import zlib
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from sparseipm.bench.catalogue import SETS, catalogue, own_copy
from sparseipm.errors import InputError
from sparseipm.formats.streams.sink import plain_suffix
from sparseipm.wording import counted

_SUFFIXES = re.compile(r"(\.(mps|qps|lp|nl))?(\.(gz|bz2|xz))?$", re.IGNORECASE)
_PACKED_START = re.compile(rb"^NAME.*\n( +\d+){8}\s", re.MULTILINE)
# Room for the remarks that some packed files begin with.
_HEAD_BYTES = 1 << 16


class Reference(NamedTuple):
    """The right answer."""

    status: str
    objective: float | None


class Problem(NamedTuple):
    name: str
    """Unique within a run."""
    path: Path
    reference: Reference | None

    @property
    def is_nl(self) -> bool:
        return plain_suffix(self.path.name) == ".nl"


def find_problems(paths: Sequence[str], report: Callable[[str], None]) -> list[Problem]:
    """Each file once, in the order given. A set that this machine lacks is fetched."""
    problems: dict[Path, Problem] = {}
    names: set[str] = set()
    for word in paths:
        for problem in _expand(word, report):
            if (file := problem.path.resolve()) not in problems:
                # Netlib has two greenbeas: a name that is taken gains its folder, then its suffix.
                longer = f"{problem.path.absolute().parent.name}/{problem.name}"
                name = next(n for n in (problem.name, longer, str(problem.path), str(file)) if n not in names)
                names.add(name)
                problems[file] = problem._replace(name=name)
    return list(problems.values())


def _expand(word: str, report: Callable[[str], None]) -> list[Problem]:
    path = Path(word)
    if path.is_file():
        return _with_references([path], path.parent)
    if word and path.is_dir() and (found := _in_folder(path)):
        return found
    if (folder := own_copy(word) if word.isidentifier() else None) and (found := _in_folder(folder)):
        return found
    if word in SETS:
        return _cached_set(word, report)
    if word and path.exists():
        what = "holds no MPS, LP, .nl or packed file" if path.is_dir() else "is not a regular file"
        raise InputError(f"{word} {what}")
    raise InputError(f"{word!r} is no file, no folder, and none of the sets {', '.join(SETS)}")


def _in_folder(folder: Path) -> list[Problem]:
    files = [
        file
        for file in sorted(folder.rglob("*"))
        if not any(part.startswith(".") for part in file.relative_to(folder).parts) and _is_problem(file)
    ]
    return _with_references(files, folder)


def _is_problem(file: Path) -> bool:
    if not file.is_file():
        return False
    if (suffixes := _SUFFIXES.search(file.name)) and suffixes[1]:
        return True
    # Packed files have no suffix of their own.
    with (
        suppress(OSError, EOFError, zlib.error),
        gzip.open(file) if file.suffix == ".gz" else file.open("rb") as head,
    ):
        return bool(_PACKED_START.search(head.read(_HEAD_BYTES)))
    return False


def _with_references(files: Sequence[Path], top: Path) -> list[Problem]:
    references: dict[Path, Reference] = {}
    for folder in sorted({top, *(file.parent for file in files)}):
        references.update(_read_references(folder / "reference.csv"))
    return [Problem(_SUFFIXES.sub("", file.name) or file.name, file, references.get(file)) for file in files]


def _read_references(table: Path) -> Iterable[tuple[Path, Reference]]:
    if not table.is_file():
        return
    with table.open(newline="", encoding="utf-8-sig", errors="replace") as lines:
        rows = csv.DictReader(lines)
        try:
            for row in rows:
                if "ipopt_objective" in row:
                    yield from _found_by_ipopt(table.parent / row["file"], row)
                    continue
                objective = float(row["objective"]) if row["objective"] else math.nan
                reference = Reference(row["status"].strip(), objective if math.isfinite(objective) else None)
                yield table.parent / row["file"], reference
        except (AttributeError, KeyError, TypeError, ValueError, csv.Error):
            wanted = "the columns file, status and objective, the last a number or empty"
            raise InputError(f"{table}, line {rows.line_num}: expected {wanted}") from None


def _found_by_ipopt(file: Path, row: dict[str, str]) -> Iterable[tuple[Path, Reference]]:
    """A table of Ipopt's results has the objective of the minimisation, or nothing where Ipopt failed."""
    if row["ipopt_objective"] and math.isfinite(minimum := float(row["ipopt_objective"])):
        yield file, Reference("optimal", -minimum if row.get("maximize") == "1" else minimum)


def _cached_set(name: str, report: Callable[[str], None]) -> list[Problem]:
    entries = [entry for entry in catalogue() if entry.set == name]
    if wanted := [entry for entry in entries if entry.source and not entry.cached.exists()]:
        from sparseipm.bench.fetch import fetch

        report(f"fetching {counted(len(wanted), 'problem')} of the set {name} into {wanted[0].cached.parent}")
        fetch(wanted, None, report)
    present = [entry for entry in entries if entry.cached.exists()]
    if not present:
        raise InputError(
            f"no problem of the set {name} could be fetched; SPARSEIPM_MIRROR names another site"
        )
    if absent := [entry.name for entry in entries if entry not in present]:
        listed = ", ".join(absent) if len(absent) <= 10 else f"{', '.join(absent[:10])}, ..."
        report(f"going on without {len(absent)} of the {len(entries)} problems of {name}: {listed}")
    return [Problem(entry.name, entry.cached, Reference(entry.status, entry.objective)) for entry in present]
