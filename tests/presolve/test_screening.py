"""Which dense models skip presolve."""

import numpy as np
import pytest

from sparseipm import LinearProgram, solve
from sparseipm.presolve import is_worth_presolving
from sparseipm.problem import to_model
from tests.verify import assert_optimal

A = np.random.default_rng(0).normal(size=(150, 200))


def program(matrix):
    return LinearProgram(-np.ones(matrix.shape[1]), matrix, None, 1.0, 0.0, 1.0)


def test_a_plain_dense_model_is_solved_without_presolve():
    assert not is_worth_presolving(to_model(program(A)))
    result = solve(program(A))
    assert_optimal(program(A), result)
    assert result.seconds["presolve"] == 0.0


@pytest.mark.parametrize(
    "matrix",
    [np.vstack([A, np.eye(1, 200)]), np.vstack([A, -0.3 * A[7]]), np.column_stack([A, -A[:, 5]])],
    ids=["singleton row", "parallel rows", "parallel columns"],
)
def test_what_pays_on_a_dense_model_is_seen(matrix):
    assert is_worth_presolving(to_model(program(matrix)))


def test_a_singleton_column_counts_only_if_it_is_free():
    lp = program(np.hstack([A, np.eye(150, 1)]))
    assert not is_worth_presolving(to_model(lp))
    lp.col_lower[-1], lp.col_upper[-1] = -np.inf, np.inf
    assert is_worth_presolving(to_model(lp))
