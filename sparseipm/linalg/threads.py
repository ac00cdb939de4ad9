"""Bounding the threads of BLAS and OpenMP, whose settings belong to the whole process."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_changed = threading.Condition()
_holders = 0
_count = 0
_found: list[tuple[Any, int]] = []


@contextmanager
def blas_threads(count: int) -> Iterator[None]:
    """Run the block with that many BLAS threads, and leave the settings as they were.

    Blocks that ask for the same count run side by side. One that asks for another count waits its turn,
    so hold this briefly, never over a user's code, and never inside another.
    """
    global _holders, _count
    with _changed:
        while _holders and _count != count:
            _changed.wait()
        for library in _libraries("blas"):
            if (found := library.get_num_threads()) != count:
                _found.append((library, found))
                library.set_num_threads(count)
        _holders, _count = _holders + 1, count
    try:
        yield
    finally:
        with _changed:
            _holders -= 1
            if not _holders:
                while _found:
                    library, found = _found.pop()
                    library.set_num_threads(found)
                _changed.notify_all()


@contextmanager
def serial_openmp() -> Iterator[None]:
    """Keep OpenMP regions on the calling thread. CHOLMOD starts four threads whatever it is told."""
    runtimes = [library.dynlib for library in _libraries("openmp")]
    levels = [runtime.omp_get_max_active_levels() for runtime in runtimes]
    for runtime in runtimes:
        runtime.omp_set_max_active_levels(0)
    try:
        yield
    finally:
        for runtime, level in zip(runtimes, levels, strict=True):
            runtime.omp_set_max_active_levels(level)


def _libraries(api: str) -> list[Any]:
    return _loaded(api, "scipy.linalg" in sys.modules, "sksparse.cholmod" in sys.modules)


@cache
def _loaded(api: str, *_imported: bool) -> list[Any]:
    """The search is slow, so it is repeated only after an import that loads a library which we call."""
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api=api).lib_controllers)
