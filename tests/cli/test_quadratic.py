"""Each command on a quadratic program."""

import pytest

import sparseipm
from sparseipm.bench.records import read_run

# Maximising gives 6.5 at (3, 2), where no row is tight.
CURVED = ("ENDATA", "QUADOBJ\n tables tables -1\n chairs chairs -1\nENDATA")
OPTIMUM = 6.5


def test_solve_and_report(command, mix, tmp_path):
    run = command("solve", mix(CURVED), "--json", "--report", tmp_path / "report.txt")
    assert (run.status, run.json["quadratic_nonzeros"], run.json["vertex"]) == (0, 2, False)
    assert run.json["objective"] == pytest.approx(OPTIMUM)
    assert "Marginal" in (tmp_path / "report.txt").read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--crossover"], "crossover is for linear programs only"),
        (["--method", "simplex"], "'simplex' is for linear programs only"),
        (["--write-basis", "plan.bas"], "--write-basis is for linear programs only"),
        (["--read-basis", "plan.bas"], "--read-basis is for linear programs only"),
        (["--minimize"], "not convex"),
    ],
)
def test_refusals(command, mix, tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    run = command("solve", mix(CURVED), *flags)
    assert run.status == 2 and message in run.err[-1]


def test_a_conflict_has_no_objective(command, mix, tmp_path):
    command("solve", mix(CURVED, ("labour 8", "labour -8")), "--conflict", tmp_path / "why.lp")
    assert type(sparseipm.read(tmp_path / "why.lp")) is sparseipm.LinearProgram


def test_info(command, mix):
    assert command("info", mix(CURVED), "--json").json["quadratic_columns"] == {"diagonal": 2, "coupled": 0}


@pytest.mark.parametrize("name", ["copy.qps.gz", "copy.lp"])
def test_convert(command, mix, tmp_path, name):
    assert command("convert", mix(CURVED), tmp_path / name).status == 0
    assert sparseipm.read(tmp_path / name).Q.toarray().tolist() == [[-1, 0], [0, -1]]


def test_bench_gives_the_peers_the_same_objective(command, mix, tmp_path):
    coupled = ("chairs chairs -1", "chairs chairs -1\n tables chairs -0.5")
    out = tmp_path / "run.jsonl"
    command("bench", mix(CURVED, coupled), "--peers", "piqp,clarabel,highs-hipo", "--out", out)
    assert [record.objective for record in read_run(out)] == pytest.approx([14 / 3] * 4, rel=1e-6)
