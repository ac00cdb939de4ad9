"""Maros and Mészáros's quadratic programs, as they are and in other units."""

import pytest

import sparseipm
from tests.data import references
from tests.lp.disguise import shuffled
from tests.lp.test_public_problems import read
from tests.verify import assert_optimal

PROBLEMS = references("qp")
# The published optima have about eight digits.
ACCURACY = 1e-6


def assert_solved(qp, objective, **options):
    result = sparseipm.solve(qp, **options)
    assert_optimal(qp, result)
    assert result.objective == pytest.approx(objective, rel=ACCURACY, abs=ACCURACY)


@pytest.mark.parametrize(("file", "status", "objective"), PROBLEMS)
def test_with_the_defaults(file, status, objective):
    assert_solved(read(file), objective)


@pytest.mark.parametrize(("file", "status", "objective"), PROBLEMS)
def test_shuffled_and_rescaled(file, status, objective):
    assert_solved(shuffled(read(file), seed=0, decades=1.0), objective, threads=1)
