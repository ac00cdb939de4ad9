"""The primal-dual method, and the variant that is tried when it stalls."""

from functools import partial

from sparseipm.lp.contract import Method
from sparseipm.lp.primal_dual.mehrotra import primal_dual
from sparseipm.lp.primal_dual.state import Safeguards

# Far more than all attempts together take to stall by themselves.
MAX_ITERATIONS = 3000

# Nearly dependent columns need a factorisation with pivoting, which in turn needs next to no regularisation.
_AUGMENTED = Safeguards(proximal=1e-24, damping=0.0, free_distance=1e6)
FALLBACKS = (("the augmented system", partial(primal_dual, safeguards=_AUGMENTED, augmented=True)),)

_METHOD = Method(
    partial(primal_dual, safeguards=Safeguards()),
    MAX_ITERATIONS,
    FALLBACKS,
    hands_over=True,
    takes_quadratic=True,
)


def configure() -> Method:
    """The primal-dual method. It has no options of its own."""
    return _METHOD
