"""Seeded programs whose answers a solver can miss although its residuals are small.

The optima are exact, or come from a method that does not share the difficulty.
"""

from fractions import Fraction
from itertools import combinations

import numpy as np
import scipy.sparse as sp
from scipy.optimize import linear_sum_assignment, linprog

from sparseipm import LinearProgram
from tests.lp.planted import Planted


def thin_wedge(seed, most=None):
    """Two rows that are opposite to within 1e-3 to 1e-6, and so meet far from where they nearly do."""
    rng = np.random.default_rng([seed, 1])
    a, tip = rng.integers(1, 10, 2), rng.integers(5, 100, 2)
    opposite = -a + np.array([0, 10.0 ** -rng.integers(3, 7)])
    across = np.array([rng.integers(1, 4), -rng.integers(1, 4)])
    A = np.array([a, opposite, across, -across], float)
    b = A @ tip + [0, 0, *rng.integers(3, 30, 2)]
    c = rng.integers(1, 10, 2) * rng.choice([-1, 1], 2)
    return Planted(LinearProgram(c, A, row_upper=b, col_lower=None), "optimal", _exact_in_the_plane(c, A, b))


def _exact_in_the_plane(c, A, b):
    rows = [tuple(map(Fraction, row)) for row in np.column_stack((A, b))]
    values = []
    for (a1, b1, r1), (a2, b2, r2) in combinations(rows, 2):
        if determinant := a1 * b2 - a2 * b1:
            x, y = (r1 * b2 - r2 * b1) / determinant, (a1 * r2 - a2 * r1) / determinant
            if all(p * x + q * y <= r for p, q, r in rows):
                values.append(int(c[0]) * x + int(c[1]) * y)
    return float(min(values))


def transport(supply, demand, cost):
    rows, columns = np.shape(cost)
    A = sp.vstack(
        [sp.kron(sp.eye(rows), np.ones((1, columns))), sp.kron(np.ones((1, rows)), sp.eye(columns))]
    )
    b = np.r_[supply, demand].astype(float)
    return LinearProgram(np.ravel(cost), A, row_lower=b, row_upper=b)


def float32_transport(seed, most=14):
    """Supplies and demands whose totals agreed until they were rounded to single precision."""
    rng = np.random.default_rng([seed, 2])
    rows, columns = rng.integers(2, most + 1, 2)
    total = 10.0 ** rng.integers(0, 5)
    supply, demand = total * rng.dirichlet(np.ones(rows)), total * rng.dirichlet(np.ones(columns))
    cost = rng.integers(1, 20, (rows, columns))
    exact = transport(supply, demand, cost)
    optimum = linprog(exact.c, A_eq=exact.A.tocsr()[:-1], b_eq=exact.row_upper[:-1]).fun
    return transport(supply.astype(np.float32), demand.astype(np.float32), cost), optimum


def tied_assignment(seed, most=14):
    """Few distinct costs, so the optimal face has many vertices."""
    rng = np.random.default_rng([seed, 3])
    size = rng.integers(2, most + 1)
    cost = rng.integers(0, rng.integers(1, 5), (size, size))
    optimum = float(cost[linear_sum_assignment(cost)].sum())
    return Planted(transport(np.ones(size), np.ones(size), cost), "optimal", optimum)


def decision_process(seed, most=14, discount=None, states=None):
    """The values of a Markov decision process, which are free and as large as 1 / (1 − discount)."""
    rng = np.random.default_rng(seed)
    if discount is None:
        discount, states = 1.0 - 10.0 ** -rng.integers(2, 9), rng.integers(3, 3 * most)
    rows, rewards = [], []
    for _ in range(3):
        p = rng.dirichlet(np.ones(3), states).ravel()
        pairs = np.repeat(np.arange(states), 3), rng.integers(0, states, 3 * states)
        rows.append(sp.eye(states) - discount * sp.csr_array((p, pairs), shape=(states, states)))
        rewards.append(rng.random(states))
    A, rewards = sp.vstack(rows), np.concatenate(rewards)
    lp = LinearProgram(np.ones(states) / states, A, row_lower=rewards, col_lower=None)
    return Planted(lp, "optimal", _policy_iteration(A.toarray(), rewards, states).mean())


def _policy_iteration(A, rewards, states):
    policy, seen = np.arange(states), set()
    while policy.tobytes() not in seen:
        seen.add(policy.tobytes())
        values = np.linalg.solve(A[policy], rewards[policy])
        for _ in range(2):
            residual = rewards[policy] - A[policy].astype(np.longdouble) @ values
            values += np.linalg.solve(A[policy], residual.astype(float))
        policy = (rewards - A @ values).reshape(3, states).argmax(axis=0) * states + np.arange(states)
    return values


def no_trade(seed, most=14):
    """The least turnover of a large fund that is already on target: 0, in sums whose terms are up to 1e10."""
    rng = np.random.default_rng([seed, 4])
    size = rng.integers(2, most + 1)
    target, eye = (rng.dirichlet(np.ones(size)) * 10.0 ** rng.integers(6, 11)).round(2), np.eye(size)
    A = np.block([[eye, -eye], [-eye, -eye], [np.ones(size), np.zeros(size)]])
    lower, upper = np.r_[np.full(2 * size, -np.inf), target.sum()], np.r_[target, -target, target.sum()]
    return LinearProgram(
        np.repeat([0, 1], size), A, lower, upper, np.repeat([0, -np.inf], size)
    ), target.sum()


def minimax_fit(degree):
    """The best polynomial for log on [1, 10], in powers of t."""
    t, ones = np.linspace(1, 10, 200), np.ones((200, 1))
    V, y = np.vander(t, degree + 1, increasing=True), np.log(t)
    A = np.block([[V, -ones], [-V, -ones]])
    return LinearProgram(np.r_[np.zeros(degree + 1), 1], A, row_upper=np.r_[y, -y], col_lower=None)


def objectives_in_turn(seed, most=14):
    """Rows, their bounds, and four objectives, for columns between 0 and 100."""
    rng = np.random.default_rng([seed, 5])
    rows, columns = rng.integers(2, most + 1), rng.integers(4, most + 3)
    A = rng.integers(1, 20, (rows, columns)) * (rng.random((rows, columns)) < 0.6)
    return (
        A,
        rng.integers(100, 1000, rows),
        -rng.integers(1, 5, (4, columns)) * (rng.random((4, columns)) < 0.5),
    )


def lexicographic(A, b, objectives, optimum):
    """Each objective's optimum, with those before it held at theirs. `optimum` takes a `LinearProgram`."""
    optima = []
    for c in objectives:
        optima.append(optimum(LinearProgram(c, A, row_upper=b, col_upper=100)))
        A, b = np.vstack((A, c)), np.r_[b, optima[-1]]
    return np.array(optima)
