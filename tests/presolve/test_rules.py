"""Each rule on the smallest model that needs it, with the x, duals and rays that its undo must give."""

import numpy as np
import pytest
from numpy import inf

from sparseipm import LinearProgram, solve
from sparseipm.presolve.workspace import ABSORBED, DROPPED, FIXED, FORCING, MERGED, RELEASED, SUBSTITUTED
from tests.presolve.support import check_through_presolve, fates, presolved, reduced_shape
from tests.verify import assert_optimal

# No rule touches this program. Its optimum is x = (1, 1, 1), with y = (1, 1, 1).
CORE = {"c": [7, 7, 7], "A": [[4, 2, 1], [1, 4, 2], [2, 1, 4]], "bounds": [(7, inf)] * 3}


def with_core(rows=(), columns=(), core_bounds=CORE["bounds"]):
    """A further column is (cost, core entries, lower, upper), and a row (entries, lower, upper)."""
    A = np.column_stack([CORE["A"], *(column[1] for column in columns)])
    A = np.vstack([A, *(row[0] for row in rows)])
    row_bounds = np.array([*core_bounds, *(row[1:] for row in rows)], float).T
    col_bounds = np.array([*[(0, inf)] * 3, *(column[2:] for column in columns)], float).T
    return LinearProgram([*CORE["c"], *(column[0] for column in columns)], A, *row_bounds, *col_bounds)


NONE = [0, 0, 0]
EQUATIONS = [(7, 7)] * 3
# Each case: the program, the shape that is left, a fate that must occur, x and y.
RULES = {
    "empty row": (with_core([(NONE, -1, 2)]), (3, 3), DROPPED, [1, 1, 1], [1, 1, 1, 0]),
    "free row": (with_core([([1, -5, 2], -inf, inf)]), (3, 3), DROPPED, [1, 1, 1], [1, 1, 1, 0]),
    "redundant row": (with_core([([1, 5, 2], -1, inf)]), (3, 3), DROPPED, [1, 1, 1], [1, 1, 1, 0]),
    "row that other rows make redundant": (
        with_core([([1, 5, 2], -inf, 40)], core_bounds=EQUATIONS),
        *((3, 3), DROPPED, [1, 1, 1], [1, 1, 1, 0]),
    ),
    "singleton row, slack": (with_core([([-2, 0, 0], -6, inf)]), (3, 3), ABSORBED, [1, 1, 1], [1, 1, 1, 0]),
    "singleton row, binding": (
        with_core([([0, 0, 0, -2], -6, inf)], [(-29, [-7, -7, -7], 0, inf)]),
        *((3, 4), ABSORBED, [4, 4, 4, 3], [1, 1, 1, 4]),
    ),
    "singleton row, weaker than the column's bound": (
        with_core([([0, 0, 0, 2], -inf, 6)], [(-29, [-7, -7, -7], 0, 1)]),
        *((3, 4), ABSORBED, [2, 2, 2, 1], [1, 1, 1, 0]),
    ),
    "forcing row": (
        with_core([([0, 0, 0, 1, 2], -inf, 0)], [(-1, [1, 1, 0], 0, inf), (-9, [0, 1, 0], 0, inf)]),
        *((3, 3), FORCING, [1, 1, 1, 0, 0], [1, 1, 1, -5]),
    ),
    "parallel rows, the multiple binding": (
        with_core([([-2, -1, -0.5], -inf, -3.5)], core_bounds=[(5, inf), (7, inf), (7, inf)]),
        *((3, 3), ABSORBED, [1, 1, 1], [0, 1, 1, -2]),
    ),
    "parallel rows, the multiple slack": (
        with_core([([-2, -1, -0.5], -inf, -1)]),
        *((3, 3), ABSORBED, [1, 1, 1], [1, 1, 1, 0]),
    ),
    "empty column": (with_core(columns=[(-2, NONE, 1, 5)]), (3, 3), FIXED, [1, 1, 1, 5], [1, 1, 1]),
    "fixed column": (with_core(columns=[(3, [7, 7, 7], -1, -1)]), (3, 3), FIXED, [2, 2, 2, -1], [1, 1, 1]),
    "column that no row locks": (
        with_core(columns=[(3, [-7, -7, -7], 1, 9)]),
        *((3, 3), FIXED, [2, 2, 2, 1], [1, 1, 1]),
    ),
    "column that frees its rows at no cost": (
        with_core([([1, 1, 0, 1], 5, inf), ([1, 0, 3, -2], -inf, -4)], [(0, NONE, 0, inf)]),
        *((3, 3), RELEASED, [1, 1, 1, 4], [1, 1, 1, 0, 0]),
    ),
    "column dearer than singletons": (
        with_core(columns=[(2, [1, 0, 0], 0, inf), (2, [0, 1, 0], 0, inf), (7, [1, 2, 0], 0, inf)]),
        *((3, 5), FIXED, [1, 1, 1, 0, 0, 0], [1, 1, 1]),
    ),
    "column exactly as dear as singletons": (
        with_core(columns=[(2, [1, 0, 0], 0, inf), (2, [0, 1, 0], 0, inf), (6, [1, 2, 0], 0, inf)]),
        *((3, 5), FIXED, [1, 1, 1, 0, 0, 0], [1, 1, 1]),
    ),
    "slack column": (
        with_core(columns=[(0, [-2, 0, 0], 0, 3)], core_bounds=EQUATIONS),
        *((3, 3), SUBSTITUTED, [1, 1, 1, 0], [1, 1, 1]),
    ),
    "free singleton column": (
        with_core([([1, 1, 1, 2], 9, 9)], [(1, NONE, -inf, inf)]),
        *((3, 3), SUBSTITUTED, [1, 1, 1, 3], [6.5 / 7] * 3 + [0.5]),
    ),
    "singleton column whose row implies its bound": (
        with_core([([-1, -1, -1, 2], 1, 1)], [(14, NONE, 0, inf)]),
        *((3, 3), SUBSTITUTED, [1, 1, 1, 2], [2, 2, 2, 7]),
    ),
    "singleton column that an inequality holds": (
        with_core([([-1, -1, -1, 2], 1, inf)], [(14, NONE, -inf, inf)]),
        *((3, 3), SUBSTITUTED, [1, 1, 1, 2], [2, 2, 2, 7]),
    ),
    "doubleton equation": (
        with_core([([0, 0, 0, 1, -2], 1, 1)], [(-22, [-7, 0, 0], 0, 3), (-14, [0, -21, -21], 0, 4)]),
        *((3, 4), SUBSTITUTED, [4, 4, 4, 3, 1], [1, 1, 1, -14]),
    ),
    "free column in several rows": (
        with_core([([1, 1, 1, -1], 3, 3)], [(2, [1, 1, 0], -inf, inf)]),
        *((3, 3), SUBSTITUTED, [1, 1, 1, 0], [1, 1, 1, 0]),
    ),
    "free column in small units": (
        with_core([([1, 1, 1, -1e-4], 3, 3)], [(2e-4, [1e-4, 1e-4, 0], -inf, inf)]),
        *((3, 3), SUBSTITUTED, [1, 1, 1, 0], [1, 1, 1, 0]),
    ),
    "parallel columns of equal cost": (
        with_core(columns=[(-3.5, [-2, -0.5, -1], 2, 2.5)]),
        *((3, 3), MERGED, [2, 1, 1, 2], [1, 1, 1]),
    ),
    "parallel columns, one dearer": (
        with_core(columns=[(4, [2, 0.5, 1], 1, inf)]),
        *((3, 3), FIXED, [0.5, 1, 1, 1], [1, 1, 1]),
    ),
}


def mirrored(lp, rows, columns):
    """The same program with its rows, or its columns, negated."""
    row_bounds = (lp.row_lower, lp.row_upper)[::rows]
    col_bounds = (lp.col_lower, lp.col_upper)[::columns]
    bounds = [*(rows * bound for bound in row_bounds), *(columns * bound for bound in col_bounds)]
    return LinearProgram(columns * lp.c, rows * columns * lp.A, *bounds)


def in_every_orientation(test):
    return pytest.mark.parametrize("rows", [1, -1])(pytest.mark.parametrize("columns", [1, -1])(test))


def test_no_rule_touches_the_core():
    assert reduced_shape(with_core()) == reduced_shape(with_core(core_bounds=EQUATIONS)) == (3, 3)


@in_every_orientation
@pytest.mark.parametrize("rule", RULES)
def test_a_rule_and_its_undo(rule, rows, columns):
    lp, shape, fate, x, y = RULES[rule]
    lp = mirrored(lp, rows, columns)
    assert reduced_shape(lp) == shape
    assert fate in fates(lp)
    answer = check_through_presolve(lp)
    assert columns * answer.x == pytest.approx(x, abs=1e-7)
    assert rows * answer.row_duals == pytest.approx(y, abs=1e-7)


# Each case: the program, a fate that must occur on the way, and its only Farkas ray.
CONFLICTS = {
    "empty row": (with_core([(NONE, 1, 2)]), None, [0, 0, 0, 1]),
    "row beyond its activity": (with_core([([1, 5, 2], -inf, -1)]), None, [0, 0, 0, -1]),
    "singleton rows": (with_core([([2, 0, 0], 4, inf), ([-1, 0, 0], -1, inf)]), ABSORBED, [0, 0, 0, 0.5, 1]),
    "parallel rows": (with_core([([2, 1, 0.5], -inf, 3)]), None, [0.5, 0, 0, -1]),
    "after a forcing row": (
        with_core([([0, 0, 0, 1, 2], -inf, 0), ([-1, 0, 0, 1, 1], 1, inf)], [(0, NONE, 0, inf)] * 2),
        *(FORCING, [0, 0, 0, -1, 1]),
    ),
    "after a substitution": (
        with_core([([1, 2, 0, -2], 0, 0), ([0, 1, 1, 1], -inf, -1)], [(0, NONE, -inf, inf)]),
        *(SUBSTITUTED, [0, 0, 0, -0.5, -1]),
    ),
}
# Likewise, with its only improving ray.
RAYS = {
    "empty column": (with_core(columns=[(-1, NONE, 0, inf)]), None, [0, 0, 0, 1]),
    "column that no row locks": (with_core(columns=[(-1, [1, 2, 0], 5, inf)]), None, [0, 0, 0, 1]),
    "parallel columns": (with_core(columns=[(-4, [-2, -0.5, -1], 0, inf)]), None, [0.5, 0, 0, 1]),
    "after a released column": (
        with_core([([0, 0, 0, 2, -1], 5, inf)], [(0, NONE, 0, inf), (-1, NONE, 0, inf)]),
        *(None, [0, 0, 0, 0.5, 1]),
    ),
    "after a substitution": (
        with_core([([1, 0, 0, 2, -1], 5, 5)], [(1, NONE, -inf, inf), (-1, NONE, 0, inf)]),
        *(SUBSTITUTED, [0, 0, 0, 0.5, 1]),
    ),
}


@in_every_orientation
@pytest.mark.parametrize("case", CONFLICTS)
def test_presolve_proves_a_conflict(case, rows, columns):
    lp, fate, ray = CONFLICTS[case]
    lp = mirrored(lp, rows, columns)
    assert presolved(lp).farkas is not None
    assert fate is None or fate in fates(lp)
    assert rows * check_through_presolve(lp).ray == pytest.approx(ray)
    assert ((result := solve(lp)).status, result.iterations) == ("infeasible", 0)


@in_every_orientation
@pytest.mark.parametrize("case", RAYS)
def test_presolve_finds_an_improving_ray(case, rows, columns):
    lp, fate, ray = RAYS[case]
    lp = mirrored(lp, rows, columns)
    assert presolved(lp).ray is not None
    assert fate is None or fate in fates(lp)
    assert columns * check_through_presolve(lp).ray == pytest.approx(ray)
    assert solve(lp).status == "unbounded"


@pytest.mark.parametrize("rule", RULES)
def test_a_farkas_ray_of_the_reduced_model_is_restored(rule):
    lp = RULES[rule][0]
    cut = lp.c @ RULES[rule][3] - 1
    A = np.vstack((lp.A.toarray(), lp.c))
    lp = LinearProgram(lp.c, A, [*lp.row_lower, -inf], [*lp.row_upper, cut], lp.col_lower, lp.col_upper)
    assert check_through_presolve(lp).status == "infeasible"


@pytest.mark.parametrize("rule", RULES)
def test_an_improving_ray_of_the_reduced_model_is_restored(rule):
    lp = RULES[rule][0]
    # The new column cancels the core's columns in the core's rows, so the other rows have to follow or hold.
    A = lp.A.toarray()
    follows = np.isin(fates(lp)[: len(lp.c)], (RELEASED, SUBSTITUTED)) & np.isinf(lp.col_upper)
    direction = np.concatenate(([1, 2, 3], follows[3:]))
    A, c = np.column_stack((A, -A @ direction)), [*lp.c, -lp.c @ direction - 1]
    lp = LinearProgram(c, A, lp.row_lower, lp.row_upper, [*lp.col_lower, 0], [*lp.col_upper, inf])
    assert check_through_presolve(lp).status == "unbounded"


@pytest.mark.parametrize("maximize", [False, True])
def test_a_problem_that_presolve_finishes_takes_no_iteration(maximize):
    sense = -1 if maximize else 1
    A = [[2, 0, 0], [1, 1, 0], [0, 1, -1]]
    lp = LinearProgram(sense * np.array([1, 2, 3]), A, [4, 5, -inf], [inf, 5, 1], 0, [4, 9, 9], 10, maximize)
    result = solve(lp)
    assert_optimal(lp, result, 10 + sense * 6)
    assert (result.iterations, result.linear_solver, result.x.tolist()) == (0, None, [4, 1, 0])


@pytest.mark.parametrize("entries", [NONE, [0, 0, 0, 1]], ids=["empty", "in a redundant row"])
@pytest.mark.parametrize(
    ("lower", "upper", "rest"),
    [(0, inf, 0), (2, 9, 2), (-9, -2, -2), (-inf, 4, 4), (-3, 8, -3), (-inf, inf, 0), (-1e15, 1e15, 0)],
)
def test_a_column_without_cost_that_nothing_holds_rests_at_a_bound(entries, lower, upper, rest):
    rows = [] if entries is NONE else [([1, 1, 1, 1], -inf, inf)]
    assert solve(with_core(rows, [(0, NONE, lower, upper)])).x[3] == rest


@pytest.mark.parametrize("small", [1e-9, 1e-13, 1e-30, 1e-200])
def test_no_small_coefficient_is_dropped(small):
    A = np.array([[4, 2, 1, small], [1, 4, 2, -1], [2, small, 4, 3]])
    model = presolved(LinearProgram([7, 7, 7, 1], A, row_lower=7)).model
    assert sorted(model.A.data) == sorted(A.ravel())


@pytest.mark.parametrize("small", [1e-9, 1e-13, 1e-18])
def test_a_small_coefficient_can_be_all_that_bounds_the_objective(small):
    lp = LinearProgram([-1, 0], [[small, 1]], row_upper=1)
    assert_optimal(lp, solve(lp), -1 / small)


@pytest.mark.parametrize("difference", [1e-7, 1e-10, 1e-13])
def test_lines_that_are_nearly_parallel_stay(difference):
    assert reduced_shape(with_core([([4, 2, 1 + difference], 6, 8)])) == (4, 3)
    assert reduced_shape(with_core(columns=[(7, [4, 1, 2 + difference], 0, inf)])) == (3, 4)


def test_a_violation_within_the_tolerance_is_no_conflict():
    lp = with_core([([1, 0, 0], 1 + 1e-10, inf), ([2, 0, 0], -inf, 2), (NONE, 1e-10, 1)])
    assert presolved(lp).farkas is None
    assert_optimal(lp, solve(lp), 21)


def test_restoring_can_be_repeated_and_checks_sizes():
    reduced = presolved(RULES["doubleton equation"][0])
    first, second = (np.concatenate(reduced.restore(np.ones(4), np.ones(3))) for _ in range(2))
    assert first.tolist() == second.tolist()
    with pytest.raises(ValueError, match="size of the reduced model"):
        reduced.restore(np.ones(5), np.ones(3))


def test_a_term_below_the_rounding_of_its_row_is_not_forced():
    # x + 1e-17·y ≥ 1 with x ≤ 1 holds at y = 0, although its greatest activity rounds to 1.
    lp = LinearProgram([1, 1], [[1, 1e-17]], row_lower=1, col_upper=1)
    assert FORCING not in fates(lp)


def test_a_singleton_row_whose_bound_overflows_is_kept():
    lp = LinearProgram([1], [[1e-300]], row_lower=1e10)
    assert ABSORBED not in fates(lp)
