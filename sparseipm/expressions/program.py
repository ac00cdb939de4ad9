"""A nonlinear program whose functions are expressions."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from sparseipm.arrays import Floats
from sparseipm.errors import InputError
from sparseipm.expressions.functions import Functions
from sparseipm.expressions.graph import Graph
from sparseipm.options import check_flag
from sparseipm.validation import as_floats, as_vector
from sparseipm.wording import counted, escaped

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_PICKLE_VERSION = 1
# The fields of a result, and of a warm start, that change sign with the objective.
_SIGNED = ("fun", "jac", "multipliers", "bound_multipliers")


class NonlinearProgram:
    """Minimise, or maximise, f(x) over row_lower ≤ c(x) ≤ row_upper and col_lower ≤ x ≤ col_upper.

    `sparseipm.read` makes one from an AMPL .nl file; the class has no public constructor. The derivatives
    are exact and sparse. The attributes may be changed, since `minimize` checks them again.

    Attributes
    ----------
    x0 : ndarray
        The starting point: the file's, or zero where it gives none.
    col_lower, col_upper, row_lower, row_upper : ndarray
        The bounds of the variables and of the constraints, infinite where there are none.
    maximize : bool
        Whether f is maximised.
    name : str
        The problem's name.
    col_names, row_names : tuple of str or None
        The names in the files STUB.col and STUB.row, if those exist.

    Examples
    --------
    The file below minimises exp(x) − 2x.

    >>> import io, sparseipm
    >>> header = "g3 1 1 0|1 0 1 0 0|0 1|0 0|0 1 0|0 0 0 1|0 0 0 0 0|0 1|0 0|0 0 0 0 0"
    >>> text = f"{header}|O0 0|o44|v0|b|3|G0 1|0 -2|".replace("|", "\\n")
    >>> program = sparseipm.read(io.StringIO(text))
    >>> program.objective([0.0]), program.gradient([0.0])
    (1.0, array([-1.]))
    >>> program.minimize().x.round(4)
    array([0.6931])
    """

    x0: Floats
    col_lower: Floats
    col_upper: Floats
    row_lower: Floats
    row_upper: Floats
    maximize: bool
    name: str
    col_names: tuple[str, ...] | None
    row_names: tuple[str, ...] | None
    _graph: Graph
    _shape: tuple[int, int]

    def __init__(self) -> None:
        raise InputError("a NonlinearProgram comes from sparseipm.read; sparseipm.minimize takes functions")

    @classmethod
    def _of(cls, graph: Graph, **attributes: Any) -> "NonlinearProgram":
        program = cls.__new__(cls)
        vars(program).update(attributes, _graph=graph)
        program._shape = len(program.row_lower), len(program.x0)
        return program

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"version": _PICKLE_VERSION, "_graph": self._graph._asdict()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if (version := state.pop("version")) != _PICKLE_VERSION:
            raise InputError(f"this NonlinearProgram was pickled in version {version}: upgrade sparseipm")
        arrays = {name: np.array(array) for name, array in state["_graph"].items()}  # writable, for kernels
        vars(self).update(state, _graph=Graph(**arrays))

    def __repr__(self) -> str:
        name, (rows, variables) = f" {escaped(str(self.name))}" if self.name else "", self._shape
        return f"<NonlinearProgram{name}: {counted(variables, 'variable')}, {counted(rows, 'constraint')}>"

    def minimize(self, **options: Any) -> "OptimizeResult":
        """Find a local optimum: a maximum if the program maximises.

        Parameters
        ----------
        **options
            Those of `sparseipm.minimize`, with `method`, `tol` and `callback`; and `x0`, in place of the
            program's start. The default method is "newton", since the Hessian is known.

        Returns
        -------
        OptimizeResult
            As from `sparseipm.minimize`. `fun`, `jac`, the multipliers and the history are in the program's
            own sense. The log and the callback show the function that is minimised: for a maximum, −f.

        Raises
        ------
        InputError
            If an option or an attribute is wrong, or a function is undefined at the starting point.
        TooLargeError
            If a derivative does not fit in memory. The methods other than "newton" need no Hessian.

        Examples
        --------
        The file below minimises exp(x) − 2x subject to x² ≤ 4.

        >>> import io, sparseipm
        >>> text = "g3 1 1 0|1 1 1 0 0|1 1|0 0|1 1 1|0 0 0 1|0 0 0 0 0|1 1|0 0|0 0 0 0 0|C0|o2|v0|v0|"
        >>> text += "O0 0|o44|v0|r|1 4|b|3|k0|J0 1|0 0|G0 1|0 -2|"
        >>> program = sparseipm.read(io.StringIO(text.replace("|", "\\n")))
        >>> program.minimize().x.round(4)
        array([0.6931])
        """
        # Imported here, so that reading a linear program does not load the nonlinear solver.
        from sparseipm.nlp.functions.arguments import read_limits, read_start, with_x_scale
        from sparseipm.nlp.functions.calls import Constraint, Objective, UserCall
        from sparseipm.nlp.functions.entries import Entries
        from sparseipm.nlp.functions.problem import Problem
        from sparseipm.nlp.minimize import _observer, read_method, solve_problem

        check_flag("maximize", self.maximize)
        if not isinstance(nested := options.pop("options", None) or {}, Mapping):
            raise InputError(f"options must be a dict, not {nested!r}")
        options, sign = {**nested, **options}, -1.0 if self.maximize else 1.0
        if self.maximize and isinstance(options.get("warm_start"), Mapping):
            options["warm_start"] = {**options["warm_start"], **_negated(options["warm_start"])}
        x0, observer = self._point(options.pop("x0", self.x0), "x0"), _observer(options.pop("callback", None))
        method, check = read_method(options.pop("method", None) or "newton", options)
        functions, (rows, variables) = self._functions(), self._shape
        box = read_limits("the variables' bounds", self.col_lower, self.col_upper, variables)
        box = with_x_scale(box, method.x_scale)
        fun = UserCall("the objective", lambda x: sign * functions.objective(x))
        jac = UserCall("the objective's gradient", lambda x: sign * functions.gradient(x))
        values = UserCall("the constraints", functions.constraints)
        jacobian = UserCall(
            "the Jacobian", lambda x: Entries(*functions.jacobian_structure, functions.jacobian(x))
        )
        limits = self.row_lower, self.row_upper
        constraints = [Constraint(values, jacobian, None, limits, box, size=rows)] if rows else []

        def hessian(x: Floats, weights: Floats, factor: float) -> Entries:
            return Entries(*functions.hessian_structure, functions.hessian(x, weights, sign * factor))

        build = partial(Problem, Objective(fun, jac, None, box), constraints, box, hessian=hessian)
        result = solve_problem(build, read_start(x0), method, check, observer)
        if self.maximize:
            result.update(_negated(result))
            result.history[:] = [r._replace(objective=-r.objective, bound=-r.bound) for r in result.history]
        return result

    def objective(self, x: ArrayLike) -> float:
        """Evaluate the objective.

        Parameters
        ----------
        x : array_like
            A value for each variable.

        Returns
        -------
        float
            f(x), in the program's own sense; NaN outside its domain.

        Raises
        ------
        InputError
            If x has the wrong size or is not finite.

        Examples
        --------
        The file below minimises exp(x) − 2x subject to x² ≤ 4.

        >>> import io, sparseipm
        >>> text = "g3 1 1 0|1 1 1 0 0|1 1|0 0|1 1 1|0 0 0 1|0 0 0 0 0|1 1|0 0|0 0 0 0 0|C0|o2|v0|v0|"
        >>> text += "O0 0|o44|v0|r|1 4|b|3|k0|J0 1|0 0|G0 1|0 -2|"
        >>> program = sparseipm.read(io.StringIO(text.replace("|", "\\n")))
        >>> program.objective([0.0])
        1.0
        """
        return self._functions().objective(self._point(x))

    def gradient(self, x: ArrayLike) -> Floats:
        """Evaluate the objective's gradient.

        Parameters
        ----------
        x : array_like
            A value for each variable.

        Returns
        -------
        ndarray
            ∇f(x).

        Raises
        ------
        InputError
            If x has the wrong size or is not finite.

        Examples
        --------
        The file below minimises exp(x) − 2x subject to x² ≤ 4.

        >>> import io, sparseipm
        >>> text = "g3 1 1 0|1 1 1 0 0|1 1|0 0|1 1 1|0 0 0 1|0 0 0 0 0|1 1|0 0|0 0 0 0 0|C0|o2|v0|v0|"
        >>> text += "O0 0|o44|v0|r|1 4|b|3|k0|J0 1|0 0|G0 1|0 -2|"
        >>> program = sparseipm.read(io.StringIO(text.replace("|", "\\n")))
        >>> program.gradient([0.0])
        array([-1.])
        """
        return self._functions().gradient(self._point(x))

    def constraints(self, x: ArrayLike) -> Floats:
        """Evaluate the constraints.

        Parameters
        ----------
        x : array_like
            A value for each variable.

        Returns
        -------
        ndarray
            c(x), with an entry for each constraint.

        Raises
        ------
        InputError
            If x has the wrong size or is not finite.

        Examples
        --------
        The file below minimises exp(x) − 2x subject to x² ≤ 4.

        >>> import io, sparseipm
        >>> text = "g3 1 1 0|1 1 1 0 0|1 1|0 0|1 1 1|0 0 0 1|0 0 0 0 0|1 1|0 0|0 0 0 0 0|C0|o2|v0|v0|"
        >>> text += "O0 0|o44|v0|r|1 4|b|3|k0|J0 1|0 0|G0 1|0 -2|"
        >>> program = sparseipm.read(io.StringIO(text.replace("|", "\\n")))
        >>> program.constraints([3.0])
        array([9.])
        """
        return self._functions().constraints(self._point(x))

    def jacobian(self, x: ArrayLike) -> Any:
        """Evaluate the constraints' Jacobian.

        Parameters
        ----------
        x : array_like
            A value for each variable.

        Returns
        -------
        scipy.sparse.csr_array
            With a row for each constraint. Its pattern is the same at every x.

        Raises
        ------
        InputError
            If x has the wrong size or is not finite.

        Examples
        --------
        The file below minimises exp(x) − 2x subject to x² ≤ 4.

        >>> import io, sparseipm
        >>> text = "g3 1 1 0|1 1 1 0 0|1 1|0 0|1 1 1|0 0 0 1|0 0 0 0 0|1 1|0 0|0 0 0 0 0|C0|o2|v0|v0|"
        >>> text += "O0 0|o44|v0|r|1 4|b|3|k0|J0 1|0 0|G0 1|0 -2|"
        >>> program = sparseipm.read(io.StringIO(text.replace("|", "\\n")))
        >>> program.jacobian([3.0]).toarray()
        array([[6.]])
        """
        functions = self._functions()
        return sp.csr_array((functions.jacobian(self._point(x)), functions.jacobian_structure), self._shape)

    def hessian(self, x: ArrayLike, weights: ArrayLike = 0.0, factor: float = 1.0) -> Any:
        """Evaluate the Hessian of factor·f + weightsᵀc.

        Parameters
        ----------
        x : array_like
            A value for each variable.
        weights : array_like
            One for each constraint, or one for all.
        factor : float
            The weight of the objective.

        Returns
        -------
        scipy.sparse.csr_array
            With both triangles.

        Raises
        ------
        InputError
            If x has the wrong size or is not finite.
        TooLargeError
            If the matrix does not fit in memory.

        Examples
        --------
        The file below minimises exp(x) − 2x subject to x² ≤ 4.

        >>> import io, sparseipm
        >>> text = "g3 1 1 0|1 1 1 0 0|1 1|0 0|1 1 1|0 0 0 1|0 0 0 0 0|1 1|0 0|0 0 0 0 0|C0|o2|v0|v0|"
        >>> text += "O0 0|o44|v0|r|1 4|b|3|k0|J0 1|0 0|G0 1|0 -2|"
        >>> program = sparseipm.read(io.StringIO(text.replace("|", "\\n")))
        >>> program.hessian([0.0], [1.0]).toarray()
        array([[3.]])
        """
        functions, (rows, variables) = self._functions(), self._shape
        entries = functions.hessian(self._point(x), as_vector("weights", weights, rows), factor)
        lower = sp.csr_array((entries, functions.hessian_structure), (variables, variables))
        return lower + sp.tril(lower, -1).T

    @property
    def _degrees(self) -> Any:
        """Of each constraint and then of the objective, as in `Graph.degrees`."""
        return self._graph.degrees[-1 - self._shape[0] :]

    def _functions(self) -> Functions:
        """New ones for each use, so that threads can share a program."""
        return Functions(self._graph, self._shape[1], self._shape[0])

    def _point(self, x: Any, name: str = "x") -> Floats:
        return as_vector(name, x, self._shape[1], finite=True)


def _negated(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {name: 0.0 - as_floats(name, fields[name]) for name in _SIGNED if fields.get(name) is not None}
