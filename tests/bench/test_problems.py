import gzip

import pytest

from sparseipm import InputError
from sparseipm.bench.problems import find_problems
from tests.bench.support import write_problem
from tests.data import data_path


def names(*paths):
    return [problem.name for problem in find_problems(list(map(str, paths)), print)]


def test_a_folder_gives_its_problems_and_nothing_else(tmp_path):
    for name in ("b.mps", "pilot.ja.MPS.gz", "deep/c.lp", ".hidden/d.mps", "notes.txt"):
        write_problem(tmp_path / name)
    afiro = data_path("packed/afiro").read_bytes()
    (tmp_path / "vtp.base").write_bytes(afiro)
    (tmp_path / "cre-a.gz").write_bytes(gzip.compress(afiro))
    assert names(tmp_path) == ["b", "cre-a", "c", "pilot.ja", "vtp.base"]


def test_names_are_unique_and_no_file_comes_twice(tmp_path):
    first, second = (write_problem(tmp_path / folder / "p.mps") for folder in "ab")
    assert names(first, second, tmp_path) == ["p", "b/p"]


def test_references_come_from_beside_the_files(tmp_path):
    file = write_problem(tmp_path / "p.mps")
    (tmp_path / "reference.csv").write_text("file,status,objective\np.mps,optimal,2.5\n")
    assert find_problems([file], print)[0].reference == ("optimal", 2.5)
    (tmp_path / "reference.csv").write_text("file,status,objective\np.mps,optimal,many\n")
    with pytest.raises(InputError, match=r"reference\.csv, line 2"):
        names(file)


def test_a_set_is_the_users_own_copy_if_there_is_one(tmp_path, mirror, monkeypatch):
    write_problem(tmp_path / "kennington/p.mps")
    monkeypatch.setenv("SPARSEIPM_DATA", str(tmp_path))
    assert names("kennington") == ["p"]
    assert mirror.requests == []
    with pytest.raises(InputError, match="could be fetched"):
        names("infeasible")


@pytest.mark.parametrize("word", ["", "absent.mps", "."])
def test_refuses_what_holds_no_problem(tmp_path, monkeypatch, word):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=r"is no file|holds no"):
        names(word)
