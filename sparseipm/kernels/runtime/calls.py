"""Calls that leave a kernel's own code: to another kernel by its address, to Python, and to C."""

import ctypes
import inspect
from collections.abc import Callable
from functools import cached_property, wraps
from typing import Any, cast

import numba
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock
from numba.core.imputils import lower_builtin
from numba.core.typing.templates import AbstractTemplate

from sparseipm.kernels.runtime.jit import Function
from sparseipm.kernels.runtime.structs import OWNER, WORD, numba_type, word_at

_separate_kernels: list["_Separate"] = []


def separate(compiled: Function) -> Function:
    """A kernel that Python and other kernels call, with exactly the types of its annotations.

    Numba copies a callee into each caller, and optimises it there again. A separate kernel is compiled once,
    on its first call, and is called by its address. As with `hot`, Python's calls skip the search for types.
    """
    target = _Separate(compiled)
    _separate_kernels.append(target)

    @wraps(cast(Any, compiled).py_func)
    def call(*arguments: Any) -> Any:
        return target.entry(*arguments)

    _define(call, target.accept, target.generate)
    call.__wrapped__ = compiled
    return cast(Function, call)


def load_separate_kernels() -> None:
    """Compile or load every separate kernel of the modules that have been imported."""
    for target in _separate_kernels:
        target.load()


def python_method(name: str) -> Callable[..., bool]:
    """For kernels: `function(struct, *integers)` calls this method of the struct, and returns its truth.

    That takes about a microsecond. An exception unwinds the kernels, and reaches the Python that called them.
    """

    def call(instance: Any, *integers: int) -> bool:
        return bool(getattr(instance, name)(*integers))

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        owner = builder.load(word_at(builder, arguments[0], OWNER))
        return call_method(context, builder, owner, name, arguments[1:])

    _define(call, lambda _, kinds: types.boolean(kinds[0], *[types.int64] * (len(kinds) - 1)), generate)
    return call


def call_method(
    context: Any, builder: Any, owner: Any, name: str, integers: Any, fail: Callable[[], Any] | None = None
) -> Any:
    """Generate a call of a method of the Python object at this integer address.

    `fail` generates the return after an exception, in a function that is not one of Numba's.
    """
    python = context.get_python_api(builder)
    state = python.gil_ensure()
    boxed = [python.long_from_longlong(integer) for integer in integers]
    result = python.call_method(builder.inttoptr(owner, python.pyobj), name, boxed)
    for item in boxed:
        python.decref(item)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, result)):
        python.gil_release(state)
        if fail:
            fail()
        else:
            context.call_conv.return_exc(builder)
    truth = python.object_istrue(result)
    python.decref(result)
    python.gil_release(state)
    return cgutils.is_not_null(builder, truth)


def call_c(address: int, *words: int) -> int:
    """For kernels: call the C function at this address, which takes pointers or sizes and returns an int."""
    raise TypeError("only kernels can call this")


def _generate_c_call(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
    address, *words = arguments
    function_type = ir.FunctionType(ir.IntType(32), [WORD] * len(words))
    return builder.call(builder.inttoptr(address, function_type.as_pointer()), words)


def _define(function: Any, accept: Callable[[Any, Any], Any], generate: Callable[..., Any]) -> None:
    """Let kernels call `function`. `accept` gives the signature for the types of the arguments, or None."""

    class Template(AbstractTemplate):
        key = function

        def generic(self, kinds: Any, keywords: Any) -> Any:
            return None if keywords else accept(self.context, kinds)

    function._numba_type_ = types.Function(Template)
    lower_builtin(function, types.VarArg(types.Any))(generate)


_define(call_c, lambda _, kinds: types.int32(*[types.int64] * len(kinds)), _generate_c_call)


class _Separate:
    """Callers find the kernel through two words that a symbol names: its address, or 0, and this object."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher, function = dispatcher, dispatcher.py_func
        self._symbol = f"{function.__module__}.{function.__name__}"
        self._words = (ctypes.c_int64 * 2)(0, id(self))
        binding.add_symbol(self._symbol, ctypes.addressof(self._words))

    @cached_property
    def signature(self) -> Any:
        annotations = inspect.get_annotations(self._dispatcher.py_func)
        return numba_type(annotations.pop("return"))(*map(numba_type, annotations.values()))

    def entry(self, *arguments: Any) -> Any:
        """The first call from Python. `load` replaces this method."""
        self.load()
        return self.entry(*arguments)

    @global_compiler_lock  # type: ignore[untyped-decorator]
    def load(self) -> None:
        """Compile or load the kernel. Several threads may come here at once."""
        with global_compiler_lock:
            if self._words[0]:
                return
            entry = self._dispatcher.compile(self.signature)
            self._dispatcher.disable_compile()
            # With bounds checking on, Python's calls have their types checked too.
            vars(self)["entry"] = self._dispatcher if numba.config.BOUNDSCHECK else entry
            result = self._dispatcher.overloads[self.signature.args]
            self._words[0] = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)

    def accept(self, context: Any, kinds: Any) -> Any:
        return context.resolve_overload(self, [self.signature], kinds, {})

    def generate(self, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        module, convention = builder.module, context.call_conv
        words = module.globals.get(self._symbol) or ir.GlobalVariable(module, WORD, self._symbol)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(words))):
            call_method(context, builder, builder.load(word_at(builder, words, 1)), "load", [])
        function_type = convention.get_function_type(signature.return_type, signature.args)
        callee = builder.inttoptr(builder.load(words), function_type.as_pointer())
        status, value = convention.call_function(
            builder, callee, signature.return_type, signature.args, arguments
        )
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return value
