"""Seeded small programs of the shapes that users write. Their answers come from HiGHS's simplex method."""

import numpy as np
from scipy.optimize import linprog

import sparseipm
from tests.lp.planted import Planted

inf = np.inf
# At its default tolerances the referee misses the fifth digit of some optima.
STRICT = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10, "presolve": False}
BUILT_AROUND_A_POINT = ("dense", "wide range")


def refereed(seed, family, most=14):
    """The status is None where the referee has none. It may then be any that the evidence proves."""
    lp = FAMILIES[family](np.random.default_rng([seed, list(FAMILIES).index(family)]), most)
    sense, A = -1.0 if lp.maximize else 1.0, lp.A.toarray()
    A, b = np.vstack((A, -A)), np.r_[lp.row_upper, -lp.row_lower]
    bounds = np.column_stack((lp.col_lower, lp.col_upper))
    answer = linprog(sense * lp.c, A[b < inf], b[b < inf], bounds=bounds, method="highs-ds", options=STRICT)
    status = {0: "optimal", 2: "infeasible", 3: "unbounded"}.get(answer.status)
    if status == "infeasible" and family in BUILT_AROUND_A_POINT:  # the referee is too strict, or wrong
        status = None
    if status == "infeasible":  # a conflict within the rows' tolerances yields to an optimum
        wider = (b + 1e-7 * (1 + np.abs(b)))[b < inf]
        if linprog(sense * lp.c, A[b < inf], wider, bounds=bounds, method="highs-ds", options=STRICT).success:
            status = None
    return Planted(lp, status, sense * answer.fun if status == "optimal" else None)


def _around(rng, values, spread=1.0):
    """Bounds of every kind that hold the values."""
    gaps = rng.choice([0, 1, inf], (2, len(values)), p=[0.3, 0.35, 0.35])
    return values - gaps[0] * spread, values + gaps[1] * spread


def _integers(rng, most):
    """Nothing is planted, so every status comes up, and ties abound."""
    m, n = rng.integers(1, most + 1, 2)
    A = rng.integers(-2, 3, (m, n)) * (rng.random((m, n)) < rng.uniform(2, 8) / max(m, n))
    rows, columns = _around(rng, rng.integers(-1, 2, m)), _around(rng, rng.integers(-1, 2, n))
    return sparseipm.LinearProgram(rng.integers(-2, 3, n), A, *rows, *columns)


def _feasible(rng, A, x, c):
    rows = _around(rng, A @ x, (np.abs(A) @ np.abs(x) + 0.1) * rng.random(len(A)))
    return sparseipm.LinearProgram(c, A, *rows, *_around(rng, x, (np.abs(x) + 1) * rng.random(len(x))))


def _dense(rng, most):
    m, n = rng.integers(1, most + 1, 2)
    rank = rng.integers(1, min(m, n) + 3)
    A = rng.normal(size=(m, n))
    if rank < min(m, n):
        A = rng.integers(-3, 4, (m, rank)) @ rng.integers(-3, 4, (rank, n)) / 8
    return _feasible(rng, A, rng.normal(size=n), rng.normal(size=n))


def _wide_range(rng, most):
    """Entries of five decades, which no scaling of rows and columns evens out."""
    m, n = rng.integers(1, most + 1, 2)

    def numbers(*shape):
        return rng.choice([-1, 1], shape) * 10.0 ** rng.uniform(-2, 3, shape)

    A = numbers(m, n) * (rng.random((m, n)) < rng.uniform(2, 6) / max(m, n))
    return _feasible(rng, A, numbers(n) * (rng.random(n) < 0.7), numbers(n) * (rng.random(n) < 0.7))


def _network(rng, most):
    """One row is redundant; supplies may not balance, and a cycle may pay."""
    nodes = rng.integers(2, most + 1)
    arcs = rng.integers(nodes, 4 * nodes)
    A = np.zeros((nodes, arcs))
    np.add.at(A, (rng.integers(nodes, size=arcs), np.arange(arcs)), 1.0)
    np.add.at(A, (rng.integers(nodes, size=arcs), np.arange(arcs)), -1.0)
    unit = 10.0 ** rng.integers(0, 7)
    supply = A @ (rng.integers(0, 4, arcs) * (rng.random(arcs) < 0.4)) * unit
    supply[0] += rng.random() < 0.2
    capacity = rng.choice([3 * unit, 5 * unit, inf], arcs)
    return sparseipm.LinearProgram(rng.integers(-1, 9, arcs), A, supply, supply, 0, capacity)


def _big_m(rng, most):
    """A fixed-charge model's relaxation, with a heavy penalty on unmet demand."""
    m, n = rng.integers(1, most // 2 + 2, 2)
    supply = rng.integers(1, 9, (m, n)) * (rng.random((m, n)) < 0.5)
    links = -(10.0 ** rng.integers(3, 10)) * np.eye(n)
    A = np.block([[supply, np.zeros((m, n)), np.eye(m)], [np.eye(n), links, np.zeros((n, m))]])
    c = np.r_[rng.integers(-2, 9, n), rng.integers(0, 999, n), np.full(m, 10.0 ** rng.integers(3, 10))]
    demand = rng.integers(0, 99, m)
    row_upper = np.r_[demand + rng.choice([0, 5, inf], m), np.zeros(n)]
    col_upper = np.r_[np.full(n, inf), np.ones(n), rng.choice([0, inf, inf, inf], m)]
    return sparseipm.LinearProgram(c, A, np.r_[demand, np.full(n, -inf)], row_upper, 0, col_upper)


def _fit(rng, most):
    """A polynomial of least largest error: free columns that are nearly dependent."""
    points = np.sort(rng.uniform(0, rng.choice([1, 10]), rng.integers(2, 2 * most)))
    basis = np.vander(points, rng.integers(1, 8))
    values = np.sin(3 * points) + rng.choice([0, 0.1]) * rng.normal(size=len(points))
    ones = np.ones((len(points), 1))
    A, c = np.block([[basis, -ones], [-basis, -ones]]), np.r_[np.zeros(basis.shape[1]), 1]
    return sparseipm.LinearProgram(c, A, -inf, np.r_[values, -values], -inf, inf)


def _growth(rng, most):
    """Each column is a multiple of the last, so the answer lies up to 1e12 away."""
    n = rng.integers(2, most + 1)
    A = np.eye(n) - np.diag(10.0 ** rng.uniform(0, min(12 / (n - 1), 6), n - 1), -1)
    b, c = np.eye(n)[0], np.eye(n)[-1] + (rng.random() < 0.5)
    if rng.random() < 0.5:
        return sparseipm.LinearProgram(c, A, b, np.where(rng.random(n) < 0.3, b, inf))
    return sparseipm.LinearProgram(c, A, np.where(rng.random(n) < 0.3, b, -inf), b, maximize=True)


FAMILIES = {
    "integers": _integers,
    "dense": _dense,
    "wide range": _wide_range,
    "network": _network,
    "big M": _big_m,
    "fit": _fit,
    "growth": _growth,
}
