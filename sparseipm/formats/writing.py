"""`write`: choose the format by the file's name, and save the program."""

import os

import numpy as np

from sparseipm.errors import InputError
from sparseipm.formats.faults import path_text
from sparseipm.formats.lp.writer import legal_in_lp, lp_lines
from sparseipm.formats.mps.writer import legal_in_mps, mps_lines
from sparseipm.formats.names import distinct_names
from sparseipm.formats.streams.sink import plain_suffix, save
from sparseipm.problem import INFINITE_BOUND, LinearProgram, checked

_WRITERS = {"mps": (legal_in_mps, mps_lines), "lp": (legal_in_lp, lp_lines)}


def write(lp: LinearProgram, path: str | os.PathLike[str], *, format: str | None = None) -> None:
    """Write a program so that `read` gives it back exactly.

    Parameters
    ----------
    lp : LinearProgram or QuadraticProgram
        The program.
    path : str or path-like
        The file. A final .gz, .bz2 or .xz compresses it. If writing fails, an old file stays whole.
    format : {"mps", "lp"}, optional
        By default the extension tells, where .qps means "mps".

    Raises
    ------
    InputError
        If the format is unknown or cannot state a bound, or the file cannot be written.

    Warns
    -----
    FormatWarning
        If the format cannot hold a name. Other readers then see a changed name, and `read` the original.

    Examples
    --------
    >>> import pathlib, tempfile, sparseipm
    >>> lp = sparseipm.LinearProgram([3, 2], [[1, 1]], row_upper=4, col_names=["tables", "chairs"])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     sparseipm.write(lp, pathlib.Path(folder, "plan.mps.gz"))
    ...     sparseipm.read(pathlib.Path(folder, "plan.mps.gz")).col_names
    ('tables', 'chairs')
    """
    lp, name = checked(lp), path_text(path)
    if format is None:
        format = plain_suffix(name).removeprefix(".").replace("qps", "mps")
        if format not in _WRITERS:
            raise InputError(
                f"cannot tell the format of {name!r}: end it in .mps, .qps or .lp, or give the format"
            )
    elif not isinstance(format, str) or format not in _WRITERS:
        raise InputError(f"format must be 'mps', 'lp' or None, not {format!r}")
    for attribute in ("row_lower", "row_upper", "col_lower", "col_upper"):
        bounds = getattr(lp, attribute)
        if (huge := np.isfinite(bounds) & (np.abs(bounds) >= INFINITE_BOUND)).any():
            place = huge.argmax()
            raise InputError(f"{attribute}[{place}] is {bounds[place]}, which in a file would mean infinity")
    legal, lines = _WRITERS[format]
    names = distinct_names(lp, legal)
    save(name, lines(lp, names))
    names.warn(name)
