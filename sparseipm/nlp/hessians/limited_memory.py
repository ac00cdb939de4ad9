"""What the two limited-memory models share: the pairs, Powell's damping, and the choice of route."""

import math
from abc import abstractmethod

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.kernels.vectors import dot
from sparseipm.nlp.algebra import EPSILON, SmallSystem, largest, transpose_times
from sparseipm.nlp.form import Form, Point
from sparseipm.nlp.hessians.model import HessianModel, Solution
from sparseipm.nlp.hessians.pairs import Pairs
from sparseipm.nlp.hessians.routes import Compact, CompactRoute, InverseRoute
from sparseipm.options import Options

# Up to this many constraints and bounded variables, a product with H for each beats the compact form.
FEW = 8
# Powell's damping keeps sᵀy at this share of sᵀBs or more.
LEAST_CURVATURE = 0.2
# sigma stays above this, over the square of the size of x, so that no step is absurdly long.
LEAST_SIGMA = 1e-10
# A free variable weighs 1/sigma in the normal equations. Below this sigma, that may be why a step misses its
# rows by more than these shares of their violation and of its length.
SAFE_SIGMA = 1e-4
ROW_MISS, STEP_MISS = 1e-2, 1e-9
# sigma then grows by this factor, to a floor that sinks by the second with each pair.
SIGMA_GROWTH, FLOOR_DECAY = 100.0, 0.5
# A pair whose vectors are nearer to a right angle than this would only make B singular.
LEAST_COSINE = 1e-8


class LimitedMemory(HessianModel):
    """B is sigma·I, updated by the last `memory` pairs. It acts on the first n variables only."""

    def __init__(self, form: Form, options: Options, used: set[str], memory: int) -> None:
        super().__init__(form, options, used)
        self.pairs = Pairs(form.n, memory)
        self.sigma, self._floor = 1.0, 0.0
        self._compact_route = CompactRoute(self.pairs, form.size, form.m, options, used)
        self._refresh()

    @abstractmethod
    def apply_inverse(self, v: Floats) -> None:
        """Multiply the first n entries by H = B⁻¹, in place."""

    @abstractmethod
    def _compact_form(self) -> Compact:
        """B, after the pairs or sigma have changed."""

    @abstractmethod
    def _size(self, s: Floats, y: Floats, gradient: Floats) -> float:
        """sigma, from the newest pair."""

    def apply(self, v: Floats) -> Floats:
        """B times the first n entries, then zeros."""
        out = self.sigma * v
        out[self.form.n :] = 0.0
        rows = self.compact.rows
        self.pairs.add_to(out, rows, -self._middle.solve(self.pairs.project(rows, v)))
        return out

    def multiply(self, dv: Floats) -> Floats:
        return self.apply(dv) + self.diagonal * dv

    def factorize(self, point: Point, diagonal: Floats, shift: Floats) -> bool:
        self.A, self.diagonal, self.shift = point.A, diagonal, shift
        return self._factorize()

    def _factorize(self) -> bool:
        A, diagonal, shift, form = self.A, self.diagonal, self.shift, self.form
        self._route: InverseRoute | CompactRoute
        if form.m + np.count_nonzero(diagonal[: form.n]) <= FEW:
            self._route = InverseRoute(A, form.n, diagonal, shift, self.apply_inverse)
            return self._route.regular
        self._route = self._compact_route
        return self._route.factorize(A, diagonal, shift, self.compact)

    def solve_once(self, f: Floats, g: Floats) -> Solution:
        return self._route.solve(f, g)

    def solve(self, f: Floats, g: Floats, guess: Solution | None = None) -> Solution:
        """Also raises sigma, where it is so small that the rows' equations have lost their digits."""
        dv, dy = super().solve(f, g, guess)
        while self.sigma < SAFE_SIGMA and self._misses_rows(g, dv, dy):
            self.sigma = self._floor = SIGMA_GROWTH * self.sigma
            self._refresh()
            if not self._factorize():
                return np.full(len(f), np.nan), dy
            dv, dy = super().solve(f, g)
        return dv, dy

    def _misses_rows(self, g: Floats, dv: Floats, dy: Floats) -> bool:
        return largest(self.row_residual(g, dv, dy)) > ROW_MISS * largest(g) + STEP_MISS * largest(dv)

    def solve_diagonal(self, f: Floats, g: Floats) -> Solution:
        """The solution for sigma·I in place of B."""
        if isinstance(self._route, CompactRoute):
            return self._route.solve_diagonal(f, g)

        def divide(v: Floats) -> None:
            v[: self.form.n] /= self.sigma

        return InverseRoute(self.A, self.form.n, self.diagonal, self.shift, divide).solve(f, g)

    def update(self, old: Point, new: Point) -> None:
        n = self.form.n
        s = new.v[:n] - old.v[:n]
        if (np.abs(s) > 10.0 * EPSILON * np.abs(new.v[:n])).any():
            y = (new.lagrangian_gradient - old.gradient + transpose_times(old.A, new.y))[:n]
            self.add(s, y, new.lagrangian_gradient[:n], LEAST_SIGMA / max(1.0, largest(new.v[:n])) ** 2)

    def add(self, s: Floats, y: Floats, gradient: Floats, least_sigma: float = 0.0) -> None:
        """Take a pair, damped where its curvature is too low."""
        curvature, product = dot(s, y), self.apply(s)
        expected = dot(s, product)
        sigma = (
            self._size(s, y, gradient)
            if curvature > LEAST_COSINE * math.sqrt(dot(s, s) * dot(y, y))
            else None
        )
        if not expected > 0.0 or (sigma and not len(self.pairs.steps)):
            product = (sigma or self.sigma) * s
            expected = dot(s, product)
        if curvature < LEAST_CURVATURE * expected:
            share = (1.0 - LEAST_CURVATURE) * expected / (expected - curvature)
            y = share * y + (1.0 - share) * product
            curvature = LEAST_CURVATURE * expected
        if not LEAST_COSINE * math.sqrt(dot(s, s) * dot(y, y)) < curvature < math.inf:
            return
        self._floor *= FLOOR_DECAY
        self.sigma = max(sigma or curvature / dot(s, s), least_sigma, self._floor)
        scale = 1.0 / math.sqrt(curvature)
        self.pairs.add(scale * s, scale * y)
        self._refresh()

    def retreat(self) -> bool:
        if not len(self.pairs.steps):
            return False
        self.pairs.clear()
        self._refresh()
        return True

    def _refresh(self) -> None:
        self.compact = self._compact_form()
        self._middle = SmallSystem(self.compact.middle, self.compact.middle.diagonal())
        if not self._middle.regular:
            self.retreat()
