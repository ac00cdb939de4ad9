"""The words of a CPLEX LP file, and which of them open a section."""

import re
from bisect import bisect_right

from sparseipm.formats.faults import Fault, quoted, unsupported
from sparseipm.formats.lp.hints import LINOPY_NUMBER

MINIMIZE = ("min", "minimize", "minimise", "minimum")
MAXIMIZE = ("max", "maximize", "maximise", "maximum")
# Each heading's spellings. The sections with a name of several words are not linear.
HEADINGS = {
    **dict.fromkeys(("subject to", "such that", "st", "s.t.", "st.", "s.t", "lazy constraints"), "rows"),
    **dict.fromkeys(("bounds", "bound"), "bounds"),
    **dict.fromkeys(("general", "generals", "gen", "integer", "integers", "int"), "general"),
    **dict.fromkeys(("binary", "binaries", "bin"), "binary"),
    **dict.fromkeys(("semi - continuous", "semi - integer", "semis", "semi"), "semicontinuous columns"),
    **dict.fromkeys(("sos", "sos1", "sos2"), "special ordered sets"),
    **dict.fromkeys(("general constraints", "general constraint", "gencons"), "general constraints"),
    **dict.fromkeys(("pwlobj", "pwl"), "piecewise-linear terms"),
    "user cuts": "rows",
    "end": "end",
}
FIRST_WORDS = {heading.split()[0] for heading in HEADINGS}
# Each comparison, as the side of a variable on its left that it bounds: 1 is above, 0 is both.
COMPARISONS = {"<": 1, "<=": 1, "=<": 1, "≤": 1, ">": -1, ">=": -1, "=>": -1, "≥": -1, "=": 0, "==": 0}
SIGNS = {"+": 1.0, "-": -1.0}
INFINITIES = ("inf", "infinity")

END_OF_FILE = "\n"
NOT_IN_NAMES = "+-<>=≤≥:[]*^"
DIGITS = "0123456789."
# A comma opens no name, so that a decimal comma is an error.
NOT_A_NAME = NOT_IN_NAMES + DIGITS + "," + END_OF_FILE

_LETTER = rf"[^\s{re.escape(NOT_IN_NAMES)}]"
_STANDARD = (
    r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
    rf"|(?![.,]){_LETTER}+(?:\[[^\s\[\]]*\]{_LETTER}*)*"
    r"|[<>=]=|=[<>]|->|\S"
)
# linopy writes name(coordinates)#number. The coordinates may hold anything but a space, as a timestamp does.
_LINOPY_NAME = r"(?<!\S)[^\W\d][^\s(:]*\(\S*\)#\d+|"
# PuLP puts spaces around every word, and lets a name hold a colon or start with a full stop.
_PULP_NAME = rf"(?<!\S)(?:\.?[^\s\d.,{re.escape(NOT_IN_NAMES)}]){_LETTER}*(?::{_LETTER}+)*(?=:?(?:\s|$))|"


class Tokens:
    """The words from the objective's heading on, and a place among them."""

    def __init__(self, text: str, first_line: int, *, pulp_names: bool = False) -> None:
        token = re.compile(
            _LINOPY_NAME * bool(LINOPY_NUMBER.search(text)) + _PULP_NAME * pulp_names + _STANDARD
        )
        # The first characters of numbers, and of all that is no name. With PuLP's names, .5 is made 0.5.
        self.digits = DIGITS.replace(".", "") if pulp_names else DIGITS
        self.not_a_name = NOT_A_NAME.replace(".", "") if pulp_names else NOT_A_NAME
        self.words: list[str] = []
        self.at = 0
        self._first_line = first_line
        self._line_starts: list[int] = []
        # The places of the words that may open a section, and whether each is indented.
        self.candidates: dict[int, bool] = {}
        # A word processor's minus sign and dash would otherwise be read as letters of a name.
        for line in text.replace("\u2212", "-").replace("\u2013", "-").split("\n"):
            self._line_starts.append(len(self.words))
            words = token.findall(line.partition("\\")[0])
            if pulp_names:
                words = ["0" + word if word[0] == "." and word[1:2].isdigit() else word for word in words]
            if words and words[0].lower() in FIRST_WORDS:
                self.candidates[len(self.words)] = line[0].isspace()
            self.words += words
        self._count = len(self.words)
        self._opens_line = bytearray(self._count + 1)
        for start in self._line_starts:
            self._opens_line[start] = True
        # With this padding, looking ahead needs no check for the end.
        self.words += [END_OF_FILE] * 4

    def line(self, at: int) -> int:
        return self._first_line + bisect_right(self._line_starts, min(at, self._count - 1)) - 1

    def continues_line(self, at: int) -> bool:
        """Whether a word is on the line of the one before."""
        return at < self._count and not self._opens_line[at]

    def heading(self, at: int, columns: dict[str, int]) -> tuple[str, int] | None:
        """The section that opens at a place, and its heading's length. A column may be spelled like one."""
        if at not in self.candidates:
            return None
        for length in (3, 2, 1):
            section = HEADINGS.get(" ".join(self.words[at : at + length]).lower())
            if section is not None and self.line(at + length - 1) == self.line(at):
                break
        else:
            return None
        after = self.words[at + length] if self.continues_line(at + length) else END_OF_FILE
        if length > 1:
            return section, length + (after == ":")
        is_column = self.words[at] in columns and self.candidates[at] and section != "end"
        is_operand = after in COMPARISONS or after.lower() == "free" or (after in SIGNS and section != "rows")
        return None if is_column or is_operand or after == ":" else (section, 1)

    def fault(self, expected: str) -> Fault:
        """The error for the current word."""
        word, line = self.words[self.at], self.line(self.at)
        if word == END_OF_FILE:
            return Fault(line, "there is no End: the file may be cut short")
        if word in ("[", "^", "*"):
            return Fault(
                line, f"quadratic terms ({word}) can stand only in the objective, as in [ x^2 + 2 x * y ]/2"
            )
        if word == "->":
            return unsupported(line, "indicator constraints", word)
        if word == ":" and self.words[self.at - 1].upper() in ("S1", "S2"):
            return unsupported(line, "special ordered sets", self.words[self.at - 1])
        return Fault(line, f"expected {expected}, but found {quoted(word)}")
