"""What SciPy's suite leaves open: agreement field by field, options, and bad input."""

import inspect
import warnings

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, OptimizeWarning

from sparseipm import InputError, linprog


def random_problem(seed, columns=12):
    rng = np.random.default_rng(seed)
    x = rng.uniform(0, 1, columns)
    A_ub, A_eq = rng.normal(size=(7, columns)), rng.normal(size=(3, columns))
    return {
        "c": rng.normal(size=columns),
        "A_ub": A_ub,
        "b_ub": A_ub @ x + rng.uniform(0, 2, 7),
        "A_eq": A_eq,
        "b_eq": A_eq @ x,
        "bounds": [(None, None)] + [(-1, 2)] * (columns - 1),
    }


def test_has_scipys_signature():
    ours, theirs = (inspect.signature(f).parameters.values() for f in (linprog, scipy.optimize.linprog))
    assert [(p.name, p.default) for p in ours] == [(p.name, p.default) for p in theirs]


@pytest.mark.filterwarnings("error")
def test_a_methods_own_options_reach_it():
    long, short = (
        linprog([-3, -2], [[2, 1], [1, 1]], [10, 8], method="path-following", options={"step": step})
        for step in ("long", "short")
    )
    assert_allclose([long.fun, short.fun], -18)
    assert short.nit > 2 * long.nit


@pytest.mark.parametrize("seed", range(10))
def test_every_field_agrees_with_scipy(seed):
    problem = random_problem(seed)
    ours, theirs = linprog(**problem), scipy.optimize.linprog(**problem)
    assert ours.keys() == theirs.keys()
    for name in ("x", "fun", "slack", "con", "status", "success"):
        assert_allclose(ours[name], theirs[name], atol=1e-9)
    for name in ("ineqlin", "eqlin", "lower", "upper"):
        assert_allclose(ours[name].residual, theirs[name].residual, atol=1e-9)
        assert_allclose(ours[name].marginals, theirs[name].marginals, atol=1e-9)


@pytest.mark.parametrize("method", ["highs", "HiGHS-DS", "highs-ipm", "revised simplex", "primal-dual"])
def test_method_names(method):
    result = linprog([-3, -2], [[2, 1], [1, 1], [1, 0]], [10, 8, 4], method=method)
    assert_allclose(result.x, [2, 6], rtol=1e-14)


@pytest.mark.parametrize(
    ("arguments", "status"), [({"c": [1], "A_ub": [[1]], "b_ub": [-1]}, 2), ({"c": [-1]}, 3)]
)
def test_no_point_after_a_proof_as_with_highs(arguments, status):
    result = linprog(**arguments)
    assert (result.status, result.x, result.fun, result.ineqlin.marginals) == (status, None, None, None)


@pytest.mark.parametrize("options", [{"maxiter": 1}, {"maxiter": 1.0}, {"time_limit": 0}])
def test_a_limit_is_status_1(options):
    result = linprog(**random_problem(0), options=options)
    assert (result.status, result.success, result.x.shape) == (1, False, (12,))


def test_loose_tolerances_of_highs_stop_sooner():
    names = ("ipm_optimality_tolerance", "primal_feasibility_tolerance", "dual_feasibility_tolerance")
    loose = linprog(**random_problem(1), method="primal-dual", options=dict.fromkeys(names, 1e-1))
    assert loose.nit < linprog(**random_problem(1), method="primal-dual").nit


def test_options_of_scipys_own_solvers_pass_in_silence(capsys):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert linprog([1], options={"sparse": True, "rr": False, "time_limit": None}).success
    assert capsys.readouterr().out == ""


def test_disp_prints_the_log_and_the_outcome(capsys):
    linprog(**random_problem(0), options={"disp": True})
    out = capsys.readouterr().out
    assert "iter" in out and "optimal" in out


@pytest.mark.parametrize("method", ["highs", "highs-ds", "interior-point", "simplex", "revised simplex"])
def test_callback_sees_every_iteration_once_and_cannot_stop_by_its_value(method):
    seen = []
    result = linprog(**random_problem(0), method=method, callback=lambda state: seen.append(state) or True)
    assert [state.nit for state in seen] == [*range(result.nit + 1), result.nit]
    assert [state.complete for state in seen[-2:]] == [False, True]


@pytest.mark.parametrize("method", ["highs-ds", "simplex", "revised simplex"])
def test_maxiter_counts_no_pivots_under_scipys_names(method):
    problem = random_problem(0, columns=60) | {"c": np.zeros(60)}
    interior = linprog(**problem, method="interior-point")
    result = linprog(**problem, method=method, options={"maxiter": interior.nit + 1})
    assert (result.status, result.nit, interior.crossover_nit) == (0, interior.nit, 0)
    assert result.crossover_nit > 0


def test_bounds_object_and_sparse_rows():
    result = linprog([1, -1], sp.coo_matrix([[1, 1]]), [3], bounds=Bounds([1, 0], 5))
    assert_allclose(result.x, [1, 2])


@pytest.mark.parametrize("sparse", [(), ("A_ub",), ("A_eq",), ("A_ub", "A_eq")])
def test_dense_and_sparse_rows_with_empty_columns_and_huge_bounds(sparse):
    problem = random_problem(2)
    for name in ("A_ub", "A_eq"):
        problem[name][:, [1, 5, 11]] = 0
    problem["bounds"][0], problem["b_ub"][0] = (-1e30, 1e30), 1e30
    theirs = scipy.optimize.linprog(**problem)
    ours = linprog(**problem | {name: sp.csr_array(problem[name]) for name in sparse})
    assert_allclose(ours.x, theirs.x, atol=1e-9)
    assert ours.upper.residual[0] == np.inf


def test_integers_are_refused_where_scipy_would_honour_them():
    with pytest.raises(InputError, match="integer variables"):
        linprog([1], integrality=[1])
    assert linprog([1], integrality=0).success


def test_x0_is_ignored_with_a_warning():
    with pytest.warns(OptimizeWarning, match="x0"):
        linprog([1], x0=[1])


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"c": []}, "c"),
        ({"c": [np.nan]}, "c"),
        ({"A_ub": [[1]]}, "b_ub"),
        ({"b_eq": [1]}, "b_eq"),
        ({"A_ub": [[1], [2]], "b_ub": 1}, "b_ub"),
        ({"A_eq": [[np.inf]], "b_eq": 1}, "A_eq"),
        ({"bounds": (1, 2, 3)}, "bounds"),
        ({"method": "guess"}, "method"),
        ({"callback": 3}, "callback"),
        ({"options": [1]}, "options"),
        ({"options": {"ipm_optimality_tolerance": -1}}, "ipm_optimality_tolerance"),
    ],
)
def test_bad_input_names_the_argument(arguments, named):
    with pytest.raises(InputError, match=f"^{named}"):
        linprog(**{"c": [1]} | arguments)
