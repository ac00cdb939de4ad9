"""The final check of rays, on the problem as the user passed it.

Both kinds are a vector v with some signs forbidden, whose image Mv has some signs forbidden, and a gain that
must be positive. What the image leaves on a forbidden side is judged against the terms that it sums. An
accepted ray is therefore exact for a matrix whose entries differ from the user's by about rounding, and a
problem that is feasible only far away does not pass for infeasible.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseipm.arrays import Flags, Floats, Model

# On a forbidden side, an entry of the image may reach this share of its terms' sizes ...
LEAK_OF_TERMS = 1e-11
# ... and this share of the gain, plus a floor, with the ray scaled to a largest entry of 1.
LEAK_OF_GAIN = 1e-6
LEAK_FLOOR = 1e-12
# The gain must stand this far clear of the rounding in its own terms.
GAIN_OF_TERMS = 1e-11
# An iterate carries small entries that are no part of the ray. Those that cause a leak are dropped, round
# by round, so long as they are below this share of the largest.
NOISE = 1e-4
CLEANING_ROUNDS = 30


class Proof(NamedTuple):
    """A checked ray with a largest entry of 1, and by how much it wins."""

    ray: Floats
    gain: float


class _Signs(NamedTuple):
    """Which entries may not be positive, and which may not be negative."""

    not_positive: Flags
    not_negative: Flags

    def broken_by(self, v: Floats) -> Flags:
        return np.where(v > 0.0, self.not_positive, self.not_negative & (v < 0.0))


def prove_infeasible(model: Model, y: Floats) -> Proof | None:
    """A Farkas ray made from y, if it is one."""
    rows = _Signs(np.isinf(model.row_lower), np.isinf(model.row_upper))
    columns = _Signs(np.isinf(model.col_lower), np.isinf(model.col_upper))
    return _prove(
        y, rows, -matrix_of(model).T, columns, lambda y, z: np.concatenate(farkas_terms(model, y, z))
    )


def prove_improving(model: Model, direction: Floats) -> Proof | None:
    """A ray that no bound stops and along which the objective falls, if the direction is one."""
    columns = _Signs(np.isfinite(model.col_upper), np.isfinite(model.col_lower))
    rows = _Signs(np.isfinite(model.row_upper), np.isfinite(model.row_lower))
    return _prove(direction, columns, matrix_of(model), rows, lambda d, _: -model.c * d)


def farkas_terms(model: Model, y: Floats, z: Floats) -> tuple[Floats, Floats]:
    """What each row and each column adds to a Farkas ray's gain."""

    def terms(v: Floats, lower: Floats, upper: Floats) -> Floats:
        side = np.where(v > 0.0, lower, upper)
        return v * np.where(np.isfinite(side), side, 0.0)

    return terms(y, model.row_lower, model.row_upper), terms(z, model.col_lower, model.col_upper)


def matrix_of(model: Model) -> Any:
    """The model's matrix, for SciPy."""
    indptr, indices, data = model.A
    shape = (len(model.row_lower), len(model.c))
    return sp.csc_array((data, indices.view(np.int32), indptr.view(np.int32)), shape=shape)


def _prove(
    v: Floats, signs: _Signs, M: Any, image_signs: _Signs, gain_terms: Callable[[Floats, Floats], Floats]
) -> Proof | None:
    v = np.where(signs.broken_by(v), 0.0, v)
    largest = np.abs(v).max(initial=0.0)
    if not 0.0 < largest < np.inf:
        return None
    v /= largest
    sizes = type(M)((np.abs(M.data), M.indices, M.indptr), shape=M.shape)
    for _ in range(CLEANING_ROUNDS):
        image = M @ v
        terms = gain_terms(v, image)
        gain = float(terms.sum())
        if not gain > GAIN_OF_TERMS * np.abs(terms).sum():
            return None
        image_terms = sizes @ np.abs(v)
        allowed = np.minimum(LEAK_OF_TERMS * image_terms, LEAK_OF_GAIN * gain + LEAK_FLOOR)
        leaks = image_signs.broken_by(image) & (np.abs(image) > allowed)
        if not leaks.any():
            return Proof(v, gain)
        # A leak that is much of its own terms comes from noise alone; any other, from the ray's inaccuracy.
        noisy = leaks & (np.abs(image) > NOISE * image_terms)
        culprits = (sizes.T @ (noisy if noisy.any() else leaks) > 0.0) & (v != 0.0) & (np.abs(v) < NOISE)
        if not culprits.any():
            return None
        v[np.abs(v) <= np.abs(v[culprits]).max() if noisy.any() else culprits] = 0.0
    return None
