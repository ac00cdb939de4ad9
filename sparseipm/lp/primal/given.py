"""What a user may hand a primal method: an interior start, and a bound on the optimum."""

import math
from typing import Any, NamedTuple

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.errors import InputError
from sparseipm.kernels.sparse import multiply
from sparseipm.lp.form.standard import StandardForm
from sparseipm.lp.verdict.optimality import ROUNDING
from sparseipm.problem import LinearProgram, col_name, row_name
from sparseipm.validation import as_vector

# A start may miss an equation by this much, relative to 1 + |bound|. The first step removes that residual.
START_MISS = 1e-6


class Given(NamedTuple):
    """The user's `start` and `bound`, checked against the problem. The bound is for a minimisation."""

    start: Floats | None = None
    """The columns' values, then the rows'."""
    bound: float = -math.inf

    def start_in(self, form: StandardForm) -> Floats | None:
        """The start in the form's variables; None if the form is of another problem, such as its cone."""
        if self.start is None:
            return None
        x, activity = self.start[form.sources] / form.col_scale, np.empty(len(form.b))
        inside = (x[: len(form.lower)] > form.lower).all() and (x[: len(form.upper)] < form.upper).all()
        multiply(form.A, x, activity)
        size = 1.0 + max(np.abs(x).max(), np.abs(self.start).max(), np.abs(form.b).max())
        return x if inside and np.abs(activity - form.b).max() <= 2.0 * START_MISS * size else None

    def bound_in(self, form: StandardForm) -> float:
        """The bound in the form's units. It says nothing of a search without costs."""
        return (self.bound - form.offset) / form.unit if form.c.any() else -math.inf


def checked_given(lp: LinearProgram, start: Any, bound: float | None) -> Given:
    """Refuse a start that is not feasible or not interior, and a bound that the start has passed."""
    sense = -1.0 if lp.maximize else 1.0
    given = Given(bound=-math.inf if bound is None else sense * float(bound))
    if start is None:
        return given
    x = as_vector("start", start, len(lp.c), finite=True)
    _require_interior(lp, "column", x, 0.0)
    x = np.clip(x, lp.col_lower, lp.col_upper)
    activity = lp.A @ x
    _require_interior(lp, "row", activity, ROUNDING * (abs(lp.A) @ np.abs(x)))
    objective = float(lp.c @ x) + lp.offset
    if given.bound > sense * objective + ROUNDING * (np.abs(lp.c) @ np.abs(x) + abs(lp.offset)):
        raise InputError(
            f"bound must be {'an upper' if lp.maximize else 'a lower'} bound on the optimum, but it is "
            f"{bound:.10g} and the objective at start is {objective:.10g}"
        )
    return given._replace(start=np.concatenate((x, activity)))


def _require_interior(lp: LinearProgram, kind: str, values: Floats, rounding: float | Floats) -> None:
    name, lower, upper = (
        (row_name, lp.row_lower, lp.row_upper) if kind == "row" else (col_name, lp.col_lower, lp.col_upper)
    )
    fixed = lower == upper
    allowed = np.where(fixed, START_MISS * (1.0 + np.abs(lower)), 0.0) + rounding
    outside = ~(np.abs(values - np.clip(values, lower, upper)) <= allowed) | (lower > upper)
    if outside.any():
        k = int(outside.argmax())
        wanted = f"equal {lower[k]:.10g}" if fixed[k] else f"lie between {lower[k]:.10g} and {upper[k]:.10g}"
        raise InputError(
            f"start is not feasible: {kind} {name(lp, k)} is {values[k]:.10g}, and must {wanted}"
        )
    touching = ~fixed & ((values <= lower) | (values >= upper))
    if touching.any():
        k = int(touching.argmax())
        raise InputError(
            f"start is not interior: {kind} {name(lp, k)} is at its bound of {values[k]:.10g}; "
            "leave start out, and the method finds its own"
        )
