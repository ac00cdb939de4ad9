"""Single processor instructions that Python has no word for."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_NEVER_ZERO = ir.IntType(1)(1)


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    """The position of the lowest set bit of a nonzero 64-bit word."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], _NEVER_ZERO)

    return types.int64(types.int64), generate


@intrinsic
def highest_bit(_: Any, word: Any) -> Any:
    """The position of the highest set bit of a nonzero 64-bit word."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return builder.sub(ir.IntType(64)(63), builder.ctlz(arguments[0], _NEVER_ZERO))

    return types.int64(types.int64), generate


@intrinsic
def fused_multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, rounded once."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return builder.fma(*arguments)

    return types.float64(types.float64, types.float64, types.float64), generate
