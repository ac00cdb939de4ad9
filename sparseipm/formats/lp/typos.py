"""Names that are legal in a CPLEX LP file, but that a person most likely meant as something else.

A name needs no declaration and may hold almost any letter, so a typo makes a new column and no error.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from sparseipm.arrays import Integers

# As in `2 (x + y)`, `3×x` and a full-width `３x`.
_STARTS_AS_ARITHMETIC = re.compile(r"\([^)]*$|[×·⋅∙\d]")
_DIVISION = re.compile(r"(.+)/(.+)")
_NUMBER = re.compile(r"[\d.]+")
_PLAIN = re.compile(r"(?!_\d{3})[A-Za-z0-9_]+")
_SUBSCRIPT = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|\{[^{}]*\}")
# The rest of `3'000x` or `3_000x`, once the 3 is taken as the coefficient.
_THOUSANDS = re.compile(r"(?:['’_]\d{3})+(?:\.\d+)?(?=[^\W\d_])")
# These join the parts of a name, or mark one as in x' and x.1, and so are suspect only at the places given.
_JOINERS = "_#~@/.'’′"
_NEVER_FIRST, _NEVER_LAST = "/'’′", "./"


def typos(names: Sequence[str], uses: Integers) -> Iterator[tuple[int, str]]:
    """Each suspect column, with a remark's template. `uses` counts its terms in the whole file."""
    known, spellings, opened = set(names), set(), False
    for column, name in enumerate(names):
        if not _PLAIN.fullmatch(name):
            division = _DIVISION.fullmatch(name)
            divides = (
                division and division[1] in known and (_NUMBER.fullmatch(division[2]) or division[2] in known)
            )
            if _STARTS_AS_ARITHMETIC.match(name) or divides:
                yield column, "{} is read as a name: a term can only be a number and then a name"
                opened |= name.startswith("(")
            elif opened and name.endswith(")"):
                pass  # the rest of the same typo
            # A name that recurs is taken as meant, unless it is another column's name with something added.
            elif (parts := _parts(name)) and (uses[column] <= 1 or known.intersection(parts)):
                yield column, "{} is read as one name, with its punctuation, sign or number as a part of it"
        composed = unicodedata.normalize("NFC", name)
        if composed in spellings:
            yield column, "{} is a second column of that name, whose accents are encoded differently"
        spellings.add(composed)
    if not uses.all():
        used = {name.casefold() for name, count in zip(names, uses, strict=True) if count}
        for column in (uses == 0).nonzero()[0].tolist():
            if names[column].casefold() in used:
                yield column, "{} is in no row, and differs from another column only by letter case"


def _parts(name: str) -> list[str]:
    """What lies between the characters that do not seem to belong in the name; nothing if it has none."""
    if thousands := _THOUSANDS.match(name):
        return [name[thousands.end() :]]
    # Anything may stand within brackets, which can be nested.
    masked, count = name, 1
    while count:
        masked, count = _SUBSCRIPT.subn(lambda match: "_" * len(match[0]), masked)
    cuts = [
        place
        for place, letter in enumerate(masked)
        if (letter not in _JOINERS and _is_mark(letter))
        or (place == 0 and letter in _NEVER_FIRST)
        or (place == len(name) - 1 and letter in _NEVER_LAST)
    ]
    if not cuts:
        return []
    pieces = [name[start + 1 : end] for start, end in zip([-1, *cuts], [*cuts, len(name)], strict=True)]
    return [*pieces, *(piece.lstrip("0123456789.") for piece in pieces)]


def _is_mark(letter: str) -> bool:
    """Punctuation, a symbol such as a currency sign, a fraction or an exponent. A subscript digit is none."""
    category = unicodedata.category(letter)
    return category[0] in "PS" or (category == "No" and "<sub>" not in unicodedata.decomposition(letter))
