"""Other platforms, older libraries, and Numba's switch for coverage."""

import ctypes
import os
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import sparseipm
from sparseipm.linalg.newton import planning
from tests.lp.driver.test_resources import scattered

ROOT = Path(__file__).parents[1]


def run_python(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT, env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_problem_solves_with_the_jit_disabled():
    code = """
import numba, sparseipm
from sparseipm.generate import production_plan

print(sparseipm.solve(production_plan(2)).status, type(numba.njit(lambda: 0)).__name__)
"""
    assert run_python(code, NUMBA_DISABLE_JIT="1").split() == ["optimal", "function"]


@pytest.mark.parametrize("integer", [ctypes.c_int32, ctypes.c_int64])
def test_blas_gets_its_integers_right_at_either_width(integer):
    code = f"""
import ctypes, numba, numpy
from llvmlite import binding
from sparseipm.kernels.runtime.blas import add_matrix_product

@ctypes.CFUNCTYPE(None, *[ctypes.POINTER(ctypes.{integer.__name__})] * 13)
def dgemm(*arguments):
    print(*sorted(arguments[place][0] for place in (2, 3, 4, 7, 9, 12)))

binding.add_symbol("sparseipm_dgemm", ctypes.cast(dgemm, ctypes.c_void_p).value)
numba.njit(lambda a: add_matrix_product((2, 3, 4), (a, 0, 5), (a, 0, 6), 1.0, (a, 0, 7)))(numpy.zeros(99))
"""
    assert run_python(code).split() == list("234567")


@pytest.mark.parametrize(
    ("system", "machine", "required"),
    [
        ("linux", "x86_64", True),
        ("darwin", "arm64", True),
        ("linux", "aarch64", False),
        ("win32", "AMD64", False),
    ],
)
def test_pymetis_is_required_only_where_it_has_wheels(system, machine, required):
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (pymetis,) = (each for each in map(Requirement, listed) if each.name == "pymetis")
    assert pymetis.marker.evaluate({"sys_platform": system, "platform_machine": machine}) == required


def test_a_problem_that_would_be_dissected_solves_without_pymetis(monkeypatch):
    monkeypatch.setattr(planning, "DISSECTION_PATIENCE", 1e9)
    expected = sparseipm.solve(scattered(500)).objective
    monkeypatch.setitem(sys.modules, "pymetis", None)
    monkeypatch.setattr(planning, "metis_available", planning.metis_available.__wrapped__)
    assert sparseipm.solve(scattered(500)).objective == pytest.approx(expected)


@pytest.mark.parametrize(
    ("module", "attribute", "old", "message"),
    [
        ("cvxpy/__init__", "cvxpy.__version__", "1.6.5", r"cvxpy 1\.7 or later, and 1\.6\.5 is installed"),
        (
            "pyomo/versions",
            "pyomo.version.version",
            "6.8.2",
            r"pyomo 6\.9 or later, and 6\.8\.2 is installed",
        ),
    ],
)
def test_an_old_front_end_is_told_the_version_needed(module, attribute, old, message, monkeypatch):
    monkeypatch.setattr(attribute, old)
    with pytest.raises(ImportError, match=message):
        runpy.run_path(str(ROOT / f"sparseipm/interfaces/{module}.py"))
