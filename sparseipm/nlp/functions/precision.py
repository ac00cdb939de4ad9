"""Whether a function computes in single precision, as those written in JAX or PyTorch do by default."""

from typing import Any

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.nlp.algebra import EPSILON, SINGLE_EPSILON

# Round numbers fit in single precision whatever computed them. One that uses any of these last bits of a
# float32 is not round.
LAST_BITS = 0xFF


class Precision:
    """Learns `epsilon` from a function's results: by their type or, if they were converted, digits."""

    def __init__(self) -> None:
        self.epsilon = EPSILON
        self._settled = False
        self._first: Floats | None = None
        self._last: bytes | None = None

    def assume(self, epsilon: float) -> None:
        """Take this precision, whatever the results show."""
        self.epsilon, self._settled = epsilon, True

    def observe(self, x: Floats, result: Any, values: Floats) -> Floats:
        """Take the result at x, and return `values`, which is that result in double precision."""
        if self._settled:
            return values
        if (content := values.tobytes()) == self._last:  # a constant says nothing new
            return values
        self._last, single = content, values.astype(np.float32)
        if ((single != values) & np.isfinite(single)).any():
            self.assume(EPSILON)
        elif (dtype := getattr(result, "dtype", None)) is not None and str(dtype).endswith("float32"):
            self.epsilon = SINGLE_EPSILON
        elif self._first is None:
            self._first = values.copy()
        elif (x.astype(np.float32) != x).any():
            # Neither a constant nor the result at a round x is evidence.
            varied = single[(values != self._first) & np.isfinite(single)]
            if (varied.view(np.uint32) & LAST_BITS).any():
                self.epsilon = SINGLE_EPSILON
        return values
