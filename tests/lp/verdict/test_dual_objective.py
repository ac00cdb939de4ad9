"""On every public problem, the multipliers alone prove the objective, in exact arithmetic."""

import math
import warnings

import numpy as np
import pytest
import scipy.sparse as sp

import sparseipm
from tests.data import data_path, references

SETS = ("netlib", "kennington", "large", "relaxations", "hard", "qp", "flux", "huge", "cases")
PROBLEMS = [
    problem for name in SETS for problem in references(name) if problem.values[1] in ("optimal", None)
]


def exact_products(a, b):
    """Two floats whose sum is a·b, by Dekker's splitting."""

    def halves(v):
        high = (scaled := (2.0**27 + 1) * v) - (scaled - v)
        return high, v - high

    (a1, a2), (b1, b2), product = halves(a), halves(b), a * b
    return product, ((a1 * b1 - product) + a1 * b2 + a2 * b1) + a2 * b2


def reduced_costs(lp, Q, x, y):
    """c + Qx − Aᵀy. Each entry that has lost digits to cancellation is summed exactly."""
    M, v = sp.vstack([Q, -lp.A], format="csc"), np.r_[x, y]
    z, parts = lp.c + M.T @ v, np.array(exact_products(M.data, v[M.indices]))
    for j in np.flatnonzero(abs(M).T @ np.abs(v) > 1e4 * (1 + np.abs(z))):
        z[j] = math.fsum([lp.c[j], *parts[:, M.indptr[j] : M.indptr[j + 1]].ravel()])
    return z


@pytest.mark.parametrize(("file", "status", "objective"), PROBLEMS)
def test_the_dual_objective_meets_the_objective(file, status, objective):
    with warnings.catch_warnings(action="ignore"):
        lp = sparseipm.read(data_path(file))
        result = sparseipm.solve(lp, threads=1, relax_integrality=True)
    assert result.status == "optimal"
    x, y, sense = result.x, result.row_duals, -1.0 if lp.maximize else 1.0
    Q = getattr(lp, "Q", sp.csc_array((len(x), len(x))))
    multipliers, sizes = np.r_[reduced_costs(lp, Q, x, y), y], np.r_[np.abs(lp.c + Q @ x), np.zeros(len(y))]
    sides = np.where(
        sense * multipliers > 0, np.r_[lp.col_lower, lp.row_lower], np.r_[lp.col_upper, lp.row_upper]
    )
    bounded = np.isfinite(sides)
    assert (np.abs(multipliers) <= 1e-6 * (1 + sizes))[~bounded].all()
    terms = np.ravel(exact_products(multipliers[bounded], sides[bounded]))
    dual = math.fsum([*terms, lp.offset, -0.5 * x @ (Q @ x)])
    assert dual == pytest.approx(result.objective, rel=1e-7, abs=1e-7)
    assert result.objective == pytest.approx(objective, rel=2e-6, abs=2e-6)
