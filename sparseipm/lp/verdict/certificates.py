"""The final check of certificates (Farkas rays and improving rays), on the problem as the user passed it.

Both kinds are a vector v with some signs forbidden, whose image Mv has some signs forbidden, and a gain that
must be positive. What the image leaves on a forbidden side is judged against the terms that it sums. An
accepted ray is therefore exact for a matrix whose entries differ from the user's by about rounding, and a
problem that is feasible only far away does not pass for infeasible.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Csc, Flags, Floats, Model
from sparseipm.kernels.sparse import multiply, transposed
from sparseipm.lp.verdict.optimality import ROUNDING

# On a forbidden side, an entry of the image may reach the rounding of its terms, but no more than this share
# of the gain, plus a floor, with the ray scaled to a largest entry of 1.
VIOLATION_OF_GAIN = 1e-6
VIOLATION_FLOOR = 1e-12
# The gain must stand this far clear of the rounding in its own terms.
GAIN_OF_TERMS = 1e-11
# An iterate carries small entries that are no part of the ray. Those that cause a violation are dropped,
# round by round, so long as they are below this share of the largest.
NOISE = 1e-4
CLEANING_ROUNDS = 30


class Certificate(NamedTuple):
    """A checked ray with a largest entry of 1, its gain, and the gain as a share of its own terms."""

    ray: Floats
    gain: float
    share: float


class Signs(NamedTuple):
    """Which entries may not be positive, and which may not be negative."""

    not_positive: Flags
    not_negative: Flags

    def broken_by(self, v: Floats) -> Flags:
        return np.where(v > 0.0, self.not_positive, self.not_negative & (v < 0.0))


class Trial(NamedTuple):
    """A vector of allowed signs and a largest entry of 1, measured as a ray."""

    v: Floats
    image: Floats
    terms: Floats
    """For each entry of the image, the sum of the sizes of its terms."""
    gain: float
    gain_terms: float
    violated: Flags
    """The entries of the image that are too far on a forbidden side."""

    @property
    def gains(self) -> bool:
        return self.gain > GAIN_OF_TERMS * self.gain_terms


class Cone(ABC):
    """The rays of one kind that a model might have."""

    def __init__(self, M: Csc, signs: Signs, image_signs: Signs) -> None:
        self.signs, self.image_signs = signs, image_signs
        self._M, self._sizes = M, M._replace(data=np.abs(M.data))

    def image(self, v: Floats) -> Floats:
        image = np.empty(len(self.image_signs.not_positive))
        multiply(self._M, v, image)
        return image

    def trial(self, v: Floats) -> Trial | None:
        """Measure v without its forbidden entries; None if nothing is left of it."""
        v = np.where(self.signs.broken_by(v), 0.0, v)
        largest = np.abs(v).max(initial=0.0)
        if not 0.0 < largest < np.inf:
            return None
        v /= largest
        image = self.image(v)
        terms = np.empty(len(image))
        multiply(self._sizes, np.abs(v), terms)
        gain, gain_terms = self._gain(v, image, terms)
        allowed = np.minimum(ROUNDING * terms, VIOLATION_OF_GAIN * max(gain, 0.0) + VIOLATION_FLOOR)
        violated = self.image_signs.broken_by(image) & (np.abs(image) > allowed)
        return Trial(v, image, terms, gain, gain_terms, violated)

    def certificate(self, trial: Trial | None) -> Certificate | None:
        """The trial as a certificate, if it passes the check once its small, noisy entries are set to 0."""
        for _ in range(CLEANING_ROUNDS):
            if trial is None or not trial.gains:
                break
            if not trial.violated.any():
                return Certificate(trial.v, trial.gain, trial.gain / trial.gain_terms)
            # A violation as large as its own terms comes from noise entries alone. A smaller one is what
            # inexact cancellation leaves.
            noisy = trial.violated & (np.abs(trial.image) > NOISE * trial.terms)
            size = np.abs(trial.v)
            culprits = (
                self._touching(noisy if noisy.any() else trial.violated) & (size > 0.0) & (size < NOISE)
            )
            if not culprits.any():
                break
            trial = self.trial(
                np.where(size <= size[culprits].max() if noisy.any() else culprits, 0.0, trial.v)
            )
        return None

    def _touching(self, entries: Flags) -> Flags:
        """The entries of v that feed these entries of the image."""
        counts = np.concatenate(([0], entries[self._M.indices].cumsum()))[self._M.indptr]
        return counts[1:] > counts[:-1]

    @abstractmethod
    def _gain(self, v: Floats, image: Floats, terms: Floats) -> tuple[float, float]:
        """The gain, and the sum of the sizes of the terms whose rounding could have made it."""


class FarkasCone(Cone):
    """Multipliers y of the rows, with the image z = −Aᵀy, that prove a model infeasible."""

    def __init__(self, model: Model) -> None:
        by_rows = transposed(model.A, len(model.row_lower))
        super().__init__(
            by_rows._replace(data=-by_rows.data),
            Signs(np.isinf(model.row_lower), np.isinf(model.row_upper)),
            Signs(np.isinf(model.col_lower), np.isinf(model.col_upper)),
        )
        self._model = model
        # Rounding in z adds to the gain only where a column's bounds keep it away from zero.
        self._least_x = np.maximum(np.maximum(model.col_lower, -model.col_upper), 0.0)

    def _gain(self, v: Floats, image: Floats, terms: Floats) -> tuple[float, float]:
        parts = np.concatenate(farkas_terms(self._model, v, image))
        uncertain = ROUNDING / GAIN_OF_TERMS * (terms * self._least_x).sum()
        return float(parts.sum()), float(np.abs(parts).sum() + uncertain)


class ImprovingCone(Cone):
    """Directions that no bound stops, and along which the objective of a linear model falls."""

    def __init__(self, model: Model) -> None:
        super().__init__(
            model.A,
            Signs(np.isfinite(model.col_upper), np.isfinite(model.col_lower)),
            Signs(np.isfinite(model.row_upper), np.isfinite(model.row_lower)),
        )
        self._c = model.c

    def _gain(self, v: Floats, image: Floats, terms: Floats) -> tuple[float, float]:
        parts = self._c * v
        return -float(parts.sum()), float(np.abs(parts).sum())


def farkas_terms(model: Model, y: Floats, z: Floats) -> tuple[Floats, Floats]:
    """What each row and each column adds to a Farkas ray's gain."""

    def terms(v: Floats, lower: Floats, upper: Floats) -> Floats:
        side = np.where(v > 0.0, lower, upper)
        return v * np.where(np.isfinite(side), side, 0.0)

    return terms(y, model.row_lower, model.row_upper), terms(z, model.col_lower, model.col_upper)
