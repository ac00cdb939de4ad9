"""Ishizu and Shi's improvement of the LP-Newton method: no projection on the whole zonotope is finished.

Keep a few vertices, at first the top and the bottom one. Project (b, γ) on their hull alone, call the oracle
once with that normal, and add its vertex. If the hyperplane through the vertex separates (b, γ) from the
zonotope, γ falls to it at once; if not, γ stays, and so it is always a bound. Vertices of zero weight go.
The method ends when (b, γ) lies in the hull, not when γ merely stops moving.

That is a major cycle of Wolfe's algorithm with a moving target, so the two methods share all of their code.
"""

from sparseipm.lp.contract import Method
from sparseipm.lp.lp_newton.basic import lp_newton_method


def configure() -> Method:
    """LP-Newton with one oracle call per projection."""
    return lp_newton_method(eager=True)
