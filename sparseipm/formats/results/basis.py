"""Basis files: the MPS form, which CPLEX, Gurobi, Clp and SoPlex share, and HiGHS's own.

The MPS form lists the departures from "every row basic, every column at its lower bound". HiGHS's lists a
status for every column and row, in order. The basis in a JSON solution file is read too.
"""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from sparseipm.basis import AT_LOWER, AT_UPPER, AT_ZERO, BASIC, Basis, Statuses, checked_statuses
from sparseipm.errors import InputError
from sparseipm.formats.faults import Fault, path_text, quoted
from sparseipm.formats.mps.writer import legal_in_mps
from sparseipm.formats.names import Names, distinct_names
from sparseipm.formats.notes import title
from sparseipm.formats.results.solution import json_document
from sparseipm.formats.streams.sink import save
from sparseipm.formats.streams.source import Source, load, source_name
from sparseipm.options import check_choice
from sparseipm.problem import LinearProgram, checked
from sparseipm.wording import counted

FORMATS = ("mps", "highs")
_HIGHS_VERSIONS = ("HiGHS v1", "HiGHS_basis_file v2")
# HiGHS's fifth code: nonbasic, at whichever bound there is.
_NONBASIC = 4
# For each indicator of the MPS form: the column's status, and that of the row that it replaces, if any.
_INDICATORS = {
    "XU": (BASIC, AT_UPPER),
    "XL": (BASIC, AT_LOWER),
    "UL": (AT_UPPER, None),
    "LL": (AT_LOWER, None),
}
# Clp skips a line of the MPS form that has no second name, so it writes this placeholder, and so do we.
_NO_ROW = "_dummy_"
# How Gurobi starts a basis file, and names the column that it adds for a ranged row.
_GUROBI_TITLE = re.compile(r"NAME .*\d+ Variables \d+ Constraints\s*")
_GUROBI_RANGE = re.compile(r"(?:MPS_)?Rg(.+)")
# Below this share of the largest dual, a dual may be rounding error, and its sign means nothing.
_ZERO_DUAL = 1e-12

Lines = list[tuple[int, str]]


def write_basis(
    lp: LinearProgram, basis: Basis, path: str | os.PathLike[str], *, format: str = "mps"
) -> None:
    """Write a basis, under the names that `write` gives the program in an MPS file.

    Parameters
    ----------
    lp : LinearProgram
        The program that the basis belongs to.
    basis : Basis
        Such as `result.basis`.
    path : str or path-like
        The file. If writing fails, an old file stays whole.
    format : {"mps", "highs"}
        The form that CPLEX, Gurobi, Clp and SoPlex share, or HiGHS's own.

    Raises
    ------
    InputError
        If the basis is None or does not fit the program, or the file cannot be written.

    Examples
    --------
    >>> import pathlib, tempfile, sparseipm
    >>> from sparseipm.formats.basis import read_basis, write_basis
    >>> lp = sparseipm.LinearProgram([-3, -2], [[2, 1], [1, 1]], row_upper=[10, 8])
    >>> basis = sparseipm.solve(lp, crossover=True).basis
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_basis(lp, basis, pathlib.Path(folder, "plan.bas"))
    ...     read_basis(lp, pathlib.Path(folder, "plan.bas")) == basis
    True
    """
    lp, name = checked(lp), path_text(path)
    check_choice("format", format, FORMATS)
    if basis is None:
        raise InputError(
            "basis is None: a result has one only if it is optimal and ends at a vertex (crossover=True)"
        )
    checked_statuses(basis, *lp.A.shape)
    names = distinct_names(lp, legal_in_mps)
    save(name, _mps_lines(lp, basis, names) if format == "mps" else _highs_lines(basis, names))
    names.warn(name)


def _mps_lines(lp: LinearProgram, basis: Basis, names: Names) -> Iterator[str]:
    yield f"NAME          {title(lp)[0]}".rstrip() + "\n"
    nonbasic_rows = (pair for pair in zip(names.rows, basis.rows, strict=True) if pair[1] != BASIC)
    for column, status in zip(names.columns, basis.columns, strict=True):
        if status == BASIC:
            row, side = next(nonbasic_rows)
            yield f" {'XU' if side == AT_UPPER else 'XL'} {column:8}  {row}\n"
        elif status == AT_UPPER:
            yield f" UL {column:8}  {_NO_ROW}\n"
    yield "ENDATA\n"


def _highs_lines(basis: Basis, names: Names) -> Iterator[str]:
    yield f"{_HIGHS_VERSIONS[-1]}\nValid\n"
    for heading, labels, statuses in (
        ("Columns", names.columns, basis.columns),
        ("Rows", names.rows, basis.rows),
    ):
        yield f"# {heading} {len(labels)}\n"
        yield from (f"{label} {status}\n" for label, status in zip(labels, statuses, strict=True))


def read_basis(lp: LinearProgram, source: Source) -> Basis:
    """Read a basis in the MPS form, in HiGHS's, or from a JSON solution. The content tells which.

    Parameters
    ----------
    lp : LinearProgram
        The program whose names the file uses.
    source : str, path-like or file
        A path, or an open binary or text file.

    Returns
    -------
    Basis
        To pass to `solve` as `basis`.

    Raises
    ------
    FormatError
        If the file is malformed, or its names or counts do not fit the program.
    InputError
        If the file cannot be opened.

    Examples
    --------
    >>> import io, sparseipm
    >>> from sparseipm.formats.basis import read_basis
    >>> lp = sparseipm.LinearProgram([-3, -2], [[2, 1], [1, 1]], row_upper=[10, 8])
    >>> read_basis(lp, io.StringIO("NAME\\n XU x0 r0\\nENDATA"))
    <Basis: 1 of 2 columns, 1 of 2 rows>
    """
    lp = checked(lp)
    spellings = distinct_names(lp, str), distinct_names(lp, legal_in_mps)
    columns = _Entries("column", [names.columns for names in spellings], lp.col_names is None, AT_LOWER)
    rows = _Entries("row", [names.rows for names in spellings], lp.row_names is None, BASIC)
    try:
        text = load(source).decode()
        lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
        if text.lstrip().startswith("{"):
            _read_json(text, columns, rows)
        elif text.lstrip().startswith("HiGHS"):
            _read_highs(lines, columns, rows)
        else:
            _read_mps(lp, lines, columns, rows)
        basis = Basis(
            _at_existing_bounds(columns.statuses, lp.col_lower, lp.col_upper),
            _at_existing_bounds(rows.statuses, lp.row_lower, lp.row_upper),
        )
        try:
            checked_statuses(basis, *lp.A.shape)
        except InputError as error:
            raise Fault(0, str(error)) from None
    except Fault as fault:
        raise fault.error(source_name(source)) from None
    return basis


class _Entries:
    """The statuses of the columns, or of the rows, as a file assigns them by name."""

    def __init__(self, kind: str, spellings: Sequence[list[str]], unnamed: bool, default: int) -> None:
        self.kind, self.unnamed = kind, unnamed
        self.places = {name: place for names in reversed(spellings) for place, name in enumerate(names)}
        self.statuses = np.full(len(spellings[0]), default, np.int8)
        self._assigned: set[int] = set()

    def assign(self, line: int, name: str, status: int) -> None:
        if (place := self.places.get(name)) is None:
            raise Fault(line, f"the problem has no {self.kind} {quoted(name)}")
        if place in self._assigned:
            raise Fault(line, f"{self.kind} {quoted(name)} has a status already")
        self._assigned.add(place)
        self.statuses[place] = status

    def check_count(self, line: int, count: int) -> None:
        if count != len(self.statuses):
            has = f"{len(self.statuses):,}"
            raise Fault(line, f"the basis has {counted(count, self.kind)}, but the problem has {has}")


def _at_existing_bounds(statuses: Statuses, lower: np.ndarray, upper: np.ndarray) -> Statuses:
    """Files call a free variable, or one with only an upper bound, "at lower"."""
    has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
    at_upper = has_upper & ((statuses == AT_UPPER) | ~has_lower)
    return np.select([statuses == BASIC, at_upper, has_lower], [BASIC, AT_UPPER, AT_LOWER], AT_ZERO)


def _read_mps(lp: LinearProgram, lines: Lines, columns: _Entries, rows: _Entries) -> None:
    range_columns: dict[int, int] = {}
    by_gurobi = bool(lines and _GUROBI_TITLE.fullmatch(lines[0][1]))
    for number, line in lines:
        indicator, *words = line.split()
        if indicator.upper() == "ENDATA":
            if by_gurobi or range_columns:
                _fold_range_columns(lp, columns.statuses, rows.statuses, range_columns)
            return
        if indicator.startswith("*") or indicator.upper() == "NAME":
            continue
        if indicator.upper() not in _INDICATORS:
            raise Fault(number, f"expected XU, XL, UL or LL, as in a basis file: {quoted(line.strip())}")
        status, side = _INDICATORS[indicator.upper()]
        # Names with spaces can be told apart only by the fields of the fixed layout.
        fixed = [line[4:12].strip(), line[14:22].strip()]
        spaced = any(" " in name for name in fixed) and not line[12:14].strip()
        if spaced and fixed[0] in columns.places and (side is None or fixed[1] in rows.places):
            words = fixed
        if len(words) < (1 if side is None else 2):
            raise Fault(number, f"{indicator} needs a column{'' if side is None else ' and a row'}")
        ranged_row = None if words[0] in columns.places else _GUROBI_RANGE.fullmatch(words[0])
        if ranged_row and ranged_row[1] in rows.places:
            range_columns[rows.places[ranged_row[1]]] = status
        else:
            columns.assign(number, words[0], status)
        if side is not None:
            rows.assign(number, words[1], side)
    raise Fault(0, "there is no ENDATA: the file may be cut short")


def _fold_range_columns(lp: LinearProgram, columns: Statuses, rows: Statuses, extra: dict[int, int]) -> None:
    """Gurobi holds a ranged row as the equation activity + r = upper bound, with an extra column r ≥ 0.

    For a row of type G in an MPS file, r counts from the lower bound instead. A program does not record its
    rows' types, so the sign of a row's dual decides its side, wherever that dual is not zero.
    """
    from scipy.sparse.linalg import splu

    rows[rows != BASIC] = AT_UPPER
    for row, status in extra.items():
        if rows[row] != BASIC:
            rows[row] = {BASIC: BASIC, AT_LOWER: AT_UPPER, AT_UPPER: AT_LOWER}[status]
    tight, basic = np.flatnonzero(rows != BASIC), np.flatnonzero(columns == BASIC)
    if len(tight) == len(basic) > 0:
        with suppress(RuntimeError):  # the basis is singular, and the simplex method will repair it
            duals = splu(lp.A[:, basic][tight]).solve(-lp.c[basic] if lp.maximize else lp.c[basic], "T")
            decided = np.abs(duals) > _ZERO_DUAL * np.abs(duals).max()
            rows[tight[decided]] = np.where(duals[decided] > 0.0, AT_LOWER, AT_UPPER)


def _read_highs(lines: Lines, columns: _Entries, rows: _Entries) -> None:
    rest = ((number, " ".join(line.split())) for number, line in lines)

    def following() -> tuple[int, str]:
        if (line := next(rest, None)) is None:
            raise Fault(0, "the file is cut short")
        return line

    number, version = following()
    if version not in _HIGHS_VERSIONS:
        raise Fault(number, f"{quoted(version)} is not one of the versions {' and '.join(_HIGHS_VERSIONS)}")
    number, validity = following()
    if validity != "Valid":
        raise Fault(number, f"HiGHS had no basis to write: it says {quoted(validity)}")
    for entries in (columns, rows):
        number, heading = following()
        count = heading.removeprefix(f"# {entries.kind.title()}s ")
        if not (heading.startswith("#") and count.isascii() and count.isdigit() and len(count) < 20):
            raise Fault(number, f"expected the number of {entries.kind}s: {quoted(heading)}")
        entries.check_count(number, int(count))
        if version == _HIGHS_VERSIONS[0]:  # one line of statuses, without names
            number, line = following() if int(count) else (number, "")
            entries.check_count(number, len(line.split()))
            entries.statuses[:] = [_status(number, word) for word in line.split()]
            continue
        for place in range(int(count)):
            number, line = following()
            name, _, word = line.rpartition(" ")
            if entries.unnamed:  # HiGHS has made up names of its own
                entries.statuses[place] = _status(number, word)
            else:
                entries.assign(number, name, _status(number, word))


def _read_json(text: str, columns: _Entries, rows: _Entries) -> None:
    if not (basis := json_document(text).get("basis")):
        raise Fault(0, "this solution has no basis")
    for entries in (columns, rows):
        if not isinstance(basis, dict) or not isinstance(named := basis.get(f"{entries.kind}s"), dict):
            raise Fault(0, f"the basis's {entries.kind}s are missing or malformed")
        entries.check_count(0, len(named))
        for name, status in named.items():
            entries.assign(0, name, _status(0, str(status)))


def _status(line: int, word: str) -> int:
    if word not in map(str, range(_NONBASIC + 1)):
        raise Fault(line, f"a status must be 0 to {_NONBASIC}, not {quoted(word)}")
    return int(word)
