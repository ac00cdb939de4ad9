"""A problem with a known interior point, made from any other.

The textbook methods need an interior point, a matrix of full rank and a bounded set of optima. Two artificial
variables in each row, one of either sign and both at a high price, supply the first two: they take up the
residual of any start. A wide box around the columns supplies the third. If the price or the box turns out to
decide the answer, it is raised. If no finite value is enough, the answer's change with that value is a ray.
"""

import math

import numpy as np

from sparseipm.arrays import Csc, Floats
from sparseipm.kernels.sparse import multiply
from sparseipm.kernels.vectors import dot
from sparseipm.linalg.newton.system import NewtonSystem
from sparseipm.lp.form.standard import StandardForm

# In the least-squares start an artificial variable has this weight, enough to make the rows independent.
ARTIFICIAL_WEIGHT = 1e-8


class Region:
    """min cᵀx subject to Ax = b and lower ≤ x ≤ upper: the form's columns, then the artificials."""

    def __init__(self, form: StandardForm, room: float, *, artificial: bool) -> None:
        """`room` is the price over the largest cost, and the box's reach over the start's size."""
        self.b, self._room = form.b, room
        rows, self.columns = len(form.b), len(form.c)
        extra = 2 * rows if artificial else 0
        self.A = _with_artificials(form.A, rows) if artificial else form.A
        self.c = np.concatenate((form.c, np.full(extra, room * np.abs(form.c).max(initial=1.0))))
        self.bounds = np.full((2, len(self.c)), np.inf)
        """Minus the lower bounds, then the upper ones."""
        self.bounds[0, : len(form.lower)] = -form.lower
        self.bounds[0, self.columns :] = 0.0
        self.bounds[1, : len(form.upper)] = form.upper
        self._own_bounds = self.bounds.copy()
        self.reach = np.zeros_like(self.bounds)
        """How far each side of the box lies from the start; zero where the bound is the problem's own."""

    @property
    def is_form(self) -> bool:
        """Whether there are no artificials and no box, so that this is the problem itself."""
        return len(self.c) == self.columns and not self.reach.any()

    def residual(self, x: Floats) -> Floats:
        """b − Ax."""
        activity = np.empty(len(self.b))
        multiply(self.A, x, activity)
        return self.b - activity

    def start(self, system: NewtonSystem) -> Floats:
        """An interior point: the least-squares solution, pushed within its bounds. It sets the box."""
        n = self.columns
        lower, upper = -self.bounds[0, :n], self.bounds[1, :n]
        x, change = np.zeros((2, len(self.c)))
        x[:n] = np.clip(0.0, lower, upper)
        weights = np.full(len(x), ARTIFICIAL_WEIGHT)
        weights[:n] = np.minimum(upper - lower, 1.0) ** 2
        if system.factorize(weights):
            system.solve(np.zeros(len(x)), self.residual(x), change, np.empty(len(self.b)))
        size = max(1.0, math.sqrt(dot(change[:n], change[:n]) / n))
        margin = np.minimum(size, (upper - lower) / 2.0)
        x[:n] = np.clip(x[:n] + change[:n], lower + margin, upper - margin)
        residual = self.residual(x)
        x[n:] = np.maximum(np.concatenate((residual, -residual)), 0.0) + size
        self.enclose(x, 0, size)
        return x

    def enclose(self, x: Floats, first: int, size: float) -> None:
        """Put the box around the form's columns from `first` on, where their own bounds lie further out."""
        columns = slice(first, self.columns)
        centre = np.stack((-x[columns], x[columns]))
        reach = self._room * (size + np.abs(centre))
        inside = centre + reach < self.bounds[:, columns]
        self.reach[:, columns] = inside * reach
        self.bounds[:, columns] = np.where(inside, centre + reach, self.bounds[:, columns])

    def widen(self, factor: float) -> Floats:
        """Multiply the box's reach, up to the problem's own bounds. Returns how far each side moved."""
        further = (factor - 1.0) * self.reach
        moved = np.where(self.reach > 0.0, np.minimum(further, self._own_bounds - self.bounds), 0.0)
        self.bounds = np.minimum(self.bounds + further, self._own_bounds)
        self.reach *= factor * (self.bounds < self._own_bounds)
        return moved


def _with_artificials(A: Csc, rows: int) -> Csc:
    """[A, I, −I]."""
    index = np.arange(rows, dtype=np.uint32)
    ends = A.indptr[-1] + np.arange(1, 2 * rows + 1, dtype=np.uint32)
    signs = np.repeat((1.0, -1.0), rows)
    return Csc(
        np.concatenate((A.indptr, ends)),
        np.concatenate((A.indices, index, index)),
        np.concatenate((A.data, signs)),
    )
