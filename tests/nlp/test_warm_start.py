"""Starting from an earlier result."""

import pickle

import numpy as np
import pytest
from scipy.optimize import Bounds

from sparseipm import minimize
from sparseipm.errors import InputError
from tests.nlp.programs import assert_solves_hs71, each_method, hs71, nearest_to, shell

TARGET = np.sin(np.arange(40))


def projection(target, radius=9.0):
    return nearest_to(target, bounds=Bounds(-0.6, 0.8), constraints=shell(-np.inf, radius))


@each_method
def test_a_small_change_takes_few_steps(method):
    earlier = minimize(**projection(TARGET), method=method)
    before = pickle.dumps(earlier)
    cold = minimize(**projection(TARGET, 9.01), method=method)
    warm = minimize(**projection(TARGET, 9.01), method=method, warm_start=earlier)
    assert warm.success
    assert warm.x == pytest.approx(cold.x, abs=1e-6)
    assert warm.nit <= cold.nit / 2
    assert pickle.dumps(earlier) == before


@each_method
@pytest.mark.parametrize("other", ["lbfgs", "extended-secant", "newton"])
def test_a_start_at_the_wrong_bounds_by_any_method_still_ends_right(method, other):
    earlier = minimize(**projection(-3 * TARGET, 100), method=other)
    warm = minimize(**projection(TARGET), method=method, warm_start=earlier)
    assert warm.success
    assert warm.x == pytest.approx(minimize(**projection(TARGET)).x, abs=1e-5)


@pytest.mark.parametrize("keys", [["x"], ["multipliers"], ["x", "multipliers", "bound_multipliers"]])
def test_a_dict_of_some_parts(keys):
    earlier = minimize(**hs71())
    assert_solves_hs71(minimize(**hs71(), warm_start={key: earlier[key] for key in keys}))


def test_other_variables_may_be_fixed():
    earlier = minimize(**nearest_to([3, 3], jac=None), bounds=[(1, 1), (0, 9)])
    assert minimize(**nearest_to([3, 3]), bounds=[(0, 2), (0, 9)], warm_start=earlier).x == pytest.approx(
        [2, 3]
    )


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (True, "warm_start must be an earlier result"),
        ({"x": [1, 2]}, "x of warm_start must have 4 entries"),
        ({"multipliers": [1, 2, 3]}, "multipliers of warm_start must have 2 entries"),
        ({"bound_multipliers": [1, 2, 3, np.inf]}, "is inf"),
    ],
)
def test_the_error_names_the_fault(given, message):
    with pytest.raises(InputError, match=message):
        minimize(**hs71(), warm_start=given)


@each_method
def test_a_pickled_result_names_no_private_class_and_starts_as_warm(method):
    earlier = minimize(**projection(TARGET), method=method)
    stored = pickle.dumps(earlier)
    assert b"sparseipm.nlp" not in stored
    direct, loaded = (
        minimize(**projection(TARGET, 9.01), method=method, warm_start=start)
        for start in (earlier, pickle.loads(stored))
    )
    assert loaded.x.tolist() == direct.x.tolist()
