"""Allocation in kernels: arrays are carved from blocks that a struct owns, and last as long as it does.

The blocks are NumPy arrays, which the kernel asks Python for. If there is no memory, `TooLargeError` is
raised.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from sparseipm.kernels.runtime.calls import call_method
from sparseipm.kernels.runtime.structs import ALIGNMENT, END, FREE, NEWEST, OWNER, WORD, array_at, word_at

# Small arrays share blocks of this many bytes, which the C library recycles without asking the system.
BLOCK = 1 << 16
# An array of at least this many bytes has a block of its own, so that it can be released.
LARGE = BLOCK // 2


@intrinsic
def carve(_: Any, owner: Any, shape: Any, element: Any) -> Any:
    """`np.empty(shape, element)`, in the memory of a struct."""
    return _carving(owner, shape, element, zeroed=False)


@intrinsic
def carve_zeros(_: Any, owner: Any, shape: Any, element: Any) -> Any:
    """`np.zeros(shape, element)`, in the memory of a struct."""
    return _carving(owner, shape, element, zeroed=True)


@intrinsic
def release(_: Any, owner: Any, array: Any) -> Any:
    """Free a whole array that was carved from this struct, if it is large."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        parts = context.make_array(array)(context, builder, arguments[1])
        with builder.if_then(
            builder.icmp_signed(">=", builder.mul(parts.nitems, parts.itemsize), WORD(LARGE))
        ):
            block = builder.load(word_at(builder, builder.bitcast(parts.data, WORD.as_pointer()), -1))
            instance = builder.load(word_at(builder, arguments[0], OWNER))
            call_method(context, builder, instance, "_drop_block", [block])
        return context.get_dummy_value()

    return types.void(owner, array), generate


@intrinsic
def address_of(_: Any, array: Any) -> Any:
    """Where an array begins, as an integer for a C structure."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.ptrtoint(context.make_array(array)(context, builder, arguments[0]).data, WORD)

    return types.int64(array), generate


def _carving(owner: Any, shape: Any, element: Any, *, zeroed: bool) -> Any:
    table = isinstance(shape, types.BaseTuple)
    kind = types.Array(element.dtype, len(shape) if table else 1, "C")

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        lengths = cgutils.unpack_tuple(builder, arguments[1], kind.ndim) if table else [arguments[1]]
        size = WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
        for length in lengths:
            size = builder.mul(size, length)
        address = builder.call(_allocator(context, builder.module), [arguments[0], size])
        with cgutils.if_unlikely(builder, builder.icmp_signed("<", address, WORD(0))):
            context.call_conv.return_exc(builder)
        if zeroed:
            cgutils.memset(builder, builder.inttoptr(address, cgutils.voidptr_t), size, 0)
        return array_at(context, builder, kind, address, lengths)

    return kind(owner, types.UniTuple(types.int64, kind.ndim) if table else types.int64, element), generate


def _allocator(context: Any, module: Any) -> Any:
    """The function (struct, bytes) → address, which is −1 after an exception. A module has one copy."""
    function_type = ir.FunctionType(WORD, [WORD.as_pointer(), WORD])
    function = cgutils.get_or_insert_function(module, function_type, "sparseipm_allocate")
    if not function.is_declaration:
        return function
    function.linkage = "internal"
    function.attributes.add("noinline")
    builder, (owner, size) = ir.IRBuilder(function.append_basic_block()), function.args
    free, end = word_at(builder, owner, FREE), word_at(builder, owner, END)

    def aligned(value: Any) -> Any:
        return builder.and_(builder.add(value, WORD(ALIGNMENT - 1)), WORD(-ALIGNMENT))

    large = builder.icmp_signed(">=", size, WORD(LARGE))
    full = builder.icmp_signed(">=", builder.add(builder.load(free), size), builder.load(end))
    with cgutils.if_unlikely(builder, builder.or_(large, full)):
        wanted = builder.add(builder.select(large, size, WORD(BLOCK)), WORD(2 * ALIGNMENT))
        instance = builder.load(word_at(builder, owner, OWNER))
        call_method(context, builder, instance, "_add_block", [wanted], lambda: builder.ret(WORD(-1)))
        block = builder.load(word_at(builder, owner, NEWEST))
        start = aligned(builder.add(block, WORD(WORD.width // 8)))
        with builder.if_then(large):  # the word before the array tells `release` its block
            builder.store(block, word_at(builder, builder.inttoptr(start, WORD.as_pointer()), -1))
            builder.ret(start)
        builder.store(start, free)
        builder.store(builder.add(start, WORD(BLOCK)), end)
    start = builder.load(free)
    builder.store(aligned(builder.add(start, size)), free)
    builder.ret(start)
    return function
