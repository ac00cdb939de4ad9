"""Reading .nl files: what kind of program they give, their spellings, and what is refused."""

import gzip
import re

import numpy as np
import pytest

import sparseipm
from sparseipm import FormatError, FormatWarning, LinearProgram, NonlinearProgram, QuadraticProgram
from tests.formats.nl.models import FURNITURE, HS71, binary, function, nl, read


@pytest.mark.parametrize(
    "content",
    [
        HS71,
        HS71.replace("\n", "\r\n"),
        HS71.replace("\n", "\t# a comment\n") + "\n\n",
        HS71.encode("utf-8-sig"),
        gzip.compress(HS71.encode()),
        binary(HS71),
        binary(HS71, ">"),
        gzip.compress(binary(HS71)),
    ],
    ids=["text", "crlf", "comments", "bom", "gzip", "binary", "big-endian", "binary-gzip"],
)
def test_every_spelling_gives_the_same_program(content):
    nlp, x = read(content), [1.0, 2.0, 3.0, 4.0]
    assert isinstance(nlp, NonlinearProgram)
    assert (nlp.name.split()[0], nlp.maximize, nlp.x0.tolist()) == ("sample", False, [1, 5, 5, 1])
    assert (nlp.col_lower.tolist(), nlp.col_upper.tolist()) == ([1] * 4, [5] * 4)
    assert (nlp.row_lower.tolist(), nlp.row_upper.tolist()) == ([25, 40], [np.inf, 40])
    assert (nlp.objective(x), nlp.constraints(x).tolist()) == (27, [24, 30])
    assert nlp.gradient(x).tolist() == [28, 4, 5, 6]
    assert nlp.jacobian(x).toarray().tolist() == [[24, 12, 8, 6], [2, 4, 6, 8]]


@pytest.mark.parametrize("content", [FURNITURE, binary(FURNITURE)], ids=["text", "binary"])
def test_a_linear_file(content):
    lp = read(content)
    assert (type(lp), lp.maximize, lp.offset, lp.c.tolist()) == (LinearProgram, True, 1, [3, 2])
    assert (lp.A.toarray().tolist(), lp.row_upper.tolist()) == ([[2, 1], [1, 1]], [10, 8])
    assert (lp.col_lower.tolist(), lp.col_upper.tolist()) == ([0, 0], [4, np.inf])


def test_a_linear_expression_in_a_nonlinear_segment():
    lp = read(function("o1 o3 o2 v0 o44 n0 n4 o2 n3 o0 v1 n2"))
    assert (type(lp), lp.c.tolist(), lp.offset) == (LinearProgram, [0.25, -3], -6)


def test_a_quadratic_file_is_a_quadratic_program_only_if_it_is_convex():
    bowl = function("o0 o5 o1 v0 n1 n2 o2 v1 o0 v1 v0")  # (x − 1)² + y(y + x)
    qp = read(bowl)
    assert type(qp) is QuadraticProgram
    assert (qp.Q.toarray().tolist(), qp.c.tolist(), qp.offset) == ([[2, 1], [1, 2]], [-2, 0], 1)
    assert type(read(bowl, maximize=True)) is NonlinearProgram
    assert type(read(function("o2 v0 v1"))) is NonlinearProgram
    assert type(read(function("o16 o5 v0 n2"), maximize=True)) is QuadraticProgram


def test_a_quadratic_objective_whose_matrix_does_not_fit_stays_an_expression():
    n = 70_000
    nlp = read(function(f"o5 o54 {n} {' '.join(f'v{j}' for j in range(n))} n2", n))
    assert nlp.gradient(np.ones(n)).tolist() == [2 * n] * n
    with pytest.raises(sparseipm.TooLargeError, match="the Hessian"):
        nlp.hessian(np.ones(n))


def test_no_objective_and_several():
    assert read(nl("b|3", 1, objectives=0)).c.tolist() == [0]
    with pytest.warns(FormatWarning, match="line 2: there are 2 objectives, and only the first"):
        lp = read(nl("O1 1|o44|v0|O0 0|v0|b|3", 1, objectives=2))
    assert (lp.c.tolist(), lp.maximize) == ([1], False)


@pytest.mark.parametrize("name", ["plan.nl", "plan.nl.gz"])
def test_names(tmp_path, name):
    (tmp_path / name).write_bytes(gzip.compress(FURNITURE.encode()) if "gz" in name else FURNITURE.encode())
    (tmp_path / "plan.col").write_bytes(b"make['dining table']\r\nchairs\r\n")
    (tmp_path / "plan.row").write_text("wood\nlabour\nprofit\n")
    lp = sparseipm.read(tmp_path / name)
    assert (lp.col_names, lp.row_names) == (("make['dining table']", "chairs"), ("wood", "labour"))
    (tmp_path / "plan.col").write_text("stale\n")
    with pytest.warns(FormatWarning, match="'plan.col' cannot be read as 2 names"):
        assert sparseipm.read(tmp_path / name).col_names is None


def with_line(number, text):
    lines = HS71.splitlines()
    lines[number - 1] = text
    return "\n".join([*lines, ""])


def line_of(text):
    return HS71.splitlines().index(text) + 1


@pytest.mark.parametrize(
    ("number", "text", "cause"),
    [
        (2, "4 2 1 0 1 1", "logical constraints are not supported"),
        (3, "2 1 1 0 0 0", "complementarity constraints are not supported"),
        (6, "0 1 0 1", "imported functions are not supported"),
        (7, "0 0 0 1 0", "integer variables are not supported"),
        (11, "S0 1 sosno", "special ordered sets (the suffix sosno) are not supported"),
        (line_of("2 25"), "5 1 2", "complementarity constraints are not supported"),
        (line_of("o54"), "f0 4", "imported functions"),
        (line_of("o54"), "o64", "the operator <<...>>, a piecewise-linear term is not supported"),
        (line_of("o54"), "o74", "the operator alldiff is not supported"),
        (1, "z3 1 1 0", "this kind of binary .nl file is not supported"),
        (2, "4000000000000 2 1 0 1", "the header claims 4,000,000,000,003 variables"),
        (8, "8000000000 4", "the header claims 8,000,000,004 nonzeros"),
        (10, "1000000 0 0 0 0", "the header claims 1,000,000 defined variables"),
        (8, "8 -4", "expected at least 2 counts"),
        (line_of("o54"), "o99", "unknown operator: 'o99'"),
        (line_of("v4"), "v5", "there is no variable 5"),
        (line_of("v4"), "v-1", "there is no variable -1"),
        (line_of("n0"), "v4", "there is no variable 4, or it is used before it is defined"),
        (line_of("n2"), "n2,5", "a field is missing, spare or not a number: 'n2,5'"),
        (line_of("n2"), "nnan", "a field is missing, spare or not a number"),
        (line_of("n2"), "n1_0", "a field is missing, spare or not a number"),
        (line_of("C1"), "C0", "this segment is repeated"),
        (line_of("C1"), "C2", "there is no constraint 2"),
        (line_of("O0 0"), "O0 2", "an objective's sense must be 0 or 1"),
        (line_of("4 40"), "4 40 41", "a field is missing, spare or not a number"),
        (line_of("4 40"), "7 40", "expected a kind of bound"),
        (line_of("1 5"), "1 inf", "this number must be finite"),
        (line_of("k3"), "Q3", "expected the start of a segment"),
    ],
)
def test_what_is_refused_is_named_with_its_line(number, text, cause):
    with pytest.raises(FormatError, match=re.escape(f"line {number}: {cause}")):
        read(with_line(number, text))


def test_a_file_that_is_cut_anywhere_is_refused():
    lines, data = HS71.splitlines(keepends=True), binary(HS71)
    cuts = ["".join(lines[:end]) for end in range(2, len(lines))] + [
        data[:end] for end in range(40, len(data))
    ]
    for content in cuts:
        with pytest.raises(FormatError, match="cut short"):
            read(content)


def test_a_constant_that_is_undefined():
    with pytest.raises(FormatError, match="a constant expression is undefined"):
        read(function("o0 v0 o43 n-1"))


def test_deep_nesting_needs_no_recursion():
    depth = 20_000
    assert read(function("o16 " * depth + "v0")).c.tolist() == [1, 0]
    nlp = read(function("o15 " * depth + "o44 v1"))
    assert nlp.hessian([0.0, 0.0]).toarray().tolist() == [[0, 0], [0, 1]]


def test_a_chain_of_sums_takes_linear_room():
    n = 3000
    nlp = read(function(" ".join(f"o1 o44 v{j}" for j in range(n)) + " n0", n))
    assert nlp.gradient(np.zeros(n)).tolist() == [1, -1] * (n // 2)
    assert len(nlp._functions()._gradients.data) == 3 * n
