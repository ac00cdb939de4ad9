"""SIMD vectors of single-precision numbers for kernels. `kernels.runtime.simd` has those of doubles."""

import os
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model
from numpy.typing import NDArray

from sparseipm.kernels.runtime.simd import aligned

Singles = NDArray[np.float32]

LANES = 16
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INT = ir.IntType(32)
_CHECKED = os.environ.get("NUMBA_BOUNDSCHECK", "0") != "0"


class Lanes(types.Type):
    """`LANES` single-precision numbers."""

    def __init__(self) -> None:
        super().__init__("sparseipm.Lanes")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector_type: Any) -> None:
        super().__init__(manager, vector_type, _VECTOR)


_lanes, _singles, _indices = Lanes(), types.float32[::1], types.uint32[::1]


def aligned_zeros(count: int) -> Singles:
    """An array of whole vectors, each in one cache line."""
    room = aligned(count // 2 + 1)
    room.fill(0.0)
    return room.view(np.float32)[:count]


def _binary(instruction: str) -> Callable[[Any, Any], Any]:
    def operation(_: Any, first: Any, second: Any) -> Any:
        def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments, flags=["contract"])

        return _lanes(_lanes, _lanes), generate

    operation.__name__ = instruction
    return intrinsic(operation)  # type: ignore[no-any-return]


plus, minus, times, over = map(_binary, ("fadd", "fsub", "fmul", "fdiv"))


@intrinsic
def repeated(_: Any, number: Any) -> Any:
    """The number in every lane."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), arguments[0], _INT(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INT, LANES)(None))

    return _lanes(types.float32), generate


@intrinsic
def clip(_: Any, vector: Any, lower: Any, upper: Any) -> Any:
    """The nearest vector between the two bounds, which may be infinite."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        value, low, high = arguments
        value = builder.select(builder.fcmp_ordered("<", value, low), low, value)
        return builder.select(builder.fcmp_ordered(">", value, high), high, value)

    return _lanes(_lanes, _lanes, _lanes), generate


@intrinsic
def absolute(_: Any, vector: Any) -> Any:
    """The absolute value of each lane."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        negative = builder.fcmp_ordered("<", arguments[0], _VECTOR(None))
        return builder.select(negative, builder.fneg(arguments[0]), arguments[0])

    return _lanes(_lanes), generate


@intrinsic
def sum_to_last(_: Any, vector: Any) -> Any:
    """A vector of zeros whose last lane is the sum of these lanes."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        value, half = arguments[0], LANES // 2
        while half:
            others = ir.VectorType(_INT, LANES)([lane ^ half for lane in range(LANES)])
            value, half = builder.fadd(value, builder.shuffle_vector(value, value, others)), half // 2
        return builder.insert_element(_VECTOR(None), builder.extract_element(value, _INT(0)), _INT(LANES - 1))

    return _lanes(_lanes), generate


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """array[start : start + LANES]."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        address = _address(context, builder, _singles, arguments[0], arguments[1], LANES)
        return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=4)

    return _lanes(_singles, types.int64), generate


@intrinsic
def store(_: Any, array: Any, start: Any, vector: Any) -> Any:
    """Write the vector to array[start : start + LANES]."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        address = _address(context, builder, _singles, arguments[0], arguments[1], LANES)
        builder.store(arguments[2], builder.bitcast(address, _VECTOR.as_pointer()), align=4)
        return context.get_dummy_value()

    return types.void(_singles, types.int64, _lanes), generate


@intrinsic
def gather(_: Any, array: Any, indices: Any, start: Any) -> Any:
    """array[indices[start : start + LANES]], by single loads, which beat the processor's own gather."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        vector, first = _VECTOR(None), _address(context, builder, _indices, arguments[1], arguments[2], LANES)
        for lane in range(LANES):
            index = builder.zext(builder.load(builder.gep(first, [_INT(lane)])), arguments[2].type)
            entry = builder.load(_address(context, builder, _singles, arguments[0], index, 1))
            vector = builder.insert_element(vector, entry, _INT(lane))
        return vector

    return _lanes(_singles, _indices, types.int64), generate


def _address(context: Any, builder: Any, kind: Any, array: Any, start: Any, count: int) -> Any:
    parts = context.make_array(kind)(context, builder, array)
    if _CHECKED:
        for index in (start, builder.add(start, start.type(count - 1))):
            cgutils.do_boundscheck(context, builder, index, parts.nitems)
    return builder.gep(parts.data, [start])
