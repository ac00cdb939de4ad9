"""`read`: tell the format by the content, and hand the text to its reader."""

import re
import warnings
from typing import Any

import numpy as np

from sparseipm.errors import FormatWarning, InputError, TooLargeError
from sparseipm.formats.faults import Fault, Remarks, located, quoted
from sparseipm.formats.lp.hints import other_language
from sparseipm.formats.lp.reader import CONSTRAINTS, objective_start, read_lp
from sparseipm.formats.lp.writer import without_helpers
from sparseipm.formats.mps.packed import HEADER, read_packed
from sparseipm.formats.mps.reader import read_mps
from sparseipm.formats.nl.header import START as NL_START
from sparseipm.formats.notes import read_notes, restore_names
from sparseipm.formats.streams.source import Source, as_text, line_at, load_bytes, source_name
from sparseipm.problem import LinearProgram

_FORMATS = ("mps", "lp", "packed", "nl")
_ROWS = re.compile(rb"^[ \t]*ROWS[ \t]*$", re.IGNORECASE | re.MULTILINE)
_OTHER_MPS = re.compile(rb"^(?:NAME|OBJSENSE|COLUMNS|ENDATA)\s", re.IGNORECASE | re.MULTILINE)


def read(source: Source, *, format: str | None = None, maximize: bool | None = None) -> Any:
    """Read a linear, quadratic or nonlinear program from a file.

    Parameters
    ----------
    source : str, path-like or file
        A path, or an open binary or text file. The content tells the compression and the encoding.
    format : {"mps", "lp", "packed", "nl"}, optional
        MPS or QPS, CPLEX LP, Netlib's packed format, or AMPL's .nl. By default, the content tells.
    maximize : bool, optional
        Overrides the sense that the file states.

    Returns
    -------
    LinearProgram, QuadraticProgram or NonlinearProgram
        Only a .nl file can give the last, and it does so unless the model is linear or convex quadratic.

    Raises
    ------
    FormatError
        If the file is malformed, or holds what sparseipm cannot solve. The message names the file, the line
        and the cause.
    InputError
        If the file cannot be opened. The error is then the matching `OSError` too.
    TooLargeError
        If the file does not fit in memory.

    Warns
    -----
    FormatWarning
        If other readers may understand the file differently.

    Examples
    --------
    >>> import io, sparseipm
    >>> sparseipm.read(io.StringIO("Maximize\\n 3 x + 2 y\\nSubject To\\n x + y <= 4\\nEnd"))
    <LinearProgram: 1 row, 2 columns, 2 nonzeros>
    """
    if format is not None and format not in _FORMATS:
        raise InputError(f"format must be 'mps', 'lp', 'packed', 'nl' or None, not {format!r}")
    if maximize is not None and not isinstance(maximize, bool | np.bool_):
        raise InputError(f"maximize must be True, False or None, not {maximize!r}")
    return read_problem(source, format, maximize)


def read_problem(
    source: Source,
    format: str | None = None,
    maximize: bool | None = None,
    *,
    simplify: bool = True,
    relax_integrality: bool = False,
) -> Any:
    """`read`, with choices for a .nl file. Without `simplify`, a linear one is a `NonlinearProgram` too."""
    name, remarks, data = source_name(source), Remarks(), b""
    problem: Any
    try:
        data = read_content(source, format)
        if format == "nl" or (format is None and NL_START.match(data)):
            # Imported only here, since the other formats need none of its kernels.
            from sparseipm.formats.nl import reader

            problem = reader.read_nl(data, remarks, relax_integrality=relax_integrality)
            if not hasattr(source, "read"):
                reader.read_names(problem, name, remarks)
        else:
            problem = _parse(data, format, remarks, sense_given=maximize is not None)
        if maximize is not None:
            problem.maximize = bool(maximize)
        if simplify and not isinstance(problem, LinearProgram):  # the sense decides what is convex
            problem = reader.simplest(problem)
    except Fault as fault:
        fault.cause = (not NL_START.match(data) and other_language(data)) or fault.cause
        raise fault.error(name) from None
    except MemoryError:
        raise TooLargeError(located(name, 0, "there is not enough memory to read it")) from None
    for message in remarks.messages(name):
        warnings.warn(message, FormatWarning, stacklevel=3)
    return problem


def read_content(source: Source, format: str | None) -> bytes:
    """Plain text, unless it is a binary .nl file."""
    data = load_bytes(source)
    binary = format in (None, "nl") and NL_START.match(data) and not data.startswith(b"g")
    return data if binary else as_text(data)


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
    cause = "this is not MPS (no ROWS), CPLEX LP (no Minimize or Maximize), .nl or packed"
    raise Fault(line_at(data, start), f"{cause}: it starts with {line}")
