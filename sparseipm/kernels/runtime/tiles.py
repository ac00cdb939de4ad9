"""The innermost loop of a dense product, for processors with 32 vector registers of `LANES` numbers."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from sparseipm.kernels.runtime.simd import _VECTOR, LANES, _access, _call, _repeated

# A tile of the result has this many rows and `LANES` columns. It takes 24 registers.
TILE_ROWS = 3 * LANES

_floats, _integer = types.float64[::1], ir.IntType(64)
_block = types.Tuple((_floats, types.int64, types.int64))


@intrinsic
def has_tile_registers(_: Any) -> Any:
    """Whether the code is compiled for AVX-512. Without it, a tile would not stay in registers."""

    def generate(context: Any, *_: Any) -> Any:
        return ir.IntType(1)("+avx512f" in context.codegen().magic_tuple()[2])

    return types.boolean(), generate


@intrinsic
def add_tile(_: Any, shape: Any, left: Any, right: Any, keep: Any, out: Any) -> Any:
    """out = keep·out + left·rightᵀ for the first m rows and n columns of a tile, where shape is (m, n, k).

    Each matrix is stored by columns, and given as (flat array, offset, distance between columns).
    """

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        (m, n, k), first, second, result = (
            cgutils.unpack_tuple(builder, arguments[i], 3) for i in (0, 1, 2, 4)
        )
        rows = range(0, TILE_ROWS, LANES)

        def index(block: Any, row: int, column: Any) -> Any:
            return builder.add(builder.add(block[1], builder.mul(column, block[2])), _integer(row))

        def address(block: Any, row: int, column: Any) -> Any:
            data = context.make_array(_floats)(context, builder, block[0]).data
            return builder.gep(data, [index(block, row, column)])

        def part(row: int, column: int, wanted: Any) -> list[Any]:
            """The address and mask of a vector of the result."""
            wanted = builder.and_(wanted, builder.icmp_signed("<", _integer(column), n))
            count = builder.select(wanted, builder.sub(m, _integer(row)), _integer(0))
            return _access(context, builder, result[0], index(result, row, _integer(column)), count)

        sums = {(i, j): cgutils.alloca_once_value(builder, _VECTOR(None)) for j in range(LANES) for i in rows}
        for i, j in sums:  # the result is fetched while the products are summed
            line = builder.bitcast(address(result, i, _integer(j)), cgutils.voidptr_t)
            _call(builder, "llvm.prefetch.p0", ir.VoidType(), [line, *map(ir.IntType(32), (1, 3, 1))])
        with cgutils.for_range(builder, k) as loop:
            pointers = {i: builder.bitcast(address(first, i, loop.index), _VECTOR.as_pointer()) for i in rows}
            vectors = {i: builder.load(pointer, align=8) for i, pointer in pointers.items()}
            for j in range(LANES):
                factor = _repeated(builder, builder.load(address(second, j, loop.index)))
                for i in rows:
                    term = builder.fmul(vectors[i], factor, flags=["contract"])
                    builder.store(
                        builder.fadd(builder.load(sums[i, j]), term, flags=["contract"]), sums[i, j]
                    )
        for (i, j), total in sums.items():
            values = [*part(i, j, arguments[3]), _VECTOR(None)]
            old = _call(builder, f"llvm.masked.load.v{LANES}f64.p0", _VECTOR, values)
            values = [builder.fadd(old, builder.load(total)), *part(i, j, cgutils.true_bit)]
            _call(builder, f"llvm.masked.store.v{LANES}f64.p0", ir.VoidType(), values)
        return context.get_dummy_value()

    return types.void(types.UniTuple(types.int64, 3), _block, _block, types.boolean, _block), generate
