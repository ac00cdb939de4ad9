"""The primal-dual method with its fallbacks: the variants that are tried, in order, when it stalls.

A bad pivot never gets this far: the built-in factorisation replaces it, and CHOLMOD's refusal raises the
shift. An inaccurate solve turns refinement on. What remains is a stall, after which the method starts again
as the next variant.
"""

from functools import partial

from sparseipm.lp.contract import Method
from sparseipm.lp.primal_dual.mehrotra import primal_dual
from sparseipm.lp.primal_dual.self_dual import self_dual
from sparseipm.lp.primal_dual.state import Safeguards

# Far more than all attempts together take to stall by themselves.
MAX_ITERATIONS = 3000

# The self-dual form comes first, because most stalls are of problems that have no optimum.
FALLBACKS = (
    ("the self-dual form", partial(self_dual, safeguards=Safeguards(damping=0.0, free_distance=1e4))),
    (
        "more regularisation",
        partial(primal_dual, safeguards=Safeguards(proximal=1e-11, regularization=100.0)),
    ),
    (
        "the augmented system",
        partial(
            primal_dual, safeguards=Safeguards(proximal=1e-24, damping=0.0, free_distance=1e6), augmented=True
        ),
    ),
)

_METHOD = Method(
    partial(primal_dual, safeguards=Safeguards()),
    MAX_ITERATIONS,
    FALLBACKS,
    hands_over=True,
    takes_quadratic=True,
)


def configure() -> Method:
    """The primal-dual method. Fallbacks stay within a family, so it never replaces another method."""
    return _METHOD
