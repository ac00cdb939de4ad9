"""Every form of input gives the same program, and bad input is refused by name."""

import copy
import pickle

import numpy as np
import pytest
import scipy.sparse as sp

from sparseipm import InputError, LinearProgram, TooLargeError, solve
from tests.verify import assert_infeasible, assert_optimal, assert_unbounded

inf, nan = np.inf, np.nan
DENSE = np.array([[2.0, 1.0, 0.0], [1.0, 1.0, 3.0]])
GOOD = {"c": [-3, -2, 1], "A": DENSE, "row_upper": [10, 8], "col_upper": [4, 9, 9]}


def read_only(array):
    array = np.array(array, dtype=float)
    array.flags.writeable = False
    return array


def raw(kind, data, indices, indptr, dtype=np.int32):
    """SciPy checks nothing that is assigned to a matrix."""
    matrix = kind(DENSE)
    matrix.data = np.array(data, dtype=float)
    matrix.indices, matrix.indptr = np.array(indices, dtype), np.array(indptr, dtype)
    return matrix


def frozen(matrix):
    for array in (matrix.data, matrix.indices, matrix.indptr):
        array.flags.writeable = False
    return matrix


def corrupt_coo():
    matrix = sp.coo_array(DENSE)
    matrix.row[0] = 7
    return matrix


def corrupt_lil():
    matrix = sp.lil_array(DENSE)
    matrix.rows[0][0] = 7
    return matrix


UNTIDY = [1, 2, 1, 0.5, 0.5, 3, 0], [1, 0, 0, 1, 1, 1, 0], [0, 2, 5, 7]
MATRICES = {
    "list": DENSE.tolist(),
    "tuple": tuple(map(tuple, DENSE)),
    "int8": DENSE.astype(np.int8),
    "float32": DENSE.astype(np.float32),
    "big-endian": DENSE.astype(">f8"),
    "object": DENSE.astype(object),
    "fortran": np.asfortranarray(DENSE),
    "strided": DENSE.repeat(2, axis=1)[:, ::2],
    "read-only": read_only(DENSE),
    "numpy matrix": sp.csr_matrix(DENSE).todense(),
    "sparse integers": sp.csc_array(DENSE.astype(np.uint8)),
    "sparse float32": sp.csr_array(DENSE.astype(np.float32)),
    "unsorted, repeated and zero": raw(sp.csc_array, *UNTIDY),
    "long indices": raw(sp.csc_array, *UNTIDY, dtype=np.int64),
    "read-only and unsorted": frozen(raw(sp.csc_array, *UNTIDY)),
    "read-only sparse": frozen(sp.csc_array(DENSE)),
    "spare room": raw(sp.csc_array, [2, 1, 1, 1, 3, nan], [0, 1, 0, 1, 1, 9], [0, 2, 4, 5]),
    "repeated coo": sp.coo_array(([1, 1, 1, 1, 1, 3], ([0, 0, 0, 1, 1, 1], [0, 0, 1, 0, 1, 2]))),
} | {
    f"{form}_{flavour}": getattr(sp, f"{form}_{flavour}")(DENSE)
    for form in ("csc", "csr", "coo", "lil", "dok", "dia", "bsr")
    for flavour in ("array", "matrix")
}
VECTORS = {
    "tuple": tuple,
    "int16": lambda values: np.array(values, np.int16),
    "float32": lambda values: np.array(values, np.float32),
    "read-only": read_only,
    "strided": lambda values: np.repeat(np.array(values, float), 2)[::2],
    "column": lambda values: np.array(values, float)[:, None],
    "sparse row": lambda values: sp.csr_array([values]),
}


def built(**changes):
    return LinearProgram(**GOOD | changes)


def assigned(**changes):
    lp = built()
    vars(lp).update(changes)
    return lp


both_ways = pytest.mark.parametrize("make", [built, assigned])


def assert_same_solve(lp):
    ours, plain = solve(lp), solve(built())
    assert_optimal(built(), ours, -18.0)
    assert np.array_equal(ours.x, plain.x) and np.array_equal(ours.row_duals, plain.row_duals)


@both_ways
@pytest.mark.parametrize("form", MATRICES)
def test_forms_of_a_matrix(make, form):
    before = pickle.dumps(getattr(MATRICES[form], "data", None) if sp.issparse(MATRICES[form]) else None)
    assert_same_solve(make(A=MATRICES[form]))
    if sp.issparse(MATRICES[form]):
        assert pickle.dumps(getattr(MATRICES[form], "data", None)) == before


@both_ways
@pytest.mark.parametrize("form", VECTORS)
def test_forms_of_a_vector(make, form):
    assert_same_solve(make(**{name: VECTORS[form](GOOD[name]) for name in ("c", "row_upper", "col_upper")}))


@both_ways
@pytest.mark.parametrize("absent", [None, -1e20, [None, -1e30], np.array([-1e20, -inf])])
def test_ways_to_say_no_bound(make, absent):
    assert_same_solve(make(row_lower=absent))


@pytest.mark.parametrize("form", ["coo", "csr", "csc"])
def test_repeats_do_not_overflow_a_small_type(form):
    data = np.array([100, 100], np.int8)
    where = (data, ([0, 0], [0, 0])) if form == "coo" else (data, [0, 0], [0, 2])
    assert LinearProgram([1], getattr(sp, f"{form}_array")(where)).A[0, 0] == 200


def test_arguments_are_copied_and_a_solve_changes_nothing():
    arguments = {"c": np.array([-3.0, -2, 1]), "A": sp.csc_array(DENSE), "row_lower": np.array([-1e30, 0])}
    lp = built(**arguments)
    assert arguments["row_lower"][0] == -1e30
    arguments["c"][:] = arguments["A"].data[:] = 0
    before = copy.deepcopy(lp)
    result = solve(lp)
    assert_optimal(lp, result, -18.0)
    result.x[:] = result.reduced_costs[:] = nan
    assert (lp.A != before.A).nnz == 0
    for name in ("c", "row_lower", "row_upper", "col_lower", "col_upper"):
        assert np.array_equal(getattr(lp, name), getattr(before, name))


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize(
    ("arguments", "answer"),
    [
        ({"c": [], "offset": 2}, 2.0),
        ({"c": [], "A": np.zeros((2, 0)), "row_lower": [-1, 0]}, 0.0),
        ({"c": [], "A": np.zeros((2, 0)), "row_lower": [-1, 1]}, "infeasible"),
        ({"c": [1, -1, 0], "col_upper": [1, 2, None]}, -2.0),
        ({"c": [1, -1], "A": sp.csr_array((0, 2))}, "unbounded"),
        ({"c": [1, 2], "A": np.zeros((3, 2)), "row_upper": 0, "col_lower": 1}, 3.0),
        ({"c": [1, 2], "A": [[1, 1]], "col_lower": -1}, -3.0),
        ({"c": 5, "col_lower": 2}, 10.0),
    ],
)
def test_no_rows_no_columns_or_no_entries(arguments, answer, presolve):
    lp = LinearProgram(**arguments)
    result = solve(lp, presolve=presolve)
    if isinstance(answer, float):
        assert_optimal(lp, result, answer)
    else:
        (assert_infeasible if answer == "infeasible" else assert_unbounded)(lp, result)


@both_ways
@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("c", np.array([1, nan, 1]), r"c\[1\] is nan"),
        ("c", np.array([1, 1, -inf]), r"c\[2\] is -inf"),
        ("c", [1, None, 1], r"c\[1\] is nan"),
        ("c", np.ones((3, 3)), "c must be a vector"),
        ("c", np.ones(4), "A must be a matrix of 4 columns"),
        ("c", ["1", "2", "3"], "c must hold real numbers"),
        ("c", [1j, 0, 0], "c must hold real numbers"),
        ("c", np.ma.array([1.0, 2, 3], mask=[0, 1, 0]), "c has masked entries"),
        ("A", [[1, 2, 3], [1]], "A must hold real numbers"),
        ("A", [1, 2, 3], "A must be a matrix"),
        ("A", DENSE.T, "A must be a matrix of 3 columns"),
        ("A", [[1, 1, 1], [1, 1, inf]], r"A\[1, 2\] is inf"),
        ("A", sp.csc_array([[1, nan, 1], [1, 1, 1]]), r"A\[0, 1\] is nan"),
        ("A", sp.csc_array(DENSE * 1j), "A must hold real numbers"),
        ("A", raw(sp.csc_array, [1, 1, 1], [0, 2, 1], [0, 1, 2, 3]), "A has corrupt"),
        ("A", raw(sp.csc_array, [1, 1, 1], [0, -1, 1], [0, 1, 2, 3]), "A has corrupt"),
        ("A", raw(sp.csc_array, [1, 1, 1], [0, 1, 1], [0, 2, 1, 3]), "A has corrupt"),
        ("A", raw(sp.csc_array, [1, 1, 1], [0, 1, 1], [0, -5, 2, 3]), "A has corrupt"),
        ("A", raw(sp.csc_array, [1, 1, 1], [0, 1, 1], [0, 1, 2, 9]), "A has corrupt"),
        ("A", raw(sp.csc_array, [1, 1, 1], [0, 1, 1], [1, 1, 2, 3]), "A has corrupt"),
        ("A", raw(sp.csc_array, [1, 1], [0, 1, 1], [0, 1, 2, 3]), "A has corrupt"),
        ("A", raw(sp.csr_array, [1, 1], [0, 3], [0, 1, 2]), "A has corrupt"),
        ("A", raw(sp.csr_array, [1, 1], [0, 1], [0, 2]), "A has corrupt"),
        ("A", corrupt_coo(), "A has corrupt"),
        ("A", corrupt_lil(), "A has corrupt"),
        ("row_upper", np.ones(3), "row_upper must have 2 entries"),
        ("row_lower", np.array([0, nan]), r"row_lower\[1\] is nan"),
        ("col_upper", np.array([nan, 1, 1]), r"col_upper\[0\] is nan"),
        ("col_lower", {}, "col_lower must hold real numbers"),
        ("offset", inf, "offset"),
        ("offset", [1, 2], "offset"),
        ("maximize", "no", "maximize must be True or False"),
        ("row_names", ("one",), "row_names must be a sequence of 2"),
        ("col_names", "xyz", "col_names must be a sequence of 3"),
        ("integrality", np.ones(2, bool), "integrality must have 3 entries"),
    ],
)
def test_bad_input_is_named(make, name, value, message):
    with pytest.raises(InputError, match=message):
        solve(make(**{name: value}))


def test_the_limit_on_indices():
    with pytest.raises(TooLargeError, match="limit is 2,147,483,647"):
        LinearProgram([1], sp.coo_array((2**31, 1)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lp": "afiro.mps"}, "sparseipm.read opens files"),
        ({"method": "ellipsoid"}, "method must be one of auto, primal-dual"),
        ({"linear_solver": None}, "linear_solver"),
        ({"presolve": "off"}, "presolve must be True or False"),
        ({"callback": 3}, "callback"),
        ({"tolerance": 1e-6}, "no option 'tolerance'"),
        *(({"tol": bad}, "tol") for bad in (0, -1.0, 1.0, nan, "1e-8", None)),
        *(({"threads": bad}, "threads") for bad in (0, 1.5, True)),
        *(({"time_limit": bad}, "time_limit") for bad in (-1, nan, "5")),
        *(({"max_iterations": bad}, "max_iterations") for bad in (-1, 2.5)),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        solve(**{"lp": built()} | options)
