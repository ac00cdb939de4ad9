"""No price, multiplier or unit makes a false success, and degenerate constraints do not stop a solve."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from benchmarks.races.cutest import kkt_error
from sparseipm import Status, minimize
from sparseipm.errors import InputError
from tests.nlp import hard_programs as hard
from tests.nlp.programs import each_method, linear, nearest_to

SOLVABLE = [
    *(
        (hard.priced_valley, (price, bend))
        for price, bend in ((1e6, 20), (1e8, 100), (2.5e8, 60), (1e10, 20))
    ),
    *((hard.redundant_equations, case) for case in ((4, 4), (3, 1), (4, 2))),
    *((hard.cost_as_variable, case) for case in ((8, 2e3), (3, 1e2), (15, 5e4))),
    *((hard.mixed_units, (unit,)) for unit in (1e-9, 1e4, 1e9, 1e12)),
    *((hard.summed_complementarity, case) for case in ((20, 2), (5, 0))),
    *((hard.waechter_biegler, (start,)) for start in (-1.5, -4.0, -100.0)),
]


def case_name(value):
    return value.__name__ if callable(value) else "-".join(f"{number:g}" for number in value)


@each_method
@pytest.mark.parametrize(("build", "numbers"), SOLVABLE, ids=case_name)
def test_the_right_point(build, numbers, method):
    problem, x = build(*numbers)
    result = minimize(**problem, method=method, max_iterations=300)
    assert result.success
    assert result.x == pytest.approx(x, rel=1e-5, abs=0.0 if build is hard.mixed_units else 1e-4)
    assert kkt_error(problem, result) <= 1e-8


@each_method
@pytest.mark.parametrize("reach", [1e3, 1e5])
def test_a_flat_minimum(reach, method):
    problem, x = hard.flat_minimum(5, reach)
    result = minimize(**problem, method=method, max_iterations=100)
    assert result.success
    assert result.x == pytest.approx(x, abs=2e-3)


@each_method
@pytest.mark.parametrize("price", [1e11, 1e12, 1e15])
def test_a_huge_price_hides_no_slope(price, method):
    problem, x = hard.priced_valley(price)
    result = minimize(**problem, method=method, max_iterations=150)
    assert not result.success or result.x == pytest.approx(x, abs=1e-5)


@each_method
def test_huge_multipliers_hide_no_slope(method):
    """These multipliers cancel at every orthogonal matrix, and leave rounding errors of 0.01."""
    problem, x = hard.redundant_equations()
    problem["x0"] = np.linalg.qr(x.reshape(4, 4) + 1e-4 * np.tri(4))[0].ravel()
    problem["x0"] *= np.sign(problem["x0"] * x)
    multipliers = 1e14 * np.r_[np.eye(4).ravel(), -np.eye(4).ravel()]
    result = minimize(**problem, method=method, warm_start={"multipliers": multipliers})
    assert result.success
    assert result.x == pytest.approx(x, abs=1e-6)


@each_method
@pytest.mark.parametrize("weight", [1.0, 1e-3])
def test_a_slope_that_fades_slowly_is_no_minimum(weight, method):
    result = minimize(**hard.slowly_unbounded(weight)[0], method=method, max_iterations=300)
    assert result.outcome == Status.UNBOUNDED


@each_method
@pytest.mark.parametrize("sizes", [{"x_scale": [1, 1e9]}, {"bounds": Bounds(0, [9, 1e10])}], ids=str)
def test_a_size_that_the_start_does_not_show(sizes, method):
    problem, x = hard.mixed_units(1e9)
    result = minimize(**problem | {"x0": [0.0, 0.0]} | sizes, method=method)
    assert result.success
    assert result.x == pytest.approx(x, rel=1e-6)


@each_method
def test_x_scale_sets_the_steps_of_differences_and_the_margin_of_the_start(method):
    def fun(x):
        return np.cosh(x[0] / 1e-9 - 3) + (x[1] - 2) ** 2

    result = minimize(fun, [0.0, 0.0], method=method, bounds=Bounds(0, np.inf), x_scale=[1e-9, 1])
    assert result.success
    assert result.x == pytest.approx([3e-9, 2], rel=1e-5, abs=0.0)


@each_method
def test_x_scale_leaves_the_multipliers_in_the_users_units(method):
    problem = nearest_to(
        [3, -3], bounds=Bounds(-1, 9), constraints={"type": "ineq", "fun": lambda x: 2 - x[0]}
    )
    result = minimize(**problem, method=method, x_scale=[0.01, 30])
    assert result.multipliers == pytest.approx([1], abs=1e-6)
    assert result.bound_multipliers == pytest.approx([0, 2], abs=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x_scale": [1, 0]}, "x_scale must be positive, but entry 1 is 0"),
        ({"x_scale": [1, 2, 3]}, "x_scale must have 2 entries"),
        ({"x_scale": np.inf}, "x_scale"),
        ({"x_scale": "jac"}, "x_scale"),
        ({"partitioned": "no"}, "partitioned must be True or False"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        minimize(**nearest_to([1, 2]), **options)


@each_method
def test_many_copies_of_waechter_and_bieglers_example(method):
    n = 100
    eye = sp.eye_array(n)
    rows = NonlinearConstraint(
        lambda v: np.r_[v[:n] ** 2 - v[n:-n] - 1, v[:n] - v[-n:] - 0.5],
        0,
        0,
        lambda v: sp.block_array([[sp.diags_array(2 * v[:n]), -eye, None], [eye, None, -eye]]),
        lambda v, y: sp.diags_array(np.r_[2 * y[:n], np.zeros(2 * n)]),
    )
    problem = linear(np.repeat([1, 0, 0], n), x0=np.r_[np.linspace(-5, -2, n), np.ones(2 * n)])
    bounds = Bounds(np.repeat([-np.inf, 0, 0], n), np.inf)
    result = minimize(**problem, bounds=bounds, constraints=rows, method=method, max_iterations=300)
    assert result.success
    assert result.x[:n] == pytest.approx(np.ones(n), abs=1e-6)


@each_method
@pytest.mark.parametrize("seed", range(3))
def test_complementarity_as_equations(seed, method):
    """x·y = 0 with x, y ≥ 0 has no interior, and an unbounded set of multipliers at every feasible point."""
    n, random = 8, np.random.default_rng(seed)
    goal = np.r_[random.uniform(1, 2, n), random.uniform(-1, 0.7, n)]
    rows = NonlinearConstraint(
        lambda v: v[:n] * v[n:],
        0,
        0,
        lambda v: np.hstack((np.diag(v[n:]), np.diag(v[:n]))),
        lambda v, y: np.kron([[0, 1], [1, 0]], np.diag(y)),
    )
    problem = nearest_to(goal, bounds=Bounds(0, np.inf), constraints=rows)
    result = minimize(**problem, method=method, max_iterations=150)
    assert result.success
    assert kkt_error(problem, result) <= 1e-8
    assert np.maximum(result.x[:n], result.x[n:]) == pytest.approx(
        np.where(result.x[:n] > result.x[n:], goal[:n], goal[n:]), abs=1e-6
    )


@each_method
def test_a_run_that_cannot_finish_stops_soon_and_says_how_close_it_came(method):
    """The gradient jumps by 2e-7 at the minimum."""
    problem = nearest_to([1.0], x0=[5.0], jac=lambda x: x - 1 + np.where(x > 1 + 1e-8, 1e-7, -1e-7))
    result = minimize(**problem, method=method, tol=1e-8)
    assert result.nit <= 100
    assert result.x == pytest.approx([1], abs=1e-6)
    assert result.success or "hold to" in result.message


@each_method
def test_many_variables_with_small_shares_of_a_far_constraint(method):
    """No single variable can remove a millionth of the violation by moving its own size."""
    n = 1000
    shares = np.linspace(0, 2, n) ** 2 / n
    row = LinearConstraint(np.array([shares, shares * np.linspace(0, 2, n)]), [2e4, 2.9e4], [2e4, 2.9e4])
    result = minimize(
        lambda x: x @ x,
        np.ones(n),
        method=method,
        jac=lambda x: 2 * x,
        hess=lambda x: 2 * sp.eye_array(n),
        bounds=Bounds(0, np.inf),
        constraints=row,
    )
    assert result.success
    assert result.x == pytest.approx(np.linalg.lstsq(row.A, row.lb)[0], abs=1)
