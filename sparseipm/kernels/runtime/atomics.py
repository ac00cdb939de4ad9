"""What kernels need to share work between threads: a counter, and flags that publish what was written."""

import ctypes
import sys
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_SYMBOL = "sparseipm_give_way"
if sys.platform == "win32":
    _give_way = ctypes.windll.kernel32.SwitchToThread
else:
    _give_way = ctypes.CDLL(None).sched_yield
binding.add_symbol(_SYMBOL, ctypes.cast(_give_way, ctypes.c_void_p).value)

_flags = types.int64[::1]


@intrinsic
def increment(_: Any, array: Any, index: Any) -> Any:
    """Add 1 to array[index], and return what it was. Whoever observes that sees all earlier writes too."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.atomic_rmw("add", _address(context, builder, *arguments), ir.IntType(64)(1), "acq_rel")

    return types.int64(_flags, types.int64), generate


@intrinsic
def observe(_: Any, array: Any, index: Any) -> Any:
    """array[index], which another thread may change."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load_atomic(_address(context, builder, *arguments), "acquire", 8)

    return types.int64(_flags, types.int64), generate


@intrinsic
def give_way(_: Any) -> Any:
    """Let another thread have this core: the one being waited for may have none."""

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        function = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(ir.IntType(32), []), _SYMBOL
        )
        builder.call(function, [])
        return context.get_dummy_value()

    return types.void(), generate


def _address(context: Any, builder: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(_flags)(context, builder, array).data, [index])
