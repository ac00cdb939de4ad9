"""The iterate of a primal method, with the two projections from which every one of them builds its step."""

import math
from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.kernels.primal import least_gap, line_search
from sparseipm.kernels.sparse import multiply, multiply_transposed
from sparseipm.kernels.vectors import dot
from sparseipm.linalg.refinement import Refinement
from sparseipm.lp.form import StandardForm
from sparseipm.lp.point import Context, Point
from sparseipm.lp.primal.region import Region
from sparseipm.lp.tuning import T

ACCURACY = T("ACC", 1e-3)
BOUNDARY = T("BOUNDARY", 0.99)
LONGEST = 1e3
BINDING = T("BINDING", 3.0)
GROWTH = T("GROWTH", 100.0)
MAX_GROWTHS = 8
PATIENCE = 100


class Dual(NamedTuple):
    """Multipliers, and their reduced costs."""

    y: Floats
    z: Floats


class Interior:
    def __init__(self, form: StandardForm, context: Context, start: Floats | None) -> None:
        self.form, self._context = form, context
        self.region = region = Region(form, artificial=start is None)
        rows, columns = len(form.b), len(region.c)
        self._system = context.newton_system(region.A, rows)
        if start is None:
            self.x = region.start(self._system)
        else:
            self.x = start
            region.enclose(start, np.arange(len(form.lower), columns), np.abs(start).max(initial=1.0))
        self.slacks = region.bounds + np.stack((self.x, -self.x))
        self._bounded = np.isfinite(self.slacks)
        self.size = int(self._bounded.sum())
        self._row_weights = form.row_weights(context.options.tol)
        self._refinement = Refinement(self._system, self._row_weights)
        self.estimate = Dual(np.zeros(rows), region.c.copy())
        self.best = self.estimate
        self.descent, self.centring = np.zeros(columns), np.zeros(columns)
        self._zeros = np.zeros(rows)
        self.step = math.nan
        self._growths = 0
        self._bound = -math.inf
        self._least_gap, self._stalled = math.inf, 0
        self._rays: tuple[Floats, ...] = ()
        self._farkas: tuple[Floats, ...] = ()
        self.grew = False

    def project(self, centring: bool = True) -> bool:
        self._inverse = inverse = 1.0 / self.slacks
        self._curvature = inverse[0] ** 2 + inverse[1] ** 2
        self.gradient = inverse[0] - inverse[1]
        weights = 1.0 / self._curvature
        if not self._system.factorize(weights):
            return False
        y, z = self.estimate
        dy, change = self._solve(z, self._zeros, self.descent)
        self.estimate = Dual(y + dy, z + change)
        if centring:
            self._pull = Dual(*self._solve(-self.gradient, self._zeros, self.centring))
        return math.isfinite(dot(self.descent, self.descent))

    def _solve(self, f: Floats, g: Floats, dx: Floats) -> tuple[Floats, Floats]:
        dy, change = np.empty(len(g)), np.empty(len(f))
        self._system.solve(f, g, dx, dy)
        size = np.abs(self.rates(dx)).max(initial=0.0)
        self._refinement.refine(f, g, dx, dy, ACCURACY * size)
        multiply_transposed(self.region.A, -dy, change)
        return dy, change

    def inner(self, a: Floats, b: Floats) -> float:
        return dot(a * self._curvature, b)

    def norm(self, dx: Floats) -> float:
        return math.sqrt(self.inner(dx, dx))

    def rates(self, dx: Floats) -> Floats:
        rates = self._inverse * dx
        rates[1] *= -1.0
        return rates.ravel()

    def longest_step(self, dx: Floats) -> float:
        rates = self.rates(dx)
        blocking, fastest = -rates.min(initial=0.0), rates.max(initial=0.0)
        if blocking * LONGEST < fastest:
            self._rays = (dx,)
        return 1.0 / np.float64(max(blocking, fastest / LONGEST))

    def search(self, dx: Floats, slope: float, curve: float = 0.0) -> float:
        longest = self.longest_step(dx)
        if curve < 0.0:
            longest = min(longest, -1.0 / curve)
        return line_search(self.rates(dx), slope, curve, BOUNDARY * longest)

    def dual(self, mu: float) -> Dual:
        return Dual(self.estimate.y + mu * self._pull.y, self.estimate.z + mu * self._pull.z)

    def gap(self, dual: Dual) -> float:
        z = dual.z
        return dot(z, np.where(z >= 0.0, self.slacks[0], -self.slacks[1]))

    def improve_bound(self) -> float:
        gap = self.gap(self.best)
        high = gap if gap < math.inf else 1e3 * self.norm(self.descent)
        t = least_gap(self.estimate.z, self._pull.z, self.slacks.ravel(), high)
        if t >= 0.0:
            self.offer(self.dual(t))
        return self.gap(self.best)

    def offer(self, dual: Dual) -> None:
        if T("MIX", 1) and self.gap(self.best) < math.inf:
            y, z = self.best
            t = least_gap(z, dual.z - z, self.slacks.ravel(), 1.0)
            if t > 0:
                dual = Dual(y + t * (dual.y - y), z + t * (dual.z - z))
        if self.gap(dual) <= self.gap(self.best):
            self.best = dual

    @property
    def objective(self) -> float:
        return dot(self.region.c, self.x)

    def barrier(self) -> float:
        return -float(np.log(self.slacks[self._bounded]).sum())

    def residual(self) -> Floats:
        activity = np.empty(len(self._zeros))
        multiply(self.region.A, self.x, activity)
        return self.region.b - activity

    def move(self, dx: Floats, step: float) -> bool:
        if not 0.0 < step < math.inf:
            return False
        self._shift(step * dx)
        self.step = step * self.norm(dx)
        residual = self.residual()
        if (
            np.abs(residual * self._row_weights).max(initial=0.0) > T("FIX", 1e-2)
            or abs(dot(residual, self.best.y)) > T("FIXG", 1e-2) * self._gap
        ):
            mend, dy = np.empty(len(dx)), np.empty(len(residual))
            f = np.zeros(len(dx))
            self._system.solve(f, residual, mend, dy)
            self._refinement.refine(f, residual, mend, dy, ACCURACY)
            clip = T("CLIP", 0.1)
            self._shift(
                np.clip(mend, -clip * self.slacks[0], clip * self.slacks[1]).clip(
                    -clip * self.slacks[1], clip * self.slacks[0]
                )
            )
        return self._stalled < PATIENCE and self._growths <= MAX_GROWTHS

    def _shift(self, change: Floats) -> None:
        slacks, bounds = self.slacks, self.region.bounds
        slacks[0] += change
        slacks[1] -= change
        self.x += change
        # Whichever of x and its slacks is smallest holds the most digits.
        near = slacks < np.abs(self.x)
        self.x = np.where(
            slacks[0] <= slacks[1],
            np.where(near[0] | (bounds[0] == 0), slacks[0] - bounds[0], self.x),
            np.where(near[1], bounds[1] - slacks[1], self.x),
        )

    def point(self, dual: Dual, mu: float = math.nan, potential: float = math.nan) -> Point:
        form, region, n = self.form, self.region, self.region.columns
        x, (y, z) = self.x[:n], dual
        activity = np.empty(len(y))
        multiply(form.A, x, activity)
        residual = form.b - activity
        upper = z < 0.0
        slack = np.where(upper, self.slacks[1], self.slacks[0])
        reach = np.where(upper, region.reach[1], region.reach[0])
        size = np.abs(z)
        unbounded = np.isinf(slack)
        wrong = (size * ((reach > 0.0) | unbounded))[:n]
        if unbounded.any():
            slack = np.where(unbounded, self.slacks[0], slack)
        self._gap = gap = dot(size, slack)
        objective = dot(form.c, x)
        effect = dot(y, residual)
        penalty = dot(region.c[n:], self.x[n:])
        primal = float(np.abs(residual / (1.0 + np.abs(form.b))).max(initial=0.0)) / (
            1.0 + 1e-4 * np.abs(x).max(initial=0.0)
        )
        dual_error = float((wrong / (1.0 + np.abs(form.c))).max(initial=0.0))
        if dual_error <= 1e-9:
            self._bound = max(self._bound, objective + effect - dot(size[:n], slack[:n]))
        if gap < 0.99 * self._least_gap:
            self._least_gap, self._stalled = gap, 0
        else:
            self._stalled += 1
        self._binding = (penalty > BINDING * gap, dot(size, reach) > BINDING * gap)
        if T("DBG", 0):
            print(
                f"gap {gap:.1e} pen {penalty:.1e} box {dot(size, reach):.1e} res {np.abs(self.residual() * self._row_weights).max():.1e} yr {dot(y, self.residual()):.1e} x {np.abs(x).max():.1e} y {np.abs(y).max():.1e} M {region.c[-1]:.1e} U {region.reach.max():.1e} smin {self.slacks.min():.1e}",
                end="",
            )
        farkas, rays = self._farkas, tuple(ray[:n] for ray in self._rays)
        self._farkas = self._rays = ()
        return Point(
            x,
            y,
            objective,
            self._bound if self._bound > -math.inf else math.nan,
            primal,
            dual_error,
            gap + abs(effect),
            mu,
            potential,
            self.step,
            farkas,
            rays,
        )

    def grow(self) -> bool:
        price, box = self._binding
        region, n = self.region, self.region.columns
        dx = np.empty(len(self.x))
        if price:
            extra = np.zeros(len(self.x))
            extra[n:] = (GROWTH - 1.0) * region.c[n:]
            self._farkas = (self._solve(extra, self._zeros, dx)[0], self.estimate.y)
            region.c += extra
            self.estimate = Dual(self.estimate.y, self.estimate.z + extra)
            self.best = Dual(self.best.y, self.best.z + extra)
            self._context.note("The artificial variables stay positive. Raising their price.")
        if box:
            pressure = region.reach * self._inverse**2
            self._solve(pressure[0] - pressure[1], self._zeros, dx)
            self._rays = (dx, self.x.copy())
            self.slacks += region.widen(GROWTH)
            self._bound = -math.inf
            self._context.note("The box binds. Widening it.")
        if price or box:
            self._growths += 1
            self._least_gap = math.inf
        return price or box
