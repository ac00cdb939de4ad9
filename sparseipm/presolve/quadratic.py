"""The quadratic term, which the rules never see.

A column with an entry in Q is *curved*. Its cost is c + Qx, which is not known until x is, so no rule reads
it, and it leaves the model only where its bounds meet. The rules add to such a cost and do nothing else with
it. Qx can therefore be added afterwards: for the fixed columns in the reduced model, and for all in
postsolve.
"""

import numpy as np

from sparseipm.arrays import Flags, Floats, Model
from sparseipm.kernels.hessian import submatrix
from sparseipm.kernels.sparse import multiply


class QuadraticTerm:
    """The original model's Q, and where its columns went."""

    def __init__(self, original: Model, alive: Flags, lower: Floats) -> None:
        """A curved column that is not alive was fixed at `lower`."""
        self._Q, self._kept = original.Q, alive.nonzero()[0].astype(np.uint32)
        self._fixed = np.where(alive | np.isinf(lower), 0.0, lower)

    def added_to(self, reduced: Model) -> Model:
        """The reduced model, with its part of Q, and with what the fixed columns add to its objective."""
        slope = self.slope(np.zeros(len(self._kept)))
        return reduced._replace(
            c=reduced.c + slope[self._kept],
            offset=reduced.offset + 0.5 * float((slope * self._fixed).sum()),
            Q=submatrix(self._Q, self._kept, np.ones(len(self._kept))),
        )

    def slope(self, x: Floats) -> Floats:
        """The original model's Qx, from the reduced model's x."""
        whole, slope = self._fixed.copy(), np.empty(len(self._fixed))
        whole[self._kept] = x
        multiply(self._Q, whole, slope)
        return slope
