"""Expanding gzip, bzip2, xz and zip, and reading any stream within the limit on a text's size."""

import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from sparseipm.errors import TooLargeError
from sparseipm.formats.faults import Fault, located, quoted
from sparseipm.linalg.memory import machine_memory

# Offsets into the text are 32 bits wide. This is room for about a hundred million nonzeros.
MAX_TEXT_BYTES = 2**32 - 2**20
# Reading needs about this many times the text's size in memory.
_MEMORY_PER_BYTE = 4
CHUNK_BYTES = 2**22
# At most this much of a text is held until its whole length is known to be within the limit. The rest of a
# longer text is read twice: once to measure it, and once to keep it.
UNMEASURED_BYTES = 2**26
# Downloads are sometimes compressed twice; a file can also be made to expand to itself for ever.
_MAX_LAYERS = 3

# A format's first bytes, and the standard library's module for it.
_COMPRESSIONS = {b"\x1f\x8b": "gzip", b"\xfd7zXZ\0": "lzma", b"PK\x03\x04": "zipfile"}
_COMPRESSIONS |= {b"BZh%d" % n: "bz2" for n in range(1, 10)}
_MODEL_NAME = re.compile(r"\.(mps|qps|lp|nl)(\.(gz|bz2|xz))?$", re.IGNORECASE)
# The folders and hidden files that archivers add.
_HIDDEN_NAME = re.compile(r"(^|/)(__MACOSX/|\.[^./])|/$")


def read_all(file: Any, name: str, *, can_rewind: bool = False) -> bytes:
    """The rest of a binary or text stream. `can_rewind` is for a binary one that is at its start."""
    limit, data = MAX_TEXT_BYTES, io.BytesIO()
    if (memory := machine_memory() / _MEMORY_PER_BYTE) < limit:
        limit = int(memory)

    def check(length: int) -> None:
        if length > limit:
            cause = f"its text is longer than {limit:,} bytes, the most that can be read on this machine"
            raise TooLargeError(located(name, 0, cause))

    while chunk := file.read(CHUNK_BYTES):
        data.write(chunk.encode(errors="surrogateescape") if isinstance(chunk, str) else chunk)
        check(length := data.tell())
        if can_rewind and length >= UNMEASURED_BYTES:
            while chunk := file.read(CHUNK_BYTES):
                check(length := length + len(chunk))
            file.seek(data.tell())
            can_rewind = False
    return data.getvalue()


def expanded(data: bytes, name: str) -> bytes:
    """The data without any layers of compression."""
    for _ in range(_MAX_LAYERS):
        kind = next((kind for start, kind in _COMPRESSIONS.items() if data.startswith(start)), None)
        if kind is None:
            break
        module = import_module(kind)
        damage = getattr(module, "LZMAError", OSError), getattr(module, "BadZipFile", OSError)
        try:
            with (_open_zipped_model if kind == "zipfile" else module.open)(io.BytesIO(data)) as file:
                data = read_all(file, name, can_rewind=True)
        except TooLargeError:
            raise
        except (OSError, EOFError, ValueError, NotImplementedError, zlib.error, *damage) as error:
            what = "zip archive" if kind == "zipfile" else "compressed data"
            raise Fault(0, f"the {what} is damaged or cut short: {error}") from None
    return data


@contextmanager
def _open_zipped_model(stream: io.BytesIO) -> Iterator[Any]:
    """The archive's only file, or the only one that is named as a model."""
    import zipfile

    with zipfile.ZipFile(stream) as archive:
        files = [file for file in archive.infolist() if not _HIDDEN_NAME.search(file.filename)]
        if {"[Content_Types].xml", "mimetype"} & {file.filename for file in files}:
            raise Fault(0, "the file is an office document: save the problem as plain text")
        files = [file for file in files if _MODEL_NAME.search(file.filename)] or files
        if len(files) != 1:
            listed = ", ".join(quoted(file.filename) for file in files[:3]) + ", ..." * (len(files) > 3)
            raise Fault(0, f"the zip archive must hold one model, but holds {listed or 'none'}: extract one")
        # Python expands the rarer methods with no bound on the memory that one read takes.
        encrypted = files[0].flag_bits & 1
        if encrypted or files[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise Fault(0, "the zip archive is encrypted, or not compressed by deflate: extract the model")
        with archive.open(files[0]) as file:
            yield file
