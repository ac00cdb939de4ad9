"""The public .nl files, against CasADi's reader of them."""

import csv
import gzip

import numpy as np
import pytest
import scipy.sparse as sp

import sparseipm
from sparseipm.formats.faults import Remarks
from sparseipm.formats.nl.reader import read_nl
from tests.data import data_path
from tests.formats.nl.models import binary

# CasADi takes seconds over each of the larger files.
COMPARED_BYTES = 1200


def test_every_file_reads_with_the_listed_size_and_sense():
    folder = data_path("nl")
    with (folder / "reference.csv").open(newline="") as lines:
        rows = list(csv.DictReader(lines))
    assert len(rows) == len(list(folder.glob("*.nl.gz"))) > 100
    for row in rows:
        problem = sparseipm.read(folder / row["file"])
        found = len(problem.col_lower), len(problem.row_lower), problem.maximize
        assert found == (int(row["variables"]), int(row["rows"]), int(row["maximize"])), row["file"]


def test_values_and_derivatives_agree_with_casadi(tmp_path):
    ca, rng, compared = pytest.importorskip("casadi"), np.random.default_rng(0), 0
    for path in sorted(data_path("nl").glob("*.nl.gz")):
        if path.stat().st_size > COMPARED_BYTES:
            continue
        text = gzip.decompress(path.read_bytes())
        (tmp_path / "model.nl").write_bytes(text)
        theirs, ours = ca.NlpBuilder(), read_nl(text if compared % 2 else binary(text.decode()), Remarks())
        theirs.import_nl(str(tmp_path / "model.nl"))
        x, g = ca.vertcat(*theirs.x), ca.vertcat(ca.MX(0, 1), *theirs.g)
        f, y = -theirs.f if ours.maximize else theirs.f, rng.normal(size=g.numel())
        parts = [f, g, ca.gradient(f, x), ca.jacobian(g, x), ca.hessian(0.7 * f + ca.dot(y, g), x)[0]]
        point = np.clip(ours.x0 + rng.uniform(0.1, 0.9, x.numel()), ours.col_lower, ours.col_upper)
        expected = [value.full().ravel() for value in ca.Function("all", [x], parts)(point)]
        if not np.isfinite(np.concatenate(expected)).all():
            continue
        found = [getattr(ours, name)(point) for name in ("objective", "constraints", "gradient", "jacobian")]
        for value, wanted in zip([*found, ours.hessian(point, y, 0.7)], expected, strict=True):
            value = np.ravel(value.toarray() if sp.issparse(value) else value)
            np.testing.assert_allclose(
                value, wanted, 1e-9, 1e-12 * np.abs(wanted).max(initial=1), err_msg=path.name
            )
        for name, wanted in (("col_lower", theirs.x_lb), ("row_upper", theirs.g_ub), ("x0", theirs.x_init)):
            assert getattr(ours, name).tolist() == wanted
        compared += 1
    assert compared > 80


def test_a_model_with_branches():
    """Ipopt 3.14, through AMPL's own reader, finds this minimum."""
    result = sparseipm.read(data_path("nl-branches/cute-hubfit.nl.gz")).minimize()
    assert (result.outcome, result.fun) == ("optimal", pytest.approx(0.01689349, abs=1e-7))
