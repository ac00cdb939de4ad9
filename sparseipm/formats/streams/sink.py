"""From text to a file, compressed if its name says so."""

import os
from collections.abc import Iterable
from contextlib import nullcontext
from importlib import import_module
from itertools import islice
from typing import Any, BinaryIO

from sparseipm.formats.streams.atomic import atomic_write

_COMPRESSED = (".gz", ".bz2", ".xz")
# gzip's own default. Python's 9 is several times slower, for a file that is hardly smaller.
_GZIP_LEVEL = 6
_PIECES_PER_WRITE = 10_000


def plain_suffix(path: str) -> str:
    """The extension in lower case, leaving aside that of a compression."""
    stem, suffix = os.path.splitext(path.lower())
    return os.path.splitext(stem)[1] if suffix in _COMPRESSED else suffix


def plain_stem(path: str) -> str:
    """The path without its extension and that of a compression."""
    stem, suffix = os.path.splitext(path)
    return os.path.splitext(stem)[0] if suffix.lower() in _COMPRESSED else stem


def save(path: str, pieces: Iterable[str]) -> None:
    """Write the pieces as UTF-8. If that fails, the old file stays."""
    pieces = iter(pieces)
    with atomic_write(path) as file, _compressor(os.path.splitext(path.lower())[1], file) as stream:
        while batch := list(islice(pieces, _PIECES_PER_WRITE)):
            stream.write("".join(batch).encode())


def _compressor(suffix: str, file: BinaryIO) -> Any:
    if suffix == ".gz":
        # With no name and no time in the header, the same problem gives the same bytes.
        return import_module("gzip").GzipFile("", "wb", _GZIP_LEVEL, file, mtime=0)
    if suffix in _COMPRESSED:
        return import_module("bz2" if suffix == ".bz2" else "lzma").open(file, "wb")
    return nullcontext(file)
