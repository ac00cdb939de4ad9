"""Crossover: from a point that is optimal, or nearly so, to a basis that is.

The point is first made complementary: each variable is either at a bound, or has a zero reduced cost. A basis
is chosen among the second kind as far as they reach. Then a variable is in the way if it is

- basic with a nonzero reduced cost. A *dual push* moves the multipliers until that is zero, or until another
  reduced cost blocks, whose variable takes its place.
- nonbasic and between its bounds. A *primal push* moves x until it is at one, or until a basic variable
  blocks, which leaves.

Each push keeps the point feasible and complementary, and removes one such variable. What the first step's
rounding left infeasible is for the simplex method to remove.
"""

import numpy as np

from sparseipm.arrays import Floats, Indices
from sparseipm.kernels.sparse import multiply
from sparseipm.linalg.lu.markowitz import Pivoting
from sparseipm.lp.vertex.kernels.dual_simplex import dual_pushes
from sparseipm.lp.vertex.kernels.primal_simplex import primal_pushes
from sparseipm.lp.vertex.kernels.tableau import BASIC, DONE, PAUSED, UNSTABLE
from sparseipm.lp.vertex.offers import PAUSE, Offers
from sparseipm.lp.vertex.tableau import Tableau

# A value or a reduced cost this near to its bound, or to zero, is there.
NEAR = 1e-9
# The first basis takes no column that is this close to depending on the others.
CRASH = Pivoting(threshold=0.1, least=1e-3)
# Nor does it keep an entry of B⁻¹ above this.
LARGEST_INVERSE = 1e5
# It is chosen from at most this many candidates for each row, which bounds the work of elimination.
CANDIDATES = 2
# A basis that the pushes have made this ill conditioned is repaired, which gives them more to do.
LARGEST_PUSHED_INVERSE, PASSES = 1e10, 3
# Harris's slack in the pushes, and the smallest entry that blocks one. Small pivots would soon make the basis
# ill conditioned, whereas the infeasibility that passing them causes is cheap to remove.
SLACK, LEAST_PIVOT = 1e-7, 1e-5


def cross_over(tableau: Tableau, x: Floats, y: Floats, z: Floats) -> Offers:
    """Give the tableau a basis near the model's point, which has these multipliers and reduced costs."""
    v = tableau.variables
    depth = _make_complementary(tableau, x, y, z)
    candidates = _by_falling(depth, np.flatnonzero((v.d == 0.0) & (v.freedom != 0)))
    tableau.factorize(candidates[: CANDIDATES * len(y)], CRASH)
    tableau.stabilize(LARGEST_INVERSE)
    for _ in range(PASSES):
        pushed = _by_falling(np.abs(v.d), np.flatnonzero((v.freedom == BASIC) & (v.d != 0.0)))
        # A tall problem can have far more tight rows than columns, and most of their pushes would pivot. The
        # simplex method then finds the multipliers in fewer pivots.
        if len(pushed) <= tableau.form.columns:
            yield from _push(tableau, pushed, dual=True)
        repairs = tableau.repairs
        yield from push_to_bounds(tableau, _by_falling(depth, tableau.off_bounds()))
        if tableau.repairs == repairs:
            break


def push_to_bounds(tableau: Tableau, variables: Indices) -> Offers:
    """Primal pushes of these nonbasic variables, in order."""
    return _push(tableau, variables, dual=False)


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


def _by_falling(sizes: Floats, variables: np.ndarray) -> Indices:
    return variables[np.argsort(-sizes[variables], kind="stable")].astype(np.uint32)


def _push(tableau: Tableau, order: Indices, *, dual: bool) -> Offers:
    form, v, done = tableau.form, tableau.variables, 0
    while done < len(order):
        lu, rules = tableau.factor.factors, tableau.rules(SLACK, LEAST_PIVOT)
        if dual:
            event, done, pivots = dual_pushes(
                form.M, form.by_rows, lu, v, tableau.vectors, rules, order, done
            )
        else:
            event, done, pivots = primal_pushes(form.M, lu, v, tableau.vectors, rules, order, done)
        tableau.pivots += pivots
        tableau.steepest &= not pivots
        if event == PAUSED:
            yield PAUSE
        elif event != DONE:
            if event == UNSTABLE and not tableau.factor.updates and not tableau.tighten_pivoting():
                done += 1
            else:
                tableau.factorize()
                tableau.stabilize(LARGEST_PUSHED_INVERSE)
