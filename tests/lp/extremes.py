"""Seeded small programs with extreme numbers, whose answers come from exact rational arithmetic."""

from functools import cache

import numpy as np

from sparseipm import LinearProgram, QuadraticProgram
from tests.exact import solve_exactly
from tests.lp.planted import Planted

inf = np.inf


@cache
def exactly_refereed(seed, family, most=None):
    """The status is None where the program is infeasible by less than the tolerance and has no ray."""
    lp = EXTREMES[family](np.random.default_rng([seed, list(EXTREMES).index(family)]))
    exact = solve_exactly(lp)
    if exact.status == "infeasible" and solve_exactly(_widened(lp)).status == "optimal":
        return Planted(lp, None, None)
    return Planted(lp, exact.status, None if exact.objective is None else float(exact.objective))


def _widened(lp):
    sizes = np.abs(np.r_[lp.row_lower, lp.row_upper, lp.col_lower, lp.col_upper])
    unit = min(sizes[sizes < inf].max(initial=0.0), 1.0) or 1.0
    lower, upper = (
        side + way * 1e-7 * (unit + np.abs(side)) for side, way in ((lp.row_lower, -1), (lp.row_upper, 1))
    )
    parts = lp.c, lp.A, lower, upper, lp.col_lower, lp.col_upper
    return QuadraticProgram(lp.Q, *parts) if hasattr(lp, "Q") else LinearProgram(*parts)


def _integers(rng, most=5):
    """c, A and the four bounds, in small integers. Most are feasible, and every status comes up."""
    m, n = rng.integers(1, most + 1), rng.integers(2, most + 1)
    A = rng.integers(-3, 4, (m, n)) * (rng.random((m, n)) < 0.6)
    x = rng.integers(-3, 4, n)

    def around(values):
        gaps = rng.choice([0, 1, 4, inf], (2, len(values)), p=[0.2, 0.2, 0.15, 0.45])
        return values - gaps[0], values + gaps[1]

    return (
        rng.integers(-3, 4, n),
        A,
        *around(A @ x + rng.integers(-3, 4, m) * (rng.random() < 0.3)),
        *around(x),
    )


def _gram(rng, n):
    F = rng.integers(-3, 4, (rng.integers(1, n + 1), n))
    F[0, 0] = F[0, 0] or 1
    return (F.T @ F).astype(float)


def _fixed_charges(rng):
    """Plants may make up to M times their share of being open. Further rows close some, or limit them all."""
    plants, big = rng.integers(1, 4), 10.0 ** rng.integers(3, 13)
    identity, closed = np.eye(plants), rng.random(plants) < 0.4
    A = np.block(
        [[identity, -big * identity], [np.ones(plants), np.zeros(plants)], [0 * identity, identity]]
    )[np.r_[np.ones(plants + 1, bool), closed]]
    lower = np.r_[np.full(plants, -inf), rng.integers(1, 100), np.full(closed.sum(), -inf)]
    upper = np.r_[np.zeros(plants), inf, np.zeros(closed.sum())]
    capacity = np.where(rng.random(plants) < 0.5, rng.integers(10, 100, plants), inf)
    c = np.r_[rng.integers(-3, 10, plants), rng.integers(0, 1000, plants)]
    return LinearProgram(c, A, lower, upper, 0, np.r_[capacity, np.ones(plants)])


def _units(rng, quadratic=False):
    """x, and the objective, in units from 1e-14 to 1e14. Powers of two keep the data exact."""
    c, A, *bounds = _integers(rng)
    x_unit, c_unit = 2.0 ** rng.integers(-47, 48), 2.0 ** (rng.integers(-47, 48) * rng.integers(2))
    parts = c_unit * c, A, *(x_unit * side for side in bounds)
    return (
        QuadraticProgram(c_unit / x_unit * _gram(rng, len(c)), *parts) if quadratic else LinearProgram(*parts)
    )


def _border_rays(rng):
    """A row and its copy conflict by less than the tolerance, and a further column improves for ever."""
    c, A, row_lower, row_upper, col_lower, col_upper = _integers(rng)
    row, side = rng.integers(1, 4, len(c)), rng.integers(-5, 6)
    A = np.pad(np.vstack([A, row, row]), ((0, 0), (0, 1)))
    rows = (
        np.r_[row_lower, side, -inf],
        np.r_[row_upper, inf, side - 10 ** rng.uniform(-9, -7) * (1 + abs(side))],
    )
    parts = np.r_[c, -1], A, *rows, np.r_[col_lower, 0], np.r_[col_upper, inf]
    return (
        QuadraticProgram(np.pad(_gram(rng, len(c)), (0, 1)), *parts)
        if rng.integers(2)
        else LinearProgram(*parts)
    )


def _tiny_ridges(rng):
    c, *constraints = _integers(rng)
    return QuadraticProgram(
        _gram(rng, len(c)) + 2.0 ** -rng.integers(20, 37) * np.eye(len(c)), c, *constraints
    )


def _huge_hessians(rng):
    c, *constraints = _integers(rng)
    return QuadraticProgram(2.0 ** rng.integers(20, 41) * _gram(rng, len(c)), c, *constraints)


def _distances(rng):
    """The squared distance to a large target, multiplied out, from constraints that pass close by it."""
    _, A, row_lower, row_upper, col_lower, col_upper = _integers(rng)
    d = (rng.uniform(0.5, 1.5, A.shape[1]) * 10 ** rng.uniform(3, 7)).round(rng.integers(3))
    near = d.round()
    rows, columns = (row_lower + A @ near, row_upper + A @ near), (col_lower + near, col_upper + near)
    if rng.integers(2):
        columns = 0, inf
    return QuadraticProgram(2 * np.eye(len(d)), -2 * d, A, *rows, *columns, offset=d @ d)


def _kernel_regressions(rng):
    """The dual of support vector regression with a polynomial kernel: Q is huge and of low rank."""
    t = rng.choice(np.arange(-12.0, 13), rng.integers(3, 6), replace=False)
    y, K = np.sin(rng.uniform(0.2, 0.6) * t), (1 + np.outer(t, t)) ** rng.integers(2, 4)
    balance = np.repeat([[1.0, -1.0]], len(t), axis=1)
    Q, c = np.block([[K, -K], [-K, K]]), np.append(0.1 - y, 0.1 + y)
    return QuadraticProgram(Q, c, balance, 0, 0, 0, 10.0 ** rng.integers(1, 6))


EXTREMES = {
    "fixed charges": _fixed_charges,
    "units": _units,
    "units with Q": lambda rng: _units(rng, quadratic=True),
    "border rays": _border_rays,
    "tiny ridges": _tiny_ridges,
    "huge Q": _huge_hessians,
    "distances": _distances,
    "kernel regressions": _kernel_regressions,
}
