"""A control loop of small quadratic programs, and programs with dense data."""

import numpy as np
import scipy.sparse as sp
from scipy.linalg import expm

from sparseipm import LinearProgram, QuadraticProgram

INF = np.inf


def predictive_control(masses=6, horizon=20, steps=200, seed=0):
    """(problem, run), for masses on springs.

    `run(control)` calls `control(b)` at each step, with the new right side of the first rows, and takes the
    solution back. It returns the closed loop's cost.
    """
    states, inputs = 2 * masses, masses // 2
    springs = -2 * np.eye(masses) + np.eye(masses, k=1) + np.eye(masses, k=-1)
    rates = np.zeros((states + inputs, states + inputs))
    rates[:states, :states] = np.block(
        [[np.zeros((masses, masses)), np.eye(masses)], [springs, 0.02 * springs]]
    )
    rates[masses + 2 * np.arange(inputs), states + np.arange(inputs)] = 1
    drift, push = np.split(expm(0.3 * rates)[:states], [states], axis=1)
    dynamics = sp.kron(sp.eye(horizon + 1, k=-1), drift) - sp.eye((horizon + 1) * states)
    A = sp.hstack([dynamics, sp.kron(sp.eye(horizon + 1, horizon, k=-1), push)])
    counts = (horizon + 1) * states, horizon * inputs
    limit = np.repeat([4.0, 0.5], counts)
    problem = QuadraticProgram(sp.diags(np.repeat([1.0, 0.1], counts)), 0 * limit, A, 0, 0, -limit, limit)

    def run(control):
        random, cost = np.random.default_rng(seed), 0.0
        state = random.uniform(-0.5, 0.5, states)
        for _ in range(steps):
            u = control(-state)[counts[0] :][:inputs]
            cost += state @ state + 0.1 * u @ u
            state = drift @ state + push @ u + 0.05 * random.normal(size=states)
        return cost

    return problem, run


def _returns(days, assets, random):
    loadings = 0.003 * random.normal(size=(20, assets))
    loadings[0] += 0.01
    return random.normal(size=(days, 20)) @ loadings + random.normal(size=(days, assets)) * random.uniform(
        0.01, 0.03, assets
    )


def value_at_risk(assets=500, scenarios=2000, seed=1):
    """The least conditional value at risk, at 5%. A is dense."""
    R = _returns(scenarios, assets, np.random.default_rng(seed))
    budget = np.r_[np.ones(assets), np.zeros(scenarios + 1)][None]
    A = sp.vstack([sp.hstack([R, np.ones((scenarios, 1)), sp.eye_array(scenarios)]), budget])
    c = np.r_[np.zeros(assets), 1, np.full(scenarios, 20 / scenarios)]
    rows = np.r_[np.zeros(scenarios), 1], np.r_[np.full(scenarios, INF), 1]
    columns = (
        np.r_[np.zeros(assets), -INF, np.zeros(scenarios)],
        np.r_[np.full(assets, 0.05), np.full(scenarios + 1, INF)],
    )
    return LinearProgram(c, A, *rows, *columns)


def dense_portfolio(assets=500, seed=1):
    """Mean and variance, with a sample covariance."""
    random = np.random.default_rng(seed)
    Q = 5 * np.cov(_returns(assets * 3 // 2, assets, random).T)
    return QuadraticProgram(Q, 1e-4 * random.normal(size=assets), np.ones((1, assets)), 1, 1, 0, 0.05)


def support_vectors(points=1500, seed=0):
    """The dual of a support vector machine with a Gaussian kernel."""
    random = np.random.default_rng(seed)
    X = random.normal(size=(points, 10))
    y = np.sign(X[:, 0] * X[:, 1] + X[:, 2] + 0.3 * random.normal(size=points))
    squares = (X**2).sum(axis=1)
    K = np.exp(-0.1 * (squares[:, None] + squares - 2 * X @ X.T))
    return QuadraticProgram(np.outer(y, y) * K, -np.ones(points), y[None], 0, 0, 0, 1)
