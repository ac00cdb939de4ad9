import re
import warnings

import numpy as np
import pytest

from sparseipm import FormatError, FormatWarning
from sparseipm.formats.mps import scanner
from tests.formats.programs import INF, MPS, assert_same, bakery, edited, read_text

pytestmark = pytest.mark.filterwarnings("error")


def with_bounds(*lines):
    return MPS[: MPS.index("BOUNDS")] + "BOUNDS\n" + "".join(f" {line}\n" for line in lines) + "ENDATA\n"


SPELLINGS = {
    "as it is": MPS,
    "free": re.sub(" +", " ", MPS),
    "tabs": re.sub(" +", "\t", MPS),
    "no indentation": re.sub("(?m)^ +", "", MPS),
    "all indented": re.sub("(?m)^", "    ", MPS),
    "lower case": MPS.lower(),
    "no last line feed": MPS.rstrip(),
    "trailing blanks": MPS.replace("\n", " \t\n\n"),
    "comments": MPS.replace("\n", "\n* ROWS 1 2\n"),
    "dollar comments": re.sub(r"(?m)^( .*\d| [NLGE]  .*)$", r"\1   $ a b c d e f", MPS),
    "dollar comment on a line of its own": edited(MPS, "RHS\n", " " * 14 + "$ a note\nRHS\n"),
    "fortran": edited(MPS, " 3.5", ".35D+1"),
    "minus sign": edited(MPS, " 3.5", "35e\u22121"),
    "no set names": re.sub(r"(?m)(^    [BR] | BD )", " ", MPS),
    "blank column name": edited(MPS, "    bread     demand", "              demand"),
    "column in two places": edited(
        edited(MPS, "   oven                 1", ""), "RHS\n", " bread oven 1\nRHS\n"
    ),
    "sense last": edited(edited(MPS, "OBJSENSE\n    MAX\n", ""), "ENDATA", "OBJSENSE MAXIMIZE\nENDATA"),
    "empty quadratic section": edited(MPS, "ENDATA", "QUADOBJ\nENDATA"),
    "lazy rows": edited(MPS, " E  oven", "LAZYCONS\n E  oven"),
    "bare markers": MPS.replace("'", ""),
    "numbered cards": "".join(f"{line:72}{k:08}\n" for k, line in enumerate(MPS.splitlines())),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spelling(spelling):
    assert_same(read_text(SPELLINGS[spelling]), bakery())


@pytest.mark.parametrize("name", ["b read", "b 1", "pâ té", "NAME", "RHS", "$b", "*b", "1e5", "パン"])
def test_odd_names_in_the_fixed_layout(name):
    lp = read_text(MPS.replace("bread   ", f"{name:8}").replace("flour ", f"{name:6}").replace("flour", name))
    assert_same(lp, bakery(), names=False)
    assert lp.col_names[0] == lp.row_names[0] == name


@pytest.mark.parametrize(
    ("lines", "bounds"),
    [
        ([], (0, 1)),
        (["LO BD cake 2"], (2, INF)),
        (["MI BD cake"], (-INF, INF)),
        (["FR BD cake 7"], (-INF, INF)),
        (["FR cake 7"], (-INF, INF)),
        (["UP BD cake 4", "MI BD cake"], (-INF, 4)),
        (["UP BD cake -2", "LO BD cake -7"], (-7, -2)),
        (["LO BD cake 0", "UP BD cake -2"], (0, -2)),
        (["LO BD cake -1e20", "UP BD cake Infinity"], (-INF, INF)),
        (["FX BD cake -3"], (-3, -3)),
        (["BV BD cake"], (0, 1)),
    ],
)
def test_bounds_of_a_marked_column(lines, bounds):
    lp = read_text(with_bounds(*lines))
    assert (lp.col_lower[1], lp.col_upper[1]) == bounds


def test_infinite_range_of_an_infinite_side_is_no_nan():
    lp = read_text(edited(edited(MPS, "40", "1e30"), "oven                 5", "flour 1e30"))
    assert (lp.row_lower[0], lp.row_upper[0]) == (-INF, INF)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("RHS\n", " bread flour 9\nRHS\n", "line 17: the entry of column 'bread' in row 'flour' is repeated"),
        ("RANGES\n", " B flour 9\nRANGES\n", "line 20: the RHS entry of row 'flour' is repeated"),
        ("RANGES\n", " C flour 9\nRANGES\n", "line 20: only the first RHS set counts: 'C'"),
        ("BOUNDS\n", " S flour 9\nBOUNDS\n", "line 22: only the first RANGES set counts"),
        ("ENDATA", " UP BD cake 9\nENDATA", "line 26: a bound of 'cake' is repeated"),
        ("ENDATA", " UP B2 bread 9\nENDATA", "line 26: only the first BOUNDS set counts"),
        ("BOUNDS\n", "BOUNDS\n PL BD cake\n", "line 23: this bound of 'cake' is replaced"),
        (" MI BD        waste\n", " MI BD        waste\n" * 1001, r"line 25: .*\(999 more like it\)"),
        ("NAME", "Minimum cost plan, 2024\n\nNAME", "line 1: the text 'Minimum cost plan, 2024'"),
        ("NAME", "Sets and rows of the plan\nNAME", "line 1: the text 'Sets and rows"),
        ("ENDATA\n", "ENDATA\nRegards\n", "line 27: the text after ENDATA"),
    ],
)
def test_one_warning_and_the_same_problem(old, new, message):
    with pytest.warns(FormatWarning, match=f"<stream>, {message}") as caught:
        assert_same(read_text(edited(MPS, old, new)), bakery())
    assert len(caught) == 1
    assert caught[0].filename.endswith("programs.py")


def test_negative_upper_bound_frees_the_lower():
    with pytest.warns(FormatWarning, match="line 23: 'bread' has a negative upper bound"):
        lp = read_text(with_bounds("UP BD bread -2"))
    assert (lp.col_lower[0], lp.col_upper[0]) == (-INF, -2)


def test_sense_in_a_comment_warns_until_it_is_given():
    text = "*SENSE:Maximize\n" + edited(MPS, "OBJSENSE\n    MAX\n", "")
    with pytest.warns(FormatWarning, match="line 1: .*--maximize"):
        assert not read_text(text).maximize
    assert_same(read_text(text, maximize=True), bakery())
    assert not read_text(MPS, maximize=False).maximize


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ENDATA\n", "", "line 25: there is no ENDATA"),
        (" 3.5", " 3,5", "line 10: '3,5' is not a number"),
        (" 3.5", " 3_5", "line 10: '3_5' is not a number"),
        (" 3.5", " NaN", "line 10: 'NaN' is not a number"),
        (" 3.5", " 1e999", "line 10: the coefficient '1e999' is infinite"),
        ("  10\n", " inf\n", "line 19: the objective's constant is infinite"),
        ("cake      oven", "cake      Oven", "line 14: row 'Oven' is not declared"),
        ("BD        cake", "BD        pie ", "line 23: column 'pie' is not declared"),
        (" G  demand", " G  flour", "line 7: row 'flour' is declared twice"),
        (" N  profit", " N  profit 1 1 0 0", "line 5: multiple objectives"),
        ("RHS\n", "RHSS\n", "line 17: 'RHSS' is neither"),
        ("ROWS\n", "OBJNAME flour\nROWS\n", "line 4: OBJNAME names 'flour'"),
        ("'INTORG'", "'SOSORG'", "line 12: special ordered sets"),
        ("ENDATA\n", "ENDATA\nQCMATRIX\n cake cake 1\n", r"line 27: quadratic constraints \(QCMATRIX\)"),
        ("ENDATA\n", "CSECTION k 0 QUAD\n cake\nENDATA\n", "line 26: conic constraints"),
    ],
)
def test_error_names_the_line_and_the_cause(old, new, message):
    with pytest.raises(FormatError, match=f"<stream>, {message}"):
        read_text(edited(MPS, old, new))


def test_error_in_a_file_with_spaces_in_names_is_the_real_one():
    with pytest.raises(FormatError, match="line 18: '4O' is not a number"):
        read_text(edited(MPS.replace("flour", "fl ur"), "40", "4O"))


def test_numbers_are_correctly_rounded():
    random = np.random.default_rng(0)
    values = random.normal(size=3000) * 10.0 ** random.integers(-320, 300, 3000)
    words = [
        f"{value:.{digits}e}" for value, digits in zip(values, random.integers(0, 25, 3000), strict=True)
    ]
    words += ["9007199254740993", "2.2250738585072011e-308", "4.9e-324", "1e23", "+.5", "5."]
    columns = "".join(f" x{k} c {word}\n" for k, word in enumerate(words))
    assert read_text(f"ROWS\n N c\nCOLUMNS\n{columns}ENDATA").c.tolist() == [float(word) for word in words]


@pytest.mark.parametrize("compiled", [False, True])
def test_scanner_outgrows_its_table(compiled, monkeypatch):
    if compiled:
        monkeypatch.setattr(scanner, "INTERPRETED_BYTES", 0)
    else:
        monkeypatch.setattr(scanner, "_scan", getattr(scanner._scan, "py_func", scanner._scan))
    words = [f"{k:x}" for k in range(2000)]
    with warnings.catch_warnings(action="error"):
        scan = scanner.scan(f"* note\n\n  {' '.join(words)}\n{' '.join(words[::-1])}\n".encode())
    assert scan.spellings.decode().split() == words
    assert scan.tokens.tolist() == [*range(2000), *range(2000)[::-1]]
    assert scan.lines.tolist() == [[0, 3, 2], [2000, 4, 0]]
