"""Quadratic objectives in QPS and in CPLEX LP."""

import numpy as np
import pytest

import sparseipm
from sparseipm import FormatError, FormatWarning, QuadraticProgram
from tests.formats.programs import assert_same, read_by_highs, read_text

HEAD = "ROWS\n N cost\n L row\nCOLUMNS\n x cost 1 row 1\n y row 1\nRHS\n rhs row 1\n"
Q = [[8, 2], [2, 6]]
TRIANGLE, WHOLE = " x x 8\n x y 2\n y y 6\n", " x x 8\n x y 2\n y x 2\n y y 6\n"


def lp_text(objective, row="x + y"):
    return f"Minimize\n obj: x + {objective}\nSubject To\n row: {row} <= 1\nEnd\n"


@pytest.mark.parametrize(
    "text",
    [
        f"{HEAD}QUADOBJ\n{TRIANGLE}ENDATA\n",
        f"{HEAD}QUADOBJ\n x x 8\n y x 2\n y y 6\nENDATA\n",
        f"{HEAD}QMATRIX\n{WHOLE}ENDATA\n",
        f"{HEAD}QSECTION cost\n{TRIANGLE}ENDATA\n",
        f"{HEAD}QSECTION cost\n{WHOLE}ENDATA\n",
        lp_text("[ 8 x^2 + 4 x*y + 6 y ^ 2 ]/2"),
        lp_text("[ 8 x * x + x*y + 3 y*x ] / 2 - [ - 6 y^2 ]/2"),
    ],
)
def test_each_spelling_gives_the_same_matrix(text):
    assert read_text(text).Q.toarray().tolist() == Q


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (f"{HEAD}QUADOBJ\n{WHOLE}ENDATA\n", "should list one triangle"),
        (lp_text("[ 4 x^2 + 2 x*y + 3 y^2 ]"), "not halved"),
    ],
)
def test_spellings_that_readers_disagree_on(text, warning):
    with pytest.warns(FormatWarning, match=warning):
        assert read_text(text).Q.toarray().tolist() == Q


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{HEAD}QMATRIX\n{TRIANGLE}ENDATA\n", "line 11: QMATRIX lists both triangles"),
        (f"{HEAD}QUADOBJ\n x z 1\nENDATA\n", "line 10: column 'z' is not declared"),
        (f"{HEAD}QUADOBJ\n x x inf\nENDATA\n", "infinite"),
        (f"{HEAD}QSECTION row\n{TRIANGLE}ENDATA\n", "quadratic constraints"),
        (f"{HEAD}QCMATRIX row\n{WHOLE}ENDATA\n", "quadratic constraints"),
        (lp_text("y", "[ x^2 ]"), "quadratic constraints"),
        (lp_text("[ x^3 ]/2"), "a square"),
        (lp_text("[ x^2 ]/4"), "only by 2"),
    ],
)
def test_faults(text, message):
    with pytest.raises(FormatError, match=message):
        read_text(text)


@pytest.mark.parametrize("suffix", ["qps", "mps", "lp"])
@pytest.mark.parametrize("seed", range(6))
def test_what_is_written_is_read_back_to_the_bit(tmp_path, suffix, seed):
    rng = np.random.default_rng(seed)
    F = rng.normal(size=(4, 9)) * (rng.random((4, 9)) < 0.4)
    names = {"row_names": ["a", "b"], "col_names": [f"x{j}" for j in range(9)]}
    sign = (-1) ** seed
    qp = QuadraticProgram(
        sign * F.T @ F, rng.normal(size=9), rng.normal(size=(2, 9)), row_upper=1, maximize=sign < 0, **names
    )
    sparseipm.write(qp, path := tmp_path / f"program.{suffix}")
    assert_same(sparseipm.read(path), qp)
    if suffix != "qps":  # HiGHS goes by the extension
        assert_same(read_by_highs(path), qp)
