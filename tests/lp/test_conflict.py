"""Irreducible infeasible sets, confirmed by HiGHS."""

import copy
from itertools import product

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

import sparseipm
from sparseipm import InputError, LinearProgram, conflict
from sparseipm.lp import conflict as search
from tests.data import references
from tests.lp.campaign import SOURCES
from tests.lp.test_public_problems import read

inf = np.inf
BOUNDS = {"row_lower": -inf, "row_upper": inf, "col_lower": -inf, "col_upper": inf}
# cplex2 is infeasible by less than the tolerance, so it has no conflict.
PUBLIC = [problem for problem in references("infeasible") if problem.id != "cplex2"]


def is_feasible(lp):
    A, b = sp.vstack((lp.A, -lp.A), format="csr"), np.r_[lp.row_upper, -lp.row_lower]
    bounds = np.column_stack((lp.col_lower, lp.col_upper))
    # One of HiGHS's methods may leave undecided what another settles.
    for method, presolve in product(("highs-ds", "highs-ipm"), (True, False)):
        options = {"presolve": presolve}
        answer = linprog(0 * lp.c, A[b < inf], b[b < inf], bounds=bounds, method=method, options=options)
        if answer.status in (0, 2):
            return answer.success
    pytest.fail(answer.message)


def members(lp):
    return [(part, k) for part, absent in BOUNDS.items() for k in np.flatnonzero(getattr(lp, part) != absent)]


def assert_conflict(lp, found, most_tested=25):
    kept = members(found.problem)
    assert all(getattr(found.problem, part)[k] == getattr(lp, part)[k] for part, k in kept)
    assert sorted({k for part, k in kept if part.startswith("row")}) == list(found.rows)
    assert sorted({k for part, k in kept if part.startswith("col")}) == list(found.columns)
    assert not is_feasible(found.problem)
    for part, k in kept[:: len(kept) // most_tested + 1] if found.irreducible else ():
        rest = copy.deepcopy(found.problem)
        getattr(rest, part)[k] = BOUNDS[part]
        assert is_feasible(rest), (part, k)


def test_only_the_bounds_that_conflict_are_kept():
    A = [[1, 1, 0], [0, 1, 1], [1, 0, 0]]
    lp = LinearProgram([1, 2, 3], A, [5, 0, 0], [9, 50, 1], col_upper=[8, 3, 7], row_names=["a", "b", "c"])
    found = conflict(lp)
    assert (list(found.rows), list(found.columns), found.irreducible) == ([0, 2], [1], True)
    assert members(found.problem) == [("row_lower", 0), ("row_upper", 2), ("col_upper", 1)]
    assert (found.problem.row_names, list(lp.row_lower)) == (("a", "b", "c"), [5, 0, 0])


def test_crossed_bounds_and_an_empty_row():
    found = conflict(LinearProgram([1, 1], [[1, 1]], row_upper=4, col_lower=[0, 3], col_upper=2))
    assert members(found.problem) == [("col_lower", 1), ("col_upper", 1)]
    found = conflict(LinearProgram([1], [[1], [0]], row_lower=1, row_upper=2))
    assert (members(found.problem), found.irreducible) == ([("row_lower", 1)], True)


def test_a_feasible_problem_has_none_even_if_it_is_unbounded():
    with pytest.raises(InputError, match="is feasible"):
        conflict(LinearProgram([-1], [[1]], row_lower=1))


def test_random_programs():
    cases = [SOURCES[source](seed) for source in ("integers", "network") for seed in range(60)]
    infeasible = [case.lp for case in cases if case.status == "infeasible"]
    assert len(infeasible) > 20
    for lp in infeasible:
        found = conflict(lp)
        assert found.irreducible
        assert_conflict(lp, found)


@pytest.mark.parametrize(("file", "status", "objective"), PUBLIC)
def test_public_problems(file, status, objective):
    found = conflict(read(file), time_limit=60)
    assert found.irreducible
    assert_conflict(read(file), found, most_tested=6)


def test_the_time_limit_leaves_a_smaller_set(monkeypatch):
    lp = read(next(problem.values[0] for problem in PUBLIC if problem.id == "klein2"))
    looks = iter([None] * 4)
    monkeypatch.setattr(search._Search, "_time_left", property(lambda _: next(looks, 0.0)))
    found = sparseipm.conflict(lp, time_limit=60)
    assert (found.proven, found.irreducible) == (True, False)
    assert len(members(found.problem)) < len(members(lp))
    assert_conflict(lp, found)


def test_with_no_time_nothing_is_proven():
    lp = read(next(problem.values[0] for problem in PUBLIC if problem.id == "klein2"))
    found = conflict(lp, time_limit=0)
    assert (found.proven, found.irreducible, members(found.problem)) == (False, False, members(lp))
