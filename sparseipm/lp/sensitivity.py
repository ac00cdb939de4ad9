"""Sensitivity analysis: the ranges of costs and right-hand sides over which a basis stays optimal."""

from dataclasses import dataclass

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.basis import Basis, checked_statuses
from sparseipm.errors import InputError
from sparseipm.lp.solve import solve
from sparseipm.lp.verdict.optimality import assess
from sparseipm.lp.vertex.form import VertexForm
from sparseipm.lp.vertex.ranging import ranges_of_bounds, ranges_of_costs
from sparseipm.lp.vertex.tableau import Tableau
from sparseipm.problem import LinearProgram, checked, to_model
from sparseipm.result import Result, Status

# A basis whose solution misses the check at this tolerance belongs to another problem. It is looser than a
# solve's, as the solve may have had a loose one.
FIT = 1e-5


@dataclass(frozen=True, eq=False)
class Ranges:
    """Within its range, one number may change, with all others fixed, and `basis` stays optimal."""

    cost_lower: Floats
    cost_upper: Floats
    rhs_lower: Floats
    """A row's right-hand side is the bound that holds it, or else the nearer one; of an equation, both."""
    rhs_upper: Floats
    basis: Basis


def sensitivity(lp: LinearProgram, result: Result) -> Ranges:
    """The ranges of an optimal result's basis, in the problem's own sense.

    For a result without a basis, the problem is first solved again, to a vertex.
    """
    lp = checked(lp)
    if (model := to_model(lp)).is_quadratic:
        raise InputError("sensitivity is for linear programs only: it gives the ranges of an optimal basis")
    if not isinstance(result, Result) or result.status is not Status.OPTIMAL:
        what = f"one that is {result.status}" if isinstance(result, Result) else type(result).__name__
        raise InputError(f"sensitivity needs an optimal result of sparseipm.solve, not {what}")
    if (len(result.row_duals), len(result.x)) != lp.A.shape:
        raise InputError(f"the result is not of this problem, whose matrix has the shape {lp.A.shape}")
    if (basis := result.basis or solve(lp, crossover=True).basis) is None:
        raise InputError("sensitivity needs an optimal basis, and none was found for this problem")
    with np.errstate(all="ignore"):
        tableau = Tableau(form := VertexForm(model, FIT))
        tableau.start(checked_statuses(basis, *lp.A.shape))
        tableau.find_dual(refined=True)
        tableau.seat()
        tableau.find_primal(refined=True)
        if not assess(
            model, form.primal_of_model(tableau.variables.x), form.dual_of_model(tableau.y)
        ).is_optimal(FIT):
            raise InputError(
                "the result's basis is not optimal for this problem; has the problem changed since?"
            )
        least, most = ranges_of_costs(tableau)
        costs = (0.0 - most, 0.0 - least) if lp.maximize else (least, most)
        return Ranges(*costs, *ranges_of_bounds(tableau), basis)
