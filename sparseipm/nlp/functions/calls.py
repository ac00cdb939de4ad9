"""The user's functions: called safely, checked, counted, and differenced where a derivative is missing."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.errors import InputError
from sparseipm.nlp.functions.box import Box
from sparseipm.nlp.functions.differences import Differences, Groups, differenced_hessian
from sparseipm.nlp.functions.entries import Assembler, Entries, MatrixReader
from sparseipm.nlp.functions.precision import Precision
from sparseipm.validation import as_floats


class CarriedStop(Exception):
    """Carries a user's StopIteration out through the solver's generators, which would alter it."""


class Undefined(Exception):
    """A function cannot be evaluated at this x. It counts as a value that is not finite."""


class UserCall:
    """A function of x. It gets its own copy of x, and the floating-point settings of the solver's caller."""

    def __init__(self, name: str, function: Any, args: tuple = ()) -> None:
        if not callable(function):
            raise InputError(f"{name} must be callable, not {function!r}")
        self.name, self.calls = name, 0
        self._function, self._args = np.errstate(**np.geterr())(partial(function)), args

    def __call__(self, x: Any, *more: Any) -> Any:
        self.calls += 1
        try:
            return self._function(x.copy(), *more, *self._args)
        except StopIteration as stop:
            raise CarriedStop(stop) from None
        except Exception as error:
            # By name, since cyipopt need not be installed.
            if any(kind.__name__ == "CyIpoptEvaluationError" for kind in type(error).__mro__):
                raise Undefined(self.name) from error
            raise


def returned_vector(name: str, result: Any, size: int | None) -> Floats:
    """A copy of what a function returned, which must be a vector, of that size if one is given."""
    if type(result) is np.ndarray and result.dtype == np.float64 and result.shape == (size,):
        return result.copy()
    if result is None:
        raise InputError(f"{name} returned None")
    vector = as_floats(f"the result of {name}", result)
    if vector.size not in (1, *vector.shape) or size not in (None, vector.size):
        wanted = "a vector" if size is None else "a scalar" if size == 1 else f"{size} values"
        raise InputError(f"{name} must return {wanted}, but it returned shape {vector.shape}")
    return vector.ravel()


class ConvertedCall(UserCall):
    """A `UserCall` whose result is passed through a function of the solver's own."""

    def __init__(self, call: UserCall, convert: Callable[[Any], Any]) -> None:
        self.name, self._call, self._convert = call.name, call, convert

    def __call__(self, x: Any, *more: Any) -> Any:
        return self._convert(self._call(x, *more))


class Objective:
    """f. With `jac=True`, `fun` returns the gradient too."""

    def __init__(
        self, fun: UserCall, jac: UserCall | bool, hess: Callable[[Floats], Any] | None, box: Box
    ) -> None:
        self.fun, self.gradients = fun, 0
        self.differenced = jac is False
        self.derivative_name = jac.name if isinstance(jac, UserCall) else f"the gradient of {fun.name}"
        self._jac, self._hess, self._box = jac, hess, box
        self._reader = MatrixReader("hess", (len(box.lower),) * 2)
        self._last: tuple[Any, Any] = None, None
        self.precision, self._gradient_precision = Precision(), Precision()
        self._differences = Differences(self.value, box, self.precision)

    def value(self, x: Floats) -> Floats:
        result = self.fun(x)
        if self._jac is True:
            if not isinstance(result, tuple | list) or len(result) != 2:
                raise InputError(f"with jac=True, {self.fun.name} must return the value and the gradient")
            result, gradient = result
            self._last = x, gradient
        return self.precision.observe(x, result, returned_vector(self.fun.name, result, 1))

    def gradient(self, x: Floats, value: Floats | None = None) -> tuple[Floats, Floats | None]:
        """The gradient and, if it comes from differences, a bound on the rounding error of each entry."""
        self.gradients += 1
        if self._jac is False:
            return self._differences.gradient(x, self.value(x) if value is None else value)
        if self._jac is True and self._last[0] is not x:
            self.value(x)
        result = self._last[1] if self._jac is True else self._jac(x)
        gradient = returned_vector(self.derivative_name, result, len(x))
        return self._gradient_precision.observe(x, result, gradient), None

    def hessian(self, x: Floats) -> Entries:
        if self._hess is not None:
            return self._reader.read(self._hess(x))
        epsilon = (self.precision if self.differenced else self._gradient_precision).epsilon
        return differenced_hessian(lambda x: self.gradient(x)[0], x, self._box, epsilon, 1 + self.differenced)


class Constraint:
    """lower ≤ c(x) ≤ upper. Unless it is given, the number of rows is that of the first value."""

    def __init__(
        self,
        fun: UserCall,
        jac: UserCall | None,
        hess: UserCall | None,
        limits: tuple[Any, Any],
        box: Box,
        sparsity: Any = None,
        size: int | None = None,
    ) -> None:
        self.name, self.limits = fun.name, limits
        self.differenced = jac is None
        self.derivative_name = jac.name if jac else f"the Jacobian of {fun.name}"
        self._size = size
        self._jacobians: MatrixReader | None = None
        self._fun, self._jac, self._hess, self._box, self._sparsity = fun, jac, hess, box, sparsity
        self.precision = Precision()
        self._differences = Differences(self.value, box, self.precision)
        self._hessians = MatrixReader(hess.name if hess else "", (len(box.lower),) * 2)

    def value(self, x: Floats) -> Floats:
        result = self._fun(x)
        value = self.precision.observe(x, result, returned_vector(self.name, result, self._size))
        if self._jacobians is None:
            self._size = len(value)
            shape = len(value), len(x)
            self._jacobians = MatrixReader(self.derivative_name, shape)
            if self.differenced and self._sparsity is not None:
                pattern = MatrixReader(f"the sparsity of {self.name}", shape).read(self._sparsity)
                self._differences.groups = Groups.coloured(Assembler(*shape).assemble([pattern]), len(value))
        return value

    def jacobian(self, x: Floats, value: Floats | None = None) -> tuple[Entries, Floats | None]:
        """The Jacobian and, if it comes from differences, a bound on the rounding error of each entry."""
        if self._jac and self._jacobians:
            return self._jacobians.read(self._jac(x)), None
        return self._differences.jacobian(x, self.value(x) if value is None else value)

    def hessian(self, x: Floats, weights: Floats) -> Entries | None:
        """Of weightsᵀc; None if that is linear."""
        if self._hess:
            return self._hessians.read(self._hess(x, weights.copy()))

        def gradient(x: Floats) -> Floats:
            rows, columns, values = self.jacobian(x)[0]
            return np.bincount(columns, weights[rows] * values, len(x)).astype(np.float64)

        return differenced_hessian(gradient, x, self._box, self.precision.epsilon, 1 + self.differenced)


class LinearRows(Constraint):
    """lower ≤ Ax ≤ upper."""

    def __init__(self, name: str, A: Any, limits: tuple[Any, Any], box: Box) -> None:
        super().__init__(UserCall(name, A.__matmul__), None, None, limits, box)
        self.differenced = False
        self._entries = MatrixReader(name, A.shape).read(A)

    def jacobian(self, x: Floats, value: Floats | None = None) -> tuple[Entries, None]:
        return self._entries, None

    def hessian(self, x: Floats, weights: Floats) -> None:
        return None
