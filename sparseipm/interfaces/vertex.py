"""Rounding an interior optimum to the vertex that it points at.

Code written for a simplex solver expects 4.0 and not 3.999999999, and a dual of exactly zero on a slack row.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import structural_rank
from scipy.sparse.linalg import splu

from sparseipm.arrays import Flags, Floats
from sparseipm.linalg.threads import blas_threads
from sparseipm.lp.verdict.optimality import assess
from sparseipm.problem import LinearProgram, to_model
from sparseipm.result import Result

# Up to this order, a general sparse LU is sure to be quick, however it fills.
MAX_BASIS = 1000


def at_vertex(lp: LinearProgram, result: Result, tol: float) -> Result:
    """The optimal result at its vertex, if that is small, not degenerate, and passes the final check."""
    tight, b = _binding(lp.A @ result.x, lp.row_lower, lp.row_upper, result.row_duals)
    held, x = _binding(result.x, lp.col_lower, lp.col_upper, result.reduced_costs)
    order = int(tight.sum())
    if order != (~held).sum() or order > MAX_BASIS:
        return result
    model, y = to_model(lp), np.zeros(len(b))
    if order:
        basis = lp.A[:, ~held][tight]
        basis.indices, basis.indptr = basis.indices.astype(np.intc), basis.indptr.astype(np.intc)
        if structural_rank(basis) < order:
            return result
        try:
            with blas_threads(1):
                factor = splu(basis)
                x[~held] = factor.solve((b - lp.A @ x)[tight])
                y[tight] = factor.solve(model.c[~held], trans="T")
        except RuntimeError:  # singular
            return result
    vertex, sense = assess(model, x, y), -1.0 if lp.maximize else 1.0
    if not vertex.is_optimal(tol):
        return result
    return replace(
        result,
        objective=sense * vertex.objective + 0.0,
        x=vertex.x + 0.0,
        row_duals=sense * vertex.y + 0.0,
        reduced_costs=sense * vertex.z + 0.0,
        primal_residual=vertex.primal_residual,
        dual_residual=vertex.dual_residual,
        gap=vertex.gap,
    )


def _binding(values: Floats, lower: Floats, upper: Floats, multipliers: Floats) -> tuple[Flags, Floats]:
    """Which values are nearer a bound than their multiplier is to zero; and those bounds, 0 elsewhere."""
    nearest = np.where(values - lower <= upper - values, lower, upper)
    binding = (lower == upper) | (np.abs(values - nearest) < np.abs(multipliers))
    return binding, np.where(binding, nearest, 0.0)
