"""Whatever a released version wrote still opens, whole. The samples in files/stored are never rewritten."""

import json
from dataclasses import asdict

import pytest

from sparseipm.bench.records import read_run
from sparseipm.cli import main
from sparseipm.formats.solution import read_solution
from tests.data import FILES

STORED = FILES / "stored"


def check_run(path, _capsys):
    lines = [json.loads(line) for line in path.read_text().splitlines()]
    for record, line in zip(read_run(path), lines, strict=True):
        assert {name: asdict(record)[name] for name in line} == line
    assert main(["compare", str(path), str(path)]) == 0


def check_text_solution(path, _capsys):
    status, objective, *lines = path.read_text().splitlines()
    solution = read_solution(path)
    assert (solution.status, solution.objective) == (status.split()[-1], float(objective.split()[-1]))
    assert solution.x == {name: float(value) for name, value in map(str.split, lines)}


def check_json_solution(path, _capsys):
    document, solution = json.loads(path.read_text()), read_solution(path)
    for name in ("status", "objective", "x", "row_duals", "reduced_costs"):
        assert getattr(solution, name) == document[name]


def check_result(path, capsys):
    """Users' programs read these, so today's output must have every key, with the same type."""
    stored = json.loads(path.read_text())
    main(["solve", str(FILES / "cases/dependent_rows.mps"), "--json", "--no-presolve"])
    today = json.loads(capsys.readouterr().out)
    assert (today["format"], today["version"]) == (stored["format"], stored["version"])
    assert {name: type(today[name]) for name in stored} == {name: type(stored[name]) for name in stored}
    assert today["seconds"].keys() >= stored["seconds"].keys()


CHECKS = {
    ".jsonl": check_run,
    ".sol": check_text_solution,
    "-solution.json": check_json_solution,
    "-result.json": check_result,
}


@pytest.mark.parametrize("path", sorted(STORED.iterdir()), ids=lambda path: path.name)
def test_a_stored_file_opens(path, capsys):
    (check,) = (check for ending, check in CHECKS.items() if path.name.endswith(ending))
    check(path, capsys)
