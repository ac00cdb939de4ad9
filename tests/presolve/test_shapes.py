"""Shapes that invite quadratic time. The work is counted, not timed."""

import numpy as np
import pytest
import scipy.sparse as sp

from benchmarks.problems import presolve_shapes as shapes
from sparseipm import LinearProgram
from sparseipm.presolve.workspace import SHORT
from tests.presolve.support import check_through_presolve, presolved, reduced_shape

each_shape = pytest.mark.parametrize("shape", shapes.SHAPES, ids=lambda shape: shape.__name__)


@each_shape
def test_the_answer_is_restored(shape):
    assert check_through_presolve(shape(10 * SHORT)).status == "optimal"


@each_shape
def test_searching_grows_with_the_size_and_no_faster(shape):
    def effort_left(size):
        lp = shape(size)
        return presolved(lp)._work.tally["effort"][0] / lp.A.nnz

    assert effort_left(50_000) >= 0.8 * effort_left(5_000) > 0


@pytest.mark.parametrize(
    ("shape", "rows_left"),
    [
        (shapes.cascade, 0),
        (shapes.forcing_cascade, 0),
        (shapes.doubleton_chain, 0),
        (shapes.running_sum, 1),
        (shapes.bounds_on_one_column, 0),
        (shapes.parallel_rows, 0),
    ],
)
def test_a_long_chain_of_reductions_is_followed_to_its_end(shape, rows_left):
    assert reduced_shape(shape(50_000))[0] == rows_left


def test_costs_survive_a_long_chain_of_substitutions():
    """A double integrator, whose free positions and speeds each have a cost."""
    n = 1000
    step, mean = sp.eye_array(n) - sp.eye_array(n, k=-1), (sp.eye_array(n) + sp.eye_array(n, k=-1)) / 4
    A = sp.block_array([[step, -mean, None], [None, step, -mean]])
    lower = np.repeat([-np.inf, -np.inf, -1.0], n)
    assert check_through_presolve(LinearProgram(np.ones(3 * n), A, 0, 0, lower, -lower)).status == "optimal"
