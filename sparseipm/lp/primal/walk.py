"""What the primal methods share: the start, the lower bound, the reports, and the tests of a stall."""

import math

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.kernels.sparse import multiply
from sparseipm.kernels.vectors import dot
from sparseipm.linalg.cholesky.choice import UseCholmod
from sparseipm.lp.contract import Context, Point
from sparseipm.lp.form.standard import StandardForm
from sparseipm.lp.primal.given import Given
from sparseipm.lp.primal.interior import Dual, Interior
from sparseipm.lp.primal.kernels import measure_duals
from sparseipm.lp.primal.region import Region
from sparseipm.lp.verdict.optimality import ROUNDING

# The price of the artificial variables binds if their cost is this many times the gap. Likewise the box, with
# its part of the dual objective. On the central path, each adds less than the gap.
BINDING = 3.0
# A price or a box that binds grows by this factor, so that few growths are needed.
GROWTH = 100.0
# After this many growths, the price or the box has used up the digits of a double.
MAX_GROWTHS = 7
# Each growth raises BINDING by this factor. A growth makes a ray more likely, and the ray's error is about
# the gap over the binding term, so the method then converges further before the next growth.
WAIT = 10.0
# A step makes progress if it takes the gap below this share of the least so far.
PROGRESS = 0.99
# The method has stalled after this many long steps without progress. Recentring takes a few dozen at most.
PATIENCE = 100
# x is projected back on Ax = b once the residual reaches this share of the tolerance, or once its effect on
# the dual bound reaches this share of the gap.
DRIFT = 1e-2
# A gap below this share of the objective's size is far beyond its digits, so more steps can change nothing.
EXHAUSTED = 1e-20
# A step that would miss a row by more than this share of the row's size is shortened, since the projection
# could not undo that miss. It comes from one factor's rounding, and the next factor is usually better.
LARGEST_DRIFT = 1e-4
# After this many shortened steps the factors are not getting better, and more would only slow the method.
MAX_CUTS = 50
# A direction is offered as a ray if no slack falls faster than this share of the fastest rise. From the
# user's own start there may be no box, and this is then the only source of rays.
RAY_SHARE = 1e-3
# Multipliers prove a bound on the problem itself if their dual residual is below this, which is rounding.
PROVING = 1e-9
# The bound is lowered by this share of its terms' sizes, a few units of rounding, so that it stays a bound.
BOUND_ROUNDING = 1e-15
# The user's bound is taken as false, and dropped, if the objective comes within this share of the tolerance
# of it while no multipliers prove it.
UNPROVEN = 1e-3


class Walk:
    """In each step a method calls `project`, yields `report`, and calls `grow`, or `move` if nothing grew."""

    def __init__(
        self,
        form: StandardForm,
        context: Context,
        given: Given,
        room: float,
        pace: float | None,
        *,
        needs_bound: bool,
    ) -> None:
        """`pace` is the length of a short step, and None for long ones."""
        self.form, self._context = form, context
        self.short = pace is not None
        self.known = given.bound_in(form)
        """A lower bound that the user gave; −∞ if there is none."""
        x = given.start_in(form)
        region = Region(form, room, artificial=x is None)
        system = context.newton_system(region.A, len(form.b), cholmod=UseCholmod.ALWAYS)
        if x is None:
            x = region.start(system)
        else:
            # Free columns need a box, or they would have no weight. A method that needs a lower bound and was
            # given none gets a box around all columns, since any multipliers then prove a bound.
            first = 0 if needs_bound and self.known == -math.inf else len(form.lower)
            region.enclose(x, first, np.abs(x).max(initial=1.0))
        self._row_weights = form.row_weights(context.options.tol)
        self.at = Interior(region, system, x, self._row_weights)
        self._best = self.at.estimate
        self._bound, self._gap, self._step = -math.inf, math.inf, math.nan
        # A short step gains about pace/√n of what a long one does.
        self._patience = PATIENCE * (1.0 if pace is None else math.sqrt(self.at.size) / pace)
        self._largest_y = 0.0
        self._least_gap, self._stalled, self._broken = math.inf, 0, False
        self._price_growths = self._box_growths = self._cuts = 0
        self._price_binds = self._box_binds = False
        self._rays: tuple[Floats, ...] = ()

    def project(self, *, centring: bool = True) -> bool:
        """Find the directions at this point, and the best multipliers. False if the method must end.

        Without the centring there is no choice of multipliers: they are the least-squares estimate.
        """
        at = self.at
        if self._broken or self._stalled > self._patience or not at.project(centring=centring):
            return False
        self._best = at.tightened(self._best) if centring else at.estimate
        if self.known > -math.inf:
            near = UNPROVEN * self._context.options.tol * self.form.objective_size(self.known)
            if at.objective - self.known <= near and not at.gap(self._best) <= near / UNPROVEN:
                self._context.note("The objective has reached the given bound, without proof. Dropping it.")
                self.known = self._bound = -math.inf
        return True

    def gap(self) -> float:
        """The objective's distance from the best lower bound, proven or given; infinite if there is none."""
        proven, given = self.at.gap(self._best), self.at.objective - self.known
        return given if 0.0 < given < proven else proven

    def move(self, dx: Floats, step: float, length: float | None = None) -> None:
        """Go to x + step·dx. The history records `length`, by default the scaled length of the step."""
        at = self.at
        if not 0.0 < step < math.inf:
            self._broken = True
            return
        fall, rise = at.extreme_rates(dx)
        if fall < RAY_SHARE * rise:
            self._rays = (dx.copy(),)
        change = np.empty(len(self._row_weights))
        multiply(at.region.A, dx, change)
        misses = (np.abs(change) - ROUNDING * np.abs(dx).max()) * self._row_weights
        error = step * self._context.options.tol * misses.max()
        share = 1.0
        if error > LARGEST_DRIFT and self._cuts < MAX_CUTS:
            share, self._cuts = LARGEST_DRIFT / error, self._cuts + 1
        self._step = float(share * (step * at.norm(dx) if length is None else length))
        at.shift(dx, share * step)
        residual = at.region.residual(at.x)
        miss = np.abs(residual * self._row_weights).max()
        if miss > DRIFT or abs(dot(residual, self._best.y)) > DRIFT * self._gap:
            at.restore_rows(residual)

    def report(self, *, mu: float = math.nan, potential: float = math.nan, own_bound: bool = False) -> Point:
        """The iterate as a point of the standard form. With `own_bound`, its bound is `known` alone."""
        form, at, (y, z) = self.form, self.at, self._best
        region, n = at.region, at.region.columns
        x, objective, residual = at.x[:n], at.objective, np.empty(len(y))
        multiply(form.A, x, residual)
        np.subtract(form.b, residual, out=residual)
        primal = np.abs(residual / (1.0 + np.abs(form.b))).max()
        gap, from_bounds, from_box, dual = measure_duals(
            z, at.slacks.ravel(), region.bounds.ravel(), region.reach.ravel(), form.c
        )
        effect, penalty = dot(y, residual), dot(region.c[n:], at.x[n:])
        self._largest_y = max(self._largest_y, np.abs(y).max())
        if dual <= PROVING:
            # Without an interior, y can grow as large as the price, and z keeps the rounding error of that y.
            rounding = BOUND_ROUNDING * self._largest_y * (np.abs(form.b).sum() + np.abs(x).sum())
            self._bound = max(self._bound, float(dot(form.b, y) + from_bounds - rounding))
        bound = self.known if own_bound else max(self._bound, self.known)

        self._gap = gap
        self._broken |= gap < EXHAUSTED * self.form.objective_size(objective)
        if gap < PROGRESS * self._least_gap:
            self._least_gap, self._stalled = gap, 0
        else:
            self._stalled += 1
        farkas = (self._price_response(), y) if penalty > BINDING * gap else ()
        rays = (*self._rays, self._box_response(), x) if from_box > BINDING * gap else self._rays
        self._rays = ()
        # Without costs, a higher price would only rescale the objective.
        self._price_binds = penalty > BINDING * WAIT**self._price_growths * gap and bool(form.c.any())
        self._box_binds = from_box > BINDING * WAIT**self._box_growths * gap
        return Point(
            x,
            y,
            objective,
            bound if bound > -math.inf else math.nan,
            float(primal),
            dual,
            gap + abs(effect),
            mu,
            potential,
            self._step,
            farkas,
            tuple(ray[:n] for ray in rays),
        )

    def grow(self) -> bool:
        """Raise the price, or widen the box, if the last report found that it binds. True if either grew."""
        at, region = self.at, self.at.region
        if self._price_binds:
            self._context.note("The artificial variables stay positive. Raising their price.")
            rise = (GROWTH - 1.0) * self._prices()
            region.c += rise
            self._best = Dual(self._best.y, self._best.z + rise)
            self._price_growths += 1
        if self._box_binds:
            self._context.note("The box binds. Widening it.")
            at.slacks += region.widen(GROWTH)
            self._bound = -math.inf
            self._box_growths += 1
        if not (self._price_binds or self._box_binds):
            return False
        self._least_gap, self._step = math.inf, 0.0
        self._broken = max(self._price_growths, self._box_growths) > MAX_GROWTHS
        return True

    def _prices(self) -> Floats:
        prices = self.at.region.c.copy()
        prices[: self.at.region.columns] = 0.0
        return prices

    def _price_response(self) -> Floats:
        """How y changes with the price: in the limit, a proof that the artificials cannot vanish."""
        return self.at.projection(self._prices(), np.empty(len(self.at.x))).y

    def _box_response(self) -> Floats:
        """How x changes with the box's reach: in the limit, a ray."""
        pressure, dx = self.at.region.reach / self.at.slacks**2, np.empty(len(self.at.x))
        self.at.projection(pressure[0] - pressure[1], dx)
        return dx
