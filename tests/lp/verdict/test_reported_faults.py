"""The kinds of fault that users have reported against other solvers, each over a range of sizes and signs."""

import itertools

import numpy as np
import pytest

import sparseipm
from sparseipm import LinearProgram
from sparseipm.lp.form.subproblems import without_far_bounds
from sparseipm.lp.verdict.explain import heaviest_in_proof
from sparseipm.problem import to_model
from tests.verify import assert_infeasible, assert_optimal, assert_unbounded

inf = np.inf
SIZES = [1e-4, 1.0, 1e7]


@pytest.fixture(params=[True, False], ids=["presolved", "as given"])
def check(request):
    def solve_and_check(lp, answer):
        result = sparseipm.solve(lp, presolve=request.param)
        if isinstance(answer, str):
            {"infeasible": assert_infeasible, "unbounded": assert_unbounded}[answer](lp, result)
        else:
            assert_optimal(lp, result, answer)
        return result

    return solve_and_check


@pytest.mark.parametrize("size", SIZES)
def test_an_empty_row_counts(check, size):
    for lower, upper, answer in [
        (size, size, "infeasible"),
        (size, inf, "infeasible"),
        (-inf, -size, "infeasible"),
        (-size, 0, 2.0),
        (0, 0, 2.0),
    ]:
        check(LinearProgram([1, 2], [[1, 1], [0, 0]], [2, lower], [inf, upper]), answer)


@pytest.mark.parametrize(("entry", "cost"), list(itertools.product([-4e5, -2, 3e-6], [-1, 1])))
def test_a_singleton_row_bounds_a_free_column(check, entry, cost):
    lp = LinearProgram([cost], [[entry]], 5 * entry, inf, -inf)
    result = check(lp, 5.0 * cost if entry * cost > 0 else "unbounded")
    assert result.status == "unbounded" or result.row_duals == pytest.approx([cost / entry])


@pytest.mark.parametrize("size", SIZES)
def test_a_split_free_column(check, size):
    A = [[1, -1, 1], [2, -2, -1]]
    check(LinearProgram([1, -1, 0], A, -inf, size), "unbounded")
    check(LinearProgram([-1, 1, 0], A, -inf, size), -2 * size / 3)


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("maximize", [False, True])
def test_an_improving_ray_without_a_feasible_point_is_infeasible(check, size, maximize):
    c = np.array([1, 1]) * (1 if maximize else -1)
    check(LinearProgram(c, [[1, -1], [-1, 1]], size, maximize=maximize), "infeasible")
    check(LinearProgram([*c, 0], [[0, 1, 1], [0, 2, 3]], [size, -inf], [inf, size]), "infeasible")


@pytest.mark.parametrize("cost", [-1e6, -1e-5, 1e-5, 1.0])
def test_a_column_that_is_only_in_the_objective(check, cost):
    def program(lower, upper):
        return LinearProgram([1, cost], [[1, 0]], 1, inf, [0, lower], [inf, upper])

    check(program(-inf, inf), "unbounded")
    assert check(program(-2, 3), 1 + min(-2 * cost, 3 * cost)).x[0] == pytest.approx(1, abs=1e-2)


def test_every_column_fixed(check):
    for b, answer in (0.3, 0.5), (0.31, "infeasible"):
        assert check(LinearProgram([1, 2], [[1, 1]], b, b, [0.1, 0.2], [0.1, 0.2]), answer).iterations == 0


def test_a_miss_in_the_tenth_digit_of_the_data_is_no_proof(check):
    third = 0.3333333333
    check(
        LinearProgram([1, 2, 3], [[1, 1, 1], [1, 1, 0], [0, 0, 1]], [1, 0, 0], [1, 2 * third, third]), 5 / 3
    )
    check(LinearProgram([third, -1 / 3], [[1, -1]], 3), 1.0)


def test_a_ray_that_gains_a_whole_unit_counts_beside_large_costs():
    lp = LinearProgram([1e9, -1e9 - 1], [[1, -1]], 3)
    assert_unbounded(lp, sparseipm.solve(lp))


@pytest.mark.parametrize("size", SIZES)
def test_dependent_rows(check, size):
    A = np.vstack([np.kron(np.eye(3), np.ones(3)), np.kron(np.ones(3), np.eye(3))])
    c, b = 2 - np.eye(3).ravel(), size * np.array([1, 2, 3, 1, 2, 3])
    check(LinearProgram(c, A, b, b), 6 * size)
    b[0] *= 1.01
    check(LinearProgram(c, A, b, b), "infeasible")


@pytest.mark.parametrize("large", [1e7, 1e13])
def test_the_side_of_a_large_equation_is_no_far_bound(large):
    lower, upper = [-2 * large, -2 * large, 0], [-2 * large, 5, 3 * large]
    model = to_model(LinearProgram([1, 1, 1], np.eye(3), lower, upper, lower, upper))
    (relaxed,) = without_far_bounds(model)
    assert relaxed.row_lower.tolist() == relaxed.col_lower.tolist() == [-2 * large, -inf, 0]
    assert relaxed.row_upper.tolist() == relaxed.col_upper.tolist() == [-2 * large, 5, inf]


@pytest.mark.parametrize("huge", [1e9, 1e12, 1e15, 1e19])
def test_a_huge_bound_loosens_nothing_else(check, huge):
    A = [[1, 1], [1, 3], [1, -1]]
    check(LinearProgram([-1, -2], A, -huge, [4, 6, huge], -huge, huge), -5.0)
    check(LinearProgram([-1, -2], A, [6.001, -huge, -huge], [huge, 6, huge], 0, huge), "infeasible")
    check(LinearProgram([-1, 0], [[1, 1]], 0, huge), -huge)


@pytest.mark.parametrize("factor", [1e2, 1e3, 1e4])
@pytest.mark.parametrize("upper", [0, inf])
def test_unbounded_and_feasible_only_far_away(check, factor, upper):
    A = np.eye(4) - factor * np.eye(4, k=-1)
    check(LinearProgram([0, 0, 0, -1], A, [1, 0, 0, 0], [inf, upper, upper, upper]), "unbounded")


@pytest.mark.parametrize("tiny", [1e-9, 1e-12, 1e-15])
def test_a_tiny_coefficient_is_kept(check, tiny):
    check(LinearProgram([1], [[tiny]], 1e-4), 1e-4 / tiny)
    check(LinearProgram([-1, 0], [[tiny, 1]], -inf, 1), -1 / tiny)
    check(LinearProgram([1, 0], [[tiny, 1]], 2, inf, 0, [inf, 1]), 1 / tiny)


@pytest.mark.parametrize("maximize", [False, True])
def test_duals_are_rates_of_change_in_the_problems_own_sense(check, maximize):
    sign = 1 if maximize else -1
    A, c = [[1, 1, 1], [1, -1, 0], [0, 1, 2]], sign * np.array([5, 3, 1])
    lp = LinearProgram(c, A, [-inf, -1, 1], [6, 1, inf], offset=-7, maximize=maximize)
    result = check(lp, 25.0 * sign - 7)
    assert result.row_duals == pytest.approx(sign * np.array([4, 1, 0]), abs=1e-6)
    assert result.reduced_costs == pytest.approx(sign * np.array([0, 0, -3]), abs=1e-6)


@pytest.mark.parametrize(("side", "name"), [("col", "column y"), ("row", "row second")])
@pytest.mark.parametrize(("lower", "upper"), [(2, 1), (inf, inf), (-inf, -inf)])
def test_crossed_bounds_are_named(side, name, lower, upper):
    bounds = {f"{side}_lower": [0, lower], f"{side}_upper": [1, upper]}
    lp = LinearProgram([1, 1], np.eye(2), **bounds, row_names=["first", "second"], col_names=["x", "y"])
    result = sparseipm.solve(lp)
    assert (result.status, result.ray, result.iterations) == ("infeasible", None, 0)
    assert f"{name} are crossed" in result.message


def test_the_explanation_names_the_conflict(check):
    A, names = [[1, 1, 0], [0, 0, 1]], {"row_names": ["demand", "other"], "col_names": ["a", "b", "c"]}
    lp = LinearProgram([1, 1, 1], A, [10, -inf], inf, 0, [3, 4, 5], **names)
    lines = heaviest_in_proof(lp, check(lp, "infeasible"))
    assert lines == ["row demand >= 10, weight 1", "bound b <= 4, weight 1", "bound a <= 3, weight 1"]
