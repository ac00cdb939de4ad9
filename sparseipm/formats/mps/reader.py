"""The MPS reader. Each section is read whole, by array operations on its numbered words."""

import re
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseipm.arrays import Flags, Floats, Integers
from sparseipm.formats.faults import Fault, Remarks, quoted, unsupported
from sparseipm.formats.mps.bounds import ROW_TYPES, N, column_bounds, first_set, remark, row_bounds
from sparseipm.formats.mps.cards import ABSENT, Cards, carried, is_first
from sparseipm.formats.mps.layout import THIRD_FIELD, Sections, fixed_as_free, split_sections
from sparseipm.formats.mps.quadratic import hessian
from sparseipm.formats.streams.source import line_at
from sparseipm.problem import LinearProgram, program

_PULP_MAXIMIZE = re.compile(rb"^\*SENSE: ?Max", re.IGNORECASE | re.MULTILINE)
# PuLP's comment is its first line; this leaves room for text above it.
_HEAD_BYTES = 4096
_MARKERS = ("'INTORG'", "'INTEND'", "'SOSORG'", "'SOSEND'")
_INTORG, _INTEND = range(2)


class _Entries(NamedTuple):
    """The pairs of a row and a value on some lines, in the file's order."""

    card: Integers
    row: Integers
    value: Floats
    spelling: Integers

    def only(self, which: Flags) -> "_Entries":
        return _Entries(self.card[which], self.row[which], self.value[which], self.spelling[which])


def read_mps(data: bytes, remarks: Remarks, sense_given: bool) -> LinearProgram:
    """Read the free layout, which covers fixed files with no space in a name; failing that, the fixed one."""
    try:
        lp, states_sense = _read_free(data, remarks)
    except Fault as as_free:
        try:
            lp, states_sense = _read_free(fixed_as_free(data), remarks)
        except Fault as as_fixed:
            # Report the error of the layout that read further, since the file is probably in it.
            raise (as_fixed if as_fixed.line > as_free.line else as_free) from None
    if not (states_sense or sense_given) and (match := _PULP_MAXIMIZE.search(data, 0, _HEAD_BYTES)):
        cause = "only a comment says to maximise, so this is minimised: pass --maximize, or maximize=True"
        remarks.add(line_at(data, match.start()), cause)
    return lp


def _read_free(data: bytes, remarks: Remarks) -> tuple[LinearProgram, bool]:
    """The program, and whether the file states its sense. A failure adds no warning."""
    attempt = Remarks()
    sections = split_sections(Cards.of(data), attempt)
    lp = assemble(sections, attempt)
    remarks.extend(attempt)
    return lp, sections.maximize is not None


def assemble(sections: Sections, remarks: Remarks) -> LinearProgram:
    """The program that the sections state."""
    rows = sections.tables["ROWS"].without_comments(2)
    types, row_names = _rows(rows)
    row_of = rows.index(row_names)
    objective = _objective_row(sections, rows, types, row_names)
    matrix, col_names, marked = _columns(sections.tables["COLUMNS"], row_of, row_names, remarks)

    rhs = np.zeros(types.size)
    given = _vector(sections.tables["RHS"], "RHS", row_of, row_names, remarks)
    rhs[given.row] = given.value
    cards = sections.tables["RHS"][given.card]
    cards.refuse((given.row == objective) & np.isinf(given.value), "the objective's constant is infinite")
    ranges = _vector(sections.tables["RANGES"], "RANGES", row_of, row_names, remarks)
    row_lower, row_upper = row_bounds(types, rhs, ranges.row, ranges.value, rows.words[ranges.spelling])
    bounds = sections.tables["BOUNDS"]
    column_of, Q = rows.index(col_names), None
    col_lower, col_upper, integer = column_bounds(bounds, column_of, marked, remarks)
    if sections.quadratic:
        Q = hessian(sections.quadratic, column_of, marked.size, row_of, objective, remarks)

    kept = types != N
    return program(
        Q,
        np.zeros(marked.size) if objective == ABSENT else matrix[[objective]].toarray()[0],
        matrix[np.flatnonzero(kept)],
        row_lower[kept],
        row_upper[kept],
        col_lower,
        col_upper,
        offset=0.0 if objective == ABSENT else 0.0 - rhs[objective],
        maximize=bool(sections.maximize),
        name=sections.name,
        row_names=tuple(rows.words[row_names[kept]].tolist()),
        col_names=tuple(rows.words[col_names].tolist()),
        integrality=integer,
    )


def _rows(cards: Cards) -> tuple[Integers, Integers]:
    """The type and the name of every row, N rows included."""
    types, names = cards.keywords(cards.field(0), ROW_TYPES), cards.field(1)
    cards.refuse(types == ABSENT, "{} is neither a type of row (N, E, L, G) nor a section", cards.field(0))
    # Gurobi and CPLEX give each of several objectives a priority, a weight and two tolerances.
    if (several := (types == N) & (cards.count == 6)).any():
        raise unsupported(cards.line[several.argmax()], "multiple objectives", "N with priorities")
    cards.refuse(cards.count != 2, "expected a type and a row's name: {}")
    cards.refuse(~is_first(names, cards.words.size), "row {} is declared twice", names)
    return types, names


def _objective_row(sections: Sections, rows: Cards, types: Integers, names: Integers) -> int:
    candidates = np.flatnonzero(types == N)
    if sections.objective is not None:
        line, name = sections.objective
        candidates = candidates[rows.words[names[candidates]] == name]
        if not candidates.size:
            raise Fault(line, f"OBJNAME names {quoted(name)}, which is not an N row")
    return int(candidates[0]) if candidates.size else ABSENT


def _columns(
    cards: Cards, row_of: Integers, row_names: Integers, remarks: Remarks
) -> tuple[Any, Integers, Flags]:
    """The matrix with all its rows, the columns' names, and which of them lie between integer markers."""
    whole = cards.count
    cards = cards.without_comments(1, row_of)
    cards.refuse(whole == 1, "{} is neither a column's entry nor a section")
    cards, marked = _without_markers(cards, row_of)
    # Only the fixed layout can leave the name blank.
    named = cards.count % 2 == 1
    malformed = (cards.count > 5) | (~named & (cards.indent < THIRD_FIELD))
    malformed[:1] |= ~named[:1]
    cards.refuse(malformed, "expected a column, then one or two rows with their values: {}")
    names = carried(np.where(named, cards.field(0), ABSENT))
    declares = is_first(names, cards.words.size)
    col_names = names[declares]

    entries = _entries(cards, named, row_of)
    row, column, value = entries.row, cards.index(col_names)[names][entries.card], entries.value
    if np.isinf(value).any():
        cards[entries.card].refuse(np.isinf(value), "the coefficient {} is infinite", entries.spelling)
    shape = row_names.size, col_names.size
    matrix = sp.csc_array((value, (row, column)), shape=shape)
    if matrix.nnz < value.size:
        fresh = np.zeros(value.size, np.bool_)
        fresh[np.unique(column * shape[0] + row, return_index=True)[1]] = True
        template = "the entry of column {} in row {} is repeated: the first counts"
        remark(remarks, cards[entries.card], ~fresh, template, col_names[column], row_names[row])
        matrix = sp.csc_array((value[fresh], (row[fresh], column[fresh])), shape=shape)
    return matrix, col_names, marked[declares]


def _without_markers(cards: Cards, row_of: Integers) -> tuple[Cards, Flags]:
    """The lines that are not markers, and whether each lies between integer markers."""
    # A marker's line ends in a word that is no number; before it may be a name and a set's type.
    before_last = cards.tokens[cards.first + np.maximum(cards.count - 2, 0)]
    suspects = np.flatnonzero((row_of[before_last] == ABSENT) & (cards.count > 1))
    places = suspects[cards.keywords(before_last[suspects], ("'MARKER'", "MARKER", '"MARKER"')) != ABSENT]
    if not places.size:
        return cards, np.zeros(len(cards), np.bool_)
    markers = cards[places]
    spellings = markers.field(markers.count - 1)
    known = tuple(marker.replace("'", quote) for quote in ("'", "", '"') for marker in _MARKERS)
    kinds = markers.keywords(spellings, known)
    markers.refuse(kinds == ABSENT, "the marker {} is neither 'INTORG' nor 'INTEND'", spellings)
    kinds %= len(_MARKERS)
    if (kinds > _INTEND).any():
        raise unsupported(markers.line[(kinds > _INTEND).argmax()], "special ordered sets", "SOSORG")
    state = np.full(len(cards), ABSENT)
    state[places] = kinds
    return cards[state == ABSENT], (carried(state) == _INTORG)[state == ABSENT]


def _entries(cards: Cards, named: Flags, row_of: Integers) -> _Entries:
    card = np.repeat(np.arange(len(cards)), cards.count // 2)
    place = (cards.first + named)[card]
    place[1:] += 2 * (card[1:] == card[:-1])
    names, spellings = cards.tokens[place], cards.tokens[place + 1]
    row, value = row_of[names], cards.numbers(spellings)
    if (bad := (row == ABSENT) | np.isnan(value)).any():
        first = [bad.argmax()]
        cards[card[first]].refuse(row[first] == ABSENT, "row {} is not declared in ROWS", names[first])
        cards[card[first]].refuse(bad[first], "{} is not a number", spellings[first])
    return _Entries(card, row, value, spellings)


def _vector(cards: Cards, section: str, row_of: Integers, row_names: Integers, remarks: Remarks) -> _Entries:
    """The entries of RHS or RANGES that apply: those of the first set, without repeats."""
    cards.refuse(cards.count == 1, f"{{}} is neither an entry of {section} nor a section")
    cards = cards.without_comments(1, row_of)
    cards.refuse(cards.count > 5, "expected a set, then one or two rows with their values: {}")
    named = cards.count % 2 == 1
    lacks_value = ~named & (row_of[cards.field(0)] == ABSENT) & (row_of[cards.field(1)] != ABSENT)
    cards.refuse(lacks_value & (cards.indent < THIRD_FIELD), "a row has no value: {}")
    entries = _entries(cards, named, row_of)
    counts = first_set(cards, np.where(named, cards.field(0), ABSENT), section, remarks)[entries.card]
    entries = entries.only(counts)
    fresh = is_first(entries.row, row_names.size)
    template = f"the {section} entry of row {{}} is repeated: the first counts"
    remark(remarks, cards[entries.card], ~fresh, template, row_names[entries.row])
    return entries.only(fresh)
