"""SciPy's own tests of `linprog`, run on ours."""

import pytest
from scipy.optimize.tests import test_linprog as suite

import sparseipm


@pytest.fixture(autouse=True)
def _ours(monkeypatch):
    monkeypatch.setattr(suite, "linprog", sparseipm.linprog)


class TestSciPySuite(suite.LinprogCommonTests):
    method = "interior-point"
    options = {}  # noqa: RUF012


class TestSciPySuiteAtAVertex(TestSciPySuite):
    options = {"crossover": True}  # noqa: RUF012


class TestSciPySuiteUnderHighs(TestSciPySuite):
    method = "highs"
    # It expects the relaxation, which SciPy gives under every name but this one. Here integers are refused.
    test_integrality_without_highs = None


class TestSciPySuiteOfMarginals:
    """SciPy has these for HiGHS alone. They want a slack row's marginal to be exactly zero."""

    method = "highs"
    options = {}  # noqa: RUF012

    test_marginals = suite.LinprogHiGHSTests.test_marginals
    test_dual_feasibility = suite.LinprogHiGHSTests.test_dual_feasibility
    test_complementary_slackness = suite.LinprogHiGHSTests.test_complementary_slackness
