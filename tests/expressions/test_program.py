"""Solving a `NonlinearProgram`."""

import pickle

import pytest

import sparseipm
from sparseipm import InputError
from tests.formats.nl.models import HS71, function, read
from tests.nlp import programs

MAXIMISED = HS71.replace("O0 0\n", "O0 1\no16\n").replace("2 1\n3 0", "2 -1\n3 0")


@pytest.mark.parametrize("method", [None, "lbfgs", "extended-secant"])
@pytest.mark.parametrize(("content", "sign"), [(HS71, 1), (MAXIMISED, -1)], ids=["min", "max"])
def test_the_result_is_in_the_programs_own_sense(content, sign, method):
    nlp = read(content)
    result = nlp.minimize(method=method)
    assert (result.outcome, result.method) == ("optimal", method or "newton")
    assert result.x == pytest.approx(programs.HS71_X, abs=1e-5)
    assert [result.fun, result.history[-1].objective] == pytest.approx([sign * 17.0140173] * 2)
    assert result.jac == pytest.approx(nlp.gradient(result.x))
    assert result.multipliers == pytest.approx(sign * programs.HS71_MULTIPLIERS, abs=1e-5)
    assert result.bound_multipliers == pytest.approx(sign * programs.HS71_BOUND_MULTIPLIERS, abs=1e-5)
    again = nlp.minimize(method=method, warm_start=result)
    assert again.success and again.nit <= 3


def test_options_and_changed_attributes():
    nlp, seen = read(function("o46 v0", 1)), []
    assert nlp.minimize(x0=[-2.0], callback=seen.append).x == pytest.approx([-3.14159265])
    assert seen
    nlp.x0, nlp.col_upper = [1.0], 2.0
    assert nlp.minimize().x == pytest.approx([2])
    assert nlp.minimize(options={"maxiter": 1}).outcome == "iteration_limit"
    nlp.x0 = [1.0, 2.0]
    with pytest.raises(InputError, match="x0 must have 1 entry"):
        nlp.minimize()


def test_a_start_outside_the_domain():
    with pytest.raises(InputError, match=r"the objective returned -inf at the starting point"):
        read(function("o43 v0", 1)).minimize()


def test_what_takes_a_linear_program_points_to_minimize():
    with pytest.raises(InputError, match="not NonlinearProgram; its method `minimize` solves it"):
        sparseipm.solve(read(HS71))


def test_a_pickle_holds_only_the_public_class():
    data = pickle.dumps(read(HS71))
    assert data.count(b"sparseipm") == 1
    assert pickle.loads(data).minimize().fun == pytest.approx(17.0140173)
