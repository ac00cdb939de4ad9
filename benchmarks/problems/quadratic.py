"""Large quadratic programs of kinds that are hard for an interior-point method, built from formulas.

python -m benchmarks.problems.quadratic FOLDER     writes them as QPS, for `benchmarks/races/race.py`
"""

import sys
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from sparseipm import QuadraticProgram, write


def convex_fit(shape, n=10_000):
    """Li and Swetits: the convex sequence nearest to noisy data. The condition of A·Aᵀ grows as n⁴."""
    data = shape(np.linspace(0, 1, n + 2)) + 0.1 * np.sin(np.arange(1, n + 3))
    A = sp.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(n, n + 2))
    return QuadraticProgram(sp.eye_array(n + 2), -data, A, 0, col_lower=None, offset=data @ data / 2)


def cycle(n=10_000):
    """Powell: the least norm under a cycle of inequalities that are all nearly tight."""
    k = np.arange(1, n + 1)
    A = sp.eye_array(n, k=1) + sp.eye_array(n, k=1 - n) - sp.eye_array(n)
    return QuadraticProgram(sp.eye_array(n), np.zeros(n), A, (-1.0) ** k * k - 0.5, col_lower=None)


def boundary_control(n=200, price=0.0):
    """After Maurer and Mittelmann: Laplace's equation, controlled on one side. Q is very singular."""
    size, h = n + 1, 1.0 / n
    node = np.arange(size * size).reshape(size, size)
    unit = sp.eye_array(size * size, format="csr")

    def at(nodes):
        return unit[nodes.ravel()]

    around = at(node[:-2, 1:-1]) + at(node[2:, 1:-1]) + at(node[1:-1, :-2]) + at(node[1:-1, 2:])
    sides = [(1 - h) * at(node[1:-1, edge]) - at(node[1:-1, inner]) for edge, inner in ((0, 1), (-1, -2))]
    A = sp.vstack([4 * at(node[1:-1, 1:-1]) - around, at(node[0, 1:-1]) - at(node[1, 1:-1]), *sides])
    b = np.append(np.zeros(n * (n - 1)), np.full(2 * (n - 1), -5 * h))
    middle = np.abs(np.arange(size) * h - 0.5) <= 0.25
    watched = np.outer(middle, middle).ravel()
    weight = h * h * watched
    upper = np.where(watched, 3.15, 10.0)
    Q = sp.diags_array(weight + price * h * np.isin(node, node[-1, 1:-1]).ravel())
    return QuadraticProgram(Q, -3 * weight, A, b, b, 0, upper, offset=4.5 * weight.sum())


def calibration(n=90_000, rows=18):
    """Weights near given ones that meet a few dense totals, whose sizes run up to 1e12."""
    rng = np.random.default_rng(0)
    given = rng.lognormal(6, 1.5, n)
    A = (rng.random((rows, n)) < 0.3) * rng.lognormal(0, 2, (rows, n)) * 10.0 ** rng.integers(0, 5, (rows, 1))
    b = A @ (given * rng.lognormal(0, 1, n) * (rng.random(n) < 0.7))
    return QuadraticProgram(sp.diags_array(2 / given), np.full(n, -2.0), A, b, b)


def support_vectors(n=1500):
    """The dual of a support vector machine with a Gaussian kernel: a dense Q of low numerical rank."""
    rng = np.random.default_rng(0)
    points = rng.normal(size=(n, 4))
    labels = np.sign(points[:, 0] * points[:, 1] + 0.3 * rng.normal(size=n))
    kernel = np.exp(-((points[:, None] - points) ** 2).sum(axis=2) / 8)
    return QuadraticProgram(labels[:, None] * kernel * labels, -np.ones(n), [labels], 0, 0, 0, 10)


def absolute_fit(n=40_000):
    """A line with a ridge penalty, fitted in the 1-norm: two dense free columns carry all of Q."""
    rng = np.random.default_rng(0)
    X = np.column_stack((np.ones(n), rng.lognormal(3, 1, n)))
    y = X @ [40.0, 3.0] + 30 * rng.standard_t(2, n)
    A = sp.block_array([[X, sp.eye_array(n)], [-X, sp.eye_array(n)]])
    Q = sp.diags_array(np.append([2.0, 2.0], np.zeros(n)))
    return QuadraticProgram(Q, np.append([0, 0], np.ones(n)), A, np.append(y, -y), col_lower=None)


PROBLEMS = {
    "fit-root": lambda: convex_fit(np.sqrt),
    "fit-cube": lambda: convex_fit(lambda t: t**3),
    "fit-sine": lambda: convex_fit(lambda t: np.sin(np.pi * t)),
    "fit-waves": lambda: convex_fit(lambda t: np.cos(4 * np.pi * t)),
    "cycle": cycle,
    "control-100": lambda: boundary_control(100),
    "control-300": lambda: boundary_control(300, price=0.005),
    "calibration": calibration,
    "support-vectors": support_vectors,
    "absolute-fit": absolute_fit,
}

if __name__ == "__main__":
    (folder := Path(sys.argv[1])).mkdir(parents=True, exist_ok=True)
    for name, build in PROBLEMS.items():
        write(build(), folder / f"{name}.qps")
