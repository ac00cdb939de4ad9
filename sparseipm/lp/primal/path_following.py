"""Primal path following: Newton's method on min cᵀx − μ·Σ log x subject to Ax = b, while μ falls.

μ falls only near its point of the central path, where Newton's step is short. With short steps it falls by
the factor 1 − γ/√n, and one full Newton step regains the path. With long steps it falls by a constant
factor, and a few line searches on the barrier function regain it.
"""

import math
from collections.abc import Iterator
from functools import partial

from numpy.typing import ArrayLike

from sparseipm.lp.contract import Method, Point
from sparseipm.lp.primal.options import parameter, primal_method
from sparseipm.lp.primal.walk import Walk
from sparseipm.options import check_between

# A point is near the path if Newton's step is shorter than this, in the space where the iterate is all ones.
NEAR = 0.5
# A full Newton step squares that length, so with this γ a point that is near the path stays near it:
# ((NEAR + γ) / (1 − γ))² < NEAR.
GAMMA = 0.1
# A full Newton step that is shorter than this is feasible, and so are its multipliers.
FEASIBLE = 1.0
# With this factor, each fall of μ takes two or three steps. The total changes little between 0.1 and 0.3.
REDUCTION = 0.2


def configure(
    step: str = "long",
    gamma: float | None = None,
    reduction: float | None = None,
    mu: float | None = None,
    start: ArrayLike | None = None,
) -> Method:
    """Path following from this `mu`, which falls by 1 − `gamma`/√n or by the factor `reduction`."""
    gamma = parameter("gamma", gamma, GAMMA, step=step, of="short")
    reduction = parameter("reduction", reduction, REDUCTION, step=step, of="long")
    if mu is not None:
        check_between("mu", mu, 0.0)
    steps = partial(path_following, gamma=gamma, reduction=reduction, first_mu=mu)
    return primal_method(steps, step, gamma, start)


def path_following(walk: Walk, gamma: float, reduction: float, first_mu: float | None) -> Iterator[Point]:
    """The iterates."""
    at, short = walk.at, walk.short
    factor = 1.0 - gamma / math.sqrt(at.size) if short else reduction
    mu = None if first_mu is None else first_mu / walk.form.unit
    while walk.project():
        gap = walk.gap()
        if mu is None:
            mu = gap / at.size if gap < math.inf else at.norm(at.descent)
        yield walk.report(mu=mu)
        if walk.grow():
            mu = None
            continue
        distance = at.norm(at.descent / mu + at.centring)
        # On the path the gap is nμ, so a long step that has closed it further need not recentre.
        near = distance < NEAR if short else (distance < FEASIBLE or gap < at.size * mu)
        if near:
            mu *= factor
        dx = at.descent / mu + at.centring
        walk.move(dx, 1.0 if short and at.norm(dx) < FEASIBLE else at.barrier_step(dx, mu))
