import io
import json
import math

import pytest

import sparseipm
from sparseipm import FormatError, FormatWarning, InputError, LinearProgram
from sparseipm.formats.solution import read_solution, write_solution
from tests.formats.programs import bakery


@pytest.mark.parametrize("name", ["a.sol", "a.json", "a.JSON.gz"])
def test_round_trip(name, tmp_path):
    lp = bakery()
    lp.col_names = ("rye bread", "pâté", "waste")
    result = sparseipm.solve(lp)
    write_solution(lp, result, tmp_path / name)
    solution = read_solution(tmp_path / name)
    assert (solution.status, solution.objective) == ("optimal", result.objective)
    assert solution.x == dict(zip(lp.col_names, result.x, strict=True))
    if name != "a.sol":
        assert solution.row_duals == dict(zip(lp.row_names, result.row_duals, strict=True))
        assert solution.reduced_costs == dict(zip(lp.col_names, result.reduced_costs, strict=True))


def test_proof_of_infeasibility_is_strict_json(tmp_path):
    lp = LinearProgram([1.0], [[1.0], [1.0]], [2, None], [None, 1])
    result = sparseipm.solve(lp)
    write_solution(lp, result, tmp_path / "a.json")
    document = json.loads((tmp_path / "a.json").read_text(), parse_constant=pytest.fail)
    assert (document["version"], document["status"], document["objective"]) == (1, "infeasible", None)
    solution = read_solution(tmp_path / "a.json")
    assert solution.ray == {"r0": result.ray[0], "r1": result.ray[1]}
    assert math.isnan(solution.objective)


def test_no_value_is_lost_to_a_name(tmp_path):
    lp = LinearProgram([1, 1, 1, 1], col_lower=[1, 2, 3, 4], col_names=["x", "x", "# a", ""])
    with pytest.warns(FormatWarning, match="'x' .* is written as 'x_2'"):
        write_solution(lp, sparseipm.solve(lp), tmp_path / "a.sol")
    assert read_solution(tmp_path / "a.sol").x == pytest.approx({"x": 1, "x_2": 2, "_# a": 3, "_": 4})


def test_result_of_another_problem_is_refused(tmp_path):
    with pytest.raises(InputError, match="result has 0 rows and 1 column,"):
        write_solution(bakery(), sparseipm.solve(LinearProgram([1.0])), tmp_path / "a.sol")


def test_miplib_file():
    solution = read_solution(io.StringIO("=obj= 7\nx 1\n\n# note\ny  -2.5\n"))
    assert solution[:3] == (None, 7, {"x": 1, "y": -2.5})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x 1\ny one\n", "line 2: expected a name and a value"),
        ("x 1\nx 2\n", "line 2: 'x' has a value already"),
        ('{\n"x": ', "bad JSON"),
        ("{}", "not a solution file"),
        ('{"format": "sparseipm-solution", "version": 2}', "its version is '2'"),
        ('{"format": "sparseipm-solution", "version": 1, "x": [1]}', "missing or malformed"),
    ],
)
def test_bad_files(text, message):
    with pytest.raises(FormatError, match=message):
        read_solution(io.StringIO(text))


@pytest.mark.parametrize("text", ["", " \n\n", "# a comment\n"])
def test_a_file_without_a_solution_is_refused(text):
    with pytest.raises(FormatError, match="holds no solution"):
        read_solution(io.StringIO(text))
