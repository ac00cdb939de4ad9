"""What the two limited-memory models share: the pairs, Powell's damping, and the choice of route."""

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from sparseipm.arrays import Csc, Floats
from sparseipm.kernels.vectors import dot, largest
from sparseipm.nlp.algebra import EPSILON, SmallSystem, transpose_times
from sparseipm.nlp.form import SCALED_UNIT, Form, Point
from sparseipm.nlp.hessians.inertia import SOFTENING, STIFFENING, ConvexifiedSystem
from sparseipm.nlp.hessians.model import HessianModel, Solution, Usage
from sparseipm.nlp.hessians.pairs import Pairs
from sparseipm.nlp.hessians.partitioned import Partition
from sparseipm.nlp.hessians.routes import (
    Compact,
    CompactRoute,
    DiagonalSystem,
    InverseRoute,
    inverse_is_cheaper,
)
from sparseipm.nlp.hessians.scaling import Scaling
from sparseipm.nlp.kernels.sparse import symmetric_product
from sparseipm.options import Options

# Powell's damping keeps sᵀy at this share of sᵀBs or more, which is the share that he gave.
LEAST_CURVATURE = 0.2
# With the first sigma, a step along the first gradient moves x by 1.
FIRST_SIGMA = SCALED_UNIT
# sigma stays above this, over the square of the size of x, so that no step is absurdly long.
LEAST_SIGMA = 1e-10
# A free variable weighs 1/sigma in the normal equations. Below this sigma, that may be why a step misses its
# rows. sigma is then stiffened, as the regularisation of an exact Hessian is.
SAFE_SIGMA = 1e-4
# A pair whose vectors are nearer to a right angle than this would only make B singular.
LEAST_COSINE = 1e-8


@dataclass
class Memory:
    """All that a model has learnt."""

    pairs: Pairs
    scaling: Scaling
    sigma: float
    partition: Partition | None = None
    partitioned: bool = True
    """Whether the constraints may get Hessians of their own."""

    @classmethod
    def empty(cls, n: int, pairs: int, partitioned: bool = True) -> "Memory":
        return cls(Pairs(n, pairs), Scaling(n), FIRST_SIGMA, None, partitioned)


class LimitedMemory(HessianModel):
    """B is a diagonal matrix, updated by the last pairs. It acts on the first n variables only.

    Once a `Partition` is in use, its Hessians of the short constraints are added, and B models the rest.
    """

    def __init__(self, form: Form, options: Options, usage: Usage, memory: Memory) -> None:
        super().__init__(form, options, usage)
        self.memory, self.pairs, self._floor = memory, memory.pairs, 0.0
        self._diagonal_system = DiagonalSystem(form.m, options, usage.factorisations)
        self._sparse_system = ConvexifiedSystem(form.n, form.m, options, usage.factorisations)
        self._factor_sparse = bool(form.m) and options.linear_solver != "auto"
        """Whether to take the compact route whatever it costs."""
        self._of_rows: Csc | None = None
        self._route: InverseRoute | CompactRoute
        self._refresh()

    @property
    def sigma(self) -> float:
        """The first matrix is this multiple of I, in the variables of the pairs."""
        return self.memory.sigma

    @property
    def first_matrix(self) -> Floats:
        """The diagonal that the pairs update."""
        return self.sigma * self.pairs.scale**2

    @abstractmethod
    def apply_inverse(self, vectors: Floats) -> None:
        """Multiply the first n entries of each row by H = B⁻¹, in place."""

    @abstractmethod
    def _compact_form(self) -> Compact:
        """B, after the pairs or sigma have changed."""

    @abstractmethod
    def _size(self, s: Floats, y: Floats, gradient: Floats) -> float:
        """sigma, from the newest pair."""

    def apply(self, v: Floats) -> Floats:
        """B times the first n entries, then zeros."""
        n, pairs, rows = self.form.n, self.pairs, self.compact.rows
        scaled, out = pairs.scale * v[:n], np.zeros(len(v))
        product = self.sigma * scaled
        pairs.add_to(product, rows, -self._middle.solve(pairs.project(rows, scaled)))
        out[:n] = pairs.scale * product
        return out

    def multiply(self, dv: Floats) -> Floats:
        if self._of_rows is None:
            return self.apply(dv) + self.diagonal * dv
        product = np.empty(len(dv))
        symmetric_product(self._of_rows, self.diagonal, dv, product)
        return self.apply(dv) + product

    def factorize(self, point: Point, diagonal: Floats, shift: Floats) -> bool:
        self.A, self.diagonal, self.shift = point.A, diagonal, shift
        form, partition = self.form, self.memory.partition
        rows = partition.in_use if partition and partition.fits(point.A) else None
        self._of_rows = rows.hessian(point.y) if rows else None
        held = form.m + int(np.count_nonzero(diagonal[: form.n]))
        sizes = held, form.size, len(point.A.data), len(self.pairs.vectors) // 2
        if not rows and not self._factor_sparse and inverse_is_cheaper(*sizes):
            self._route = InverseRoute(point.A, form.n, diagonal, shift, self.apply_inverse)
            return self._route.regular
        total = diagonal.copy()
        total[: form.n] += self.first_matrix
        system: DiagonalSystem | ConvexifiedSystem
        if self._of_rows is None:
            system = self._diagonal_system
            factored = system.factorize(point.A, total, shift)
        else:
            system = self._sparse_system
            factored = system.factorize(point, self._of_rows, total, shift)
            self.diagonal = system.shifted(diagonal)
        if factored:
            self._route = CompactRoute(system, self.pairs, self.compact, form.size, form.m)
        return factored and self._route.regular

    def solve_once(self, f: Floats, g: Floats) -> Solution:
        return self._route.solve(f, g)

    def regularise(self) -> bool:
        if isinstance(self._route, InverseRoute):  # it loses more digits where many bounds are active
            self._factor_sparse = True
            return True
        if self._of_rows is not None:
            return self._sparse_system.regularise()
        if self.sigma >= SAFE_SIGMA:
            return False
        self.memory.sigma = self._floor = STIFFENING * self.sigma
        self._refresh()
        return True

    def solve_diagonal(self, f: Floats, g: Floats) -> Solution:
        """The solution for the first matrix in place of B."""
        if isinstance(self._route, CompactRoute):
            return self._route.solve_diagonal(f, g)

        def divide(vectors: Floats) -> None:
            vectors[:, : self.form.n] /= self.first_matrix

        return InverseRoute(self.A, self.form.n, self.diagonal, self.shift, divide).solve(f, g)

    def update(self, old: Point, new: Point) -> None:
        n = self.form.n
        self.usage.two_loop_steps += isinstance(self._route, InverseRoute)
        self.usage.partitioned_steps += self._of_rows is not None
        s = new.v[:n] - old.v[:n]
        if not (np.abs(s) > 10.0 * EPSILON * np.abs(new.v[:n])).any():
            return
        y = (new.gradient - old.gradient)[:n]
        if old.A.indices is new.A.indices:
            y = self._remainder(s, y, new.A._replace(data=new.A.data - old.A.data), new)
        else:
            y -= (transpose_times(new.A, new.y) - transpose_times(old.A, new.y))[:n]
        least_sigma = LEAST_SIGMA / max(1.0, largest(new.v[:n])) ** 2
        partition = self.memory.partition
        if partition and partition.in_use and not largest(y):  # the rows' Hessians leave nothing to model
            self.memory.sigma = max(LEAST_CURVATURE * self.sigma, least_sigma)
            self.pairs.clear()
            self._refresh()
        else:
            self.add(s, y, new.residuals.lagrangian_gradient[:n], least_sigma)

    def _remainder(self, s: Floats, of_objective: Floats, change: Csc, new: Point) -> Floats:
        """Teach the rows' Hessians. Returns the change of the Lagrangian's gradient that B is to model.

        It is exactly zero for a variable that appears only linearly.
        """
        form, memory = self.form, self.memory
        y = of_objective - transpose_times(change, new.y)[: form.n]
        if not memory.partitioned or not form.m:
            return y
        if memory.partition is None or not memory.partition.fits(change):
            memory.partition = Partition(change, form.m)
        partition = memory.partition
        partition.learn(s, change.data, new.error)
        if rows := partition.in_use:
            rest = change._replace(data=rows.without_own(change.data))
            remainder = of_objective - transpose_times(rest, new.y)[: form.n]
            partition.judge_shift(self._sparse_system.added, s, y)
            y = remainder if partition.in_use else y
        if (partition.in_use is None) != (self._of_rows is None):  # the pairs are of another function
            memory.scaling = Scaling(form.n)
            self._diagonal_system = DiagonalSystem(
                form.m, self.options, self.usage.factorisations
            )  # to free its factor
            self._forget_pairs()
        return y

    def add(self, s: Floats, y: Floats, gradient: Floats, least_sigma: float = 0.0) -> None:
        """Take a pair, damped where its curvature is too low."""
        product = self.apply(s)
        scale = self.memory.scaling.update(s, y, self.pairs.scale)
        self.pairs.rescale(scale)
        s, y, product = s * scale, y / scale, product / scale
        curvature, expected, length = dot(s, y), dot(s, product), dot(s, s)
        is_convex = curvature > LEAST_COSINE * math.sqrt(length * dot(y, y))
        sigma = self._size(s, y, gradient / scale) if is_convex else None
        if not expected > 0.0 or (is_convex and not len(self.pairs.steps)):
            product = (curvature / length if is_convex else self.sigma) * s
            expected = dot(s, product)
        if curvature < LEAST_CURVATURE * expected:
            share = (1.0 - LEAST_CURVATURE) * expected / (expected - curvature)
            y = share * y + (1.0 - share) * product
            curvature = LEAST_CURVATURE * expected
        if LEAST_COSINE * math.sqrt(length * dot(y, y)) < curvature < math.inf:
            self._floor *= SOFTENING
            self.memory.sigma = max(sigma or curvature / length, least_sigma, self._floor)
            self.pairs.add(s / math.sqrt(curvature), y / math.sqrt(curvature))
        self._refresh()

    def retreat(self) -> bool:
        """Forget the pairs. Failing that, leave the inverse route, or forget the rows' Hessians."""
        if self._forget_pairs():
            return True
        if self.form.m and not self._factor_sparse and isinstance(self._route, InverseRoute):
            self._factor_sparse = True
            return True
        had_rows, self.memory.partition = self._of_rows is not None, None
        if had_rows:
            self.memory.sigma = max(self.sigma, FIRST_SIGMA)
            self._refresh()
        return had_rows

    def _forget_pairs(self) -> bool:
        if not len(self.pairs.steps):
            return False
        self.pairs.clear()
        self._refresh()
        return True

    def _refresh(self) -> None:
        self.compact = self._compact_form()
        self._middle = SmallSystem(self.compact.middle, self.compact.middle.diagonal())
        if not self._middle.regular:
            self._forget_pairs()
