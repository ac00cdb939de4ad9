"""The Newton system of every interior-point method.

    [ −(H + W⁻¹)   Aᵀ    ] [dx]   [f]
    [      A      shift  ] [dy] = [g]

Most columns are eliminated, which leaves A·W·Aᵀ + shift. Those that are dense, or that H couples, are kept
beside it as a border.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from sparseipm.arrays import Csc, Flags, Floats, Indices
from sparseipm.kernels.sliced import Operator
from sparseipm.linalg.cholesky.choice import UseCholmod, built_in, choose_factorization
from sparseipm.linalg.cholesky.factorization import Structure
from sparseipm.linalg.memory import require_memory
from sparseipm.linalg.newton.assembly import ROUNDING_SHIFT, Assembly
from sparseipm.linalg.newton.hessian import Hessian
from sparseipm.linalg.newton.normal import Factored, Reduction, expand, reduce
from sparseipm.linalg.newton.planning import Plan, choose_plan, iteration_work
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
    hessian: Hessian | None = None
    weights: Floats
    """As last factored: the inverse of the diagonal of H + W⁻¹."""
    kept: Indices
    """The columns that are not eliminated, whose equations iterative refinement must check too."""
    regularization = 1.0
    """A factor on the static regularisation of the rows' diagonal, which a method may raise."""
    factor_to_solve: float
    """About how many solves cost as much as one factorisation."""
    successor: "Callable[[], LinearSystem] | None" = None
    """If this system only stands in for a dearer and more accurate one, what makes that."""
    exhausted = False
    """Whether its solves are no longer worth their cost, or cannot be trusted, so the successor is due."""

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

    Columns flagged in `keep` are never eliminated. `plan` is the result of the analysis, if that has run.
    """

    def __init__(
        self,
        A: Csc,
        rows: int,
        options: Options,
        hessian: Hessian | None = None,
        keep: Flags | None = None,
        cholmod: UseCholmod = UseCholmod.NEVER,
        plan: Plan | None = None,
    ) -> None:
        columns = len(A.indptr) - 1
        self.A, self.rows, self.hessian = A, rows, hessian
        self.weights = np.ones(columns)
        self._options = options
        self._indefinite = hessian is not None and not hessian.convex
        coupled = hessian.below if hessian is not None and len(hessian.below.data) else None
        if plan is None:
            with showing_progress("Ordering", options.verbose):
                plan = choose_plan(A, rows, keep, hessian, options)
        elimination = plan.elimination
        require_memory("the factor", BYTES_PER_ENTRY * elimination.entries)
        self.kept = plan.kept
        self.flops, self.entries = elimination.flops, elimination.entries
        self.iteration_work = iteration_work(A, plan.cost)
        """The predicted work of an interior-point iteration, in the unit of `costs`."""
        self.factor_to_solve = plan.factor_cost / (plan.solve_cost + 3.0 * len(A.data) + 1.0)

        options.check_time()
        self._assembly = Assembly(A, rows, plan, coupled)
        if not self._indefinite:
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
            np.zeros(len(self._reduced))
            if self._indefinite
            else np.where(elimination.order < rows, 1.0, -1.0)
        )
        self._structure = Structure(self._assembly.pattern, elimination, signs)
        self._refusal_shift = 1.0
        self.used: set[str] = set()
        """The names of the factorisations that have run."""
        options.check_time()
        choose = partial(choose_factorization, self._structure, A, plan, use=cholmod)
        self._factorization = choose(options)
        # For `renew`. It keeps the plan's graph alive, which other systems can do without.
        self._choose_factorization = choose if hessian is not None and hessian.convex else None

    @property
    def backend(self) -> str:
        """The name of the factorisation in use."""
        return self._factorization.name

    @cached_property
    def operator(self) -> Operator:
        return Operator(self.A, self.rows) if len(self.kept) else self._assembly.eliminated

    def renew(self, A: Csc, rows: int, options: Options, hessian: Hessian | None) -> bool:
        """Become what these arguments would make, without analysing again; False if the patterns differ."""
        if hessian is None or self.hessian is None or self._choose_factorization is None or rows != self.rows:
            return False
        patterns = zip((*A[:2], *hessian.below[:2]), (*self.A[:2], *self.hessian.below[:2]), strict=True)
        if not all(np.array_equal(new, old) for new, old in patterns):
            return False
        earlier, self._options, self.hessian = self._options, options, hessian
        self._assembly.set_couplings(hessian.below)
        if not np.array_equal(A.data, self.A.data):
            self.set_values(A.data)
            self._assembly.tabulate()
        self._refusal_shift = 1.0
        self._assembly.reset_shift()
        # A factorisation holds on to its threads, and to the clock of a time limit.
        same = (options.linear_solver, options.threads) == (earlier.linear_solver, earlier.threads)
        if not same or options.time_limit is not None or earlier.time_limit is not None:
            self._factorization = self._choose_factorization(options)
        return True

    def set_values(self, A_data: Floats, hessian_data: Floats | None = None) -> None:
        """Take new numbers on the same patterns."""
        self.A = self.A._replace(data=A_data)
        if self.hessian and hessian_data is not None:
            self.hessian.set_values(hessian_data)
        self._assembly.set_values(self.A)
        vars(self).pop("operator", None)

    def factorize(self, weights: Floats, shift: float | Floats = 0.0) -> bool:
        """Factor for these W and shift. The solves that follow read `weights`, so leave them unchanged.

        Unless H may be indefinite, this fails only on numbers that are not finite. If it may, False means
        that H + W⁻¹ is not positive definite on the null space of A, or that a pivot vanished.
        """
        if self.hessian and self.hessian.convex:
            weights = weights / (1.0 + weights * self.hessian.diagonal)
        elif self.hessian:
            with np.errstate(divide="ignore"):
                weights = 1.0 / (1.0 / weights + self.hessian.diagonal)
            if not np.isfinite(weights).all():
                return False
        self.weights = weights
        return self._factorize(shift)

    def _factorize(self, shift: float | Floats = 0.0) -> bool:
        self._assemble(shift)
        if self._refusal_shift > 1.0:
            self._refusal_shift = max(1.0, self._refusal_shift / SHIFT_GROWTH**0.5)
        while not self._factorization.factorize(self._assembly.matrix.data):
            if self._indefinite or self._refusal_shift * ROUNDING_SHIFT > 1.0:
                return False
            if self._options.linear_solver == "auto" and self._refusal_shift >= SHIFT_GROWTH:
                self._refusal_shift = 1.0
                self._factorization = built_in(self._structure, self._options)
            else:
                self._refusal_shift *= SHIFT_GROWTH
            self._assemble(shift)
        self.used.add(self._factorization.name)
        return not self._indefinite or self._has_right_inertia()

    def reduce_border_shift(self) -> bool:
        # The shift that keeps the kept columns' pivots clear of rounding also masks the rows' smallest ones.
        if not len(self.kept) or self._assembly.border_shift < 2.0 * ROUNDING_SHIFT:
            return False
        self._assembly.border_shift /= SHIFT_GROWTH
        return self._factorize()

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
        regularization = 0.0 if self._indefinite else self.regularization * self._refusal_shift
        self._assembly.assemble(self.weights, shift, regularization)

    def _has_right_inertia(self) -> bool:
        """Whether the whole system has one negative pivot per column, the eliminated ones included."""
        positive_columns = np.count_nonzero(self.weights < 0.0) - np.count_nonzero(
            self.weights[self.kept] < 0.0
        )
        return bool(np.count_nonzero(self._factorization.pivots() > 0.0) + positive_columns == self.rows)
