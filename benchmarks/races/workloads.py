"""Race on a control loop, on small quadratic programs from nothing, and on dense data.

Everything is on one thread, and the best of five. The control loop counts each step's edit and solve: PIQP
updates its data, and OSQP starts warm at a tolerance of 1e-6. The other times include each solver's set-up.
The small programs are those of `qp` in SPARSEIPM_DATA with under 300 columns, by their plain geometric mean.
"""

import os
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from time import perf_counter

import numpy as np
import osqp
import piqp
import scipy.sparse as sp
from threadpoolctl import threadpool_limits

import sparseipm
from benchmarks.problems import workloads
from sparseipm.bench.peers import PEERS
from sparseipm.bench.tables import table

REPEAT = 5


def best_of(prepare):
    """The least time of the call that `prepare` returns, and its answer."""
    times = []
    for _ in range(REPEAT):
        run = prepare()
        started = perf_counter()
        answer = run()
        times.append(perf_counter() - started)
    return min(times), answer


def our_control(qp, states):
    solver, first = sparseipm.Solver(qp, threads=1), slice(states)

    def control(b):
        solver.set_row_bounds(first, b, b)
        return solver.solve().x

    return control


def piqp_control(qp, states):
    solver, sides = piqp.SparseSolver(), qp.row_lower.copy()
    solver.setup(sp.csc_matrix(qp.Q), qp.c, sp.csc_matrix(qp.A), sides, x_l=qp.col_lower, x_u=qp.col_upper)

    def control(b):
        sides[:states] = b
        solver.update(b=sides)
        solver.solve()
        return solver.result.x

    return control


def osqp_control(qp, states):
    solver, A = osqp.OSQP(), sp.csc_matrix(sp.vstack([qp.A, sp.eye_array(len(qp.c))]))
    lower, upper = np.r_[qp.row_lower, qp.col_lower], np.r_[qp.row_upper, qp.col_upper]
    solver.setup(sp.csc_matrix(qp.Q), qp.c, A, lower, upper, eps_abs=1e-6, eps_rel=1e-6, verbose=False)

    def control(b):
        lower[:states] = upper[:states] = b
        solver.update(l=lower, u=upper)
        return solver.solve(raise_error=True).x

    return control


def control_row(masses, horizon, steps=200):
    qp, run = workloads.predictive_control(masses, horizon, steps)
    found = {}
    for name, make in {"ours": our_control, "piqp": piqp_control, "osqp": osqp_control}.items():
        seconds, cost = best_of(lambda make=make: partial(run, make(qp, 2 * masses)))
        found[name] = seconds / steps, cost
    return row(f"control, {masses} masses and a horizon of {horizon}", found)


def cold_times(lp, peers):
    makers = {"ours": lambda: partial(sparseipm.solve, lp, threads=1)}
    makers |= {name: partial(PEERS[name].prepare, lp, threads=1, time_limit=60) for name in peers}
    found = {name: best_of(prepare) for name, prepare in makers.items()}
    return {name: (seconds, answer.objective) for name, (seconds, answer) in found.items()}


def row(name, found):
    (seconds, ours), *_ = found.values()
    peer = min(list(found)[1:], key=lambda entrant: found[entrant][0])
    assert abs(found[peer][1] - ours) <= 1e-4 * max(1.0, abs(ours)), (name, found)
    return (
        name,
        f"{1e3 * seconds:.3f}",
        peer,
        f"{1e3 * found[peer][0]:.3f}",
        f"{found[peer][0] / seconds:.2f}",
    )


def small_row():
    programs = map(sparseipm.read, sorted(Path(os.environ["SPARSEIPM_DATA"], "qp").glob("*.gz")))
    runs = [cold_times(qp, ["piqp"]) for qp in programs if len(qp.c) < 300]
    means = {name: (geometric_mean(run[name][0] for run in runs), 0.0) for name in ("ours", "piqp")}
    return row(f"{len(runs)} small quadratic programs", means)


def main():
    with threadpool_limits(1):
        rows = [control_row(4, 12), control_row(8, 30), small_row()]
        for make, peers in (
            (workloads.dense_portfolio, ["piqp-dense"]),
            (workloads.support_vectors, ["piqp-dense"]),
            (workloads.value_at_risk, ["highs-simplex", "highs-ipx"]),
        ):
            rows.append(row(make.__name__, cold_times(make(), peers)))
    print(table(("load", "our ms", "fastest peer", "its ms", "speed-up"), rows, markdown=True))


if __name__ == "__main__":
    main()
