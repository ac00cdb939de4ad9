"""The simplex method's entry in the table of methods."""

from sparseipm.lp.contract import Method

# In effect none: each round of the method gives up by itself once it stops making progress.
MAX_PIVOTS = 2**31 - 1


def configure() -> Method:
    """The simplex method."""
    return Method(None, MAX_PIVOTS)
