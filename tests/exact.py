"""A referee for small linear and convex quadratic programs, in exact rational arithmetic.

The optimality conditions are a linear complementarity problem, which Lemke's method solves. With a
semidefinite matrix, it ends on a ray only if the program has no optimum.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np


class Exact(NamedTuple):
    status: str
    objective: Fraction | None = None
    x: list | None = None


def rational(array):
    """An array of the floats' exact values."""
    array = array.toarray() if hasattr(array, "toarray") else np.asarray(array, float)
    return np.array([Fraction(value) for value in array.ravel()], object).reshape(array.shape)


def solve_exactly(lp):
    """The status of the program as its floats state it, with an optimum if there is one."""
    n, sense = len(lp.c), -1 if lp.maximize else 1
    c, A = sense * rational(lp.c), rational(lp.A)
    Q = sense * rational(lp.Q if hasattr(lp, "Q") else np.zeros((n, n)))
    # x = origin + T·u with u ≥ 0. A free column is the difference of two entries of u.
    below, above = np.isfinite(lp.col_lower), np.isfinite(lp.col_upper)
    origin = rational(np.where(below, lp.col_lower, np.where(above, lp.col_upper, 0.0)))
    identity = np.eye(n, dtype=int).astype(object)
    T = np.hstack([identity[:, below | ~above], -identity[:, ~below]])
    # The other bounds become G·u ≥ h.
    rows = np.vstack([A, -A, -identity])
    sides = np.r_[lp.row_lower, -lp.row_upper, np.where(below, -lp.col_upper, -np.inf)]
    rows, sides = rows[np.isfinite(sides)], rational(sides[np.isfinite(sides)])
    G, h = rows @ T, sides - rows @ origin

    def optimum(H, g):
        M = np.block([[H, -G.T], [G, np.zeros((len(h), len(h)), int)]])
        return _lemke(M, np.r_[g, -h])

    H, g = T.T @ Q @ T, T.T @ (c + Q @ origin)
    if (solution := optimum(H, g)) is None:
        return Exact("infeasible" if optimum(0 * H, 0 * g) is None else "unbounded")
    x = origin + T @ solution[: T.shape[1]]
    return Exact("optimal", sense * (c @ x + x @ Q @ x / 2) + Fraction(lp.offset), list(x))


def _lemke(M, q):
    """z ≥ 0 with w = Mz + q ≥ 0 and wᵀz = 0, or None. The lexicographic rule prevents cycling."""
    size = len(q)
    z = np.zeros(size, object)
    if all(value >= 0 for value in q):
        return z
    # The columns are q, w, z and the artificial variable.
    table = [
        [Fraction(value) for value in (q[i], *(int(i == k) for k in range(size)), *-M[i], -1)]
        for i in range(size)
    ]
    basis, artificial = list(range(1, size + 1)), 2 * size + 1
    entering, row = artificial, min(range(size), key=lambda i: table[i][: size + 1])
    while True:
        pivot = table[row][entering]
        table[row] = line = [value and value / pivot for value in table[row]]
        for i in range(size):
            if i != row and (factor := table[i][entering]):
                table[i] = [
                    old - factor * new if new else old for old, new in zip(table[i], line, strict=True)
                ]
        leaving, basis[row] = basis[row], entering
        if leaving == artificial:
            break
        entering = leaving + size if leaving <= size else leaving - size
        blocking = [i for i in range(size) if table[i][entering] > 0]
        if not blocking:
            return None
        for k in range(size + 1):
            ratios = {i: table[i][k] / table[i][entering] for i in blocking}
            least = min(ratios.values())
            if len(blocking := [i for i in blocking if ratios[i] == least]) == 1:
                break
        row = blocking[0]
    for i, variable in enumerate(basis):
        if variable > size:
            z[variable - size - 1] = table[i][0]
    return z
