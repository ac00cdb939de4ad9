"""Where things are in an MPS file: its sections, and the fields of the fixed layout."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sparseipm.formats.faults import Fault, Remarks, quoted, unsupported
from sparseipm.formats.mps.cards import ABSENT, Cards
from sparseipm.formats.streams.source import NO_BREAK_SPACE

# Lazy constraints and user cuts are rows like any other, which a branching solver may look at late.
_TABLES = dict.fromkeys(("ROWS", "LAZYCONS", "USERCUTS"), "ROWS")
_TABLES |= {key: key for key in ("COLUMNS", "RHS", "RANGES", "BOUNDS")}
_SETTINGS = ("OBJSENSE", "OBJSENS", "OBJNAME")
_QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION")
_UNSUPPORTED = {
    **dict.fromkeys(("QUADS", "HESSIAN", "DMATRIX"), "quadratic terms outside QUADOBJ, QMATRIX and QSECTION"),
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "conic constraints",
    **dict.fromkeys(("SOS", "SETS"), "special ordered sets"),
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    **dict.fromkeys(("PWLOBJ", "PWLNAM", "PWLCON"), "piecewise-linear terms"),
    **dict.fromkeys(("MODELCUTS", "DELAYEDROWS"), "pools of cuts"),
}
KEYWORDS = ("NAME", "ENDATA", *_TABLES, *_SETTINGS, *_QUADRATIC, *_UNSUPPORTED)
_SENSES = {
    "MIN": False,
    "MINIMIZE": False,
    "MINIMISE": False,
    "MAX": True,
    "MAXIMIZE": True,
    "MAXIMISE": True,
}

# Punched cards were numbered in columns 73 to 80.
_NUMBERED_LINE = re.compile(rb"(.{61}) {11}.{1,8} *")
_FIXED_LINE = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12}) *")
_FIXED_WIDTH = 61
# Where the third and the fifth field start, counted from 0.
THIRD_FIELD, _FIFTH_FIELD = 14, 39


class QuadraticSection(NamedTuple):
    keyword: str
    line: int
    row: int
    """The word after the keyword, or `ABSENT`."""
    cards: Cards


@dataclass
class Sections:
    """What a file's headings say, and the lines under each of ROWS, COLUMNS, RHS, RANGES and BOUNDS."""

    tables: dict[str, Cards] = field(default_factory=dict)
    name: str = ""
    maximize: bool | None = None
    objective: tuple[int, str] | None = None
    """The line of OBJNAME, and the row that it names."""
    quadratic: list[QuadraticSection] = field(default_factory=list)


def split_sections(cards: Cards, remarks: Remarks) -> Sections:
    """Sort the lines into sections, and refuse those that we cannot solve."""
    sections = Sections()
    spans: dict[str, list[np.ndarray]] = {table: [np.arange(0)] for table in _TABLES.values()}
    headings = _headings(cards)
    starts = [start for start, _ in headings] + [len(cards)]
    _remark_on_text(cards[: starts[0]], remarks)
    ended, has_quadratic = False, any(keyword in _QUADRATIC for _, keyword in headings)
    for (start, keyword), stop in zip(headings, starts[1:], strict=True):
        line, body = cards.line[start], cards[start + 1 : stop]
        if keyword in _UNSUPPORTED:
            if len(body):
                raise unsupported(line, _UNSUPPORTED[keyword], keyword)
        elif keyword in _QUADRATIC:
            # COIN-OR's QPS files have this section after ENDATA, between a second NAME and a second ENDATA.
            if len(body):
                row = int(cards[start : start + 1].field(1)[0])
                sections.quadratic.append(QuadraticSection(keyword, line, row, body))
                if headings[-1][0] == start:
                    raise Fault(cards.line[-1], "there is no ENDATA: the file may be cut short")
        elif ended or keyword == "ENDATA":
            if len(body) or (ended and not (has_quadratic and keyword in ("NAME", "ENDATA"))):
                remarks.add(line if ended else body.line[0], "the text after ENDATA is ignored")
            ended = True
        elif keyword in _TABLES:
            spans[_TABLES[keyword]].append(np.arange(start + 1, stop))
        elif keyword == "NAME":
            sections.name = " ".join(cards.text(start)[1:])
            _remark_on_text(body, remarks)
        else:
            _read_setting(sections, keyword, cards[start:stop])
    if not ended:
        raise Fault(cards.line[-1] if len(cards) else 0, "there is no ENDATA: the file may be cut short")
    if len(spans["ROWS"]) == 1:
        raise Fault(cards.line[starts[0]], "there is no ROWS section")
    sections.tables = {table: cards[np.concatenate(parts)] for table, parts in spans.items()}
    return sections


def _headings(cards: Cards) -> list[tuple[int, str]]:
    """Each heading's place and keyword. Data may start in column 1, and a heading may be indented."""
    candidates = np.flatnonzero((cards.indent == 0) | (cards.count <= 2))
    keywords = cards.keywords(cards[candidates].field(0), KEYWORDS)
    known = keywords != ABSENT
    headings: list[tuple[int, str]] = []
    in_tables = past_title = False
    for card, place in zip(candidates[known].tolist(), keywords[known].tolist(), strict=True):
        keyword, count, flush = KEYWORDS[place], cards.count[card], cards.indent[card] == 0
        if headings and headings[-1] == (card - 1, "OBJNAME") and cards.count[card - 1] == 1 and not flush:
            continue
        if keyword in _UNSUPPORTED or keyword in _QUADRATIC:
            is_heading = count == 1 or (flush and past_title)
        elif keyword == "NAME" or keyword in _SETTINGS:
            is_heading = not in_tables or count == 1 or (flush and count == 2)
        else:
            is_heading = count == 1 or (flush and in_tables and count == 2)
        if is_heading:
            headings.append((card, keyword))
            in_tables = (in_tables or keyword in _TABLES) and keyword != "ENDATA"
            past_title |= in_tables
    return headings


def _remark_on_text(cards: Cards, remarks: Remarks) -> None:
    if len(cards):
        text = " ".join(cards.text(0))
        remarks.add(cards.line[0], "the text {} is in no section, and is ignored", text, count=len(cards))


def _read_setting(sections: Sections, keyword: str, cards: Cards) -> None:
    """OBJSENSE or OBJNAME, with its value on the same line or the next."""
    value = " ".join([word for card in range(len(cards)) for word in cards.text(card)][1:])
    if keyword == "OBJNAME":
        sections.objective = cards.line[0], value
    elif value.upper() in _SENSES:
        sections.maximize = _SENSES[value.upper()]
    else:
        raise Fault(cards.line[-1], f"OBJSENSE must be MAX or MIN, not {quoted(value)}")


def fixed_as_free(data: bytes) -> bytes:
    """The text, with each name of the fixed layout made one word by no-break spaces."""
    return b"\n".join(map(_joined_names, data.split(b"\n")))


def _joined_names(line: bytes) -> bytes:
    if numbered := _NUMBERED_LINE.fullmatch(line):
        line = numbered[1]
    # Editors count columns in characters, and most programs in bytes.
    for encoding in ("utf-8", "latin-1"):
        text = line.decode(encoding)
        for start in (THIRD_FIELD, _FIFTH_FIELD):
            if text[start - 1 : start + 2].rstrip() == " $":
                text = text[:start]
        if match := _FIXED_LINE.fullmatch(text.ljust(_FIXED_WIDTH)):
            fields = [part.encode(encoding) for part in match.groups()]
            for name in (1, 2, 4):
                joined = fields[name].strip().replace(b" ", NO_BREAK_SPACE.encode())
                fields[name] = joined.ljust(len(fields[name]))
            return b" %b %b  %b  %b   %b  %b" % tuple(fields)
    return line
