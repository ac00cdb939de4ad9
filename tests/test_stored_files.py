"""Whatever a released version wrote still opens, whole. The samples in files/stored are never rewritten."""

import json
import pickle
from dataclasses import asdict, fields

import numpy as np
import pytest

import sparseipm
from sparseipm.bench.records import read_run
from sparseipm.cli import main
from sparseipm.formats.basis import read_basis
from sparseipm.formats.solution import read_solution
from tests.data import FILES, data_path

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
    if document.get("basis"):
        check_basis(path, _capsys)


def check_basis(path, _capsys):
    afiro = sparseipm.read(data_path("netlib/afiro.mps.gz"))
    basis = read_basis(afiro, path)
    stored = json.loads((path.parent / "afiro-solution.json").read_text())["basis"]
    assert basis.columns.tolist() == list(stored["columns"].values())
    assert basis.rows.tolist() == list(stored["rows"].values())
    result = sparseipm.solve(afiro, basis=basis)
    assert (result.status, result.pivots) == ("optimal", 0)


def check_pickle(path, _capsys):
    """The objects keep their data, still work, and can be pickled again."""
    objects = pickle.loads(path.read_bytes())
    for each in (objects, pickle.loads(pickle.dumps(objects))):
        check_linear_objects(each["lp"], each["result"], each["solver"], each["ranges"])
        assert sparseipm.solve(each["qp"]).x == pytest.approx([0.5, 1.5])
        assert each["quadratic_solver"].solve().objective == pytest.approx(-6.25)
        check_minimum(each["minimum"])


def check_linear_objects(lp, result, solver, ranges):
    assert sparseipm.solve(lp).by_name() == pytest.approx({"tables": 2, "chairs": 6})
    assert all(hasattr(result, field.name) for field in fields(result))
    assert (result.status, result.objective, result.by_name()) == ("optimal", 18, {"tables": 2, "chairs": 6})
    assert result.by_name("row_duals") == {"wood": 1, "labour": 1}
    assert [record.number for record in result.history] == [0, 1, 2, 3]
    assert result.basis == ranges.basis == sparseipm.Basis([1, 1], [2, 2])
    assert (ranges.complete, ranges.by_name("cost_lower")) == (True, {"x0": 2, "x1": 1.5})
    fresh = sparseipm.sensitivity(lp, result)
    stored = {"cost_lower": [2, 1.5], "cost_upper": [4, 3], "rhs_lower": [8, 5], "rhs_upper": [16, 10]}
    for name, values in stored.items():
        assert getattr(ranges, name).tolist() == values == pytest.approx(getattr(fresh, name))
    again = solver.solve()
    assert (again.objective, again.method, again.pivots) == (pytest.approx(18), "simplex", 0)
    solver.set_costs([0], [5.0])
    assert solver.solve().objective == pytest.approx(25)


def check_minimum(minimum):
    assert (minimum.outcome, minimum.nit, len(minimum.history)) == ("optimal", 2, 3)
    assert "curvature" in repr(minimum)
    again = sparseipm.minimize(lambda x: np.sum((x - 3.0) ** 2), [0.0], warm_start=minimum)
    assert again.success and again.nit == 0
    assert again.x == pytest.approx([3]) and minimum.x == pytest.approx([3])


def check_result(path, capsys):
    """Users' programs read these, so today's output must have every key, with the same type."""
    stored = json.loads(path.read_text())
    crossover = ["--crossover", "--method", stored["method"]] * ("crossover" in stored["seconds"])
    main(["solve", str(FILES / "cases/dependent_rows.mps"), "--json", "--no-presolve", *crossover])
    today = json.loads(capsys.readouterr().out)
    assert (today["format"], today["version"]) == (stored["format"], stored["version"])
    assert {name: type(today[name]) for name in stored} == {name: type(stored[name]) for name in stored}
    assert today["seconds"].keys() >= stored["seconds"].keys()


CHECKS = {
    ".jsonl": check_run,
    ".bas": check_basis,
    ".pickle": check_pickle,
    ".sol": check_text_solution,
    "-solution.json": check_json_solution,
    "-result.json": check_result,
}


@pytest.mark.parametrize("path", sorted(STORED.rglob("*.*")), ids=lambda path: str(path.relative_to(STORED)))
def test_a_stored_file_opens(path, capsys):
    (check,) = (check for ending, check in CHECKS.items() if path.name.endswith(ending))
    check(path, capsys)
