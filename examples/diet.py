"""The cheapest diet, what each requirement costs, and the proof that a stricter one is impossible."""

import numpy as np

import sparseipm

foods = ["oats", "milk", "beans", "apples"]
needs = ["energy", "protein", "calcium"]
lp = sparseipm.LinearProgram(
    c=[0.30, 0.45, 0.60, 0.25],
    A=[[300, 150, 260, 90], [10, 8, 15, 0], [40, 290, 80, 10]],
    row_lower=[2000, 80, 900],
    row_upper=[2400, None, None],
    col_upper=4,
    row_names=needs,
    col_names=foods,
)

result = sparseipm.solve(lp)
print(f"{result.status}: {result.objective:.2f} a day")
for food, servings in zip(foods, result.x, strict=True):
    print(f"  {servings:4.1f} servings of {food}")
for need, price in zip(needs, result.row_duals, strict=True):
    print(f"  one more unit of {need} would cost {abs(price):.5f}")

lp.row_lower[needs.index("protein")] = 125
result = sparseipm.solve(lp)
conflict = [need for need, weight in zip(needs, np.abs(result.ray), strict=True) if weight > 1e-2]
print(f"With more protein it is {result.status}; the proof rests on {' and '.join(conflict)}.")
