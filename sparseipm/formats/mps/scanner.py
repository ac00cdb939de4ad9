"""The one pass over an MPS file's bytes: it splits them into words, and numbers the distinct words.

All that follows works on arrays of those numbers. Each distinct name is decoded once, and each distinct
number is converted once.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sparseipm.kernels.runtime.jit import kernel

# Below this size, interpreting the kernel costs about as much as loading it, and far less than compiling it.
INTERPRETED_BYTES = 20_000

_LINE_FEED, _SPACE, _STAR = b"\n *"
# The FNV-1a hash, in 32 bits so that Python's integers and the machine's agree.
_HASH_START, _HASH_PRIME, _HASH_MASK = 2166136261, 16777619, 2**32 - 1


class Scan(NamedTuple):
    """A text's words. Only the lines that hold a word, and are not `*` comments, are listed."""

    spellings: bytes
    """The distinct words in order of appearance, each followed by a line feed."""
    tokens: NDArray[np.uint32]
    """Every word of the text, as its place among the spellings."""
    lines: NDArray[np.uint32]
    """A row per line: its first token's index, its number in the file, and its indentation."""


def scan(data: bytes) -> Scan:
    """Split a text that ends in a line feed. Any control character is a blank."""
    # Sized for the worst case; the pages that stay untouched cost nothing.
    most = len(data) // 2 + 1
    tokens, starts = np.empty(most, np.uint32), np.empty(most + 1, np.uint32)
    lines, spellings = np.empty(3 * data.count(b"\n"), np.uint32), np.empty(len(data), np.uint8)
    # Few files have more than a new word in 64 bytes. One that does is scanned again.
    slots = 1 << (len(data) // 32 + 256).bit_length()
    while True:
        arrays = np.frombuffer(data, np.uint8), np.zeros(slots, np.uint32), tokens, lines, spellings, starts
        token_count, line_count, size = _run(arrays)
        if size >= 0:
            return Scan(spellings[:size].tobytes(), tokens[:token_count], lines[:line_count].reshape(-1, 3))
        slots *= 4


def _run(arrays: tuple[Any, ...]) -> tuple[int, int, int]:
    if arrays[0].size < INTERPRETED_BYTES and not getattr(_scan, "signatures", None):
        return getattr(_scan, "py_func", _scan)(*(array.data for array in arrays))
    return _scan(*arrays)


@kernel
def _scan(text: Any, table: Any, tokens: Any, lines: Any, spellings: Any, starts: Any) -> Any:
    """How much of tokens, lines and spellings is filled; the last is -1 if the table is too small."""
    mask = len(table) - 1
    token_count = line_count = word_count = size = line_start = at = 0
    line, listed = 1, 0
    starts[0] = 0
    while at < len(text):
        byte = text[at]
        if byte <= _SPACE:
            at += 1
            if byte == _LINE_FEED:
                line += 1
                line_start = at
            continue
        if byte == _STAR and at == line_start:
            while text[at] != _LINE_FEED:
                at += 1
            continue
        if listed != line:
            listed = line
            lines[line_count] = token_count
            lines[line_count + 1] = line
            lines[line_count + 2] = at - line_start
            line_count += 3

        # The word is copied to the end of the spellings, and stays there if it is new.
        end, code = size, _HASH_START
        while byte > _SPACE:
            spellings[end] = byte
            code = ((code ^ byte) * _HASH_PRIME) & _HASH_MASK
            end += 1
            at += 1
            byte = text[at]
        spellings[end] = _LINE_FEED
        end += 1

        slot = (code ^ (code >> 15)) & mask
        while table[slot] != 0:
            shift, same = starts[table[slot] - 1] - size, size
            while same < end and spellings[same + shift] == spellings[same]:
                same += 1
            if same == end:
                break
            slot = (slot + 1) & mask
        if table[slot] == 0:
            word_count += 1
            if 3 * word_count > 2 * mask:
                return token_count, line_count, -1
            table[slot] = word_count
            starts[word_count] = size = end
        tokens[token_count] = table[slot] - 1
        token_count += 1
    return token_count, line_count, size
