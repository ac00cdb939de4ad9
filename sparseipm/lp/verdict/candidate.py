"""What a method hands to the judge."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.basis import Basis
from sparseipm.lp.verdict.outcome import Doubt

_EMPTY = np.empty(0)


class Optimum(NamedTuple):
    """A primal and a dual point that may be optimal, in the variables of the judge's model."""

    x: Floats
    y: Floats
    claimed: bool = True
    """Whether the method holds it to be optimal. If not, it can only become the best point so far."""
    scaled_x: Floats = _EMPTY
    """x in the method's own units, where the data are near 1, so its size tells whether it has diverged."""
    doubt: Doubt = Doubt.NONE
    """The method's own reasons to distrust the point."""
    basis: Basis | None = None
    final: bool = True
    """False if the method will go on from this optimum to a vertex."""
    changes: Iterable[Floats] = ()
    """If only the gap is too large, y may move along one of these to close it."""
    tail: Floats = _EMPTY
    """Further digits of x: see `assess`."""


class Farkas(NamedTuple):
    """Multipliers of the rows that may prove the model infeasible."""

    y: Floats | None
    """None asks for the closest of the earlier candidates."""
    thorough: bool = False
    """Whether to refine it whatever that costs."""


class Ray(NamedTuple):
    """A direction that may improve the objective for ever."""

    direction: Floats | None
    """None asks for the closest of the earlier candidates."""
    thorough: bool = False
    """Whether to refine it whatever that costs."""
    start: Floats | None = None
    """A point that may be feasible."""


Candidate = Optimum | Farkas | Ray
