"""Ranges of costs and right-hand sides."""

import copy

import numpy as np
import pytest

import sparseipm
from sparseipm import InputError, LinearProgram, sensitivity, solve

inf = np.inf
SEEDS = range(60)


def generic(seed):
    """Real data, so the optimal basis is unique. It has rows of every kind, and boxed and free columns."""
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(2, 9), rng.integers(9, 14)
    A, x = rng.normal(size=(rows, columns)) * 10.0 ** rng.integers(-1, 3, (rows, 1)), rng.random(columns)
    below, above = np.array([(0, 0), (inf, 1), (1, inf), (1, 2)])[rng.integers(4, size=rows)].T * rng.random(
        rows
    )
    lower = np.r_[-inf, np.zeros(columns - 1)]
    upper = np.r_[inf, 1 + rng.random(columns - 1)]
    A, bounds = np.vstack((A, np.eye(1, columns))), (np.r_[A @ x - below, -9], np.r_[A @ x + above, 8])
    return LinearProgram(rng.normal(size=columns), A, *bounds, lower, upper, maximize=seed % 2)


def test_the_textbook_example():
    lp = LinearProgram([3, 2, 1], [[2, 1, 1], [1, 1, 1], [1, 0, 0]], row_upper=[10, 8, 4], maximize=True)
    ranges = sensitivity(lp, solve(lp))
    assert (list(ranges.cost_lower), list(ranges.cost_upper)) == ([2, 1.5, -inf], [4, 3, 2])
    assert (list(ranges.rhs_lower), list(ranges.rhs_upper)) == ([8, 6, 2], [12, 10, inf])


@pytest.mark.parametrize("seed", SEEDS)
def test_ranges_agree_with_highs(seed):
    highspy = pytest.importorskip("highspy")
    lp, model, highs = generic(seed), highspy.HighsLp(), highspy.Highs()
    model.num_row_, model.num_col_ = lp.A.shape
    model.col_cost_, model.col_lower_, model.col_upper_ = lp.c, lp.col_lower, lp.col_upper
    model.row_lower_, model.row_upper_ = lp.row_lower, lp.row_upper
    model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = (
        lp.A.indptr,
        lp.A.indices,
        lp.A.data,
    )
    model.sense_ = highspy.ObjSense.kMaximize if lp.maximize else highspy.ObjSense.kMinimize
    highs.silent()
    highs.passModel(model)
    highs.run()
    theirs, ours = highs.getRanging()[1], sensitivity(lp, solve(lp, crossover=True))
    assert ours.cost_lower == pytest.approx(theirs.col_cost_dn.value_[: len(lp.c)], rel=1e-7)
    assert ours.cost_upper == pytest.approx(theirs.col_cost_up.value_[: len(lp.c)], rel=1e-7)
    # For a basic row, HiGHS gives how far one pivot can force it, which is another quantity.
    held = ours.basis.rows != 1
    assert ours.rhs_lower[held] == pytest.approx(np.array(theirs.row_bound_dn.value_)[held], rel=1e-7)
    assert ours.rhs_upper[held] == pytest.approx(np.array(theirs.row_bound_up.value_)[held], rel=1e-7)


def stays_optimal(lp, basis, **changes):
    lp = copy.deepcopy(lp)
    for part, (index, value) in changes.items():
        getattr(lp, part)[index] = value
    result = solve(lp, "simplex", basis=basis)
    return result.status == "optimal" and result.pivots == 0 and (result.basis.columns == basis.columns).all()


@pytest.mark.parametrize("seed", SEEDS[:20])
def test_the_basis_holds_just_inside_a_range_and_not_just_outside(seed):
    lp = generic(seed)
    result = solve(lp, "simplex")
    ranges, activity = sensitivity(lp, result), result.row_activities
    cases = [
        (("c",), j, ends) for j, ends in enumerate(zip(ranges.cost_lower, ranges.cost_upper, strict=True))
    ]
    for i, ends in enumerate(zip(ranges.rhs_lower, ranges.rhs_upper, strict=True)):
        nearer = (
            "row_upper" if lp.row_upper[i] - activity[i] <= activity[i] - lp.row_lower[i] else "row_lower"
        )
        cases.append(
            (("row_lower", "row_upper") if lp.row_lower[i] == lp.row_upper[i] else (nearer,), i, ends)
        )
    for parts, index, ends in cases:
        for end, outward in zip(ends, (-1, 1), strict=True):
            step = 1e-6 * outward * (1 + abs(end))
            inside = end - step if abs(end) < inf else 1e6 * outward
            assert stays_optimal(lp, result.basis, **dict.fromkeys(parts, (index, inside)))
            if abs(end) < inf:
                assert not stays_optimal(lp, result.basis, **dict.fromkeys(parts, (index, end + step)))


def test_ranges_by_name():
    names = {"row_names": ["wood", "labour"], "col_names": ["tables", "chairs"]}
    lp = LinearProgram([3, 2], [[2, 1], [1, 1]], row_upper=[10, 8], maximize=True, **names)
    ranges = sensitivity(lp, solve(lp))
    assert ranges.by_name() == {"tables": (2, 4), "chairs": (1.5, 3)}
    assert ranges.by_name("rhs_lower") == {"wood": 8, "labour": 5}
    with pytest.raises(InputError, match="one of cost, cost_lower"):
        ranges.by_name("x")
    with pytest.raises(InputError, match="time_limit must be"):
        sensitivity(lp, solve(lp), time_limit=-1)


def test_a_result_that_does_not_fit():
    lp = generic(0)
    result = solve(lp, "simplex")
    with pytest.raises(InputError, match="not one that is iteration_limit"):
        sensitivity(lp, solve(lp, max_iterations=1))
    with pytest.raises(InputError, match="not of this problem"):
        sensitivity(sparseipm.LinearProgram([1]), result)
    lp.maximize = True
    with pytest.raises(InputError, match="has the problem changed"):
        sensitivity(lp, result)
