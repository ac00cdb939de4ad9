"""Dikin's affine scaling: steepest descent in the space where the iterate is all ones.

With y = (AX²Aᵀ)⁻¹AX²c and z = c − Aᵀy, the direction is −X²z. A short step has length α in that space, where
the unit ball is feasible. A long step goes a fixed fraction of the way to the boundary. Either way the
objective falls, and a direction that nothing blocks is a ray.
"""

from collections.abc import Iterator
from functools import partial

from numpy.typing import ArrayLike

from sparseipm.lp.contract import Method, Point
from sparseipm.lp.primal.options import ALPHA, parameter, primal_method
from sparseipm.lp.primal.walk import Walk

# Convergence on degenerate problems is proven up to 2/3 only. This takes a fifth fewer steps on Netlib.
FRACTION = 0.9


def configure(
    step: str = "long",
    alpha: float | None = None,
    fraction: float | None = None,
    start: ArrayLike | None = None,
) -> Method:
    """Affine scaling, with short steps of length `alpha` or long ones of that `fraction`."""
    alpha = parameter("alpha", alpha, ALPHA, step=step, of="short")
    fraction = parameter("fraction", fraction, FRACTION, step=step, of="long")
    return primal_method(partial(affine_scaling, alpha=alpha, fraction=fraction), step, alpha, start)


def affine_scaling(walk: Walk, alpha: float, fraction: float) -> Iterator[Point]:
    """The iterates."""
    at = walk.at
    while walk.project(centring=False):
        yield walk.report()
        if not walk.grow():
            dx = at.descent
            walk.move(dx, alpha / at.norm(dx) if walk.short else fraction * at.longest_step(dx))
