"""The numbers of the matrix that is factored: A·W·Aᵀ of the eliminated columns, and the border."""

import numpy as np

from sparseipm.arrays import Csc, Flags, Floats
from sparseipm.kernels.sliced import Operator, Sliced, product, sliced
from sparseipm.kernels.sparse import transposed
from sparseipm.linalg.newton.border import border_of, find_slots, place_border
from sparseipm.linalg.newton.normal import Outer, assemble, list_terms, regularize_diagonal
from sparseipm.linalg.newton.planning import Plan, without_columns
from sparseipm.linalg.ordering.graph import lower_triangle

# Static regularisation: each row's diagonal grows by this share of its entry in A·W·Aᵀ, so that rounding
# cannot make its pivot negative.
ROUNDING_SHIFT = 1e-15
# It also grows by this share of what the kept columns would add to it if they were eliminated. A row that is
# eliminated before them may have a tiny pivot, whose inverse would swamp their pivots with rounding error.
BORDER_SHIFT = 1e-13
# Where a Hessian keeps columns, most rows are such rows, and its own digits are at stake.
COUPLED_SHIFT = 1e-10
# A·W·Aᵀ is linear in W, so a table of its terms makes assembly one product. That pays up to this many terms
# per entry of A: the loops over longer columns are fast as they are.
TERMS_PER_ENTRY = 12
# The table takes about 35 bytes a term while it is made.
MOST_TERMS = 2e7


class Assembly:
    """Fills `matrix`, the lower triangle in the order of elimination."""

    def __init__(self, A: Csc, rows: int, plan: Plan, couplings: Csc | None) -> None:
        """`couplings` is the Hessian below its diagonal. Its values may change before `set_values`."""
        order, position = plan.elimination[:2]
        columns, nodes = len(A.indptr) - 1, len(order)
        self.pattern = lower = lower_triangle(plan.graph, order, position)
        self.matrix = Csc(*lower, np.empty(len(lower.indices)))
        diagonal = lower.indptr[position]
        self._row_diagonal, self._kept_diagonal = diagonal[:rows], diagonal[rows:]
        self._kept, self._couplings, self._dense = plan.kept, couplings, np.zeros(nodes)
        self._keep: Flags | None = None
        self.reset_shift()
        self._shift, self._from_border = np.empty(rows), np.zeros(rows)
        self.eliminated = Operator(plan.eliminated, rows)
        """A, with the kept columns emptied."""
        cursor = np.empty(columns, np.uint32)
        self._outer = Outer(transposed(plan.by_rows, columns, order), plan.by_rows, order, cursor)
        self._table: Sliced | None = None
        self._terms = int(plan.products + len(plan.eliminated.data) / 2)
        self._border = plan.border
        if self._border is not None:
            self._keep = np.zeros(columns, np.bool_)
            self._keep[self._kept] = True
            self._slots = np.empty(len(self._border.values), np.uint32)
            find_slots(self._border, position, self.matrix, self._slots)

    def reset_shift(self) -> None:
        """Start `border_shift` anew. A system lowers it where it makes the solves inaccurate."""
        self.border_shift = BORDER_SHIFT if self._couplings is None else COUPLED_SHIFT

    def tabulate(self) -> None:
        """Prepare for many assemblies with the same A."""
        count = self._terms
        if count <= min(TERMS_PER_ENTRY * len(self._outer.columns.data), MOST_TERMS):
            terms = np.empty(count, np.uint32), np.empty(count, np.uint32), np.empty(count)
            list_terms(self._outer, self.matrix, np.empty(len(self._dense), np.uint32), terms)
            self._table = sliced(len(self.matrix.data), *terms)[0]

    def set_values(self, A: Csc) -> None:
        """Take new numbers on the same pattern."""
        eliminated = A if self._keep is None else without_columns(A, self._keep)
        self.eliminated.set_values(eliminated.data)
        order = self._outer.order
        columns = transposed(transposed(eliminated, len(order)), len(A.indptr) - 1, order)
        self._outer, self._table = self._outer._replace(columns=columns), None
        if self._border is not None:
            self._border = border_of(A, len(self._shift), self._kept, self._couplings)

    def set_couplings(self, couplings: Csc) -> None:
        """Take new numbers below the Hessian's diagonal, on the same pattern."""
        if self._couplings is not None and self._border is not None:
            self._couplings = couplings
            self._border.values[-len(couplings.data) :] = -couplings.data

    def assemble(self, weights: Floats, shift: float | Floats, regularization: float) -> None:
        """`regularization` multiplies both relative shifts of the rows' diagonal; `shift` is absolute."""
        values = self.matrix.data
        if self._table is None:
            assemble(self._outer, weights, self.matrix, self._dense)
        else:
            product(self._table, weights, values)
        if self._border is not None:
            place_border(self._border, self._slots, self._kept_diagonal, weights, values, self._from_border)
        self._shift[:] = shift
        shares = regularization * ROUNDING_SHIFT, regularization * self.border_shift
        regularize_diagonal(self._row_diagonal, shares, self._from_border, self._shift, values)
