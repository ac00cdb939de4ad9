"""Potential reduction: steepest descent of f = (n + ν)·log(cᵀx − ω) − Σ log x where the iterate is all ones.

ω is a lower bound on the optimum. The direction is Newton's for the barrier at μ = (cᵀx − ω)/(n + ν), and the
textbook raises ω to bᵀy whenever that step's multipliers are feasible. The same two projections give the
multipliers of every other μ too, so by default ω rises to the best of them all.
"""

import math
from collections.abc import Iterator
from functools import partial

from numpy.typing import ArrayLike

from sparseipm.lp.contract import Method, Point
from sparseipm.lp.primal.options import ALPHA, parameter, primal_method
from sparseipm.lp.primal.walk import Walk
from sparseipm.options import check_between


def configure(
    step: str = "long",
    alpha: float | None = None,
    nu: float | None = None,
    start: ArrayLike | None = None,
    bound: float | None = None,
) -> Method:
    """Potential reduction, with a line search or short steps of length `alpha`."""
    alpha = parameter("alpha", alpha, ALPHA, step=step, of="short")
    if nu is not None:
        check_between("nu", nu, 0.0)
    steps = partial(potential_reduction, alpha=alpha, nu=nu)
    return primal_method(steps, step, alpha, start, bound, needs_bound=True)


def potential_reduction(walk: Walk, alpha: float, nu: float | None) -> Iterator[Point]:
    """The iterates."""
    at = walk.at
    # ν = √n has the best proven bound on the iterations; a line search does better with more.
    q = at.size + (nu or (math.sqrt(at.size) if walk.short else at.size))
    while walk.project():
        textbook = at.region.is_form and at.objective > walk.known > -math.inf
        gap = at.objective - walk.known if textbook else walk.gap()
        yield walk.report(potential=at.potential(q, gap), own_bound=textbook)
        if walk.grow():
            continue
        if textbook:
            walk.known = max(walk.known, at.objective - at.gap(at.dual(gap / q)))
        dx = at.descent * (q / gap) + at.centring
        walk.move(dx, alpha / at.norm(dx) if walk.short else at.potential_step(dx, q, gap))
