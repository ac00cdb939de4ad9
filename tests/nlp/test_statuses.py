"""Each way to end, and problems that tempt the solver into the wrong one."""

import itertools

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen, rosen_der

from benchmarks.races.cutest import kkt_error
from sparseipm import Status, minimize, read
from sparseipm.errors import OutOfTime
from sparseipm.options import Options
from tests.data import data_path
from tests.nlp.programs import each_method, hs71, linear, nearest_to, shell

INFEASIBLE = {
    "two balls": nearest_to([1, 1], constraints=[shell(-np.inf, 1), shell(-np.inf, 1, centre=3.0)]),
    "negative square": linear([1, 1], x0=[1, 2], constraints=shell(-1, -1)),
    "row against bounds": linear([1, 1], bounds=Bounds(0, 1), constraints=LinearConstraint([1, 1], 3, 3)),
    "parallel rows": nearest_to([1, 2], constraints=LinearConstraint([[1, 1], [1, 1]], [0, 1], [0, 1])),
    "parallel rows and a ray": linear([-1, -1], constraints=LinearConstraint([[1, -1]] * 2, [0, 1], [0, 1])),
    "narrowly": nearest_to([1], constraints=LinearConstraint([[1], [1]], [1e-4, -np.inf], [np.inf, 0])),
    "empty row": nearest_to([1, 2], constraints=LinearConstraint([0, 0], 1, 2)),
    "all fixed": linear([1, 1], bounds=Bounds(1, 1), constraints=shell(3, 3)),
    "many rows": nearest_to(np.ones(20), constraints=[LinearConstraint(np.eye(20), 1), shell(0, 19)]),
}
UNBOUNDED = {
    "free": linear([1, -2]),
    "half line": linear([-1], bounds=Bounds(0, np.inf)),
    "along a row": linear([-1, -1], constraints=LinearConstraint([1, -1], 1, 1)),
    "in a cone": linear([-1, 0], bounds=Bounds(0, np.inf), constraints=LinearConstraint([1, -2], ub=1)),
    "concave": {"fun": lambda x: -x @ x, "x0": [1.0, 2.0], "jac": lambda x: -2 * x},
    "overflowing": {"fun": lambda x: -np.exp(x[0]), "x0": [0.0], "jac": lambda x: -np.exp(x)},
    "by differences": {"fun": lambda x: x[0] - 2 * x[1], "x0": [1.0, 2.0]},
}
# Each with its least objective.
SOLVABLE = {
    "repeated rows": (
        nearest_to([2, 0], constraints=LinearConstraint([[1, 1], [2, 2]], [1, 2], [1, 2])),
        0.25,
    ),
    "many repeated rows": (nearest_to([2, 0], x0=[1, 1], constraints=[shell(1, 1)] * 12), 0.5),
    "an equation as two rows": (nearest_to([2, 0], x0=[1, 1], constraints=[shell(1, 9), shell(0, 1)]), 0.5),
    "no interior": (linear([1, 2], bounds=Bounds(0, 1), constraints=LinearConstraint([1, 1], 2)), 3.0),
    "start where the row is flat": (linear([1, 1], constraints=shell(2, 2)), -2.0),
    "start at the answer": (nearest_to([0, 0]), 0.0),
    "constant": (linear([0, 0], x0=[3, 4], constraints=shell(1, 1)), 0.0),
    "all fixed": (linear([1, 1], bounds=Bounds(1, 1), constraints=shell(2, 2)), 2.0),
    "far bound": (linear([-1], bounds=Bounds(0, 1e15)), -1e15),
    "deep": (
        {"fun": lambda x: -np.exp(x[0]), "x0": [0.0], "jac": lambda x: -np.exp(x), "bounds": Bounds(0, 60)},
        -np.exp(60),
    ),
    "unbounded set of answers": (linear([1, 0], bounds=Bounds(0, np.inf)), 0.0),
    "far row": (linear([1, 1], bounds=Bounds(0, np.inf), constraints=LinearConstraint([1, 2], 1e10)), 5e9),
    "faint row": (nearest_to([0], constraints=LinearConstraint([1e-6], 1, 1)), 5e11),
    "steep": (linear([1e9, 1e9], x0=[1, 0], constraints=shell(-np.inf, 2)), -2e9),
    "Wächter and Biegler": (
        linear(
            [1, 0, 0],
            x0=[-2, 1, 1],
            bounds=Bounds([-np.inf, 0, 0], np.inf),
            constraints=NonlinearConstraint(
                lambda x: [x[0] ** 2 - x[1], x[0] - x[2]],
                [1, 0.5],
                [1, 0.5],
                lambda x: [[2 * x[0], -1, 0], [1, 0, -1]],
            ),
        ),
        1.0,
    ),
}


@each_method
@pytest.mark.parametrize("name", INFEASIBLE)
def test_locally_infeasible(name, method):
    result = minimize(**INFEASIBLE[name], method=method)
    assert (result.success, result.status, result.outcome) == (False, 2, Status.INFEASIBLE)
    assert 1e-5 < result.maxcv < 20


@pytest.mark.filterwarnings("ignore:overflow")
@each_method
@pytest.mark.parametrize("name", UNBOUNDED)
def test_diverging(name, method):
    result = minimize(**UNBOUNDED[name], method=method)
    assert (result.success, result.status, result.outcome) == (False, 3, Status.UNBOUNDED)
    assert result.fun < -1e15


@pytest.mark.filterwarnings("ignore:overflow")
@each_method
@pytest.mark.parametrize("name", SOLVABLE)
def test_awkward_but_solvable(name, method):
    problem, objective = SOLVABLE[name]
    result = minimize(**problem, method=method)
    assert result.outcome == Status.OPTIMAL
    assert result.fun == pytest.approx(objective, rel=1e-6, abs=1e-6)
    assert kkt_error(problem, result) <= 1e-8


@each_method
def test_an_endless_valley_is_followed_until_rounding_hides_its_walls(method):
    result = minimize(lambda x: x[0] + x[1] ** 2, [1, 2], (), method, lambda x: [1, 2 * x[1]])
    assert result.outcome in (Status.UNBOUNDED, Status.NUMERICAL_ERROR)
    assert result.fun < -1e15


@each_method
def test_limits(method):
    for options, outcome, steps in (
        ({"maxiter": 0}, Status.ITERATION_LIMIT, 0),
        ({"max_iterations": 2}, Status.ITERATION_LIMIT, 2),
        ({"time_limit": 0}, Status.TIME_LIMIT, 0),
    ):
        result = minimize(**hs71(), method=method, options=options)
        assert (result.success, result.status, result.outcome, result.nit) == (False, 1, outcome, steps)
        assert result.fun == hs71()["fun"](result.x)


def test_a_limit_returns_the_best_point():
    result = minimize(rosen, [-1.2, 1], jac=rosen_der, maxiter=10)
    assert result.fun == min(record.objective for record in result.history) < rosen([-1.2, 1])


@each_method
@pytest.mark.parametrize(
    "problem",
    [
        nearest_to([1, 2], jac=lambda x: [1, 2] - x),
        {"fun": lambda x: abs(x[0] - 0.3), "x0": [1.0], "jac": lambda x: np.where(x > 0.3, 1.0, -1.0)},
        linear([1], x0=[1.0], fun=lambda x: x[0] if x[0] > 0.5 else np.nan),
    ],
    ids=["wrong gradient", "kink", "cliff"],
)
def test_no_progress(problem, method):
    result = minimize(**problem, method=method)
    assert (result.success, result.status, result.outcome) == (False, 4, Status.NUMERICAL_ERROR)
    assert result.fun <= problem["fun"](np.array(problem["x0"]))


@each_method
def test_scaling_does_not_hide_a_small_slope(method):
    """The start scales f down by 1e8, beside which the second variable's slope is nothing."""
    weights = np.array([1e10, 1e-2])
    result = minimize(lambda x: weights @ (x - 1) ** 2, [0, 0], (), method, lambda x: 2 * weights * (x - 1))
    assert result.success
    assert result.x == pytest.approx([1, 1], abs=1e-6)


@each_method
@pytest.mark.parametrize("seed", range(8))
def test_random_convex_programs_reach_their_planted_answer(seed, method):
    random = np.random.default_rng(seed)
    n, m = random.integers(3, 25), random.integers(1, 12)
    x, A = random.normal(size=n), random.normal(size=(m, n)) * (random.random((m, n)) < 0.5)
    A *= 10.0 ** random.uniform(-2, 2, (m, 1))

    def around(values):
        """Bounds that are active below, active above, equal or slack; and multipliers to suit."""
        kind, size = random.integers(4, size=len(values)), random.uniform(0.5, 2, len(values))
        lower = values - np.choose(kind, [0, np.inf, 0, 1])
        return lower, values + np.choose(kind, [1, 0, 0, np.inf]), size * np.choose(kind, [1, -1, 1, 0])

    (lb, ub, z), (lower, upper, y) = around(x), around(A @ x)
    slope = A.T @ (y / np.maximum(np.abs(A).max(axis=1), 1)) + z
    problem = {
        "fun": lambda v: np.sum((v - x) ** 2 + (v - x) ** 4) + slope @ (v - x),
        "x0": 3 * random.normal(size=n),
        "jac": lambda v: 2 * (v - x) + 4 * (v - x) ** 3 + slope,
        "hess": lambda v: np.diag(2 + 12 * (v - x) ** 2),
        "bounds": Bounds(lb, ub),
        "constraints": [LinearConstraint(A, lower, upper)],
    }
    result = minimize(**problem, method=method)
    assert result.success
    assert kkt_error(problem, result) <= 1e-8
    assert result.x == pytest.approx(x, abs=1e-4)


@each_method
@pytest.mark.parametrize(
    ("name", "objective"), [("sc50a", -64.575077059), ("adlittle", 225494.96316), ("capri", 2690.0129138)]
)
def test_linear_programs(name, objective, method):
    """In the first two, every feasible point touches a bound. The last has free variables."""
    lp = read(data_path(f"netlib/{name}.mps.gz"))
    rows = LinearConstraint(lp.A, lp.row_lower, lp.row_upper)
    problem = linear(lp.c, bounds=Bounds(lp.col_lower, lp.col_upper), constraints=rows)
    result = minimize(**problem, method=method)
    assert result.success
    assert result.fun == pytest.approx(objective, rel=1e-7)
    assert kkt_error(problem, result) <= 1e-8


@each_method
@pytest.mark.parametrize("checks", [0, 4])
def test_a_limit_that_passes_inside_the_linear_algebra(method, checks, monkeypatch):
    calls = itertools.count()

    def check_time(options):
        if next(calls) >= checks:
            raise OutOfTime

    monkeypatch.setattr(Options, "check_time", check_time)
    problem = nearest_to(np.arange(20), bounds=Bounds(0, 9), constraints=shell(1, 50))
    result = minimize(**problem, method=method, time_limit=100, linear_solver="native")
    assert (result.success, result.status, result.outcome) == (False, 1, Status.TIME_LIMIT)
    assert result.fun == problem["fun"](result.x)
    assert len(result.history) == result.nit + 1
