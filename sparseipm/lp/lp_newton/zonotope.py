"""LP-Newton on one finite box: max cᵀx subject to Ax = b is the top of the line {(b, γ)} in a zonotope."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import cho_solve, cholesky, lapack, solve_triangular

from sparseipm.arrays import Csc, Floats, Integers
from sparseipm.linalg.memory import require_memory
from sparseipm.linalg.threads import blas_threads
from sparseipm.lp.lp_newton.wolfe_kernels import WORK_BETWEEN_RETURNS, Corral, admit, aim, settle
from sparseipm.lp.lp_newton.zonotope_kernels import BUSY, EMPTY, LOWERED, Zonotope, advance, combine, oracle

# The norm is fitted to the point again after this many oracle calls per row, which repay the fitting.
REFIT_CALLS = 5
# That interval also grows by this share of all calls so far, so that in the end one interval is long enough
# for the method's finite convergence.
REFIT_SHARE = 0.1
# The norm magnifies no direction by more than the inverse root of this, which bounds its rounding error.
RIDGE = 1e-8
# In the norm, the objective counts this many times as much as a row. The calls differ little from 1 to 4.
OBJECTIVE_WEIGHT = 4.0
# `_steep_row` puts x at this distance below its supporting plane. On Netlib the calls differ little from 1 to
# 30, but without that row a few problems take a hundred times as many.
STEEPNESS = 5.0
# A distance below this share of its terms is mostly rounding error, and is not magnified.
LEAST_DEPTH = 1e-12
# A column at its bound still counts in the norm, as if it had this share of the mean room, so that it can
# move.
LEAST_ROOM = 0.01
# A row is tested for dependence if its squared sine to the others is below this. The Gram matrix, which gives
# that sine, has too few digits to decide.
SUSPECT = 1e-11
# The row is dependent if a combination of the others leaves less than this share of the largest multiplier.
DEPENDENT = 1e-13
# The rounds of iterative refinement on the last face. Each gains many digits.
REFINEMENTS = 3
# That face's singular values count as zero below this share of the largest.
FACE_RANK = 1e-13


class Descent:
    """The falling bound γ, with Wolfe's corral for the projection of (b, γ), in one box and one norm."""

    def __init__(self, M: Any, b: Floats, sides: Floats, eager: bool, previous: "Descent | None") -> None:
        """M is A over cᵀ. `previous` is a descent in a box no larger, to go on from."""
        size, columns = M.shape
        require_memory("LP-Newton's set of vertices", 4 * 8 * (size + 2) * columns)
        self._M, self._eager = M, eager
        self._batch = math.ceil(WORK_BETWEEN_RETURNS / (8 * size**2 + 8 * M.nnz + 8 * columns + 1000))
        target = np.append(b, 0.0)
        room = np.ones(columns) if previous is None else np.abs(previous.x() - sides).min(axis=0)
        norm = _norm(M, room)
        if previous is not None and previous._M is M:
            norm[-1] = max(norm[-1], previous._steep_row(sides), key=lambda row: row[-1])
        self._corral = Corral.empty(norm, target)
        self._zonotope = Zonotope(
            Csc.of(M),
            sides[0].copy(),
            sides[1].copy(),
            abs(M) @ np.abs(sides).max(axis=0) + np.abs(target),
            np.zeros((size + 2, columns)),
            np.zeros(size),
        )
        self.calls: int = 0 if previous is None else previous.calls
        """The oracle calls of this descent and of those before it."""
        self._reported = self.calls
        self.fall = 0.0
        """How far γ fell in the last batch."""
        self.y = np.zeros(size - 1)
        """The multipliers that prove γ: (y, 1) is the normal of the last hyperplane."""
        target[-1] = self._cut(self.y)
        for y in previous._multipliers() if previous else ():
            if (lower := self._cut(y)) < target[-1]:
                self.y, target[-1] = y, lower
        self._bottom = self._vertex(np.append(np.zeros(size - 1), -1.0))[-1]
        if previous is None:
            for end in (1.0, -1.0) if eager else (1.0,):
                self._vertex(np.append(self.y, end))
                admit(self._corral)
        else:
            self._take(*previous._combination())
        aim(self._corral)
        settle(self._corral)

    @property
    def gamma(self) -> float:
        """No point of the box that meets the rows has a larger objective."""
        return float(self._corral.target[-1])

    @property
    def normal(self) -> Floats:
        """The last normal, without its entry for the objective."""
        return self._zonotope.normal[:-1]

    def batches(self) -> Iterator[int]:
        """Run batches of oracle calls until the descent ends or a refit is due, and yield each outcome.

        A batch ends when γ falls, or after a few hundredths of a second.
        """
        size = len(self._corral.target)
        left = math.ceil(REFIT_CALLS * size + REFIT_SHARE * self.calls)
        outcome = BUSY
        while left > 0 and outcome in (BUSY, LOWERED):
            before = self.gamma
            outcome, calls = advance(self._zonotope, self._corral, self._eager, min(left, self._batch))
            self.calls, self.fall, left = self.calls + calls, before - self.gamma, left - calls
            if outcome == LOWERED and self.gamma >= self._bottom:
                self.y = self.normal / self._zonotope.normal[-1]
            elif outcome == LOWERED:
                outcome = EMPTY
            yield outcome

    def new_calls(self) -> int:
        """The oracle calls since this was last asked."""
        new, self._reported = self.calls - self._reported, self.calls
        return new

    def x(self) -> Floats:
        """The point of the box that the corral's weights give."""
        x = np.empty(len(self._zonotope.lower))
        combine(self._zonotope, self._corral, x)
        return x

    def refined(self) -> tuple[Floats, Floats]:
        """x and y of a finished descent, with errors relative to their own size instead of the box's.

        Each column is put on its side, or has its slope brought to zero: whichever is the smaller change.
        """
        M, x, normal = self._M, self.x(), np.append(self.y, 1.0)
        lower, upper, b = self._zonotope.lower, self._zonotope.upper, self._corral.target[:-1]
        slopes = M.T @ normal
        corner = np.where(slopes > 0.0, upper, lower)
        face = np.abs(x - corner) * abs(M).sum(axis=0) * np.abs(normal).max() >= np.abs(slopes) * (
            upper - lower
        )
        x = np.where(face, x, corner)
        with blas_threads(1):
            inverse = np.linalg.pinv(M[:-1][:, face].toarray(), FACE_RANK)
            for _ in range(REFINEMENTS):
                x[face] += inverse @ (b - (M @ x)[:-1])
                normal[:-1] -= (M.T @ normal)[face] @ inverse
        return np.clip(x, lower, upper), normal[:-1]

    def _multipliers(self) -> list[Floats]:
        """The multipliers that prove γ, and those of the unfinished projection, which a new norm ends."""
        last = self._zonotope.normal[-1]
        return [self.y, self.normal / last] if last > 0.0 else [self.y]

    def _steep_row(self, sides: Floats) -> Floats:
        """A last row for the next norm: the normal, scaled to put x at STEEPNESS below its supporting plane.

        Over a face that is nearly level, a projection in a round norm is slow. This row tilts the face.
        """
        normal = self._zonotope.normal
        slopes = self._M.T @ normal
        depth = (slopes * (np.where(slopes > 0.0, sides[1], sides[0]) - self.x())).sum()
        clear = depth > LEAST_DEPTH * (np.abs(normal) * self._zonotope.sizes).sum()
        return normal * (STEEPNESS / depth if clear else 0.0)

    def _combination(self) -> tuple[Floats, Floats]:
        count = self._corral.held[0]
        return self._zonotope.corners[self._corral.slots[:count]], self._corral.weights[:count]

    def _take(self, corners: Floats, weights: Floats) -> None:
        """Fill the corral with points of the box. Wolfe's algorithm does not need them to be vertices."""
        corral = self._corral
        kept = []
        for corner, point, weight in zip(corners, (self._M @ corners.T).T, weights, strict=True):
            slot = corral.slots[corral.held[0]]
            self._zonotope.corners[slot], corral.points[slot] = corner, point
            if admit(corral):
                kept.append(weight)
        corral.weights[: len(kept)] = np.array(kept) / sum(kept)

    def _vertex(self, normal: Floats) -> Floats:
        self._zonotope.normal[:] = normal
        oracle(self._zonotope, self._corral)
        self.calls += 1
        return self._corral.points[self._corral.slots[self._corral.held[0]]]

    def _cut(self, y: Floats) -> float:
        """The γ at which the supporting hyperplane with normal (y, 1) cuts the line."""
        vertex = self._vertex(np.append(y, 1.0))
        return float(vertex[-1] + (y * (vertex - self._corral.target)[:-1]).sum())


def independent_rows(A: Any) -> tuple[Integers, list[Floats]]:
    """Rows that span all of A's, and for each other row a y with Aᵀy = 0."""
    gram, lengths = _unit_gram(A)
    if not len(gram):
        return np.arange(0), []
    with blas_threads(1):
        factor, order, rank, _ = lapack.dpstrf(gram, tol=SUSPECT, lower=True)
        basis, kept, combinations = order[:rank] - 1, np.ones(len(gram), bool), []
        factor, transposed = factor[:rank, :rank].copy("F"), A.T
        for row in order[rank:] - 1:
            y = np.zeros(len(gram))
            y[row] = 1.0 / lengths[row]
            for _ in range(3 if rank else 0):
                y[basis] -= (
                    cho_solve((factor, True), (A @ (transposed @ y) / lengths)[basis]) / lengths[basis]
                )
            if np.abs(transposed @ y).max(initial=0.0) <= DEPENDENT * np.abs(y * lengths).max():
                kept[row] = False
                combinations.append(y)
    return np.flatnonzero(kept), combinations


def _norm(M: Any, room: Floats) -> Floats:
    """A matrix that makes the rows of M·diag(room) orthonormal, and so the zonotope round near the point.

    Any norm gives the same optimum, and a supporting hyperplane is one in every norm.
    """
    spread = room + LEAST_ROOM * room.mean() if room.any() else room + 1.0
    gram, lengths = _unit_gram(M @ sp.diags_array(spread, shape=(len(room), len(room))))
    np.fill_diagonal(gram, 1.0 + RIDGE)
    with blas_threads(1):
        factor = cholesky(gram, lower=True, check_finite=False)
        norm = solve_triangular(factor, np.diag(1.0 / lengths), lower=True, check_finite=False)
    norm[-1] *= OBJECTIVE_WEIGHT
    return norm


def _unit_gram(M: Any) -> tuple[Floats, Floats]:
    """The products of M's rows at unit length, and their lengths; 1 for an empty row."""
    gram = (M @ M.T).toarray()
    lengths = np.sqrt(gram.diagonal())
    lengths[lengths == 0.0] = 1.0
    return gram / lengths / lengths[:, None], lengths
