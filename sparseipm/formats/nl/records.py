"""The body of a .nl file as a series of records, from text or from binary.

A record is a key of one character, if it has one, and then its fields. In text it is one line. The fields are
named by the letters of `struct`: i for an integer, h for a short one, and d for a real number.
"""

import math
import re
import struct
from typing import Any

from sparseipm.formats.faults import Fault, quoted
from sparseipm.formats.nl.header import LINES

_COMMENT = re.compile(rb"[ \t]*#[^\n]*")


class Text:
    """Its methods raise ValueError for a malformed field, and EOFError past the end."""

    def __init__(self, body: bytes) -> None:
        # Python would read 1_0 as 10.
        lines = _COMMENT.sub(b"", body).replace(b"_", b"?").decode("ascii", "replace").split("\n")
        self._lines = filter(lambda pair: pair[1], enumerate(map(str.strip, lines), LINES + 1))
        self.line, self._text = LINES, ""

    def key(self) -> str:
        """Start a record that has a key. It is empty at the end of the file."""
        self.line, self._text = next(self._lines, None) or (self.line, "")
        return self._text[:1]

    def integer(self) -> int:
        """The only field after the key."""
        return int(self._text[1:])

    def real(self) -> float:
        """The only field after the key."""
        return _real(self._text[1:])

    def fields(self, kinds: str) -> list[Any]:
        """The fields after the key."""
        return _converted(kinds, self._text[1:].split())

    def suffix(self) -> tuple[int, int, str]:
        """The fields after the key S."""
        kind, count, name = self._text[1:].split()
        return int(kind), int(count), name

    def record(self, kinds: str) -> list[Any]:
        """A whole record that has no key."""
        if not self.key():
            raise EOFError
        return _converted(kinds, self._text.split())

    def entry(self) -> tuple[int, float]:
        """`record("id")`, which most lines of a large file are, without a loop over the fields."""
        if not self.key():
            raise EOFError
        index, value = self._text.split()
        return int(index), _real(value)

    def fault(self, cause: str) -> Fault:
        return Fault(self.line, f"{cause}: {quoted(self._text)}" if self._text else cause)


class Binary:
    """As `Text`. Messages give a byte's place, since there are no lines."""

    line = 0

    def __init__(self, data: bytes, start: int, byte_order: str) -> None:
        self._data, self._byte_order = data, byte_order
        self._place = self._record_start = start

    def key(self) -> str:
        self._record_start = place = self._place
        self._place += 1
        return self._data[place : place + 1].decode("latin-1")

    def integer(self) -> int:
        return int(self.fields("i")[0])

    def real(self) -> float:
        return float(self.fields("d")[0])

    def fields(self, kinds: str) -> list[Any]:
        layout = self._byte_order + kinds
        try:
            values = struct.unpack_from(layout, self._data, self._place)
        except struct.error:
            raise EOFError from None
        self._place += struct.calcsize(layout)
        if any(map(math.isnan, values)):
            raise ValueError
        return list(values)

    def suffix(self) -> tuple[int, int, str]:
        kind, count, length = self.fields("iii")
        if length < 0:
            raise ValueError
        self._place += length
        return kind, count, self._data[self._place - length : self._place].decode("latin-1")

    def record(self, kinds: str) -> list[Any]:
        self._record_start = self._place
        return self.fields(kinds)

    def entry(self) -> tuple[int, float]:
        index, value = self.record("id")
        return index, value

    def fault(self, cause: str) -> Fault:
        return Fault(0, f"at byte {self._record_start:,}: {cause}")


Records = Text | Binary


def _converted(kinds: str, words: list[str]) -> list[Any]:
    return [_real(word) if kind == "d" else int(word) for kind, word in zip(kinds, words, strict=True)]


def _real(word: str) -> float:
    if math.isnan(value := float(word)):
        raise ValueError
    return value
