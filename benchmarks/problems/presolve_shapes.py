"""Programs of any size on which a careless presolve takes quadratic time."""

import numpy as np
import scipy.sparse as sp
from numpy import inf

from sparseipm import LinearProgram


def _links(n, first=1.0, second=-1.0):
    """Row i joins columns i and i + 1."""
    return sp.diags_array([first, second], offsets=[0, 1], shape=(n - 1, n))


def _dense(n, rows=1):
    return sp.csr_array(np.random.default_rng(n).uniform(1, 2, (rows, n)))


def cascade(n):
    """Each fixed column leaves one new singleton row, and changes a row that holds every column."""
    A = sp.vstack((sp.eye_array(1, n), _links(n), _dense(n)))
    return LinearProgram(np.ones(n), A, np.r_[1, np.zeros(n)], np.r_[1, np.zeros(n - 1), 2 * n])


def forcing_cascade(n):
    """Each forcing row makes the next one forcing, and changes a column that is in every row."""
    A = sp.hstack((_links(n, -1.0, 1.0), sp.eye_array(n - 1), _dense(n - 1).T))
    return LinearProgram(-np.ones(2 * n), A, row_upper=0, col_upper=np.r_[0, np.ones(2 * n - 1)])


def doubleton_chain(n):
    """All columns are equal, link by link, and all are in two long rows."""
    A = sp.vstack((_links(n), _dense(n, 2)))
    return LinearProgram(np.ones(n), A, np.r_[np.zeros(n - 1), n, n], np.r_[np.zeros(n - 1), inf, inf])


def doubleton_star(n):
    """Every column equals the first, and has a row of its own, so the column that stays grows."""
    eye = sp.eye_array(n)
    A = sp.block_array([[np.ones((n, 1)), -eye, None], [None, eye, eye + sp.eye_array(n, k=1)]])
    return LinearProgram(np.ones(2 * n + 1), A, np.r_[np.zeros(n), np.ones(n)], np.r_[np.zeros(n), [inf] * n])


def running_sum(n):
    """Free partial sums: substituting them all merges the rows into one, a link at a time."""
    A = sp.hstack((_links(n + 1), sp.eye_array(n)))
    lower, upper = np.r_[0, [-inf] * (n - 1), n / 2, np.zeros(n)], np.r_[0, [inf] * n, np.ones(n)]
    return LinearProgram(np.r_[np.zeros(n + 1), _dense(n).data], A, 0, 0, lower, upper)


def bounds_on_one_column(n):
    """Every row is a singleton of the same column."""
    return LinearProgram([1], np.ones((n, 1)), np.arange(n) / n)


def singletons_in_one_row(n):
    """Every column is a singleton of the same row, with a cost of its own."""
    return LinearProgram(_dense(n).data[::-1], _dense(n), n / 4, col_upper=1)


def parallel_rows(n):
    """Every row is a multiple of the first."""
    return LinearProgram([1, 2, 3], _dense(n).T @ np.array([[3.0, 2.0, 1.0]]), 1)


def nearly_parallel_columns(n):
    """The columns share a hash, but no two are parallel."""
    return LinearProgram(np.ones(n), np.vstack((np.ones(n), 1 + 1e-14 * np.arange(n))), 1, 1, 0, 1)


def arrow(n):
    """Long rows cross long columns, and every short column is a candidate for substitution."""
    border = _dense(n, 2)
    A = sp.block_array([[sp.eye_array(n), border.T], [border, None]])
    return LinearProgram(
        np.ones(n + 2), A, 1, np.r_[np.ones(n), inf, inf], np.r_[[-inf] * n, 0, 0], [inf] * n + [1, 1]
    )


SHAPES = (
    cascade,
    forcing_cascade,
    doubleton_chain,
    doubleton_star,
    running_sum,
    bounds_on_one_column,
    singletons_in_one_row,
    parallel_rows,
    nearly_parallel_columns,
    arrow,
)
