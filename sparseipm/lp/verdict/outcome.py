"""What is known of a model: its status, the best point, and the certificates."""

from enum import Flag, auto
from typing import NamedTuple

from sparseipm.arrays import Floats
from sparseipm.basis import Basis
from sparseipm.lp.verdict.certificates import Certificate
from sparseipm.lp.verdict.optimality import Solution
from sparseipm.result import Status

# The status until there is an answer or a limit. If nothing else is found, the user sees it.
UNSOLVED = Status.NUMERICAL_ERROR


class Doubt(Flag):
    """Why a point that passed the check deserves a second look."""

    NONE = 0
    DISTANT = auto()
    """x is so large that an optimum found without the far bounds would have more digits."""
    DIVERGED = auto()
    """x has diverged, and may meet the rows only by the allowance for rounding."""
    HIDDEN_RAY = auto()
    """The costs are negligible compared with Qx or y, so the check would not notice an improving ray."""
    UNSETTLED = auto()
    """The point came from a restart, and may lie just outside a thin feasible set, far from the optimum. Or
    its multipliers are so large that their rounding weakens the proof."""


class Outcome(NamedTuple):
    status: Status = UNSOLVED
    """`unbounded` means only that there is a ray, until `feasible` is known."""
    best: Solution | None = None
    """The optimal point, or else the one nearest to passing the check."""
    doubt: Doubt = Doubt.NONE
    feasible: Floats | None = None
    """An x that meets the rows, and does not owe that to divergence."""
    farkas: Certificate | None = None
    """A checked certificate of infeasibility. It may be too weak to decide the status."""
    ray: Certificate | None = None
    """A checked improving ray, which may likewise be too weak."""
    basis: Basis | None = None
    """The basis of `best`, if that is an optimal vertex."""

    def doubts(self, doubt: Doubt) -> bool:
        """Whether this is an optimum that deserves a second look for one of these reasons."""
        return self.status is Status.OPTIMAL and self.doubt is not Doubt.NONE and bool(self.doubt & doubt)

    @property
    def certificate(self) -> Certificate | None:
        """The certificate that proves the status."""
        if self.status is Status.INFEASIBLE:
            return self.farkas
        return self.ray if self.status is Status.UNBOUNDED else None
