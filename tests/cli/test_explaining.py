"""`--report` and `--conflict`."""

import numpy as np
import pytest

import sparseipm
from tests.data import data_path

# 2 tables + chairs <= 10 and tables + chairs >= 11 need tables < 0.
INFEASIBLE = ((" L labour", " G labour\n L spare"), ("labour 8", "labour 11"))


@pytest.fixture(autouse=True)
def _in_the_problems_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def lines_by_name(path):
    return {words[0]: words[1:] for words in map(str.split, path.read_text().splitlines()) if words}


def test_report_has_the_textbooks_ranges(command, mix, tmp_path):
    assert "r.txt (the report)" in command("solve", mix(), "--report", "r.txt").out
    lines = {name: " ".join(words) for name, words in lines_by_name(tmp_path / "r.txt").items()}
    assert lines["Objective:"] == "18 (maximise)"
    assert lines["Row"] == "St Activity Lower Upper Marginal From To"
    assert lines["wood"] == "NU 10 -inf 10 1 8 12"
    assert lines["labour"] == "NU 8 -inf 8 1 6 10"
    assert lines["Column"] == "St Value Lower Upper Marginal Cost From To"
    assert lines["tables"] == "B 2 0 4 0 3 2 4"
    assert lines["chairs"] == "B 6 0 inf 0 2 1.5 3"


def test_report_marks_an_equation_and_keeps_odd_names_as_text(command, mix, tmp_path):
    path = mix((" L wood", " E wood"), ("tables", "t" * 50), ("chairs", "a\x7fb"))
    command("solve", path, "--report", "r.txt")
    lines = lines_by_name(tmp_path / "r.txt")
    assert (lines["wood"][0], lines["t" * 50], lines["B"][0], lines["a\\x7fb"][1]) == ("NS", [], "2", "6")


@pytest.mark.parametrize("flags", [("--no-crossover",), ("--max-iterations", 1, "--no-presolve")])
def test_report_without_a_basis(command, mix, tmp_path, flags):
    command("solve", mix(), "--report", "r.txt", *flags)
    lines = lines_by_name(tmp_path / "r.txt")
    assert lines["Row"] == ["Activity", "Lower", "Upper", "Marginal"] and "chairs" in lines


def test_report_of_an_infeasible_problem_names_the_proof(command, mix, tmp_path):
    command("solve", mix(*INFEASIBLE), "--report", "r.txt")
    text = (tmp_path / "r.txt").read_text()
    assert "infeasible" in text and "row labour >= 11" in text and "Marginal" not in text


@pytest.mark.parametrize("name", ["c.lp", "c.mps.gz", "c.ilp"])
def test_conflict_holds_only_what_is_to_blame(command, mix, name):
    run = command("solve", mix(*INFEASIBLE), "--conflict", name)
    assert (run.status, run.err) == (0, [])
    assert f"{name} (an irreducible conflict: 2 rows and the bounds of 1 column)" in run.out
    lp = sparseipm.read(name)
    assert (lp.row_names, lp.col_names, lp.c.any()) == (("wood", "labour"), ("tables", "chairs"), False)
    assert (lp.col_lower.tolist(), lp.col_upper.tolist()) == ([0, -np.inf], [np.inf, np.inf])
    assert sparseipm.solve(lp).status == "infeasible"


def test_conflict_spells_out_a_bound_of_zero(command, mix, tmp_path):
    command("solve", mix(*INFEASIBLE), "--conflict", "c.lp")
    assert (tmp_path / "c.lp").read_text().endswith("Bounds\n tables >= 0\n chairs free\nEnd\n")


def test_conflict_of_crossed_bounds(command, mix):
    command("solve", mix((" UP bnd tables 4", " UP bnd tables 4\n LO bnd tables 5")), "--conflict", "c.lp")
    lp = sparseipm.read("c.lp")
    assert (lp.A.shape, lp.col_names, lp.col_lower[0], lp.col_upper[0]) == ((0, 1), ("tables",), 5, 4)


def test_conflict_of_a_public_problem_is_small(command):
    path = data_path("infeasible/woodinfe.mps.gz")
    assert command("solve", path, "--conflict", "c.lp", "--json").json["status"] == "infeasible"
    lp = sparseipm.read("c.lp")
    assert lp.A.shape[0] < 5 and sparseipm.solve(lp).status == "infeasible"


def test_a_feasible_problem_has_no_conflict(command, mix, tmp_path):
    run = command("solve", mix(), "--conflict", "c.lp")
    assert (run.status, run.err) == (
        0,
        ["sparseipm: note: no conflict is written to c.lp: the status is optimal"],
    )
    assert not (tmp_path / "c.lp").exists()


@pytest.mark.parametrize("flags", ["--report mix.mps", "--conflict mix.mps", "--report a --conflict a"])
def test_no_file_of_the_command_is_overwritten(command, mix, flags):
    run = command("solve", mix(), *flags.split())
    assert run.status == 2 and "would overwrite" in run.err[0]
