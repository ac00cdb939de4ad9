"""SciPy's dgemm, callable from kernels on parts of flat arrays.

Kernels call it by a symbol's name and not by its address, so that they can be cached.
"""

import sys
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

_SYMBOL = "sparseipm_dgemm"
binding.add_symbol(_SYMBOL, get_cython_function_address("scipy.linalg.cython_blas", "dgemm"))
# BLAS takes its integers by address, and SciPy may be built for 32 or for 64 bits. On a little-endian machine
# a 64-bit integer below 2³¹ reads the same at either width, so one compiled kernel serves both builds.
_INTEGER = ir.IntType(64 if sys.byteorder == "little" else 32)


@intrinsic
def add_matrix_product(_: Any, shape: Any, left: Any, right: Any, keep: Any, out: Any) -> Any:
    """out = keep·out + left·rightᵀ, where out is m × n and shape is (m, n, k).

    Each matrix is stored by columns, and given as (flat array, offset, distance between columns).
    """
    matrix = types.Tuple((types.float64[::1], types.int64, types.int64))
    signature = types.void(types.UniTuple(types.int64, 3), matrix, matrix, types.float64, matrix)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        def reference(value: Any) -> Any:
            return cgutils.alloca_once_value(builder, value)

        def integer(value: Any) -> Any:
            return reference(builder.trunc(value, _INTEGER))

        def block(value: Any) -> list[Any]:
            array, offset, stride = cgutils.unpack_tuple(builder, value, 3)
            data = context.make_array(matrix[0])(context, builder, array).data
            return [builder.gep(data, [offset]), integer(stride)]

        values = [
            *(reference(ir.IntType(8)(ord(letter))) for letter in "NT"),
            *map(integer, cgutils.unpack_tuple(builder, arguments[0], 3)),
            reference(ir.DoubleType()(1.0)),
            *block(arguments[1]),
            *block(arguments[2]),
            reference(arguments[3]),
            *block(arguments[4]),
        ]
        function_type = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        builder.call(cgutils.get_or_insert_function(builder.module, function_type, _SYMBOL), values)
        return context.get_dummy_value()

    return signature, generate
