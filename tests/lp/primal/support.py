"""Small programs with a known interior point, and the iterates of a solve."""

import numpy as np
import pytest
from scipy.optimize import linprog

import sparseipm

METHODS = ("affine-scaling", "karmarkar", "path-following", "potential-reduction")
each_method = pytest.mark.parametrize("method", METHODS)
each_step = pytest.mark.parametrize("step", ["long", "short"])


def equations(c, A, b, **options):
    """min cᵀx subject to Ax = b and x ≥ 0."""
    return sparseipm.LinearProgram(c, A, b, b, **options)


def mizuno():
    """The optimum is −2.6, at (1.4, 1.2, 0, 0); all ones is interior."""
    return equations([-1, -1, 0, 0], [[2, 1, 1, 0], [1, 3, 0, 1]], [4, 5])


def optimum_of(lp):
    """By HiGHS, for a program of equations."""
    return linprog(lp.c, A_eq=lp.A, b_eq=lp.row_lower, method="highs").fun


def standard(seed):
    """A program of equations with an interior on both sides, an interior point, and the optimum."""
    rng = np.random.default_rng(seed)
    rows = rng.integers(2, 8)
    A = rng.normal(size=(rows, rows + rng.integers(3, 12)))
    x, z = np.exp(rng.normal(size=(2, A.shape[1])))
    lp = equations(rng.normal(size=rows) @ A + z, A, A @ x)
    return lp, x, optimum_of(lp)


def canonical(seed):
    """A program in Karmarkar's form, whose optimum is 0, and an interior point off the centre."""
    rng = np.random.default_rng(seed)
    rows = rng.integers(1, 6)
    n = rows + rng.integers(4, 12)
    x = np.exp(rng.normal(size=n))
    x *= n / x.sum()
    A = rng.normal(size=(rows, n))
    A = np.vstack((A - np.outer(A @ x, x) / (x @ x), np.ones(n)))
    c, b = rng.normal(size=n), np.append(np.zeros(rows), n)
    return equations(c - optimum_of(equations(c, A, b)) / n, A, b), x


def iterates(lp, method, steps, **options):
    """The start and the points after this many steps, as rows."""
    result = sparseipm.solve(lp, method, max_iterations=steps, keep_iterates=True, **options)
    assert result.iterations == steps
    return column(result, "x")


def column(result, name):
    """One field of the history."""
    return np.array([getattr(record, name) for record in result.history])
