"""Bounding the threads of BLAS and OpenMP, whose settings mostly belong to the whole process."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from itertools import product
from typing import Any, NamedTuple

from sparseipm.versions import release


class _Blas(NamedTuple):
    """The thread count of one loaded library."""

    get: Callable[[], int]
    set: Callable[[int], object]
    per_thread: bool
    """Whether the count belongs to the calling thread, and not to the process."""


_changed = threading.Condition()
# The blocks that are running, the count that they asked for, and the process's counts from before them.
_holders = 0
_count = 0
_found: list[tuple[_Blas, int]] = []


@contextmanager
def blas_threads(count: int) -> Iterator[None]:
    """Run the block with that many BLAS threads, and leave the settings as they were.

    Blocks that ask for the same count run side by side. One that asks for another count waits its turn,
    so hold this briefly, never over a user's code, and never inside one of another count.
    """
    global _holders, _count
    libraries = _blas_libraries(*_imports())
    own: list[tuple[_Blas, int]] = []
    with _changed:
        while _holders and _count != count:
            _changed.wait()
        for library in libraries:
            if (found := library.get()) != count:
                (own if library.per_thread else _found).append((library, found))
                library.set(count)
        _holders, _count = _holders + 1, count
    try:
        yield
    finally:
        with _changed:
            _restore(own)
            _holders -= 1
            if not _holders:
                _restore(_found)
                _changed.notify_all()


@contextmanager
def serial_openmp() -> Iterator[None]:
    """Keep OpenMP regions on the calling thread. CHOLMOD starts four threads whatever it is told."""
    runtimes = _openmp_runtimes(*_imports())
    levels = [runtime.omp_get_max_active_levels() for runtime in runtimes]
    for runtime in runtimes:
        runtime.omp_set_max_active_levels(0)
    try:
        yield
    finally:
        for runtime, level in zip(runtimes, levels, strict=True):
            runtime.omp_set_max_active_levels(level)


def _restore(settings: list[tuple[_Blas, int]]) -> None:
    while settings:
        library, found = settings.pop()
        if library.get() == _count:  # otherwise the user has set it meanwhile, and that stands
            library.set(found)


def _reset_in_child() -> None:
    """A forked child has none of the threads whose blocks were running, so they would never end."""
    global _changed, _holders
    _changed, _holders = threading.Condition(), 0
    _restore(_found)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=lambda: _changed.acquire(),
        after_in_parent=lambda: _changed.release(),
        after_in_child=_reset_in_child,
    )


def _imports() -> tuple[bool, bool]:
    """The search for libraries is slow, so it is repeated only after an import that loads one we call."""
    return "scipy.linalg" in sys.modules, "sksparse.cholmod" in sys.modules


def _controllers(api: str) -> list[Any]:
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api=api).lib_controllers)


@cache
def _openmp_runtimes(*_imported: bool) -> list[Any]:
    """Those of OpenMP 3 and later. Microsoft's is older, and lacks the calls."""
    runtimes = [controller.dynlib for controller in _controllers("openmp")]
    return [runtime for runtime in runtimes if hasattr(runtime, "omp_set_max_active_levels")]


@cache
def _blas_libraries(*_imported: bool) -> list[_Blas]:
    return [_blas(controller) for controller in _controllers("blas")]


def _blas(controller: Any) -> _Blas:
    kind, layer = controller.internal_api, getattr(controller, "threading_layer", None)
    if kind == "openblas" and layer != "openmp":
        # From threadpoolctl 3.8 on, the first thread to set this count owns it, and the calls of all others
        # are ignored. OpenBLAS's own function works from any thread, and leaves the ownership to the user.
        for prefix, suffix in product(("", "scipy_"), ("", "64_", "_64")):
            if setter := getattr(controller.dynlib, f"{prefix}openblas_set_num_threads{suffix}", None):
                getter = getattr(controller.dynlib, f"{prefix}openblas_get_num_threads{suffix}")
                return _Blas(getter, setter, per_thread=False)
    # From 3.7 on, it sets MKL's count, and that of an OpenBLAS on OpenMP, for the calling thread alone.
    local = kind in ("mkl", "openblas") and release(sys.modules["threadpoolctl"].__version__) >= (3, 7)
    return _Blas(controller.get_num_threads, controller.set_num_threads, per_thread=local)
