"""Crossover: from a point that is optimal, or nearly so, to a basis that is.

The point is first made complementary: each variable is either at a bound, or has a zero reduced cost. The
basis is chosen among the second kind, and completed by logical variables. A variable is then pushed if it is

- basic with a nonzero reduced cost. A *dual push* moves the multipliers until that is zero, or until another
  reduced cost blocks, whose variable takes its place.
- nonbasic and between its bounds. A *primal push* moves x until it is at one, or until a basic variable
  blocks, which leaves.

Each push keeps the point feasible and complementary, and removes one such variable. The simplex method then
removes the infeasibility that making the point complementary has caused.
"""

import numpy as np

from sparseipm.arrays import Floats, Indices
from sparseipm.kernels.sparse import multiply
from sparseipm.linalg.lu.markowitz import Pivoting
from sparseipm.lp.vertex.kernels.dual_simplex import dual_pushes
from sparseipm.lp.vertex.kernels.primal_simplex import primal_pushes
from sparseipm.lp.vertex.kernels.tableau import BASIC, DONE, PAUSED, PIVOT_ERROR, UNSTABLE
from sparseipm.lp.vertex.offers import PAUSE, Offers
from sparseipm.lp.vertex.tableau import Tableau

# A value this near to its bound, or a reduced cost this near to zero, is within the final tolerance.
NEAR = 1e-9
# The first basis takes no column whose relative pivot is below 1e-3, so that it starts well conditioned.
CRASH = Pivoting(threshold=0.1, least=1e-3)
# The first basis is chosen from at most this many candidates for each row, which bounds the LU's work.
CANDIDATES = 2
# A basis whose inverse has a larger entry than this is repaired: its solves keep only six digits.
LARGEST_INVERSE = 1e10
# Harris's slack in the pushes. The simplex method removes the infeasibility that it causes.
SLACK = 1e-7
# A smaller entry does not block a push. Small pivots would soon make the basis ill conditioned, whereas the
# infeasibility from passing them is cheap to remove.
LEAST_PIVOT = 1e-5


def cross_over(tableau: Tableau, x: Floats, y: Floats, z: Floats) -> Offers:
    """Give the tableau a basis near the model's point, which has these multipliers and reduced costs."""
    v = tableau.variables
    depth = _make_complementary(tableau, x, y, z)
    candidates = np.flatnonzero((v.d == 0.0) & (v.freedom != 0)).astype(np.uint32)
    deepest = np.argsort(-depth[candidates], kind="stable")[: CANDIDATES * len(y)]
    yield from tableau.factorize(candidates[deepest], CRASH)
    yield from tableau.stabilize(LARGEST_INVERSE)
    # Pushes go in the model's own order. Neighbours there share rows, which keeps the solves sparse.
    pushed = np.flatnonzero((v.freedom == BASIC) & (v.d != 0.0)).astype(np.uint32)
    # A tall problem can have far more tight rows than columns, and most of their pushes would pivot. The
    # simplex method then finds the multipliers in fewer pivots.
    if len(pushed) <= tableau.form.columns:
        yield from _push(tableau, pushed, dual=True)
    yield from push_to_bounds(tableau)


def push_to_bounds(tableau: Tableau) -> Offers:
    """Primal pushes of all nonbasic variables that are between their bounds."""
    return _push(tableau, tableau.off_bounds(), dual=False)


def _make_complementary(tableau: Tableau, x: Floats, y: Floats, z: Floats) -> Floats:
    """Of a variable's slack and its multiplier, the smaller becomes zero. Returns the slacks."""
    form, v = tableau.form, tableau.variables
    activity = np.empty(form.rows)
    multiply(form.model.A, x, activity)
    values, d = np.concatenate((x, activity)) / form.x_scale, np.concatenate((z, y)) / form.d_scale
    at_lower = values - v.lower <= np.maximum(d, NEAR)
    at_upper = (v.upper - values <= np.maximum(-d, NEAR)) & ~(at_lower & (d >= 0.0))
    v.x[:] = np.where(at_upper, v.upper, np.where(at_lower, v.lower, values))
    tableau.release(slice(None))
    v.d[:] = np.where(np.where(d > 0.0, v.x == v.lower, v.x == v.upper) & (np.abs(d) > NEAR), d, 0.0)
    return np.minimum(v.x - v.lower, v.upper - v.x)


def _push(tableau: Tableau, order: Indices, *, dual: bool) -> Offers:
    form, v, run, done = tableau.form, tableau.variables, tableau.progress, 0
    rules, before = (run["slack"], run["least_pivot"]), tableau.pivots
    run["slack"], run["least_pivot"], run["pivot_error"] = SLACK, LEAST_PIVOT, PIVOT_ERROR
    run["window_end"] = before + len(order) + 1  # pushes cannot stall
    while done < len(order):
        state = tableau.factor.factors, v, tableau.vectors, run, order, done
        event, done = dual_pushes(form.M, form.by_rows, *state) if dual else primal_pushes(form.M, *state)
        run["steepest"] &= tableau.pivots == before
        if event == PAUSED:
            yield PAUSE
        elif event == UNSTABLE and not tableau.factor.updates:
            done += 1  # fresh factors give no sound pivot, so the simplex method is left to do this push
        elif event != DONE:
            yield from tableau.factorize()
            yield from tableau.stabilize(LARGEST_INVERSE)
    run["slack"], run["least_pivot"] = rules
