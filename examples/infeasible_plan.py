"""Finding what is wrong with an infeasible plan: list a conflict, correct the slip, and solve again.

A plant makes one product over twelve months and may store it. Somebody has typed April's demand with a zero
too many. The conflict leaves out the later months, and everything else that is not to blame.
"""

import numpy as np
import scipy.sparse as sp

import sparseipm

MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
demand = [60, 70, 80, 900, 110, 120, 110, 100, 90, 80, 70, 60]
CAPACITY, WAREHOUSE = 100, 150

# In each month: what is made + last month's stock - this month's stock = the demand.
n = len(MONTHS)
plan = sparseipm.LinearProgram(
    np.repeat([10, 1], n),
    sp.hstack([sp.eye_array(n), sp.eye_array(n, k=-1) - sp.eye_array(n)]),
    row_lower=demand,
    row_upper=demand,
    col_upper=np.repeat([CAPACITY, WAREHOUSE], n),
    row_names=[f"demand_{month}" for month in MONTHS],
    col_names=[f"{kind}_{month}" for kind in ("make", "stock") for month in MONTHS],
)
solver = sparseipm.Solver(plan)
print(f"The plan is {solver.solve().status}. These cannot all hold:")

found = sparseipm.conflict(plan)
kept = found.problem  # the plan, with every bound outside the conflict made infinite
for i in found.rows:
    print(f"  {kept.row_lower[i]:5g} <= {plan.row_names[i]:10} <= {kept.row_upper[i]:g}")
for j in found.columns:
    print(f"  {kept.col_lower[j]:5g} <= {plan.col_names[j]:10} <= {kept.col_upper[j]:g}")

solver.set_row_bounds(["demand_apr"], 90, 90)
result = solver.solve()
print(f"With a demand of 90 in April it is {result.status}, at a cost of {result.objective:g}.")
