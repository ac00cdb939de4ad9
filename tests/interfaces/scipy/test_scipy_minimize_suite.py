"""SciPy's own tests of constrained minimisation, run on `minimize` in place of each method they name."""

import pytest
import scipy.optimize
from scipy.optimize.tests import test_constraint_conversion, test_minimize_constrained, test_slsqp

import sparseipm

MODULES = test_constraint_conversion, test_minimize_constrained, test_slsqp
EXCLUDED = {
    "It expects the warnings, errors, messages or fields of SciPy's own method.": (
        "test_warn_mixed_constraints",
        "test_warn_ignored_options",
        "test_issue_9044",
        "TestBoundedNelderMead::test_invalid_bounds",
        "TestSLSQP::test_callback",
    ),
    "It expects a refusal or a failure on a problem that we solve.": (
        "test_raise_exception",
        "test_gh20665_too_many_constraints",
        "test_issue_18882",
    ),
    "It expects x on a bound, to 1e-10 or exactly. An interior point is only within tol of it.": (
        "test_bounds_clipping",
        "test_infeasible_initial",
        "test_new_bounds_type",
        "test_nested_minimization",
    ),
    "Two charges on a sphere have a minimum in any direction, and it expects SLSQP's.": (
        "TestNewToOldSLSQP::test_list_of_problems",
    ),
}
pytestmark = pytest.mark.filterwarnings("ignore")


def _minimize(fun, x0, args=(), method=None, **more):
    """Through SciPy, as its custom method. `trust-constr` has its own codes for success and for a limit."""
    result = scipy.optimize.minimize(fun, x0, args, sparseipm.minimize, **more)
    if method == "trust-constr":
        result.status = {0: 1, 1: 0}.get(result.status, result.status)
    return result


@pytest.fixture(autouse=True)
def _ours(monkeypatch, request):
    for reason, names in EXCLUDED.items():
        if request.node.nodeid.endswith(names):
            pytest.skip(reason)
    for module in MODULES:
        monkeypatch.setattr(module, "minimize", _minimize)


for _module in MODULES:
    globals().update(
        {name: tests for name, tests in vars(_module).items() if name.startswith(("Test", "test_"))}
    )
