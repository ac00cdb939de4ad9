"""Starting a quadratic program from an earlier answer."""

import numpy as np
import pytest

from sparseipm import InputError, LinearProgram, QuadraticProgram, Solver, solve
from tests.lp.campaign import SOURCES, verdict_on
from tests.verify import assert_optimal


def portfolio(assets=30, maximize=False):
    rng, sign = np.random.default_rng(0), -1 if maximize else 1
    F = rng.normal(size=(2 * assets, assets))
    Q, c = sign * F.T @ F / assets, sign * rng.normal(size=assets)
    return QuadraticProgram(Q, c, np.ones((1, assets)), 1, 1, 0, 0.2, maximize=maximize)


@pytest.mark.parametrize("maximize", [False, True])
def test_a_near_start_needs_no_iteration(maximize):
    qp = portfolio(maximize=maximize)
    first = solve(qp)
    qp.c = qp.c + 0.05 * np.random.default_rng(1).normal(size=len(qp.c))
    for start in (first, {"x": first.x, "row_duals": first.row_duals}, {"x": first.x.round(6)}):
        result = solve(qp, warm_start=start)
        assert_optimal(qp, result, solve(qp).objective)
        assert result.iterations == 0


def test_a_solver_starts_from_its_last_answer_through_every_kind_of_edit():
    solver = Solver(qp := portfolio())
    assert solver.solve().iterations > 0
    for edit in (
        lambda: solver.set_row_bounds(0, 1.1, 1.1),
        lambda: solver.set_costs(slice(None), 1.1 * qp.c),
        lambda: solver.set_col_bounds(slice(None), 0, 0.19),
        lambda: solver.set_coefficients(0, 3, 1.2),
        lambda: solver.set_quadratic(1.1 * qp.Q),
        lambda: solver.add_rows(np.arange(30.0), upper=100),
        lambda: solver.add_columns([5.0], [1, 0]),
        lambda: solver.remove_columns(30),
    ):
        edit()
        result = solver.solve()
        assert_optimal(solver.problem, result, solve(solver.problem).objective)
        assert result.iterations == 0


def test_a_solver_frees_a_column_that_was_fixed():
    qp = portfolio()
    best = solve(qp)
    solver, column = Solver(qp), best.x.argmax()
    solver.set_col_bounds(column, 0, 0)
    assert solver.solve().objective == pytest.approx(solver.solve().objective)
    solver.set_col_bounds(column, 0, 0.2)
    assert_optimal(qp, solver.solve(), best.objective)


@pytest.mark.parametrize("source", [name for name in SOURCES if "Q" in name])
def test_a_poor_start_never_changes_the_verdict(source):
    rng = np.random.default_rng(0)
    for seed in range(40):
        case = SOURCES[source](seed, most=14)
        rows, columns = case.lp.A.shape
        size = 10.0 ** rng.integers(-3, 18, 2)
        start = {"x": size[0] * rng.normal(size=columns), "row_duals": size[1] * rng.normal(size=rows)}
        assert verdict_on(case, solve(case.lp, warm_start=start)) == "right", seed


@pytest.mark.parametrize(
    ("start", "words"),
    [
        ({"x": [1, 2]}, "x must have 30"),
        ({"y": 0}, "no entry 'y'"),
        ([0.0] * 30, "a Result or a dict"),
        ({"x": np.nan}, "nan"),
    ],
)
def test_a_bad_start_is_refused(start, words):
    with pytest.raises(InputError, match=words):
        solve(portfolio(), warm_start=start)


def test_a_linear_program_is_pointed_to_its_basis():
    with pytest.raises(InputError, match="basis="):
        solve(LinearProgram([1]), warm_start={"x": [0]})
