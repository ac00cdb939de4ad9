"""CPU time to read a .nl file, set up its derivatives and evaluate them, at one and ten times the size."""

import argparse
import io
from time import process_time

import numpy as np
import pyomo.environ as pyo
from pyomo.repn.plugins.nl_writer import NLWriter

import sparseipm
from sparseipm.bench.tables import table

REPEATS = 3


def control(n):
    """A pendulum over n steps, with a defined variable in each."""
    m = pyo.ConcreteModel()
    m.angle, m.speed, m.torque = (pyo.Var(range(n + 1), initialize=0.1) for _ in range(3))
    m.force = pyo.Expression(range(n), rule=lambda m, k: m.torque[k] - pyo.sin(m.angle[k]))
    m.turn = pyo.Constraint(range(n), rule=lambda m, k: m.angle[k + 1] == m.angle[k] + m.speed[k] / n)
    m.push = pyo.Constraint(range(n), rule=lambda m, k: m.speed[k + 1] == m.speed[k] + m.force[k] / n)
    m.effort = pyo.Objective(expr=sum(m.force[k] ** 2 for k in range(n)))
    return m


def arrow(n):
    """One variable meets all the others, so the Jacobian and the Hessian each have a dense row."""
    m = pyo.ConcreteModel()
    m.hub, m.x = pyo.Var(initialize=0.1), pyo.Var(range(n), initialize=0.1)
    m.total = pyo.Constraint(expr=sum(pyo.exp(m.hub * x) for x in m.x.values()) <= 2 * n)
    m.cost = pyo.Objective(expr=sum((x**2 + m.hub**2) ** 2 - 4 * x for x in m.x.values()))
    return m


def timed(work):
    start = process_time()
    return work(), process_time() - start


def measure(text):
    nlp, reading = timed(lambda: sparseipm.read(io.StringIO(text)))
    functions, jacobian = timed(nlp._functions)
    _, hessian = timed(lambda: functions.hessian_structure)
    _, evaluating = timed(lambda: functions.hessian(nlp.x0, np.ones(len(nlp.row_lower)), 1.0))
    return reading, jacobian + hessian, evaluating


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=5000, help="the smaller size (default: %(default)s)")
    size, rows = parser.parse_args().size, []
    for build in (control, arrow):
        for n in (size, 10 * size):
            NLWriter().write(build(n), file := io.StringIO(), linear_presolve=False)
            text = file.getvalue()
            best = np.min([measure(text) for _ in range(REPEATS)], axis=0)
            rows.append(
                [
                    f"{build.__name__}, n = {n:,}",
                    f"{text.count(chr(10)):,}",
                    *(f"{1e3 * t:.1f}" for t in best),
                ]
            )
    print(table(["model", "lines", "read, ms", "set up, ms", "evaluate, ms"], rows, markdown=True))


if __name__ == "__main__":
    main()
