"""Crossover and basis files on the command line."""

import json
import re

import pytest

from sparseipm.formats.solution import read_solution


@pytest.fixture(autouse=True)
def _in_the_problems_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_crossover_shows_in_the_summary_the_json_and_the_solution(command, mix, tmp_path):
    flags = "--crossover", "--method", "primal-dual"  # `auto` would pivot from the start
    out = command("solve", mix(), *flags, "--solution", "mix.json").out
    assert "to an optimal basis" in out and re.search(r", crossover \d+\.\d+", out)
    assert read_solution("mix.json").x == {"tables": 2, "chairs": 6}
    document = json.loads((tmp_path / "mix.json").read_text())
    assert document["basis"] == {"columns": {"tables": 1, "chairs": 1}, "rows": {"wood": 2, "labour": 2}}
    assert document["row_activities"] == {"wood": 10, "labour": 8}
    record = command("solve", mix(), *flags, "--json").json
    assert (record["vertex"], record["pivots"], record["objective"]) == (True, document["pivots"], 18)
    assert record["seconds"]["crossover"] > 0


def test_no_crossover(command, mix):
    assert "Pivots" not in command("solve", mix(), "--no-crossover").out
    record = command("solve", mix(), "--no-crossover", "--json").json
    assert (record["vertex"], record["pivots"], "crossover" in record["seconds"]) == (False, 0, False)


@pytest.mark.parametrize(
    ("flags", "start"),
    [
        (("--write-basis", "b.json"), "NAME"),
        (("--write-basis", "b.json", "--basis-format", "highs"), "HiGHS"),
        (("--write-basis", "b.json", "--method", "auto"), "NAME"),
        (("--solution", "b.json", "--method", "simplex"), "{"),
    ],
)
def test_a_written_basis_starts_the_next_solve_and_is_renewed(command, mix, tmp_path, flags, start):
    assert "Written        b.json" in command("solve", mix(), *flags).out
    assert (tmp_path / "b.json").read_text().startswith(start)
    record = command("solve", mix(("wood 10", "wood 11")), "--read-basis", "b.json", "--json", *flags).json
    assert (record["method"], record["pivots"], record["objective"]) == ("simplex", 0, 19)


def test_without_an_optimum_an_old_basis_file_stays(command, mix, tmp_path):
    (tmp_path / "b.bas").write_text("old")
    run = command("solve", mix((" L ", " G ")), "--write-basis", "b.bas")
    assert run.err == ["sparseipm: note: no basis is written to b.bas: the status is unbounded"]
    assert (tmp_path / "b.bas").read_text() == "old"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--write-basis b.bas --no-crossover", "needs a basis"),
        ("--write-basis mix.mps", "would overwrite"),
        ("--read-basis b.bas --solution b.bas", "would overwrite"),
        ("--basis-format highs", "is for --write-basis"),
        ("--read-basis b.bas --method karmarkar", "starts the simplex method"),
        ("--read-basis b.bas", "No such file"),
        ("--read-basis mix.mps", "mix.mps, line 2: expected XU"),
    ],
)
def test_bad_flags(command, mix, flags, cause):
    run = command("solve", mix(), *flags.split())
    assert (run.status, run.out, len(run.err)) == (2, "", 1)
    assert cause in run.err[0]
