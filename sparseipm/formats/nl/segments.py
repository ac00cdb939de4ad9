"""The segments after the header of a .nl file: expressions, linear parts, bounds and starting values."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.expressions.builder import Builder, Expression
from sparseipm.expressions.program import NonlinearProgram
from sparseipm.formats.faults import Fault, Remarks
from sparseipm.formats.nl.header import Header, refusal
from sparseipm.formats.nl.operators import LISTED, UNSUPPORTED, operators
from sparseipm.formats.nl.records import Records
from sparseipm.formats.numbers import as_bounds

# The suffixes by which AMPL and Pyomo declare special ordered sets.
_SOS_SUFFIXES = ("sos", "sosno", "sosref")
# In a suffix's kind, this bit marks real values.
_REAL_SUFFIX = 4


class Segments:
    """Reads them in any order, except that a defined variable must come before its first use."""

    def __init__(self, header: Header, records: Records) -> None:
        self._header, self._records = header, records
        self._builder = Builder(header.variables)
        self._operators = operators(self._builder)
        self._defined: dict[int, Expression] = {}
        # By key and then by index. C and O hold expressions; J and G hold their linear parts.
        self._parts: dict[str, dict[int, Expression]] = {key: {} for key in "COJG"}
        self._entries = {"J": 0, "G": 0}
        self._bounds: dict[str, Floats] = {}
        self._x0, self._maximize = np.zeros(header.variables), False

    def program(self, remarks: Remarks) -> NonlinearProgram:
        header, records = self._header, self._records
        try:
            while key := records.key():
                self._segment(key)
        except (ValueError, OverflowError):
            raise records.fault("a field is missing, spare or not a number") from None
        except EOFError:
            raise records.fault("the file is cut short") from None
        self._check_complete()
        if header.objectives > 1:
            remarks.add(2, f"there are {header.objectives:,} objectives, and only the first is used")
        functions = [self._function("C", "J", row) for row in range(header.rows)]
        graph = self._builder.graph([*functions, self._function("O", "G", 0)])
        (row_lower, row_upper), (col_lower, col_upper) = (self._bounds.get(k, np.empty((2, 0))) for k in "rb")
        return NonlinearProgram._of(
            graph,
            x0=self._x0,
            col_lower=col_lower,
            col_upper=col_upper,
            row_lower=row_lower,
            row_upper=row_upper,
            maximize=self._maximize,
            name=header.name,
            col_names=None,
            row_names=None,
        )

    def _segment(self, key: str) -> None:
        header, records = self._header, self._records
        if key in self._parts:
            self._part(key)
        elif key == "V":
            self._defined_variable()
        elif key in "rb":
            self._read_bounds(key, header.rows if key == "r" else header.variables)
        elif key == "x":
            for _ in range(records.integer()):
                column, value = records.entry()
                self._x0[self._index(column, header.variables, "variable")] = self._finite(value)
        elif key in "dkK":  # starting multipliers, and the Jacobian's column counts
            self._skip(records.integer(), "id" if key == "d" else "i")
        elif key == "S":
            kind, count, name = records.suffix()
            if name in _SOS_SUFFIXES and count:
                raise refusal(records.line, f"special ordered sets (the suffix {name})")
            self._skip(count, "id" if kind & _REAL_SUFFIX else "ii")
        elif key in "FL":
            raise refusal(records.line, "imported functions" if key == "F" else "logical constraints")
        else:
            raise records.fault("expected the start of a segment")

    def _part(self, key: str) -> None:
        index, *more = self._records.fields("i" if key == "C" else "ii")
        header = self._header
        self._index(
            index, *((header.rows, "constraint") if key in "CJ" else (header.objectives, "objective"))
        )
        if index in self._parts[key]:
            raise self._records.fault("this segment is repeated")
        if key == "O" and more[0] not in (0, 1):
            raise self._records.fault("an objective's sense must be 0 or 1")
        if key == "O" and index == 0:
            self._maximize = more[0] == 1
        if key in self._entries:
            self._entries[key] += more[0]
        self._parts[key][index] = self._expression() if key in "CO" else self._linear_part(more[0])

    def _defined_variable(self) -> None:
        index, count, _ = self._records.fields("iii")
        if not 0 <= index - self._header.variables < self._header.defined_variables or index in self._defined:
            raise self._records.fault("this defined variable is repeated, or the header does not count it")
        self._defined[index] = self._builder.linear(
            (self._linear_part(count), self._expression()), (1.0, 1.0)
        )

    def _linear_part(self, count: int) -> Expression:
        terms, coefficients = [], []
        for _ in range(count):
            index, coefficient = self._records.entry()
            terms.append(self._variable(index))
            coefficients.append(self._finite(coefficient))
        return self._builder.linear(terms, coefficients)

    def _expression(self) -> Expression:
        """Operators come before their operands. A stack holds those that still wait for some."""
        records = self._records
        waiting: list[tuple[Callable[..., Expression], int, list[Expression]]] = []
        value: Expression
        while True:
            key = records.key()
            if key == "o":
                waiting.append(self._operator(records.integer()))
                continue
            if key == "v":
                value = self._variable(records.integer())
            elif key == "n":
                value = records.real()
            elif key in ("s", "l"):
                value = float(records.fields("h" if key == "s" else "i")[0])
            elif key in ("f", "h"):
                raise refusal(records.line, "imported functions and their strings")
            else:
                raise records.fault("expected an operator, a variable or a number") if key else EOFError
            while waiting:
                build, count, operands = waiting[-1]
                operands.append(value)
                if len(operands) < count:
                    break
                value = build(*waiting.pop()[2])
            else:
                return value

    def _operator(self, code: int) -> tuple[Callable[..., Expression], int, list[Expression]]:
        if code not in self._operators:
            name = UNSUPPORTED.get(code)
            raise self._records.fault(f"the operator {name} is not supported" if name else "unknown operator")
        count, build = self._operators[code]
        if count == LISTED and (count := self._records.record("i")[0]) < 1:
            raise self._records.fault("a list must have at least one operand")
        return build, count, []

    def _variable(self, index: int) -> Expression:
        if 0 <= index < self._header.variables:
            return index
        if index not in self._defined:
            raise self._records.fault(f"there is no variable {index}, or it is used before it is defined")
        return self._defined[index]

    def _read_bounds(self, key: str, count: int) -> None:
        records, pairs = self._records, []
        if key in self._bounds:
            raise records.fault("this segment is repeated")
        pair: Any
        for _ in range(count):
            match records.key():
                case "0":
                    pair = records.fields("dd")
                case "1":
                    pair = -np.inf, *records.fields("d")
                case "2":
                    pair = *records.fields("d"), np.inf
                case "3":
                    pair = -np.inf, *records.fields(""), np.inf
                case "4":
                    pair = records.fields("d") * 2
                case "5":
                    raise refusal(records.line, "complementarity constraints")
                case kind:
                    raise records.fault("expected a kind of bound, from 0 to 4") if kind else EOFError
            pairs.append(pair)
        self._bounds[key] = as_bounds(np.array(pairs, np.float64).reshape(-1, 2).T.copy())

    def _skip(self, count: int, kinds: str) -> None:
        for _ in range(count):
            self._records.record(kinds)

    def _index(self, index: int, count: int, noun: str) -> int:
        if not 0 <= index < count:
            raise self._records.fault(f"there is no {noun} {index}, since the header counts {count:,}")
        return index

    def _finite(self, value: float) -> float:
        if abs(value) == np.inf:
            raise self._records.fault("this number must be finite")
        return value

    def _check_complete(self) -> None:
        """The format has no end mark, so only the header's counts show that a file is cut short."""
        header = self._header
        for found, promised, what in (
            (len(self._parts["C"]), header.rows, "constraints (C segments)"),
            (len(self._parts["O"]), header.objectives, "objectives (O segments)"),
            (header.rows * ("r" in self._bounds), header.rows, "bounds of constraints (the r segment)"),
            (
                header.variables * ("b" in self._bounds),
                header.variables,
                "bounds of variables (the b segment)",
            ),
            (self._entries["J"], header.jacobian_entries, "entries of the Jacobian (J segments)"),
            (self._entries["G"], header.gradient_entries, "entries of gradients (G segments)"),
        ):
            if found != promised:
                cause = f"the header counts {promised:,} {what}, but the file has {found:,}"
                raise Fault(self._records.line, cause + ": it may be cut short" * (found < promised))

    def _function(self, nonlinear: str, linear: str, index: int) -> Expression:
        parts = self._parts[nonlinear].get(index, 0.0), self._parts[linear].get(index, 0.0)
        return self._builder.linear(parts, (1.0, 1.0))
