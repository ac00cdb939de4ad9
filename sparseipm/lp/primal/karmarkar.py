"""Karmarkar's projective method: steepest descent after mapping the iterate to the centre of a simplex.

His canonical form is min cᵀx, Ax = 0, eᵀx = n, x ≥ 0, with optimum 0. With d the projection of Xc on
{AXd = 0, eᵀd = 0}, the step is u = e − α·d/‖d‖, and the next iterate is n·Xu / eᵀXu.

Any other problem takes this form with one more variable, which stands for the constant 1 in Ax = b·1 and in
cᵀx − ω·1. The lower bound ω replaces the optimum, and rises with the dual estimates (Todd and Burrell).

The new variable's column would be dense, but it is never formed. A projective map keeps lines straight, so
the step is a line in x too. Along it the potential q·log(cᵀx − ω) − Σ log x falls most steeply in the
simplex's metric, which is affine scaling's less a term of rank one: ‖v‖² − (eᵀv)²/q, for v = X⁻¹Δx and q
variables. Sherman and Morrison's formula inverts that.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from sparseipm.errors import InputError
from sparseipm.lp.contract import Method, Point
from sparseipm.lp.primal.options import ALPHA, parameter, primal_method
from sparseipm.lp.primal.walk import Walk

# The largest ball in the simplex touches its faces. A step of that radius stops this share short of them.
CLEARANCE = 1e-12


def configure(
    step: str = "long",
    alpha: float | None = None,
    start: ArrayLike | None = None,
    bound: float | None = None,
) -> Method:
    """Karmarkar's method, with a line search on the potential or short steps of length `alpha`."""
    # The simplex holds a ball of radius a little over 1, by an amount that only the user's own form fixes.
    largest = 1.0 if start is None or bound is None else math.inf
    alpha = parameter("alpha", alpha, ALPHA, step=step, of="short", below=largest)
    return primal_method(partial(karmarkar, alpha=alpha), step, alpha, start, bound, needs_bound=True)


def karmarkar(walk: Walk, alpha: float) -> Iterator[Point]:
    """The iterates."""
    at = walk.at
    q = at.size if _is_canonical(walk) else at.size + 1
    alpha = _within_simplex(alpha, q, refuse=at.region.is_form)
    while walk.project():
        gap = walk.gap()
        yield walk.report(potential=at.potential(q, gap))
        if walk.grow():
            continue
        dx = at.descent * (q / gap) + at.centring
        dx += at.centring * (at.inner(at.centring, dx) / (q - at.inner(at.centring, at.centring)))
        # x + step·dx lies step·speed / (1 + step·mean) from the centre of the simplex.
        mean = at.inner(at.centring, dx) / q
        speed = np.sqrt(at.inner(dx, dx) - q * mean**2)
        step = alpha / (speed - alpha * mean) if walk.short else at.potential_step(dx, q, gap)
        walk.move(dx, step, float(step * speed / (1.0 + step * mean)))


def _is_canonical(walk: Walk) -> bool:
    """Whether x ≥ 0, and the rows are homogeneous but for one that makes a simplex."""
    form, rows = walk.form, np.flatnonzero(walk.form.b)
    if not walk.at.region.is_form or len(form.upper) or form.lower.any() or len(rows) != 1:
        return False
    return np.count_nonzero(form.A.data[form.A.indices == rows[0]] * form.b[rows[0]] > 0.0) == len(form.c)


def _within_simplex(alpha: float, q: int, *, refuse: bool) -> float:
    radius = math.sqrt(q / max(q - 1, 1))
    if refuse and alpha > radius * (1.0 + CLEARANCE):
        raise InputError(
            f"alpha must be at most {radius:.10g}, the radius of the largest ball in this problem's simplex "
            f"of {q:,} variables; not {alpha!r}"
        )
    return min(alpha, radius * (1.0 - CLEARANCE))
