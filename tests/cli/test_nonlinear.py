"""The commands on .nl files."""

import pytest

from sparseipm.formats.solution import read_solution
from tests.formats.nl.models import FURNITURE, HS71
from tests.nlp import programs


@pytest.fixture
def hs71(tmp_path):
    (tmp_path / "hs71.col").write_text("a\nb\nc\nd\n")
    (tmp_path / "hs71.row").write_text("product\nsphere\ncost\n")
    (tmp_path / "hs71.nl").write_text(HS71)
    return tmp_path / "hs71.nl"


@pytest.mark.parametrize("method", ["auto", "newton", "lbfgs", "extended-secant"])
def test_json(command, hs71, method):
    run = command("solve", hs71, "--json", "--method", method)
    assert (run.status, run.json["status"], run.json["method"]) == (
        0,
        "optimal",
        method.replace("auto", "newton"),
    )
    assert run.json["objective"] == pytest.approx(17.0140173)
    assert [run.json[key] for key in ("rows", "columns", "nonzeros", "nonlinear", "gap")] == [
        2,
        4,
        8,
        True,
        None,
    ]


def test_the_log_and_the_files(command, hs71, tmp_path):
    run = command(hs71, "--solution", tmp_path / "x.json", "--plot", tmp_path / "steps.svg")
    assert "sample: minimise, 2 rows, 4 columns" in run.out and "17.01401" in run.out
    solution = read_solution(tmp_path / "x.json")
    assert solution.x == pytest.approx(dict(zip("abcd", programs.HS71_X, strict=True)), abs=1e-5)
    assert solution.row_duals["sphere"] == pytest.approx(programs.HS71_MULTIPLIERS[1], abs=1e-5)
    assert "by newton" in (tmp_path / "steps.svg").read_text()
    flags = "--json", "--method", "newton", "--max-iterations", 0
    run = command(hs71, *flags, "--start", tmp_path / "x.json")
    assert (run.status, run.json["objective"]) == (1, pytest.approx(17.01, abs=0.3))


def test_a_linear_file_takes_either_kind_of_method(command, tmp_path):
    (tmp_path / "plan.nl").write_text(FURNITURE)
    for method in ("simplex", "newton"):
        answer = command(tmp_path / "plan.nl", "--json", "--method", method).json
        assert (answer["method"], answer["objective"]) == (method, pytest.approx(19))
    assert command("convert", tmp_path / "plan.nl", tmp_path / "plan.lp").status == 0


def test_bounds_that_cross(command, hs71):
    hs71.write_text(HS71.replace("0 1 5", "0 6 5", 1))
    run = command(hs71)
    assert run.status == 0 and "infeasible: variable a has the bounds 6 and 5" in run.out


def test_info(command, hs71):
    facts = command("info", hs71, "--json").json
    assert facts["row_degrees"] == {"constant": 0, "linear": 0, "quadratic": 1, "general": 1}
    assert (facts["objective_degree"], facts["hessian_nonzeros"]) == ("general", 10)
    assert "1 quadratic, 1 general" in command("info", hs71).out


def test_what_does_not_apply_is_refused(command, hs71, mix, tmp_path):
    for words, message in (
        ((hs71, "--method", "simplex"), "'simplex' cannot solve a nonlinear program"),
        ((hs71, "--report", tmp_path / "report"), "--report is for linear programs"),
        ((hs71, "--crossover"), "--crossover is for linear programs"),
        ((hs71, "--method", "lbfgs", "--step", "short"), "has no option 'step'"),
        ((mix(), "--method", "lbfgs"), "takes .nl files only"),
        (("convert", hs71, tmp_path / "out.mps"), "is a nonlinear program"),
    ):
        run = command(*words)
        assert run.status == 2 and message in run.err[0]
