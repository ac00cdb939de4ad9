"""SciPy's arguments in each of their forms, and the result."""

import copy
import pickle

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp
from scipy.optimize import (
    BFGS,
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    OptimizeWarning,
    rosen,
    rosen_der,
)
from scipy.sparse.linalg import aslinearoperator

import sparseipm
from benchmarks.races.cutest import kkt_error
from sparseipm import Status, minimize
from tests.data import require_cholmod
from tests.nlp import programs as p
from tests.nlp.programs import assert_solves_hs71, each_method, hs71, hs71_constraint, nearest_to, shell

MATRIX_FORMS = [
    np.ndarray.tolist,
    np.asfortranarray,
    sp.csr_array,
    sp.csc_matrix,
    sp.coo_array,
    sp.lil_array,
    sp.dia_array,
    aslinearoperator,
]


@each_method
def test_the_result(method):
    result = minimize(**hs71(), method=method)
    assert_solves_hs71(result)
    assert isinstance(result, scipy.optimize.OptimizeResult)
    assert (result.status, result.outcome, result.method) == (0, Status.OPTIMAL, method)
    assert result.jac == pytest.approx(p.hs71_gradient(result.x))
    assert result.multipliers == pytest.approx(p.HS71_MULTIPLIERS, abs=1e-6)
    assert result.bound_multipliers == pytest.approx(p.HS71_BOUND_MULTIPLIERS, abs=1e-6)
    assert kkt_error(hs71(), result) <= 1e-8
    assert result.maxcv < 1e-6
    assert [record.number for record in result.history] == list(range(result.nit + 1))
    assert (result.nhev > 0) == (method == "newton")
    assert pickle.loads(pickle.dumps(result)).fun == result.fun


def test_evaluations_are_counted():
    calls = {"fun": 0, "jac": 0, "hess": 0}

    def counted(name):
        def function(x):
            calls[name] += 1
            return hs71()[name](x)

        return function

    result = minimize(**hs71(**{name: counted(name) for name in calls}), method="newton")
    assert (result.nfev, result.njev, result.nhev) == tuple(calls.values())


@pytest.mark.parametrize(
    ("lower", "upper"), [(-np.inf, 1.0), (1.0, 1.0), (16.0, 20.0), (0.5, 1.0), (1.0, 20.0)]
)
def test_a_multiplier_is_the_rate_of_change_with_its_bound(lower, upper):
    def solve(shift, bound_shift):
        bounds = Bounds([-9, -9, 0.5 + bound_shift], [9, 9, 9])
        rows = shell(lower + shift, upper + shift)
        return minimize(**nearest_to([1, 2, -1], x0=[1, 1, 1]), bounds=bounds, constraints=rows, tol=1e-10)

    result, h = solve(0, 0), 1e-4
    assert result.multipliers == pytest.approx([(solve(h, 0).fun - solve(-h, 0).fun) / (2 * h)], abs=1e-5)
    assert result.bound_multipliers[2] == pytest.approx(
        (solve(0, h).fun - solve(0, -h).fun) / (2 * h), abs=1e-5
    )


@pytest.mark.parametrize(
    ("bounds", "x"),
    [
        (None, [3, -3]),
        ([], [3, -3]),
        (Bounds(), [3, -3]),
        (Bounds(-1, 2), [2, -1]),
        (Bounds([0, -np.inf], [1, 0], keep_feasible=True), [1, -3]),
        ([(0, 1), (-2, None)], [1, -2]),
        (((None, None), (-np.inf, -4)), [3, -4]),
        (np.array([[0, 1], [-2, 2]]), [1, -2]),
        ([(-1, 1)], [1, -1]),
        ([(np.array([0.0]), np.array([1.0]))] * 2, [1, 0]),
        ([(-1e20, 1e20), (2, 2)], [3, 2]),
    ],
)
def test_forms_of_bounds(bounds, x):
    assert minimize(**nearest_to([3, -3]), bounds=bounds).x == pytest.approx(x, abs=1e-6)


def test_bounds_from_an_iterator():
    bounds = zip([0, -2], [1, 2], strict=True)
    assert minimize(**nearest_to([3, -3]), bounds=bounds).x == pytest.approx([1, -2], abs=1e-6)


PRODUCT = {"type": "ineq", "fun": lambda x, least: x.prod() - least, "args": (25,)}
SPHERE = {"type": "EQ", "fun": lambda x: x @ x - 40, "jac": lambda x: 2 * x}


@each_method
@pytest.mark.parametrize(
    "constraints",
    [
        hs71_constraint(),
        hs71_constraint("2-point", BFGS()),
        hs71_constraint("cs", "3-point", finite_diff_jac_sparsity=np.ones((2, 4))),
        [PRODUCT, SPHERE],
        (PRODUCT | {"jac": lambda x, least: x.prod() / x}, shell(40, 40)),
        [LinearConstraint(np.ones(4), 0, 20), PRODUCT, LinearConstraint(sp.eye_array(4), ub=6), SPHERE],
        [hs71_constraint(), shell(-np.inf, np.inf), {"type": "eq", "fun": lambda x: []}],
    ],
)
def test_forms_of_constraints(constraints, method):
    assert_solves_hs71(minimize(**hs71(constraints=constraints), method=method))


@pytest.mark.parametrize("form", MATRIX_FORMS)
def test_forms_of_matrices(form):
    rows = hs71_constraint(
        lambda x: form(p.hs71_jacobian(x)), lambda x, v: form(p.hs71_constraint_hessian(x, v))
    )
    result = minimize(**hs71(constraints=rows, hess=lambda x: form(p.hs71_hessian(x))), method="newton")
    assert_solves_hs71(result)
    assert result.nit == minimize(**hs71(), method="newton").nit


@each_method
@pytest.mark.parametrize("form", [np.array, sp.csr_array])
def test_a_jacobian_whose_pattern_changes(form, method):
    n = 12
    rows = NonlinearConstraint(
        lambda x: np.maximum(x, 0) ** 3, -np.inf, 1, lambda x: form(np.diag(3 * np.maximum(x, 0) ** 2))
    )
    target = np.linspace(-2, 3, n)
    result = minimize(**nearest_to(target, x0=-target), constraints=rows, method=method)
    assert result.success
    assert result.x == pytest.approx(np.minimum(target, 1), abs=1e-5)


@each_method
@pytest.mark.parametrize(
    "changes",
    [
        {"jac": None},
        {"jac": "3-point", "hess": "2-point"},
        {"jac": False, "hess": None, "constraints": hs71_constraint("2-point", None)},
        {"jac": True, "fun": lambda x: (p.hs71_objective(x), p.hs71_gradient(x))},
        {"jac": True, "fun": lambda x: [p.hs71_objective(x), list(p.hs71_gradient(x))], "hess": None},
        {"hess": None, "hessp": lambda x, v: p.hs71_hessian(x) @ v},
        {"hess": BFGS()},
        {"fun": lambda x: np.array([[p.hs71_objective(x)]]), "jac": lambda x: p.hs71_gradient(x)[:, None]},
        {"x0": (1, 5, 5, 1)},
    ],
)
def test_forms_of_the_objective(changes, method):
    assert_solves_hs71(minimize(**hs71(**changes), method=method))


@pytest.mark.parametrize("args", [3.0, (3.0,)])
def test_args_and_a_scalar_start(args):
    result = minimize(lambda x, a: (x - a) ** 2, 0, args, "Newton", lambda x, a: 2 * (x - a), lambda x, a: 2)
    assert result.x == pytest.approx([3])


@pytest.mark.parametrize("options", [{}, {"method": "newton"}, {"method": "extended-secant", "maxiter": 1e3}])
def test_as_a_method_of_scipy(options):
    seen = []
    arguments = hs71(fun=lambda x: (p.hs71_objective(x), p.hs71_gradient(x)), jac=True, bounds=[(1, 5)] * 4)
    result = scipy.optimize.minimize(
        **arguments, method=minimize, tol=1e-9, callback=seen.append, options=options
    )
    assert_solves_hs71(result)
    assert (result.method, len(seen)) == (options.get("method", "lbfgs"), result.nit)
    assert kkt_error(hs71(), result) <= 1e-9


def test_as_the_local_search_of_basinhopping():
    settings = {"method": minimize, "jac": rosen_der}
    result = scipy.optimize.basinhopping(rosen, [0, 0], niter=1, minimizer_kwargs=settings, seed=0)
    assert result.x == pytest.approx([1, 1], abs=1e-6)


def test_forms_of_callbacks():
    points, states, pairs = [], [], []
    result = minimize(**hs71(), callback=points.append)
    minimize(**hs71(), callback=lambda intermediate_result: states.append(intermediate_result))
    minimize(**hs71(), callback=lambda x, state: pairs.append((x, state.nit)))
    assert len(points) == result.nit
    assert [state.fun for state in states] == [p.hs71_objective(x) for x in points]
    assert [nit for _, nit in pairs] == list(range(1, result.nit + 1))
    assert points[-1] == pytest.approx(result.x)


def raise_stop(x):
    raise StopIteration


@pytest.mark.parametrize("callback", [raise_stop, lambda x, state: True])
def test_a_callback_can_stop_the_solve(callback):
    result = minimize(**hs71(), callback=callback)
    assert (result.success, result.status, result.outcome, result.nit) == (False, 99, Status.INTERRUPTED, 1)


def test_functions_may_overwrite_their_argument_and_reuse_their_result():
    def careless(function, shape):
        out = np.empty(shape)

        def call(x):
            out[...] = function(x)
            x[:] = np.nan
            return out

        return call

    rows = hs71_constraint(careless(p.hs71_jacobian, (2, 4)), fun=careless(p.hs71_constraints, 2))
    changes = {
        "fun": careless(p.hs71_objective, ()),
        "jac": careless(p.hs71_gradient, 4),
        "constraints": rows,
    }
    result = minimize(**hs71(**changes), callback=lambda x: x.fill(0))
    assert result.x.tolist() == minimize(**hs71()).x.tolist()


def test_inputs_are_not_modified():
    A = sp.csr_array(([1.0, 0.0, 1.0], [1, 0, 1], [0, 3]), shape=(1, 2))
    given = {
        "x0": np.array([9.0, 9.0]),
        "bounds": Bounds(np.zeros(2), np.ones(2)),
        "constraints": [LinearConstraint(A, 1, 1)],
        "options": {"maxiter": 50, "method": "newton"},
    }
    before = pickle.dumps(copy.deepcopy(given))
    assert minimize(**nearest_to([3, 3]) | given).x == pytest.approx([1, 0.5], abs=1e-6)
    assert pickle.dumps(copy.deepcopy(given)) == before


def test_an_unknown_option_is_a_warning():
    with pytest.warns(OptimizeWarning, match="ftoll") as caught:
        assert minimize(**nearest_to([1]), options={"ftoll": 1e-3}).success
    assert caught[0].filename == __file__


def test_the_log_and_the_iterates(capsys):
    assert minimize(**hs71()).history[0].x is None
    assert capsys.readouterr().out == ""
    result = minimize(**hs71(), options={"disp": True}, keep_iterates=True)
    lines = capsys.readouterr().out.splitlines()
    assert (lines[0], lines[-1]) == ("lbfgs: 4 variables, 2 constraints", result.message)
    assert len(lines) == result.nit + 5
    assert [p.hs71_objective(record.x) for record in result.history] == [r.objective for r in result.history]


def test_the_history_can_be_plotted(tmp_path):
    pytest.importorskip("matplotlib")
    from sparseipm.plot import convergence

    convergence(minimize(**hs71()).history, tmp_path / "solve.svg")
    assert "dual residual" in (tmp_path / "solve.svg").read_text()


@each_method
@pytest.mark.parametrize("linear_solver", ["native", "cholmod"])
def test_each_factorisation(linear_solver, method):
    if linear_solver == "cholmod":
        require_cholmod()
    n = 30
    rising = LinearConstraint(sp.eye_array(n - 1, n, k=1) - sp.eye_array(n - 1, n), 0, np.inf)
    target = np.random.default_rng(0).normal(np.arange(n) / 5)
    result = sparseipm.minimize(
        **nearest_to(target), constraints=rising, method=method, linear_solver=linear_solver
    )
    assert (result.success, result.linear_solver) == (True, linear_solver)
    assert result.x == pytest.approx(scipy.optimize.isotonic_regression(target).x, abs=1e-4)


@pytest.mark.parametrize(
    ("n", "bounds", "two_loop"), [(20, Bounds(0, 9), True), (5000, None, True), (5000, Bounds(0, 9), False)]
)
def test_the_two_loop_recursion_runs_where_it_is_cheaper(n, bounds, two_loop):
    result = minimize(
        **nearest_to(np.sin(np.arange(n))), bounds=bounds, constraints=shell(1, 4), partitioned=False
    )
    assert result.success
    assert result.hessian_model == "limited-memory"
    assert result.two_loop_steps == (result.nit if two_loop else 0)
