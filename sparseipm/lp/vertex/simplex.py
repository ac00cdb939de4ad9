"""The simplex method, from any basis: what happens between the calls of its compiled loop.

`kernels.rounds` pivots until the basis is optimal. Python takes over to factor the basis, to offer a point or
a ray, and to recover from an unsound pivot.
"""

import math
from collections.abc import Generator

import numpy as np

from sparseipm.kernels.sparse import multiply
from sparseipm.lp.vertex.crossover import push_to_bounds
from sparseipm.lp.vertex.kernels.loading import LEAST_TOLERANCE
from sparseipm.lp.vertex.kernels.rounds import (
    COLD_START,
    DUAL,
    EXHAUSTED,
    PRIMAL,
    WARM_START,
    advance,
)
from sparseipm.lp.vertex.kernels.tableau import DONE, PAUSED, PIVOT_ERROR, RAY, UNSTABLE, WORN
from sparseipm.lp.vertex.offers import PAUSE, Offer, Offers
from sparseipm.lp.vertex.tableau import Tableau
from sparseipm.lp.vertex.widening import Allowance, Widening

# A ray that fails its check is blocked by an entry that was ignored as too small. The smallest entry that
# blocks is then multiplied by this,
PIVOT_FALL = 1e-2
# down to this size, below which an entry is rounding.
SMALLEST_PIVOT = 1e-13
# A round gives up after this many repairs, since repairs and pivots can undo each other for ever.
REPAIRS = 50
# Where fresh factors give no better pivot, one with only two correct digits is taken.
FORCED_PIVOT_ERROR = 1e-2
# After an optimal basis has failed the final check, the tolerances shrink by this, nearly to rounding.
TIGHTENING = 1e-3

Step = Generator[Offer, None, None]


def optimize(tableau: Tableau, allowance: Allowance, *, cold: bool = False) -> Offers:
    """Offer optimal points and rays until one is accepted, or no more can be done.

    `cold` says that the basis is nowhere near the optimum.
    """
    tableau.progress["phase"] = COLD_START if cold else WARM_START
    return _Simplex(tableau, allowance).offers()


class _Simplex:
    def __init__(self, tableau: Tableau, allowance: Allowance) -> None:
        self._tableau, self._form, self._v = tableau, tableau.form, tableau.variables
        self._run, self._widening = tableau.progress, Widening(tableau, allowance)
        self._repairs = 0

    def offers(self) -> Offers:
        """Optimise; move to a vertex; polish the vertex; and tighten the tolerances if it is refused."""
        tableau, run = self._tableau, self._run
        if not tableau.factor.is_ready:
            yield from tableau.factorize()
        ending = yield from self._optimize()
        if ending != EXHAUSTED and run["loose"]:
            yield self._point(vertex=False)
            yield from push_to_bounds(tableau)
            run["allows_loose"] = False
            ending = yield from self._optimize()
        if ending == DONE and run["outside"] and self._clipping_moves_rows():
            tolerance = self._widening.problem.primal_tolerance.copy()
            tolerance[: self._form.columns] = np.minimum(tolerance[: self._form.columns], LEAST_TOLERANCE)
            self._widening.problem = self._widening.problem._replace(primal_tolerance=tolerance)
            ending = yield from self._optimize()
        if ending == DONE:
            yield self._point(vertex=True)
            problem = self._widening.problem
            self._widening.problem = problem._replace(
                primal_tolerance=TIGHTENING * problem.primal_tolerance,
                dual_tolerance=TIGHTENING * problem.dual_tolerance,
            )
            ending = yield from self._optimize()
        yield self._point(vertex=ending != EXHAUSTED)

    def _optimize(self) -> Generator[Offer, None, int]:
        """Run the compiled loop to its end, which is DONE, STUCK or EXHAUSTED."""
        tableau, run = self._tableau, self._run
        while True:
            state = tableau.factor.factors, self._v, tableau.y, tableau.pricing, tableau.vectors, run
            event: int = advance(self._widening.problem, *state)
            if event == PAUSED:
                yield PAUSE
                continue
            if event == WORN:
                yield from self._factorize()
            elif event in (RAY, UNSTABLE):
                yield from self._blocked(event, int(run["variable"]))
            else:
                return event
            run["stale"] = True

    def _point(self, *, vertex: bool) -> Offer:
        """The solution. It is no vertex if a nonbasic variable is at neither bound, unless that is free."""
        form, v, widening = self._form, self._v, self._widening
        if vertex and self._run["loose"]:
            loose = self._tableau.off_bounds()
            vertex = bool(np.isinf((v.lower[loose], v.upper[loose])).all())
        changes = map(form.dual_of_model, widening.gap_closing_changes()) if widening.count else ()
        return Offer(form.primal_of_model(v.x), form.dual_of_model(self._tableau.y), vertex, changes)

    def _clipping_moves_rows(self) -> bool:
        """Whether a row would miss its tolerance once the result has clipped the columns to their bounds."""
        form, v = self._form, self._v
        change, moves = np.minimum(np.maximum(v.x, v.lower), v.upper) - v.x, np.empty(form.rows)
        change[form.columns :] = 0.0
        multiply(form.M, change, moves)
        return bool((np.abs(moves) > form.primal_tolerance[form.columns :]).any())

    def _blocked(self, event: int, variable: int) -> Step:
        """The variable has no pivot, or none that is sound. Offer its ray, and recover if that is refused."""
        tableau, form, phase = self._tableau, self._form, self._run["phase"]
        if phase == PRIMAL and event == RAY:
            ray = -np.sign(self._v.d[variable]) * tableau.edge(variable)
            yield Offer(form.primal_of_model(tableau.vectors.feasible), ray=form.primal_of_model(ray))
        elif phase == DUAL and event == RAY and (yield from self._offer_farkas(variable)):
            yield from self._factorize()
            return
        yield from self._recover(event, variable)

    def _offer_farkas(self, r: int) -> Generator[Offer, None, bool]:
        """Offer basic variable r's row as a ray. If that is refused, returns whether r can stay."""
        tableau, v, tolerance = self._tableau, self._v, self._tableau.pricing.tolerance
        tableau.find_primal()
        if max(v.lower[r] - v.x[r], v.x[r] - v.upper[r]) <= tolerance[r]:
            self._count_repair()  # the infeasibility was rounding, which the refinement has removed
            return True
        rho, row = tableau.row(r)
        side = 1.0 if v.x[r] > v.upper[r] else -1.0
        yield Offer(farkas=self._form.dual_of_model(side * rho))
        if not self._widening.absorb(r, side * rho, side * row):
            return False
        tolerance[r] = max(self._widening.problem.primal_tolerance[r], self._run["slack"])
        self._run["round_start"] -= 1  # widening is progress, as a pivot is
        return True

    def _recover(self, event: int, variable: int) -> Step:
        """Take the first remedy that is left for a refused ray or an unsound pivot."""
        tableau, run = self._tableau, self._run
        if tableau.factor.updates:
            yield from self._factorize()
        elif event == RAY and run["least_pivot"] > 2.0 * SMALLEST_PIVOT:
            run["least_pivot"] *= PIVOT_FALL
        elif event == UNSTABLE and run["pivot_error"] == PIVOT_ERROR:
            run["pivot_error"] = FORCED_PIVOT_ERROR
        else:  # leave the variable's infeasibility to the next round
            tableau.pricing.tolerance[variable], run["pivot_error"] = math.inf, PIVOT_ERROR
            self._count_repair()

    def _factorize(self) -> Step:
        repairs = self._tableau.repairs
        yield from self._tableau.factorize()
        if self._tableau.repairs > repairs:
            self._count_repair()

    def _count_repair(self) -> None:
        self._repairs += 1
        if self._repairs % REPAIRS == 0:
            self._run["round_end"] = 0
