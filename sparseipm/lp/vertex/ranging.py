"""The ranges of an optimal basis, in the model's own units."""

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.lp.vertex.kernels.ranging import cost_ranges, value_ranges
from sparseipm.lp.vertex.kernels.tableau import BASIC, FALLS, RISES
from sparseipm.lp.vertex.tableau import Tableau

# The kernels take this many variables at a time, so that Ctrl-C acts in between.
BATCH = 200


def ranges_of_costs(tableau: Tableau) -> tuple[Floats, Floats]:
    """The least and the most that each column may cost."""
    form, v, columns = tableau.form, tableau.variables, slice(tableau.form.columns)
    # A nonbasic column stays out until its reduced cost changes sign.
    down = np.where(v.freedom & RISES, np.maximum(v.d, 0.0), np.inf)
    up = np.where(v.freedom & FALLS, np.maximum(-v.d, 0.0), np.inf)
    basic = np.flatnonzero(v.freedom[columns] == BASIC).astype(np.uint32)
    for begin in range(0, len(basic), BATCH):
        cost_ranges(
            form.by_rows, tableau.factor.factors, v, tableau.vectors, basic[begin : begin + BATCH], down, up
        )
    return ((v.cost - down) * form.d_scale)[columns], ((v.cost + up) * form.d_scale)[columns]


def ranges_of_bounds(tableau: Tableau) -> tuple[Floats, Floats]:
    """The least and the most for each row's right-hand side.

    That is the bound which holds the row, or else the one nearer to its activity; of an equation, both.
    """
    form, v, rows = tableau.form, tableau.variables, slice(tableau.form.columns, None)
    down, up = np.zeros(len(v.x)), np.zeros(len(v.x))
    held = (form.columns + np.flatnonzero(v.freedom[rows] != BASIC)).astype(np.uint32)
    for begin in range(0, len(held), BATCH):
        value_ranges(
            form.M, tableau.factor.factors, v, tableau.vectors, held[begin : begin + BATCH], down, up
        )
    x = np.minimum(np.maximum(v.x, v.lower), v.upper)
    least = np.where(v.freedom == FALLS, np.maximum(x - down, v.lower), x - down)
    most = np.where(v.freedom == RISES, np.minimum(x + up, v.upper), x + up)
    # A bound that does not hold the row can move away from its activity for ever.
    slack, free = (v.freedom == BASIC) & (v.lower < v.upper), np.isinf(v.lower) & np.isinf(v.upper)
    nearer_upper = v.upper - x <= x - v.lower
    least[free | (slack & ~nearer_upper)], most[free | (slack & nearer_upper)] = -np.inf, np.inf
    return (least * form.x_scale)[rows], (most * form.x_scale)[rows]
