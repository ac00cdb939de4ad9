"""Turning an approximate ray into one that passes the check.

Each round makes the least relative change of v, and of the image's entries that have a sign to keep, that
brings the violated entries to zero. It is a projection in the metric of affine scaling, so one Newton system
finds it. Entries that it would carry across zero stay at zero from then on.
"""

import math
from contextlib import suppress

import numpy as np

from sparseipm.arrays import Flags, Floats, Model
from sparseipm.errors import TooLargeError
from sparseipm.linalg.cholesky.choice import UseCholmod
from sparseipm.linalg.newton.system import NewtonSystem
from sparseipm.lp.form.subproblems import recession_cone, without_far_bounds
from sparseipm.lp.verdict.certificates import Certificate, Cone, FarkasCone, ImprovingCone, Trial
from sparseipm.lp.verdict.optimality import ROUNDING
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
# A candidate's distance is its violation over its gain, each relative to its terms. Below PROMISING it is
# worth dropping the candidate's noise, and below CLOSE it is worth a factorisation. After a failure, the next
# candidate must be RETRY times closer.
PROMISING, CLOSE, RETRY = 1e-2, 1e-4, 100.0


class Certifier:
    """Checks the candidates for one kind of ray, and refines those that come close."""

    def __init__(self, model: Model, options: Options, *, farkas: bool) -> None:
        model = recession_cone(model) if model.is_quadratic and not farkas else model
        self._model, self._options, self._farkas = model, options, farkas
        self._cone: Cone = FarkasCone(model) if farkas else ImprovingCone(model)
        # Times a far bound, even a tiny entry of the image outweighs the gain. So a candidate is also
        # measured without those bounds.
        relaxed = next(without_far_bounds(model), None) if farkas else None
        self._relaxed = None if relaxed is None else FarkasCone(relaxed)
        self._system: NewtonSystem | None = None
        self._close = CLOSE
        self._closest: Trial | None = None
        self._least_distance = math.inf

    def certify(self, v: Floats) -> Certificate | None:
        """A checked ray made from v, or None. Refinement runs only if v is already close to a ray."""
        trial = self._cone.trial(v)
        if trial is None or (distance := self._distance(trial)) == math.inf:
            return None
        if distance <= self._least_distance:
            self._closest, self._least_distance = trial, distance
        certificate = self._cone.certificate(trial) if distance < PROMISING else None
        if certificate is None and distance < self._close:
            self._close = distance / RETRY
            return self.certify_closest()
        return certificate

    def certify_closest(self) -> Certificate | None:
        """A checked ray made from the closest candidate since the last call, whatever the work."""
        trial, self._closest, self._least_distance = self._closest, None, math.inf
        if trial is not None:
            with suppress(TooLargeError):  # only the presolved model's factor may fit
                return self._cone.certificate(trial) or self._refined(trial)
        return None

    def _distance(self, trial: Trial | None) -> float:
        """How far from a ray, in a measure that the sizes of the costs and bounds do not change."""
        if trial is not None and not trial.gains and self._relaxed is not None:
            trial = self._relaxed.trial(trial.v)
        if trial is None or not trial.gains:
            return math.inf
        violation = np.abs(trial.image[trial.violated]).sum()
        return float(violation / trial.terms.sum() * trial.gain_terms / trial.gain) if violation else 0.0

    def _refined(self, start: Trial) -> Certificate | None:
        cone = self._cone if start.gains or self._relaxed is None else self._relaxed
        exact, signs = self._cone.image_signs, cone.image_signs
        # Times a far bound even rounding outweighs the gain, so those entries aim a little to the safe side.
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
                certificate := self._cone.certificate(
                    trial if cone is self._cone else self._cone.trial(trial.v)
                )
            ):
                return certificate
        return None

    def _projected(self, v: Floats, slack: Floats, held: Flags, target: Floats) -> Floats:
        """v after the least relative change that takes the held entries of its image to the target."""
        rows, columns = len(self._model.row_lower), len(self._model.c)
        if self._system is None:
            self._system = NewtonSystem(self._model.A, rows, self._options, cholmod=UseCholmod.NEVER)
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
