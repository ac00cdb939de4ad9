"""`read`: tell the format by the content, and hand the text to its reader."""

import warnings

from sparseipm.errors import FormatWarning
from sparseipm.formats.faults import Fault, Remarks
from sparseipm.formats.mps_reader import read_mps
from sparseipm.formats.source import Source, load, source_name
from sparseipm.problem import LinearProgram


def read(source: Source, *, format: str | None = None, maximize: bool | None = None) -> LinearProgram:
    """Read a linear program from a path or an open file."""
    name, remarks = source_name(source), Remarks()
    try:
        lp = read_mps(load(source), remarks, maximize is not None)
    except Fault as fault:
        raise fault.error(name) from None
    if maximize is not None:
        lp.maximize = bool(maximize)
    for message in remarks.messages(name):
        warnings.warn(message, FormatWarning, stacklevel=2)
    return lp
