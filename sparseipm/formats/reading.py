"""`read`: tell the format by the content, and hand the text to its reader."""

import re
import warnings

import numpy as np

from sparseipm.errors import FormatWarning, InputError, TooLargeError
from sparseipm.formats.faults import Fault, Remarks, located, quoted
from sparseipm.formats.lp.hints import other_language
from sparseipm.formats.lp.reader import CONSTRAINTS, objective_start, read_lp
from sparseipm.formats.lp.writer import without_helpers
from sparseipm.formats.mps.packed import HEADER, read_packed
from sparseipm.formats.mps.reader import read_mps
from sparseipm.formats.notes import read_notes, restore_names
from sparseipm.formats.streams.source import Source, line_at, load, source_name
from sparseipm.problem import LinearProgram

_FORMATS = ("mps", "lp", "packed")
_ROWS = re.compile(rb"^[ \t]*ROWS[ \t]*$", re.IGNORECASE | re.MULTILINE)
_OTHER_MPS = re.compile(rb"^(?:NAME|OBJSENSE|COLUMNS|ENDATA)\s", re.IGNORECASE | re.MULTILINE)


def read(source: Source, *, format: str | None = None, maximize: bool | None = None) -> LinearProgram:
    """Read a linear or quadratic program from a path, or from an open binary or text file.

    The format ("mps", "lp" or "packed"), the compression and the encoding are known by the content.
    `maximize` overrides the sense that the file states. A malformed file raises `FormatError`, and one that
    other readers may understand differently gives a `FormatWarning`; both name the file, the line and the
    cause. A file that cannot be opened raises an `InputError` that is also the matching `OSError`.
    """
    if format is not None and format not in _FORMATS:
        raise InputError(f"format must be 'mps', 'lp', 'packed' or None, not {format!r}")
    if maximize is not None and not isinstance(maximize, bool | np.bool_):
        raise InputError(f"maximize must be True, False or None, not {maximize!r}")
    name, remarks, data = source_name(source), Remarks(), b""
    try:
        data = load(source)
        lp = _parse(data, format, remarks, sense_given=maximize is not None)
    except Fault as fault:
        fault.cause = other_language(data) or fault.cause
        raise fault.error(name) from None
    except MemoryError:
        raise TooLargeError(located(name, 0, "there is not enough memory to read it")) from None
    if maximize is not None:
        lp.maximize = bool(maximize)
    for message in remarks.messages(name):
        warnings.warn(message, FormatWarning, stacklevel=2)
    return lp


def _parse(data: bytes, format: str | None, remarks: Remarks, sense_given: bool) -> LinearProgram:
    if data.isspace():
        raise Fault(1, "the file is empty")
    format = format or _format_of(data)
    if format == "packed":
        return read_packed(data, remarks)
    notes = read_notes(data)
    if format == "mps":
        lp = read_mps(data, remarks, sense_given)
    else:
        lp = without_helpers(read_lp(data, remarks), notes)
    restore_names(lp, notes)
    return lp


def _format_of(data: bytes) -> str:
    # What comes before ROWS decides, since an LP file may have a column of that name.
    rows = _ROWS.search(data)
    head = data[: rows.start()] if rows else data
    if HEADER.search(head):
        return "packed"
    start = objective_start(head)
    if start is not None and CONSTRAINTS.search(head, start):
        return "lp"
    if rows or _OTHER_MPS.search(head, 0, len(head) if start is None else start):
        return "mps"
    if start is not None:
        return "lp"
    start = len(data) - len(data.lstrip())
    line = quoted(data[start : data.index(b"\n", start)].decode())
    cause = f"this is not MPS (no ROWS), CPLEX LP (no Minimize or Maximize) or packed: it starts with {line}"
    raise Fault(line_at(data, start), cause)
