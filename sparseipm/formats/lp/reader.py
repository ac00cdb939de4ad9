"""The CPLEX LP reader: recursive descent over the file's words."""

import math
import re
from array import array
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparseipm.formats.faults import Fault, Remarks, quoted, unsupported
from sparseipm.formats.lp.hints import LINOPY_NUMBER, PULP_HEADER, WRITE_MPS, explained
from sparseipm.formats.lp.tokens import (
    COMPARISONS,
    END_OF_FILE,
    HEADINGS,
    INFINITIES,
    MAXIMIZE,
    MINIMIZE,
    SIGNS,
    Tokens,
)
from sparseipm.formats.lp.typos import typos
from sparseipm.formats.names import unused_name
from sparseipm.formats.numbers import as_bounds, parse_number
from sparseipm.formats.streams.source import line_at
from sparseipm.problem import LinearProgram, program

_SENSE = "|".join(MINIMIZE + MAXIMIZE).encode()
_OBJECTIVE = re.compile(rb"^[ \t]*(?:%b)(?=[\s\\:])" % _SENSE, re.IGNORECASE | re.MULTILINE)
_LONE_OBJECTIVE = re.compile(rb"^[ \t]*(?:%b)[ \t]*(?:\\.*)?$" % _SENSE, re.IGNORECASE | re.MULTILINE)
CONSTRAINTS = re.compile(rb"^[ \t]*(?:subject +to|such +that|s\.?t\.?)\s", re.IGNORECASE | re.MULTILINE)
_TEXT = re.compile(rb"^[ \t]*([^\s\\].*)", re.MULTILINE)
_TITLE = re.compile(rb"^\\ ?Problem name:(.*)", re.IGNORECASE | re.MULTILINE)
# PuLP always writes a space after a coefficient, but lets a name start with a digit.
_NUMBER_AND_NAME = re.compile(r"(?<!\S)\d+(?![eE][-+]?\d)[^\W\d]\w*(?!\S)")
# In LINDO's format, these follow END and change the problem.
_LINDO_STATEMENTS = ("free", "gin", "int", "slb", "sub")

# The objective is kept as a row like the others, with this number.
_COST = -1


def objective_start(data: bytes) -> int | None:
    """Where the objective's heading is. A title above it may start with the same word."""
    first = _OBJECTIVE.search(data)
    if first is None:
        return None
    constraints = CONSTRAINTS.search(data, first.end())
    lone = _LONE_OBJECTIVE.search(data, first.start(), constraints.start() if constraints else len(data))
    return (lone or first).start()


def read_lp(data: bytes, remarks: Remarks) -> LinearProgram:
    """The program in a CPLEX LP file."""
    start = objective_start(data)
    if start is None:
        raise Fault(1, "there is no Minimize or Maximize section")
    if text := _TEXT.search(data, 0, start):
        remarks.add(
            line_at(data, text.start()), "the text {} above the objective is ignored", text[1].decode()
        )
    parser = _parsed(data[start:].decode(), line_at(data, start), by_pulp=bool(PULP_HEADER.match(data)))
    title = _TITLE.search(data, 0, start)
    lp = parser.program(title[1].decode().strip() if title else "")
    remarks.extend(parser.remarks)
    return lp


def _parsed(text: str, first_line: int, by_pulp: bool) -> "_Parser":
    """By the format's own rules; or failing that, if PuLP wrote the file, with the names that it allows."""
    faults = []
    for pulp_names in (False, True) if by_pulp else (False,):
        parser = _Parser(Tokens(text, first_line, pulp_names=pulp_names), Remarks())
        try:
            parser.read()
        except Fault as fault:
            faults.append(fault)
            continue
        if by_pulp and (name := _NUMBER_AND_NAME.search(text)):
            remark = "{} is read as a number and a name. If it is one name, " + WRITE_MPS
            parser.remarks.add(first_line + text.count("\n", 0, name.start()), remark, name[0])
        return parser
    # Report the error of the rules that read further, since the file probably follows them.
    last = max(faults, key=lambda fault: fault.line)
    line = text.split("\n")[last.line - first_line].partition("\\")[0]
    raise Fault(last.line, explained(last.cause, line, by_pulp or bool(LINOPY_NUMBER.search(line))))


class _Parser:
    def __init__(self, tokens: Tokens, remarks: Remarks) -> None:
        self.tokens, self.words, self.remarks = tokens, tokens.words, remarks
        self.maximize, self.offset = self.words[0].lower() in MAXIMIZE, 0.0
        self.columns: dict[str, int] = {}
        self.first_places = array("q")
        self.entry_rows, self.entry_columns, self.entry_values = array("q"), array("q"), array("d")
        # The terms of xᵀQx.
        self.term_firsts, self.term_seconds, self.term_values = array("q"), array("q"), array("d")
        self.labels: list[str] = []
        self.row_starts = array("q")
        self.row_lower, self.row_upper = array("d"), array("d")
        self.lower: dict[int, float] = {}
        self.upper: dict[int, float] = {}
        self.negative_uppers: dict[int, int] = {}
        self.general: list[int] = []
        self.binary: list[int] = []

    def read(self) -> None:
        tokens = self.tokens
        statements = {
            "rows": self._constraint,
            "bounds": self._bound,
            "general": lambda: self.general.append(self._column()),
            "binary": lambda: self.binary.append(self._column()),
        }
        self._objective()
        section, opened, ended = "", 0, False
        while not (ended and self.words[tokens.at] == END_OF_FILE):
            if heading := tokens.heading(tokens.at, self.columns):
                section, opened = heading[0], tokens.at
                tokens.at += heading[1]
                ended |= section == "end"
            elif not section or self.words[tokens.at] == END_OF_FILE:
                raise tokens.fault("+, - or the next section")
            elif section not in statements and section != "end":
                raise unsupported(tokens.line(opened), section, self.words[opened])
            elif ended:
                if not tokens.continues_line(tokens.at):
                    self._remark_after_end()
                tokens.at += 1
            else:
                statements[section]()

    def _remark_after_end(self) -> None:
        at, remark = self.tokens.at, "the text after End is ignored"
        if self.words[at].lower() in _LINDO_STATEMENTS and self.words[at + 1] in self.columns:
            remark = (
                "this statement of LINDO's format is ignored: CPLEX LP has Bounds and General, before End"
            )
        self.remarks.add(self.tokens.line(at), remark)

    def _objective(self) -> None:
        tokens = self.tokens
        tokens.at = 2 if self.words[1] == ":" else 1
        if tokens.at == 2 and any(word.endswith(";") for word in self.words):
            raise Fault(
                tokens.line(0), f"'{self.words[0]}:' belongs to lp_solve's format; this reads CPLEX LP"
            )
        if "".join(self.words[1:4]).lower() == "multi-objectives":
            raise unsupported(tokens.line(0), "multiple objectives", "multi-objectives")
        self._label()
        self.offset = self._expression(_COST)

    def _label(self) -> str:
        at = self.tokens.at
        if self.words[at + 1] != ":" or self.tokens.heading(at, self.columns):
            return ""
        if self.words[at].lower() in HEADINGS and not self.tokens.continues_line(at + 2):
            remark = "{} is read as a row's name: a section's heading has no colon"
            self.remarks.add(self.tokens.line(at), remark, self.words[at])
        self.tokens.at += 2
        return self.words[at]

    def _expression(self, row: int) -> float:
        """Store the terms, and return the sum of the constants."""
        tokens, words, constant = self.tokens, self.words, 0.0
        digits, not_a_name = tokens.digits, tokens.not_a_name
        start = at = tokens.at
        while at == start or words[at] in SIGNS:
            term, value = at, 1.0
            while words[at] in SIGNS:
                value *= SIGNS[words[at]]
                at += 1
            has_number = words[at][0] in digits and words[at] != "."
            if has_number:
                value *= float(words[at])
                at += 2 if words[at + 1] == "*" and words[at + 2][0] not in not_a_name else 1
            # After a bare sign, only a name can follow, however it is spelled.
            may_end = (has_number or at == term) and at in tokens.candidates
            if words[at][0] not in not_a_name and not (may_end and tokens.heading(at, self.columns)):
                column = self.columns.get(words[at])
                self.entry_rows.append(row)
                self.entry_columns.append(self._declare(at) if column is None else column)
                self.entry_values.append(value)
                at += 1
            elif has_number:
                constant += value
            elif words[at] == "[":
                if row != _COST:
                    raise unsupported(tokens.line(at), "quadratic constraints", "[")
                at = self._quadratic_terms(at + 1, value)
            elif at == term:
                break
            else:
                tokens.at = at
                raise tokens.fault("a number or a name")
        if not math.isfinite(constant):
            raise Fault(tokens.line(start), "a constant is infinite")
        tokens.at = at
        return constant

    def _quadratic_terms(self, at: int, sign: float) -> int:
        """Store the terms of `[ … ]/2`, from the place after its bracket. Returns the place after it."""
        tokens, words, first = self.tokens, self.words, len(self.term_values)
        tokens.at = at
        while words[tokens.at] != "]":
            if tokens.at > at and words[tokens.at] not in SIGNS:
                raise tokens.fault("+, - or ]")
            self._quadratic_term(sign)
        at = tokens.at + 1
        # A slash may be part of a name, so the divisor is one word or two.
        length = 2 if words[at] == "/" else int(words[at].startswith("/"))
        if not length:
            self.remarks.add(tokens.line(at - 1), "no /2 follows the quadratic terms, so they are not halved")
            for term in range(first, len(self.term_values)):
                self.term_values[term] *= 2.0
        elif parse_number(divisor := "".join(words[at : at + length])[1:]) != 2.0:
            raise Fault(
                tokens.line(at), f"quadratic terms can be divided only by 2, not by {quoted(divisor)}"
            )
        return at + length

    def _quadratic_term(self, value: float) -> None:
        """As in `3 x^2` or `- x * y`."""
        tokens, words = self.tokens, self.words
        while words[tokens.at] in SIGNS:
            value *= SIGNS[words[tokens.at]]
            tokens.at += 1
        if words[tokens.at][0] in tokens.digits and words[tokens.at] != ".":
            value *= float(words[tokens.at])
            tokens.at += 2 if words[tokens.at + 1] == "*" else 1
        first = second = self._column()
        if words[tokens.at] == "*":
            tokens.at += 1
            second = self._column()
        elif words[tokens.at] == "^" and parse_number(words[tokens.at + 1]) == 2.0:
            tokens.at += 2
        else:
            raise Fault(tokens.line(tokens.at), "each term in [ ] must be a square, x^2, or a product, x * y")
        self.term_firsts.append(first)
        self.term_seconds.append(second)
        self.term_values.append(value)

    def _hessian(self) -> Any:
        if not self.term_values:
            return None
        i, j, values = map(np.asarray, (self.term_firsts, self.term_seconds, self.term_values))
        off, shape = i != j, (len(self.columns),) * 2
        values = np.where(off, 0.5 * values, values)
        upper = sp.csc_array((values, (np.minimum(i, j), np.maximum(i, j))), shape)
        if not np.isfinite(upper.data).all():
            raise Fault(self.tokens.line(1), "the coefficient of a quadratic term is infinite")
        return upper + sp.triu(upper, 1).T

    def _declare(self, at: int) -> int:
        name = self.words[at]
        if name.lower() in (*INFINITIES, "nan"):
            raise Fault(self.tokens.line(at), f"{quoted(name)} can be neither a coefficient nor a name")
        if name not in self.columns:
            self.columns[name] = len(self.columns)
            self.first_places.append(at)
        return self.columns[name]

    def _column(self) -> int:
        if self.words[self.tokens.at][0] in self.tokens.not_a_name:
            raise self.tokens.fault("a name")
        self.tokens.at += 1
        return self._declare(self.tokens.at - 1)

    def _number_ahead(self) -> tuple[float, int] | None:
        """The signed number that comes next, if one does, and the place after it."""
        at, sign = self.tokens.at, 1.0
        while self.words[at] in SIGNS:
            sign *= SIGNS[self.words[at]]
            at += 1
        word = self.words[at]
        if (word[0] in self.tokens.digits and word != ".") or word.lower() in INFINITIES:
            return sign * float(word), at + 1
        return None

    def _comparison(self) -> int:
        side = COMPARISONS.get(self.words[self.tokens.at])
        if side is None:
            raise self.tokens.fault("+, - or a comparison")
        self.tokens.at += 1
        return side

    def _left_limit(self) -> dict[int, float]:
        """A number and a comparison, if they come next, as a bound by its side."""
        number = self._number_ahead()
        if number is None or self.words[number[1]] not in COMPARISONS:
            return {}
        self.tokens.at = number[1]
        return {-self._comparison(): number[0]}

    def _limits(self, left: dict[int, float]) -> dict[int, float]:
        """The left limit, joined by the comparison and the number that come next."""
        tokens = self.tokens
        if not left or self.words[tokens.at] in COMPARISONS:
            side, number = self._comparison(), self._number_ahead()
            if number is None:
                raise tokens.fault("a number")
            if left and (side == 0 or -side not in left):
                raise Fault(tokens.line(tokens.at), "the two comparisons must be both <= or both >=")
            left[side], tokens.at = number
        return {-1: left[0], 1: left[0]} if 0 in left else left

    def _constraint(self) -> None:
        tokens = self.tokens
        self.row_starts.append(tokens.at)
        label, left = self._label(), self._left_limit()
        number = self._number_ahead() if left else None
        if number and not tokens.continues_line(number[1]):
            # As in `0 >= -1`: the next line is another constraint.
            ((side, constant),) = left.items()
            left, tokens.at = {-side: number[0]}, number[1]
            if math.isinf(constant):
                raise Fault(tokens.line(self.row_starts[-1]), "a constant is infinite")
        else:
            constant = self._expression(len(self.labels))
        limits = self._limits(left)
        # In `x >= 2 + y`, the `+ y` must not be read as the start of another constraint.
        if tokens.continues_line(tokens.at) and self.words[tokens.at + 1] != ":":
            raise tokens.fault("the line to end after the right-hand side")
        self.labels.append(label)
        self.row_lower.append(limits.get(-1, -math.inf) - constant)
        self.row_upper.append(limits.get(1, math.inf) - constant)

    def _bound(self) -> None:
        tokens = self.tokens
        start, left = tokens.at, self._left_limit()
        column = self._column()
        if not left and self.words[tokens.at].lower() == "free":
            tokens.at += 1
            limits = {-1: -math.inf, 1: math.inf}
        elif left or self.words[tokens.at] in COMPARISONS:
            limits = self._limits(left)
        else:
            raise tokens.fault("a comparison or 'free'")
        if -1 in limits:
            self.lower[column] = limits[-1]
        if 1 in limits:
            self.upper[column] = limits[1]
            if limits[1] < 0:
                self.negative_uppers[column] = tokens.line(start)

    def program(self, name: str) -> LinearProgram:
        names, size = tuple(self.columns), len(self.columns)
        rows, columns = np.asarray(self.entry_rows) - _COST, np.asarray(self.entry_columns)
        matrix = sp.csr_array((np.asarray(self.entry_values), (rows, columns)), (len(self.labels) + 1, size))
        if not (finite := np.isfinite(matrix.data)).all():
            row = np.searchsorted(matrix.indptr, finite.argmin(), side="right") - 1
            line = self.tokens.line(self.row_starts[row - 1] if row else 1)
            raise Fault(
                line, f"the coefficient of {quoted(names[matrix.indices[finite.argmin()]])} is infinite"
            )

        lower, upper, integer = np.zeros(size), np.full(size, np.inf), np.zeros(size, np.bool_)
        lower[list(self.lower)], upper[list(self.upper)] = (
            list(self.lower.values()),
            list(self.upper.values()),
        )
        lower[self.binary] = np.maximum(lower[self.binary], 0.0)
        upper[self.binary] = np.minimum(upper[self.binary], 1.0)
        integer[self.general + self.binary] = True
        for column, line in self.negative_uppers.items():
            if column not in self.lower and upper[column] < 0:
                self.remarks.add(
                    line, "{} has a negative upper bound, and keeps its lower bound 0", names[column]
                )

        uses = np.bincount(np.concatenate((columns, self.term_firsts, self.term_seconds)), minlength=size)
        for column, remark in typos(names, uses):
            self.remarks.add(self.tokens.line(self.first_places[column]), remark, names[column])

        taken = set(self.labels)
        return program(
            self._hessian(),
            matrix[[0]].toarray()[0],
            matrix[1:],
            as_bounds(np.asarray(self.row_lower)),
            as_bounds(np.asarray(self.row_upper)),
            as_bounds(lower),
            as_bounds(upper),
            offset=self.offset,
            maximize=self.maximize,
            name=name,
            row_names=[label or unused_name(f"c{row}", taken) for row, label in enumerate(self.labels, 1)],
            col_names=names,
            integrality=integer,
        )
