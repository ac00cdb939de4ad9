"""Both LP-Newton methods, through `solve`."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.optimize import linprog

import sparseipm
from sparseipm import LinearProgram
from sparseipm.bench.catalogue import catalogue
from sparseipm.lp.context import Context
from sparseipm.lp.lp_newton.basic import MAX_ROWS
from tests.data import data_path, references
from tests.lp.campaign import SOURCES, judged
from tests.lp.planted import DISGUISES, planted
from tests.verify import assert_infeasible, assert_optimal, assert_unbounded

pytestmark = [
    pytest.mark.parametrize("method", ["lp-newton", "lp-newton-improved"]),
    pytest.mark.filterwarnings("ignore::sparseipm.FormatWarning"),
]


def small(folder):
    entries = [entry for entry in catalogue() if entry.set == folder and entry.rows <= 150]
    return pytest.mark.parametrize("entry", entries, ids=lambda entry: entry.name)


def read(name, folder="netlib"):
    return sparseipm.read(data_path(f"{folder}/{name}.mps.gz"))


def calls(result):
    return sum(record.oracle_calls for record in result.history)


def assert_verdict(lp, result, status, objective):
    if status == "optimal":
        assert_optimal(lp, result, objective)
    else:
        (assert_infeasible if status == "infeasible" else assert_unbounded)(lp, result)


def assert_bounds_close_in(lp, result, optimum):
    """γ never passes the optimum, and never turns back."""
    sense = 1.0 if lp.maximize else -1.0
    excess = sense * (np.array([record.bound for record in result.history]) - optimum)
    excess = excess[~np.isnan(excess)]
    assert (excess >= -1e-9 * max(1.0, abs(optimum))).all()
    assert (np.diff(excess) <= 0).all()


def boxed(seed, rows, columns):
    """The papers' own form: max cᵀx subject to Ax = b in a finite box."""
    rng = np.random.default_rng(seed)
    A, lower = rng.normal(size=(rows, columns)), -rng.random(columns)
    upper = lower + 3 * rng.random(columns)
    b = A @ rng.uniform(lower, upper)
    return LinearProgram(rng.normal(size=columns), A, b, b, lower, upper, maximize=True)


@pytest.fixture(autouse=True)
def _no_interior_point_method_runs(monkeypatch):
    """They all get their Newton system from the context."""
    monkeypatch.delattr(Context, "newton_system")


def test_mizunos_standard_form(method):
    lp = LinearProgram([-1, -1, 0, 0], [[2, 1, 1, 0], [1, 3, 0, 1]], [4, 5], [4, 5])
    result = sparseipm.solve(lp, method, presolve=False)
    assert_optimal(lp, result, -2.6)
    assert_allclose(result.x, [1.4, 1.2, 0, 0], atol=1e-13)
    assert_allclose(result.row_duals, [-0.4, -0.2], atol=1e-13)
    assert_allclose(result.reduced_costs, [0, 0, 0.4, 0.2], atol=1e-13)
    assert (result.method, result.linear_solver) == (method, None)


@pytest.mark.parametrize(
    ("c", "A", "b", "x"),
    [
        pytest.param([36, 72, -36, 0], [[1, 1, -1, -1], [1, 1, 1, 1]], [0, 4], [2, 0, 2, 0], id="Mizuno"),
        pytest.param([1, 1, 0], [[1, 1, 1]], [1], [0, 0, 1], id="Tone"),
    ],
)
def test_the_canonical_forms(method, c, A, b, x):
    lp = LinearProgram(c, A, b, b)
    result = sparseipm.solve(lp, method, presolve=False)
    assert_optimal(lp, result, 0.0)
    assert_allclose(result.x, x, atol=1e-13)


@pytest.mark.parametrize(("rows", "columns"), [(1, 2), (2, 5), (5, 20), (20, 25), (20, 100), (50, 300)])
def test_gamma_falls_from_the_top_of_the_box_to_the_optimum(method, rows, columns):
    for seed in range(4):
        lp = boxed(seed, rows, columns)
        bounds = np.column_stack((lp.col_lower, lp.col_upper))
        optimum = -linprog(-lp.c, A_eq=lp.A, b_eq=lp.row_lower, bounds=bounds).fun
        result = sparseipm.solve(lp, method, presolve=False)
        assert_optimal(lp, result, optimum)
        assert_bounds_close_in(lp, result, optimum)
        assert optimum - 1e-9 <= result.history[0].bound <= (lp.c[:, None] * bounds).max(axis=1).sum() + 1e-9
        assert result.history[-1].bound == pytest.approx(optimum)


@pytest.mark.parametrize(("rows", "columns"), [(2, 5), (5, 20), (50, 300)])
def test_a_right_side_just_outside_the_zonotope(method, rows, columns):
    lp = boxed(0, rows, columns)
    y = np.random.default_rng(1).normal(size=rows)
    lp.row_lower = lp.row_upper = lp.A @ np.where(lp.A.T @ y > 0, lp.col_upper, lp.col_lower) + 1e-3 * y
    assert_infeasible(lp, sparseipm.solve(lp, method, presolve=False))


@pytest.mark.parametrize("disguise", DISGUISES)
def test_planted_verdicts(method, disguise):
    for seed in range(40):
        lp, status, objective = planted(seed, disguise)
        result = sparseipm.solve(lp, method, presolve=seed % 4 == 0)
        assert_verdict(lp, result, status, objective)
        if status == "optimal" and disguise in ("plain", "scaled"):
            assert_bounds_close_in(lp, result, objective)


@small("netlib")
def test_netlib(method, entry):
    lp = read(entry.name)
    result = sparseipm.solve(lp, method, tol=1e-6)
    assert_optimal(lp, result, entry.objective, tol=1e-6)
    assert_bounds_close_in(lp, result, entry.objective)


@pytest.mark.parametrize("name", ["afiro", "adlittle", "kb2", "blend"])
def test_nine_digits_in_few_calls_without_presolve(method, name):
    lp, optimum = read(name), next(entry.objective for entry in catalogue() if entry.name == name)
    result = sparseipm.solve(lp, method, tol=1e-9, presolve=False)
    assert_optimal(lp, result, optimum, tol=1e-9)
    assert calls(result) < 60 * lp.A.shape[0]


@small("infeasible")
def test_infeasible_netlib(method, entry):
    lp = read(entry.name, "infeasible")
    assert_infeasible(lp, sparseipm.solve(lp, method, presolve=False))


@pytest.mark.parametrize("name", ["adlittle", "blend", "stocfor1"])
def test_unbounded_netlib(method, name):
    lp = read(name)
    lp.maximize = True
    assert_unbounded(lp, sparseipm.solve(lp, method, presolve=False))


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize(("file", "status", "objective"), references("cases"))
def test_cases(method, file, status, objective, presolve):
    lp = sparseipm.read(data_path(file))
    assert_verdict(lp, sparseipm.solve(lp, method, presolve=presolve), status, objective)


@pytest.mark.parametrize("distance", [1e2, 1e4, 1e6])
@pytest.mark.parametrize("maximize", [True, False], ids=["to the optimum", "to the first feasible point"])
def test_the_box_grows(method, distance, maximize):
    # Two lines that cross far away. The columns are free, so no row implies a bound.
    A = [[1, -1], [-1, 1 + 1 / distance]]
    rows = {"row_upper": [0, 1]} if maximize else {"row_lower": [0, 1]}
    lp = LinearProgram([1, 0], A, **rows, col_lower=-np.inf, maximize=maximize)
    result = sparseipm.solve(lp, method, presolve=False)
    assert_optimal(lp, result, distance)
    assert_bounds_close_in(lp, result, distance)
    assert np.isnan(result.history[0].bound)  # a γ that the box holds down bounds nothing


@pytest.mark.parametrize(("b", "status"), [([2, 4, 0], "optimal"), ([2, 5, 0], "infeasible")])
def test_dependent_and_empty_rows(method, b, status):
    lp = LinearProgram([1, 2], [[1, 1], [2, 2], [0, 0]], b, b)
    assert_verdict(lp, sparseipm.solve(lp, method, presolve=False), status, 2.0)


def test_a_far_bound_gets_no_trace_of_a_multiplier(method):
    lp = boxed(0, 5, 20)
    optimum = sparseipm.solve(lp, method).objective
    A = sp.vstack([lp.A, np.random.default_rng(1).normal(size=(5, 20))])
    lower, upper = np.append(lp.row_lower, [-1e18] * 5), np.append(lp.row_upper, [1e18] * 5)
    lp = LinearProgram(lp.c, A, lower, upper, lp.col_lower, lp.col_upper, maximize=True)
    result = sparseipm.solve(lp, method, presolve=False)
    assert_optimal(lp, result, optimum)
    assert not result.row_duals[5:].any()


@pytest.mark.parametrize("seed", [0, 1, 2, 60])
def test_huge_multipliers_do_not_wipe_out_small_ones(method, seed):
    assert judged(SOURCES["big M"](seed, most=14), method=method, presolve=False) == "right"


def test_history(method):
    lp, seen = boxed(0, 10, 40), []
    result = sparseipm.solve(lp, method, presolve=False, keep_iterates=True, callback=seen.append)
    assert [record.number for record in seen] == list(range(result.iterations + 1))
    assert_allclose(result.history[-1].x, result.x)
    for record in result.history:
        assert ((lp.col_lower <= record.x) & (record.x <= lp.col_upper)).all()
        assert record.objective == pytest.approx(lp.c @ record.x)
    start, first = result.history[:2]
    assert first.step == pytest.approx(start.bound - first.bound)
    assert first.step > 0
    assert first.oracle_calls > 0


@pytest.mark.parametrize(
    ("limit", "status"),
    [
        ({"max_iterations": 2}, "iteration_limit"),
        ({"time_limit": 0}, "time_limit"),
        ({"callback": lambda record: record.number == 2}, "interrupted"),
    ],
)
def test_limits_leave_an_honest_status(method, limit, status):
    lp = boxed(0, 20, 100)
    result = sparseipm.solve(lp, method, **limit)
    assert result.status == status
    assert result.iterations <= 2
    assert ((lp.col_lower <= result.x) & (result.x <= lp.col_upper)).all()


def test_one_row_too_many_is_refused_before_any_work(method, monkeypatch):
    def diagonal(rows):
        return LinearProgram(np.ones(rows), sp.eye_array(rows), row_lower=1.0)

    assert sparseipm.solve(diagonal(MAX_ROWS), method).objective == MAX_ROWS
    monkeypatch.delattr("sparseipm.lp.solve.Task")
    with pytest.raises(sparseipm.TooLargeError, match="at most 500, but the problem has 501"):
        sparseipm.solve(diagonal(MAX_ROWS + 1), method)


def test_another_methods_option_is_refused(method):
    with pytest.raises(ValueError, match="has no option 'step'"):
        sparseipm.solve(boxed(0, 2, 5), method, step="short")
