"""Right answers at the edges: small units, rays near the border, big-M rows, and hard quadratic programs."""

import itertools
import warnings

import numpy as np
import pytest

import sparseipm
from sparseipm import InputError, InputWarning, NotConvexError, QuadraticProgram, solve
from sparseipm.lp.primal_dual import mehrotra
from sparseipm.lp.verdict.optimality import assess
from sparseipm.options import LP_METHODS
from sparseipm.problem import to_model
from tests.data import unavailable
from tests.exact import solve_exactly
from tests.lp import edge_cases as cases
from tests.verify import assert_infeasible, assert_optimal, assert_unbounded


def with_hessian(lp, curved):
    Q = np.diag(np.arange(len(lp.c)) == curved)
    return QuadraticProgram(Q, lp.c, lp.A, lp.row_lower, lp.row_upper, lp.col_lower, lp.col_upper)


INFEASIBLE = [cases.small_units(u) for u in (1e-7, 1e-9, 1e-14)]
INFEASIBLE += [cases.border_ray(miss) for miss in (1e-7, 1e-9, 1e-10)]


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("method", LP_METHODS)
def test_small_units_and_border_rays_are_infeasible_under_every_method(method, presolve):
    for lp in INFEASIBLE:
        assert_infeasible(lp, solve(lp, method, presolve=presolve))


@pytest.mark.parametrize("lp", INFEASIBLE)
def test_they_are_infeasible_with_q_and_have_a_conflict(lp):
    for program in (lp, with_hessian(lp, 0)):
        assert_infeasible(program, solve(program))
        found = sparseipm.conflict(program)
        assert found.irreducible
        assert solve_exactly(found.problem).status == "infeasible"


@pytest.mark.parametrize("capacity", [None, 33])
@pytest.mark.parametrize("big", [1e6, 1e9, 1e10, 1e12])
def test_a_closed_plant_gets_an_answer(big, capacity):
    lp = cases.closed_plant(big, 30, capacity)
    result = solve(lp)
    (assert_infeasible if big < 1e8 or result.status != "optimal" else assert_optimal)(lp, result)


@pytest.mark.parametrize("size", [1e12, 1e20, 1e38])
def test_huge_multipliers_prove_nothing(size):
    """x = y = 0 is the worst point. Multipliers that cancel on two equal rows must not hide its costs."""
    model = to_model(sparseipm.LinearProgram([-1, -1], [[1, -1], [1, -1]], 0, 0, 0, 1))
    assert not assess(model, np.zeros(2), np.array([size, -size])).is_optimal(1e-8)
    assert assess(model, np.ones(2), np.zeros(2)).is_optimal(1e-8)


def test_a_huge_point_does_not_hide_a_conflict_between_rows():
    model = to_model(sparseipm.LinearProgram([0, 0], [[1, -1], [1, -1]], [1, None], [None, 0]))
    assert not assess(model, np.full(2, 1e18), np.zeros(2)).is_feasible(1e-8)


def test_a_cascade_of_forcing_rows_has_multipliers_that_prove_the_optimum():
    """Each column is at most 3.3 times the last, and the first is 0, so the multipliers must reach 1e41."""
    n = 80
    A = np.eye(n) - 3.3 * np.eye(n, k=-1)
    lp = sparseipm.LinearProgram(np.full(n, -0.7), A, row_upper=0, col_upper=1)
    result = solve(lp)
    assert_optimal(lp, result, 0.0)
    assert (lp.c - A.T @ result.row_duals >= -1e-7).all()


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("make", [cases.ridge, cases.near_targets, cases.kernel_regression])
def test_hard_quadratic_programs_meet_their_exact_optima(make, presolve):
    qp = make()
    assert_optimal(qp, solve(qp, presolve=presolve), float(solve_exactly(qp).objective))


@pytest.mark.parametrize("size", [1e4, 1e6, 1e8])
def test_the_nearest_point_to_a_large_target(size):
    targets = size * np.array([3.12504, 4.87209, 2.73153])
    result = solve(cases.near_targets(targets))
    assert result.status == "optimal"
    assert result.x - targets == pytest.approx(np.full(3, 1 / 3), abs=1e-6)


def test_a_huge_gradient_does_not_hide_a_ray():
    Q = 2.0**40 * np.array([[1, -1], [-1, 1]])
    qp = QuadraticProgram(Q, [-1, 0], [[1, -1]], 3, None)
    assert_unbounded(qp, solve(qp))


TIED = [[1, 1, -1, 0], [0, -1, 1, 1]]  # (0, 1, 1, 0) is a ray


@pytest.mark.parametrize("crossover", [None, False])
@pytest.mark.parametrize(
    ("large", "small"), [(1e10, 1e-5), (1e12, 1e-3), (1e12, 1e-5), (1e8, 1e-5), (1e14, 1)]
)
def test_huge_multipliers_do_not_hide_a_ray(large, small, crossover):
    lp = sparseipm.LinearProgram([large, -small, 0, large], TIED, 1, 1)
    assert_unbounded(lp, solve(lp, presolve=False, crossover=crossover))


def test_a_limit_during_the_search_for_a_ray_leaves_no_optimum():
    qp = QuadraticProgram(np.diag([1e8, 0, 0, 1e8]), [0, -1e-2, 0, 0], TIED, 1e3, 1e3)
    statuses = {solve(qp, presolve=False, max_iterations=limit).status for limit in range(30)}
    assert statuses == {"iteration_limit", "unbounded"}


def test_a_single_precision_fit_is_shifted():
    with pytest.warns(InputWarning, match=r"shifted by up to \d\.?\d?e-0[78]"):
        result = solve(cases.single_precision_fit())
    assert (result.status, result.objective) == ("optimal", pytest.approx(-0.485, abs=1e-6))


@pytest.mark.parametrize("seed", range(3))
def test_a_rounded_covariance_is_shifted_by_about_its_least_eigenvalue(seed):
    qp = cases.rounded_covariance(seed=seed)
    with pytest.warns(InputWarning, match="shifted by up to") as caught:
        result = solve(qp)
    shift, least = (
        float(str(caught[0].message).split("up to ")[1].split()[0]),
        np.linalg.eigvalsh(qp.Q.toarray())[0],
    )
    assert -least <= shift <= -4 * least
    assert_optimal(qp, result)


def test_a_semidefinite_q_is_not_shifted():
    with warnings.catch_warnings(action="error"):
        assert solve(cases.kernel_regression()).status == "optimal"


@pytest.mark.parametrize("sign", [1, -1])
def test_real_negative_curvature_is_given(sign):
    qp = QuadraticProgram(sign * np.array([[1, 1.25], [1.25, 1]]), [0, 0], maximize=sign < 0)
    with pytest.raises(NotConvexError, match=f"an eigenvalue of {-sign * 0.25},"):
        solve(qp)


def test_a_community_of_cells_whose_multipliers_drift():
    try:
        qp = cases.community_growth()
    except ImportError:
        unavailable("COBRApy is not installed")
    result = solve(qp)
    assert_optimal(qp, result, 0.7181688761)
    assert result.iterations < 150


def test_integer_columns_are_relaxed_with_a_warning_unless_asked():
    lp = sparseipm.LinearProgram([-1], [[2]], row_upper=1, integrality=[1])
    with pytest.warns(InputWarning, match="1 integer column.*relax_integrality=True") as caught:
        assert solve(lp).x == pytest.approx([0.5])
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        assert solve(lp, relax_integrality=True).status == "optimal"
        assert sparseipm.Solver(lp, relax_integrality=True).solve().status == "optimal"


@pytest.mark.parametrize("edit", ["add_rows", "set_offset", "solve"])
def test_a_solver_refuses_edits_during_its_solve(edit):
    solver = sparseipm.Solver(sparseipm.LinearProgram([3, 2], [[2, 1], [1, 1]], None, [10, 8], maximize=True))
    arguments = {"add_rows": ([1, 0], None, 1), "set_offset": (1,), "solve": ()}[edit]
    with pytest.raises(InputError, match="during its own solve"):
        solver.solve(callback=lambda _: getattr(solver, edit)(*arguments))
    assert solver.solve().objective == 18


@pytest.mark.parametrize(
    "place", ["lp.driver.task.presolve", "lp.primal_dual.mehrotra._advance", "lp.verdict.judge.assess"]
)
def test_running_out_of_memory_is_a_too_large_error(place, monkeypatch):
    def exhausted(*arguments):
        raise MemoryError

    monkeypatch.setattr(f"sparseipm.{place}", exhausted)
    with pytest.raises(sparseipm.TooLargeError, match="out of memory"):
        solve(cases.kernel_regression())


def test_an_arithmetic_error_only_stalls_a_method(monkeypatch):
    calls, advance = itertools.count(), mehrotra._advance
    monkeypatch.setattr(mehrotra, "_advance", lambda *arguments: 1 / next(calls) and advance(*arguments))
    qp = cases.near_targets((1, 2, 3))
    assert_optimal(qp, solve(qp), 1 / 3)
