"""Numbers as files spell them. Python's `float` does the conversion, which is correctly rounded."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.problem import INFINITE_BOUND

# Fortran's exponent letter, and a word processor's minus sign.
_SPELLINGS = str.maketrans("dD\u2212", "ee-")


def parse_number(word: str) -> float:
    """The word's value, or NaN if it has none."""
    word = word.translate(_SPELLINGS)
    try:
        return float(word) if _is_plain(word) else math.nan
    except ValueError:
        return math.nan


def parse_numbers(words: Sequence[str]) -> Floats:
    """`parse_number` of each word."""
    if _is_plain("".join(words)):
        with suppress(ValueError):
            return np.fromiter(map(float, words), np.float64, len(words))
    return np.fromiter(map(parse_number, words), np.float64, len(words))


def _is_plain(text: str) -> bool:
    """`float` also takes underscores, and the digits of other scripts."""
    return text.isascii() and "_" not in text


def spelled(value: float) -> str:
    """The shortest text that gives the value back. Not every reader knows a word for infinity."""
    return repr(value).removesuffix(".0").replace("inf", "1e30")


def as_bounds(values: Floats) -> Floats:
    """The values, with the huge ones infinite."""
    return np.where(np.abs(values) >= INFINITE_BOUND, np.copysign(np.inf, values), values)
