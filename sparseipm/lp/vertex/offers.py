"""What the simplex method and crossover yield. Being resumed tells them that an offer was not enough."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sparseipm.arrays import Floats


class Offer(NamedTuple):
    """In the variables of the form's model. With nothing in it, it is a pause for a look at the limits."""

    x: Floats | None = None
    y: Floats | None = None
    """With x, a point that may be optimal."""
    vertex: bool = False
    """Whether that point is the solution of the tableau's basis."""
    changes: Iterable[Floats] = ()
    """Changes of y that may close a gap which widened rows have left."""
    farkas: Floats | None = None
    ray: Floats | None = None
    """An improving ray, for which x may be a feasible point."""


PAUSE = Offer()
Offers = Iterator[Offer]
