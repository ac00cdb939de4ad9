"""The methods' own options, and what a user may give them."""

import numpy as np
import pytest

import sparseipm
from tests.lp.primal.support import column, each_method, each_step, equations, mizuno, standard
from tests.verify import assert_optimal, assert_unbounded

each_bounded = pytest.mark.parametrize("method", ["karmarkar", "potential-reduction"])
# A row of each kind, then a boxed, a mirrored, a free and a fixed column. The optimum is −5.
MIXED = sparseipm.LinearProgram(
    [-1, -1, 1, 1],
    [[1, 1, 0, 0], [0, 1, -1, 0], [1, 0, 1, 1]],
    [None, -1, 4],
    [5, 6, 4],
    [0, None, None, 2],
    [4, 3, None, 2],
    row_names=["cap", "range", "sum"],
    col_names=["boxed", "mirrored", "free", "fixed"],
)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("karmarkar", {"step": "medium"}, "step must be one of long, short"),
        ("karmarkar", {"alpha": 0.5}, "alpha is a parameter of step='short'"),
        ("karmarkar", {"step": "short", "alpha": 1.2, "start": 1, "bound": -3}, "must be at most 1.118"),
        ("karmarkar", {"step": "short", "alpha": 1.1}, "alpha must be a number above 0 and below 1"),
        ("karmarkar", {"bound": np.nan}, "bound must be a number"),
        ("karmarkar", {"bound": -1, "start": 1}, "a lower bound .* objective at start is -2"),
        ("affine-scaling", {"step": "short", "alpha": 1}, "alpha must be a number above 0 and below 1"),
        ("affine-scaling", {"step": "short", "fraction": 0.5}, "fraction is a parameter of step='long'"),
        ("affine-scaling", {"fraction": "0.5"}, "fraction must be a number"),
        ("affine-scaling", {"bound": 0}, "no option 'bound'; its own are step, alpha, fraction, start"),
        ("path-following", {"step": "short", "gamma": 0}, "gamma must be"),
        ("path-following", {"reduction": 1}, "reduction must be"),
        ("path-following", {"mu": 0}, "mu must be"),
        ("potential-reduction", {"nu": -1}, "nu must be"),
        ("primal-dual", {"start": 1}, "no option 'start'"),
    ],
)
def test_bad_options(method, options, message):
    with pytest.raises(sparseipm.InputError, match=message):
        sparseipm.solve(mizuno(), method, **options)


@each_method
@pytest.mark.parametrize(
    ("start", "message"),
    [
        ([1, 1, 1], "start must have 4 entries"),
        ([1, np.inf, 1, 2], r"start\[1\] is inf"),
        ("1112", "start must hold real numbers"),
        ([-1, 1, 3, 2], "not feasible: column boxed is -1, and must lie between 0 and 4"),
        ([1, 1, 2, 1], "not feasible: column fixed is 1, and must equal 2"),
        ([1, 1, 1.001, 2], "not feasible: row sum is 4.001, and must equal 4"),
        ([1, -2, 1, 2], "not feasible: row range is -3, and must lie between -1 and 6"),
        ([0, 2, 2, 2], "not interior: column boxed is at its bound of 0"),
        ([1, 3, 1, 2], "not interior: column mirrored is at its bound of 3"),
        ([3, 2, -1, 2], "not interior: row cap is at its bound of 5"),
    ],
)
def test_bad_starts(method, start, message):
    with pytest.raises(sparseipm.InputError, match=message):
        sparseipm.solve(MIXED, method, start=start)


@each_method
@each_step
def test_a_start_among_every_kind_of_row_and_column(method, step):
    start = np.array([1.0, 1.0, 1.0, 2.0])
    result = sparseipm.solve(MIXED, method, step=step, start=start, keep_iterates=True)
    assert_optimal(MIXED, result, -5.0)
    assert result.history[0].x.tolist() == start.tolist() == [1, 1, 1, 2]
    assert not np.isnan(column(result, "step")[1:]).any()  # which would be a second start


@each_method
def test_a_start_that_is_rounded_is_mended(method):
    lp, x, optimum = standard(0)
    assert_optimal(lp, sparseipm.solve(lp, method, start=x.round(7)), optimum)


@each_method
def test_a_start_with_dependent_rows(method):
    lp = equations([-1, -1, 0, 0], [[2, 1, 1, 0], [1, 3, 0, 1], [3, 4, 1, 1], [0, 0, 0, 0]], [4, 5, 9, 0])
    assert_optimal(lp, sparseipm.solve(lp, method, start=1), -2.6)


@each_method
@pytest.mark.parametrize("c", [[0, 0, 0, 0], [3, 4, 1, 1]])
def test_a_start_where_every_point_is_optimal(method, c):
    lp = mizuno()
    lp.c = c
    result = sparseipm.solve(lp, method, start=1)
    assert (result.status, result.iterations, result.objective) == ("optimal", 0, sum(c))


@each_method
@each_step
def test_a_start_where_the_optima_or_the_objective_are_unbounded(method, step):
    lp = equations([1, -1, 2], [[1, -1, 1]], [1])
    assert_optimal(lp, sparseipm.solve(lp, method, step=step, start=1), 1.0)
    lp.c = np.array([1.0, -2.0, 2.0])
    assert_unbounded(lp, sparseipm.solve(lp, method, step=step, start=1))


@each_bounded
@each_step
@pytest.mark.parametrize("start", [1, None])
@pytest.mark.parametrize("bound", [-1e6, -2.6, -2.3, -2.0])
def test_a_loose_or_a_false_bound_cannot_change_the_answer(method, step, start, bound):
    result = sparseipm.solve(mizuno(), method, step=step, start=start, bound=bound)
    assert_optimal(mizuno(), result, -2.6)
    assert not result.history[-1].bound > -2.6 + 1e-9


@each_bounded
def test_a_bound_is_in_the_users_units_through_presolve_and_scaling(method):
    A = [[2e3, 1e3, 1e3], [1, 3, 0], [1, -1, 0]]
    lp = sparseipm.LinearProgram(
        [500, 500, 9], A, None, [5e3, 5, 9], [0, 0, 1], [9, 9, 1], 100, maximize=True
    )
    result = sparseipm.solve(lp, method, bound=1409.0)
    assert_optimal(lp, result, 1409.0)
    assert column(result, "bound") == pytest.approx(1409.0)


@each_method
@each_step
def test_the_history(method, step):
    result = sparseipm.solve(mizuno(), method, step=step, start=1, tol=1e-4)
    assert (column(result, "step")[1:] > 0).all()
    assert np.isfinite(column(result, "mu")).all() == (method == "path-following")
    assert np.isfinite(column(result, "potential")).all() == (method in ("karmarkar", "potential-reduction"))
    assert result.history[-1].objective == pytest.approx(result.objective)
    assert result.history[-1].x is None
    if step == "short" and method != "path-following":
        assert column(result, "step")[1:] == pytest.approx(0.5)
