"""Precompiled code is loaded where it fits, and nowhere else. One small kernel stands for all."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import llvmlite
import numba
import pytest
from numba.core.caching import NullCache

from scripts import build_backend
from sparseipm.kernels.runtime import precompiled

ROOT = Path(__file__).parents[2]
EXERCISE = """
import numpy as np
from sparseipm.arrays import Csc
from sparseipm.kernels import sparse

A = Csc(np.array([0, 1, 2], np.uint32), np.array([1, 0], np.uint32), np.array([2.0, 3.0]))
x, out = np.array([1.0, 10.0], {kind}), np.zeros(2)
sparse.multiply(A, x, out)
assert list(out) == [30.0, 2.0]
"""


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("machine_code")
    build_backend.precompile(folder, EXERCISE.format(kind="float"))
    return folder


@pytest.fixture
def folder(built, tmp_path):
    return shutil.copytree(built, tmp_path / "machine_code")


@pytest.fixture
def reason(folder, monkeypatch):
    """Asks afresh why the folder would not be used."""
    monkeypatch.setenv(precompiled.VARIABLE, str(folder))
    monkeypatch.setattr(precompiled, "_manifest", precompiled._manifest.__wrapped__)
    monkeypatch.setattr(numba.config, "CPU_FEATURES", None)
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", None)
    return precompiled.why_unused.__wrapped__


def compiles(folder, kind="float", root=ROOT, **settings):
    """Whether a new process with an empty cache compiles the kernel. Either way, its result must be right."""
    cache = folder.parent / "cache"
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment |= {precompiled.VARIABLE: str(folder), "NUMBA_CACHE_DIR": str(cache)} | settings
    subprocess.run([sys.executable, "-c", EXERCISE.format(kind=kind)], cwd=root, env=environment, check=True)
    return any(cache.rglob("*.nbi"))


def change_manifest(folder, changes):
    path = folder / precompiled.MANIFEST
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def test_another_model_of_processor_loads_it(folder):
    assert not compiles(folder, NUMBA_CPU_NAME="x86-64" if precompiled.best_level() != "generic" else "")


def test_other_argument_types_are_compiled(folder):
    assert compiles(folder, kind="np.float32")


def test_code_for_another_numba_is_not_loaded(folder):
    change_manifest(folder, {"Numba": "0.1"})
    assert compiles(folder)


def test_another_patch_release_is_loaded_only_if_its_interface_is_the_same(folder, reason):
    def other_patch(version):
        return ".".join([*version.split(".")[:2], "99"])

    change_manifest(folder, {"Numba": other_patch(numba.__version__)})
    change_manifest(folder, {"llvmlite": other_patch(llvmlite.__version__)})
    assert reason() is None
    change_manifest(folder, {"Numba's interface": "other"})
    assert "needs Numba" in reason()


def test_every_pattern_of_numbas_interface_matches_a_file():
    root = Path(numba.__file__).parent
    assert all(any(root.glob(pattern)) for pattern in precompiled._NUMBA_INTERFACE)


def test_an_update_of_macos_keeps_the_code(monkeypatch):
    def platform(triple):
        monkeypatch.setattr(precompiled.binding, "get_process_triple", lambda: triple)
        return precompiled._software()["platform"]

    assert platform("arm64-apple-darwin23.4.0") == platform("arm64-apple-darwin24.1.0")
    assert platform("arm64-apple-darwin23.4.0") != platform("x86_64-apple-darwin23.4.0")


def test_compiling_is_announced_with_its_cause_and_loading_is_not(folder, capfd):
    change_manifest(folder, {"Numba": "0.1"})
    assert compiles(folder)
    (notice,) = capfd.readouterr().err.splitlines()
    assert "needs Numba 0.1" in notice and "cached for later runs" in notice
    compiles(folder)
    assert not capfd.readouterr().err


def test_the_notice_comes_once_and_promises_no_cache_that_cannot_be_written(monkeypatch, caplog):
    monkeypatch.setattr(precompiled, "_has_announced", False)
    for _ in range(2):
        assert precompiled._Cache(compiles, NullCache()).load_overload((), None) is None
    (notice,) = caplog.messages
    assert "NUMBA_CACHE_DIR" in notice and "cached for later runs" not in notice


def test_a_damaged_file_is_not_loaded(folder):
    for path in folder.glob("*.bin"):
        data = bytearray(path.read_bytes())
        data[len(data) // 2] ^= 1
        path.write_bytes(data)
    assert compiles(folder)


def test_an_edit_to_what_a_kernel_imports_is_compiled(folder, tmp_path):
    shutil.copytree(ROOT / "sparseipm", tmp_path / "sparseipm", ignore=shutil.ignore_patterns("__pycache__"))
    with open(tmp_path / "sparseipm/arrays.py", "a") as file:
        file.write("# edited\n")
    assert compiles(folder, root=tmp_path)


@pytest.mark.parametrize("name", ["format", "platform", "Python", "Numba", "llvmlite", "LLVM", "level"])
def test_each_entry_of_the_manifest_must_fit(folder, reason, name):
    assert reason() is None
    change_manifest(folder, {name: "other"})
    assert "other" in reason()


@pytest.mark.parametrize("text", ["", "[1]", "null"])
def test_an_unreadable_manifest_is_no_error(folder, reason, text):
    (folder / precompiled.MANIFEST).write_text(text)
    assert reason() == "there is no precompiled code"


@pytest.mark.parametrize("lacking", ["avx2", "fma", "bmi2", "movbe"])
def test_the_processor_must_have_every_feature(folder, reason, monkeypatch, lacking):
    features = set(precompiled.LEVELS["x86-64-v3"])
    change_manifest(folder, {"level": "x86-64-v3"})
    monkeypatch.setattr(precompiled, "_host_features", lambda: features)
    monkeypatch.setattr(numba.config, "ENABLE_AVX", 1)
    assert reason() is None
    features.remove(lacking)
    assert "x86-64-v3" in reason()
    assert precompiled.best_level() == "x86-64-v2"


@pytest.mark.parametrize(
    ("setting", "value"),
    [("CPU_FEATURES", ""), ("CPU_FEATURES", "-avx2"), ("ENABLE_AVX", 0), ("BOUNDSCHECK", 1)],
)
def test_numbas_settings_are_respected(folder, reason, monkeypatch, setting, value):
    change_manifest(folder, {"level": "x86-64-v3"})
    monkeypatch.setattr(numba.config, setting, value)
    assert reason()


def test_the_user_can_refuse_it(reason, monkeypatch):
    monkeypatch.setenv(precompiled.VARIABLE, precompiled.NONE)
    assert "SPARSEIPM_KERNELS" in reason()


class TestBuilding:
    @pytest.fixture(autouse=True)
    def _in_the_checkout(self, monkeypatch):
        monkeypatch.chdir(ROOT)
        monkeypatch.delenv(precompiled.VARIABLE, raising=False)

    @staticmethod
    def packed(build, tmp_path):
        with zipfile.ZipFile(tmp_path / build(str(tmp_path))) as wheel:
            return {Path(name).name for name in wheel.namelist() if build_backend.DESTINATION in name}

    def test_a_wheel_takes_the_folder_to_where_it_is_looked_for(self, built, tmp_path, monkeypatch):
        def run(command, **_):
            shutil.copytree(built, command[-1], dirs_exist_ok=True)
            return "generic"

        monkeypatch.setattr(subprocess, "check_output", run)
        assert self.packed(build_backend.build_wheel, tmp_path) == {path.name for path in built.iterdir()}
        assert precompiled.PACKAGED.as_posix().endswith(build_backend.DESTINATION)
        assert any("numba" in each for each in build_backend.get_requires_for_build_wheel())

    def test_a_failure_to_compile_leaves_a_wheel_without_them(self, tmp_path, monkeypatch, capsys):
        monkeypatch.setenv("PYTHONHOME", str(tmp_path))
        assert not self.packed(build_backend.build_wheel, tmp_path)
        assert "no precompiled kernels" in capsys.readouterr().err

    @pytest.mark.parametrize(("kind", "choice"), [("editable", ""), ("wheel", "none")])
    def test_what_compiles_nothing(self, kind, choice, tmp_path, monkeypatch):
        monkeypatch.setenv(precompiled.VARIABLE, choice)
        monkeypatch.setattr(subprocess, "check_output", lambda *_, **__: pytest.fail("it ran Python"))
        assert not self.packed(getattr(build_backend, f"build_{kind}"), tmp_path)
        assert not any("numba" in each for each in getattr(build_backend, f"get_requires_for_build_{kind}")())
