"""Benders decomposition of a two-stage plan: the master gains rows, and the subproblem changes its bounds.

Capacity is built first. Then, in each scenario of demand, goods are shipped from the plants to the markets.
A scenario that can be served gives an optimality cut from its duals. One that cannot gives a feasibility cut
from its Farkas ray. Both solvers start each solve from their last basis.
"""

import numpy as np
import scipy.sparse as sp

import sparseipm

PLANTS, MARKETS, SCENARIOS = 4, 8, 10
rng = np.random.default_rng(0)
building, shipping = rng.uniform(2, 4, PLANTS), rng.uniform(1, 9, PLANTS * MARKETS)
demands = rng.uniform(5, 15, (SCENARIOS, MARKETS))

# A plant sends at most its capacity, and a market gets at least its demand.
sends = sp.kron(sp.eye_array(PLANTS), np.ones((1, MARKETS)))
gets = sp.kron(np.ones((1, PLANTS)), sp.eye_array(MARKETS))
subproblem = sparseipm.Solver(sparseipm.LinearProgram(shipping, sp.vstack([sends, gets])))
plant_rows, market_rows = slice(PLANTS), slice(PLANTS, None)

# The master's columns are the capacities, and then an estimate of each scenario's cost of shipping.
master = sparseipm.Solver(sparseipm.LinearProgram(np.r_[building, np.full(SCENARIOS, 1 / SCENARIOS)]))
while True:
    plan, cuts = master.solve(), 0
    capacity, estimates = plan.x[:PLANTS], plan.x[PLANTS:]
    subproblem.set_row_bounds(plant_rows, None, capacity)
    for scenario, demand in enumerate(demands):
        subproblem.set_row_bounds(market_rows, demand, None)
        result, estimate = subproblem.solve(), np.zeros(SCENARIOS)
        if result.status == "infeasible":
            y = result.ray  # any capacity that serves this demand has y @ (capacity, demand) <= 0
        elif result.objective > estimates[scenario] + 1e-6 * result.objective:
            y = result.row_duals  # at any capacity, the cost is at least y @ (capacity, demand)
            estimate[scenario] = 1
        else:
            continue
        master.add_rows(np.r_[-y[plant_rows], estimate], lower=y[market_rows] @ demand)
        cuts += 1
    print(f"lower bound {plan.objective:8.3f} (pivots: {plan.pivots}, new cuts: {cuts})")
    if not cuts:
        break

print(f"{plan.status}: build {capacity.round(1)}, at an expected cost of {plan.objective:.3f}")
