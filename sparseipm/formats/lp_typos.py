"""Names that are legal in a CPLEX LP file, but that a person most likely meant as something else.

A name needs no declaration and may hold almost any letter, so a slip makes a new column and no error.
"""

import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence

# As in `2 (x + y)`, `3×x` and a full-width `３x`.
_STARTS_AS_ARITHMETIC = re.compile(r"\([^)]*$|[×·⋅∙\d]")
_DIVISION = re.compile(r"(.+)/[\d.]+")


def typos(names: Sequence[str], unused: Collection[int]) -> Iterator[tuple[int, str]]:
    """Each suspect column, with a remark's template. The `unused` are in no row, nor in the objective."""
    known, spellings = set(names), set()
    for column, name in enumerate(names):
        division = _DIVISION.fullmatch(name)
        if _STARTS_AS_ARITHMETIC.match(name) or (division and division[1] in known):
            yield column, "{} is read as a name: a term can only be a number and then a name"
        composed = unicodedata.normalize("NFC", name)
        if composed in spellings:
            yield column, "{} is a second column of that name, whose accents are encoded differently"
        spellings.add(composed)
    if unused:
        used = {name.casefold() for column, name in enumerate(names) if column not in unused}
        for column in unused:
            if names[column].casefold() in used:
                yield column, "{} is in no row, and differs from another column only by letter case"
