import pytest

import sparseipm
from sparseipm.bench.catalogue import fingerprint
from tests.data import data_path


@pytest.mark.parametrize("name", ["plan.mps", "plan.mps.gz", "plan.lp"])
def test_read(warm, plan, tmp_path, name):
    sparseipm.write(plan, tmp_path / name)
    assert fingerprint(warm(sparseipm.read, tmp_path / name)) == fingerprint(plan)


def test_read_packed(warm):
    assert warm(sparseipm.read, data_path("packed/25fv47")).A.shape == (821, 1571)


def test_write(warm, plan, tmp_path):
    warm(sparseipm.write, plan, tmp_path / "plan.mps")
    assert sparseipm.read(tmp_path / "plan.mps").col_names == plan.col_names
