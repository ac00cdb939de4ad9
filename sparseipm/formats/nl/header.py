"""The ten lines of counts that start a .nl file. They are text in a binary file too."""

import re
from typing import NamedTuple

from sparseipm.formats.faults import Fault, quoted

LINES = 10
INTEGERS = "integer variables"
# `g` for text or `b` for binary, the options, and a line with at least three counts. AMPL starts with `z` or
# `h` where it writes operators or indices in another width.
START = re.compile(rb"[gbzh][0-9][^\n]*\n[ \t]*[0-9]+[ \t]+[0-9]+[ \t]+[0-9]")
# How many counts the lines from the second on must have. Newer writers add optional ones.
_REQUIRED = (3, 2, 2, 2, 2, 2, 2, 2, 5)
_MOST_COUNTS = 6
# The codes for IEEE arithmetic in either byte order. 0 means that of the machine.
_BYTE_ORDERS = {0: "=", 1: "<", 2: ">"}


class Header(NamedTuple):
    name: str
    options: tuple[int, ...]
    """AMPL's own, which a .sol file repeats."""
    bound_tolerance: float | None
    """It follows the options if the second of them is 3, and a .sol file repeats it too."""
    byte_order: str | None
    """In `struct`'s notation; None for a text file."""
    variables: int
    rows: int
    objectives: int
    defined_variables: int
    jacobian_entries: int
    gradient_entries: int
    unsupported: tuple[tuple[int, str], ...]
    """What the counts declare that we cannot solve, each with its line."""


def read_header(data: bytes) -> Header:
    """Sizes that the file cannot hold are refused here, before anything is allocated."""
    *lines, body = data.split(b"\n", LINES)
    if not data.startswith((b"g", b"b")):
        cause = "this kind of binary .nl file is not supported: write text, by AMPL's `write gSTUB;`"
        raise Fault(
            1, cause if START.match(data) else "a .nl file starts with `g` for text or `b` for binary"
        )
    if len(lines) < LINES:
        raise Fault(len(lines) + 1, "the file is cut short: its header must have ten lines")
    sizes, nonlinear, _, _, functions, discrete, entries, _, defined = (
        _counts(line, number, required)
        for number, (line, required) in enumerate(zip(lines[1:], _REQUIRED, strict=True), 2)
    )
    declared = (
        (2, sizes[5], "logical constraints"),
        (3, nonlinear[2], "complementarity constraints"),
        (6, functions[1], "imported functions"),
        (7, sum(discrete), INTEGERS),
    )
    unsupported = tuple((number, content) for number, count, content in declared if count)
    for number, count, content in (
        (2, sum(sizes[:3]), "variables, constraints and objectives"),
        (8, sum(entries), "nonzeros"),
        (10, sum(defined), "defined variables"),
    ):
        if count > len(body):  # each takes at least a byte
            cause = f"the header claims {count:,} {content}, but only {len(body):,} bytes follow it"
            raise Fault(number, f"{cause}: the file is damaged or cut short")
    binary = data.startswith(b"b")
    if binary and functions[2] not in _BYTE_ORDERS:
        raise Fault(6, f"the numbers are in arithmetic {functions[2]}, which is not IEEE: write a text file")
    words, _, comment = lines[0][1:].decode(errors="replace").partition("#")
    name = comment.strip().removeprefix("problem").strip()
    byte_order = _BYTE_ORDERS[functions[2]] if binary else None
    counts = sizes[0], sizes[1], sizes[2], sum(defined), entries[0], entries[1]
    return Header(name, *_options(words), byte_order, *counts, unsupported)


def refusal(line: int, content: str) -> Fault:
    return Fault(line, f"{content} are not supported: sparseipm solves smooth, continuous problems")


def _counts(line: bytes, number: int, required: int) -> list[int]:
    """The line's counts, with zeros for the optional ones that it lacks."""
    words = line.partition(b"#")[0].split()
    # No count needs 20 digits, and Python refuses to convert very long ones.
    if len(words) < required or not all(word.isdigit() and len(word) < 20 for word in words):
        found = quoted(line.decode(errors="replace"))
        raise Fault(number, f"expected at least {required} counts of the header, not {found}")
    return [*map(int, words), *[0] * _MOST_COUNTS]


def _options(text: str) -> tuple[tuple[int, ...], float | None]:
    try:
        count, *words = text.split() or ["0"]
        options, rest = tuple(map(int, words[: int(count)])), words[int(count) :]
        return options, float(rest[0]) if rest and options[1:2] == (3,) else None
    except ValueError:
        raise Fault(1, f"expected the number of options and their values, not {quoted(text)}") from None
