"""What one solve of a problem leaves for the next."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from sparseipm.arrays import Floats
from sparseipm.basis import Statuses
from sparseipm.linalg.newton.system import NewtonSystem

if TYPE_CHECKING:
    from sparseipm.lp.vertex.tableau import Tableau


@dataclass
class WarmStart:
    """A solve reads it, and writes it as it ends."""

    statuses: Statuses | None = None
    """The last basis. After rows or columns were removed, it may have too many basic entries or too few."""
    tableau: "Tableau | None" = None
    """That basis with its factors and pricing weights, for as long as the matrix stays the same."""
    fresh_work: float = 0.0
    """The counted work of the last solve from nothing."""
    system: NewtonSystem | None = None
    """A quadratic program's analysed Newton system, for as long as its patterns stay the same."""
    convex: bool = False
    """Whether Q has passed the test of convexity since it, or the sense, last changed."""
    shift: Floats | None = None
    """What that test added to Q's diagonal."""
