"""Ipopt as a peer on .nl files: the build in CasADi's wheel, with CasADi's own reader and derivatives.

Reading the file and generating the derivatives is not timed. Ipopt's own set-up and every evaluation are.
"""

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from sparseipm.bench.outcome import Outcome
from sparseipm.errors import InputError
from sparseipm.formats.faults import Remarks
from sparseipm.formats.nl.reader import read_nl

_STATUSES = {
    "Solve_Succeeded": "optimal",
    "Solved_To_Acceptable_Level": "optimal",
    "Infeasible_Problem_Detected": "infeasible",
    "Diverging_Iterates": "unbounded",
    "Maximum_Iterations_Exceeded": "iteration_limit",
    "Maximum_WallTime_Exceeded": "time_limit",
}


def prepare(hessian: str, data: bytes, time_limit: float) -> Callable[[], Outcome]:
    """`hessian` is Ipopt's option `hessian_approximation`."""
    import casadi as ca

    model = ca.NlpBuilder()
    with TemporaryDirectory() as folder:
        Path(folder, "model.nl").write_bytes(data)
        try:
            model.import_nl(str(Path(folder, "model.nl")))
        except RuntimeError as error:
            raise InputError(f"CasADi cannot read this file: {str(error).splitlines()[-1]}") from None
    nlp: Any = {"x": ca.vertcat(*model.x), "f": model.f, "g": ca.vertcat(ca.MX(0, 1), *model.g)}
    options = {"hessian_approximation": hessian, "max_wall_time": time_limit, "print_level": 0, "sb": "yes"}
    quiet = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
    settings: Any = {"ipopt": options, "expand": True} | quiet
    solver = ca.nlpsol("peer", "ipopt", nlp, settings)
    given = {"x0": model.x_init, "lbx": model.x_lb, "ubx": model.x_ub, "lbg": model.g_lb, "ubg": model.g_ub}
    inputs = {name: ca.DM(values) for name, values in given.items()}
    sign = -1.0 if read_nl(data, Remarks()).maximize else 1.0  # CasADi has negated a maximised objective

    def run() -> Outcome:
        minimum = float(solver(**inputs)["f"])
        statistics = solver.stats()
        word = statistics["return_status"]
        return Outcome(
            _STATUSES.get(word, "numerical_error"), sign * minimum, statistics.get("iter_count", 0), word
        )

    return run
