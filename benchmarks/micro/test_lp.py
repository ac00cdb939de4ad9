import pytest

import sparseipm
from sparseipm.bench.catalogue import catalogue
from sparseipm.options import Options
from sparseipm.presolve import presolve
from sparseipm.problem import to_model
from tests.data import data_path
from tests.verify import assert_infeasible, assert_optimal


# Tiny, middling, with dense columns, degenerate, and with a large factor.
@pytest.mark.parametrize("name", ["afiro", "25fv47", "fit2p", "degen3", "d2q06c"])
def test_netlib(warm, name):
    lp = sparseipm.read(data_path(f"netlib/{name}.mps.gz"))
    optimum = next(entry.objective for entry in catalogue() if entry.name == name)
    assert_optimal(lp, warm(sparseipm.solve, lp, threads=1), optimum)


def test_infeasible(warm):
    lp = sparseipm.read(data_path("infeasible/qual.mps.gz"))
    assert_infeasible(lp, warm(sparseipm.solve, lp, threads=1))


def test_production_plan(warm, plan):
    assert_optimal(plan, warm(sparseipm.solve, plan, threads=1))


def test_presolve(warm):
    lp = sparseipm.read(data_path("netlib/greenbeb.mps.gz"))
    assert len(warm(presolve, to_model(lp), Options.tol).model.c) < len(lp.c)
