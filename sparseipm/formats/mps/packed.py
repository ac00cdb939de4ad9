"""Netlib's packed format: MPS entries in base 92, with a table of numbers and a checksum for each line."""

import re
from array import array

import numpy as np

from sparseipm.formats.faults import Fault, Remarks
from sparseipm.formats.mps.cards import Cards
from sparseipm.formats.mps.layout import Sections
from sparseipm.formats.mps.reader import assemble
from sparseipm.formats.streams.source import line_at
from sparseipm.problem import LinearProgram
from sparseipm.wording import counted

# The NAME line, and two lines of counts where MPS has ROWS.
HEADER = re.compile(rb"^NAME(.*)\n((?: *\d{1,12}\b){8}) *\n((?: *\d{1,12}\b){3}) *\n", re.MULTILINE)

_ALPHABET = bytes(code for code in range(ord("!"), ord("~") + 1) if code not in b":\\")
_BASE, _HALF, _QUARTER = 92, 46, 23
# From a byte to its value. Those outside the alphabet have the value 92.
_VALUES = bytes(_ALPHABET.find(code) % (_BASE + 1) for code in range(256))
_LINES_PER_CHECKSUM = 71
_CHECKSUM_CARRY = 16384
# A number's first value, less its sign: below 11 a decimal, below 17 a long integer, else a small one.
_LONG_INTEGER, _SMALL_INTEGER = 11, 17
_EXPONENT_BIAS = 50
# A mantissa of this size or more continues in a second part.
_MANTISSA_SPLIT = 10**8
# No index or integer of a real file comes near this; a corrupt one must not grow without end.
_LARGEST_INTEGER = 10**20
# The bound types up to FX in this list have a value.
_BOUND_TYPES, _VALUED_TYPES = ("UP", "LO", "FX", "FR", "MI", "PL"), 3


def read_packed(data: bytes, remarks: Remarks) -> LinearProgram:
    """The first problem in a packed file."""
    header = HEADER.search(data)
    if header is None:
        raise Fault(1, "there is no NAME line followed by the counts of Netlib's packed format")
    row_count, column_count, _, entries, _, rhs, _, ranges = map(int, header[2].split())
    _, bounds, table_size = map(int, header[3].split())
    stream = _Stream(data[header.end() :].split(b"\n")[:-1], line_at(data, header.end()))
    stream.table = [stream.number() for _ in range(table_size)]

    stream.end_line()

    deck, rows = _Deck(), []
    for _ in range(row_count):
        text = stream.next_line().decode()
        rows.append(text[1:].rstrip())
        deck.add(stream.line, text[:1], rows[-1])
    deck.close("ROWS")
    columns = _read_entries(stream, entries, rows, deck, "COLUMNS")
    _read_entries(stream, rhs, rows, deck, "RHS")
    _read_entries(stream, ranges, rows, deck, "RANGES")
    _read_entries(stream, bounds, columns, deck, "BOUNDS")
    stream.finish()
    if len(columns) != column_count:
        raise Fault(
            line_at(data, header.start(2)),
            f"the header declares {counted(column_count, 'column')}, not {len(columns)}",
        )
    if another := HEADER.search(data, header.end()):
        remarks.add(line_at(data, another.start()), "only the first problem is read")
    return assemble(Sections(deck.tables(), " ".join(header[1].decode().split())), remarks)


class _Stream:
    """The tokens after the header. Checksums are verified as their lines go by."""

    def __init__(self, lines: list[bytes], first_line: int) -> None:
        self.table: list[str] = []
        self.line = first_line - 1
        self._lines = iter(lines)
        self._text = self._values = b""
        self._at = 0
        self._checksums = bytearray()

    def corrupt(self, cause: str) -> Fault:
        return Fault(self.line, f"{cause}: the file is damaged")

    def next_line(self) -> bytes:
        """Consume the next data line."""
        while True:
            if len(self._checksums) == _LINES_PER_CHECKSUM:
                self._verify(self._take())
            text = self._take()
            self._add_checksum(text)
            if not text.startswith(b":"):
                self._text, self._values, self._at = text, text.translate(_VALUES), len(text)
                return text

    def end_line(self) -> None:
        if self._at < len(self._text):
            raise self.corrupt("a section is longer than the header says")

    def finish(self) -> None:
        """Verify the last checksums."""
        self.end_line()
        while self._checksums:
            text = self._take()
            if text.startswith(b":") and len(self._checksums) < _LINES_PER_CHECKSUM:
                self._add_checksum(text)
            else:
                self._verify(text)

    def name(self) -> str:
        """The rest of the line."""
        name, self._at = self._text[self._at :], len(self._text)
        return name.decode(errors="replace").rstrip()

    def index(self) -> int:
        value = self._first_value()
        if value >= _HALF:
            raise self.corrupt("expected an index")
        return self._index_from(value)

    def number(self) -> str:
        """The number as text, to be rounded just as that of an MPS file."""
        value = self._first_value()
        if value < _HALF:
            return self.member(self.table, self._index_from(value))
        negative, kind = divmod(value - _HALF, _QUARTER)
        sign = "-" * negative
        if kind >= _SMALL_INTEGER:
            return f"{sign}{kind - _SMALL_INTEGER}"
        if kind >= _LONG_INTEGER:
            return f"{sign}{self._integer_from(kind - _LONG_INTEGER)}"
        exponent = self._value() - _EXPONENT_BIAS
        high, low = 0, self._value()
        for _ in range(kind):
            if low >= _MANTISSA_SPLIT:
                high, low = low, 0
            low = low * _BASE + self._value()
        # The second part starts with a guard digit, which keeps its leading zeros.
        return f"{sign}{high}{str(low)[1:]}e{exponent}" if high else f"{sign}{low}e{exponent}"

    def member(self, words: list[str] | tuple[str, ...], index: int) -> str:
        """The word with a number, counted from 1."""
        if not 1 <= index <= len(words):
            raise self.corrupt(f"the index {index} is not between 1 and {len(words)}")
        return words[index - 1]

    def _take(self) -> bytes:
        text = next(self._lines, None)
        if text is None:
            raise Fault(self.line, "the data ends early: the file may be cut short")
        self.line += 1
        return text

    def _add_checksum(self, text: bytes) -> None:
        total = 0
        for value in text.translate(_VALUES):
            total = (total >> 1) + value + (total & 1) * _CHECKSUM_CARRY
        self._checksums.append(_ALPHABET[total % _BASE])

    def _verify(self, text: bytes) -> None:
        if len(text) != len(self._checksums) + 1 or not text.startswith(b" "):
            raise self.corrupt(f"expected the checksums of {counted(len(self._checksums), 'line')}")
        for place, (stated, found) in enumerate(zip(text[1:], self._checksums, strict=True)):
            if stated != found:
                self.line -= len(self._checksums) - place
                raise self.corrupt("the line's checksum is wrong")
        self._checksums.clear()

    def _first_value(self) -> int:
        while self._at == len(self._values):
            self.next_line()
            self._at = 0
        return self._value()

    def _value(self) -> int:
        if self._at == len(self._values) or self._values[self._at] == _BASE:
            if self._text[self._at :].isspace():
                raise self.corrupt("the line has gained blanks at its end, which this format forbids")
            raise self.corrupt("a number or an index is cut short")
        self._at += 1
        return self._values[self._at - 1]

    def _index_from(self, value: int) -> int:
        return value - _QUARTER if value >= _QUARTER else self._integer_from(value)

    def _integer_from(self, total: int) -> int:
        while total < _LARGEST_INTEGER:
            value = self._value()
            total = total * _HALF + value % _HALF
            if value >= _HALF:
                return total
        raise self.corrupt("an integer does not end")


class _Deck:
    """Collects the lines that the MPS file would have."""

    def __init__(self) -> None:
        self._words: dict[str, int] = {}
        self._tokens, self._first, self._lines = array("q"), array("q"), array("q")
        self._spans: dict[str, slice] = {}
        self._closed = 0

    def add(self, line: int, *words: str) -> None:
        self._first.append(len(self._tokens))
        self._lines.append(line)
        self._tokens.extend([self._words.setdefault(word, len(self._words)) for word in words])

    def close(self, section: str) -> None:
        """End a section, which holds the lines that were added since the previous one."""
        self._spans[section] = slice(self._closed, len(self._first))
        self._closed = len(self._first)

    def tables(self) -> dict[str, Cards]:
        words, first = np.array([*self._words, ""], dtype=object), np.asarray(self._first)
        count = np.diff(first, append=len(self._tokens))
        cards = Cards(words, None, np.asarray(self._tokens), first, count, np.asarray(self._lines), first * 0)
        return {section: cards[span] for section, span in self._spans.items()}


def _read_entries(stream: _Stream, count: int, targets: list[str], deck: _Deck, section: str) -> list[str]:
    """Read a section whose entries refer to the targets, and return the names of its columns or sets."""
    names, name = [], ""
    for _ in range(count):
        while (index := stream.index()) == 0:
            name = stream.name()
            names.append(name)
        if section == "BOUNDS":
            kind, column = stream.member(_BOUND_TYPES, index), stream.member(targets, stream.index())
            deck.add(stream.line, kind, name, column, stream.number() if index <= _VALUED_TYPES else "0")
        else:
            deck.add(stream.line, name, stream.member(targets, index), stream.number())
    stream.end_line()
    deck.close(section)
    return names
