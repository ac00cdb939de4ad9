"""What the simplex method and crossover yield. They are resumed if an offer was not accepted."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sparseipm.arrays import Floats


class Offer(NamedTuple):
    """A point or a ray in the variables of the form's model. An empty offer is a pause to test the limits."""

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
