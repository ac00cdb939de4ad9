"""Finding the dense parts of a sparse vector, where plain SIMD loads can replace indexed ones."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from sparseipm.arrays import Floats, Indices
from sparseipm.kernels.runtime.jit import at, inlined, signed
from sparseipm.kernels.runtime.simd import LANES, load, short_loop, store

# A sparse vector with fewer entries than this is not searched for dense parts.
LONG_RUN = 32

_INDEX = ir.IntType(32)
_INDICES = ir.VectorType(_INDEX, LANES)


@intrinsic
def are_consecutive(_: Any, indices: Any, start: Any) -> Any:
    """Whether each of indices[start : start + LANES] is one more than the index before it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        found = builder.load(
            builder.bitcast(builder.gep(data, [arguments[1]]), _INDICES.as_pointer()), align=4
        )
        first = builder.shuffle_vector(found, found, _INDICES(None))
        equal = builder.icmp_unsigned("==", builder.sub(found, first), _INDICES(list(range(LANES))))
        return builder.icmp_unsigned("==", builder.bitcast(equal, ir.IntType(LANES)), ir.IntType(LANES)(-1))

    return types.boolean(types.uint32[::1], types.int64), generate


@inlined
def scatter(
    values: Floats, start: int, indices: Indices, first: int, count: int, out: Floats, offset: int
) -> None:
    """out[offset + indices[first + i]] = values[start + i], for each i below `count`."""
    i, last = signed(0), count - LANES if count >= LONG_RUN else -1
    while i < count:
        if i <= last and are_consecutive(indices, first + i):
            store(out, offset + indices[at(first + i)], LANES, load(values, start + i, LANES))
            i += LANES
        else:
            for _ in range(LANES if i <= last else count - i):
                short_loop()
                out[at(offset + indices[at(first + i)])] = values[at(start + i)]
                i += 1
