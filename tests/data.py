"""The public test problems, found through SPARSEIPM_DATA."""

import csv
import os
from pathlib import Path

import pytest


def unavailable(reason):
    """Skip for want of something optional; in CI, where everything is installed, fail."""
    if os.environ.get("CI"):
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


def _folder(name):
    root = os.environ.get("SPARSEIPM_DATA")
    return Path(root, name) if root and Path(root, name).exists() else None


def data_path(name):
    """A file or folder of the public problems, such as "netlib/afiro.mps.gz"."""
    return _folder(name) or unavailable(f"set SPARSEIPM_DATA to a folder that holds {name}")


def references(folder):
    """Parameters "file, status, objective" from a folder's reference.csv. Open each file by `data_path`."""
    table = _folder(f"{folder}/reference.csv")
    if table is None:
        return [pytest.param(f"{folder}/reference.csv", None, None, id=f"{folder}-missing")]
    with table.open(newline="") as lines:
        return [
            pytest.param(
                f"{folder}/{row['file']}",
                row["status"],
                float(row["objective"]) if row["objective"] else None,
                id=row["file"].removesuffix(".mps.gz"),
            )
            for row in csv.DictReader(lines)
        ]


def require_cholmod():
    """Go on only where scikit-sparse is installed."""
    try:
        import sksparse.cholmod  # noqa: F401
    except ImportError:
        unavailable("CHOLMOD is not installed: see the README")
