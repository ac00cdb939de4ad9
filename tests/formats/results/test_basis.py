"""Basis files: round trips, other solvers' files, and faults."""

import io
import re
import subprocess

import highspy
import numpy as np
import pulp
import pytest

import sparseipm
from sparseipm import Basis, FormatError, FormatWarning, InputError, LinearProgram
from sparseipm.formats.basis import read_basis, write_basis
from sparseipm.formats.solution import write_solution
from tests.data import data_path

# Between them: upper bounds, ranges, free and fixed columns, and names with spaces.
NETLIB = pytest.mark.parametrize("name", ["afiro", "boeing2", "capri", "forplan"])
HIGHS = "HiGHS_basis_file v2\nValid\n# Columns 3\nx 1\ny 2\nz 3\n# Rows 2\nwood 2\nlabour 1\n"

pytestmark = pytest.mark.filterwarnings("ignore::sparseipm.FormatWarning")


def small(**names):
    names = {"col_names": ["x", "y", "z"], "row_names": ["wood", "labour"]} | names
    A = [[2, 1, 0], [1, 1, 0]]
    return LinearProgram([-3, -2, 0], A, None, [10, 8], [0, 0, None], [None, 4, None], **names)


SMALL = Basis([1, 2, 3], [2, 1])


def solved(name, folder):
    lp = sparseipm.read(data_path(f"netlib/{name}.mps.gz"))
    sparseipm.write(lp, folder / "model.mps")
    return lp, sparseipm.solve(lp, crossover=True)


def assert_starts_at_the_optimum(lp, basis, objective):
    again = sparseipm.solve(lp, method="simplex", basis=basis)
    assert (again.pivots, again.objective) == (0, pytest.approx(objective, rel=1e-9))


@NETLIB
@pytest.mark.parametrize("format", ["mps", "highs", "json"])
def test_round_trip(name, format, tmp_path):
    lp, result = solved(name, tmp_path)
    path = tmp_path / f"basis.{format}.gz"
    if format == "json":
        write_solution(lp, result, path)
    else:
        write_basis(lp, result.basis, path, format=format)
    assert read_basis(lp, path) == result.basis


@NETLIB
def test_highs_and_we_start_from_each_others_file(name, tmp_path):
    lp, result = solved(name, tmp_path)
    write_basis(lp, result.basis, tmp_path / "ours.bas", format="highs")
    warm, cold = highspy.Highs(), highspy.Highs()
    for highs in (warm, cold):
        highs.setOptionValue("output_flag", False)
        highs.readModel(str(tmp_path / "model.mps"))
    assert warm.readBasis(str(tmp_path / "ours.bas")) == highspy.HighsStatus.kOk
    warm.run()
    assert warm.getInfo().simplex_iteration_count == 0
    assert warm.getObjectiveValue() == pytest.approx(result.objective, rel=1e-9)
    cold.run()
    cold.writeBasis(str(tmp_path / "theirs.bas"))
    assert_starts_at_the_optimum(lp, read_basis(lp, tmp_path / "theirs.bas"), result.objective)


@pytest.mark.skipif(not hasattr(pulp, "PULP_CBC_CMD"), reason="PuLP 4 does not bundle CBC")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@NETLIB
def test_clp_and_we_start_from_each_others_file(name, tmp_path):
    lp, result = solved(name, tmp_path)
    write_basis(lp, result.basis, tmp_path / "ours.bas")

    def clp(*words):
        command = [pulp.PULP_CBC_CMD().path, "model.mps", "-presolve", "off", *words]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60).stdout

    assert re.search(r"Optimal objective \S+ - 0 iterations", clp("-basisIn", "ours.bas", "-dualSimplex"))
    clp("-dualSimplex", "-basisOut", "theirs.bas")
    assert_starts_at_the_optimum(lp, read_basis(lp, tmp_path / "theirs.bas"), result.objective)


@pytest.mark.parametrize(
    "text",
    [
        "NAME\n XU x wood\n UL y\nENDATA",
        "* a comment\r\nNAME VALUES\r\n\txu\tx\twood\t3.0\r\n\r\n UL y _dummy_ 4.\r\n LL z\r\nendata\r\n",
        "XL x wood\nUL y\nENDATA\n",
        HIGHS,
        HIGHS.replace("x 1\ny 2\nz 3", "z 4\nx 1\ny 2"),
        "HiGHS v1\nValid\n# Columns 3\n1 2 3 \n# Rows 2\n2 1 \n",
    ],
)
def test_spellings(text):
    assert read_basis(small(), io.StringIO(text)) == SMALL


def test_names_with_spaces_in_the_fixed_layout():
    lp = small(col_names=["x 1", "x", "z"], row_names=["oak wood", "labour"])
    assert read_basis(lp, io.StringIO("NAME\n XU x 1       oak wood\n UL x\nENDATA\n")) == SMALL


def test_a_problem_without_names_takes_highs_file_in_order():
    assert read_basis(small(col_names=None, row_names=None), io.StringIO(HIGHS)) == SMALL


@pytest.mark.parametrize("format", ["mps", "highs"])
def test_no_status_is_lost_to_a_name(format, tmp_path):
    lp = small(col_names=["a b", "a b", "a_b"], row_names=["", "*"])
    with pytest.warns(FormatWarning, match="is written as"):
        write_basis(lp, SMALL, tmp_path / "a.bas", format=format)
    assert read_basis(lp, tmp_path / "a.bas") == SMALL


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no ENDATA"),
        ("NAME\n XU x wood\n", "no ENDATA"),
        ("NAME\nROWS\n", "line 2: expected XU, XL, UL or LL"),
        ("NAME\n XU x\n", "line 2: XU needs a column and a row"),
        ("NAME\n XU w wood\n", "line 2: the problem has no column 'w'"),
        ("NAME\n XU x wood\n XU y wood\n", "line 3: row 'wood' has a status already"),
        ("HiGHS_basis_file v2\nNone\n", "line 2: HiGHS had no basis"),
        (HIGHS.replace("v2", "v3"), "line 1: .* is not one of the versions"),
        (HIGHS.replace("Columns 3", "Columns 4"), "line 3: the basis has 4 columns, but the problem has 3"),
        (HIGHS.replace("# Rows 2", "w 0"), "line 7: expected the number of rows"),
        (HIGHS.replace("y 2", "y 5"), "line 5: a status must be 0 to 4"),
        (HIGHS.replace("y 2", "y 1"), "3 basic entries, but needs one for each of the 2 rows"),
        (HIGHS.removesuffix("labour 1\n"), "cut short"),
        ('{"format": "sparseipm-solution", "version": 1}', "has no basis"),
        ('{"format": "sparseipm-solution", "version": 1, "basis": [1]}', "missing or malformed"),
    ],
)
def test_bad_files(text, message):
    with pytest.raises(FormatError, match=message):
        read_basis(small(), io.StringIO(text))


@pytest.mark.parametrize(
    ("basis", "format", "message"),
    [
        (None, "mps", "crossover=True"),
        (Basis([1], [1]), "mps", "the problem has 3"),
        (SMALL, "x", "format must"),
    ],
)
def test_bad_arguments_write_nothing(basis, format, message, tmp_path):
    with pytest.raises(InputError, match=message):
        write_basis(small(), basis, tmp_path / "a.bas", format=format)
    assert not list(tmp_path.iterdir())


def test_gurobis_columns_for_ranged_rows():
    """As Gurobi writes it. Rows lu and ll had type L in its MPS file, gu and gl type G, and lb is slack."""
    rows = ["lu", "ll", "gu", "gl", "lb", "pl"]
    lp = sparseipm.LinearProgram(
        [-1, 1, -1, 1, -1, -1],
        np.eye(6),
        [2, 2, 2, 2, 2, None],
        5,
        0,
        [9, 9, 9, 9, 4, 9],
        row_names=rows,
        col_names=list("abcdgh"),
    )
    text = "NAME r 11 Variables 6 Constraints| XL a lu| XL b ll| XL c gu| XL d gl| XL h lb| XL MPS_Rglb pl"
    text += "| UL g| UL MPS_Rgll| UL MPS_Rggu|ENDATA"
    basis = read_basis(lp, io.StringIO(text.replace("|", "\n")))
    assert basis.rows.tolist() == [2, 0, 2, 0, 1, 2]
    result = sparseipm.solve(lp, basis=basis)
    assert (result.x.tolist(), result.pivots) == ([5, 2, 5, 2, 4, 5], 0)
