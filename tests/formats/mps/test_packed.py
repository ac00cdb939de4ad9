import pytest

from sparseipm import FormatError, FormatWarning
from tests.data import data_path
from tests.formats.programs import assert_same, read_text


@pytest.fixture
def lines():
    return data_path("packed/adlittle").read_text().splitlines(keepends=True)


def test_a_changed_number_fails_its_line_checksum(lines):
    lines[5] = lines[5][:-2] + chr(ord(lines[5][-2]) ^ 1) + "\n"
    with pytest.raises(FormatError, match="line 6: the line's checksum is wrong"):
        read_text("".join(lines))


def test_a_wrong_last_checksum_is_refused(lines):
    lines[-1] = lines[-1][:-2] + chr(ord(lines[-1][-2]) ^ 1) + "\n"
    with pytest.raises(FormatError, match=f"line {len(lines) - 1}: the line's checksum is wrong"):
        read_text("".join(lines))


def test_padded_lines_are_named_as_the_cause(lines):
    with pytest.raises(FormatError, match="blanks at its end"):
        read_text("".join(line.replace("\n", " \n") for line in lines))


def test_every_cut_and_every_lost_line_is_refused(lines):
    for line in range(1, len(lines)):
        for damaged in (lines[:line], lines[:line] + lines[line + 1 :]):
            with pytest.raises(FormatError):
                read_text("".join(damaged))


def test_only_the_first_problem_is_read(lines):
    text = "".join(lines)
    with pytest.warns(FormatWarning, match="only the first problem"):
        lp = read_text("From: netlib\n" + text + data_path("packed/afiro").read_text())
    assert_same(lp, read_text(text))
