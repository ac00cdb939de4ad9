"""The LP-Newton methods, which project on a zonotope by Wolfe's minimum-norm-point algorithm.

Start at `basic`; `improved` differs from it by one option. `zonotope` holds the projections, `box` the finite
bounds that they need, and `wolfe` the algorithm on its own, as `min_norm_point`.
"""
