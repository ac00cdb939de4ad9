"""Control over how short loops compile.

LLVM unrolls and vectorises a loop as if it were long. Most loops of sparse algebra run a few times, and then
the tests that choose among those versions cost more than the work. Here is a mark that keeps a loop plain,
and a short vector whose loads and stores are masked, so that a dense loop needs no separate tail.
"""

import ctypes
import os
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from sparseipm.arrays import Floats
from sparseipm.kernels.runtime.jit import subroutine

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INT = ir.IntType(32)
_CHECKED = os.environ.get("NUMBA_BOUNDSCHECK", "0") != "0"


class Vector(types.Type):
    """`LANES` doubles."""

    def __init__(self) -> None:
        super().__init__("sparseipm.Vector")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector_type: Any) -> None:
        super().__init__(manager, vector_type, _VECTOR)


_vector, _floats = Vector(), types.float64[::1]


@subroutine
def padded(count: int) -> int:
    """The count, rounded up to whole vectors."""
    return (count + LANES - 1) & -LANES


def aligned(count: int) -> Floats:
    """An uninitialised array whose vectors each lie in one cache line."""
    room = np.empty(count + LANES)
    start = -(ctypes.addressof(ctypes.c_double.from_buffer(room.data)) // room.itemsize) % LANES
    return room[start : start + count]


@intrinsic
def short_loop(_: Any) -> Any:
    """Keep the enclosing loop as it is written. It compiles to nothing, but LLVM will not duplicate it."""

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        builder.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], side_effect=True)
        return context.get_dummy_value()

    return types.void(), generate


@intrinsic
def larger(_: Any, first: Any, second: Any) -> Any:
    """The larger of two numbers that are not NaN. A loop that takes a maximum uses SIMD only with this."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        result = _call(builder, "llvm.maxnum.f64", ir.DoubleType(), arguments)
        result.fastmath.add("fast")
        return result

    return types.float64(types.float64, types.float64), generate


@intrinsic
def load(_: Any, array: Any, start: Any, count: Any) -> Any:
    """array[start : start + count], as far as it fits a vector, then zeros."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        values = [*_access(context, builder, *arguments), _VECTOR(None)]
        return _call(builder, f"llvm.masked.load.v{LANES}f64.p0", _VECTOR, values)

    return _vector(_floats, types.int64, types.int64), generate


@intrinsic
def store(_: Any, array: Any, start: Any, count: Any, vector: Any) -> Any:
    """Write the vector's first `count` lanes, or all, from array[start] on."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        count, values = arguments[2], [arguments[3], *_access(context, builder, *arguments[:3])]
        # Without AVX-512, a masked store costs more than the branch that avoids most of them.
        avoided = "+avx512f" not in context.codegen().magic_tuple()[2]
        whole = builder.icmp_signed(">=", count, count.type(LANES)) if avoided else cgutils.false_bit
        with builder.if_else(whole) as (plain, masked):
            with plain:
                builder.store(*values[:2], align=8)
            with masked:
                _call(builder, f"llvm.masked.store.v{LANES}f64.p0", ir.VoidType(), values)
        return context.get_dummy_value()

    return types.void(_floats, types.int64, types.int64, _vector), generate


@intrinsic
def gather(_: Any, array: Any, indices: Any, start: Any) -> Any:
    """array[indices[start : start + LANES]], by single loads, which beat the processor's own gather."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def element(which: int, index: Any) -> Any:
            parts = context.make_array(signature.args[which])(context, builder, arguments[which])
            if _CHECKED:
                cgutils.do_boundscheck(context, builder, index, parts.nitems)
            return builder.load(builder.gep(parts.data, [index]))

        vector, integer = _VECTOR(None), arguments[2].type
        for lane in range(LANES):
            index = builder.zext(element(1, builder.add(arguments[2], integer(lane))), integer)
            vector = builder.insert_element(vector, element(0, index), _INT(lane))
        return vector

    return _vector(_floats, types.uint32[::1], types.int64), generate


@intrinsic
def zeros(_: Any) -> Any:
    """A vector of zeros."""
    return _vector(), lambda *_: _VECTOR(None)


@intrinsic
def from_lane(_: Any, vector: Any, first: Any) -> Any:
    """The vector, with zeros before this lane."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return builder.select(_first_lanes(builder, arguments[1]), _VECTOR(None), arguments[0])

    return _vector(_vector, types.int64), generate


@intrinsic
def add_product(_: Any, total: Any, vector: Any, factor: Any) -> Any:
    """total + vector·factor, where the factor is a number or a vector."""
    kind = _vector if factor == _vector else types.float64

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        other = arguments[2] if kind == _vector else _repeated(builder, arguments[2])
        return builder.fadd(
            arguments[0], builder.fmul(arguments[1], other, flags=["contract"]), flags=["contract"]
        )

    return _vector(_vector, _vector, kind), generate


@intrinsic
def lane_sum(_: Any, vector: Any) -> Any:
    """The sum of the lanes."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        value, half = arguments[0], LANES // 2
        while half:
            upper = ir.VectorType(_INT, LANES)([(lane + half) % LANES for lane in range(LANES)])
            value, half = builder.fadd(value, builder.shuffle_vector(value, value, upper)), half // 2
        return builder.extract_element(value, _INT(0))

    return types.float64(_vector), generate


def _access(context: Any, builder: Any, array: Any, start: Any, count: Any) -> list[Any]:
    """The address, alignment and mask of a masked load or store."""
    parts = context.make_array(_floats)(context, builder, array)
    if _CHECKED:
        lanes = builder.select(builder.icmp_signed("<", count, count.type(LANES)), count, count.type(LANES))
        with builder.if_then(builder.icmp_signed(">", count, count.type(0))):
            for index in (start, builder.add(start, builder.sub(lanes, count.type(1)))):
                cgutils.do_boundscheck(context, builder, index, parts.nitems)
    mask = _first_lanes(builder, count)
    return [builder.bitcast(builder.gep(parts.data, [start]), _VECTOR.as_pointer()), _INT(8), mask]


def _first_lanes(builder: Any, count: Any) -> Any:
    numbers = ir.VectorType(_INT, LANES)(list(range(LANES)))
    return builder.icmp_signed("<", numbers, _repeated(builder, builder.trunc(count, _INT)))


def _repeated(builder: Any, value: Any) -> Any:
    vector = builder.insert_element(ir.VectorType(value.type, LANES)(ir.Undefined), value, _INT(0))
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INT, LANES)(None))


def _call(builder: Any, name: str, result: Any, values: list[Any]) -> Any:
    function_type = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, function_type, name), values)
