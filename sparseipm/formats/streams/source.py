"""From a path or an open file to plain text: the one place that knows encodings and line ends."""

import codecs
import os
import re
import zlib
from contextlib import suppress
from typing import IO

from sparseipm.errors import InputError, TooLargeError
from sparseipm.formats.faults import Fault, file_error, located, path_text
from sparseipm.formats.streams.compression import expanded, read_all

Source = str | os.PathLike[str] | IO[bytes] | IO[str]

NO_BREAK_SPACE = "\u00a0"
# What word processors, web pages and input methods leave in a text.
_INVISIBLE = re.compile("[\u00ad\u200b\u2060\ufeff]")
_SPACES = re.compile(f"[{NO_BREAK_SPACE}\u2000-\u200a\u202f\u205f\u3000]")

_FOREIGN = {
    b"\x28\xb5\x2f\xfd": "compressed by zstd: expand it first (gzip, bzip2, xz and zip are read directly)",
    b"\x1f\x9d": "compressed by compress: expand it first (gzip, bzip2, xz and zip are read directly)",
    b"{\\rtf": "rich text: save it as plain text",
    b"version https://git-lfs": "a Git LFS pointer: fetch the real file by `git lfs pull`",
}
# UTF-32's little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def source_name(source: Source) -> str:
    """What messages call the source."""
    if not hasattr(source, "read"):
        return path_text(source, "source")
    name = getattr(source, "name", None)
    return name if isinstance(name, str) and name else "<stream>"


def load(source: Source) -> bytes:
    """The source as UTF-8, in which every line ends in a line feed and every space is the ASCII one."""
    return as_text(load_bytes(source))


def load_bytes(source: Source) -> bytes:
    """The source without any compression."""
    name = source_name(source)
    try:
        if hasattr(source, "read"):
            data = read_all(source, name)
        else:
            with open(name, "rb") as file:
                data = read_all(file, name, can_rewind=file.seekable())
    except OSError as error:
        raise file_error(name, "read", error) from None
    except TooLargeError:
        raise
    except (ValueError, EOFError, zlib.error) as error:  # closed, or a wrapper that cannot decode it
        raise InputError(located(name, 0, f"cannot read it: {error}")) from None
    data = expanded(data, name)
    for start, what in _FOREIGN.items():
        if data.startswith(start):
            raise Fault(0, f"the file is {what}")
    return data


def as_text(data: bytes) -> bytes:
    """The second half of `load`."""
    return _plain(_utf8(data))


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # With no mark, the zero bytes of the first characters tell.
    shape = "".join("x" if byte else "0" for byte in data[:4])
    return {"x0x0": "utf-16-le", "0x0x": "utf-16-be"}.get(shape)


def _utf8(data: bytes) -> bytes:
    if encoding := _wide_encoding(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError as error:
            raise Fault(0, f"the {encoding.upper()} text is damaged or cut short: {error.reason}") from None
    elif data.isascii():
        return data
    else:
        data = data.removeprefix(codecs.BOM_UTF8)
        # Windows' code page is Latin-1, but for some control codes that no name holds.
        for encoding in ("utf-8", "cp1252", "latin-1"):
            with suppress(UnicodeDecodeError):
                text = data.decode(encoding)
                break
    return _SPACES.sub(" ", _INVISIBLE.sub("", text)).encode()


def _plain(data: bytes) -> bytes:
    # DOS ends a file with Ctrl-Z, and some transfers pad it with zeros.
    data = data.rstrip(b"\x1a\0")
    if b"\r" in data:
        # A text file that was converted twice has two returns to a line.
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in data:
        if data[257:262] == b"ustar":
            raise Fault(0, "the file is a tar archive: extract the problem from it")
        raise Fault(line_at(data, data.index(b"\0")), "a zero byte: this is not a text file")
    return data if data.endswith(b"\n") else data + b"\n"


def line_at(data: bytes, offset: int) -> int:
    return data.count(b"\n", 0, offset) + 1
