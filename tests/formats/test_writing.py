import os
import re
import stat

import numpy as np
import pytest

import sparseipm
from sparseipm import FormatWarning, InputError, LinearProgram
from sparseipm.formats import writing
from sparseipm.formats.lp.writer import without_helpers
from sparseipm.formats.notes import read_notes, restore_names
from sparseipm.formats.streams.atomic import atomic_write
from tests.formats.programs import INF, assert_same, bakery, edited, read_by_glpk, read_by_highs, read_text

pytestmark = pytest.mark.filterwarnings("ignore::sparseipm.FormatWarning")
both_formats = pytest.mark.parametrize("suffix", ["mps", "lp"])

ODD_NAMES = [
    *("a b", "", "", " ", "a\nb", "a\tb", "a\u00a0b", "\ufeff", "\ud800", "é" * 300),
    *re.split(
        " ", "a_b a_b_2 _ x x pâté パン 1st 2 .5 e1 E x[1,2] x(1,2) a-b a:b a<=b a\\b / ; a;b $a *a #a"
    ),
    *re.split(" ", "'MARKER' MARKER RHS rhs NAME ROWS OBJSENSE ENDATA MAX min obj RHS1 BND1 RNG1 N UP \""),
    *re.split(" ", "st s.t. End free inf info Infinity nan nano bin subject to bounds semi sos general"),
    *("integers", "~constant", "~range1"),
]


def random_program(seed, rows=12, columns=14, exact=False):
    """Every kind of row and column. The numbers are short in binary and in decimal, unless `exact`."""
    random = np.random.default_rng(seed)

    def numbers(*shape):
        if exact:
            return random.normal(size=shape) * 10.0 ** random.choice([-300, -9, 0, 0, 0, 0, 15], shape)
        return random.integers(-12, 13, shape) / 4

    def bounds(size):
        lower, upper = np.sort(numbers(2, size), axis=0)
        kind = random.integers(0, 7, size)
        lower = np.select([kind < 2, kind == 2, kind == 3], [-INF, upper, np.minimum(upper, 0)], lower)
        return lower, np.where((kind == 0) | (kind == 4), INF, upper)

    return LinearProgram(
        numbers(columns) * (random.random(columns) < 0.7),
        numbers(rows, columns) * (random.random((rows, columns)) < 0.15),
        *bounds(rows),
        *bounds(columns),
        offset=numbers(1)[0] * (seed % 3 > 0),
        maximize=seed % 2,
        row_names=[f"row{row}" for row in range(rows)],
        col_names=[f"column{column}" for column in range(columns)],
        integrality=random.random(columns) < 0.3,
    )


def oddly_named():
    lp = random_program(0, len(ODD_NAMES), len(ODD_NAMES))
    lp.name, lp.row_names, lp.col_names = " two\nlines é ", tuple(ODD_NAMES), tuple(ODD_NAMES[::-1])
    return lp


PROGRAMS = {
    **{f"random{seed}": random_program(seed) for seed in range(6)},
    "odd names": oddly_named(),
    "no rows": random_program(2, rows=0),
    "no columns": random_program(2, columns=0),
    "nothing": random_program(0, 0, 0),
}


@both_formats
@pytest.mark.parametrize("case", PROGRAMS)
def test_round_trip(case, suffix, tmp_path):
    sparseipm.write(PROGRAMS[case], tmp_path / f"a.{suffix}")
    copy = sparseipm.read(tmp_path / f"a.{suffix}")
    assert_same(copy, PROGRAMS[case])
    assert copy.name == PROGRAMS[case].name


@both_formats
def test_round_trip_keeps_every_bit(suffix, tmp_path):
    lp = random_program(1, rows=2000, columns=30, exact=True)
    lp.col_lower[:3], lp.col_upper[:3] = [0, 5, INF], [-1, 4, INF]
    lp.row_lower[:2], lp.row_upper[:2] = [INF, -INF], [INF, -INF]
    sparseipm.write(lp, tmp_path / f"a.{suffix}")
    assert_same(sparseipm.read(tmp_path / f"a.{suffix}"), lp)


@both_formats
@pytest.mark.parametrize("case", PROGRAMS)
@pytest.mark.parametrize("reader", [read_by_highs, read_by_glpk])
def test_other_readers_find_the_same_problem(reader, case, suffix, tmp_path):
    lp, path = sparseipm.problem.checked(PROGRAMS[case]), tmp_path / f"a.{suffix}"
    glpk_mps = reader is read_by_glpk and suffix == "mps"
    # GLPK knows no OBJSENSE, and gives the objective's RHS entry the other sign.
    lp.maximize &= not glpk_mps
    sparseipm.write(lp, path)
    found, notes = reader(path), read_notes(path.read_bytes())
    found.offset *= -1 if glpk_mps else 1
    found = without_helpers(found, notes)
    restore_names(found, notes)
    assert_same(found, lp)


@both_formats
def test_changed_names_give_one_warning(suffix, tmp_path):
    with pytest.warns(FormatWarning, match="the name 'a b' .* is written as 'a_b_3'") as caught:
        sparseipm.write(oddly_named(), tmp_path / f"a.{suffix}")
    assert [warning.filename for warning in caught] == [__file__]


def test_a_helper_column_that_was_edited_stays(tmp_path):
    sparseipm.write(bakery(), tmp_path / "a.lp")
    lp = read_text(edited((tmp_path / "a.lp").read_text(), "~range2 = 0", "~range2 = 1"))
    assert lp.col_names == ("bread", "cake", "waste", "~range2")
    assert (lp.row_lower[2], lp.col_lower[3], lp.col_upper[3], lp.offset) == (1, 20, 25, -10)


@pytest.mark.parametrize(
    ("name", "format", "start"),
    [
        ("a.MPS", None, b"NAME"),
        ("a.lp.gz", None, b"\x1f\x8b"),
        ("a.mps.bz2", None, b"BZh"),
        ("a.mps.xz", None, b"\xfd7zXZ"),
        ("a.txt", "lp", b"\\Problem"),
    ],
)
def test_format_and_compression_follow_the_name(name, format, start, tmp_path):
    sparseipm.write(bakery(), tmp_path / name, format=format)
    assert (tmp_path / name).read_bytes().startswith(start)
    assert_same(sparseipm.read(tmp_path / name), bakery())


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("a.txt", {}, "cannot tell the format"),
        ("a.lp", {"c": [1, np.nan, 1]}, r"c\[1\] is nan"),
        ("a.lp", {"col_lower": [1e25, 0, 0]}, r"col_lower\[0\] .* would mean infinity"),
        ("a.mps", {"row_lower": [50, 0, 0]}, r"bounds \[50.0, 40.0\] of row 'flour': write a .lp file"),
    ],
)
def test_refusal_leaves_the_old_file(name, change, message, tmp_path):
    (tmp_path / name).write_text("old")
    lp = bakery()
    vars(lp).update(change)
    with pytest.raises(InputError, match=message):
        sparseipm.write(lp, tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_failure_part_way_leaves_the_old_file(failure, tmp_path, monkeypatch):
    def failing(lp, names):
        yield from ["line\n"] * 50_000
        raise failure

    monkeypatch.setitem(writing._WRITERS, "mps", (str, failing))
    (tmp_path / "a.mps.gz").write_text("old")
    with pytest.raises(type(failure)):
        sparseipm.write(bakery(), tmp_path / "a.mps.gz")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_missing_folder_is_both_kinds_of_error(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent.a\.lp: cannot write it") as caught:
        sparseipm.write(bakery(), tmp_path / "absent" / "a.lp")
    assert isinstance(caught.value, InputError)


@pytest.mark.skipif(os.name != "posix", reason="links and permissions")
def test_link_and_permissions_survive(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    with atomic_write(link) as file:
        file.write(b"new")
    assert link.is_symlink()
    assert (target.read_bytes(), stat.S_IMODE(target.stat().st_mode)) == (b"new", 0o600)
