import re

import pytest

from sparseipm import FormatError, FormatWarning
from tests.formats.programs import INF, LP, assert_same, bakery, edited, read_text

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Maximize\n", "MAX"),
        ("Maximize", "Maximise:"),
        ("Subject To", "s.t."),
        ("Subject To", "SUCH  THAT:"),
        ("Subject To\n", "st"),
        ("2 bread + 1.5 cake", "2bread+15e-1cake"),
        ("2 bread", "2 * bread"),
        ("2 bread", "3 bread - bread"),
        ("2 bread", "- -2\n\n \\ a note\n bread"),
        ("- 10", "\u2212 10"),
        ("<= 40", "=<\n 40"),
        ("<= 40", "+ 2 < 42"),
        ("<= 40\n", "≤ 40"),
        ("bread >= 4", "4 <= bread"),
        ("20 <= bread + 2 cake <= 25", "26 >= 1 + bread + 2 cake >= 21"),
        (" oven", "Lazy Constraints\n oven"),
        ("cake <= 8", "8 >= cake"),
        ("-inf <= waste <= 3", "waste Free\n waste <= 3"),
        ("-inf <=", "-1e30 <="),
        ("Generals\n", "Integer"),
        ("End\n", "Semi-Continuous\nSOS\nEND"),
    ],
)
def test_spelling(old, new):
    lp = read_text(edited(LP, old, new))
    assert_same(lp, bakery())
    assert lp.name == "BAKERY"


@pytest.mark.parametrize(
    "name", ["e1", "x[1,-2]", "x(a)", "pâté", "パン", "bin", "bound", "st", "max", "rows"]
)
def test_odd_names(name):
    lp = read_text(LP.replace("cake", name).replace("demand", name))
    assert_same(lp, bakery(), names=False)
    assert lp.col_names[1] == lp.row_names[1] == name


def test_rows_with_no_name_or_no_terms():
    lp = read_text("min\nst\n x >= 1\n c1: >= -1\n 0 <= 2\n - x <= inf\nend")
    assert lp.row_names == ("c1_2", "c1", "c3", "c4")
    assert lp.A.toarray().tolist() == [[1], [0], [0], [-1]]
    assert (lp.row_lower.tolist(), lp.row_upper.tolist()) == ([1, -1, -INF, -INF], [INF, INF, 2, INF])


def test_binary_keeps_a_tighter_bound():
    lp = read_text("min\n x + y + z\nbounds\n x = 0\n -4 <= y <= 9\n z >= 1\nbinary\n x y z\nend")
    assert (lp.col_lower.tolist(), lp.col_upper.tolist()) == ([0, 0, 1], [0, 1, 1])
    assert lp.integrality.all()


def test_negative_upper_bound_keeps_the_lower():
    with pytest.warns(FormatWarning, match="line 9: 'cake' has a negative upper bound"):
        lp = read_text(edited(LP, "<= 8", "<= -8"))
    assert (lp.col_lower[1], lp.col_upper[1]) == (0, -8)


@pytest.mark.parametrize(
    "text", ["Maximum profit plan\n" + LP, "Name of the plan\n" + LP, LP + "Best regards\n"]
)
def test_text_around_the_problem(text):
    with pytest.warns(FormatWarning, match="the text .* is ignored$"):
        assert_same(read_text(text), bakery())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("End\n", "", "line 12: there is no End"),
        ("+ waste", "waste", "line 5: expected .* but found 'waste'"),
        ("1.5", "1,5", "line 5: expected .* but found ','"),
        (">= 4\n oven:", ">= 4 + waste\n", "line 6: expected the line to end"),
        (">= 4", ">= waste", "line 6: expected a number"),
        ("cake <= 25", "cake >= 25", "line 7: the two comparisons"),
        ("1.5", "1e999", "line 5: the coefficient of 'cake' is infinite"),
        ("- 10", "- 1e999", "line 3: a constant is infinite"),
        ("- 10", "- NaN", "line 3: 'NaN' can be neither"),
        ("+ waste", "+ [ cake ^ 2 ]", "line 5: quadratic constraints"),
        ("+ waste", "+ waste * cake", "line 5: quadratic terms"),
        ("demand:", "demand: cake = 1 ->", "line 6: indicator constraints"),
        ("demand: bread >= 4", "set: S1:: bread:1", "line 6: special ordered sets"),
        ("End\n", "End\nsemi\n cake\n", "line 14: semicontinuous columns"),
        ("Maximize", "Maximize multi-objectives", "line 2: multiple objectives"),
        ("Maximize\n profit: 3.5 bread + 5 cake - 10", "max: 3 bread;", "line 2: .*lp_solve"),
    ],
)
def test_error_names_the_line_and_the_cause(old, new, message):
    with pytest.raises(FormatError, match=f"<stream>, {message}"):
        read_text(edited(LP, old, new))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2 (x + café) <= 4", r"'\(x' is read as a name"),
        ("x/2 + café <= 4", "'x/2' is read as a name"),
        ("3×x <= 4", "'×x' is read as a name"),
        ("３x <= 4", "'３x' is read as a name"),
        ("cafe\u0301 <= 4", "accents are encoded differently"),
        ("Bounds X <= 4", "'X' is in no row, and differs .* by letter case"),
        ("Bounds:\n x >= -4", "'Bounds' is read as a row's name"),
    ],
)
def test_a_likely_slip_gets_a_warning(row, message):
    with pytest.warns(FormatWarning, match=f"line 4: .*{message}"):
        read_text(f"Max\n x + café\nst\n{row}\nEnd\n")


def test_unusual_names_alone_get_no_warning():
    lp = read_text("Max\n x + X + x(1) + (x) + km/2\nst\n bounds: x <= 1\nBounds\n y <= 1\nEnd\n")
    assert lp.col_names == ("x", "X", "x(1)", "(x)", "km/2", "y")


def test_every_cut_is_refused():
    for match in re.finditer(r"\S", LP.rstrip()):
        with pytest.raises(FormatError):
            read_text(LP[: match.start()])
