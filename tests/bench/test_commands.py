"""`sparseipm bench`, `compare` and `netlib`, as users type them."""

import json
from dataclasses import asdict

import pytest

from sparseipm.bench.catalogue import catalogue
from sparseipm.bench.records import read_run
from sparseipm.cli import main
from tests.bench.support import record, write_problem
from tests.data import data_path


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch, mirror):
    monkeypatch.chdir(tmp_path)


def test_benchmark_change_an_option_and_compare(tmp_path, mirror, monkeypatch, capsys):
    for name in ("afiro", "adlittle", "kb2"):
        mirror.files[f"/data/{name}"] = data_path(f"packed/{name}").read_bytes()
    monkeypatch.delenv("SPARSEIPM_DATA")
    assert main(["bench", "netlib", "--out", "old.jsonl", "--csv", "old.csv"]) == 0
    assert main(["bench", "netlib", "--out", "new.jsonl", "--tol", "1e-2", "--markdown"]) == 0
    out, err = capsys.readouterr()
    assert "| problem " in out and "without 95 of the 98" in err
    assert main(["compare", "old.jsonl", "new.jsonl", "--markdown"]) == 1
    out = capsys.readouterr().out
    assert "| lost accuracy" in out and "tol 1e-08 -> 0.01" in out
    assert main(["compare", "old.jsonl", "old.jsonl"]) == 0

    records = read_run("old.jsonl")
    assert [each.problem for each in records if each.solved(1e-8)] == ["adlittle", "afiro", "kb2"]
    assert (
        records[0].software["numba"] and records[0].hardware["cores"] and records[0].options["threads"] == 1
    )
    assert len((tmp_path / "old.csv").read_text().splitlines()) == 4
    before = (tmp_path / "old.jsonl").read_bytes()
    assert main(["bench", "netlib", "--out", "old.jsonl"]) == 2
    assert main(["bench", "netlib", "--out", "old.jsonl", "--resume"]) == 0
    assert (tmp_path / "old.jsonl").read_bytes() == before


def test_entrants_that_end_at_a_vertex(capsys):
    methods = "primal-dual,primal-dual+crossover,simplex"
    words = ["bench", str(data_path("packed/afiro")), "--repeat", "1"]
    assert main([*words, "--out", "run.jsonl", "--method", methods, "--peers", "highs-ipx-crossover"]) == 0
    assert "pivots  crossover s  basis" in capsys.readouterr().out
    interior, crossed, simplex, _ = records = read_run("run.jsonl")
    assert [each.vertex for each in records] == [False, True, True, True]
    assert (interior.pivots, interior.crossover_seconds) == (0, None)
    assert 0 < crossed.crossover_seconds < crossed.seconds and simplex.pivots > 0
    assert main(["compare", "run.jsonl", "run.jsonl"]) == 0
    assert "pivots, geometric mean" in capsys.readouterr().out

    assert main([*words, "--out", "new.jsonl", "--crossover"]) == 0
    assert main(["compare", str(data_path("stored/run-old.jsonl")), "new.jsonl", "--ignore-time"]) == 0
    assert "crossover None -> True" in capsys.readouterr().out


def test_a_basis_that_is_owed_and_missing_is_a_regression(tmp_path, capsys):
    for name, vertex in (("old", True), ("new", False)):
        each = record(options={"crossover": True}, vertex=vertex)
        assert each.solved(1e-6) == vertex
        (tmp_path / name).write_text(json.dumps(asdict(each)))
    assert main(["compare", "old", "new"]) == 1
    assert "lost basis" in capsys.readouterr().out


def test_a_netlib_problem_is_known_by_its_content_not_its_name(tmp_path):
    (tmp_path / "renamed").write_bytes(data_path("packed/afiro").read_bytes())
    files = ["renamed", write_problem(tmp_path / "afiro.mps")]
    assert main(["bench", *files, "--out", "run.jsonl", "--max-iterations", "1"]) == 1
    optima = [each.expected_objective for each in read_run("run.jsonl")]
    assert optima == [pytest.approx(-464.753142857), None]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--method guess", "method must be"),
        ("--peers gurobi", "a peer must be"),
        ("--tol 0", "tol must be"),
        ("--time-limit inf", "time_limit must be"),
        ("--repeat 0", "--repeat must be"),
        ("--workers 0", "--workers must be"),
        ("--memory-limit -1", "--memory-limit must be"),
        ("--csv run.jsonl", "both an output"),
        ("--csv absent/run.csv", "folder that exists"),
        ("--csv notes.txt", "exists"),
        ("--out p.mps --overwrite", "both an output"),
    ],
)
def test_bench_refuses_bad_input_before_it_writes(tmp_path, capsys, flags, cause):
    write_problem(tmp_path / "p.mps")
    (tmp_path / "notes.txt").write_text("mine")
    assert main(["bench", "p.mps", "--out", "run.jsonl", *flags.split()]) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "run.jsonl").exists()


def test_compare_draws_profiles_and_refuses_what_is_no_run(tmp_path, capsys):
    for name, change in (("old", {}), ("new", {"status": "crashed", "seconds": None, "iterations": None})):
        (tmp_path / name).write_text(json.dumps(asdict(record(**change))))
    (tmp_path / "empty").touch()
    assert main(["compare", "old", "new", "--plot", "profile.svg"]) == 1
    assert "e (new)" in (tmp_path / "profile.svg").read_text()
    assert "lost solve" in capsys.readouterr().out
    for words in (["empty"], ["absent"], ["profile.svg"], ["new", "--plot", "old.jsonl"]):
        assert main(["compare", "old", *words]) == 2


def test_netlib_fetch_and_list(mirror, monkeypatch, capsys):
    mirror.files["/lp/infeas/itest6"] = data_path("packed/itest6").read_bytes()
    monkeypatch.delenv("SPARSEIPM_DATA")
    assert main(["netlib", "fetch", "itest6", "--mirror", f"{mirror.url}/lp/"]) == 0
    assert data_path("infeasible/itest6.mps.gz").exists()
    assert main(["netlib", "fetch", "itest2"]) == 1
    assert main(["netlib", "fetch", "qap8"]) == 1
    assert main(["netlib", "fetch", "nonesuch"]) == 2
    assert "404" in capsys.readouterr().err
    assert main(["netlib", "list"]) == 0
    out = capsys.readouterr().out
    assert len(out.splitlines()) == len(catalogue()) + 1
    assert (out.count(".mps.gz"), out.count("generated")) == (1, 5)
