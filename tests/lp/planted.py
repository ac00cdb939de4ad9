"""Seeded small programs whose answer is known by construction, in exact integers before any disguise."""

from typing import NamedTuple

import numpy as np

import sparseipm
from sparseipm.problem import program
from tests.lp.disguise import shuffled

KINDS = ("optimal", "optimal", "infeasible", "unbounded", "both")
DISGUISES = ("plain", "scaled", "badly scaled", "huge bounds", "huge offset", "large", "small")
CURVATURES = ("diagonal", "singular", "definite", "uneven")


class Planted(NamedTuple):
    lp: sparseipm.LinearProgram
    status: str
    objective: float | None


def planted(seed, disguise, most=14, curvature=None):
    """Degenerate and rank-deficient more often than not, with every kind of row and column.

    With one of CURVATURES, it is a quadratic program whose gradient at the planted x is the linear one's c.
    """
    rng = np.random.default_rng([seed, DISGUISES.index(disguise)])
    kind = KINDS[seed % len(KINDS)]
    A = _matrix(rng, most)
    m, n = A.shape
    d = _sparse_signs(rng, n) if kind in ("unbounded", "both") else np.zeros(n)
    w = _sparse_signs(rng, m) if kind in ("infeasible", "both") else np.zeros(m)
    if w.any():  # the Farkas ray's image vanishes on the improving ray, and on many other columns
        cancelled = (d != 0) | (rng.random(n) < 0.5)
        i = np.abs(w).argmax()
        A[i] -= w[i] * (w @ A) * cancelled
    if d.any():
        cancelled = (w != 0) | (rng.random(m) < 0.5)
        j = np.abs(d).argmax()
        A[:, j] -= d[j] * (A @ d) * cancelled
    x = rng.integers(-3, 6, n) * (rng.random(n) < 0.7).astype(float)
    col_lower, col_upper, z = _bounds(rng, x, d, -(w @ A))
    row_lower, row_upper, y = _bounds(rng, A @ x, A @ d, w)
    c = y @ A + z
    if d.any():
        j = np.abs(d).argmax()
        c[j] -= d[j] * (c @ d + rng.integers(1, 4))
    if w.any():
        i = np.abs(w).argmax()
        row_lower[i] += w[i]
        row_upper[i] += w[i]
    if rng.random() < 0.05 and not d.any():
        c = np.zeros(n)
    Q = _hessian(rng, curvature, d) if curvature else np.zeros((n, n))
    c = c - Q @ x
    status = {"both": "infeasible"}.get(kind, kind)

    spread = {"scaled": 1.5, "badly scaled": 4.0}.get(disguise, 0.0)
    r, s = 10.0 ** rng.uniform(-spread, spread, m), 10.0 ** rng.uniform(-spread, spread, n)
    low, high = {"large": (0, 6), "small": (-4, 0)}.get(disguise, (0, 0))
    x_unit, c_unit = 10.0 ** rng.integers(low, high + 1, 2)
    if disguise == "huge bounds":
        for bounds, motion in ((col_lower, d), (col_upper, d), (row_lower, A @ d), (row_upper, A @ d)):
            chosen = np.isinf(bounds) & (motion == 0) & (rng.random(len(bounds)) < rng.random())
            bounds[chosen] = np.sign(bounds[chosen]) * 10.0 ** rng.integers(9, 20, chosen.sum())
    offset = rng.choice([-1, 1]) * 10.0 ** rng.integers(6, 16) if disguise == "huge offset" else 1.5
    sense = rng.choice([-1.0, 1.0])
    lp = program(
        sense * c_unit / x_unit * s[:, None] * Q * s if curvature else None,
        sense * c_unit * c * s,
        r[:, None] * A * s,
        x_unit * r * row_lower,
        x_unit * r * row_upper,
        x_unit * col_lower / s,
        x_unit * col_upper / s,
        offset,
        maximize=bool(sense < 0),
    )
    objective = sense * c_unit * x_unit * (c @ x + x @ Q @ x / 2) + offset
    return Planted(lp, status, objective if status == "optimal" else None)


def rounded(seed, most=14):
    """As an MPS file of 12 digits keeps it, so that it may be infeasible or unbounded by that much."""
    case = planted(seed * len(KINDS), "scaled", most)
    lp = case.lp
    for values in (lp.c, lp.A.data, lp.row_lower, lp.row_upper, lp.col_lower, lp.col_upper):
        values[:] = [float(f"{value:.11e}") for value in values]
    return case


def rescaled(seed, most=14):
    """Huge bounds, in rows and columns of uneven units."""
    case = planted(seed, "huge bounds", most)
    return case._replace(lp=shuffled(case.lp, seed, decades=0.9))


def gram(seed, most=14):
    """Equations, few bounds or none, and a Q = FᵀF that is singular only up to rounding."""
    rng = np.random.default_rng(seed)
    n = rng.integers(3, most + 1)
    A = rng.normal(size=(rng.integers(n // 2 + 1), n))
    F = rng.normal(size=(rng.integers(1, n - len(A)), n))
    flat = np.linalg.svd(np.vstack((F, A)))[2][-1]
    F *= 10.0 ** (rng.uniform(-rng.integers(5), 0, (len(F), 1)) + rng.integers(-2, 3))
    x, Q = rng.normal(size=n) * 10.0 ** rng.integers(-2, 4), F.T @ F
    c = rng.normal(size=len(A)) @ A - Q @ x
    lower = np.where(
        (flat > 0) & (rng.random(n) < rng.choice([0, 0.5])), x - rng.integers(2, size=n), -np.inf
    )
    if seed % 2:
        return Planted(program(Q, c, A, A @ x, A @ x, lower), "optimal", c @ x + x @ Q @ x / 2)
    c -= flat * (1 + np.abs(c).max()) * 10.0 ** rng.integers(-3, 1)
    return Planted(program(Q, c, A, A @ x, A @ x, lower), "unbounded", None)


def _matrix(rng, most):
    m, n = rng.integers(1, most + 1, 2)
    A = rng.integers(-5, 6, (m, n)) * (rng.random((m, n)) < rng.uniform(2, 8) / max(m, n))
    for _ in range(rng.integers(3)):
        A = np.vstack((A, _sparse_signs(rng, len(A)) @ A))
    for _ in range(rng.integers(3)):
        A = np.column_stack((A, A @ _sparse_signs(rng, A.shape[1])))
    return A.astype(float)


def _hessian(rng, curvature, d):
    """FᵀF, where F vanishes on the ray d. The rows of an "uneven" F differ in size by up to 2¹⁴."""
    n = len(d)
    if curvature == "diagonal":
        return np.diag(rng.integers(0, 4, n) * (d == 0.0)).astype(float)
    rank = 2 * n if curvature == "definite" else rng.integers(1, n // 2 + 2)
    F = rng.integers(-3, 4, (rank, n)) * (rng.random((rank, n)) < rng.uniform(1, 5) / n).astype(float)
    j = np.abs(d).argmax()
    F[:, j] -= d[j] * (F @ d)
    if curvature == "uneven":
        F *= 2.0 ** rng.integers(-8, 7, (rank, 1))
    return F.T @ F


def _sparse_signs(rng, size):
    signs = rng.choice([-1.0, 1.0], size) * (rng.random(size) < rng.uniform(0.0, 0.6))
    signs[rng.integers(size)] = rng.choice([-1.0, 1.0])
    return signs


def _bounds(rng, values, motion, proof):
    """Bounds that hold the values, let them move, and are tight under the proof; and their multipliers."""
    size = len(values)
    lower = values - rng.choice([0, 0, 1, 3, np.inf, np.inf], size)
    upper = values + rng.choice([0, 0, 2, np.inf, np.inf, np.inf], size)
    lower, upper = np.where(proof > 0, values, lower), np.where(proof < 0, values, upper)
    lower[motion < 0], upper[motion > 0] = -np.inf, np.inf
    pushes = rng.integers(0, 4, (2, size))
    return lower, upper, (pushes[0] * (lower == values) - pushes[1] * (upper == values)).astype(float)
