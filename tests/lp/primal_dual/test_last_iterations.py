"""Problems whose last iterations lose accuracy easily. Each must converge without a restart."""

import numpy as np
import pytest

import sparseipm
from tests.data import data_path, references
from tests.lp.disguise import shuffled
from tests.verify import assert_optimal

# Each of these takes several seconds; the race solves them.
SLOW = {"bas1lp", "dbic1", "dbir1", "e18", "nsct2", "pds-30", "tulipa-eu-672h", "ken-18", "pds-20"}
PROBLEMS = [
    problem for name in ("kennington", "large") for problem in references(name) if problem.id not in SLOW
]


def solved_in_one_run(lp, capsys, **options):
    result = sparseipm.solve(lp, verbose=True, **options)
    assert "Starting again" not in capsys.readouterr().out
    return result


@pytest.mark.filterwarnings("ignore::sparseipm.FormatWarning")
@pytest.mark.parametrize(("file", "status", "objective"), PROBLEMS)
def test_large_problems(file, status, objective, capsys):
    lp = sparseipm.read(data_path(file))
    assert_optimal(lp, solved_in_one_run(lp, capsys), objective)


def test_a_row_that_fixed_columns_meet_but_for_rounding_keeps_a_small_multiplier(capsys):
    A = [[0.1, 0.2, 0, 0], [1, 0, 1, 2]]
    lp = sparseipm.LinearProgram([0, 0, 1, 3], A, [0.3, 5], [0.3, 5], [1, 1, 0, 0], [1, 1, np.inf, np.inf])
    result = solved_in_one_run(lp, capsys, presolve=False)
    assert_optimal(lp, result, 4.0)
    assert abs(result.row_duals[0]) < 1.0


@pytest.mark.parametrize(("name", "seed"), [("ge", 0), ("ge", 1), ("jendrec1", 2), ("jendrec1", 7)])
def test_rounding_that_a_shuffle_brings_out(name, seed, capsys):
    lp = shuffled(sparseipm.read(data_path(f"large/{name}.mps.gz")), seed, decades=0.3 * (seed % 2))
    assert_optimal(lp, solved_in_one_run(lp, capsys))


def test_an_optimum_of_zero_among_large_numbers():
    lp = shuffled(sparseipm.read(data_path("large/model11.mps.gz")), seed=1, decades=0.3)
    assert_optimal(lp, sparseipm.solve(lp), 0.0)
