"""A basis with its factors, its solution and its pricing weights: all that outlives a pivot."""

import numpy as np

from sparseipm.arrays import Floats, Indices
from sparseipm.basis import AT_LOWER, AT_UPPER, AT_ZERO, Basis, Statuses
from sparseipm.basis import BASIC as BASIC_STATUS
from sparseipm.linalg.lu.factors import SPARSE, BasisFactor, packed
from sparseipm.linalg.lu.markowitz import Pivoting
from sparseipm.lp.vertex.form import VertexForm
from sparseipm.lp.vertex.kernels.basic_solution import dual_values, exchange, primal_values, seat
from sparseipm.lp.vertex.kernels.tableau import (
    BASIC,
    BLOCK_BITS,
    FALLS,
    MOVES,
    RISES,
    Rules,
    Variables,
    Vectors,
)

# Where the scaled data are near 1, a variable at a bound this far would leave the others few digits.
FAR = 1e7
# The most steps of iterative refinement. Each gains as many digits as a solve has.
REFINEMENTS = 4
# After each loss of accuracy, the factorisation's threshold is this many times larger, up to the second.
THRESHOLD_GROWTH, MOST_THRESHOLD = 3.0, 0.9
# The most exchanges that one repair of an ill-conditioned basis makes.
MOST_EXCHANGES = 200
# A pivot's values in the tableau's row and column may differ by this share.
PIVOT_ERROR = 1e-7

_FREEDOM_OF_STATUS = np.array([RISES, BASIC, FALLS, MOVES], np.uint8)
_STATUS_OF_FREEDOM = np.array([AT_LOWER, AT_LOWER, AT_UPPER, AT_ZERO, BASIC_STATUS], np.int8)


class Tableau:
    """It has no basis until `start` or `factorize` gives it one."""

    def __init__(self, form: VertexForm) -> None:
        self.form, self.factor = form, BasisFactor(form.M, form.rows)
        size = form.columns + form.rows
        self.variables = Variables(
            form.cost.copy(),
            form.lower.copy(),
            form.upper.copy(),
            np.zeros(size),
            form.cost.copy(),
            np.zeros(size, np.uint8),
        )
        self.y = np.zeros(form.rows)
        self.weights, self.scores = np.ones(size), np.empty(size + (size >> BLOCK_BITS) + 1)
        self.steepest = False
        """Whether the basic variables' weights are the dual steepest edges, and not estimates."""
        rho, column, room = self.factor.packed(), self.factor.packed(), max(size, len(self.factor.sweep.x))
        self.vectors = Vectors(rho, packed(room), column, packed(room), np.zeros(size))
        self.pivoting = SPARSE
        self.pivots = 0
        self.repairs = 0
        """How often a basis was singular, or nearly so."""
        self.devex_pivots = 0
        """Those that the dual method has made since its weights were last exact."""
        self.pause = (0, 0)
        """The pivots, and the work, at which whoever watches the limits wants its next look."""

    def start(self, statuses: Statuses | None) -> None:
        """Take this basis, repaired if it is singular; or that of all logical variables."""
        freedom = self.variables.freedom
        if statuses is None:
            freedom[: self.form.columns], freedom[self.form.columns :] = 0, BASIC
        else:
            freedom[:] = _FREEDOM_OF_STATUS[statuses]
            held = np.where(
                statuses == AT_LOWER, self.form.lower, np.where(statuses == AT_UPPER, self.form.upper, 0.0)
            )
            self.variables.x[:] = np.where(np.isfinite(held), held, 0.0)
        self.factorize()
        self.weights[:] = 1.0
        self.steepest = statuses is None

    def factorize(self, candidates: Indices | None = None, pivoting: Pivoting | None = None) -> bool:
        """Factor the basis, or one made from these variables. False if any of them had to be left out.

        A variable that leaves keeps its value, as far as its bounds allow.
        """
        v = self.variables
        if candidates is None:  # logical columns first, which makes the best singletons
            candidates = (v.freedom == BASIC).nonzero()[0][::-1].astype(np.uint32)
        rank = self.factor.factorize(candidates, pivoting or self.pivoting)
        whole = rank == len(candidates) == self.form.rows
        if not whole:
            v.freedom[candidates] = 0
            v.freedom[self.factor.basis] = BASIC
            self.release(candidates[v.freedom[candidates] != BASIC])
            self.steepest, self.repairs = False, self.repairs + 1
        elif pivoting:
            v.freedom[candidates] = BASIC
        return whole

    def stabilize(self, limit: float) -> bool:
        """Exchange basic variables for logical ones until B⁻¹ has no entry above the limit. True if any was.

        A basis can be nearly singular although none of its pivots is small. If entry (r, i) of B⁻¹ is huge,
        then row i's logical variable in r's place makes the determinant that many times larger.
        """
        factor, columns, v = self.factor, self.form.columns, self.variables
        for exchanges in range(MOST_EXCHANGES):
            if (large := factor.large_inverse_entry(limit)) is None:
                return exchanges > 0
            r, logical = large[0], columns + large[1]
            v.freedom[logical], self.steepest = BASIC, False
            self.release(np.array([r], np.uint32))
            self.repairs += exchanges == 0
            # The factors may have no room for an update until they have been made afresh.
            if exchanges == 0 or not exchange(self.form.M, factor.factors, self.vectors, r, logical):
                self.factorize()
        return True

    def release(self, variables: Indices | slice) -> None:
        """Make these nonbasic where they are, within their bounds."""
        _, lower, upper, x, _, freedom = self.variables
        lower, upper = lower[variables], upper[variables]
        x[variables] = values = np.fmin(np.fmax(x[variables], lower), upper)
        freedom[variables] = RISES * (values < upper) + FALLS * (values > lower)

    def tighten_pivoting(self) -> bool:
        """Trade sparsity for accuracy in later factorisations; False if there is no more to trade."""
        before = self.pivoting.threshold
        self.pivoting = self.pivoting._replace(threshold=min(THRESHOLD_GROWTH * before, MOST_THRESHOLD))
        return before < MOST_THRESHOLD

    def rules(self, slack: float, least_pivot: float, most_pivots: int = 2**62) -> Rules:
        """For a kernel's next stretch of pivots."""
        return Rules(
            slack, least_pivot, PIVOT_ERROR, FAR, min(self.pause[0] - self.pivots, most_pivots), self.pause[1]
        )

    @property
    def wants_pause(self) -> bool:
        return self.pivots >= self.pause[0] or self.factor.work > self.pause[1]

    def seat(self) -> None:
        """Put the nonbasic variables on their bounds."""
        seat(self.variables, FAR)

    def find_primal(self, *, refined: bool = False) -> None:
        """Compute the basic variables."""
        primal_values(self.form.M, self.factor.factors, self.variables, self.vectors, REFINEMENTS * refined)

    def find_dual(self, *, refined: bool = False) -> None:
        """Compute the multipliers and the reduced costs."""
        dual_values(
            self.form.M, self.factor.factors, self.variables, self.y, self.vectors, REFINEMENTS * refined
        )

    def row(self, r: int) -> tuple[Floats, Floats]:
        """Basic variable r's rows of B⁻¹ and of the tableau, refined."""
        unit, rho = np.zeros(len(self.weights)), np.empty(len(self.y))
        unit[r] = 1.0
        v = self.variables._replace(cost=unit, d=np.empty(len(unit)))
        dual_values(self.form.M, self.factor.factors, v, rho, self.vectors, REFINEMENTS)
        return rho, unit - v.d

    def edge(self, q: int) -> Floats:
        """The change of every variable as nonbasic q rises by 1, refined."""
        direction = np.zeros(len(self.weights))
        direction[q] = 1.0
        v = self.variables._replace(x=direction)
        primal_values(self.form.M, self.factor.factors, v, self.vectors, REFINEMENTS)
        return direction

    def off_bounds(self) -> Indices:
        """The nonbasic variables that are at neither bound."""
        return (self.variables.freedom == MOVES).nonzero()[0].astype(np.uint32)

    def statuses(self) -> Statuses:
        """Of the columns and then the rows. A fixed one is at the bound that its reduced cost points to."""
        v = self.variables
        statuses = _STATUS_OF_FREEDOM[v.freedom]
        statuses[(v.freedom == 0) & (v.d < 0.0)] = AT_UPPER
        return statuses

    def basis(self) -> Basis:
        return Basis._of(self.statuses(), self.form.columns)
