import io

import pytest

from sparseipm import read


def contents(lp):
    return lp.maximize, lp.col_names, lp.c.tolist(), lp.A.toarray().tolist(), lp.col_upper.tolist()


@pytest.mark.parametrize(
    ("name", "flags", "start"),
    [("a.LP", (), b"\\"), ("a.mps.gz", (), b"\x1f\x8b"), ("a.txt", ("--format", "lp"), b"\\")],
)
def test_the_copy_is_the_same_problem(command, mix, tmp_path, name, flags, start):
    assert command("convert", mix(), tmp_path / name, *flags) == (0, "", [])
    assert (tmp_path / name).read_bytes().startswith(start)
    assert contents(read(tmp_path / name)) == contents(read(mix()))


@pytest.mark.parametrize(("flags", "format"), [((), "mps"), (("--format", "lp"), "lp")])
def test_standard_output(command, mix, flags, format):
    text = command("convert", mix(), "-", *flags).out
    assert contents(read(io.StringIO(text), format=format)) == contents(read(mix()))


def test_in_place_with_another_sense(command, mix):
    path = mix()
    assert command("convert", path, path, "--minimize").status == 0
    assert not read(path).maximize


def test_a_failure_leaves_the_old_file(command, mix, tmp_path):
    for source, name, cause in (
        (tmp_path / "absent", "old.lp", "No such file"),
        (mix(), "old.txt", "--format"),
    ):
        (tmp_path / name).write_text("old")
        run = command("convert", source, tmp_path / name)
        assert (run.status, (tmp_path / name).read_text()) == (2, "old")
        assert cause in run.err[0]
