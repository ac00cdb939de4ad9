"""A quick part of the Hock–Schittkowski set. `python -m benchmarks.races.cutest` runs all of it."""

from importlib.util import find_spec

import pytest

from benchmarks.races.cutest import SAME_OBJECTIVE, load, run
from tests.data import unavailable
from tests.nlp.programs import each_method

# The least objectives, with each kind of constraint among them.
OPTIMA = {
    "HS1": 0.0,
    "HS6": 0.0,
    "HS10": -1.0,
    "HS14": 1.3934650,
    "HS21": -99.96,
    "HS27": 0.04,
    "HS35": 1 / 9,
    "HS39": -1.0,
    "HS43": -44.0,
    "HS61": -143.64614,
    "HS64": 6299.8424,
    "HS74": 5126.4981,
    "HS78": -2.9197004,
    "HS100": 680.63006,
    "HS118": 664.82045,
}


@each_method
@pytest.mark.parametrize("name", OPTIMA)
def test_the_optimum_is_reached(name, method):
    if not find_spec("optiprofiler"):
        unavailable("optiprofiler is not installed")
    result = run(load(name), method)
    assert result.success
    assert result.fun == pytest.approx(OPTIMA[name], rel=SAME_OBJECTIVE, abs=SAME_OBJECTIVE)
