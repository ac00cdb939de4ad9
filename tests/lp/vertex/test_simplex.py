"""Starting bases, limits, and the problems on which the textbook's rules cycle."""

import numpy as np
import pytest

import sparseipm
from sparseipm import Basis, InputError, LinearProgram, solve
from sparseipm.generate import production_plan
from sparseipm.lp.driver import contender
from sparseipm.options import LP_METHODS
from tests.lp.campaign import LINEAR_SOURCES, judged
from tests.lp.delicate import tied_assignment
from tests.verify import assert_optimal, assert_vertex

SMALL = LinearProgram([3, 2], [[2, 1], [1, 1]], row_upper=[10, 8], maximize=True)
PLAN = production_plan(12)


def test_a_vertex_with_its_basis():
    result = solve(SMALL, "simplex")
    assert (list(result.x), list(result.row_duals), list(result.row_activities)) == ([2, 6], [1, 1], [10, 8])
    assert result.basis == Basis([1, 1], [2, 2])


def test_there_is_no_basis_unless_it_is_needed_or_asked_for():
    result = solve(SMALL, "primal-dual")
    assert (result.basis, result.pivots, "crossover" in result.seconds) == (None, 0, False)


@pytest.mark.parametrize("method", LP_METHODS)
def test_crossover_from_every_method(method):
    case = tied_assignment(4, most=4)
    assert_vertex(case.lp, solve(case.lp, method, crossover=True), case.objective)


@pytest.mark.parametrize(
    "options", [{"method": "simplex"}, {"method": "primal-dual", "crossover": True}], ids=str
)
@pytest.mark.parametrize("source", LINEAR_SOURCES)
def test_verdicts(source, options):
    verdicts = [judged(LINEAR_SOURCES[source](seed), presolve=seed % 2, **options) for seed in range(100)]
    assert set(verdicts) == {"right"}


@pytest.mark.parametrize("seed", range(40))
def test_any_basis_of_the_right_count_will_do(seed):
    """It may be singular, and may put variables at bounds that they do not have."""
    rng, (rows, columns) = np.random.default_rng(seed), PLAN.A.shape
    statuses = rng.choice([0, 2, 3], rows + columns)
    statuses[rng.choice(rows + columns, rows, replace=False)] = 1
    result = solve(PLAN, "simplex", basis=Basis(statuses[:columns], statuses[columns:]))
    assert_vertex(PLAN, result, solve(PLAN, "simplex").objective)


@pytest.mark.parametrize(
    ("basis", "words"),
    [
        (Basis([1], [1, 0]), "1 column and 2 rows, but the problem has 2 and 2"),
        (Basis([1, 1], [1, 0]), "3 basic entries"),
        ([1, 1, 0, 0], "must be a sparseipm.Basis"),
    ],
)
def test_a_basis_that_does_not_fit(basis, words):
    with pytest.raises(InputError, match=words.replace("1 columns", "1 columns?")):
        solve(SMALL, "simplex", basis=basis)


def test_bad_arguments():
    with pytest.raises(InputError, match="vector of 0"):
        Basis([1, 7], [0, 1])
    with pytest.raises(InputError, match="start from a basis"):
        solve(SMALL, "karmarkar", basis=Basis([1, 1], [2, 2]))
    with pytest.raises(InputError, match="crossover must be True or False"):
        solve(SMALL, crossover="off")


CYCLING = {
    "Beale": LinearProgram(
        [-0.75, 150, -0.02, 6],
        [[0.25, -60, -0.04, 9], [0.5, -90, -0.02, 3], [0, 0, 1, 0]],
        row_upper=[0, 0, 1],
    ),
    "Kuhn": LinearProgram(
        [-2, -3, 1, 12], [[-2, -9, 1, 9], [1 / 3, 1, -1 / 3, -2], [2, 3, -1, -12]], row_upper=[0, 0, 2]
    ),
}


@pytest.mark.parametrize(("name", "optimum"), [("Beale", -0.05), ("Kuhn", -2.0)])
def test_no_cycling(name, optimum):
    lp = CYCLING[name]
    dual = LinearProgram(lp.row_upper, -lp.A.T, row_upper=lp.c)
    for problem, value in ((lp, optimum), (dual, -optimum)):
        rows, columns = problem.A.shape
        result = solve(problem, "simplex", basis=Basis(np.zeros(columns), np.ones(rows)))
        assert_vertex(problem, result, value)
        assert result.pivots < 20


@pytest.mark.parametrize("limit", [0, 1, 7])
def test_max_iterations_counts_pivots(limit):
    result = solve(PLAN, "simplex", max_iterations=limit)
    assert (result.status, result.iterations, result.basis) == ("iteration_limit", limit, None)
    assert ((PLAN.col_lower <= result.x) & (result.x <= PLAN.col_upper)).all()


def test_the_callback_stops_the_simplex_method():
    result = solve(PLAN, "simplex", callback=lambda record: record.number >= 3)
    assert (result.status, result.iterations) == ("interrupted", 3)
    assert solve(PLAN, "simplex", time_limit=0).status == "time_limit"


def test_stopping_crossover_keeps_the_interior_optimum(monkeypatch):
    monkeypatch.setattr(contender, "TURN", 150)
    lp = tied_assignment(5).lp
    interior, calls = solve(lp, "primal-dual", crossover=False), []

    def stop_during_crossover(record):
        calls.append(record)
        return len(calls) > len(interior.history) + 2

    result = solve(lp, "primal-dual", crossover=True, callback=stop_during_crossover)
    assert_optimal(lp, result)
    assert np.array_equal(result.x, interior.x)
    assert (result.basis, result.iterations) == (None, interior.iterations)
    assert "no basis: the solve was stopped" in result.message


def test_the_log_shows_crossover(capsys):
    result = solve(tied_assignment(5).lp, "primal-dual", crossover=True, verbose=True)
    assert f"Crossover: an optimal basis after {result.pivots} pivots." in capsys.readouterr().out
    assert sum(result.seconds.values()) == pytest.approx(2 * result.seconds["total"])


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize(
    "lp",
    [
        LinearProgram([1, -1], np.zeros((0, 2)), col_upper=3),
        LinearProgram([], np.zeros((2, 0)), row_upper=[1, 0]),
        LinearProgram([], np.zeros((0, 0))),
        LinearProgram([0, 0], [[1, 1]], row_lower=1, row_upper=1, col_lower=None),
        LinearProgram([0, 1], [[1, 1]], row_upper=1, col_lower=[-1e15, 0], col_upper=1e15),
    ],
    ids=["no rows", "no columns", "nothing", "a line of optima", "far bounds"],
)
def test_odd_shapes(lp, presolve):
    assert_vertex(lp, sparseipm.solve(lp, "simplex", presolve=presolve))
    assert_vertex(lp, sparseipm.solve(lp, crossover=True, presolve=presolve))


def test_crossover_from_a_rough_point():
    result = solve(PLAN, "pdhg", tol=1e-3, crossover=True)
    assert_vertex(PLAN, result, solve(PLAN, "simplex").objective)
