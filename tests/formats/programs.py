"""Samples, and ways to compare programs with each other and with what other readers make of a file."""

import io
import shutil
import subprocess

import numpy as np
import scipy.sparse as sp

import sparseipm
from sparseipm import LinearProgram
from sparseipm.problem import program
from tests.data import unavailable

INF = np.inf
VECTORS = ("c", "row_lower", "row_upper", "col_lower", "col_upper", "integrality")

MPS = """\
NAME          BAKERY
OBJSENSE
    MAX
ROWS
 N  profit
 L  flour
 G  demand
 E  oven
COLUMNS
    bread     profit             3.5   flour                2
    bread     demand               1   oven                 1
    M1        'MARKER'                 'INTORG'
    cake      profit               5   flour              1.5
    cake      oven                 2
    M2        'MARKER'                 'INTEND'
    waste     flour                1
RHS
    B         flour               40   demand               4
    B         oven                20   profit              10
RANGES
    R         oven                 5
BOUNDS
 UP BD        cake                 8
 MI BD        waste
 UP BD        waste                3
ENDATA
"""

LP = """\
\\Problem name: BAKERY
Maximize
 profit: 3.5 bread + 5 cake - 10
Subject To
 flour: 2 bread + 1.5 cake + waste <= 40
 demand: bread >= 4
 oven: 20 <= bread + 2 cake <= 25
Bounds
 cake <= 8
 -inf <= waste <= 3
Generals
 cake
End
"""


def bakery():
    """What both samples state."""
    return LinearProgram(
        [3.5, 5, 0],
        [[2, 1.5, 1], [1, 0, 0], [1, 2, 0]],
        [-INF, 4, 20],
        [40, INF, 25],
        [0, 0, -INF],
        [INF, 8, 3],
        offset=-10,
        maximize=True,
        name="BAKERY",
        row_names=["flour", "demand", "oven"],
        col_names=["bread", "cake", "waste"],
        integrality=[0, 1, 0],
    )


def read_text(text, **options):
    return sparseipm.read(io.BytesIO(text if isinstance(text, bytes) else text.encode()), **options)


def edited(text, old, new):
    assert old in text
    return text.replace(old, new, 1)


def assert_same(found, expected, names=True):
    for vector in VECTORS:
        np.testing.assert_array_equal(getattr(found, vector), getattr(expected, vector), err_msg=vector)
    assert type(found) is type(expected)
    assert not hasattr(found, "Q") or (found.Q != expected.Q).nnz == 0
    assert found.A.shape == expected.A.shape
    assert (found.A != expected.A).nnz == 0
    assert (found.offset, found.maximize) == (expected.offset, expected.maximize)
    if names:
        assert (found.row_names, found.col_names) == (expected.row_names, expected.col_names)


def read_by_highs(path):
    try:
        import highspy
    except ImportError:
        unavailable("highspy is not installed")
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("small_matrix_value", 1e-12)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    lp = highs.getLp()
    entries = lp.a_matrix_
    Q, hessian = None, highs.getModel().hessian_
    if hessian.dim_:
        lower = sp.csc_array((hessian.value_, hessian.index_, hessian.start_), (hessian.dim_,) * 2)
        Q = lower + sp.tril(lower, -1).T
    return program(
        Q,
        lp.col_cost_,
        sp.csc_array((entries.value_, entries.index_, entries.start_), (lp.num_row_, lp.num_col_)),
        lp.row_lower_,
        lp.row_upper_,
        lp.col_lower_,
        lp.col_upper_,
        lp.offset_,
        lp.sense_ == highspy.ObjSense.kMaximize,
        row_names=lp.row_names_,
        col_names=lp.col_names_,
        integrality=[int(kind) for kind in lp.integrality_] or None,
    )


def read_by_glpk(path):
    """By way of GLPK's own plain format, which has 15 digits and none of our code."""
    if not shutil.which("glpsol"):
        unavailable("glpsol is not installed")
    flag, dump = "--lp" if path.suffix == ".lp" else "--freemps", path.with_suffix(".glp")
    run = subprocess.run(["glpsol", flag, path, "--check", "--wglp", dump], capture_output=True)
    assert run.returncode == 0, run.stdout
    (_, kind, sense, m, n, _), *records = (line.split() for line in dump.read_text("utf-8").split("\n")[:-1])
    m, n = int(m) + 1, int(n) + 1
    A, integer, names = np.zeros((m, n)), np.full(n, kind == "mip"), {"i": [], "j": []}
    bounds = {"i": np.zeros((m, 2)), "j": np.tile([0, 1 if kind == "mip" else INF], (n, 1)).astype(float)}
    for tag, *fields in records:
        if tag == "a":
            A[int(fields[0]), int(fields[1])] = float(fields[2])
        elif tag == "n" and fields[0] in names:
            names[fields[0]].append(fields[2])
        elif tag in bounds:
            index = int(fields.pop(0))
            if tag == "j" and kind == "mip":
                integer[index] = fields.pop(0) != "c"
            values = [float(value) for value in fields[1:]]
            sides = {"f": [-INF, INF], "l": [*values, INF], "u": [-INF, *values], "s": values * 2}
            bounds[tag][index] = sides.get(fields[0], values)
    return LinearProgram(
        A[0, 1:],
        A[1:, 1:],
        *bounds["i"][1:].T,
        *bounds["j"][1:].T,
        A[0, 0],
        sense == "max",
        row_names=names["i"],
        col_names=names["j"],
        integrality=integer[1:],
    )
