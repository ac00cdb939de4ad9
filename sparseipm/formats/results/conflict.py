"""A conflict as a small model of its own, for people to read and for solvers to confirm."""

import numpy as np

from sparseipm.formats.lp.writer import legal_in_lp, lp_lines
from sparseipm.formats.names import distinct_names
from sparseipm.formats.streams.sink import plain_suffix, save
from sparseipm.formats.writing import write
from sparseipm.lp.conflict import Conflict
from sparseipm.problem import LinearProgram, col_name, row_name


def write_conflict(found: Conflict, path: str) -> None:
    """Its rows and the columns that they hold, with no objective. In CPLEX LP, unless the path says MPS."""
    lp, rows = found.problem, found.rows
    A = lp.A[rows]
    columns = np.union1d(np.flatnonzero(np.diff(A.indptr)), found.columns)
    kind = "irreducible conflict" if found.irreducible else "conflict, not shown to be irreducible,"
    part = LinearProgram(
        np.zeros(len(columns)),
        A[:, columns],
        lp.row_lower[rows],
        lp.row_upper[rows],
        lp.col_lower[columns],
        lp.col_upper[columns],
        name=f"{kind} in {lp.name or 'the problem'}",
        row_names=[row_name(lp, i) for i in rows.tolist()],
        col_names=[col_name(lp, j) for j in columns.tolist()],
    )
    if plain_suffix(path) == ".mps":
        write(part, path)
        return
    # The format takes x >= 0 for granted, and the writer omits it. Here it is a cause, so it is shown.
    names = distinct_names(part, legal_in_lp)
    signs = np.flatnonzero((part.col_lower == 0) & (part.col_upper == np.inf))
    lines = list(lp_lines(part, names))
    start = lines.index("Bounds\n") + 1
    lines[start:start] = [f" {names.columns[j]} >= 0\n" for j in signs.tolist()]
    save(path, lines)
    names.warn(path)
