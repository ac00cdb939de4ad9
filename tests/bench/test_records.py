import csv
import json
from contextlib import closing
from dataclasses import asdict

import pytest

from sparseipm import FormatError, FormatWarning, InputError
from sparseipm.bench.export import as_text, write_csv
from sparseipm.bench.records import RunFile, read_run
from tests.bench.support import record


@pytest.fixture
def path(tmp_path):
    with closing(RunFile(tmp_path / "run.jsonl")) as file:
        file.add(record("a"))
        file.add(record("b", objective=-1.0))
    return tmp_path / "run.jsonl"


def resume_with(path, new):
    with closing(RunFile(path, resume=True)) as file:
        file.add(new)
    return [(each.problem, each.iterations) for each in read_run(path)]


def test_records_survive_the_file(path):
    assert read_run(path) == [record("a"), record("b", objective=-1.0)]


def test_the_later_record_counts(path):
    assert resume_with(path, record("a", iterations=3)) == [("a", 3), ("b", 20)]


def test_resumes_after_a_cut_line(path):
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.warns(FormatWarning, match="line 2"):
        assert resume_with(path, record("c")) == [("a", 20), ("c", 20)]


def test_resumes_after_a_missing_line_end(path):
    path.write_bytes(path.read_bytes().rstrip())
    assert len(resume_with(path, record("c"))) == 3


def test_nothing_is_overwritten_unasked(path):
    with pytest.raises(InputError, match="--resume"):
        RunFile(path)
    RunFile(path, overwrite=True).close()
    assert len(read_run(path)) == 2
    with closing(RunFile(path, overwrite=True)) as file:
        file.add(record("c"))
        with pytest.raises(InputError, match="another run"):
            RunFile(path, resume=True)
    assert read_run(path) == [record("c")]


@pytest.mark.parametrize(
    "text",
    ["my notes", "[1]", '{"format": 1}', '{"format": \n', "\xff\0"]
    + [
        json.dumps(asdict(record()) | change)
        for change in (
            {"format": 2},
            {"seconds": "1"},
            {"seconds": -1},
            {"pace": float("nan")},
            {"options": []},
        )
    ],
)
def test_other_files_are_refused_and_left_whole(path, text):
    path.write_text(text)
    with pytest.raises(FormatError, match=r"run\.jsonl, line 1"):
        RunFile(path, resume=True)
    assert path.read_text() == text


def test_csv_keeps_names_as_text(tmp_path):
    for name in ("=1+1", "+a", "-a", "@a", "\t=a", "'a", "007", "1e5", "3-4", "mar-07", "TRUE", "5pm"):
        assert as_text(name) == f"'{name}"
    for name in ("afiro", "25fv47", "maros", "ken-07", "pilot.ja", ""):
        assert as_text(name) == name
    write_csv([record('=a,"b"', objective=-2.5)], tmp_path / "run.csv")
    [row] = csv.DictReader((tmp_path / "run.csv").read_text().splitlines())
    assert (row["problem"], row["objective"], row["format"]) == ('\'=a,"b"', "-2.5", "1")
