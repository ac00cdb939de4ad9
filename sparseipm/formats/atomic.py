"""Writing a file so that a failure leaves the old one whole."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from sparseipm.formats.faults import file_error, path_text


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` once the block has ended without an exception.

    A symbolic link is followed, and an old file's permissions are kept. A device or a pipe is written
    directly. The file system's errors are raised as both an `InputError` and the matching `OSError`.
    """
    name = path_text(path)
    try:
        mode = os.stat(name).st_mode if os.path.exists(name) else None
        if mode is not None and not stat.S_ISREG(mode):
            with open(name, "wb") as file:
                yield file
        else:
            with _replacement(os.path.realpath(name), mode) as file:
                yield file
    except OSError as error:
        if error.errno is None or isinstance(error, ValueError | ConnectionError | TimeoutError):
            raise  # the block's own failure, and not this file's
        raise file_error(name, "write", error) from None


@contextmanager
def _replacement(target: str, mode: int | None) -> Iterator[BinaryIO]:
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
