"""Run files: one self-contained JSON object a line, for each problem and entrant."""

import json
import math
import os
import types
import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, get_args, get_origin

from sparseipm.errors import FormatError, FormatWarning, InputError

FORMAT = 1
PROVEN = ("optimal", "infeasible", "unbounded")
# Objectives that differ by more than this belong to two local optima. Solvers that relax the bounds, as Ipopt
# does, can differ on one optimum by a tenth of it.
SAME_OPTIMUM = 1e-5
_LINE_START = b'{"format": '


@dataclass(frozen=True, kw_only=True)
class Record:
    """The manual's page on benchmarking describes the fields."""

    format: int = FORMAT
    problem: str
    entrant: str
    status: str
    objective: float | None = None
    error: float | None = None
    iterations: int | None = None
    seconds: float | None = None
    peak_memory: int | None = None
    message: str = ""
    expected_status: str | None = None
    expected_objective: float | None = None
    rows: int | None = None
    columns: int | None = None
    nonzeros: int | None = None
    fingerprint: str | None = None
    file_checksum: str = ""
    busy_shares: list[float] = field(default_factory=list)
    pace: float | None = None
    planned: int = 0
    date: str = ""
    solver: str = ""
    options: dict[str, Any] = field(default_factory=dict)
    software: dict[str, str] = field(default_factory=dict)
    hardware: dict[str, Any] = field(default_factory=dict)
    # New fields go last, so that the columns of an exported CSV stay where they are.
    pivots: int | None = None
    vertex: bool | None = None
    crossover_seconds: float | None = None
    method: str | None = None
    nonlinear: bool = False

    @property
    def key(self) -> tuple[str, str]:
        return self.problem, self.entrant

    @property
    def busy_seconds(self) -> list[float]:
        """Each repeat's time without its waits for a core."""
        return [share * (self.seconds or 0.0) for share in self.busy_shares or [1.0]]

    @property
    def answered(self) -> bool:
        """Whether the status is the known one, or any proven one where none is known.

        On a nonlinear program, "infeasible" and "unbounded" are local findings, and prove nothing.
        """
        if self.expected_status:
            return self.status == self.expected_status
        return self.status == "optimal" if self.nonlinear else self.status in PROVEN

    @property
    def wrong(self) -> bool:
        """Whether it claims an answer that is not the known one."""
        return self.status in PROVEN and not (self.answered or self.nonlinear)

    @property
    def measured(self) -> bool:
        """Whether its answer was compared with a known one: the optimum, or a status that has none."""
        known = self.error is not None or self.expected_status in ("infeasible", "unbounded")
        return known and not self.nonlinear

    @property
    def other_optimum(self) -> bool:
        """Whether it ended at another local optimum than the known one, which is no error."""
        return self.nonlinear and self.status == "optimal" and (self.error or 0.0) > SAME_OPTIMUM

    @property
    def owes_basis(self) -> bool:
        """Whether it is an optimum of ours that was to end at a vertex."""
        asked = self.options.get("crossover") is True or self.options.get("method") == "simplex"
        return asked and self.status == "optimal"

    def solved(self, accuracy: float) -> bool:
        """Whether it is answered, within that error of any known optimum, and with a basis if asked."""
        accurate = self.nonlinear or (self.error or 0.0) <= accuracy
        return self.answered and accurate and (bool(self.vertex) or not self.owes_basis)


def relative_error(objective: float, optimum: float) -> float:
    return abs(objective - optimum) / max(1.0, abs(optimum))


def by_entrant(records: Iterable[Record]) -> dict[str, dict[str, Record]]:
    """Each entrant's records, by problem."""
    table: dict[str, dict[str, Record]] = {}
    for record in records:
        table.setdefault(record.entrant, {})[record.problem] = record
    return table


def read_run(path: str | os.PathLike[str]) -> list[Record]:
    """The records of a run. Of two for one problem and entrant, the later counts."""
    return _parse(Path(path).read_bytes(), os.fspath(path))[0]


class RunFile:
    """A run being written. Each record is on disk before the next solve starts."""

    def __init__(self, path: Path, *, resume: bool = False, overwrite: bool = False) -> None:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a regular file")
        self._file = path.open("a+b")
        try:
            self._lock(path)
            self._file.seek(0)
            data = b"" if overwrite else self._file.read()
            if data and not resume:
                raise InputError(
                    f"{path} exists: pass --resume to go on with it, or --overwrite to replace it"
                )
            records, length = _parse(data, str(path))
        except BaseException:
            self._file.close()
            raise
        self.records = {record.key: record for record in records}
        # The old content is truncated only when the first new record is written.
        self._length: int | None = length
        self._separator = b"\n" if length and not data[:length].endswith(b"\n") else b""

    def add(self, record: Record) -> None:
        if self._length is not None:
            self._file.truncate(self._length)
            self._file.write(self._separator)
            self._length = None
        self._file.write(json.dumps(asdict(record), allow_nan=False).encode() + b"\n")
        self._file.flush()
        os.fsync(self._file.fileno())
        self.records[record.key] = record

    def close(self) -> None:
        self._file.close()

    def _lock(self, path: Path) -> None:
        with suppress(ImportError, OSError):  # not every system, nor every file system, has locks
            import fcntl

            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"{path} is being written by another run") from None


def _parse(data: bytes, name: str) -> tuple[list[Record], int]:
    """The records, and the length of the text without any last line that an interruption cut short."""
    records: dict[tuple[str, str], Record] = {}
    lines, length = data.split(b"\n"), len(data)
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            content = json.loads(line)
        except (ValueError, RecursionError):
            if number < len(lines) or not _LINE_START.startswith(line[: len(_LINE_START)]):
                raise FormatError(f"{name}, line {number}: not a record of `sparseipm bench`") from None
            warnings.warn(f"{name}, line {number}: left out, as it is cut short", FormatWarning, stacklevel=2)
            length -= len(line)
        else:
            record = _record(content, f"{name}, line {number}")
            records[record.key] = record
    return list(records.values()), length


def _record(content: Any, place: str) -> Record:
    if not isinstance(content, dict) or not {"format", "problem", "entrant", "status"} <= content.keys():
        raise FormatError(f"{place}: not a record of `sparseipm bench`")
    if content["format"] != FORMAT:
        raise FormatError(
            f"{place}: the record has format {content['format']!r}; this version reads {FORMAT}"
        )
    known = {entry.name: entry.type for entry in fields(Record) if entry.name in content}
    for name, kind in known.items():
        signed = name.endswith("objective")
        if not _is_a(content[name], kind, -math.inf if signed else 0.0):
            raise FormatError(f"{place}: {name} cannot be {content[name]!r:.40}")
    return Record(**{name: content[name] for name in known})


def _is_a(value: Any, kind: Any, least: float) -> bool:
    if isinstance(kind, types.UnionType):
        return any(_is_a(value, option, least) for option in get_args(kind))
    if get_origin(kind) is list:
        return isinstance(value, list) and all(_is_a(item, get_args(kind)[0], least) for item in value)
    if kind in (int, float):
        return isinstance(value, int | kind) and least <= value < math.inf
    return isinstance(value, get_origin(kind) or kind)
