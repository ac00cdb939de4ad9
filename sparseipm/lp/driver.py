"""Running a method: judging its points, keeping the best, and stopping."""

import math
from enum import Enum, auto
from typing import NamedTuple, Protocol

import numpy as np

from sparseipm.arrays import Floats, Model
from sparseipm.lp.check import RESIDUAL_FACTOR, Solution, assess, largest, within_bounds
from sparseipm.lp.form import StandardForm
from sparseipm.lp.point import Context, Iterate, Point
from sparseipm.lp.polish import Prover
from sparseipm.lp.proofs import Proof
from sparseipm.monitor import Monitor
from sparseipm.result import Iteration, Status

# The method's own estimate of the objective's error must be within this share of the tolerance.
GAP_SHARE = 0.8
# An iterate this large, where the scaled data are near 1, may have diverged.
HUGE_ITERATE = 1e6
# A Farkas ray that wins by this share of its terms is small only because the problem's units are.
CLEAR_SHARE = 1e-5
# A method's residual cannot fall below this share of the largest cost, or right-hand side.
RESIDUAL_FLOOR = 1e-14
# Multipliers below these shares of the largest may be noise, which a far bound turns into a gap.
NOISE_LEVELS = (1e-14, 1e-10)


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


class Goal(Enum):
    """What ends a search, short of a ray."""

    OPTIMUM = auto()
    FEASIBLE_X = auto()
    """For a model without costs, where y = 0 is optimal."""
    FEASIBLE_Y = auto()
    """For a model whose finite bounds are zero, where x = 0 is optimal."""


class Search:
    """What is known of one model, over every run of a method on it."""

    def __init__(
        self,
        model: Model,
        sense: float,
        context: Context,
        monitor: Monitor,
        goal: Goal = Goal.OPTIMUM,
        tighter: Model | None = None,
    ) -> None:
        """`sense` is −1 where the user maximises. `tighter` is the model of which this is a relaxation."""
        self._tighter = tighter
        self.model, self.sense, self.goal = model, sense, goal
        self._context, self._monitor, self.tol = context, monitor, context.options.tol
        self._provers: dict[Status, Prover] = {}
        self.best: Solution | None = None
        self.proofs: dict[Status, Proof] = {}
        """The checked rays, each under the status that it supports."""
        self.feasible: Floats | None = None
        """An x that meets the rows, and does not owe that to having diverged."""
        self.diverged_x = self.diverged_y = False
        """Whether the optimal point may owe its pass to the allowance for rounding."""
        self.strayed = False
        """Whether it lies so far out that one without the far bounds would have more digits."""

    def consider(self, x: Floats, y: Floats) -> bool:
        """Check a point of the model, and keep it if it is the best so far. True if it is optimal."""
        if self.goal is not Goal.OPTIMUM:
            x, y = (x, np.zeros(len(y))) if self.goal is Goal.FEASIBLE_X else (np.zeros(len(x)), y)
        solution = assess(self.model, x, y)
        if (
            self._tighter is not None
            and (strict := assess(self._tighter, x, y)).is_feasible(self.tol)
            and np.array_equal(strict.x, solution.x)
        ):
            solution = strict  # the far bounds hold, so go on until they add nothing to the gap
        if solution.gap > self.tol and solution._replace(gap=0.0).is_optimal(self.tol):
            solution = self._without_noise(solution)
        optimal = solution.is_optimal(self.tol)
        if optimal or _error(solution) < (math.inf if self.best is None else _error(self.best)):
            self.best = solution
        return optimal

    def _without_noise(self, solution: Solution) -> Solution:
        """The solution without its tiny multipliers, if that makes it optimal."""
        size = np.abs(solution.y)
        for level in NOISE_LEVELS:
            noise = size < level * max(size.max(initial=0.0), 1.0)
            cleaned = assess(self._tighter or self.model, solution.x, np.where(noise, 0.0, solution.y))
            if cleaned.is_optimal(self.tol):
                return cleaned
        return solution

    def consider_ray(self, status: Status, v: Floats | None = None, *, insist: bool = False) -> Status | None:
        """Check v as a ray for this status, and return the status if that ends the search.

        With `insist` no work is spared, on v or the closest candidate before it. A ray that wins by
        less than the tolerance is kept, but ends nothing: a point may yet pass the check.
        """
        if (prover := self._provers.get(status)) is None:
            prover = Prover(self.model, self._context.options, farkas=status == Status.INFEASIBLE)
            self._provers[status] = prover
        proof = (None if v is None else prover.prove(v)) or (prover.insist() if insist else None)
        if proof is None:
            return None
        self.proofs[status] = proof
        if status == Status.UNBOUNDED:
            return status if proof.share > self.tol or proof.gain > RESIDUAL_FACTOR * self.tol else None
        return status if proof.gain > self.tol else None

    def run(self, iterate: Iterate, form: StandardForm, reduced: Restoration) -> Status | None:
        """Follow a method to a verdict or a limit; None if it stalls. `unbounded` here means only a ray."""
        if not 0.0 < form.unit < math.inf:  # the objective is beyond the range of a float
            return None
        best: tuple[Point, Floats, Floats] | None = None
        least_error, stop = math.inf, None
        # Neither tiny costs nor a huge constant of the user's may cost the solution any digits.
        least_size = min(1.0, 1.0 / form.unit)
        shift, own_shift = form.offset / form.unit, (form.offset - self.model.offset) / form.unit
        floors = RESIDUAL_FLOOR * largest(form.b), RESIDUAL_FLOOR * largest(form.c)
        record, tol = self._monitor.record, self.tol
        for point in iterate(form, self._context):
            stop = record(self._record(point, form, reduced))
            size = max(min(abs(point.objective + shift), abs(point.objective + own_shift)), least_size)
            error = self._error(point, size, floors)
            if error <= tol and self._accept(point, form, reduced):
                return Status.OPTIMAL
            if error <= least_error:
                best, least_error = (point, point.x.copy(), point.y.copy()), error
            if point.farkas or point.rays:
                stop = self._examine(point, form, reduced) or stop
            if stop:
                break
        if best is not None:
            point = best[0]._replace(x=best[1], y=best[2])
            # Where those digits are out of reach, the ones that `optimal` promises will do.
            size = max(abs(point.objective + shift), 1.0 / form.unit)
            if stop or self._error(point, size, floors) > tol:
                self.consider(*_restored(point.x, point.y, form, reduced))
            elif self._accept(point, form, reduced):
                return Status.OPTIMAL
            # Where the bounds alone prove the optimum, large multipliers add nothing but their rounding.
            if (
                not stop
                and point.primal_residual - floors[0] <= tol
                and form.bounded_by_columns()
                and self._accept(point._replace(y=0.0 * point.y), form, reduced)
            ):
                return Status.OPTIMAL
        return stop or self._after_stall()

    def _error(self, point: Point, size: float, floors: tuple[float, float]) -> float:
        """The method's own estimate of what is left to do, on the scale of the tolerance."""
        primal, dual = point.primal_residual - floors[0], point.dual_residual - floors[1]
        if self.goal is not Goal.OPTIMUM:
            return max(primal if self.goal is Goal.FEASIBLE_X else dual, 0.0)
        return max(primal / RESIDUAL_FACTOR, dual / RESIDUAL_FACTOR, point.gap / (GAP_SHARE * size))

    def _accept(self, point: Point, form: StandardForm, reduced: Restoration) -> bool:
        if not self.consider(*_restored(point.x, point.y, form, reduced)):
            return False
        assert self.best is not None
        huge = self.best.swollen_x and _is_huge(point.x)
        self.diverged_x, self.strayed = huge and self.best.doubtful_x, huge or self.best.doubtful_x
        self.diverged_y = self.best.doubtful_y and _is_huge(point.y)
        # A search for feasibility alone is there to settle this very doubt, so it goes on.
        return self.goal is Goal.OPTIMUM or not (self.diverged_x or self.diverged_y)

    def _examine(self, point: Point, form: StandardForm, reduced: Restoration) -> Status | None:
        for y in point.farkas if self.goal is not Goal.FEASIBLE_Y else ():
            if self.consider_ray(Status.INFEASIBLE, reduced.restore_farkas(form.dual_of_model(y))):
                return Status.INFEASIBLE
        for direction in point.rays if self.goal is not Goal.FEASIBLE_X else ():
            ray = reduced.restore_ray(form.primal_of_model(direction, ray=True))
            if self.consider_ray(Status.UNBOUNDED, ray):
                if point.primal_residual <= self.tol and not _is_huge(point.x):
                    solution = assess(self.model, *_restored(point.x, point.y, form, reduced))
                    if solution.is_feasible(self.tol) and not solution.swollen_x:
                        self.feasible = solution.x
                return Status.UNBOUNDED
        return None

    def _after_stall(self) -> Status | None:
        for status in (Status.INFEASIBLE, Status.UNBOUNDED):
            if status in self._provers and self.consider_ray(status, insist=True):
                return status
        weak = self.proofs.get(Status.INFEASIBLE)
        return Status.INFEASIBLE if weak is not None and weak.share > CLEAR_SHARE else None

    def _record(self, point: Point, form: StandardForm, reduced: Restoration) -> Iteration:
        keep = self._context.options.keep_iterates
        return Iteration(
            len(self._monitor.history),
            self.sense * (form.unit * point.objective + form.offset),
            self.sense * (form.unit * point.bound + form.offset) if self.goal is Goal.OPTIMUM else math.nan,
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
    return reduced.restore(within_bounds(reduced.model, form.primal_of_model(x)), form.dual_of_model(y))


def _error(solution: Solution) -> float:
    """Within the tolerance only for an optimal point, which no other can therefore displace."""
    return max(max(solution.primal_residual, solution.dual_residual) / RESIDUAL_FACTOR, solution.gap)


def _is_huge(values: Floats) -> bool:
    return largest(values) > HUGE_ITERATE
