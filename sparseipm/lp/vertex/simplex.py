"""The simplex method, from any basis: rounds of the dual and the primal method.

A round begins with the true costs and bounds, and a refined solution. If that is primal infeasible, the dual
method runs, on costs that are shifted to be dual feasible. Otherwise the primal method runs. Either may
perturb its problem, which is what keeps it from cycling, and Harris's ratio test leaves small infeasibilities
too. The next round removes those, with a smaller slack and so smaller perturbations.
"""

import math
from collections.abc import Generator

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.kernels.sparse import multiply, multiply_transposed
from sparseipm.lp.vertex.crossover import push_to_bounds
from sparseipm.lp.vertex.form import LEAST_TOLERANCE
from sparseipm.lp.vertex.kernels.basic_solution import infeasibilities
from sparseipm.lp.vertex.kernels.dual_simplex import dual_pivots, steepest_edges
from sparseipm.lp.vertex.kernels.perturbation import perturb_bounds, perturb_costs, restore_signs
from sparseipm.lp.vertex.kernels.primal_simplex import primal_pivots
from sparseipm.lp.vertex.kernels.tableau import BASIC, DONE, PAUSED, RAY, UNSTABLE, WORN, Pricing, Rules
from sparseipm.lp.vertex.offers import PAUSE, Offer, Offers
from sparseipm.lp.vertex.tableau import FAR, Tableau
from sparseipm.lp.vertex.widening import Allowance, Widening

# Harris's slack in the first round from nothing, and in that from a basis. It falls to the last over the
# rounds.
COLD_SLACK, WARM_SLACK, LEAST_SLACK = 1e-7, 1e-9, 1e-14
SLACK_FALL = 0.1
ROUNDS = 24
# After so many rounds, a reduced cost within this share of its terms is taken for rounding, which no pivot
# removes. The final check allows ten times as much.
ROUNDS_BEFORE_NOISE, NOISE = 3, 1e-14
# A smaller entry of the tableau does not block. Where that leaves a ray which fails its check, the next is
# used.
LEAST_PIVOTS = (1e-9, 1e-11, 1e-13)
# Perturbations begin at this many times the slack, and double at each repetition, up to the second.
PERTURBATION, MOST_PERTURBATION = 5.0, 1e-5
# The problem is perturbed after a window of pivots, if under this share of them moved the objective. The
# first window is short, for the sake of re-solves.
FIRST_WINDOW, WINDOW, LEAST_GAINS = 10, 100, 0.3
# A round gives up after this many pivots for each variable, and the second number. None comes near it
# unless rounding undoes its progress.
PIVOTS_PER_VARIABLE, SPARE_PIVOTS = 30, 10_000
# It also gives up after this many repairs of the basis.
REPAIRS = 50
# After an unsound pivot, a basis whose inverse has a larger entry than this is repaired as nearly singular.
LARGEST_INVERSE = 1e11
# Where fresh factors give no better pivot, one is taken whose two values differ by up to this share.
FORCED_PIVOT_ERROR = 1e-2
# Devex starts again from weights of 1 once an estimate has grown past this.
LARGEST_DEVEX_WEIGHT = 1e8
# The exact steepest-edge weights cost a solve for each row. They are computed after this many pivots a row.
PIVOTS_BEFORE_WEIGHTS = 0.1
# In the dual's first phase, a free variable's box is this wide, which makes it enter the basis early.
FREE_BOX = 1000.0
# After an optimal basis has failed the final check, the tolerances shrink by this, at most that often.
TIGHTENING, TIGHTENINGS = 1e-3, 2


def optimize(tableau: Tableau, allowance: Allowance, *, cold: bool = False) -> Offers:
    """Offer optimal points and rays until one is taken, or no more can be done.

    `cold` says that the basis is nowhere near the optimum.
    """
    return _Simplex(tableau, allowance).rounds(cold)


class _Simplex:
    def __init__(self, tableau: Tableau, allowance: Allowance) -> None:
        self._tableau, self._form, self._v = tableau, tableau.form, tableau.variables
        self._widening = Widening(tableau, allowance)
        self._dual_tolerance = self._form.dual_tolerance
        self._slack = WARM_SLACK
        self._least_pivots: tuple[float, ...] = LEAST_PIVOTS
        self._perturbation, self._perturbations = 0.0, 0

    def rounds(self, cold: bool) -> Offers:
        tableau, widening = self._tableau, self._widening
        self._slack = COLD_SLACK if cold else WARM_SLACK
        if cold:
            yield from self._find_dual_feasible()
        tightenings, pushed, polished, idle = 0, False, False, False
        for number in range(ROUNDS):
            self._restore(refined=not cold)
            if number >= ROUNDS_BEFORE_NOISE and not tightenings:
                self._dual_tolerance = np.maximum(self._form.dual_tolerance, NOISE * self._dual_terms())
            primal, dual = infeasibilities(self._v, widening.tolerance, self._dual_tolerance)
            if (primal or dual) and not idle:
                before, self._perturbation = (tableau.pivots, widening.count), PERTURBATION * self._slack
                yield from self._dual(perturbed=cold) if primal else self._primal()
                # What a round could not remove, although it was far beyond the slack, no later round will.
                idle = before == (tableau.pivots, widening.count) and self._slack <= LEAST_SLACK
                stays = not cold and before != (tableau.pivots, widening.count)
                self._slack = max(min(self._slack * (SLACK_FALL if stays else 1e-2), WARM_SLACK), LEAST_SLACK)
                cold = False
            elif cold:
                cold, self._slack = False, WARM_SLACK
            elif not pushed and len(loose := tableau.off_bounds()):
                yield self._point()._replace(vertex=False)
                yield from push_to_bounds(tableau, loose)
                pushed = True
            elif not (idle or polished) and self._clipping_moves_rows():
                widening.tolerance, polished = widening.tolerance.copy(), True
                columns = widening.tolerance[: self._form.columns]
                np.minimum(columns, LEAST_TOLERANCE, out=columns)
            else:
                yield self._point()
                if idle or (tightenings := tightenings + 1) > TIGHTENINGS:
                    return
                widening.tolerance = TIGHTENING * widening.tolerance
                self._dual_tolerance = TIGHTENING * self._dual_tolerance
        self._restore(refined=True)
        yield self._point()._replace(vertex=False)

    def _restore(self, *, refined: bool) -> None:
        """Remove all perturbations and shifts, and compute the basis's solution."""
        tableau, v = self._tableau, self._v
        v.cost[:], v.lower[:], v.upper[:] = self._form.cost, self._widening.lower, self._widening.upper
        tableau.find_dual(refined=refined)
        tableau.seat()
        tableau.find_primal(refined=refined)

    def _clipping_moves_rows(self) -> bool:
        """Whether a row would notice the basic columns being put within their bounds, as a result does."""
        form, v = self._form, self._v
        change = np.minimum(np.maximum(v.x, v.lower), v.upper) - v.x
        change[form.columns :] = 0.0
        if not np.count_nonzero(change):
            return False
        moves = np.empty(form.rows)
        multiply(form.M, change, moves)
        return bool((np.abs(moves) > form.primal_tolerance[form.columns :]).any())

    def _dual_terms(self) -> Floats:
        """The sum of the sizes of each reduced cost's terms."""
        M, terms = self._form.M, np.empty(len(self._v.d))
        multiply_transposed(M._replace(data=np.abs(M.data)), np.abs(self._tableau.y), terms)
        return terms + np.abs(self._form.cost)

    def _point(self) -> Offer:
        """The solution. It is a vertex if each nonbasic variable is at a bound, or is free and at zero."""
        form, v, loose = self._form, self._v, self._tableau.off_bounds()
        vertex = not len(loose) or bool(np.isinf((v.lower[loose], v.upper[loose])).all())
        changes = map(form.dual_of_model, self._widening.gap_closing_changes())
        return Offer(form.primal_of_model(v.x), form.dual_of_model(self._tableau.y), vertex, changes)

    # The dual method.

    def _find_dual_feasible(self) -> Offers:
        """The first phase: minimise the dual infeasibility, by solving with boxes for the bounds."""
        tableau, v = self._tableau, self._v
        tableau.find_dual()
        tableau.seat()
        if not restore_signs(v, self._dual_tolerance, self._slack, FAR, False)[1]:
            return
        below, above = v.lower <= -FAR, v.upper >= FAR
        size = np.where(below & above, FREE_BOX, 1.0)
        v.lower[:], v.upper[:] = -size * below, size * above
        self._unseat()
        self._perturbation = PERTURBATION * self._slack
        yield from self._dual(perturbed=True, first_phase=True)
        self._unseat()

    def _unseat(self) -> None:
        self._v.freedom[:] &= BASIC
        self._tableau.seat()

    def _dual(self, *, perturbed: bool, first_phase: bool = False) -> Offers:
        tableau, form = self._tableau, self._form
        pricing = self._pricing(self._widening.tolerance)
        if not tableau.steepest:
            tableau.weights[:] = 1.0
        self._make_dual_feasible(moved=first_phase)
        if perturbed:
            perturb_costs(self._v, *self._next_perturbation())
        watch = _Watch(tableau, pricing)
        while watch.goes_on:
            if not tableau.steepest and tableau.devex_pivots > PIVOTS_BEFORE_WEIGHTS * form.rows:
                yield from self._compute_weights()
            state = tableau.factor.factors, self._v, pricing, tableau.vectors
            rules = watch.rules(self._slack, self._least_pivots[0])
            event, r, pivots, gains = dual_pivots(form.M, form.by_rows, *state, rules, tableau.steepest)
            tableau.devex_pivots += 0 if tableau.steepest else pivots
            if watch.stalls(pivots, gains):
                perturb_costs(self._v, *self._next_perturbation())
            if event == DONE:
                return
            if event == PAUSED:
                yield from self._pause()
                continue
            # A pivot that is too small to trust may be the only flaw of a ray.
            if event != WORN and not first_phase and (yield from self._offer_farkas(r, event, pricing)):
                watch.factorize()
            else:
                self._recover(watch, event, r)
            tableau.find_dual(refined=self._slack < WARM_SLACK)
            self._make_dual_feasible(moved=True)

    def _make_dual_feasible(self, *, moved: bool) -> None:
        flips, _ = restore_signs(self._v, self._dual_tolerance, self._slack, FAR, True)
        if flips or moved:
            self._tableau.find_primal(refined=self._slack < WARM_SLACK)

    def _compute_weights(self) -> Offers:
        tableau = self._tableau
        basis = tableau.factor.basis
        for begin in range(0, len(basis), WINDOW):
            steepest_edges(
                tableau.factor.factors, basis[begin : begin + WINDOW], tableau.weights, tableau.vectors.rho
            )
            yield from self._pause()
        tableau.steepest, tableau.devex_pivots = True, 0

    def _offer_farkas(self, r: int, event: int, pricing: Pricing) -> Generator[Offer, None, bool]:
        """No sound pivot brings r to its bound. If that proves nothing, returns whether room was made."""
        tableau, v = self._tableau, self._v
        if event == UNSTABLE and tableau.factor.updates:
            return False
        tableau.find_primal(refined=True)
        if max(v.lower[r] - v.x[r], v.x[r] - v.upper[r]) <= pricing.tolerance[r]:
            return bool(tableau.factor.updates)
        rho, row = tableau.row(r)
        side = 1.0 if v.x[r] > v.upper[r] else -1.0
        yield Offer(farkas=self._form.dual_of_model(side * rho))
        if event == UNSTABLE or not self._widening.absorb(r, side * rho, side * row):
            return False
        pricing.tolerance[r] = max(self._widening.tolerance[r], self._slack)
        return True

    # The primal method.

    def _primal(self) -> Offers:
        tableau, form, v = self._tableau, self._form, self._v
        pricing = self._pricing(self._dual_tolerance)
        tableau.weights[v.freedom != BASIC] = 1.0
        feasible, watch = form.primal_of_model(v.x), _Watch(tableau, pricing)
        while watch.goes_on:
            state = tableau.factor.factors, v, pricing, tableau.vectors
            rules = watch.rules(self._slack, self._least_pivots[0])
            event, q, pivots, gains = primal_pivots(form.M, form.by_rows, *state, rules)
            tableau.steepest &= not pivots
            if watch.stalls(pivots, gains):
                perturb_bounds(v, *self._next_perturbation())
            if event == DONE:
                return
            if event == PAUSED:
                yield from self._pause()
                continue
            if event == RAY:
                yield Offer(feasible, ray=form.primal_of_model(-np.sign(v.d[q]) * tableau.edge(q)))
            self._recover(watch, event, q)
            tableau.find_dual(refined=self._slack < WARM_SLACK)
            tableau.find_primal(refined=self._slack < WARM_SLACK)
            if tableau.weights.max() > LARGEST_DEVEX_WEIGHT:
                tableau.weights[:] = 1.0

    # What both use.

    def _pricing(self, tolerance: Floats) -> Pricing:
        return Pricing(np.maximum(tolerance, self._slack), self._tableau.weights, self._tableau.scores)

    def _pause(self) -> Offers:
        if self._tableau.wants_pause:
            yield PAUSE

    def _recover(self, watch: "_Watch", event: int, variable: int) -> None:
        """Take the first remedy that is left for a ray that failed its check, or an unsound pivot."""
        tableau = self._tableau
        if event == WORN or tableau.factor.updates:
            watch.factorize()
        elif tableau.stabilize(LARGEST_INVERSE):
            watch.repairs += 1
        elif event == RAY and len(self._least_pivots) > 1:
            self._least_pivots = self._least_pivots[1:]
        elif event == UNSTABLE and tableau.tighten_pivoting():
            watch.factorize()
        elif event == UNSTABLE and not watch.forcing:
            watch.forcing = True
        else:
            watch.pass_over(variable)

    def _next_perturbation(self) -> tuple[float, int]:
        """Its size, and a seed."""
        size, self._perturbation = self._perturbation, min(2.0 * self._perturbation, MOST_PERTURBATION)
        self._perturbations += 1
        return size, self._perturbations


class _Watch:
    """Counts a round's pivots, to tell when it is stalling and when it must give up."""

    def __init__(self, tableau: Tableau, pricing: Pricing) -> None:
        self._tableau, self._pricing = tableau, pricing
        self.repairs = self._pivots = self._gains = 0
        self.forcing = False
        """Whether the next pivot is taken although it has few correct digits."""
        self._window = self._window_left = FIRST_WINDOW

    @property
    def goes_on(self) -> bool:
        most = PIVOTS_PER_VARIABLE * len(self._tableau.weights) + SPARE_PIVOTS
        return self._pivots < most and self.repairs < REPAIRS

    def rules(self, slack: float, least_pivot: float) -> Rules:
        rules = self._tableau.rules(slack, least_pivot, 1 if self.forcing else self._window_left)
        return rules._replace(pivot_error=FORCED_PIVOT_ERROR) if self.forcing else rules

    def stalls(self, pivots: int, gains: int) -> bool:
        """Count a stretch of pivots. True if it ends a window in which few of them moved the objective."""
        self._tableau.pivots += pivots
        self._pivots, self._gains = self._pivots + pivots, self._gains + gains
        self._window_left, self.forcing = self._window_left - pivots, self.forcing and not pivots
        if self._window_left > 0:
            return False
        stalled = self._gains < LEAST_GAINS * self._window
        self._gains, self._window, self._window_left = 0, WINDOW, WINDOW
        return stalled

    def factorize(self) -> None:
        if not self._tableau.factorize():
            self.repairs += 1
            self._tableau.tighten_pivoting()

    def pass_over(self, variable: int) -> None:
        """Leave its infeasibility for the next round. It counts as a repair, so it cannot go on long."""
        self._pricing.tolerance[variable], self.forcing = math.inf, False
        self.repairs += 1
