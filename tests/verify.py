"""Checks of what each status promises, in plain NumPy and independent of the product's own."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu


def _finite(bounds):
    return np.where(np.isfinite(bounds), bounds, 0.0)


def _split(multipliers, lower, upper):
    """What multipliers add to the dual objective, and what they put on infinite bounds."""
    side = np.where(multipliers > 0, lower, upper)
    return float(multipliers @ _finite(side)), np.where(np.isfinite(side), 0.0, np.abs(multipliers))


def _terms(multipliers, lower, upper):
    return np.abs(multipliers * _finite(np.where(multipliers > 0, lower, upper))).sum()


def _slope(lp, x):
    """Qx, and the sum of the sizes of each entry's terms."""
    return (lp.Q @ x, abs(lp.Q) @ np.abs(x)) if hasattr(lp, "Q") else (np.zeros(len(x)),) * 2


def assert_feasible(lp, x, tol=1e-8):
    assert ((lp.col_lower <= x) & (x <= lp.col_upper)).all()
    activity, rounding = lp.A @ x, 1e-13 * (abs(lp.A) @ np.abs(x))
    assert (lp.row_lower - activity <= 10 * tol * (1 + np.abs(_finite(lp.row_lower))) + rounding).all()
    assert (activity - lp.row_upper <= 10 * tol * (1 + np.abs(_finite(lp.row_upper))) + rounding).all()


def assert_optimal(lp, result, objective=None, tol=1e-8):
    assert result.status == "optimal", result.message
    assert_feasible(lp, result.x, tol)
    size = max(1.0, abs(result.objective))
    slope, slope_terms = _slope(lp, result.x)
    gradient, quadratic = lp.c + slope, slope @ result.x / 2
    assert abs(lp.c @ result.x + quadratic + lp.offset - result.objective) <= 1e-13 * (
        size + (np.abs(lp.c) + slope_terms) @ np.abs(result.x)
    )
    rounding = 1e-13 * (np.abs(lp.c) + slope_terms + abs(lp.A).T @ np.abs(result.row_duals))
    assert (np.abs(gradient - lp.A.T @ result.row_duals - result.reduced_costs) <= 1.01 * rounding).all()
    sense = -1.0 if lp.maximize else 1.0
    from_rows, wrong_rows = _split(sense * result.row_duals, lp.row_lower, lp.row_upper)
    from_columns, wrong_columns = _split(sense * result.reduced_costs, lp.col_lower, lp.col_upper)
    assert (wrong_rows <= 10 * tol).all()
    assert (wrong_columns <= 10 * tol * (1 + np.abs(gradient)) + rounding).all()
    # The sums here are rounded too, in another order than the solver's.
    terms = _terms(sense * result.row_duals, lp.row_lower, lp.row_upper)
    terms += _terms(sense * result.reduced_costs, lp.col_lower, lp.col_upper)
    terms += slope_terms @ np.abs(result.x)
    gap = abs(sense * (from_rows + from_columns) - quadratic + lp.offset - result.objective)
    assert gap <= 1.01 * tol * size + 4e-16 * terms
    if objective is not None:
        assert abs(result.objective - objective) <= tol * max(1.0, abs(objective))


def assert_infeasible(lp, result):
    assert result.status == "infeasible", result.message
    if result.ray is None:
        assert (lp.col_lower > lp.col_upper).any() or (lp.row_lower > lp.row_upper).any()
        return
    y = result.ray
    assert np.abs(y).max() == 1.0
    from_rows, wrong_rows = _split(y, lp.row_lower, lp.row_upper)
    from_columns, wrong_columns = _split(-(lp.A.T @ y), lp.col_lower, lp.col_upper)
    gain = from_rows + from_columns
    assert gain > 0
    assert not wrong_rows.any()
    assert (wrong_columns <= 1e-6 * gain + 1e-12).all()
    assert (wrong_columns <= 1e-10 * (abs(lp.A).T @ np.abs(y))).all()


def assert_unbounded(lp, result, tol=1e-8):
    assert result.status == "unbounded", result.message
    assert_feasible(lp, result.x, tol)
    d = result.ray
    assert np.abs(d).max() == 1.0
    gain = (1.0 if lp.maximize else -1.0) * (lp.c @ d)
    assert gain > 0
    assert not np.isfinite(np.where(d > 0, lp.col_upper, lp.col_lower)[d != 0]).any()
    slope, slope_terms = _slope(lp, d)
    assert (np.abs(slope) <= np.minimum(1e-6 * gain + 1e-12, 1e-10 * slope_terms)).all()
    change = lp.A @ d
    violation = np.where(np.isfinite(np.where(change > 0, lp.row_upper, lp.row_lower)), np.abs(change), 0.0)
    assert (violation <= 1e-6 * gain + 1e-12).all()
    assert (violation <= 1e-10 * (abs(lp.A) @ np.abs(d))).all()


def assert_vertex(lp, result, objective=None, tol=1e-9):
    """The basis has the right count, is regular, and has the result as its solution, with the right signs."""
    assert_optimal(lp, result)
    assert result.basis is not None, result.message
    status = np.r_[result.basis.columns, result.basis.rows]
    rows, columns = lp.A.shape
    assert status.dtype == np.int8
    assert (len(result.basis.columns), len(result.basis.rows), (status == 1).sum()) == (columns, rows, rows)
    values, terms = np.r_[result.x, lp.A @ result.x], np.r_[np.zeros(columns), abs(lp.A) @ np.abs(result.x)]
    lower, upper = np.r_[lp.col_lower, lp.row_lower], np.r_[lp.col_upper, lp.row_upper]
    held = np.choose(status, (lower, values, upper, np.zeros(len(values))))
    # A column is at its bound to the bit. A row's activity is a rounded sum.
    slack = np.r_[np.zeros(columns), np.full(rows, tol)] * (1 + np.abs(held)) + 1e-13 * terms
    assert np.isfinite(held).all()
    assert (np.abs(values - held) <= slack).all()
    assert np.isinf((lower[status == 3], upper[status == 3])).all()
    assert not result.row_duals[result.basis.rows == 1].any()
    d = (-1.0 if lp.maximize else 1.0) * np.r_[result.reduced_costs, result.row_duals]
    wrong = np.where(lower == upper, 0.0, np.choose(status, (-d, np.abs(d), d, np.abs(d))))
    assert (wrong <= 100 * tol * (1 + np.r_[np.abs(lp.c), np.zeros(rows)])).all()
    if rows:
        B = sp.hstack([lp.A, -sp.eye_array(rows)], format="csc")[:, status == 1]
        ones = np.ones(rows)
        assert np.abs(splu(sp.csc_matrix(B)).solve(B @ ones) - ones).max() < 1e-2
    if objective is not None:
        assert abs(result.objective - objective) <= tol * max(1.0, abs(objective))
