"""Going on where a problem is infeasible by less than its rows may miss their bounds.

Rounded data cause this, as does an objective that is held at the optimum of an earlier solve. The rows of
each such conflict are widened by just enough, so that the vertex misses no more rows, and by no more, than it
must. Widening only ever grows, so a conflict that it cannot absorb proves that no point would pass the check.
"""

from collections.abc import Callable, Iterator

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.lp.vertex.kernels.tableau import FAR
from sparseipm.lp.vertex.tableau import Tableau

# The share of a row's allowance that may be used. The rest is for the simplex method's own tolerance.
SHARE = 0.98
# Each conflict gets this share more room than the one before, so that a long sequence of conflicts ends.
GROWTH = 0.02
# An entry of the tableau below this is rounding, and does not put its row in a conflict.
NEGLIGIBLE = 1e-12
# To close the gap, this many basic variables are tried singly before all are tried together. Each trial costs
# several checks of the point.
SINGLE_TRIALS = 3

# Gives how far each row may miss its lower bound, and its upper, in the model's units.
Allowance = Callable[[], Floats]


class Widening:
    """Holds the problem that the simplex method solves: the form's, until a conflict widens its rows."""

    def __init__(self, tableau: Tableau, allowance: Allowance) -> None:
        self._tableau, self._allowance = tableau, allowance
        self.problem = tableau.form.problem
        self.count = 0
        """The conflicts that were absorbed."""
        self._rays: list[Floats] = []

    def absorb(self, r: int, ray: Floats, row: Floats) -> bool:
        """Make room for the conflict that basic variable r has met. False if that would take too much.

        `ray` is the Farkas ray, and `row` is Mᵀray.
        """
        form, v, columns = self._tableau.form, self._tableau.variables, self._tableau.form.columns
        used = np.abs(row) > NEGLIGIBLE
        gain = -float(row[used] @ np.where(row > 0.0, v.upper, v.lower)[used])
        if not abs(gain) < np.inf:
            return False
        allowed = SHARE * self._allowance() / form.x_scale[columns:]
        room = np.where(
            ray > 0.0,
            allowed[0] - (form.lower - self.problem.lower)[columns:],
            allowed[1] - (self.problem.upper - form.upper)[columns:],
        )
        room = np.where(used[columns:], room, 0.0)
        capacity, miss = float(np.abs(ray) @ room), max(v.lower[r] - v.x[r], v.x[r] - v.upper[r])
        if r >= columns and miss <= room[r - columns]:
            # A basic row has no multiplier, so its miss adds nothing to the gap.
            self.problem = self.problem._replace(primal_tolerance=self.problem.primal_tolerance.copy())
            self.problem.primal_tolerance[r] = room[r - columns]
        elif 0.0 < gain <= capacity:
            change = min(gain / capacity * (1.0 + GROWTH * self.count), 1.0) * room
            lower, upper = self.problem.lower.copy(), self.problem.upper.copy()
            lower[columns:] -= change * (ray > 0.0)
            upper[columns:] += change * (ray < 0.0)
            self.problem = self.problem._replace(lower=lower, upper=upper)
            v.lower[:], v.upper[:] = lower, upper
            self._tableau.seat()
            self._rays.append(ray / gain)
        else:
            return False
        self.count += 1
        return True

    def gap_closing_changes(self) -> Iterator[Floats]:
        """Changes of the multipliers that each lower the dual objective by about what widening gained.

        On widened rows x costs less than the dual objective, which is on the true bounds. The multipliers can
        give that excess up by going back along a Farkas ray, by shrinking if zero multipliers are feasible,
        or by a tiny reduced cost for basic variables.
        """
        if not self._rays:
            return
        tableau, form, v = self._tableau, self._tableau.form, self._tableau.variables
        sides = np.where(v.d > 0.0, form.lower, form.upper)
        excess = float((v.d * np.where(np.isfinite(sides), sides - v.x, 0.0)).sum())
        yield -excess * self._rays[0]
        yield -excess / (abs(float(v.cost @ v.x)) + abs(excess)) * tableau.y
        basis = tableau.factor.basis
        below, above = (v.x - form.lower)[basis], (form.upper - v.x)[basis]
        below, above = np.where(below < FAR, below, 0.0), np.where(above < FAR, above, 0.0)
        distance, sign = np.maximum(below, above), np.where(below >= above, -1.0, 1.0)
        # The nearer its bound, the larger the reduced cost that is needed, and the less it is lost in
        # rounding.
        enough = np.flatnonzero(distance * form.dual_tolerance[basis] >= abs(excess))
        nearest = enough[np.lexsort((distance[enough], basis[enough] >= form.columns))][:SINGLE_TRIALS]
        for chosen in (*nearest.reshape(-1, 1), np.flatnonzero(distance > 0.0)):
            if len(chosen):
                solved, change = (
                    tableau.factor.solve_transposed(basis[chosen], sign[chosen]),
                    np.zeros(form.rows),
                )
                change[solved.indices] = excess / distance[chosen].sum() * solved.values
                yield change
