import gzip
import io
import sys

import pytest

from sparseipm.formats.solution import read_solution
from tests.data import require_cholmod

INFEASIBLE = ((" L labour", " G labour"), ("labour 8", "labour 11"))
UNBOUNDED = ((" L ", " G "),)


def test_log_and_summary(command, mix):
    run = command("solve", mix(), "--no-presolve", "--linear-solver", "native")
    assert (run.status, run.err) == (0, [])
    assert "MIX: maximise, 2 rows, 2 columns, 4 nonzeros" in run.out
    for word in (" iter ", "optimal", "Objective", "Residuals", "Factorisation  built-in", "Time"):
        assert word in run.out


def test_names_cholmod_when_it_ran(command, mix):
    require_cholmod()
    assert "CHOLMOD" in command("solve", mix(), "--no-presolve", "--linear-solver", "cholmod").out


def test_quiet(command, mix):
    status, objective = map(str.split, command("solve", mix(), "--quiet").out.splitlines())
    assert status == ["Status", "optimal"]
    assert float(objective[1]) == pytest.approx(18)


@pytest.mark.parametrize(
    ("changes", "flags", "exit_status", "status", "objective"),
    [
        ((), (), 0, "optimal", 18),
        ((), ("--minimize",), 0, "optimal", 0),
        ((("MAX", "MIN"),), ("--maximize",), 0, "optimal", 18),
        (INFEASIBLE, (), 0, "infeasible", None),
        (UNBOUNDED, (), 0, "unbounded", None),
    ],
)
def test_json(command, mix, changes, flags, exit_status, status, objective):
    run = command("solve", mix(*changes), "--json", *flags)
    assert (run.status, run.json["status"], run.json["version"]) == (exit_status, status, 1)
    assert run.json["objective"] == pytest.approx(objective, abs=1e-6)
    assert isinstance(run.json["iterations"], int)


@pytest.mark.parametrize(
    ("flag", "status"), [("--max-iterations", "iteration_limit"), ("--time-limit", "time_limit")]
)
def test_a_limit_is_no_answer(command, mix, flag, status):
    run = command("solve", mix(), "--json", "--no-presolve", flag, 0)
    assert (run.status, run.json["status"]) == (1, status)


def test_names_what_a_proof_rests_on(command, mix):
    out = command("solve", mix(*INFEASIBLE)).out
    assert "row labour >= 11" in out and "row wood <= 10" in out
    assert "column chairs" in command("solve", mix(*UNBOUNDED)).out


def test_notes_and_warnings_are_lines_on_stderr(command, mix):
    path = mix((" UP bnd tables 4", " UI bnd tables 4\n UP bnd chairs -1"))
    run = command("solve", path, "--json")
    assert run.json["relaxed_integers"] == 1
    warning, note = run.err
    assert warning.startswith(f"sparseipm: warning: {path}, line 17")
    assert "relaxation, with 1 integer column " in note


def test_standard_input(command, mix, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(mix().read_bytes()))))
    assert command("solve", "-", "--json").json["objective"] == pytest.approx(18)


def test_solution_and_plot(command, mix, tmp_path):
    solution, plot = tmp_path / "mix.json", tmp_path / "mix.png"
    assert command("solve", mix(), "--solution", solution, "--plot", plot).status == 0
    assert read_solution(solution).x == pytest.approx({"tables": 2, "chairs": 6})
    assert plot.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--solution", "nowhere/x.sol"), "No such file"),
        (("--solution", "mix.mps/x.sol"), "cannot write"),
        (("--solution", "."), "Is a directory"),
        (("--solution", "new/"), "Is a directory"),
        (("--solution", ""), "--solution must be"),
        (("--solution", "-"), "/dev/stdout"),
        (("--solution", "./mix.mps"), "would overwrite"),
        (("--solution", "x.png", "--plot", "x.png"), "would overwrite"),
        (("--plot", "x.doc"), ".png"),
        (("--tol", "0"), "tol must be"),
        (("--threads", "0"), "threads must be"),
    ],
)
def test_bad_flags_are_refused_before_any_work(command, mix, tmp_path, monkeypatch, flags, cause):
    monkeypatch.chdir(tmp_path)
    run = command("solve", mix().name, *flags)
    assert (run.status, run.out, len(run.err)) == (2, "", 1)
    assert cause in run.err[0]
    assert [path.name for path in tmp_path.iterdir()] == ["mix.mps"]


def test_a_bad_file_gets_one_line(command, mix, tmp_path):
    for path, cause in ((mix(("wood 10", "wood ten")), "line 14"), (tmp_path / "absent", "No such file")):
        run = command("solve", path)
        assert (run.status, run.out, len(run.err)) == (2, "", 1)
        assert str(path) in run.err[0] and cause in run.err[0]
