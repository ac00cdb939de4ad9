"""Test problems: our own in tests/files, and the public ones in SPARSEIPM_DATA or the cache of Netlib."""

import csv
import os
from pathlib import Path

import pytest

from sparseipm.bench.catalogue import SETS, catalogue, local_copy

FILES = Path(__file__).parent / "files"


def unavailable(reason, detail=""):
    """Skip for want of something optional; in CI, where everything is installed, fail."""
    if os.environ.get("CI"):
        pytest.fail(f"{reason} {detail}", pytrace=False)
    pytest.skip(reason)


def data_path(name):
    """A file or folder of problems, such as "netlib/afiro.mps.gz"."""
    remedy = "run `sparseipm netlib fetch`, or " if name.split("/")[0] in SETS else ""
    reason = f"{remedy}set SPARSEIPM_DATA to a folder that holds the public problems"
    return _found(name) or unavailable(reason, f"({name})")


def _found(name):
    return FILES / name if (FILES / name).exists() else local_copy(name)


def references(folder):
    """Parameters "file, status, objective" from a folder's reference.csv, or else from the catalogue.

    Open each file by `data_path`.
    """
    if table := _found(f"{folder}/reference.csv"):
        with table.open(newline="") as lines:
            rows = [
                (row["file"], row["status"], float(row["objective"]) if row["objective"] else None)
                for row in csv.DictReader(lines)
            ]
    else:
        entries = [entry for entry in catalogue() if entry.set == folder and entry.source]
        rows = [(entry.cached.name, entry.status, entry.objective) for entry in entries]
    return [
        pytest.param(
            f"{folder}/{file}", status, objective, id=file.removesuffix(".mps.gz").removesuffix(".qps.gz")
        )
        for file, status, objective in rows
    ] or [pytest.param(f"{folder}/reference.csv", None, None, id=f"{folder}-missing")]


def require_cholmod():
    """Go on only where scikit-sparse is installed."""
    try:
        import sksparse.cholmod  # noqa: F401
    except ImportError:
        unavailable("CHOLMOD is not installed: see the README")
