"""The default method with its recovery ladder: what is tried, in order, when it stalls.

A bad pivot never gets this far: the built-in factorisation replaces it, and CHOLMOD's refusal raises the
shift. An inaccurate solve turns refinement on. What remains is a stall, after which the method starts again
on the next rung. What follows the last rung is the same for every method, and is in decision.py.
"""

from functools import partial

from sparseipm.lp.methods import Method
from sparseipm.lp.primal_dual import primal_dual
from sparseipm.lp.self_dual import self_dual
from sparseipm.lp.state import Safeguards

# Far more than the ladder takes to run out by itself.
MAX_ITERATIONS = 3000

# The self-dual form comes first, because most stalls are of problems that have no optimum.
LADDER = (
    ("the self-dual form", self_dual, Safeguards(damping=0.0, free_distance=1e4)),
    ("more regularisation", primal_dual, Safeguards(proximal=1e-11, regularization=100.0)),
    (
        "the augmented system",
        primal_dual,
        Safeguards(proximal=1e-24, damping=0.0, free_distance=1e6, augmented=True),
    ),
)


_METHOD = Method(
    partial(primal_dual, safeguards=Safeguards()),
    MAX_ITERATIONS,
    tuple((name, partial(method, safeguards=safeguards)) for name, method, safeguards in LADDER),
)


def configure() -> Method:
    """The primal-dual method. No other has a ladder, so none is ever replaced by this one."""
    return _METHOD
