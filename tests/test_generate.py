import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import sparseipm
from sparseipm.generate import production_plan
from tests.verify import assert_optimal


@pytest.mark.parametrize(
    "shape",
    [{}, {"periods": 1, "products": 1, "plants": 1, "markets": 1}, {"periods": 3, "plants": 9, "markets": 2}],
)
@pytest.mark.parametrize("seed", range(2))
def test_every_plan_has_an_optimum(shape, seed):
    lp = production_plan(**shape, seed=seed)
    rows = LinearConstraint(lp.A, lp.row_lower, lp.row_upper)
    reference = milp(lp.c, constraints=rows, bounds=Bounds(lp.col_lower, lp.col_upper))
    assert reference.success
    assert_optimal(lp, sparseipm.solve(lp), reference.fun)


def test_size_grows_with_the_periods():
    assert production_plan().A.shape == (1512, 3240)
    assert production_plan(100).A.shape == (12_600, 27_000)


def test_the_seed_alone_decides_the_numbers():
    plain, named, other = production_plan(2), production_plan(2, names=True), production_plan(2, seed=1)
    assert list(plain.c) == list(named.c) != list(other.c)
    assert plain.row_names is None
    assert (len(set(named.row_names)), len(set(named.col_names))) == named.A.shape


@pytest.mark.parametrize("argument", [{"periods": 0}, {"plants": 1.5}, {"seed": -1}])
def test_refuses_bad_sizes(argument):
    with pytest.raises(sparseipm.InputError, match=next(iter(argument))):
        production_plan(**argument)
