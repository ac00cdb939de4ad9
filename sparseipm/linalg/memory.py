"""Refusing, before it is allocated, what the machine cannot hold."""

import math
import os
from contextlib import suppress
from pathlib import Path

from sparseipm.errors import TooLargeError

# Any machine that runs Numba has this much, and asking takes longer than a small solve's set-up.
ALWAYS_AVAILABLE = 1 << 26
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def machine_memory() -> float:
    """Bytes of physical memory, or the container's or the process's limit if that is less."""
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            limits.append(int(Path(path).read_text()))
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def require_memory(what: str, size: float) -> None:
    """Raise if `what` needs more bytes than there are."""
    if size > ALWAYS_AVAILABLE and size > (available := machine_memory()):
        raise TooLargeError(
            f"{what} needs {size / 1e9:.3g} GB of memory, and there is {available / 1e9:.3g} GB"
        )


class MemoryGuard:
    """A context in which `MemoryError` becomes `TooLargeError`. It can be entered any number of times."""

    def __init__(self, who: str) -> None:
        self._who = who

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, MemoryError):
            raise TooLargeError(f"{self._who} ran out of memory") from error
