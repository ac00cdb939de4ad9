"""Runs on .nl files, and comparisons across the change of the default method."""

import shutil

import pytest

from sparseipm.bench.records import read_run
from sparseipm.bench.regressions import compare
from sparseipm.cli import main
from tests.bench.support import record, write_problem
from tests.data import FILES, data_path
from tests.formats.nl.models import FURNITURE, nl

# cos x has the maximum 1 at 0. From x = 3.5, a local method climbs to the bound at 5 instead.
HILL = nl("O0 1|o46|v0|x1|0 3.5|b|0 -1 5", 1)


def test_a_run_on_dask_with_every_kind_of_entrant(tmp_path, capsys):
    (tmp_path / "hill.nl").write_text(HILL)
    (tmp_path / "plan.nl").write_text(FURNITURE)
    write_problem(tmp_path / "matrix.mps")
    (tmp_path / "reference.csv").write_text("file,maximize,ipopt_objective\nhill.nl,1,-1\nplan.nl,1,-19\n")
    entrants = "--method", "auto,lbfgs", "--peers", "ipopt,ipopt-lbfgs,piqp"
    main(
        [
            "bench",
            str(tmp_path),
            "--out",
            str(tmp_path / "run.jsonl"),
            *entrants,
            "--repeat",
            "1",
            "--workers",
            "1",
        ]
    )
    records = {each.key: each for each in read_run(tmp_path / "run.jsonl")}
    refused = {("hill", "piqp"), ("matrix", "lbfgs"), ("matrix", "ipopt"), ("matrix", "ipopt-lbfgs")}
    assert {key for key, each in records.items() if each.status == "refused"} == refused
    for (problem, _), each in records.items():
        if each.key not in refused:
            assert each.solved(1e-6) and each.other_optimum == (problem == "hill")
            assert each.objective == pytest.approx({"hill": 0.2836622, "plan": 19, "matrix": 101}[problem])
    assert (records["hill", "auto"].method, records["plan", "lbfgs"].method) == ("newton", "lbfgs")
    assert "optimal (another)" in capsys.readouterr().out


def test_another_local_optimum_is_no_regression():
    old = record(nonlinear=True)
    (comparison,) = compare([old], [record(nonlinear=True, objective=2.0, error=1.0, iterations=90)])
    assert not comparison.regressions and "different local optima: p" in comparison.notes[0]
    for changes, kind in (({"status": "infeasible"}, "lost solve"), ({"iterations": 90}, "more iterations")):
        assert [each.kind for each in compare([old], [record(nonlinear=True, **changes)])[0].regressions] == [
            kind
        ]


def test_a_run_under_the_earlier_default_compares_with_todays():
    old = [record(name, entrant="primal-dual", options={"method": "primal-dual"}) for name in "pq"]
    today = {"entrant": "auto", "options": {"method": "auto"}, "iterations": 900}
    new = [record("p", method="simplex", **today), record("q", method="primal-dual", **today)]
    (comparison,) = compare([*old, record(entrant="piqp"), record(entrant="clarabel")], new)
    assert comparison.name == "primal-dual -> auto"
    assert [(each.kind, each.problem) for each in comparison.regressions] == [("more iterations", "q")]


def test_a_run_under_the_earlier_default_is_resumed_under_it(tmp_path):
    run = shutil.copy(FILES / "stored/63d3c8e/run.jsonl", tmp_path)
    before = read_run(run)
    assert main(["bench", str(data_path("netlib/afiro.mps.gz")), "--out", run, "--resume"]) == 0
    assert read_run(run) == before
