"""Files as people and modelling tools write them: slips, other languages, odd names, and archives."""

import gzip
import io
import tracemalloc
import warnings
import zipfile

import pulp
import pytest

import sparseipm
from sparseipm import FormatError, FormatWarning, TooLargeError
from sparseipm.formats.streams import compression
from tests.data import FILES
from tests.formats.programs import LP, MPS, assert_same, bakery, read_text

pytestmark = pytest.mark.filterwarnings("error")
REPORTED = FILES / "reported"


@pytest.mark.parametrize(
    ("file", "optimum"),
    {
        "linopy_timestamps.lp": 2,
        "pulp_dot.lp": -18,
        "pulp_colon.lp": -18,
        "model.zip": -18,
        "user_cuts.lp": 18,
    }.items(),
)
def test_a_file_is_solved(file, optimum):
    assert sparseipm.solve(sparseipm.read(REPORTED / file)).objective == pytest.approx(optimum)


@pytest.mark.parametrize("file", ["comma_list_row.lp", "semicolon_objective.lp", "apostrophe_thousands.lp"])
def test_a_file_with_a_slip_gets_a_warning(file):
    with pytest.warns(FormatWarning, match="is read as one name, with its punctuation"):
        sparseipm.read(REPORTED / file)


@pytest.mark.parametrize(
    "term",
    [
        "x,",
        "x.",
        "$3x",
        "3€x",
        "3 £z",
        "5%x",
        "3_000x",
        "3’000x",
        "x²",
        "½x",
        "x÷2",
        "x＋y",
        "x—y",
        "x/y",
        "y)",
        '"x"',
        "z;",
    ],
)
def test_punctuation_in_a_name_gets_a_warning(term):
    with pytest.warns(FormatWarning, match="line 4: .* is read as .* name"):
        read_text(f"Max\n x + y\nst\n {term} <= 4\nEnd\n")


@pytest.mark.parametrize(
    "name", ["x'", "x.1", "x#1", "x₁", "x(a,b)", "x[a,(b;c)]", "x_('a',_1)", "x{1,2}", "a&b", "$z"]
)
def test_a_deliberate_name_gets_none(name):
    assert read_text(f"Max\n x + {name}\nst\n {name} <= 4\nEnd\n").col_names == ("x", name)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ((REPORTED / "decimal_comma.lp").read_text(), "line 2: .*'3,5' with no decimal comma"),
        (LP.replace("<= 8", "<= 8,5"), "line 9: .*decimal comma"),
        ((REPORTED / "mathprog.mod").read_text(), "MathProg"),
        ("set I;\nvar x{I};\nsolve;\n", "MathProg"),
        ((REPORTED / "space_in_brackets.lp").read_text(), r"'x\[New York\]' has a space.* MPS"),
        ("MAX 2 X + 3 Y\nST\n 2) X + Y < 10\nEND\n", "line 3: .*LINDO"),
        ("MAX 2 X + 3 Y\nST\n! the stock\n X + Y < 10\nEND\n", "LINDO"),
        ("Min\n obj: 2 a:b\nEnd\n", "the name 'a:b' is not allowed.* MPS"),
    ],
)
def test_an_error_names_its_likely_cause(text, message):
    with pytest.raises(FormatError, match=message):
        read_text(text)


def test_lindo_statements_after_the_end_are_named():
    with pytest.warns(FormatWarning, match="line 5: .*LINDO"):
        read_text("MIN X\nST\n X > -1\nEND\nFREE X\n")


def by_pulp(name, path, coefficient=2):
    with warnings.catch_warnings(action="ignore"):
        problem = pulp.LpProblem("p")
        x = problem.add_variable(name, -1, 0.5)
        problem += coefficient * x
        problem += coefficient * x >= -1, f"row_{name}"
        problem.writeLP(str(path))
    return path


@pytest.mark.parametrize("name", ["t_00:30:00", ".x", "a:b", "x_('a',_1)", "é"])
def test_pulps_names_are_read(name, tmp_path):
    lp = sparseipm.read(by_pulp(name, tmp_path / "p.lp"))
    assert (lp.col_names, lp.row_names, lp.col_upper[0]) == ((name,), (f"row_{name}",), 0.5)


@pytest.mark.parametrize("name", ["a*b", "a^2", "2x", "a<b"])
def test_pulps_ambiguous_names_are_blamed(name, tmp_path):
    with pytest.raises(FormatError, match=r"the name .* write the model as MPS"):
        sparseipm.read(by_pulp(name, tmp_path / "p.lp"))


def test_a_name_of_pulps_that_reads_as_a_term_gets_a_warning():
    with pytest.warns(FormatWarning, match="line 3: '2x' is read as a number and a name"):
        read_text("\\* p *\\\nMinimize\nOBJ: 2x\nSubject To\n_C1: 2x >= 1\nEnd\n")


def test_user_cuts_are_rows_in_mps():
    assert_same(read_text(MPS.replace(" E  oven", "USERCUTS\n E  oven")), bakery())


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(data := io.BytesIO(), "w", method) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return data.getvalue()


@pytest.mark.parametrize(
    "members",
    [
        {"model": MPS},
        {"a/": "", "a/model.txt": LP, "__MACOSX/a/._model.txt": "\0", "a/.DS_Store": "\0"},
        {"README": "About it", "model.mps.gz": gzip.compress(MPS.encode())},
        {"README": "About it", "model.qps": MPS},
    ],
)
def test_a_zip_of_one_model(members):
    assert_same(read_text(zipped(members)), bakery())


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (zipped({"a.lp": LP, "b.mps": MPS}), "must hold one model, but holds 'a.lp', 'b.mps'"),
        (zipped({"[Content_Types].xml": "", "word/document.xml": ""}), "office document"),
        (zipped({"a.lp": LP}, zipfile.ZIP_BZIP2), "not compressed by deflate"),
        (zipped({"a.lp": LP})[:-30], "zip archive is damaged"),
    ],
    ids=["two", "office", "method", "cut"],
)
def test_other_zips_are_refused(data, message):
    with pytest.raises(FormatError, match=message):
        read_text(data)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda data: zipped({"a.mps": data})])
def test_a_long_text_is_measured_before_it_is_held(pack, tmp_path, monkeypatch):
    monkeypatch.setattr(compression, "CHUNK_BYTES", 10_000)
    monkeypatch.setattr(compression, "UNMEASURED_BYTES", 50_000)
    monkeypatch.setattr(compression, "MAX_TEXT_BYTES", 10_000_000)
    path = tmp_path / "long"
    path.write_bytes(pack(MPS.replace("RHS\n", "*\n" * 100_000 + "RHS\n").encode()))
    assert_same(sparseipm.read(path), bakery())
    path.write_bytes(pack(b"*\n" * 5_000_001))
    tracemalloc.start()
    try:
        with pytest.raises(TooLargeError, match="longer than 10,000,000 bytes"):
            sparseipm.read(path)
        assert tracemalloc.get_traced_memory()[1] < 1_000_000
    finally:
        tracemalloc.stop()
