"""The .sol file, in which a solver answers AMPL. It is text, which AMPL reads after a binary .nl file too."""

import numpy as np

from sparseipm.formats.nl.header import Header
from sparseipm.formats.streams.sink import save
from sparseipm.result import Result, Status

# AMPL's `solve_result_num`. It reads the hundreds: solved, infeasible, unbounded, a limit, a failure.
FAILURE = 500
SOLVE_CODES = {
    Status.OPTIMAL: 0,
    Status.INFEASIBLE: 200,
    Status.UNBOUNDED: 300,
    Status.ITERATION_LIMIT: 400,
    Status.TIME_LIMIT: 401,
    Status.INTERRUPTED: 402,
    Status.NUMERICAL_ERROR: 501,
}


def write_sol(path: str, header: Header, message: str, code: int, result: Result | None) -> None:
    """The duals are the objective's rates of change, in the model's own sense."""
    duals, x = ([], []) if result is None else (np.nan_to_num(result.row_duals).tolist(), result.x.tolist())
    # The count of the options is raised by two where the tolerance follows.
    tolerance = [] if header.bound_tolerance is None else [header.bound_tolerance]
    lines = [message, "", "Options", len(header.options) + 2 * len(tolerance), *header.options]
    lines += [header.rows, len(duals), header.variables, len(x), *tolerance, *duals, *x, f"objno 0 {code}"]
    save(path, (f"{line}\n" for line in lines))
