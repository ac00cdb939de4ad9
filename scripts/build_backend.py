"""The build backend: Hatchling, and a hook that puts the compiled kernels in a wheel.

The hook runs `sparseipm compile` for an instruction-set level, so the build needs the project's own
requirements, and no C compiler. An editable install needs neither, and compiles nothing.
"""

import os
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import Any

from hatchling import build
from hatchling.build import *  # noqa: F403
from hatchling.builders.hooks.plugin.interface import BuildHookInterface

ROOT = Path(__file__).resolve().parents[1]
DESTINATION = "sparseipm/kernels/machine_code"

# PYTHONPATH would not do: pip's isolation drops from it any folder that an editable install points to.
_FIND_SOURCE = f"import sys; sys.path.insert(0, {str(ROOT)!r})"
_LEVEL = "from sparseipm.kernels.runtime.precompiled import best_level; print(best_level())"
_RECORD = "import pathlib, sparseipm.kernels.runtime.precompiled as p; p.record(pathlib.Path(sys.argv[1]))"
_EVERY_KERNEL = "from sparseipm.cli import main; assert main(['compile']) == 0"


def get_requires_for_build_wheel(config_settings: Any = None) -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return build.get_requires_for_build_wheel(config_settings) + (
        project["dependencies"] if _wanted() else []
    )


class PrecompileHook(BuildHookInterface):
    """Where the kernels cannot be compiled, the wheel is built without them, and compiles on first use."""

    _work: tempfile.TemporaryDirectory[str] | None = None

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable" or not _wanted():
            return
        self._work = tempfile.TemporaryDirectory()
        try:
            precompile(Path(self._work.name))
        except (RuntimeError, subprocess.CalledProcessError) as error:
            self.app.display_warning(f"This wheel has no precompiled kernels: {error}")
        else:
            build_data["force_include"][self._work.name] = DESTINATION

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if self._work:
            self._work.cleanup()


def precompile(folder: Path, exercise: str = _EVERY_KERNEL) -> None:
    """Fill the folder with the kernels that the Python code in `exercise` calls."""
    with tempfile.TemporaryDirectory() as scratch:
        cache = Path(scratch, "cache")
        # The builder's own settings of Numba must not reach the code, nor calls to its copy of Intel's SVML.
        environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
        environment |= {
            "NUMBA_CACHE_DIR": str(cache),
            "NUMBA_DISABLE_INTEL_SVML": "1",
            "SPARSEIPM_KERNELS": str(folder),
        }

        def run(code: str, **settings: str) -> str:
            command = [sys.executable, "-c", f"{_FIND_SOURCE}\n{code}", str(folder)]
            return subprocess.check_output(command, cwd=scratch, env=environment | settings, text=True)

        level = run(_LEVEL).split()[-1]
        print(f"Compiling the kernels for {level}, which takes a few minutes", flush=True)
        run(f"{_RECORD}\n{exercise}", NUMBA_CPU_NAME=level, NUMBA_CPU_FEATURES="")
        # As a user would run it: the code must load and work, and leave Numba nothing to cache.
        run(exercise)
        if missing := sorted(path.name.partition("-")[0] for path in cache.rglob("*.nbi")):
            raise RuntimeError(f"these were compiled again: {', '.join(missing)}")


def _wanted() -> bool:
    return os.environ.get("SPARSEIPM_KERNELS") != "none"
