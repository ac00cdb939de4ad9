"""The one way that functions are compiled.

Kernels never allocate: their callers pass the work arrays. They are therefore built without Numba's
reference counting, which makes them quicker both to compile and to run. They may slice arrays, but cannot
create or return one, nor assign one to a slice.

They are compiled under NUMBA_DISABLE_JIT too, which projects set to measure the coverage of their own code.
SIMD intrinsics, records and wrapping integer arithmetic have no meaning in plain Python.
"""

import os
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import is_jitted

from sparseipm.kernels.runtime import precompiled

Function = TypeVar("Function", bound=Callable[..., Any])

# `x[at(i)]` for a computed, signed i: it spares the test for wrapping around, which also prevents SIMD.
at: Any = numba.uint64
# `signed(i)` for an unsigned index or a constant, so that arithmetic on it has one integer type.
signed: Any = numba.int64

_ROOT = Path(__file__).parents[3]
_IMPORT = re.compile(rb"^from (sparseipm[\w.]*) import", re.MULTILINE)

# A child that was forked while another thread compiled or loaded a kernel would wait for this lock for ever.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock.release,
    )


def kernel(function: Function) -> Function:
    """Release the GIL. Unless a wheel brought the code, compile on first call, and cache it on disk."""
    return _cached(function)


def vector_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered, which lets them use SIMD. NaN and infinity keep their meaning."""
    return _cached(function, fastmath={"reassoc", "contract"})


def finite_kernel(function: Function) -> Function:
    """A vector kernel that may assume finite numbers, which lets its maxima use SIMD too."""
    return _cached(function, fastmath=True)


def hot(compiled: Any) -> Any:
    """For a kernel that every solve calls, always on arrays that this package made.

    Finding the types of named tuples takes longer than a small kernel runs, so only the first call does it.
    With bounds checking on, every call does, and a second set of types is an error.
    """
    entry: Any

    def typed(*arguments: Any) -> Any:
        nonlocal entry
        result = compiled(*arguments)
        (signature,) = compiled.signatures
        if not numba.config.BOUNDSCHECK:
            entry = compiled.compile(signature)
        return result

    entry = typed

    @wraps(compiled.py_func)
    def call(*arguments: Any) -> Any:
        return entry(*arguments)

    return standing_for(compiled)(call)


def standing_for(compiled: Any) -> Callable[[Function], Function]:
    """Where a kernel calls the decorated function, which is plain Python, it gets `compiled` instead."""

    def decorate(function: Any) -> Any:
        function.__wrapped__ = compiled if is_jitted(compiled) else compiled.__wrapped__
        function._numba_type_ = numba.types.Dispatcher(function.__wrapped__)
        return function

    return decorate


def subroutine(function: Function) -> Function:
    """A function that only kernels call. It has no Python entry point, and is cached inside its callers."""
    return _compiled(function, no_cpython_wrapper=True, fastmath=False)


def inlined(function: Function) -> Function:
    """A subroutine that is always inlined: a named step of a kernel, with none of the cost of a call."""
    return _compiled(function, no_cpython_wrapper=True, fastmath=False, forceinline=True)


def vector_subroutine(function: Function) -> Function:
    """A subroutine whose sums may be reordered."""
    return _compiled(function, no_cpython_wrapper=True, fastmath={"reassoc", "contract"})


def _compiled(function: Function, **options: Any) -> Function:
    # Numba's rewrites serve array expressions and constant folding, and take a tenth of the compile time.
    jit = numba.njit(
        nogil=True, error_model="numpy", no_cfunc_wrapper=True, no_rewrites=True, _nrt=False, **options
    )
    if not numba.config.DISABLE_JIT:
        return cast(Function, jit(function))
    with _jit_enabled():
        dispatcher = jit(function)
    # While it compiles a kernel, Numba applies `jit` to its own implementations of `abs` and the like.
    dispatcher.compile = _jit_enabled()(dispatcher.compile)
    return cast(Function, dispatcher)


@contextmanager
def _jit_enabled() -> Iterator[None]:
    with global_compiler_lock:
        disabled, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, 0
        try:
            yield
        finally:
            numba.config.DISABLE_JIT = disabled


def _cached(function: Function, **options: Any) -> Function:
    # Numba names a cache entry after the function, and notices changes to that function's file alone.
    # With the digest in the name, a change to a callee, a constant or a named tuple is a new entry.
    function.__qualname__ += f"_{_digest(function.__module__):08x}"
    try:
        dispatcher = _compiled(function, cache=True, **options)
    except RuntimeError:  # no cache folder is writable
        dispatcher = _compiled(function, **options)
    precompiled.attach(dispatcher)
    return dispatcher


@cache
def _digest(module: str) -> int:
    """A checksum of the module, of all that it imports from this package, and of bounds checking."""
    reached, pending = set(), [module]
    while pending:
        name = pending.pop()
        if name not in reached:
            reached.add(name)
            pending += _source(name)[1]
    checksums = [_source(name)[0] for name in sorted(reached)]
    return zlib.crc32(repr((checksums, os.environ.get("NUMBA_BOUNDSCHECK", "0"))).encode())


@cache
def _source(module: str) -> tuple[int, list[str]]:
    """A module's checksum, and the modules that it imports at its top."""
    path = _ROOT.joinpath(*module.split("."))
    try:
        text = (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_bytes()
    except OSError:  # frozen or zipped: the source cannot change under the cache
        return 0, []
    return zlib.crc32(text), [name.decode() for name in _IMPORT.findall(text)]
