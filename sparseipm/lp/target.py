"""How far a method's point is from its goal, by the method's own residuals.

The estimate is cheap, and tells when the final check is worth its cost.
"""

from typing import NamedTuple

from sparseipm.kernels.runtime.calls import separate
from sparseipm.kernels.runtime.jit import kernel
from sparseipm.kernels.vectors import largest
from sparseipm.lp.form.standard import StandardForm
from sparseipm.lp.verdict.judge import Goal
from sparseipm.lp.verdict.optimality import RESIDUAL_FACTOR

# The method's own estimate of the objective's error must be within this share of the tolerance.
GAP_SHARE = 0.8
# Rounding keeps a method's residuals above this share of the largest right-hand side, or cost.
RESIDUAL_FLOOR = 1e-14

# The weights of the primal residual, the dual residual and the relative gap.
_WEIGHTS = {
    Goal.OPTIMUM: (1.0 / RESIDUAL_FACTOR, 1.0 / RESIDUAL_FACTOR, 1.0 / GAP_SHARE),
    Goal.FEASIBLE_X: (1.0, 0.0, 0.0),
    Goal.FEASIBLE_Y: (0.0, 1.0, 0.0),
}


class Target(NamedTuple):
    """In the units of the standard form."""

    tol: float
    weights: tuple[float, float, float]
    floors: tuple[float, float]
    """Of the primal and the dual residual."""
    offsets: tuple[float, float]
    """The objective's constant term with the user's offset, and without it."""
    least_size: float
    """Of the objective, for the relative gap."""


def target_of(form: StandardForm, tol: float, goal: Goal, user_offset: float) -> Target:
    """The gap is relative to the smaller of the objective's sizes with the user's offset and without it.

    A huge offset then costs the solution no digits. The size is at least 1 in the smaller of the model's
    unit and the form's, so tiny costs lose none either.
    """
    one = 1.0 / form.unit
    floors = RESIDUAL_FLOOR * largest(form.b), RESIDUAL_FLOOR * largest(form.c)
    return Target(
        tol, _WEIGHTS[goal], floors, (form.offset * one, (form.offset - user_offset) * one), min(one, 1.0)
    )


@separate
@kernel
def objective_size(target: Target, objective: float) -> float:
    """What the gap's tolerance is relative to."""
    return max(min(abs(objective + target.offsets[0]), abs(objective + target.offsets[1])), target.least_size)


@separate
@kernel
def estimated_error(target: Target, objective: float, primal: float, dual: float, gap: float) -> float:
    """The worst of the three measures, on the scale of the tolerance."""
    weights, floors = target.weights, target.floors
    residual = max(weights[0] * (primal - floors[0]), weights[1] * (dual - floors[1]))
    return max(residual, weights[2] * gap / objective_size(target, objective), 0.0)
