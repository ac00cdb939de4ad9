"""The default method with its recovery ladder: what is tried, in order, when it stalls."""

from functools import partial

from sparseipm.lp.methods import Method
from sparseipm.lp.primal_dual import Safeguards, primal_dual

# Far more than the ladder takes to run out by itself.
MAX_ITERATIONS = 2000


def configure() -> Method:
    """The primal-dual method."""
    return Method(
        primal_dual,
        MAX_ITERATIONS,
        (
            ("more regularisation", partial(primal_dual, safeguards=Safeguards(1e-9, 100.0))),
            ("the augmented system", partial(primal_dual, safeguards=Safeguards(1e-10, 1.0, True))),
        ),
    )
