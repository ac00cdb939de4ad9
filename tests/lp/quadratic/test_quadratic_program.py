"""What a `QuadraticProgram` takes, what it refuses, and solving it again."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import sparseipm
from sparseipm import Basis, InputError, LinearProgram, QuadraticProgram, Solver
from sparseipm.linalg.newton import planning
from sparseipm.options import LP_METHODS
from tests.data import require_cholmod
from tests.verify import assert_infeasible, assert_optimal, assert_unbounded

Q = np.array([[2.0, 1.0], [1.0, 2.0]])


def small(Q=Q, sign=1.0):
    """The optimum is −6.25 at (0.5, 1.5), where the row's multiplier is −1.5."""
    return QuadraticProgram(sign * Q, sign * np.array([-4, -5]), [[1, 1]], row_upper=2, maximize=sign < 0)


def banded(n=40, seed=0):
    """Half of the columns are coupled."""
    rng = np.random.default_rng(seed)
    F = sp.diags_array(rng.uniform(1, 2, (2, n // 2)), offsets=[0, 1], shape=(n // 2, n))
    A = sp.random_array((n // 4, n), density=0.2, rng=rng)
    return QuadraticProgram(F.T @ F, rng.normal(size=n), A, A @ np.ones(n) - 1, A @ np.ones(n), 0, 5)


@pytest.mark.parametrize("sign", [1.0, -1.0])
@pytest.mark.parametrize("linear_solver", ["native", "cholmod"])
def test_the_multipliers_are_in_the_problems_own_sense(sign, linear_solver):
    if linear_solver == "cholmod":
        require_cholmod()
    result = sparseipm.solve(small(sign=sign), linear_solver=linear_solver)
    assert_optimal(small(sign=sign), result, -6.25 * sign)
    assert_allclose([*result.x, *result.row_duals], [0.5, 1.5, -1.5 * sign], atol=1e-6)
    assert (result.method, result.linear_solver, result.basis) == ("primal-dual", linear_solver, None)


@pytest.mark.parametrize("kind", ["array", "matrix"])
@pytest.mark.parametrize("format", ["csc", "csr", "coo", "lil", "dok", "dia", "bsr"])
def test_any_sparse_format(format, kind):
    assert (small(getattr(sp, f"{format}_{kind}")(Q)).Q.toarray() == Q).all()


def test_labels_align_both_sides_of_q():
    covariance = pd.DataFrame([[1, 4], [2, 1]], index=["b", "a"], columns=["a", "b"])
    qp = QuadraticProgram(covariance, pd.Series({"a": 1.0, "b": 2.0}))
    assert (qp.col_names, qp.Q.toarray().tolist()) == (("a", "b"), [[2, 1], [1, 4]])


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (np.triu(Q), "must be symmetric.*both triangles"),
        ([[2, 1], [0.5, 2]], r"must be symmetric.*\(Q \+ Q.T\) / 2"),
        (np.ones((3, 2)), "must be square"),
        ([[np.nan, 0], [0, 1]], "Q"),
    ],
)
def test_a_bad_q_is_refused_when_given_and_when_assigned(matrix, message):
    with pytest.raises(InputError, match=message):
        QuadraticProgram(matrix, [1, 1])
    qp = small()
    qp.Q = sp.csc_array(np.array(matrix, float))
    with pytest.raises(InputError, match=message):
        sparseipm.solve(qp)


def chain(n, diagonal):
    """Its least eigenvalue is a little over `diagonal` − 2."""
    return sp.diags_array([-1.0, diagonal, -1.0], offsets=[-1, 0, 1], shape=(n, n))


@pytest.mark.parametrize("sign", [1.0, -1.0])
@pytest.mark.parametrize(
    "matrix", [np.diag([1, -1e-6]), 1 - np.eye(2), np.array([[1e-5, 2], [2, 1e5]]), chain(400, 1.999)]
)
def test_a_nonconvex_objective_points_to_minimize(matrix, sign):
    qp = QuadraticProgram(sign * matrix, np.zeros(matrix.shape[0]), col_upper=1, maximize=sign < 0)
    with pytest.raises(InputError, match=f"not {'convex' if sign > 0 else 'concave'}.*minimize"):
        sparseipm.solve(qp)


@pytest.mark.parametrize("seed", range(5))
def test_a_singular_q_in_single_precision_counts_as_convex(seed):
    rng = np.random.default_rng(seed)
    F = rng.normal(size=(5, 30)).astype(np.float32)
    qp = QuadraticProgram(F.T @ F, rng.normal(size=30), np.ones((1, 30)), 1, 1)
    assert np.linalg.eigvalsh(qp.Q.toarray())[0] < -1e-8
    assert_optimal(qp, sparseipm.solve(qp))


def test_a_ray_of_the_linear_part_counts_only_where_q_is_flat():
    flat = QuadraticProgram([[1, -1], [-1, 1]], [-1, 0])
    assert_unbounded(flat, sparseipm.solve(flat))
    curved = QuadraticProgram([[1, -1], [-1, 1 + 1e-4]], [-1, 0])
    assert_optimal(curved, sparseipm.solve(curved), -0.5 - 0.5e4)


def test_the_conflict_of_an_infeasible_program():
    qp = QuadraticProgram(Q, [1, 1], [[1, 1], [1, -1]], row_lower=[5, -9], col_upper=2)
    assert_infeasible(qp, sparseipm.solve(qp))
    assert list(sparseipm.conflict(qp).rows) == [0]


@pytest.mark.parametrize(
    "options",
    [
        *({"method": method} for method in LP_METHODS if method not in ("auto", "primal-dual")),
        {"crossover": True},
        {"basis": Basis([1, 0], [2])},
    ],
    ids=lambda options: options.get("method") or next(iter(options)),
)
def test_what_is_for_linear_programs_says_so(options):
    with pytest.raises(InputError, match="for linear programs only"):
        sparseipm.solve(small(), **options)
    with pytest.raises(InputError, match="for linear programs only"):
        Solver(small()).solve(**options)


def test_sensitivity_is_for_linear_programs():
    with pytest.raises(InputError, match="for linear programs only"):
        sparseipm.sensitivity(small(), sparseipm.solve(small()))


@pytest.fixture
def analyses(monkeypatch):
    """Grows by one with each Newton system that is ordered."""
    calls, steps = [], planning.ordering_steps
    monkeypatch.setattr(planning, "ordering_steps", lambda *arguments: calls.append(1) or steps(*arguments))
    return calls


def test_new_values_are_solved_without_another_analysis(analyses):
    qp = banded()
    solver = Solver(qp)
    rows, columns = qp.A.nonzero()
    for edit in (
        lambda: None,
        lambda: solver.set_costs(slice(None), -qp.c),
        lambda: solver.set_col_bounds(slice(None), 0.1, 3),
        lambda: solver.set_row_bounds(slice(None), qp.row_lower - 1, qp.row_upper + 0.5),
        lambda: solver.set_coefficients(rows, columns, 1.3 * qp.A[rows, columns]),
        lambda: solver.set_quadratic(banded(seed=1).Q),
    ):
        edit()
        assert_optimal(solver.problem, solver.solve())
    assert len(analyses) == 1


def test_new_patterns_are_analysed_again(analyses):
    solver = Solver(banded())
    for count, edit in enumerate(
        (
            lambda: None,
            lambda: solver.add_rows(np.ones(40), upper=50),
            lambda: solver.add_columns([-1.0], np.ones(11), upper=1),
            lambda: solver.remove_columns([0, 3]),
            lambda: solver.set_quadratic(chain(39, 2.0)),
        )
    ):
        edit()
        assert_optimal(solver.problem, solver.solve())
        assert len(analyses) == count + 1
    assert_optimal(solver.problem, pickle.loads(pickle.dumps(solver)).solve())


def test_convexity_is_tested_again_after_an_edit():
    for edit in (lambda solver: solver.set_sense(True), lambda solver: solver.set_quadratic(-Q)):
        solver = Solver(small())
        solver.solve()
        edit(solver)
        with pytest.raises(InputError, match="minimize"):
            solver.solve()


def test_a_solver_goes_from_linear_to_quadratic_and_back():
    solver = Solver(LinearProgram([-4, -5], [[1, 1]], row_upper=2))
    assert solver.solve().objective == -10
    solver.set_quadratic(Q)
    assert solver.solve().objective == pytest.approx(-6.25)
    solver.set_quadratic(0 * Q)
    assert solver.solve().objective == -10
