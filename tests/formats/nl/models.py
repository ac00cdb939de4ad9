"""Small .nl files, written by hand, and their binary form."""

import io
import struct

import sparseipm


def nl(body, variables, rows=0, objectives=1, entries=(0, 0), defined=0):
    """A file from its segments, in which `|` ends a line."""
    header = f"g3 1 1 0\t# problem sample|{variables} {rows} {objectives} 0 0|{rows} {objectives}|0 0"
    header += f"|{variables} {variables} {variables}|0 0 0 1|0 0 0 0 0|{entries[0]} {entries[1]}|0 0"
    return f"{header}|{defined} 0 0 0 0|{body}|".replace("|", "\n")


def function(expression, variables=2):
    """The file that minimises an expression, whose words are in prefix order, over free variables."""
    return nl("|".join(["O0 0", *expression.split(), "b", *"3" * variables]), variables)


def read(content, **options):
    return sparseipm.read(io.BytesIO(content if isinstance(content, bytes) else content.encode()), **options)


# Problem 71 of Hock and Schittkowski, with the defined variable v4 = x0 + x1 + x2, a suffix and multipliers.
HS71 = nl(
    "S4 1 scaling_factor|0 1.5|S1 1 priority|1 3"
    "|V4 3 0|0 1|1 1|2 1|n0"
    "|C0|o2|o2|v0|v1|o2|v2|v3"
    "|C1|o54|4|o5|v0|n2|o5|v1|s2|o5|v2|l2|o2|v3|v3"
    "|O0 0|o2|o2|v0|v3|v4"
    "|d1|0 0.5|x4|0 1|1 5|2 5|3 1"
    "|r|2 25|4 40|b|0 1 5|0 1 5|0 1 5|0 1 5|k3|2|4|6"
    "|J0 4|0 0|1 0|2 0|3 0|J1 4|0 0|1 0|2 0|3 0|G0 4|0 0|1 0|2 1|3 0",
    variables=4,
    rows=2,
    entries=(8, 4),
    defined=1,
)
# Maximise 3x + 2y + 1 over 2x + y + 5 ≤ 15, x + y ≤ 8, 0 ≤ x ≤ 4 and y ≥ 0. The optimum is 19, at (2, 6).
FURNITURE = nl(
    "C0|n5|C1|n0|O0 1|n1|r|1 15|1 8|b|0 0 4|2 0|k1|2|J0 2|0 2|1 1|J1 2|0 1|1 1|G0 2|0 3|1 2",
    variables=2,
    rows=2,
    entries=(4, 2),
)


def binary(text, order="<"):
    """The same file as AMPL writes it by default."""
    lines = [line.partition("#")[0] if k else line for k, line in enumerate(text.splitlines())]
    header = ["b" + lines[0][1:], *lines[1:10]]
    header[5] = f"0 0 {'<>'.index(order) + 1} 1"
    out, segment, pairs = ["\n".join([*header, ""]).encode()], "", "id"
    for line in lines[10:]:
        keyed = line[0].isalpha() or segment in ("r", "b")
        key, words = (line[0], line[1:].split()) if keyed else ("", line.split())
        segment, name = key if key.isalpha() else segment, b""
        if key == "S":
            name = words.pop().encode()
            words.append(len(name))
        if key.isalpha():
            pairs = "ii" if key == "S" and int(words[0]) < 4 else "id"
            kinds = {"n": "d", "s": "h"}.get(key, "i" * len(words))
        else:
            kinds = "d" * len(words) if key else pairs[: len(words)]
        values = [float(word) if kind == "d" else int(word) for kind, word in zip(kinds, words, strict=True)]
        out += key.encode(), struct.pack(order + kinds, *values), name
    return b"".join(out)
