"""What one solve of a problem leaves for the next."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.basis import Statuses
from sparseipm.errors import InputError
from sparseipm.linalg.newton.system import NewtonSystem
from sparseipm.problem import LinearProgram, QuadraticProgram, checked
from sparseipm.result import Result
from sparseipm.validation import as_vector

if TYPE_CHECKING:
    from sparseipm.lp.primal_dual.active_set import ActiveSet
    from sparseipm.lp.vertex.tableau import Tableau


@dataclass
class WarmStart:
    """A solve reads it, and writes it as it ends."""

    statuses: Statuses | None = None
    """The last basis. After rows or columns were removed, it may have too many basic entries or too few."""
    tableau: "Tableau | None" = None
    """That basis with its factors and pricing weights, for as long as the matrix only gains columns."""
    fresh_work: float = 0.0
    """The counted work of the last solve from nothing."""
    system: NewtonSystem | None = None
    """A quadratic program's analysed Newton system, for as long as its patterns stay the same."""
    point: Floats | None = None
    """A quadratic program's last x followed by its y, for a minimisation."""
    active_set: "ActiveSet | None" = None
    """The active-set method's arrays and system, for as long as A and Q stay the same."""
    convex: bool = False
    """Whether Q has passed the test of convexity since it, or the sense, last changed."""
    shift: Floats | None = None
    """What that test added to Q's diagonal."""


def checked_start(start: Result | Mapping[str, Any], lp: LinearProgram) -> Floats:
    """The user's `warm_start` as a `WarmStart.point`. Reduced costs are checked, but follow from the rest."""
    if not isinstance(lp, QuadraticProgram):
        checked(lp)
        raise InputError("warm_start is for quadratic programs; a linear one starts from basis=result.basis")
    rows, columns = np.shape(lp.A)
    sizes = {"x": columns, "row_duals": rows, "reduced_costs": columns}
    if isinstance(start, Result):
        start = {name: getattr(start, name) for name in sizes}
    elif not isinstance(start, Mapping):
        raise InputError(f"warm_start must be a Result or a dict, not {type(start).__name__}")
    if unknown := [name for name in start if name not in sizes]:
        raise InputError(f"warm_start has no entry {unknown[0]!r}; it takes {', '.join(sizes)}")
    x, y, _ = (
        as_vector(f"warm_start's {name}", 0.0 if start.get(name) is None else start[name], size, finite=True)
        for name, size in sizes.items()
    )
    return np.concatenate((x, -y if lp.maximize else y))
