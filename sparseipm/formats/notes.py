"""Comments that let our reader undo what a format forced on our writer. Other readers ignore them.

A note is a line such as `* sparseipm 1 ["column", "unit_cost", "unit cost"]`: a version, then a kind, a name
in the file, and what it stands for.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress

from sparseipm.formats.names import MAX_NAME_BYTES
from sparseipm.problem import LinearProgram

Notes = dict[str, dict[str, str]]

_TAG = " sparseipm 1 "
_NOTE = re.compile(rb"\n[*\\]%b(\[.*)" % _TAG.encode())


def note_lines(comment: str, notes: Iterable[tuple[str, str, str]]) -> Iterator[str]:
    """The lines, given the format's comment character. They must not be the file's first."""
    return (f"{comment}{_TAG}{json.dumps(note)}\n" for note in notes)


def read_notes(data: bytes) -> Notes:
    """By kind, then by the name in the file. A damaged note is a comment like any other."""
    notes: Notes = defaultdict(dict)
    for text in _NOTE.findall(data):
        with suppress(ValueError, RecursionError):
            kind, name, meaning = map(str, json.loads(text))
            notes[kind][name] = meaning
    return notes


def title(lp: LinearProgram) -> tuple[str, list[tuple[str, str, str]]]:
    """The program's name as one line can hold it, and a note if that differs."""
    line = " ".join("".join(letter if letter.isprintable() else " " for letter in lp.name).split())
    line = line.encode()[:MAX_NAME_BYTES].decode(errors="ignore").strip()
    return line, [("problem", line, lp.name)] if line != lp.name else []


def restore_names(lp: LinearProgram, notes: Notes) -> None:
    """Give a program that was just read the names that it was written with."""
    lp.name = notes["problem"].get(lp.name, lp.name)
    if notes["row"] and lp.row_names:
        lp.row_names = tuple(notes["row"].get(name, name) for name in lp.row_names)
    if notes["column"] and lp.col_names:
        lp.col_names = tuple(notes["column"].get(name, name) for name in lp.col_names)
