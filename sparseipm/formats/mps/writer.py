"""The MPS writer: the free layout, aligned as the fixed one where names are short enough."""

import math
from collections.abc import Iterator
from decimal import Context, Decimal

from sparseipm.errors import InputError
from sparseipm.formats.mps.bounds import EXACT_RANGE_DIGITS
from sparseipm.formats.mps.layout import KEYWORDS
from sparseipm.formats.names import MAX_NAME_BYTES, Names, unused_name, upper_triangle
from sparseipm.formats.notes import note_lines, title
from sparseipm.formats.numbers import spelled
from sparseipm.problem import INFINITE_BOUND, LinearProgram, QuadraticProgram

# Some readers take these for a heading or a marker wherever they stand.
_RESERVED = {*KEYWORDS, "MARKER", "'MARKER'", '"MARKER"'}


def legal_in_mps(name: str) -> str:
    """The name, or the nearest one that every reader takes as a single word."""
    if " " in name or not name.isprintable():
        name = "".join(letter if letter.isprintable() and letter != " " else "_" for letter in name)
    if name.startswith(("$", "*")) or name.upper() in _RESERVED:
        name = "_" + name
    return name.encode()[:MAX_NAME_BYTES].decode(errors="ignore")


def mps_lines(lp: LinearProgram, names: Names) -> Iterator[str]:
    """The file's text."""
    # HiGHS takes a set with the name of a row or a column for an omitted one.
    taken = {*names.rows, *names.columns}
    objective, rhs, ranges, bounds = (unused_name(stem, taken) for stem in ("obj", "RHS1", "RNG1", "BND1"))
    rows = [
        (name, *_row(name, lower, upper))
        for name, lower, upper in zip(names.rows, lp.row_lower.tolist(), lp.row_upper.tolist(), strict=True)
    ]
    name, notes = title(lp)
    yield f"NAME          {name}".rstrip() + "\n"
    yield from note_lines("*", notes + names.changes)
    if lp.maximize:
        yield "OBJSENSE\n    MAX\n"
    yield f"ROWS\n N  {objective}\n"
    yield from (f" {kind}  {name}\n" for name, kind, _, _ in rows)
    yield "COLUMNS\n"
    yield from _columns(lp, names, objective)
    yield "RHS\n"
    if lp.offset:
        yield _line("", rhs, objective, spelled(-lp.offset))
    yield from (_line("", rhs, name, spelled(value)) for name, _, value, _ in rows if value)
    yield from _section("RANGES", (_line("", ranges, name, width) for name, _, _, width in rows if width))
    columns = zip(names.columns, lp.col_lower.tolist(), lp.col_upper.tolist(), lp.integrality, strict=True)
    yield from _section(
        "BOUNDS",
        (_line(kind, bounds, name, value) for name, *column in columns for kind, value in _bounds(*column)),
    )
    if isinstance(lp, QuadraticProgram):
        entries = upper_triangle(lp, names)
        yield from _section("QUADOBJ", (_line("", *pair, spelled(value)) for pair, value in entries))
    yield "ENDATA\n"


def _line(kind: str, first: str, second: str, value: str) -> str:
    return f" {kind:2} {first:8}  {second:8}  {value}".rstrip() + "\n"


def _section(heading: str, lines: Iterator[str]) -> Iterator[str]:
    if first := next(lines, None):
        yield f"{heading}\n{first}"
        yield from lines


def _row(name: str, lower: float, upper: float) -> tuple[str, float, str]:
    """A row's type, right-hand side, and range if it has one. A free row is no N row: readers drop those."""
    if lower == -math.inf:
        return "L", upper, ""
    if upper == math.inf:
        return "G", lower, ""
    if lower == upper:
        return "E", lower, ""
    width = upper - lower
    if not 0 < width < INFINITE_BOUND:
        raise InputError(f"MPS cannot state the bounds [{lower}, {upper}] of row {name!r}: write a .lp file")
    # Starting from the smaller bound, the sum rounds no more coarsely than the other bound does.
    kind, near, far = ("G", lower, upper) if abs(lower) <= abs(upper) else ("L", upper, lower)
    if near + math.copysign(width, far - near) == far:
        return kind, near, spelled(width)
    exact = Context(prec=EXACT_RANGE_DIGITS).subtract(Decimal(upper), Decimal(lower))
    return kind, near, f"{exact:.{EXACT_RANGE_DIGITS - 1}e}"


def _columns(lp: LinearProgram, names: Names, objective: str) -> Iterator[str]:
    starts, rows = lp.A.indptr.tolist(), [f"{name:8}" for name in names.rows]
    marked = False
    for column, (name, cost) in enumerate(zip(names.columns, lp.c.tolist(), strict=True)):
        if lp.integrality[column] != marked:
            marked = not marked
            yield _marker(marked)
        entries = slice(starts[column], starts[column + 1])
        if cost or entries.start == entries.stop:
            yield _line("", name, objective, spelled(cost))
        head = f"    {name:8}  "
        for row, value in zip(lp.A.indices[entries].tolist(), lp.A.data[entries].tolist(), strict=True):
            yield f"{head}{rows[row]}  {spelled(value)}\n"
    if marked:
        yield _marker(False)


def _marker(opens: bool) -> str:
    return _line("", "MARKER", "'MARKER'", " " * 15 + ("'INTORG'" if opens else "'INTEND'"))


def _bounds(lower: float, upper: float, integer: bool) -> Iterator[tuple[str, str]]:
    """Types and values. A bound is written out wherever readers disagree on its default."""
    if lower == -math.inf and upper == math.inf:
        yield "FR", ""
    elif lower == upper:
        yield "FX", spelled(lower)
    else:
        if lower == -math.inf:
            yield "MI", ""
        elif lower or upper < 0:
            yield "LO", spelled(lower)
        if upper < math.inf:
            yield "UP", spelled(upper)
        elif integer:
            yield "PL", ""
