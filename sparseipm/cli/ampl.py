"""`sparseipm STUB -AMPL [name=value ...]`: the call by which AMPL, JuMP and Pyomo run a solver.

The problem is in STUB.nl, and the answer goes to STUB.sol. The exit status is 0 whenever that file was
written, so a refusal reaches the user as the solver's message.
"""

import io
import os
from collections.abc import Sequence
from typing import Any

from sparseipm import __version__
from sparseipm.cli.console import SUCCESS
from sparseipm.cli.supervision import Supervisor
from sparseipm.errors import InputError
from sparseipm.expressions.methods import NONLINEAR_METHODS
from sparseipm.expressions.results import solve_nonlinear
from sparseipm.formats.faults import Fault
from sparseipm.formats.nl.header import read_header
from sparseipm.formats.nl.solution import FAILURE, SOLVE_CODES, write_sol
from sparseipm.formats.reading import read_content, read_problem
from sparseipm.interfaces.common import solve_and_log
from sparseipm.interfaces.ipopt_options import for_minimize, for_solve, parsed
from sparseipm.options import check_flag
from sparseipm.problem import LinearProgram
from sparseipm.result import Result, Status
from sparseipm.wording import counted, escaped

FLAG = "-AMPL"
OPTIONS_VARIABLE = "sparseipm_options"


def run(words: Sequence[str]) -> int:
    stub, *assignments = [word for word in words if word != FLAG] or [""]
    if not stub:
        raise InputError(f"{FLAG} needs the name of a .nl file: sparseipm STUB {FLAG} [name=value ...]")
    stub = stub if os.path.exists(f"{stub}.nl") else stub.removesuffix(".nl")
    path = f"{stub}.nl"
    try:
        data = read_content(path, "nl")
        header = read_header(data)
    except Fault as fault:  # without the counts, there can be no .sol file
        raise fault.error(path) from None
    supervisor, result = Supervisor(), None
    try:
        options = parsed(os.environ.get(OPTIONS_VARIABLE, "")) | parsed(" ".join(assignments))
        result = supervisor.run(lambda: _solve(path, data, options, supervisor))
        code, outcome = SOLVE_CODES[result.status], _outcome(result)
    except (InputError, MemoryError) as error:
        code, outcome = FAILURE, escaped(str(error) or "out of memory")
    message = f"sparseipm {__version__}: {outcome}"
    write_sol(f"{stub}.sol", header, message, code, result)
    print(message)
    return SUCCESS


def _solve(path: str, data: bytes, options: dict[str, Any], supervisor: Supervisor) -> Result:
    check_flag("relax_integrality", relax := options.pop("relax_integrality", False))
    if "outlev" not in options:
        options.setdefault("print_level", 5)  # as under Ipopt, the iterations are shown
    file = io.BytesIO(data)
    file.name = path
    simplify = options.get("method") not in NONLINEAR_METHODS
    problem = read_problem(file, "nl", simplify=simplify, relax_integrality=bool(relax))
    if isinstance(problem, LinearProgram):
        return solve_and_log(problem, for_solve(options) | {"callback": supervisor.should_stop})
    return solve_nonlinear(problem, callback=supervisor.should_stop, **for_minimize(options))


def _outcome(result: Result) -> str:
    if result.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return f"{result.status}; {result.message}"
    reason = "" if result.status == Status.OPTIMAL else f"; {result.message}"
    work = counted(result.iterations, "iteration")
    return f"{result.status}; objective {result.objective:.11g}; {work} ({result.method}){reason}"
