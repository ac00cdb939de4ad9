"""What this machine is, and what a process is using of it. Memory and waiting are known on Linux only."""

import ctypes
import os
import platform
import time
import zlib
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

import sparseipm
from sparseipm.options import Options

_PACKAGES: tuple[str, ...] = (
    "numpy",
    "scipy",
    "numba",
    "pymetis",
    "scikit-sparse",
    "highspy",
    "piqp",
    "clarabel",
)
_PACKAGES += ("osqp", "casadi")


@cache
def software() -> dict[str, str]:
    """Versions, and a checksum of our source, which tells apart two edits of one version."""
    checksum = 0
    for file in sorted(Path(sparseipm.__file__).parent.rglob("*.py")):
        checksum = zlib.crc32(file.read_bytes(), checksum)
    versions = {"sparseipm": sparseipm.__version__, "source": f"{checksum:08x}"}
    versions |= {"python": platform.python_version(), "system": f"{platform.system()} {platform.release()}"}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions


@cache
def hardware() -> dict[str, Any]:
    memory = None
    with suppress(AttributeError, ValueError, OSError):
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    cpu = _field("/proc/cpuinfo", "model name") or platform.processor() or platform.machine()
    return {"cpu": cpu, "cores": Options().thread_count, "memory": memory}


def resident_memory(process: int | str = "self") -> int | None:
    return _bytes(process, "VmRSS")


def peak_memory() -> int | None:
    """The most that this process has held since it began, or since `reset_peak_memory`."""
    return _bytes("self", "VmHWM")


def reset_peak_memory() -> int | None:
    """Start a new peak, and return the bytes that it starts from."""
    try:
        # Otherwise a solve's memory would hide in what an earlier one has freed.
        with suppress(AttributeError, TypeError):
            ctypes.CDLL(None).malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")
    except OSError:
        return None
    return resident_memory()


def seconds_waited() -> float | None:
    """How long this thread has been ready to run while other work had the cores."""
    try:
        running, waiting, _ = Path("/proc/thread-self/schedstat").read_text().split()
    except (OSError, ValueError):
        return None
    return int(waiting) / 1e9 if int(running) else None


def pace() -> float:
    """The CPU time of a fixed task that runs none of our code: it rises when the machine itself is slower."""
    values, order = _pace_data()
    start = time.thread_time()
    sum(i * i for i in range(10_000))
    np.sqrt(values[order]).sum()
    return time.thread_time() - start


@cache
def _pace_data() -> tuple[Any, Any]:
    order = np.random.default_rng(0).permutation(100_000)
    return order.astype(float), order


def _bytes(process: int | str, name: str) -> int | None:
    kibibytes = _field(f"/proc/{process}/status", name)
    return None if kibibytes is None else 1024 * int(kibibytes.split()[0])


def _field(file: str, name: str) -> str | None:
    with suppress(OSError), open(file, errors="replace") as lines:
        for line in lines:
            if line.startswith(name):
                return line.partition(":")[2].strip()
    return None
