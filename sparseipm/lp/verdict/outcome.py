"""What a run returns: what was proven, the best point, and why it ended."""

from enum import Flag, auto
from typing import NamedTuple

from sparseipm.arrays import Floats
from sparseipm.basis import Basis
from sparseipm.lp.verdict.certificates import Certificate
from sparseipm.lp.verdict.optimality import Solution
from sparseipm.result import Status

# A run that ends without a verdict or a limit. If no later attempt does better, the user sees this status.
STALLED = Status.NUMERICAL_ERROR


class Doubt(Flag):
    """Why a point that passed the check deserves a second look."""

    NONE = 0
    DISTANT = auto()
    """x is so large that an optimum found without the far bounds would have more digits."""
    PRIMAL_DIVERGED = auto()
    """x has diverged, and may meet the rows only by the allowance for rounding."""
    UNSETTLED = auto()
    """It came from a restart, or its residuals did not fall as far as they usually do. A thin feasible set
    may then have been missed by a hair, far from the optimum."""


class Outcome(NamedTuple):
    """All that is known of one model. Each attempt takes the outcome so far, and returns a new one."""

    status: Status = STALLED
    """Why the last attempt ended. `unbounded` means only that there is a ray, until `feasible` is known."""
    best: Solution | None = None
    """The optimal point, or else the one nearest to passing the check."""
    doubt: Doubt = Doubt.NONE
    feasible: Floats | None = None
    """An x that meets the rows, and does not owe that to divergence."""
    farkas: Certificate | None = None
    """A checked certificate of infeasibility. It may be too weak to have ended the solve."""
    ray: Certificate | None = None
    """A checked improving ray, likewise."""
    basis: Basis | None = None
    """The basis of `best`, if that is an optimal vertex."""

    @property
    def stalled(self) -> bool:
        return self.status is STALLED

    def doubts(self, doubt: Doubt) -> bool:
        """Whether this is an optimum that is in doubt for one of these reasons."""
        return self.status is Status.OPTIMAL and self.doubt is not Doubt.NONE and bool(self.doubt & doubt)

    def ended(self, status: Status | None) -> "Outcome":
        """With this status, if there is one."""
        return self if status is None else self._replace(status=status)

    def optimal(self, doubt: Doubt = Doubt.NONE) -> "Outcome":
        """With `best`, which has passed the check, as the answer."""
        assert self.best is not None
        feasible = None if Doubt.PRIMAL_DIVERGED in doubt else self.best.x
        return Outcome(Status.OPTIMAL, self.best, doubt, feasible, self.farkas, self.ray)

    def certificate(self, status: Status) -> Certificate | None:
        """The one that supports this status."""
        return (
            self.farkas if status is Status.INFEASIBLE else self.ray if status is Status.UNBOUNDED else None
        )

    def with_certificates(self, other: "Outcome") -> "Outcome":
        """With those that were found for a subproblem which has the same rays."""
        return self._replace(farkas=other.farkas or self.farkas, ray=other.ray or self.ray)
