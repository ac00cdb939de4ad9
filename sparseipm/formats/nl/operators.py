"""AMPL's operators by their codes, each with its number of operands and its form in a `Builder`."""

import math
from collections.abc import Callable
from functools import partial
from itertools import repeat
from typing import Any

from sparseipm.expressions import graph as op
from sparseipm.expressions.builder import Builder, Expression

# The number of operands of an operator on a list, which the file gives on the next line.
LISTED = 0

_FUNCTIONS = {
    **{13: op.FLOOR, 15: op.ABS, 37: op.TANH, 38: op.TAN, 39: op.SQRT, 40: op.SINH, 41: op.SIN, 43: op.LOG},
    **{44: op.EXP, 45: op.COSH, 46: op.COS, 47: op.ATANH, 49: op.ATAN, 50: op.ASINH, 51: op.ASIN},
    **{52: op.ACOSH, 53: op.ACOS},
}
UNSUPPORTED = {
    **{56: "precision", 57: "round", 58: "trunc", 59: "count", 60: "numberof", 61: "numberof", 62: "atleast"},
    **{63: "atmost", 64: "<<...>>, a piecewise-linear term", 65: "a symbolic if", 66: "exactly"},
    **{67: "not atleast", 68: "not atmost", 69: "not exactly", 74: "alldiff", 75: "not alldiff"},
}


def operators(builder: Builder) -> dict[int, tuple[int, Callable[..., Expression]]]:
    """Logic is made of IF, so that an operand which does not decide the result may be undefined."""
    linear, apply = builder.linear, builder.apply
    choose, less, at_most, equal = (partial(apply, each) for each in (op.IF, op.LESS, op.AT_MOST, op.EQUAL))
    ones: Any = repeat(1.0)

    def subtract(a: Expression, b: Expression) -> Expression:
        return linear((a, b), (1.0, -1.0))

    def negate(a: Expression) -> Expression:
        return linear((a,), (-1.0,))

    def quotient(a: Expression, b: Expression) -> Expression:
        return apply(op.TRUNCATE, apply(op.DIVIDE, a, b))

    def both(a: Expression, b: Expression) -> Expression:
        return choose(a, b, 0.0)

    def either(a: Expression, b: Expression) -> Expression:
        return choose(a, 1.0, b)

    return {code: (1, partial(apply, operation)) for code, operation in _FUNCTIONS.items()} | {
        0: (2, lambda *terms: linear(terms, ones)),
        1: (2, subtract),
        2: (2, builder.multiply),
        3: (2, builder.divide),
        4: (2, lambda a, b: subtract(a, builder.multiply(b, quotient(a, b)))),  # mod
        5: (2, builder.power),
        6: (2, lambda a, b: choose(less(a, b), 0.0, subtract(a, b))),  # less
        11: (LISTED, partial(_in_pairs, lambda a, b: choose(less(b, a), b, a))),  # min
        12: (LISTED, partial(_in_pairs, lambda a, b: choose(less(a, b), b, a))),  # max
        14: (1, lambda a: negate(apply(op.FLOOR, negate(a)))),  # ceil
        16: (1, negate),
        20: (2, either),
        21: (2, both),
        22: (2, less),
        23: (2, at_most),
        24: (2, equal),
        28: (2, lambda a, b: at_most(b, a)),
        29: (2, lambda a, b: less(b, a)),
        30: (2, lambda a, b: equal(equal(a, b), 0.0)),  # !=
        34: (1, lambda a: equal(a, 0.0)),  # not
        35: (3, choose),
        42: (1, lambda a: builder.divide(apply(op.LOG, a), math.log(10.0))),  # log10
        48: (2, partial(apply, op.ATAN2)),
        54: (LISTED, lambda *terms: linear(terms, ones)),
        55: (2, quotient),  # div
        70: (LISTED, partial(_in_pairs, both)),  # forall
        71: (LISTED, partial(_in_pairs, either)),  # exists
        72: (3, choose),  # ==> else
        73: (2, equal),  # <==>
    }


def _in_pairs(combine: Callable[..., Expression], *operands: Expression) -> Expression:
    """Reduce as a balanced tree. The gradients along a chain would take quadratic room."""
    level = list(operands)
    while len(level) > 1:
        level = [*map(combine, level[::2], level[1::2]), *level[len(level) // 2 * 2 :]]
    return level[0]
