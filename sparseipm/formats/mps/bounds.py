"""What the entries of an MPS file's RHS, RANGES and BOUNDS sections mean."""

import re
from fractions import Fraction

import numpy as np

from sparseipm.arrays import Flags, Floats, Integers
from sparseipm.formats.faults import Remarks, unsupported
from sparseipm.formats.mps.cards import ABSENT, Cards, carried, is_first
from sparseipm.formats.numbers import as_bounds

ROW_TYPES = ("N", "E", "L", "G")
N, E, L, G = range(4)

# The bound types up to UI in this list are followed by a value.
_BOUND_TYPES = ("UP", "LO", "FX", "LI", "UI", "FR", "MI", "PL", "BV", "SC", "SI")
_UP, _LO, _FX, _LI, _UI, _FR, _MI, _PL, _BV, _SC, _SI = range(11)

# b + R, rounded twice, cannot reach every double. A range with more digits than any other program prints
# is therefore added exactly, which lets the writer state any pair of bounds.
EXACT_RANGE_DIGITS = 40
_EXACT_RANGE = re.compile(rf"[1-9]\.[0-9]{{{EXACT_RANGE_DIGITS - 1}}}e[+-][0-9]{{1,3}}")


def first_set(cards: Cards, names: Integers, section: str, remarks: Remarks) -> Flags:
    """Which lines belong to the section's first set. A blank name continues the set before."""
    names = carried(names)
    counts = names == names[:1]
    template = f"only the first {section} set counts: {{}} is ignored"
    remark(remarks, cards, ~counts, template, names)
    return counts


def remark(remarks: Remarks, cards: Cards, where: Flags, template: str, *words: Integers) -> None:
    """Add one warning, at the first of these lines."""
    if where.any():
        card = where.argmax()
        names = [cards.words[word[card]] for word in words]
        remarks.add(cards.line[card], template, *names, count=int(where.sum()))


def row_bounds(
    types: Integers, rhs: Floats, ranged: Integers, ranges: Floats, spellings: list[str]
) -> tuple[Floats, Floats]:
    """The rows' lower and upper bounds, given the ranged rows, and their ranges as values and as text."""
    rhs, ranges = as_bounds(rhs), as_bounds(ranges)
    lower, upper = np.where(types == L, -np.inf, rhs), np.where(types == G, np.inf, rhs)
    upwards = (types[ranged] == G) | ((types[ranged] == E) & (ranges > 0))
    step = np.where(upwards, np.abs(ranges), -np.abs(ranges))
    far = np.where(np.isinf(step), 0.0, rhs[ranged]) + step
    for entry, text in enumerate(spellings):
        if _EXACT_RANGE.fullmatch(text) and np.isfinite(far[entry]):
            far[entry] = float(Fraction(rhs[ranged[entry]]) + Fraction(text) * (1 if upwards[entry] else -1))
    upper[ranged[upwards]] = far[upwards]
    lower[ranged[~upwards]] = far[~upwards]
    return lower, upper


def column_bounds(
    cards: Cards, column_of: Integers, marked: Flags, remarks: Remarks
) -> tuple[Floats, Floats, Flags]:
    """The columns' lower and upper bounds and integrality, given those between integer markers."""
    cards, types, names, values = _bound_entries(cards, column_of, remarks)
    columns = column_of[names]
    fresh = is_first(columns * len(_BOUND_TYPES) + types, marked.size * len(_BOUND_TYPES))
    remark(remarks, cards, ~fresh, "a bound of {} is repeated: the first counts", names)

    lower, upper, integer = np.zeros(marked.size), np.where(marked, 1.0, np.inf), marked.copy()
    upper[columns] = np.inf
    integer[columns[np.isin(types, (_LI, _UI, _BV))]] = True
    sets_lower = fresh & ~np.isin(types, (_UP, _UI, _PL))
    sets_upper = fresh & ~np.isin(types, (_LO, _LI, _MI))
    for bounds, sets, binary, free in ((lower, sets_lower, 0.0, -np.inf), (upper, sets_upper, 1.0, np.inf)):
        entries = np.flatnonzero(sets)[::-1]
        last = entries[is_first(columns[entries], marked.size)]
        bounds[columns[last]] = np.select([types == _BV, types > _UI], [binary, free], values)[last]
        replaced = sets.copy()
        replaced[last] = False
        remark(remarks, cards, replaced, "this bound of {} is replaced by a later one of another type", names)

    has_lower = np.zeros(marked.size, np.bool_)
    has_lower[columns[sets_lower]] = True
    freed = sets_upper & (upper[columns] < 0) & ~has_lower[columns]
    lower[columns[freed]] = -np.inf
    template = "{} has a negative upper bound and no lower bound, so its lower bound is -infinity"
    remark(remarks, cards, freed, template, names)
    return lower, upper, integer


def _bound_entries(
    cards: Cards, column_of: Integers, remarks: Remarks
) -> tuple[Cards, Integers, Integers, Floats]:
    """The lines of the first set, with their types, column names and values."""
    cards = cards.without_comments(2, column_of)
    types = cards.keywords(cards.field(0), _BOUND_TYPES)
    cards.refuse(types == ABSENT, "{} is neither a type of bound nor a section", cards.field(0))
    if (types >= _SC).any():
        card = (types >= _SC).argmax()
        raise unsupported(cards.line[card], "semicontinuous columns", _BOUND_TYPES[types[card]])
    cards.refuse((cards.count < 2) | (cards.count > 4), "expected a type, a set, a column and a value: {}")

    valued = types <= _UI
    second, third = column_of[cards.field(1)] != ABSENT, column_of[cards.field(2)] != ABSENT
    # A line of three words lacks either the set's name or the value.
    lacks_set = second & ~third & ~np.isnan(cards.numbers(np.where(cards.count == 3, cards.field(2), ABSENT)))
    lacks_set |= valued & (second | ~third)
    named = (cards.count == 4) | ((cards.count == 3) & ~lacks_set)
    names, spellings = cards.field(1 + named), np.where(valued, cards.field(2 + named), ABSENT)
    cards.refuse(valued & (spellings == ABSENT), "this bound has no value: {}")
    cards.refuse(column_of[names] == ABSENT, "column {} is not declared in COLUMNS", names)
    values = np.zeros(len(cards))
    values[valued] = cards.numbers(spellings[valued])
    cards.refuse(np.isnan(values), "{} is not a number", spellings)
    counts = first_set(cards, np.where(named, cards.field(1), ABSENT), "BOUNDS", remarks)
    return cards[counts], types[counts], names[counts], as_bounds(values[counts])
