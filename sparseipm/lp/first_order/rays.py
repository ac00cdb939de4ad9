"""Candidates for certificates, from the movement of a run of PDHG that does not converge."""

import numpy as np

from sparseipm.arrays import Floats, Model
from sparseipm.kernels.vectors import largest
from sparseipm.lp.first_order.pdhg import Pdhg
from sparseipm.lp.form.subproblems import recession_cone, without_costs
from sparseipm.options import Options

# Rays are first offered after this many steps. Before that, a residual that stays level says little.
FIRST_OFFER = 200
# Rays are offered each time the steps have grown by this factor, since a check costs dozens of steps.
OFFER_SPACING = 1.5
# A residual is level if it kept more than this share of itself from one offer to the next.
LEVEL = 0.5
# Polishing a ray may add this share to the work so far. With the spacing, that at most doubles a solve.
POLISHING_SHARE = 0.3
# Polishing ends at this residual, for a ray whose largest entry is 1: the rounding of its terms.
EXACT = 1e-16


class RayFinder:
    """Follows one run."""

    def __init__(self, model: Model, pdhg: Pdhg, options: Options) -> None:
        self._model, self._pdhg, self._options = model, pdhg, options
        self._residuals, self._next_offer = (0.0, 0.0), float(FIRST_OFFER)

    def candidates(self) -> tuple[tuple[Floats, ...], tuple[Floats, ...]]:
        """Farkas rays while the primal residual stays level, and improving rays while the dual one does."""
        pdhg = self._pdhg
        if pdhg.steps < self._next_offer or not pdhg.restart_is_due:
            return (), ()
        before, self._residuals = (
            self._residuals,
            (pdhg.measures.primal_residual, pdhg.measures.dual_residual),
        )
        self._next_offer = OFFER_SPACING * pdhg.steps
        primal_is_level, dual_is_level = (
            new > LEVEL * old for new, old in zip(self._residuals, before, strict=True)
        )
        dx, dy = pdhg.movement()
        if pdhg.is_diverging and pdhg.balance > pdhg.first_balance:
            return (dy, self._polished(np.zeros(len(dx)), dy)[1]), ()
        if pdhg.is_diverging:
            return (), (dx, self._polished(dx, np.zeros(len(dy)))[0])
        return (dy, pdhg.rows.value) if primal_is_level else (), (dx,) if dual_is_level else ()

    def _polished(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Exact rays near these, of which one is zero. An epoch's movement has only single precision.

        With zero for every cost and finite bound, the optimal points are just the pairs of rays.
        """
        model = self._model
        cone = without_costs(recession_cone(model))
        size = max(largest(x), largest(y)) or 1.0
        y = np.where(np.isinf(np.where(y > 0.0, model.row_lower, model.row_upper)), 0.0, y)
        polish = Pdhg(cone, (np.ones(len(y)), np.ones(len(x))), self._options, (x / size, y / size))
        while polish.work < POLISHING_SHARE * self._pdhg.work:
            measures = polish.advance(1.0)
            if not max(measures.primal_residual, measures.dual_residual) > EXACT:
                break
        self._pdhg.work += polish.work
        return polish.columns.value, polish.rows.value
