"""Simpler models, whose answers settle what a hard one left open."""

from collections.abc import Iterator

import numpy as np

from sparseipm.arrays import NO_HESSIAN, Floats, Model
from sparseipm.kernels.sparse import column_counts, stacked

# Modellers write such numbers for "no limit". The second is for models whose real limits pass the first.
FAR_BOUNDS = (1e7, 1e13)
# Rows are widened by this share of the tolerance. Times the multipliers, it must still fit into the gap.
WIDENING = 0.03


def widened(model: Model, tol: float) -> Model:
    """Feasible with room to spare, where the model misses only by the rounding of its data."""
    share = WIDENING * tol
    lower, upper = model.row_lower, model.row_upper
    return model._replace(
        row_lower=lower - share * (1.0 + np.abs(lower)), row_upper=upper + share * (1.0 + np.abs(upper))
    )


def without_costs(model: Model) -> Model:
    """Optimal at any feasible point of the model, and infeasible by the same rays."""
    return model._replace(c=np.zeros(len(model.c)), offset=0.0, Q=NO_HESSIAN)


def recession_cone(model: Model) -> Model:
    """Always feasible, and unbounded along the model's own improving rays. It is linear.

    A convex objective falls for ever only where Qd = 0, so each row of Q that has entries becomes an
    equation.
    """
    bounds: list[Floats] = [np.where(np.isfinite(side), 0.0, side) for side in model[2:6]]
    A = model.A
    if model.is_quadratic:
        Q, curved = model.Q, column_counts(model.Q) > 0
        row = (len(model.row_lower) - 1 + curved.cumsum()).astype(np.uint32)
        A = stacked(A, Q._replace(indices=row[Q.indices]))
        bounds[:2] = [np.concatenate((side, np.zeros(curved.sum()))) for side in bounds[:2]]
    return Model(model.c, A, bounds[0], bounds[1], bounds[2], bounds[3], 0.0)


def without_far_bounds(model: Model) -> Iterator[Model]:
    """The relaxations that differ from the model and from each other, the loosest first."""
    rows, columns = len(model.row_lower), len(model.c)
    outward = np.concatenate((-model.row_lower, -model.col_lower, model.row_upper, model.col_upper))
    # A bound that lies near its opposite, as an equation's does, is meant to matter however large it is.
    opposite = np.roll(outward, rows + columns)
    distance = np.where((outward < np.inf) & (opposite > -0.5 * outward), outward, 0.0)
    for far, next_far in zip(FAR_BOUNDS, (*FAR_BOUNDS[1:], np.inf), strict=True):
        if ((distance >= far) & (distance < next_far)).any():
            lower, upper = np.where(distance >= far, np.inf, outward).reshape(2, -1)
            yield model._replace(
                row_lower=-lower[:rows],
                row_upper=upper[:rows],
                col_lower=-lower[rows:],
                col_upper=upper[rows:],
            )
