"""pandas labels, values by name, and misspelt attributes."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest

import sparseipm
from sparseipm import InputError, InputWarning, LinearProgram

pytestmark = pytest.mark.filterwarnings("error")

A = pd.DataFrame([[2, 1], [1, 1]], index=["wood", "labour"], columns=["tables", "chairs"])
PROFIT = pd.Series({"tables": 3, "chairs": 2})
STOCK = pd.Series({"wood": 10, "labour": 8})


@pytest.mark.parametrize("c", [PROFIT, PROFIT[::-1], PROFIT[::-1].to_frame(), PROFIT[::-1].to_frame().T])
@pytest.mark.parametrize("matrix", [A, A[::-1], A[["chairs", "tables"]]])
def test_the_same_labels_in_any_order_are_aligned(c, matrix):
    lp = LinearProgram(c, matrix, row_upper=STOCK[::-1], col_upper=PROFIT[::-1] ** 3, maximize=True)
    result = sparseipm.solve(lp)
    assert (lp.row_names, lp.col_names) == (tuple(matrix.index), tuple(matrix.columns))
    assert result.objective == pytest.approx(18)
    assert result.by_name() == pytest.approx({"tables": 2, "chairs": 6})
    assert result.by_name("row_activities") == pytest.approx(STOCK.to_dict())


def test_an_assigned_series_is_aligned_with_the_names():
    lp = LinearProgram([3, 2], A.to_numpy(), row_names=["wood", "labour"], maximize=True)
    lp.row_upper = STOCK[::-1]
    assert sparseipm.solve(lp).objective == pytest.approx(18)
    lp.row_upper = STOCK.rename({"labour": "labor"})
    with pytest.warns(InputWarning, match="'labor' only in row_upper") as caught:
        sparseipm.solve(lp)
    assert caught[0].filename == __file__


def test_labels_that_partly_agree_are_named():
    with pytest.warns(InputWarning, match="'labor' only in row_upper; 'labour' only in A.*by position"):
        lp = LinearProgram(PROFIT, A, row_upper=STOCK.rename({"labour": "labor"}))
    assert lp.row_upper.tolist() == [10, 8]
    with pytest.raises(InputError, match="'labour' only in A"):
        LinearProgram(PROFIT, A, row_upper=STOCK[:1])


def test_repeated_labels_cannot_be_aligned():
    with pytest.warns(InputWarning, match="some are repeated"):
        LinearProgram(PROFIT, A.iloc[[0, 0, 1]], row_upper=STOCK.iloc[[0, 1, 1]])


def test_a_plain_vector_among_two_orders_gets_a_warning():
    with pytest.warns(InputWarning, match="col_upper has none: it is taken in the order of A"):
        LinearProgram(PROFIT[::-1], A, col_upper=[1, 2])


def test_default_labels_are_positions_and_no_names():
    assert LinearProgram(pd.Series([3, 2]), A).c.tolist() == [3, 2]
    assert LinearProgram(PROFIT, pd.DataFrame(A.to_numpy())).col_names == ("tables", "chairs")
    lp = LinearProgram(pd.Series([3, 2]).sort_values(), pd.DataFrame(A.to_numpy()))
    assert (lp.c.tolist(), lp.col_names, lp.row_names) == ([3, 2], None, None)


def test_given_names_replace_the_labels():
    lp = LinearProgram(PROFIT[::-1], A, col_names=["t", "c"])
    assert (lp.c.tolist(), lp.col_names) == ([3, 2], ("t", "c"))


def test_labels_of_several_levels():
    c = pd.Series([1, 2, 3], pd.MultiIndex.from_tuples([("a", 1), ("a", 2), ("b", 1)]))
    assert LinearProgram(c, col_upper=c[::-1]).col_upper.tolist() == [1, 2, 3]


def test_values_by_name():
    infeasible = sparseipm.solve(LinearProgram([1], [[1], [1]], [2, -np.inf], [np.inf, 1]))
    assert list(infeasible.by_name("ray")) == ["r0", "r1"]
    assert list(sparseipm.solve(LinearProgram([-1])).by_name("ray")) == ["x0"]
    with pytest.raises(InputError, match="vector must be one of x,"):
        infeasible.by_name("duals")
    with pytest.raises(InputError, match="'a' is repeated"):
        sparseipm.solve(LinearProgram([1, 1], col_names=["a", "a"])).by_name()


def test_a_misspelt_attribute_gets_a_warning():
    lp = pickle.loads(pickle.dumps(copy.deepcopy(LinearProgram([1]))))
    lp.maximize, lp._mine = True, 1
    with pytest.warns(InputWarning, match="'maximise'.* Did you mean 'maximize'"):
        lp.maximise = True
    with pytest.warns(InputWarning, match="no attribute 'sense'"):
        lp.sense = "max"

    class Plan(LinearProgram):
        pass

    Plan([1]).horizon = 12
