"""CVXPY's nonlinear interface, and CVXPY's own tests of it with our solver in Ipopt's place."""

import importlib
import pkgutil
from unittest import mock

import numpy as np
import pytest

from tests.nlp.programs import each_method

suite = pytest.importorskip("cvxpy.tests.nlp_tests")
import cvxpy as cp  # noqa: E402
from cvxpy.reductions.solvers import defines  # noqa: E402

import sparseipm.interfaces.cvxpy  # noqa: E402

# Tests that name another solver skip themselves. The package stress_tests_diff_engine is left out, since it
# tests CVXPY's differentiation.
EXCLUDED_MODULES = {"test_interfaces": "It tests the options of Knitro and COPT."}


@each_method
@pytest.mark.parametrize("sense", [cp.Minimize, cp.Maximize])
def test_values_and_duals_are_those_of_a_conic_solver(sense, method):
    X = cp.Variable((2, 3))
    cost = cp.sum(cp.exp(X)) + cp.sum_squares(X - np.arange(6).reshape(2, 3))
    constraints = [cp.sum(X, axis=0) == [1, 2, 2.5], X <= 2, cp.sum_squares(X[0]) <= 1, X[0, 0] >= 0.2]
    problem = cp.Problem(sense(cost if sense is cp.Minimize else -cost), constraints)
    answers = []
    for options in ({"nlp": True, "solver": "SPARSEIPM", "algorithm": method}, {"solver": cp.CLARABEL}):
        problem.solve(**options)
        assert problem.status == cp.OPTIMAL
        answers.append([problem.value, X.value, *(np.array(each.dual_value) for each in constraints)])
    for ours, theirs in zip(*answers, strict=True):
        assert np.squeeze(ours) == pytest.approx(np.squeeze(theirs), abs=2e-3)


@pytest.mark.parametrize("solver", ["SPARSEIPM", sparseipm.interfaces.cvxpy.SparseIPM()])
def test_a_cone_is_named_with_the_route_that_works(solver):
    x = cp.Variable(2)
    for limit in (cp.norm2(x) <= 5, cp.sum_squares(x) <= 25):
        problem = cp.Problem(cp.Maximize(3 * x[0] + 4 * x[1]), [limit])
        with pytest.raises(cp.SolverError, match=r"a second-order cone.*nlp=True"):
            problem.solve(solver=solver)
        x.value = [1.0, 1.0]
        assert problem.solve(solver="SPARSEIPM", nlp=True) == pytest.approx(25)
    with pytest.raises(cp.SolverError, match=r"a semidefinite cone. Use a conic solver"):
        cp.Problem(cp.Minimize(cp.trace(cp.Variable((2, 2), PSD=True)))).solve(solver=solver)


@pytest.mark.parametrize("kind", ["integer", "boolean"])
@pytest.mark.parametrize("nlp", [False, True])
def test_integers_are_refused_under_the_name(kind, nlp):
    x = cp.Variable(**{kind: True})
    with pytest.raises(cp.SolverError, match="integer variables"):
        cp.Problem(cp.Minimize(cp.square(x - 0.4))).solve(solver="SPARSEIPM", nlp=nlp)


@pytest.fixture(autouse=True)
def _in_ipopts_place(monkeypatch):
    monkeypatch.setitem(defines.SOLVER_MAP_NLP, "IPOPT", defines.SOLVER_MAP_NLP["SPARSEIPM"])


def _suite_contents():
    names = [each.name for each in pkgutil.iter_modules(suite.__path__) if each.name.startswith("test_")]
    for name in sorted(set(names) - set(EXCLUDED_MODULES)):
        # The modules skip their tests unless Ipopt seems to be installed as they are imported.
        with mock.patch.object(defines, "INSTALLED_SOLVERS", [*defines.INSTALLED_SOLVERS, "IPOPT"]):
            module = importlib.import_module(f"{suite.__name__}.{name}")
        for title, tests in vars(module).items():
            if title.startswith("Test"):
                yield f"{title}_{name.removeprefix('test_')}", tests
            elif hasattr(tests, "_fixture_function"):
                yield title, tests


globals().update(_suite_contents())
pytestmark = pytest.mark.filterwarnings("ignore:These options have no effect")
