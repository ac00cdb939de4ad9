"""What people type, and what they see."""

import csv
import io
import re
import sys
import time

import pytest

import sparseipm
from sparseipm import progress
from sparseipm.bench.export import write_csv
from sparseipm.bench.tables import summary_table
from sparseipm.cli import files, main
from sparseipm.linalg.newton import planning
from tests.bench.support import record, write_problem
from tests.data import FILES


@pytest.mark.parametrize("words", [["FILE", "--json"], ["--json", "FILE"]])
def test_a_file_alone_is_solved(words, command, mix):
    assert command(*(mix() if word == "FILE" else word for word in words)).json["objective"] == pytest.approx(
        18
    )


def test_a_missing_file_alone_is_named(command):
    assert "absent.mps: cannot read it" in command("absent.mps").err[0]


@pytest.mark.parametrize(
    ("words", "nearest"),
    [
        ("solve a.mps --time-limt 5", "--time-limit"),
        ("a.mps --maximise", "--maximize"),
        ("solve a.mps --time_limit=5", "--time-limit"),
        ("solve a.mps -json", "--json"),
        ("solve a.mps --sol a.sol", "--solution"),
        ("solve a.mps --method karmakar", "karmarkar"),
        ("bench a.mps --output run.jsonl", "--out"),
        ("netlib fetch --miror x", "--mirror"),
        ("slove a.mps", "solve"),
        ("--verison", "--version"),
    ],
)
def test_a_mistyped_word_gets_the_nearest(words, nearest, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(words.split())
    assert capsys.readouterr().err.endswith(f"Did you mean {nearest}?\n")


def test_the_summary_names_the_files_written(command, mix, tmp_path):
    lines = command(mix(), "--solution", tmp_path / "a.sol", "--plot", tmp_path / "a.svg").out.splitlines()
    assert lines[-2:] == [
        f"Written        {tmp_path / 'a.sol'} (the solution)",
        f"Written        {tmp_path / 'a.svg'} (the plot)",
    ]


@pytest.mark.parametrize("word", ["solve", "info"])
@pytest.mark.parametrize("file", ["escape_names.mps", "escape_column.lp"])
def test_names_stay_text(word, file, command):
    run = command(word, FILES / "reported" / file)
    lines = run.out.split("\n") + run.err
    assert all(line.isprintable() for line in lines)
    assert not [line for line in lines if line.startswith(("Status optimal", "Objective 0"))]
    assert word == "info" or "\\x1b" in run.out


def test_names_stay_text_in_messages_and_csv(tmp_path):
    name = "a\x1b[31m\n\x9bb"
    lp = sparseipm.LinearProgram([1], col_lower=2, col_upper=1, name=name, col_names=[name])
    assert (repr(lp) + sparseipm.solve(lp).message).isprintable()
    write_csv([record(name, message=name)], tmp_path / "run.csv")
    (row,) = csv.DictReader((tmp_path / "run.csv").read_text().splitlines())
    assert row["problem"] == row["message"] == r"a\x1b[31m\n\x9bb"


def test_one_of_a_thing_is_singular_and_no_accuracy_is_claimed_without_an_optimum(command, tmp_path):
    problem, out = write_problem(tmp_path / "one.mps"), tmp_path / "run.jsonl"
    runs = (
        command("bench", problem, "--out", out),
        command("compare", out, out),
        command(problem, "--no-presolve"),
    )
    text = "\n".join(line for run in runs for line in (run.out, *run.err))
    assert not re.search(r"(?<![\d.,])1 (solves|problems|rows|columns|entries|nonzeros|answers)", text)
    assert "1 solve to measure" in text
    assert f"written: {out}" in text
    assert runs[0].out.splitlines()[-1].split()[1:6] == ["1", "1", "-", "-", "-"]


def test_only_measured_solves_count_to_an_accuracy():
    records = [record("a"), record("b", error=5e-8), record("c", error=None, expected_status=None)]
    assert summary_table(records).splitlines()[1].split()[1:6] == ["3", "3", "2", "2", "1"]


@pytest.mark.parametrize("terminal", [True, False])
def test_slow_steps_show_progress_on_a_terminal(terminal, mix, monkeypatch):
    screen = io.StringIO()
    screen.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(progress, "INTERVAL_SECONDS", 0.001)

    def slow_down(module, name, step):
        function = getattr(module, name)

        def slowly(*arguments, **options):
            for _ in range(2000 if terminal else 10):
                if step not in screen.getvalue():
                    time.sleep(0.005)
            return function(*arguments, **options)

        monkeypatch.setattr(module, name, slowly)

    slow_down(files.reading, "read_problem", "Reading: ")
    slow_down(planning, "minimum_degree", "Ordering: ")
    assert main(["solve", str(mix()), "--no-presolve"]) == 0
    text = screen.getvalue()
    assert ("Reading: " in text, "Ordering: " in text, "  \r" in text) == (terminal,) * 3
