"""Objects that kernels take by reference, and that own the arrays which kernels allocate.

A named tuple is passed by value: each call unpacks every array in it. A struct is passed as one address,
however much it holds, and kernels can assign to its fields.

    @struct
    class Example(Struct):
        count: int
        values: Floats

    @kernel
    def prepare(example: Example) -> None:
        example.values = carve(example, example.count, np.float64)

A field is a number, a bool, an array, a tuple of those, or another struct. Python reads and writes
numbers as fast as any attribute, and gets a new view each time that it reads an array. A kernel should read
an array into a local variable before a loop, since the compiler must assume that any store changes a field.

What Python assigns to a field lives as long as the struct. What a kernel assigns is only an address, so
unless the array was carved from the same struct, something else must keep it alive.
"""

import ctypes
import inspect
from collections.abc import Callable, Iterator
from functools import cache
from itertools import islice
from typing import Annotated, Any, ClassVar, NoReturn, TypeVar, get_args, get_origin

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, models, register_model, typeof_impl, unbox

from sparseipm.arrays import Flags, Floats, Indices, Integers
from sparseipm.errors import TooLargeError

# Arrays of two dimensions, stored by rows.
FloatTable = Annotated[Floats, 2]
IndexTable = Annotated[Indices, 2]
IntegerTable = Annotated[Integers, 2]

WORD = ir.IntType(64)
# Every struct begins with these words: its Python object, the bounds of the unused part of its current block,
# and the address of its newest block.
OWNER, FREE, END, NEWEST = range(4)
_HEADER = ("_owner", "_free", "_end", "_newest")
# Every carved array starts at a cache line, so no vector of it lies in two.
ALIGNMENT = 64
# A struct starts with a block of this many bytes, so that the kernels of a small problem never ask for one.
FIRST_BLOCK = 1 << 14
_FirstBlock = ctypes.c_char * (FIRST_BLOCK + ALIGNMENT)
_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean, None: types.none}
_ELEMENTS = {Floats: types.float64, Indices: types.uint32, Integers: types.int64, Flags: types.boolean}

Declared = TypeVar("Declared", bound="type[Struct]")


class Struct(ctypes.Structure):
    """The base of all structs. A subclass without the `struct` decorator has the type of its parent."""

    _fields_ = [(name, ctypes.c_int64) for name in _HEADER]
    _numba_type_: ClassVar[Any]
    _members: ClassVar[dict[str, tuple[int, Any]]]
    """Each field's first word, and its Numba type."""

    def __init__(self) -> None:
        block = _FirstBlock()
        self._held: dict[int | str, Any] = {0: block}
        start = -(-ctypes.addressof(block) // ALIGNMENT) * ALIGNMENT
        self._owner, self._free, self._end = id(self), start, start + FIRST_BLOCK

    def _add_block(self, size: int) -> None:
        try:
            block = np.empty(size, np.uint8)
        except MemoryError:
            raise TooLargeError(f"there is no memory left for an array of {size / 1e9:.3g} GB") from None
        self._newest = address = ctypes.addressof(ctypes.c_char.from_buffer(block))  # type: ignore[arg-type]
        self._held[address] = block

    def _drop_block(self, address: int) -> None:
        del self._held[address]

    def __reduce__(self) -> NoReturn:
        raise TypeError(f"a {type(self).__name__} holds addresses, so it cannot be copied or pickled")


def struct(cls: Declared) -> Declared:
    """Turn the annotations of a direct subclass of `Struct` into its fields."""
    fields: list[tuple[str, Any]] = []
    cls._numba_type_, cls._members, start = StructType(cls), {}, len(_HEADER)
    for name, annotation in inspect.get_annotations(cls).items():
        kind = numba_type(annotation)
        cls._members[name] = start, kind
        start += _size(kind)
        if annotation in (int, float, bool):
            fields.append((name, ctypes.c_double if annotation is float else ctypes.c_int64))
        else:
            words = ctypes.c_int64 if isinstance(kind, StructType) else ctypes.c_int64 * _size(kind)
            fields.append((f"_words_of_{name}", words))
            setattr(cls, name, _compound_field(name, kind))
    cls._fields_ = fields
    return cls


@cache
def numba_type(annotation: Any) -> Any:
    """The Numba type that an annotation stands for."""
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    if annotation in _ELEMENTS:
        return types.Array(_ELEMENTS[annotation], 1, "C")
    if get_origin(annotation) is Annotated:
        vector, dimensions = get_args(annotation)
        return types.Array(_ELEMENTS[vector], dimensions, "C")
    if get_origin(annotation) is tuple:
        return types.BaseTuple.from_types([numba_type(part) for part in get_args(annotation)])
    if issubclass(annotation, Struct):
        return annotation._numba_type_
    parts = inspect.get_annotations(annotation).values()
    return types.BaseTuple.from_types([numba_type(part) for part in parts], annotation)


class StructType(types.Type):
    """The address of a struct."""

    def __init__(self, cls: type[Struct]) -> None:
        self.cls = cls
        super().__init__(f"{cls.__module__}.{cls.__name__}")


def word_at(builder: Any, address: Any, index: int) -> Any:
    """A pointer to one word of a struct."""
    return builder.gep(address, [WORD(index)])


def array_at(context: Any, builder: Any, kind: Any, address: Any, shape: list[Any]) -> Any:
    """A contiguous array on the memory at this integer address."""
    from numba.np.arrayobj import populate_array

    array, element = context.make_array(kind)(context, builder), context.get_data_type(kind.dtype)
    strides = [WORD(context.get_abi_sizeof(element))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    data = builder.inttoptr(address, element.as_pointer())
    populate_array(array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
    return array._getvalue()


# A value is stored as words: a number or a struct's address takes one, and an array its address and shape.


def _size(kind: Any) -> int:
    if isinstance(kind, types.BaseTuple):
        return sum(map(_size, kind))
    return 1 + kind.ndim if isinstance(kind, types.Array) else 1


def _from_words(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(
            builder, kind, [_from_words(context, builder, part, words) for part in kind]
        )
    word = next(words)
    if isinstance(kind, types.Array):
        return array_at(context, builder, kind, word, [next(words) for _ in range(kind.ndim)])
    if isinstance(kind, StructType):
        return builder.inttoptr(word, WORD.as_pointer())
    if kind == types.boolean:
        return cgutils.is_not_null(builder, word)
    return builder.bitcast(word, context.get_value_type(kind))


def _to_words(context: Any, builder: Any, kind: Any, value: Any) -> Iterator[Any]:
    if isinstance(kind, types.BaseTuple):
        for part, item in zip(kind, cgutils.unpack_tuple(builder, value, len(kind)), strict=True):
            yield from _to_words(context, builder, part, item)
    elif isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        yield builder.ptrtoint(array.data, WORD)
        yield from cgutils.unpack_tuple(builder, array.shape, kind.ndim)
    elif isinstance(kind, StructType):
        yield builder.ptrtoint(value, WORD)
    else:
        yield builder.zext(value, WORD) if kind == types.boolean else builder.bitcast(value, WORD)


@register_model(StructType)
class _StructModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, WORD.as_pointer())


@typeof_impl.register(Struct)
def _type_of(instance: Struct, _: Any) -> Any:
    return instance._numba_type_


@unbox(StructType)
def _unbox(_: Any, instance: Any, c: Any) -> Any:
    buffer = c.pyapi.alloca_buffer()
    failed = cgutils.is_not_null(c.builder, c.pyapi.get_buffer(instance, buffer))
    address = c.builder.load(c.builder.bitcast(buffer, WORD.as_pointer().as_pointer()))
    with c.builder.if_then(c.builder.not_(failed)):
        c.pyapi.release_buffer(buffer)
    return NativeValue(address, is_error=failed)


@infer_getattr
class _Fields(AttributeTemplate):
    key = StructType

    def generic_resolve(self, kind: StructType, name: str) -> Any:
        return kind.cls._members[name][1] if name in kind.cls._members else None


@lower_getattr_generic(StructType)
def _read_field(context: Any, builder: Any, kind: StructType, address: Any, name: str) -> Any:
    start, field = kind.cls._members[name]
    words = [builder.load(word_at(builder, address, start + k)) for k in range(_size(field))]
    return _from_words(context, builder, field, iter(words))


@lower_setattr_generic(StructType)
def _write_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    start, field = signature.args[0].cls._members[name]
    value = context.cast(builder, arguments[1], signature.args[1], field)
    for k, word in enumerate(_to_words(context, builder, field, value)):
        builder.store(word, word_at(builder, arguments[0], start + k))


def _compound_field(name: str, kind: Any) -> property:
    """Python's access to a field that is not a number."""
    words = f"_words_of_{name}"

    view = _viewer(kind)

    def read(self: Struct) -> Any:
        return view(iter(getattr(self, words)), self._held)

    def write(self: Struct, value: Any) -> None:
        getattr(self, words)[:] = _flatten(value)
        self._held[name] = value

    def write_address(self: Struct, value: Struct) -> None:
        setattr(self, words, ctypes.addressof(value))
        self._held[name] = value

    if isinstance(kind, StructType):
        return property(lambda self: self._held[name], write_address)
    return property(read, write)


class _Memory:
    """The base of a view, which keeps the view's memory alive."""

    def __init__(self, address: int, shape: tuple[int, ...], dtype: str, held: object) -> None:
        self.__array_interface__ = {"version": 3, "shape": shape, "typestr": dtype, "data": (address, False)}
        self._held = held


def _viewer(kind: Any) -> Callable[[Iterator[int], object], Any]:
    """The function that makes a value of this type from its words, and from what holds its memory."""
    if isinstance(kind, types.BaseTuple):
        parts = [_viewer(part) for part in kind]
        make = kind.instance_class._make if isinstance(kind, types.BaseNamedTuple) else tuple
        return lambda words, held: make([part(words, held) for part in parts])
    if isinstance(kind, types.Array):
        dimensions, dtype = kind.ndim, np.dtype(kind.dtype.name).str

        def array(words: Iterator[int], held: object) -> Any:
            address, shape = next(words), tuple(islice(words, dimensions))
            return np.asarray(_Memory(address, shape, dtype, held)) if all(shape) else np.empty(shape, dtype)

        return array
    if kind == types.float64:
        return lambda words, _: float(np.int64(next(words)).view(np.float64))
    return (lambda words, _: bool(next(words))) if kind == types.boolean else lambda words, _: next(words)


def _flatten(value: Any) -> list[int]:
    if isinstance(value, tuple):
        return [word for part in value for word in _flatten(part)]
    if isinstance(value, np.ndarray):
        return [value.ctypes.data, *value.shape]
    return [int(np.float64(value).view(np.int64)) if isinstance(value, float) else int(value)]
