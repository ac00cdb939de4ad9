"""The likely cause of an error in a CPLEX LP file: another language, a decimal comma, or an illegal name."""

import re

from sparseipm.formats.faults import quoted

# The comment that PuLP starts a file with.
PULP_HEADER = re.compile(rb"\\\* \S* \*\\\n")
# The end of each name that linopy writes with its coordinates.
LINOPY_NUMBER = re.compile(r"\)#\d")
WRITE_MPS = "rename it, or write the model as MPS"

_MATHPROG = re.compile(rb"^[ \t]*(?:var|param|set)[ \t]+\w[^;\n]*;", re.MULTILINE)
_LINDO = re.compile(r"\s*(?:!|\w+\)\s)")
_DECIMAL_COMMA = re.compile(r"(?<![^\s+\-<>=:])\d+,\d+")
_SPACE_IN_BRACKETS = re.compile(r"(?<!\S)[^\s\[]*\w\[[^\[\]\s^*]*\s[^\[\]^*]*\]")
_COLON_IN_NAME = re.compile(r"\w:\w")
_OPERATOR_IN_NAME = re.compile(r"\w[:*^<=>]+[\w(]|^\.[^\d]|^\d+[^\W\deE]")


def other_language(data: bytes) -> str | None:
    """What to say of a file that cannot be read, if it is a model in an algebraic language."""
    if not _MATHPROG.search(data):
        return None
    remedy = "convert it, as by `glpsol --check -m MODEL --wlp OUT.lp` or AMPL's `write gOUT;`"
    return f"this is a GNU MathProg or AMPL model: {remedy}"


def explained(cause: str, line: str, generated: bool) -> str:
    """The cause of an error in this line, with its likely origin. A `generated` file has no typos."""
    if _LINDO.match(line):
        return f"{cause}. This looks like LINDO's format: CPLEX LP has 'name:' for a label, \\ for a comment"
    if number := _DECIMAL_COMMA.search(line):
        return f"{cause}. Write {quoted(number[0])} with no decimal comma or thousands separator"
    if name := _SPACE_IN_BRACKETS.search(line):
        return f"the name {quoted(name[0])} has a space, which CPLEX LP does not allow: {WRITE_MPS}"
    if generated or cause.endswith("':'"):
        words, pattern = line.split(), _OPERATOR_IN_NAME if generated else _COLON_IN_NAME
        # In a handwritten file, the first word may be a label with no space after it.
        for word in words if generated else words[1:]:
            if pattern.search(word):
                return f"the name {quoted(word.removesuffix(':'))} is not allowed in CPLEX LP: {WRITE_MPS}"
    return cause
