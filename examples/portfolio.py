"""The efficient frontier of a long-only portfolio under a factor model of risk.

The covariance F·Fᵀ + D is dense, and is never formed. The exposures Fᵀx get columns of their own instead,
which leaves Q diagonal. Along the frontier only one bound changes, so the `Solver` analyses once.
"""

import numpy as np
import scipy.sparse as sp

import sparseipm

ASSETS, FACTORS, MOST_IN_ONE = 500, 10, 0.05

rng = np.random.default_rng(0)
loadings = rng.normal(0, 0.04, (ASSETS, FACTORS))
loadings[:, 0] += 0.15  # the market
own_variance = rng.uniform(0.1, 0.4, ASSETS) ** 2
returns = 0.02 + 0.3 * loadings[:, 0] + rng.normal(0, 0.015, ASSETS)

# The columns are the weights, then the exposures. The rows are the return, the budget, then the exposures.
portfolio = sparseipm.QuadraticProgram(
    Q=sp.diags_array(2 * np.append(own_variance, np.ones(FACTORS))),
    c=np.zeros(ASSETS + FACTORS),
    A=sp.block_array([[np.vstack([returns, np.ones(ASSETS)]), None], [loadings.T, -sp.eye_array(FACTORS)]]),
    row_lower=[None, 1] + [0] * FACTORS,
    row_upper=[None, 1] + [0] * FACTORS,
    col_lower=[0] * ASSETS + [None] * FACTORS,
    col_upper=[MOST_IN_ONE] * ASSETS + [None] * FACTORS,
)

solver, frontier = sparseipm.Solver(portfolio), {}
for target in (0.05, 0.07, 0.09, 0.10, 0.15):
    solver.set_row_bounds(0, target, None)
    frontier[target] = result = solver.solve()
    line = f"return {target:.0%}: {result.status}"
    if result.status == "optimal":
        line += f", risk {np.sqrt(result.objective):.2%}, {(result.x[:ASSETS] > 1e-4).sum()} assets held"
    print(line)
