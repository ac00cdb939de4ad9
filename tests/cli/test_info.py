import sparseipm
from sparseipm.linalg.cholesky.cholmod import cholmod_available


def test_a_problem(command, mix):
    facts = command("info", mix(), "--json").json
    assert (facts["rows"], facts["columns"], facts["nonzeros"], facts["maximize"]) == (2, 2, 4, True)
    assert facts["row_kinds"] == {"equal": 0, "lower_only": 0, "upper_only": 2, "ranged": 0, "free": 0}
    assert facts["column_kinds"] == {"fixed": 0, "lower_only": 1, "upper_only": 0, "boxed": 1, "free": 0}
    assert facts["magnitudes"]["row_bounds"] == [8, 10]
    assert "1 lower bound only, 1 boxed" in command("info", mix()).out


def test_an_empty_problem(command, tmp_path):
    sparseipm.write(sparseipm.LinearProgram([0.0]), tmp_path / "empty.mps")
    run = command("info", tmp_path / "empty.mps")
    assert (run.status, run.out.count("none")) == (0, 5)


def test_the_installation(command):
    facts = command("info", "--json").json
    assert (facts["sparseipm"], facts["cholmod"]) == (sparseipm.__version__, cholmod_available())
    assert "numba" in command("info").out


def test_says_how_to_get_cholmod(command, monkeypatch):
    monkeypatch.setattr("sparseipm.cli.info.cholmod_available", lambda: False)
    assert "apt-get install" in command("info").out
