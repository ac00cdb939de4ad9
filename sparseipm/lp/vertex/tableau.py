"""A basis with its factors, its solution and its pricing weights: all that outlives a pivot."""

from collections.abc import Generator

import numpy as np

from sparseipm.arrays import Floats, Indices, Model
from sparseipm.basis import AT_LOWER, AT_UPPER, Basis, Statuses
from sparseipm.linalg.lu.factors import SPARSE, BasisFactor, packed
from sparseipm.linalg.lu.markowitz import Pivoting
from sparseipm.lp.vertex.form import VertexForm
from sparseipm.lp.vertex.kernels.basic_solution import (
    REFINEMENTS,
    dual_values,
    exchange,
    primal_values,
    seat,
)
from sparseipm.lp.vertex.kernels.loading import write_statuses
from sparseipm.lp.vertex.kernels.tableau import (
    BASIC,
    BLOCK_BITS,
    FALLS,
    MOVES,
    PROGRESS,
    RISES,
    Pricing,
    Variables,
    Vectors,
)
from sparseipm.lp.vertex.offers import PAUSE, Offer

# One repair of an ill-conditioned basis makes at most this many exchanges, at several solves each.
MOST_EXCHANGES = 200
# `start` spends at most this much work on the factorisation, because it cannot pause: about 30 ms.
START_WORK = 20_000_000

_FREEDOM_OF_STATUS = np.array([RISES, BASIC, FALLS, MOVES], np.uint8)


class Tableau:
    """It has no basis until `start` or `factorize` gives it one.

    The methods that are generators yield `PAUSE` whenever the work that `pause` allows is spent.
    """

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
        self.pricing = Pricing(np.empty(size), np.ones(size), np.empty(size + (size >> BLOCK_BITS) + 1))
        self.progress = np.zeros(1, PROGRESS)[0]
        rho, column, room = self.factor.packed(), self.factor.packed(), max(size, len(self.factor.sweep.x))
        self.vectors = Vectors(rho, packed(room), column, packed(room), np.zeros(size), np.empty(size))
        self.repairs = 0
        """How often a basis was singular."""

    @property
    def pivots(self) -> int:
        return int(self.progress["pivots"])

    @property
    def pause(self) -> tuple[int, int]:
        """The pivots, and the counted work, at which the driver next wants to test its limits."""
        return int(self.progress["pause_pivots"]), int(self.progress["pause_work"])

    @pause.setter
    def pause(self, limits: tuple[int, int]) -> None:
        self.progress["pause_pivots"], self.progress["pause_work"] = limits

    def takes(self, model: Model, tol: float) -> bool:
        """Keep the basis and its factors for this model, if the form takes it."""
        is_taken = self.form.takes(model, tol)
        self.factor.M = self.form.M
        return is_taken

    def start(self, statuses: Statuses | None) -> None:
        """Take this basis, repaired if it is singular; or the basis of all logical variables.

        A long factorisation is left to the simplex method, which can pause during it.
        """
        self.take(statuses)
        self.pause = (0, self.factor.work + START_WORK)
        next(self.factorize(), None)

    def take(self, statuses: Statuses | None) -> None:
        """Take the basis without factoring it."""
        freedom = self.variables.freedom
        if statuses is None:
            freedom[: self.form.columns], freedom[self.form.columns :] = 0, BASIC
        else:
            given = len(self.form.model.c)
            spare = np.zeros(self.form.columns - given, np.int8)
            statuses = np.concatenate((statuses[:given], spare, statuses[given:]))
            freedom[:] = _FREEDOM_OF_STATUS[statuses]
            held = np.where(
                statuses == AT_LOWER, self.form.lower, np.where(statuses == AT_UPPER, self.form.upper, 0.0)
            )
            self.variables.x[:] = np.where(np.isfinite(held), held, 0.0)
        self.pricing.weight[:] = 1.0
        self.progress["steepest"] = statuses is None

    def factorize(
        self, candidates: Indices | None = None, pivoting: Pivoting = SPARSE
    ) -> Generator[Offer, None, None]:
        """Factor the basis, or one made from these variables. Dependent variables are left out.

        A variable that leaves keeps its value, as far as its bounds allow.
        """
        v, factor = self.variables, self.factor
        if candidates is None:  # logical columns first, which makes the best singletons
            candidates = (v.freedom == BASIC).nonzero()[0][::-1].astype(np.uint32)
        for _ in factor.factorize(candidates, pivoting):
            yield from self._pause_if_due()
        if factor.rank == len(candidates) == self.form.rows:
            v.freedom[candidates] = BASIC
        else:
            v.freedom[candidates] = 0
            v.freedom[factor.basis] = BASIC
            self.release(candidates[v.freedom[candidates] != BASIC])
            self.progress["steepest"], self.repairs = False, self.repairs + 1

    def stabilize(self, limit: float) -> Generator[Offer, None, None]:
        """Exchange basic variables for logical ones until B⁻¹ has no entry above the limit.

        A basis can be nearly singular although none of its pivots is small. If entry (r, i) of B⁻¹ is huge,
        then row i's logical variable in r's place makes the determinant that many times larger.
        """
        factor, columns, v = self.factor, self.form.columns, self.variables
        for exchanges in range(MOST_EXCHANGES):
            if (large := factor.large_inverse_entry(limit)) is None:
                return
            r, logical = large[0], columns + large[1]
            v.freedom[logical], self.progress["steepest"] = BASIC, False
            self.release(np.array([r], np.uint32))
            # The factors may have no room for an update until they have been made afresh.
            if exchanges == 0 or not exchange(self.form.M, factor.factors, self.vectors, r, logical):
                yield from self.factorize()
            yield from self._pause_if_due()

    def _pause_if_due(self) -> Generator[Offer, None, None]:
        if self.factor.work > self.progress["pause_work"]:
            yield PAUSE

    def release(self, variables: Indices | slice) -> None:
        """Make these nonbasic where they are, within their bounds."""
        _, lower, upper, x, _, freedom = self.variables
        lower, upper = lower[variables], upper[variables]
        x[variables] = values = np.fmin(np.fmax(x[variables], lower), upper)
        freedom[variables] = RISES * (values < upper) + FALLS * (values > lower)

    def seat(self, *, allows_loose: bool = True) -> None:
        """Put the nonbasic variables on their bounds."""
        seat(self.variables, allows_loose)

    def find_primal(self) -> None:
        """Compute the basic variables, if the basis has been factored."""
        if self.factor.is_ready:
            primal_values(self.form.M, self.factor.factors, self.variables, self.vectors, REFINEMENTS)

    def find_dual(self) -> None:
        """Compute the multipliers and the reduced costs."""
        dual_values(self.form.M, self.factor.factors, self.variables, self.y, self.vectors, REFINEMENTS)

    def row(self, r: int) -> tuple[Floats, Floats]:
        """Basic variable r's rows of B⁻¹ and of the tableau, refined."""
        unit, rho = np.zeros(len(self.variables.x)), np.zeros(len(self.y))
        unit[r] = 1.0
        v = self.variables._replace(cost=unit, d=np.empty(len(unit)))
        dual_values(self.form.M, self.factor.factors, v, rho, self.vectors, REFINEMENTS)
        return rho, unit - v.d

    def edge(self, q: int) -> Floats:
        """The change of every variable as nonbasic q rises by 1, refined."""
        direction = np.zeros(len(self.variables.x))
        direction[q] = 1.0
        v = self.variables._replace(x=direction)
        primal_values(self.form.M, self.factor.factors, v, self.vectors, REFINEMENTS)
        return direction

    def off_bounds(self) -> Indices:
        """The nonbasic variables that are at neither bound."""
        return (self.variables.freedom == MOVES).nonzero()[0].astype(np.uint32)

    def statuses(self) -> Statuses:
        """The columns' statuses and then the rows'."""
        columns = len(self.form.model.c)
        statuses = np.empty(columns + self.form.rows, np.int8)
        write_statuses(self.variables, columns, statuses)
        return statuses

    def basis(self) -> Basis:
        return Basis._of(self.statuses(), len(self.form.model.c))
