"""Turning an approximate ray into one that passes the check.

Each round makes the least relative change of v, and of the image's entries that have a sign to keep, that
brings the leaking entries to zero. It is a projection in the metric of affine scaling, so one Newton system
finds it. Entries that it would carry across zero stay at zero from then on.
"""

import math
from contextlib import suppress

import numpy as np

from sparseipm.arrays import Flags, Floats, Model
from sparseipm.errors import TooLargeError
from sparseipm.linalg.newton import NewtonSystem
from sparseipm.lp.check import ROUNDING
from sparseipm.lp.proofs import Cone, FarkasCone, ImprovingCone, Proof, Trial
from sparseipm.lp.subproblems import without_far_bounds
from sparseipm.options import Options

ROUNDS = 8
# An entry that must vanish is held by a penalty: it counts as a slack of this share of its terms. Each solve
# with the same factor then removes nearly all of what is left.
STIFFNESS = 1e-7
SOLVES = 3
# An entry that a round shrinks to this share of itself was meant to vanish.
VANISHING = 1e-4
# An entry below this is dropped, so that its square and the inverse of that are ordinary numbers.
SMALLEST = 1e-50
# With leaks below this share of the gain, each measured against its terms, a candidate is worth cleaning;
# below that share, it is worth a factorisation. After a failure, it must come this many times closer.
PROMISING, CLOSE, RETRY = 1e-2, 1e-4, 100.0


class Prover:
    """Checks the candidates for one kind of ray, and polishes those that come close."""

    def __init__(self, model: Model, options: Options, *, farkas: bool) -> None:
        self._model, self._options, self._farkas = model, options, farkas
        self._cone: Cone = FarkasCone(model) if farkas else ImprovingCone(model)
        # A far bound turns a trace of a leak into a loss. Without such bounds, the gain may be there.
        relaxed = next(without_far_bounds(model), None) if farkas else None
        self._relaxed = None if relaxed is None else FarkasCone(relaxed)
        self._system: NewtonSystem | None = None
        self._close = CLOSE
        self._closest: Trial | None = None
        self._least_distance = math.inf

    def prove(self, v: Floats) -> Proof | None:
        """A checked ray made from v, if one can be had for little work."""
        trial = self._cone.trial(v)
        if trial is None or (distance := self._distance(trial)) == math.inf:
            return None
        if distance <= self._least_distance:
            self._closest, self._least_distance = trial, distance
        proof = self._cone.proof(trial) if distance < PROMISING else None
        if proof is None and distance < self._close:
            self._close = distance / RETRY
            return self.insist()
        return proof

    def insist(self) -> Proof | None:
        """A checked ray made from the closest candidate since the last call, whatever the work."""
        trial, self._closest, self._least_distance = self._closest, None, math.inf
        if trial is not None:
            with suppress(TooLargeError):  # only the presolved model's factor may fit
                return self._cone.proof(trial) or self._polished(trial)
        return None

    def _distance(self, trial: Trial | None) -> float:
        """How far from a ray, in a measure that the sizes of the costs and bounds do not change."""
        if trial is not None and not trial.gains and self._relaxed is not None:
            trial = self._relaxed.trial(trial.v)
        if trial is None or not trial.gains:
            return math.inf
        leak = np.abs(trial.image[trial.leaks]).sum()
        return float(leak / trial.terms.sum() * trial.gain_terms / trial.gain) if leak else 0.0

    def _polished(self, start: Trial) -> Proof | None:
        cone = self._cone if start.gains or self._relaxed is None else self._relaxed
        exact, signs = self._cone.image_signs, cone.image_signs
        # Against a far bound even rounding is a loss, so those entries aim a little inside.
        inward = ROUNDING / 32.0 * (signs.not_negative & ~exact.not_negative & ~signs.not_positive)
        inward -= ROUNDING / 32.0 * (signs.not_positive & ~exact.not_positive & ~signs.not_negative)
        free, held = ~(signs.not_positive | signs.not_negative), signs.not_positive & signs.not_negative
        trial = cone.trial(start.v)
        for _ in range(ROUNDS):
            if trial is None or not trial.gains:
                break
            held |= signs.broken_by(trial.image)
            slack = np.maximum(np.where(held, 0.0, np.abs(trial.image)), STIFFNESS * trial.terms)
            slack[free | (slack < SMALLEST)] = 1.0 / SMALLEST
            v = self._projected(trial.v, slack, held, inward * trial.terms)
            trial = cone.trial(np.where(np.abs(v) > VANISHING * np.abs(trial.v), v, 0.0))
            if trial and (
                proof := self._cone.proof(trial if cone is self._cone else self._cone.trial(trial.v))
            ):
                return proof
        return None

    def _projected(self, v: Floats, slack: Floats, held: Flags, target: Floats) -> Floats:
        """v after the least relative change that takes the held entries of its image to the target."""
        rows, columns = len(self._model.row_lower), len(self._model.c)
        if self._system is None:
            self._system = NewtonSystem(self._model.A, rows, self._options)
        system, dx, dy = self._system, np.empty(columns), np.empty(rows)
        moving = np.abs(v) > SMALLEST
        v, size = v * moving, np.where(moving, np.abs(v), SMALLEST**2)
        # Only the ratio of the weights to the shift matters: both are lifted clear of the system's own shift.
        weights, shift = (1.0 / slack, 1.0 / size) if self._farkas else (size / SMALLEST, slack / SMALLEST)
        if not system.factorize(weights**2, shift**2):
            return v
        for _ in range(SOLVES):
            miss = (target - self._cone.image(v)) * held
            if self._farkas:
                system.solve(-miss, np.zeros(rows), dx, dy)
            else:
                system.solve(np.zeros(columns), miss, dx, dy)
            v = v + (dy if self._farkas else dx) * moving
        return v
