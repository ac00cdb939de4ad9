"""A quick test of whether a dense model is worth presolving.

Loading a dense matrix into linked lists can cost a fifth of its solve, and the rules seldom remove any of it.
What does pay there shows in a few products with A: bounds that were written as rows, an equation written as
two inequalities, a free column written as a difference, or a free column that only defines one row.
"""

import numpy as np

from sparseipm.arrays import Floats, Model
from sparseipm.kernels.sparse import column_counts, multiply, multiply_transposed
from sparseipm.presolve.workspace import SHORT

# A model is dense if it has this many entries for each row and column. Netlib's densest have under half that.
DENSE = 64
# Two lines may be parallel if their signatures agree to this relative difference, which is well above
# rounding.
SAME_SIGNATURE = 1e-10


def is_worth_presolving(model: Model) -> bool:
    """False only for a dense model with no short row, no free singleton column and no parallel long lines."""
    A, rows, columns = model.A, len(model.row_lower), len(model.c)
    if len(A.data) <= DENSE * (rows + columns):
        return True
    counts, is_free = column_counts(A), np.isinf(model.col_lower) & np.isinf(model.col_upper)
    if np.bincount(A.indices, minlength=rows).min() <= 2 or (is_free & (counts == 1)).any():
        return True
    random, by_rows, by_columns = np.random.default_rng(0), np.empty((2, rows)), np.empty((2, columns))
    for k in range(2):
        multiply(A, random.standard_normal(columns), by_rows[k])
        multiply_transposed(A, random.standard_normal(rows), by_columns[k])
    return _has_parallel_lines(by_rows) or _has_parallel_lines(by_columns[:, counts > SHORT])


def _has_parallel_lines(products: Floats) -> bool:
    """A line's signature is the ratio of its products with two random vectors, which no scaling changes."""
    signatures = np.sort(products[0] / products[1])
    return bool((np.diff(signatures) <= SAME_SIGNATURE * np.abs(signatures[1:])).any())
