"""The LP-Newton method of Fujishige and others.

On a finite box, max cᵀx subject to Ax = b asks for the highest point (b, γ) of the zonotope {(Ax, cᵀx)}.
Start with γ at its top. Project (b, γ) on it by Wolfe's algorithm, and lower γ to where the supporting
hyperplane at the projection cuts the line. When (b, γ) is its own projection, Wolfe's weights give x, and the
last normal gives the duals.

This module takes any LP to that form. Infinite bounds get finite stand-ins, which grow where they bind. If
the box holds no solution of Ax = b, it is searched without the objective, which ends in a Farkas ray or a
larger box. If the box keeps growing, the same method searches the recession cone for an improving ray.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparseipm.arrays import Flags, Floats
from sparseipm.lp.contract import Context, Method, Point
from sparseipm.lp.form.standard import StandardForm
from sparseipm.lp.lp_newton.box import OUTWARD, Box
from sparseipm.lp.lp_newton.zonotope import Descent, independent_rows
from sparseipm.lp.lp_newton.zonotope_kernels import BUSY, EMPTY, LOWERED, SETTLED

# An oracle call costs the square of the rows, and some problems of this size take over 100,000 calls.
MAX_ROWS = 500
# The default limit: far more than a problem of that size takes.
MAX_ITERATIONS = 50_000
# When the norm is refitted, a side of the box grows if x has gone this share of the way to it. That saves
# converging in a box that is too small.
REACHED = 0.7
# When one side binds, the sides that x has gone this share of the way to grow with it, as they may bind next.
NEAR = 0.5
# A reduced cost below this share of its terms' sizes is rounding error.
NO_SLOPE = 1e-12
# The normal is computed as a whole, so each entry has the rounding error of one of at least this share of the
# largest.
NORMAL_NOISE = 1e-3
# A multiplier below this share of the normal's largest entry may be rounding error.
NO_MULTIPLIER = 1e-13
# A box that has grown this many times suggests that the problem is unbounded. A search for an improving ray
# then gets half of the work.
GROWTHS_BEFORE_RAY = 6
# If the check refuses a descent's answer, the descent goes on in a refitted norm, at most this many times.
RETRIES = 6
# In the unit box, a direction that gains less than this share of the largest cost is rounding error.
NO_GAIN = 1e-12


def configure() -> Method:
    """LP-Newton with complete projections."""
    return lp_newton_method(eager=False)


def lp_newton_method(*, eager: bool) -> Method:
    """`eager` lowers γ at every vertex that allows it, and not only at the end of a projection."""
    return Method(partial(lp_newton, eager=eager), MAX_ITERATIONS, max_rows=MAX_ROWS)


def lp_newton(form: StandardForm, context: Context, *, eager: bool) -> Iterator[Point]:
    """One point for each fall of γ, each change of the box, and each batch of oracle calls without either."""
    problem = _Problem(form)
    box = Box(problem.A, form.b, problem.limits)
    rays = _improving_rays(problem, eager)
    descent: Descent | None = None
    searching = False  # for a box that holds a feasible point
    ray_calls = growths = retries = 0
    while retries <= RETRIES and not box.exhausted:
        M = problem.without_objective if searching else problem.with_objective
        first, descent = descent is None, Descent(M, problem.b, box.sides, eager and not searching, descent)
        if first:
            yield problem.point(descent, box, BUSY, searching)._replace(farkas=problem.contradictions)
        for outcome in descent.batches():
            point = problem.point(descent, box, outcome, searching)
            yield point

        binding = box.reached(point.x, REACHED)
        if outcome in (SETTLED, EMPTY):
            retries += 1
            if outcome == (SETTLED if searching else EMPTY):
                searching = not searching
                continue
            normal = np.append(descent.normal, 0.0) if searching else np.append(descent.y, 1.0)
            binding = box.artificial & problem.pressed(normal) & (OUTWARD * (point.x - box.sides.mean(0)) > 0)
            binding |= binding.any() & box.reached(point.x, NEAR)
        if binding.any():
            box.grow(binding)
            retries, growths = 0, growths + (not searching)
            while growths >= GROWTHS_BEFORE_RAY and ray_calls < descent.calls and (batch := next(rays, None)):
                ray_calls += batch[0]
                yield point._replace(oracle_calls=batch[0], rays=batch[1], farkas=(), step=math.nan)
    for calls, directions in rays if growths else ():
        yield point._replace(oracle_calls=calls, rays=directions, farkas=(), step=math.nan)


class _Problem:
    """The standard form as a maximisation over independent rows, and the way back."""

    def __init__(self, form: StandardForm) -> None:
        indptr, indices, data = form.A
        shape = (len(form.b), len(form.c))
        self.form = form
        self.A = sp.csc_array((data, indices.view(np.int32), indptr.view(np.int32)), shape=shape)
        self.limits = OUTWARD * np.full(shape[1], math.inf)
        self.limits[0, : len(form.lower)], self.limits[1, : len(form.upper)] = form.lower, form.upper
        self.rows, combinations = independent_rows(self.A)
        self.b = form.b[self.rows]
        self.contradictions = tuple(y * np.sign((y * form.b).sum()) for y in combinations)
        """Farkas rays, if the dependent rows disagree."""
        self.with_objective = _stacked(self.A[self.rows], -form.c)
        self.without_objective = _stacked(self.A[self.rows], np.zeros(shape[1]))
        self._transposed = self.with_objective.T
        self._sizes = abs(self._transposed)
        slacks = np.flatnonzero(form.sources >= len(form.fixed))
        self._slacks = slacks, indices[indptr[slacks]], data[indptr[slacks]]
        self._bound = -math.inf

    def pressed(self, normal: Floats) -> Flags:
        """The sides on which the oracle's answer to this normal depends."""
        terms = self._sizes @ (np.abs(normal) + NORMAL_NOISE * np.abs(normal).max())
        return OUTWARD * (self._transposed @ normal) > NO_SLOPE * terms

    def point(self, descent: Descent, box: Box, outcome: int, searching: bool) -> Point:
        form = self.form
        x, y = descent.refined() if outcome == SETTLED else (descent.x(), descent.y)
        y = self._without_traces(self._on_all_rows(y), box)
        normal = np.append(y[self.rows], 1.0)
        slopes, pressed = self._transposed @ normal, self.pressed(normal)
        corner = np.where(slopes > 0.0, box.sides[1], box.sides[0])
        gamma = float((slopes * corner).sum() - (y * form.b).sum())
        # γ is a bound for the problem itself, and not just for the box, if no guessed side binds.
        if not (pressed & box.guessed).any():
            self._bound = max(self._bound, -gamma)
        forbidden = (pressed & np.isinf(self.limits)).any(axis=0)
        objective, miss = float((form.c * x).sum()), np.abs(self.A @ x - form.b)
        gap = abs(objective + gamma)
        if outcome != SETTLED:
            # Both x and γ come from beyond the optimum, so their agreement counts only once x is feasible.
            gap += float(((1.0 + np.abs(y)) * miss).sum())
        return Point(
            x,
            y,
            objective,
            self._bound if self._bound > -math.inf else math.nan,
            float((miss / (1.0 + np.abs(form.b))).max(initial=0.0)),
            float((np.abs(slopes) / (1.0 + np.abs(form.c)))[forbidden].max(initial=0.0)),
            gap,
            step=form.unit * descent.fall if outcome == LOWERED else math.nan,
            farkas=(self._on_all_rows(descent.normal),) if searching or outcome == EMPTY else (),
            oracle_calls=descent.new_calls(),
        )

    def _without_traces(self, y: Floats, box: Box) -> Floats:
        """Zero the rounding error in slack rows' multipliers. Times a bound of 1e18, it would be a gap."""
        columns, rows, entries = self._slacks
        idle = box.artificial[(entries * y[rows] > 0.0).astype(int), columns]
        y[rows[idle & (np.abs(y[rows]) < NO_MULTIPLIER * np.abs(y).max(initial=1.0))]] = 0.0
        return y

    def _on_all_rows(self, y: Floats) -> Floats:
        full = np.zeros(len(self.form.b))
        full[self.rows] = y
        return full


def _improving_rays(problem: _Problem, eager: bool) -> Iterator[tuple[int, tuple[Floats, ...]]]:
    """Search for the best d with Ad = 0 in a unit box. Yields the calls of each batch, and d at the end."""
    sides = OUTWARD * np.isinf(problem.limits)
    columns = np.flatnonzero(sides.any(axis=0))
    if not problem.form.c[columns].any():
        return
    A = problem.A[:, columns]
    rows, _ = independent_rows(A)
    M = _stacked(A[rows], -problem.form.c[columns])
    descent: Descent | None = None
    retries = 0
    while retries <= RETRIES:
        descent = Descent(M, np.zeros(len(rows)), sides[:, columns], eager, descent)
        for outcome in descent.batches():
            direction = np.zeros(sides.shape[1])
            direction[columns] = descent.x()
            yield descent.new_calls(), (direction,) if outcome == SETTLED else ()
            if descent.gamma <= NO_GAIN * np.abs(problem.form.c[columns]).max():
                return
        retries += outcome in (SETTLED, EMPTY)


def _stacked(A: Any, c: Floats) -> Any:
    return sp.vstack([A, sp.csc_array(c[None])], format="csc")
