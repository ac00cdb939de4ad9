"""Cutting stock by column generation: each new pattern is a column, and each solve starts from the last.

Rolls of one width are cut to meet orders for narrower ones. The linear program chooses how often to use each
cutting pattern. There are too many patterns to list, so its duals price the widths, and a knapsack problem
finds the pattern that is worth the most. Once none is worth more than a roll, the solution is optimal.
"""

import numpy as np

import sparseipm

ROLL = 100
WIDTHS = np.array([45, 36, 31, 14])
ORDERS = np.array([97, 610, 395, 211])


def best_pattern(prices):
    """How many pieces of each width to cut from a roll for the most worth, by dynamic programming."""
    best = np.zeros((ROLL + 1, len(WIDTHS)), int)
    for room in range(1, ROLL + 1):
        choices = [best[room - 1]]
        for piece, width in zip(np.eye(len(WIDTHS), dtype=int), WIDTHS, strict=True):
            if width <= room:
                choices.append(best[room - width] + piece)
        best[room] = max(choices, key=prices.dot)
    return best[ROLL]


# At first, each pattern cuts a single width.
solver = sparseipm.Solver(
    sparseipm.LinearProgram(np.ones(len(WIDTHS)), np.diag(ROLL // WIDTHS), row_lower=ORDERS)
)
while True:
    result = solver.solve()
    pattern = best_pattern(result.row_duals)
    print(f"{result.objective:7.2f} rolls (pivots: {result.pivots})")
    if result.row_duals @ pattern <= 1 + 1e-9:
        break
    solver.add_columns([1], pattern[:, np.newaxis], 0, np.inf)

print(f"{result.status}: at least {result.objective:g} rolls; rounding up takes {np.ceil(result.x).sum():g}")
for pattern, times in zip(solver.problem.A.T.toarray().astype(int), result.x, strict=True):
    if times > 0:
        print(f"{times:7.2f} times: {' + '.join(map(str, np.repeat(WIDTHS, pattern)))}")
