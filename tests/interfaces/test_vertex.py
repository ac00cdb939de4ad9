import pytest
from numpy.testing import assert_allclose

from sparseipm import LinearProgram, read, solve
from sparseipm.interfaces.vertex import at_vertex
from tests.data import data_path
from tests.verify import assert_optimal


@pytest.mark.parametrize("sense", [1, -1])
def test_a_unique_optimum_becomes_exact(sense):
    A = [[2, 1], [1, 1], [1, 0]]
    lp = LinearProgram([-3 * sense, -2 * sense], A, row_upper=[10, 8, 4], offset=1, maximize=sense < 0)
    result = at_vertex(lp, solve(lp, presolve=False), 1e-8)
    assert result.x.tolist() == [2, 6]
    assert result.row_duals.tolist() == [-sense, -sense, 0]
    assert result.objective == 1 - 18 * sense


def test_the_middle_of_an_optimal_edge_stays():
    lp = LinearProgram([1, 1], [[1, 1]], row_lower=2)
    result = at_vertex(lp, solve(lp, presolve=False), 1e-8)
    assert_optimal(lp, result, 2)
    assert_allclose(result.x, [1, 1])


def test_a_singular_basis_is_left_alone():
    lp = LinearProgram([1, 1], [[1, 1], [2, 2]], row_lower=[2, 4])
    result = solve(lp, presolve=False)
    assert at_vertex(lp, result, 1e-8) is result


@pytest.mark.parametrize("name", ["afiro", "adlittle", "kb2", "sc50b", "share1b", "scagr7"])
def test_the_result_keeps_its_promise(name):
    lp = read(data_path(f"netlib/{name}.mps.gz"))
    result = solve(lp)
    assert_optimal(lp, at_vertex(lp, result, 1e-8), result.objective)
