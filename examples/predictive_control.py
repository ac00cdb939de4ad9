"""Model predictive control: one quadratic program at each step, each solved from the last answer.

A cart with limited force and speed must stop at the origin, while gusts push it about. The controller plans
a horizon ahead, applies the first force, measures the state, and plans again. Between steps only the rows
that fix the initial state change, so most solves need no interior-point iteration.
"""

import numpy as np
import scipy.sparse as sp

import sparseipm

HORIZON, STEPS, DT = 20, 60, 0.2
MOST_SPEED, MOST_FORCE, FORCE_COST = 1.5, 1.0, 0.1
drift, push = np.array([[1, DT], [0, 1]]), np.array([[DT**2 / 2], [DT]])

# The columns are the position and speed at each time, and then the forces. The first two rows fix the initial
# state, and the others say that state[t + 1] - drift @ state[t] - push * force[t] = 0.
states = 2 * (HORIZON + 1)
dynamics = sp.eye_array(states) - sp.kron(sp.eye_array(HORIZON + 1, k=-1), drift)
A = sp.hstack([dynamics, -sp.kron(sp.eye_array(HORIZON + 1, HORIZON, k=-1), push)])
# The measured speed has no bound, since a gust may have taken it past the limit.
limits = np.r_[np.inf, np.inf, np.tile([np.inf, MOST_SPEED], HORIZON), np.full(HORIZON, MOST_FORCE)]
Q = sp.diags_array(np.r_[np.ones(states), np.full(HORIZON, FORCE_COST)])
solver = sparseipm.Solver(sparseipm.QuadraticProgram(Q, np.zeros(len(limits)), A, 0, 0, -limits, limits))

gusts, state = np.random.default_rng(0), np.array([8.0, 0.0])
for step in range(STEPS):
    solver.set_row_bounds([0, 1], state, state)
    result = solver.solve()
    if result.status != "optimal":
        raise SystemExit(f"step {step}: {result.message}")
    force = result.x[states]
    if step % 10 == 0:
        print(f"position {state[0]:5.2f}, speed {state[1]:5.2f}, force {force:5.2f} ({result.status})")
    state = drift @ state + push[:, 0] * (force + gusts.normal(0, 0.05))
