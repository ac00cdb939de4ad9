"""Writing a file so that a failure leaves the old one whole."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from sparseipm.formats.faults import file_error, path_text

# The shell may have sent these to a file, whose earlier content must stay.
_DESCRIPTORS = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/")
_STANDARD = {"stdout": "1", "stderr": "2"}


def is_stream(path: str) -> bool:
    """Whether the path is a device, a pipe or an open descriptor, which cannot be replaced."""
    special = not (os.path.isfile(path) or os.path.isdir(path))
    return os.path.exists(path) and (special or path.startswith(_DESCRIPTORS))


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` once the block has ended without an exception.

    A symbolic link is followed, and an old file's permissions are kept. A stream is written
    directly. The file system's errors are raised as both an `InputError` and the matching `OSError`.
    """
    name = path_text(path)
    try:
        if is_stream(name):
            with open(_stream(name), "ab") as file:
                yield file
        else:
            with _replacement(os.path.realpath(name)) as file:
                yield file
    except OSError as error:
        if error.errno is None or isinstance(error, ValueError | ConnectionError | TimeoutError):
            raise  # the block's own failure, and not this file's
        raise file_error(name, "write", error) from None


def _stream(path: str) -> str | int:
    """A copy of the descriptor that the path names, or else the path.

    Opened by name, a descriptor's file has a second position, and later prints overwrite what went there.
    """
    last = os.path.basename(path)
    number = _STANDARD.get(last, last)
    return os.dup(int(number)) if path.startswith(_DESCRIPTORS) and number.isdecimal() else path


@contextmanager
def _replacement(target: str) -> Iterator[BinaryIO]:
    mode = os.stat(target).st_mode if os.path.exists(target) else None
    if mode is not None:
        # Renaming would replace even a read-only file.
        os.close(os.open(target, os.O_WRONLY))
    draft = os.path.join(os.path.dirname(target), f".sparseipm-{os.urandom(6).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            if mode is not None:
                with suppress(OSError):  # some file systems have no permissions
                    os.chmod(draft, stat.S_IMODE(mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        with suppress(OSError):
            os.unlink(draft)
