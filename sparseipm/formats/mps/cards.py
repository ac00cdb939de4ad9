"""An MPS file's lines as arrays of numbered words, with the operations that every section needs."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sparseipm.arrays import Flags, Floats, Integers
from sparseipm.formats.faults import Fault, quoted
from sparseipm.formats.mps.scanner import scan
from sparseipm.formats.numbers import parse_numbers
from sparseipm.formats.streams.source import NO_BREAK_SPACE

# A word that a line leaves out, or a word that names no row or column.
ABSENT = -1


@dataclass(frozen=True)
class Cards:
    """Some lines of a file. A word is an index into `words`, whose last entry is the empty `ABSENT`."""

    words: Any
    dollars: Flags | None
    """Which words start with `$`, if any does."""
    tokens: Any
    first: Integers
    count: Integers
    line: Integers
    indent: Integers

    @classmethod
    def of(cls, data: bytes) -> "Cards":
        spellings, tokens, lines = scan(data)
        words = np.array(spellings.decode().replace(NO_BREAK_SPACE, " ").split("\n"), dtype=object)
        dollars = np.array([word.startswith("$") for word in words]) if b"\n$" in spellings else None
        first = lines[:, 0].astype(np.int64)
        # Signed, for ABSENT. The limit on the text's size keeps the words below 2**31.
        tokens = tokens.view(np.int32)
        return cls(words, dollars, tokens, first, np.diff(first, append=tokens.size), *lines.T[1:])

    def __len__(self) -> int:
        return self.first.size

    def __getitem__(self, which: Any) -> "Cards":
        return replace(
            self,
            first=self.first[which],
            count=self.count[which],
            line=self.line[which],
            indent=self.indent[which],
        )

    def field(self, place: Any) -> Integers:
        """Each line's word at a place, counted from 0."""
        word = self.tokens.take(self.first + place, mode="clip").astype(np.int64)
        word[place >= self.count] = ABSENT
        return word

    def text(self, card: int) -> list[str]:
        """The words of one line."""
        return self.words[self.tokens[self.first[card] : self.first[card] + self.count[card]]].tolist()

    def keywords(self, word: Integers, known: tuple[str, ...]) -> Integers:
        """Each word's place among the known ones, in any letter case, or `ABSENT`."""
        places = {keyword: place for place, keyword in enumerate(known)}
        distinct = self._distinct(word)
        place = np.empty(self.words.size, np.int64)
        place[distinct] = [places.get(text.upper(), ABSENT) for text in self.words[distinct]]
        return place[word]

    def numbers(self, word: Integers) -> Floats:
        """Each word's value, or NaN."""
        distinct = self._distinct(word)
        value = np.empty(self.words.size)
        value[distinct] = parse_numbers(self.words[distinct].tolist())
        return value[word]

    def index(self, names: Integers) -> Integers:
        """A table from a word to its place among the distinct names, or `ABSENT`."""
        place = np.full(self.words.size, ABSENT)
        place[names] = np.arange(names.size)
        return place

    def without_comments(self, start: int, declared: Integers | None = None) -> "Cards":
        """Cut each line at its first `$` comment from a given word on. A declared name starts no comment."""
        if self.dollars is None:
            return self
        opens = self.dollars if declared is None else self.dollars & (declared == ABSENT)
        count = self.count.copy()
        # No line has more than five words before its comment.
        for place in range(5, start - 1, -1):
            count[opens[self.field(place)]] = place
        return replace(self, count=count)

    def refuse(self, bad: Flags, template: str, word: Integers | None = None) -> None:
        """Raise at the first bad line. The template's `{}` takes its word, or else the whole line."""
        if bad.any():
            card = int(bad.argmax())
            shown = " ".join(self.text(card)) if word is None else self.words[word[card]]
            raise Fault(self.line[card], template.format(quoted(shown)))

    def _distinct(self, word: Integers) -> Integers:
        seen = np.zeros(self.words.size, np.bool_)
        seen[word] = True
        return np.flatnonzero(seen)


def is_first(keys: Integers, size: int) -> Flags:
    """Whether each key is the first occurrence of its value. Every key is below the given size."""
    order = np.arange(keys.size)
    earliest = np.full(size, keys.size)
    np.minimum.at(earliest, keys, order)
    return earliest[keys] == order


def carried(word: Integers) -> Integers:
    """The words, with each absent one replaced by the one before."""
    given = word != ABSENT
    return word if given.all() else word[np.maximum.accumulate(np.arange(word.size) * given)]
