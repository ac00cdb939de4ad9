"""Options in a string, and Ipopt's options under our names."""

import pytest

from sparseipm import InputError
from sparseipm.expressions.methods import NONLINEAR_METHODS
from sparseipm.interfaces.ipopt_options import for_minimize, for_solve, parsed
from sparseipm.nlp.barrier import METHODS


def test_a_string_of_options():
    text = " max_iter=100 tol = 1e-6\nmethod lbfgs presolve=no output_file='my log.txt' "
    expected = {
        "max_iter": 100,
        "tol": 1e-6,
        "method": "lbfgs",
        "presolve": False,
        "output_file": "my log.txt",
    }
    assert (parsed(text), parsed("")) == (expected, {})


@pytest.mark.parametrize("text", ["verbose", "tol=", "=3", "verbose tol=1e-6", "tol= max_iter=5"])
def test_a_name_without_a_value(text):
    with pytest.raises(InputError, match="name=value"):
        parsed(text)


def test_the_tightest_tolerance_counts():
    assert for_minimize({"tol": 1e-6, "constr_viol_tol": 1e-7, "dual_inf_tol": 1})["tol"] == 1e-7
    assert for_solve({"constr_viol_tol": 1e-4, "max_iter": 1e3}) == {"tol": 1e-8, "max_iterations": 1000}


def test_the_commands_know_every_nonlinear_method():
    assert set(NONLINEAR_METHODS) == set(METHODS)
