"""The machine code that a wheel carries, so that its first solve compiles nothing.

A folder holds a manifest, and one file for each kernel and set of argument types. A file is what Numba would
have put in its own cache, but compiled for an instruction-set level and not for one processor model. The
manifest names all else that the code depends on. Where any of that differs, no file is opened, and Numba
compiles as it does without the folder, after one notice to the user.

Another patch release of Numba is accepted if the source files that define its binary interface are identical.
So this module, which uses Numba's private interfaces, only uses those that the wheel was built with.
"""

import hashlib
import json
import logging
import os
import pickle
import re
import zlib
from contextlib import suppress
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from typing import Any

import llvmlite
import numba
from llvmlite import binding

# Another folder to take the code from; or NONE, which also builds a wheel without it.
VARIABLE, NONE = "SPARSEIPM_KERNELS", "none"
PACKAGED = Path(__file__).parents[1] / "machine_code"
MANIFEST, FORMAT = "manifest.json", 2

# The levels of the x86-64 psABI, best first, and the baseline of any architecture: LLVM's name for each, and
# for the features that it adds to that baseline. AVX-512 is left out, since most processors lack it.
_V2 = ("cx16", "popcnt", "sahf", "sse3", "sse4.1", "sse4.2", "ssse3")
LEVELS = {
    "x86-64-v3": (*_V2, "avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave"),
    "x86-64-v2": _V2,
    "generic": (),
}

# What stored code relies on in Numba: the C runtime that it calls, the layout of values, the calling
# convention, and the classes that pickle, rebuild and dispatch to a compiled function.
_NUMBA_INTERFACE = (
    "*.[ch]",
    "core/runtime/*.[ch]",
    "core/runtime/*.cpp",
    "core/runtime/*.py",
    "core/datamodel/*.py",
    "core/types/*.py",
    *(f"core/{name}.py" for name in ("boxing", "callconv", "callwrapper", "codegen", "compiler", "cpu")),
    *(f"core/{name}.py" for name in ("dispatcher", "environment", "funcdesc", "pythonapi", "serialize")),
)

_recording: Path | None = None
_has_announced = False


def attach(dispatcher: Any) -> None:
    """Have a kernel look among the precompiled code, before its own cache and the compiler."""
    dispatcher._cache = _Cache(dispatcher.py_func, dispatcher._cache)


def compile_quietly() -> None:
    """Give no notice of compiling in this process, because the user has asked for it."""
    global _has_announced
    _has_announced = True


def record(folder: Path) -> None:
    """Write each kernel that is compiled from now on to the folder. Call this before any is imported.

    NUMBA_CPU_NAME must name a level, and NUMBA_CPU_FEATURES be empty.
    """
    global _recording
    if numba.config.CPU_NAME not in LEVELS or numba.config.CPU_FEATURES != "":
        raise RuntimeError("Numba is not set to compile for an instruction-set level")
    folder.mkdir(parents=True, exist_ok=True)
    manifest = {"level": numba.config.CPU_NAME, **_software(), "Numba's interface": _numba_interface()}
    (folder / MANIFEST).write_text(json.dumps(manifest, indent=1))
    _recording = folder
    compile_quietly()


def best_level() -> str:
    """The highest level that this processor can run."""
    features = _host_features()
    return next(level for level, needed in LEVELS.items() if features.issuperset(needed))


def describe() -> str:
    """Whether precompiled code is in use, for `sparseipm info`."""
    if reason := why_unused():
        return f"compiled on first use ({reason})"
    return f"precompiled for {_manifest()['level']}"


@cache
def why_unused() -> str | None:
    """Why the precompiled code must not be loaded, or None if it fits."""
    if os.environ.get(VARIABLE) == NONE:
        return f"{VARIABLE} is {NONE}"
    if not (manifest := _manifest()):
        return "there is no precompiled code"
    for name, found in _software().items():
        if manifest.get(name) != found and not _is_compatible_patch(name, found, manifest):
            return f"the precompiled code needs {name} {manifest.get(name)}, not {found}"
    level = str(manifest.get("level"))
    if level not in LEVELS or not _permitted_features().issuperset(LEVELS[level]):
        return f"the precompiled code needs {level}, which the processor or Numba's settings rule out"
    return None


def _is_compatible_patch(name: str, version: Any, manifest: dict[str, Any]) -> bool:
    """Whether this is another patch release of the library, which can run the same code."""
    if name not in ("Numba", "llvmlite") or version.split(".")[:2] != str(manifest.get(name)).split(".")[:2]:
        return False
    # llvmlite only passes the object code to LLVM, whose own version must match exactly.
    return name == "llvmlite" or manifest.get("Numba's interface") == _numba_interface()


def _numba_interface() -> str:
    """A checksum of the installed Numba's files in `_NUMBA_INTERFACE`."""
    root, digest = Path(numba.__file__).parent, hashlib.sha256()
    for pattern in _NUMBA_INTERFACE:
        for path in sorted(root.glob(pattern)):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _announce_compiling(*, is_cached: bool) -> None:
    """Say once why this run is slow, and how to avoid that. Python prints the record unless told not to."""
    if _has_announced:
        return
    compile_quietly()
    reason = why_unused() or "the precompiled code lacks one of them"
    outlook = (
        "They are cached for later runs; `sparseipm compile` compiles all of them ahead"
        if is_cached
        else "No cache folder can be written, so every run will do this; set NUMBA_CACHE_DIR to one that can"
    )
    if _manifest() and os.environ.get(VARIABLE) != NONE:
        outlook += ". For precompiled kernels, install sparseipm again with pip's --no-build-isolation"
    logging.getLogger("sparseipm").warning(
        "sparseipm: compiling kernels, which can take a minute (%s). %s.", reason, outlook
    )


def _folder() -> Path:
    return _recording or Path(os.environ.get(VARIABLE) or PACKAGED)


@cache
def _manifest() -> dict[str, Any]:
    try:
        return dict(json.loads((_folder() / MANIFEST).read_bytes()))
    except (OSError, TypeError, ValueError):
        return {}


def _software() -> dict[str, Any]:
    """All that the code depends on, besides the processor and our own source."""
    return {
        "format": FORMAT,
        # On macOS the triple ends in the system's version, which every update changes.
        "platform": re.sub(r"(darwin|macosx?)[\d.]*", r"\1", binding.get_process_triple()),
        "Python": EXTENSION_SUFFIXES[0],  # its version and ABI, as any extension module depends on them
        "Numba": numba.__version__,
        "llvmlite": llvmlite.__version__,
        "LLVM": ".".join(map(str, binding.llvm_version_info)),
        "bounds checking": "on" if numba.config.BOUNDSCHECK else "off",
    }


def _host_features() -> set[str]:
    try:
        return {name for name, present in binding.get_host_cpu_features().items() if present}
    except RuntimeError:  # LLVM cannot tell
        return set()


def _permitted_features() -> set[str]:
    """The processor's features, less those that the user has told Numba to avoid."""
    features, chosen = _host_features(), numba.config.CPU_FEATURES
    if chosen is not None:
        return features & {name[1:] for name in chosen.split(",") if name.startswith("+")}
    return features if numba.config.ENABLE_AVX else {name for name in features if not name.startswith("avx")}


class _Cache:
    """Stands in front of Numba's cache of one kernel."""

    def __init__(self, function: Any, behind: Any) -> None:
        self._function, self._behind = function, behind

    def __getattr__(self, name: str) -> Any:
        return getattr(self._behind, name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        found = self._precompiled(signature, context) if _recording or not why_unused() else None
        if found is None and not _recording:
            found = self._behind.load_overload(signature, context)
        if found is None:
            _announce_compiling(is_cached=self._behind.cache_path is not None)
        return found

    def save_overload(self, signature: Any, compiled: Any) -> None:
        from numba.core.serialize import dumps

        if not _recording:
            with suppress(OSError):  # a full disk costs the cache, and must not cost the solve
                self._behind.save_overload(signature, compiled)
        elif not compiled.library.has_dynamic_globals:  # addresses, which hold in this process alone
            types = tuple(compiled.signature.args)
            self._path(types).write_bytes(zlib.compress(dumps((types, compiled._reduce()))))

    def _precompiled(self, signature: Any, context: Any) -> Any:
        from numba.core.compiler import CompileResult
        from numba.core.runtime import rtsys
        from numba.core.sigutils import normalize_signature

        types = tuple(normalize_signature(signature)[0])
        try:
            written_for, parts = pickle.loads(zlib.decompress(self._path(types).read_bytes()))
        except (OSError, zlib.error):  # absent, or damaged: zlib has a checksum
            return None
        if written_for != types:  # the file's name has only the types' names
            return None
        # Numba's own cache first imports all of the compiler. Machine code needs only the runtime's symbols.
        rtsys.initialize(context)
        return CompileResult._rebuild(context, *parts)

    def _path(self, types: tuple[Any, ...]) -> Path:
        """The qualified name ends in a checksum of the kernel's source, so an edited kernel finds no file."""
        function = self._function
        captured = [cell.cell_contents for cell in function.__closure__ or ()]
        key = function.__module__, function.__qualname__, function.__code__.co_firstlineno, captured, types
        return _folder() / f"{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}.bin"
