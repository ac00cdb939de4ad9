"""The Newton system of every interior-point method.

    [ −(H + W⁻¹)   Aᵀ    ] [dx]   [f]
    [      A      shift  ] [dy] = [g]

Most columns are eliminated, which leaves A·W·Aᵀ + shift. Those that are dense, or that H couples, are kept
beside it as a border.
"""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from sparseipm.arrays import Csc, Flags, Floats, Indices
from sparseipm.kernels.normal import Factored, Reduction, expand, reduce
from sparseipm.kernels.sliced import Operator
from sparseipm.kernels.sparse import column_counts
from sparseipm.linalg.assembly import ROUNDING_SHIFT, Assembly
from sparseipm.linalg.choice import UseCholmod, built_in, choose_factorization
from sparseipm.linalg.factorization import Structure
from sparseipm.linalg.memory import require_memory
from sparseipm.linalg.planning import choose_plan
from sparseipm.options import Options
from sparseipm.progress import showing_progress

# Where CHOLMOD is required and refuses the pivots, the regularisation grows by this factor until it accepts
# them.
SHIFT_GROWTH = 10.0
# The values, and up to a quarter as much again for stored zeros and row indices.
BYTES_PER_ENTRY = 10


class LinearSystem(ABC):
    """What a method needs of the system, however it is factored."""

    A: Csc
    rows: int
    weights: Floats
    kept: Indices
    """The columns that are not eliminated, whose equations iterative refinement must check too."""
    regularization = 1.0
    """A factor on the static regularisation of the rows' diagonal, which a method may raise."""
    factor_to_solve: float
    """About how many solves cost as much as one factorisation."""

    @cached_property
    def operator(self) -> Operator:
        """A, laid out for products."""
        return Operator(self.A, self.rows)

    @abstractmethod
    def factorize(self, weights: Floats, shift: float | Floats = 0.0) -> bool:
        """Factor for these W and shift; False if that fails."""

    @abstractmethod
    def solve(self, f: Floats, g: Floats, dx: Floats, dy: Floats) -> None:
        """Solve into dx and dy."""

    def reduce_border_shift(self) -> bool:
        """Factor again with less regularisation from the kept columns. False if there is none to give up."""
        return False

    def for_kernels(self) -> Factored | None:
        """The system as last factored, if a kernel can solve it."""
        return None


class NewtonSystem(LinearSystem):
    """Analysed once for its patterns, then factored for each W.

    `hessian` is the lower triangle of H. Columns flagged in `keep` are never eliminated.
    """

    def __init__(
        self,
        A: Csc,
        rows: int,
        options: Options,
        hessian: Csc | None = None,
        keep: Flags | None = None,
        cholmod: UseCholmod = UseCholmod.NEVER,
    ) -> None:
        columns = len(A.indptr) - 1
        self.A, self.rows = A, rows
        self.weights = np.ones(columns)
        self._options = options
        required = np.zeros(columns, np.bool_) if keep is None else keep.copy()
        self._couplings = None
        if hessian is not None:
            self._couplings = _Couplings(hessian)
            required[self._couplings.columns] = True
        coupled = self._couplings.pattern if self._couplings else None
        with showing_progress("Ordering", options.verbose):
            plan = choose_plan(A, rows, required, coupled, options)
        elimination = plan.elimination
        require_memory("the factor", BYTES_PER_ENTRY * elimination.entries)
        self.kept = plan.kept
        self.flops, self.entries = elimination.flops, elimination.entries
        self.cost = plan.cost
        """Of a factorisation and its solves, roughly in nanoseconds."""
        self.factor_to_solve = plan.factor_cost / (plan.solve_cost + 3.0 * len(A.data) + 1.0)

        options.check_time()
        self._assembly = Assembly(A, rows, plan, coupled)
        if hessian is None:
            self._assembly.tabulate()
        eliminated, self._reduced = self._assembly.eliminated, np.empty(len(elimination.order))
        self._reduction = Reduction(
            eliminated.by_rows,
            eliminated.by_columns,
            self.kept,
            elimination.position,
            np.empty(columns),
            self._reduced,
        )
        signs = (
            np.where(elimination.order < rows, 1.0, -1.0) if hessian is None else np.zeros(len(self._reduced))
        )
        self._structure = Structure(self._assembly.pattern, elimination, signs)
        self._refusal_shift = 1.0
        self.used: set[str] = set()
        """The names of the factorisations that have run."""
        options.check_time()
        self._factorization = choose_factorization(self._structure, A, plan, options, cholmod)

    @property
    def backend(self) -> str:
        """The name of the factorisation in use."""
        return self._factorization.name

    @cached_property
    def operator(self) -> Operator:
        return Operator(self.A, self.rows) if len(self.kept) else self._assembly.eliminated

    def set_values(self, A_data: Floats, hessian_data: Floats | None = None) -> None:
        """Take new numbers on the same patterns."""
        self.A = self.A._replace(data=A_data)
        if self._couplings and hessian_data is not None:
            self._couplings.set_values(hessian_data)
        self._assembly.set_values(self.A)
        vars(self).pop("operator", None)

    def factorize(self, weights: Floats, shift: float | Floats = 0.0) -> bool:
        """Factor for these W and shift. The solves that follow read `weights`, so leave them unchanged.

        Without a Hessian this fails only on numbers that are not finite. With one, False means that
        H + W⁻¹ is not positive definite on the null space of A, or that a pivot vanished.
        """
        if self._couplings:
            with np.errstate(divide="ignore"):
                weights = 1.0 / (1.0 / weights + self._couplings.diagonal)
            if not np.isfinite(weights).all():
                return False
        self.weights = weights
        self._assemble(shift)
        self._refusal_shift = max(1.0, self._refusal_shift / SHIFT_GROWTH**0.5)
        while not self._factorization.factorize(self._assembly.matrix.data):
            if self._couplings or self._refusal_shift * ROUNDING_SHIFT > 1.0:
                return False
            if self._options.linear_solver == "auto" and self._refusal_shift >= SHIFT_GROWTH:
                self._refusal_shift = 1.0
                self._factorization = built_in(self._structure, self._options)
            else:
                self._refusal_shift *= SHIFT_GROWTH
            self._assemble(shift)
        self.used.add(self._factorization.name)
        return not self._couplings or self._has_right_inertia()

    def reduce_border_shift(self) -> bool:
        # The shift that keeps the kept columns' pivots clear of rounding also masks the rows' smallest ones.
        if not len(self.kept) or self._assembly.border_shift < 2.0 * ROUNDING_SHIFT:
            return False
        self._assembly.border_shift /= SHIFT_GROWTH
        return self.factorize(self.weights)

    def solve(self, f: Floats, g: Floats, dx: Floats, dy: Floats) -> None:
        """Solve into dx and dy, without refinement."""
        reduce(self._reduction, self.weights, f, g)
        self._factorization.solve(self._reduced)
        expand(self._reduction, self.weights, f, dx, dy)

    def for_kernels(self) -> Factored | None:
        panels = self._factorization.panels
        return None if panels is None else Factored(self._reduction, self.weights, panels)

    def _assemble(self, shift: float | Floats) -> None:
        """Every factorisation starts here, so none starts after the time limit."""
        self._options.check_time()
        regularization = 0.0 if self._couplings else self.regularization * self._refusal_shift
        self._assembly.assemble(self.weights, shift, regularization)

    def _has_right_inertia(self) -> bool:
        """Whether the whole system has one negative pivot per column, the eliminated ones included."""
        positive_columns = np.count_nonzero(self.weights < 0.0) - np.count_nonzero(
            self.weights[self.kept] < 0.0
        )
        return bool(np.count_nonzero(self._factorization.pivots() > 0.0) + positive_columns == self.rows)


class _Couplings:
    """A Hessian as its diagonal, which joins W⁻¹, and the rest, which joins the border."""

    def __init__(self, hessian: Csc) -> None:
        size = len(hessian.indptr) - 1
        column = np.arange(size).repeat(column_counts(hessian))
        self._off = hessian.indices != column
        self._on_columns = column[~self._off]
        indptr = np.zeros_like(hessian.indptr)
        np.cumsum(np.bincount(column[self._off], minlength=size), out=indptr[1:])
        self.pattern = Csc(indptr, hessian.indices[self._off], hessian.data[self._off])
        self.columns = np.concatenate((self.pattern.indices, column[self._off]))
        self.diagonal = np.zeros(size)
        self.set_values(hessian.data)

    def set_values(self, data: Floats) -> None:
        self.pattern.data[:] = data[self._off]
        self.diagonal[self._on_columns] = data[~self._off]
