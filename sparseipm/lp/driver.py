"""Running a method: judging its points, keeping the best, and stopping."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from sparseipm.arrays import Floats, Model
from sparseipm.lp.check import RESIDUAL_FACTOR, Solution, assess
from sparseipm.lp.form import StandardForm
from sparseipm.lp.point import Context, Iterate, Point
from sparseipm.lp.proofs import Proof, prove_improving, prove_infeasible
from sparseipm.monitor import Monitor
from sparseipm.result import Iteration, Status

# The method's own estimate of the objective's error must be within this share of the tolerance.
GAP_SHARE = 0.8


class Restoration(Protocol):
    """A reduced model, and the way back from it to the user's."""

    @property
    def model(self) -> Model: ...

    def restore(self, x: Floats, y: Floats) -> tuple[Floats, Floats]: ...

    def restore_farkas(self, y: Floats) -> Floats: ...

    def restore_ray(self, d: Floats) -> Floats: ...


class Unreduced(NamedTuple):
    """The restoration of a model that was not presolved."""

    model: Model

    def restore(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return x, y

    def restore_farkas(self, y: Floats) -> Floats:
        return y

    def restore_ray(self, d: Floats) -> Floats:
        return d


class Search:
    """What is known of one model, over every run of a method on it."""

    def __init__(self, model: Model, sense: float, context: Context, monitor: Monitor) -> None:
        """`sense` is −1 where the user maximises."""
        self.model, self._sense, self._context, self._monitor = model, sense, context, monitor
        self._tol = context.options.tol
        self.best: Solution | None = None
        self.farkas: Proof | None = None
        self.ray: Proof | None = None

    def consider(self, x: Floats, y: Floats) -> bool:
        """Check a point of the model, and keep it if it is the best so far. True if it is optimal."""
        solution = assess(self.model, x, y)
        optimal = solution.is_optimal(self._tol)
        if optimal or self.best is None or _error(solution) < _error(self.best):
            self.best = solution
        return optimal

    def consider_farkas(self, y: Floats) -> bool:
        """Keep y if it proves infeasibility. True if by so much that no point could pass the check."""
        proof = prove_infeasible(self.model, y)
        if proof is not None:
            self.farkas = proof
        return proof is not None and proof.gain > self._tol

    def consider_ray(self, direction: Floats) -> bool:
        """Keep the direction if it is an improving ray, and say whether it is."""
        self.ray = prove_improving(self.model, direction) or self.ray
        return self.ray is not None

    def run(self, iterate: Iterate, form: StandardForm, reduced: Restoration) -> Status | None:
        """Follow a method to a verdict or a limit; None if it stalls. `unbounded` here means only a ray."""
        best: tuple[Floats, Floats] | None = None
        least_error, stop = math.inf, None
        # A model whose costs are all tiny is still solved to as many digits as any other.
        least_size = min(1.0, 1.0 / form.unit)
        for point in iterate(form, self._context):
            stop = self._monitor.record(self._record(point, form, reduced))
            size = max(abs(point.objective + form.offset / form.unit), least_size)
            residual = max(point.primal_residual, point.dual_residual)
            error = max(residual / RESIDUAL_FACTOR, point.gap / (GAP_SHARE * size))
            if error <= self._tol:
                if self.consider(*_restored(point.x, point.y, form, reduced)):
                    return Status.OPTIMAL
            elif best is None or error < least_error:
                best, least_error = (point.x.copy(), point.y.copy()), error
            for y in point.farkas:
                if self.consider_farkas(reduced.restore_farkas(form.dual_of_model(y))):
                    stop = Status.INFEASIBLE
                    break
            for direction in point.rays if stop != Status.INFEASIBLE else ():
                if self.consider_ray(reduced.restore_ray(form.primal_of_model(direction, ray=True))):
                    stop = Status.UNBOUNDED
                    break
            if stop:
                break
        if best is not None:
            self.consider(*_restored(*best, form, reduced))
        return stop

    def _record(self, point: Point, form: StandardForm, reduced: Restoration) -> Iteration:
        keep = self._context.options.keep_iterates
        return Iteration(
            len(self._monitor.history),
            self._sense * (form.unit * point.objective + form.offset),
            self._sense * (form.unit * point.bound + form.offset),
            point.primal_residual,
            point.dual_residual,
            form.unit * point.mu,
            point.potential,
            point.step,
            self._monitor.seconds,
            _restored(point.x, point.y, form, reduced)[0] if keep else None,
            point.oracle_calls,
        )


def _restored(x: Floats, y: Floats, form: StandardForm, reduced: Restoration) -> tuple[Floats, Floats]:
    model = reduced.model
    x = np.minimum(np.maximum(form.primal_of_model(x), model.col_lower), model.col_upper)
    return reduced.restore(x, form.dual_of_model(y))


def _error(solution: Solution) -> float:
    return max(solution.primal_residual, solution.dual_residual, solution.gap)
