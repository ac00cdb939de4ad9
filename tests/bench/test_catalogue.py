from collections import Counter

import numpy as np
import pytest

import sparseipm
from sparseipm.bench.catalogue import SETS, catalogue, fingerprint
from sparseipm.generate import production_plan
from tests.data import data_path, references


def test_lists_the_three_sets():
    assert Counter(entry.set for entry in catalogue()) == {"netlib": 98, "infeasible": 29, "kennington": 16}
    assert len({entry.fingerprint for entry in catalogue()}) == len(catalogue())


@pytest.mark.filterwarnings("ignore::sparseipm.FormatWarning")
@pytest.mark.parametrize("name", SETS)
def test_agrees_with_the_public_files(name):
    entries = {f"{name}/{entry.cached.name}": entry for entry in catalogue() if entry.set == name}
    for file, status, objective in (parameter.values for parameter in references(name)):
        entry = entries[file]
        assert (entry.status, entry.objective) == (status, objective)
        if entry.columns < 30_000:
            lp = sparseipm.read(data_path(file))
            assert entry.matches(lp) and entry.nonzeros == lp.A.nnz, file


def test_fingerprint_ignores_order_names_and_last_digits():
    lp, rng = production_plan(2, names=True), np.random.default_rng(0)
    rows, columns = (rng.permutation(size) for size in lp.A.shape)
    bounds = lp.row_lower[rows], lp.row_upper[rows], -lp.col_lower[columns], lp.col_upper[columns]
    shuffled = sparseipm.LinearProgram(lp.c[columns] * (1 + 1e-13), lp.A[rows][:, columns], *bounds)
    assert fingerprint(shuffled) == fingerprint(lp)


def test_fingerprint_notices_every_part():
    seen = {fingerprint(lp := production_plan(2))}
    for vector in (lp.c, lp.A.data, lp.row_lower, lp.row_upper, lp.col_lower, lp.col_upper):
        vector[0] += 0.001
        seen.add(fingerprint(lp))
    for name, value in (("offset", 1.0), ("maximize", True), ("c", np.roll(lp.c, 1))):
        setattr(lp, name, value)
        seen.add(fingerprint(lp))
    assert len(seen) == 10
