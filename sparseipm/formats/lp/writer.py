"""The CPLEX LP writer, which keeps to the part of the format that HiGHS and GLPK both read.

That part has no ranged row and no constant, and needs a row and a column. Helper columns and a helper row
stand in for these. Notes mark them, so that `without_helpers` can take them out again.
"""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from sparseipm.errors import InputError
from sparseipm.formats.lp.tokens import FIRST_WORDS, MAXIMIZE, MINIMIZE
from sparseipm.formats.names import MAX_NAME_BYTES, Names, unused_name, upper_triangle
from sparseipm.formats.notes import Notes, note_lines, title
from sparseipm.formats.numbers import spelled
from sparseipm.problem import LinearProgram, QuadraticProgram, hessian_of, program

_ILLEGAL = re.compile(r"""[^A-Za-z0-9!"#$%&()/,.;?@_`'{}|~]""")
_BAD_START = re.compile(r"[0-9.,;/]")
_RESERVED = {*FIRST_WORDS, *MINIMIZE, *MAXIMIZE, "free", "inf", "infinity", "nan"}
_BRACKETS = str.maketrans("[]", "()")
# With the longest name and number after it, a line stays within the 510 characters that CPLEX reads.
_LINE_WIDTH = 100


def legal_in_lp(name: str) -> str:
    """The name, or the nearest one in the format's alphabet."""
    if _ILLEGAL.search(name):
        name = _ILLEGAL.sub(_replacement, name.translate(_BRACKETS))
    if _BAD_START.match(name) or name.lower() in _RESERVED:
        name = "_" + name
    return name[:MAX_NAME_BYTES]


def _replacement(match: re.Match[str]) -> str:
    """A letter without its accent; the code of a letter of another script; else an underscore."""
    base = unicodedata.normalize("NFKD", match[0])[0]
    if not base.isalnum():
        return "_"
    return base if base.isascii() else f"u{ord(match[0]):04x}"


def lp_lines(lp: LinearProgram, names: Names) -> Iterator[str]:
    """The file's text."""
    taken = {*names.rows, *names.columns}
    is_ranged = (lp.row_lower != lp.row_upper) & (lp.row_lower > -np.inf) & (lp.row_upper < np.inf)
    ranges = {row: unused_name(f"~range{row}", taken) for row in np.flatnonzero(is_ranged).tolist()}
    constants = [unused_name("~constant", taken)] if lp.offset or not names.columns else []
    fillers = [] if names.rows else [unused_name("~empty", taken)]
    nothing = f"0 {(names.columns or constants)[0]}"

    name, notes = title(lp)
    yield f"\\Problem name: {name}".rstrip() + "\n"
    notes += [("helper", name, "range") for name in ranges.values()]
    notes += [("helper", name, "constant") for name in constants] + [
        ("helper", name, "row") for name in fillers
    ]
    yield from note_lines("\\", notes + names.changes)
    yield "Maximize\n" if lp.maximize else "Minimize\n"
    # Every column is listed, since readers number the columns as they meet them.
    costs = map(_term, [*lp.c.tolist(), lp.offset], names.columns + constants)
    yield from _wrapped(unused_name("obj", taken), chain(costs, _quadratic_terms(lp, names)))

    yield "Subject To\n"
    matrix = lp.A.tocsr()
    starts, row_lower, row_upper = matrix.indptr.tolist(), lp.row_lower.tolist(), lp.row_upper.tolist()
    for row, name in enumerate(names.rows):
        entries = slice(starts[row], starts[row + 1])
        columns = [names.columns[column] for column in matrix.indices[entries].tolist()]
        terms = list(map(_term, matrix.data[entries].tolist(), columns)) or [nothing]
        limit = f"- {ranges[row]} = 0" if row in ranges else _limit(row_lower[row], row_upper[row])
        yield from _wrapped(name, [*terms, limit])
    yield from (f" {name}: {nothing} >= 0\n" for name in fillers)

    yield "Bounds\n"
    yield from map(_bound, names.columns, lp.col_lower.tolist(), lp.col_upper.tolist())
    yield from (_bound(name, row_lower[row], row_upper[row]) for row, name in ranges.items())
    yield from (_bound(name, 1.0, 1.0) for name in constants)
    if lp.integrality.any():
        yield "Generals\n"
        yield from (f" {names.columns[column]}\n" for column in np.flatnonzero(lp.integrality))
    yield "End\n"


def _quadratic_terms(lp: LinearProgram, names: Names) -> Iterator[str]:
    if isinstance(lp, QuadraticProgram) and lp.Q.nnz:
        yield "+ ["
        for (first, second), value in upper_triangle(lp, names):
            if first == second:
                yield _term(value, f"{first}^2")
            elif math.isinf(2.0 * value):
                raise InputError(f"an LP file cannot state twice Q's entry {value}: write a .mps file")
            else:
                yield from (_term(2.0 * value, first), f"* {second}")
        yield "]/2"


def _term(value: float, name: str) -> str:
    sign = "-" if value < 0 else "+"
    return f"{sign} {name}" if abs(value) == 1 else f"{sign} {spelled(abs(value))} {name}"


def _wrapped(label: str, terms: Iterable[str]) -> Iterator[str]:
    line = f" {label}:"
    for term in terms:
        if len(line) + len(term) >= _LINE_WIDTH:
            yield line + "\n"
            line = "  "
        line += " " + term
    yield line + "\n"


def _limit(lower: float, upper: float) -> str:
    if lower == -math.inf:
        return f"<= {spelled(upper)}"
    return f"{'>=' if upper == math.inf else '='} {spelled(lower)}"


def _bound(name: str, lower: float, upper: float) -> str:
    if upper == math.inf:
        if lower == -math.inf:
            return f" {name} free\n"
        return f" {name} >= {spelled(lower)}\n" if lower else ""
    if lower == upper:
        return f" {name} = {spelled(lower)}\n"
    return f" {'-inf' if lower == -math.inf else spelled(lower)} <= {name} <= {spelled(upper)}\n"


def without_helpers(lp: LinearProgram, notes: Notes) -> LinearProgram:
    """The program as it was before `lp_lines`. A helper that was edited since is kept as it is."""
    helpers = notes["helper"]
    if not helpers or lp.row_names is None or lp.col_names is None:
        return lp
    columns, Q = [], hessian_of(lp)
    in_use = lp.integrality if Q is None else lp.integrality | (np.diff(Q.indptr) > 0)
    for column, name in enumerate(lp.col_names):
        if name not in helpers or in_use[column] or not _fold(lp, column, helpers[name]):
            columns.append(column)
    is_void = (
        (np.bincount(lp.A.indices, minlength=lp.A.shape[0]) == 0) & (lp.row_lower <= 0) & (lp.row_upper >= 0)
    )
    rows = [row for row, name in enumerate(lp.row_names) if not (helpers.get(name) == "row" and is_void[row])]
    return program(
        None if Q is None else Q[:, columns][columns],
        lp.c[columns],
        lp.A[:, columns][rows],
        lp.row_lower[rows],
        lp.row_upper[rows],
        lp.col_lower[columns],
        lp.col_upper[columns],
        lp.offset,
        lp.maximize,
        name=lp.name,
        row_names=[lp.row_names[row] for row in rows],
        col_names=[lp.col_names[column] for column in columns],
        integrality=lp.integrality[columns],
    )


def _fold(lp: LinearProgram, column: int, role: str) -> bool:
    """Move a helper column into the offset or its row's bounds, if that keeps the problem the same."""
    start, stop = lp.A.indptr[column : column + 2]
    cost, lower, upper = float(lp.c[column]), lp.col_lower[column], lp.col_upper[column]
    if role == "constant" and start == stop and lower == upper == 1 and math.isfinite(lp.offset + cost):
        lp.offset += cost
        return True
    if role == "range" and stop == start + 1 and lp.A.data[start] == -1 and cost == 0:
        row = lp.A.indices[start]
        if lp.row_lower[row] == lp.row_upper[row] == 0:
            lp.row_lower[row], lp.row_upper[row] = lower, upper
            return True
    return False
