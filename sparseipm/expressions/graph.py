"""Expressions as arrays: a directed acyclic graph whose nodes come after their operands."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sparseipm.arrays import Floats, Indices

# The operations. Pickled programs hold these numbers, so a number must never change its meaning.
# LINEAR is the node's constant plus the sum of each operand times its coefficient.
VARIABLE, LINEAR = 0, 1
# Piecewise constant, so their derivatives are zero.
LESS, AT_MOST, EQUAL, FLOOR, TRUNCATE = range(2, 7)
# Piecewise linear. The operands of IF are a condition, the value if it holds, and the value if not.
IF, ABS = 7, 8
# Curved, with two operands.
MULTIPLY, DIVIDE, POWER, ATAN2 = range(9, 13)
# Curved, with one operand. The exponent of FIXED_POWER is the node's constant.
SQUARE, FIXED_POWER, SQRT, EXP, LOG = range(13, 18)
SIN, COS, TAN, ASIN, ACOS, ATAN, SINH, COSH, TANH, ASINH, ACOSH, ATANH = range(18, 30)

# The degree of a node that is not a polynomial of degree 0, 1 or 2.
GENERAL = 3


class Graph(NamedTuple):
    """The first nodes are the variables. The last are the constraints in order, and then the objective.

    An edge leads from a node to one of its operands. The edges of node i are first[i] to first[i + 1].
    """

    operations: NDArray[np.uint8]
    degrees: NDArray[np.uint8]
    """Of each node as a polynomial in the variables, or `GENERAL`."""
    constants: Floats
    first: Indices
    operands: Indices
    coefficients: Floats
    """Of each edge. Only `LINEAR` nodes use theirs."""
