"""The Newton system of every interior-point method.

    [ −(H + W⁻¹)   Aᵀ    ] [dx]   [f]
    [      A      shift  ] [dy] = [g]

Most columns are eliminated, which leaves the normal equations A·W·Aᵀ + shift. Columns that are dense, or that
H couples, are kept in the matrix as a border. This module sets the system up. Its numerical work is in
`compiled`.
"""

import numpy as np

from sparseipm import costs
from sparseipm.arrays import NO_HESSIAN, Csc, Flags, Floats, Indices
from sparseipm.kernels.sparse import compare
from sparseipm.linalg.cholesky.choice import UseCholmod, built_in, choose_factorization
from sparseipm.linalg.cholesky.structure import INDEFINITE, Structure
from sparseipm.linalg.memory import require_memory
from sparseipm.linalg.newton import compiled
from sparseipm.linalg.newton.assembly import Assembly, place_border, take_values
from sparseipm.linalg.newton.hessian import Hessian
from sparseipm.linalg.newton.planning import Plan, choose_plan, iteration_work
from sparseipm.linalg.newton.products import Products, take_hessian, take_matrix
from sparseipm.options import Options
from sparseipm.progress import showing_progress

# The bytes for an entry of the factor: its value, and up to a quarter as much for stored zeros and row
# indices.
BYTES_PER_ENTRY = 10

_NO_COLUMNS = np.empty(0, np.uint32)


class LinearSystem(compiled.System):
    """What a method needs of the system, however it is factored.

    A subclass that factors in Python sets `in_python`, and defines `_factorize` and `_solve`.
    """

    def __init__(self, A: Csc, rows: int, hessian: Hessian | None, kept: Indices = _NO_COLUMNS) -> None:
        super().__init__()
        self.A, self.hessian, self.kept = A, hessian, kept
        """The columns that are not eliminated."""
        self.indefinite, self._is_shifted = hessian is not None and not hessian.convex, False
        self.products = products = Products()
        compiled.prepare(self, products, A, rows, self._H, kept)

    @property
    def _H(self) -> Csc:
        return NO_HESSIAN if self.hessian is None else self.hessian.matrix

    def factorize(self, weights: Floats, shift: float | Floats = 0.0) -> bool:
        """Factor for these W and shift. `compiled.factorize` says what False means."""
        shifted = isinstance(shift, np.ndarray) or shift != 0.0
        if shifted or self._is_shifted:
            self.shift[:], self._is_shifted = shift, shifted
        return compiled.factorize(self, weights)

    def solve(self, f: Floats, g: Floats, dx: Floats, dy: Floats) -> None:
        """Solve into dx and dy, without refinement."""
        compiled.solve(self, f, g, dx, dy)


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
        cholmod: UseCholmod = UseCholmod.IF_CHEAP,
        plan: Plan | None = None,
    ) -> None:
        if plan is None:
            with showing_progress("Ordering", options.verbose):
                plan = choose_plan(A, rows, keep, hessian, options)
        partition, graph, elimination = plan
        require_memory("the factor", BYTES_PER_ENTRY * elimination.entries)
        options.check_time()
        super().__init__(A, rows, hessian, plan.kept)
        self.flops, self.entries = elimination.flops, elimination.entries
        self.iteration_work = iteration_work(A, plan.cost)
        """The predicted work of an interior-point iteration, in the unit of `costs`."""
        self.factor_to_solve = plan.factor_cost / (
            plan.solve_cost + costs.PER_SOLVE_PRODUCT * len(A.data) + 1.0
        )
        self._structure = Structure(graph, elimination, INDEFINITE if self.indefinite else rows)
        self.assembly = Assembly(partition, self._structure, A, self._H, tabulate=not self.indefinite)
        self._other_work = iteration_work(A, costs.PER_PRODUCT * partition.products)
        self._other_work += costs.setup_share(len(A.data), rows)
        self._cholmod, self._options = cholmod, options
        self._used: set[str] = set()
        options.check_time()
        self._choose_factorization()

    @property
    def backend(self) -> str:
        """The name of the factorisation in use."""
        return self.factorization.name

    @property
    def used(self) -> set[str]:
        """The names of the factorisations that have run. Several systems may be given one set."""
        return self._used

    @used.setter
    def used(self, names: set[str]) -> None:
        self._used, self.recorded = names, False

    def renew(self, A: Csc, rows: int, options: Options, hessian: Hessian | None) -> bool:
        """Become what these arguments would make, without analysing again; False if the patterns differ.

        Matrices that are the very objects of the last call are taken to be unchanged, and are not read.
        """
        if rows != self.rows or self.indefinite or (hessian is not None and not hessian.convex):
            return False
        H = NO_HESSIAN if hessian is None else hessian.matrix
        same_pattern, same_A = (True, True) if A is self.A else compare(A, self.A)
        same_H_pattern, same_H = (True, True) if H is self._H else compare(H, self._H)
        if not (same_pattern and same_H_pattern):
            return False
        earlier, self._options, self.A, self.hessian = self._options, options, A, hessian
        if not same_H:
            take_hessian(self.products, H, True)
        if not same_A:
            take_matrix(self.products, A)
            take_values(self.assembly, A, H, True)
        elif not same_H:
            place_border(self.assembly, A, H)
        compiled.reset_shifts(self)
        # A factorisation holds on to its threads, and to the clock of a time limit. After a change from
        # CHOLMOD to the built-in factor, the next solve starts with CHOLMOD again, so that it does not depend
        # on this one.
        same = (options.linear_solver, options.threads) == (earlier.linear_solver, earlier.threads)
        if not same or self._left_cholmod or options.time_limit is not None or earlier.time_limit is not None:
            self._choose_factorization()
        return True

    def set_values(self, A_data: Floats, hessian_data: Floats | None = None) -> None:
        """Take new numbers on the same patterns."""
        self.A = self.A._replace(data=A_data)
        if self.hessian and hessian_data is not None:
            self.hessian.set_values(hessian_data)
            take_hessian(self.products, self._H, self.hessian.convex)
        take_matrix(self.products, self.A)
        take_values(self.assembly, self.A, self._H, False)

    def _choose_factorization(self) -> None:
        options = self._options
        self.factorization = choose_factorization(self._structure, self._other_work, options, self._cholmod)
        self.may_leave_cholmod = options.linear_solver == "auto"
        self.has_time_limit, self.recorded, self._left_cholmod = options.time_limit is not None, False, False

    # The kernels call the methods from here on.

    def _check_time(self) -> None:
        self._options.check_time()

    def _record_use(self) -> None:
        self._used.add(self.factorization.name)
        self.recorded = True

    def _leave_cholmod(self) -> None:
        self.factorization = built_in(self._structure, self._options)
        self.may_leave_cholmod, self.recorded, self._left_cholmod = False, False, True
